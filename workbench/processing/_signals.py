"""The inner loop of interpolation."""

import numpy as np
from numba import njit, uint64

from workbench.data.arrays import JIT, Array


@njit(**JIT)
def cubic(gather: Array, wanted: Array, first: float, interval: float) -> Array:
    """Cubic convolution of each trace at its row of times, or at the one row that all share."""
    found, last = np.empty((len(gather), wanted.shape[1]), gather.dtype), gather.shape[1] - 1
    index, fraction = np.empty(wanted.shape[1], np.int64), np.empty(wanted.shape[1])
    for j in range(len(gather)):
        if j < len(wanted):
            for i in range(index.size):
                position = (wanted[j, i] - first) / interval
                position = min(position, last) if position > 0 else 0.0
                index[i] = int(position)
                fraction[i] = position - index[i]
        trace = gather[j]
        for i in range(index.size):
            k, f = index[i], fraction[i]
            a, b = trace[uint64(max(k - 1, 0))], trace[uint64(k)]
            c, d = trace[uint64(min(k + 1, last))], trace[uint64(min(k + 2, last))]
            found[j, i] = b + 0.5 * f * (c - a + f * (2 * a - 5 * b + 4 * c - d + f * (3 * (b - c) + d - a)))
    return found
