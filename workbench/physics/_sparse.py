"""The product with a sparse matrix in compressed rows: values, column numbers, and where each row starts."""

import numpy as np
from numba import njit, uint64

from workbench.data.arrays import JIT, Array


@njit(fastmath=True, **JIT)
def normal_product(values: Array, columns: Array, starts: Array, vector: Array) -> Array:
    """AᵀA·vector. Each row is used twice while it is in the cache, which halves the traffic with memory."""
    product = np.zeros(vector.size)
    for row in range(starts.size - 1):
        first, last, total = uint64(starts[row]), uint64(starts[row + 1]), 0.0
        for k in range(first, last):
            total += values[k] * vector[columns[k]]
        for k in range(first, last):
            product[columns[k]] += values[k] * total
    return product
