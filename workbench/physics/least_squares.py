"""Multiscale LSQR (Zhou, 2003), and the operators that regularise it."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from itertools import pairwise

import numpy as np
from scipy import sparse

from workbench.data.arrays import Array
from workbench.data.parallel import serial_blas, threaded
from workbench.physics._sparse import normal_product

_PROBES = 12
_CHUNK = 1_000_000  # entries, from which threads pay
_SOLVED = 1e-9  # of the first gradient, squared


def interpolation(nodes: Array, x: Array) -> sparse.csr_array:
    """The matrix that interpolates linearly from values at `nodes` to x, holding the end values beyond them."""
    if nodes.size == 1:
        return sparse.csr_array(np.ones((x.size, 1)))
    left = np.clip(np.searchsorted(nodes, x) - 1, 0, nodes.size - 2)
    share = np.clip((x - nodes[left]) / (nodes[left + 1] - nodes[left]), 0, 1)
    entries = np.c_[1 - share, share].ravel(), np.c_[left, left + 1].ravel(), 2 * np.arange(x.size + 1)
    matrix = sparse.csr_array(entries, shape=(x.size, nodes.size))
    matrix.eliminate_zeros()
    return matrix


def every(nodes: Array, stride: int) -> Array:
    """Every `stride`-th node, and the last."""
    return np.unique(np.r_[nodes[::stride], nodes[-1]])


def multiscale_basis(rows: int, x: Array) -> sparse.csr_array:
    """Hat functions on (row, x) at overlapping scales, each three times the last, up to the whole model.

    Every lateral scale comes in two kinds: for each row alone, and spread over as many rows as it has columns.
    """
    index, scales, stride = np.arange(rows, dtype=float), [], 1
    while stride < 3 * x.size:
        along = interpolation(every(x, stride), x)
        scales.append((np.eye(rows), along))
        if rows > 2:
            scales.append((interpolation(every(index, max(stride, 3)), index).toarray(), along))
        stride *= 3
    return kronecker_blocks(scales, side_by_side=True)


def kronecker_blocks(factors: Sequence[tuple[Array, sparse.csr_array]], side_by_side: bool = False) -> sparse.csr_array:
    """The Kronecker products of small dense matrices with sparse ones, each under the last or else beside it.

    On small problems SciPy's own `kron` and `vstack` would take longer than the solution.
    """
    entries, corner, shape = [], np.zeros(2, int), np.zeros(2, int)
    for dense, matrix in factors:
        (i, j), (height, width) = np.nonzero(dense), matrix.shape
        row = corner[0] + height * i[:, None] + np.repeat(np.arange(height), np.diff(matrix.indptr))
        column = corner[1] + width * j[:, None] + matrix.indices
        entries.append((np.outer(dense[i, j], matrix.data).ravel(), row.ravel(), column.ravel()))
        shape = corner + np.multiply(dense.shape, matrix.shape)
        corner = shape * [not side_by_side, side_by_side]
    values, row, column = (np.concatenate(part) for part in zip(*entries))
    return sparse.csr_array((values, (row, column)), shape=tuple(shape))


def cell_widths(x: Array) -> Array:
    """The length of line that each node stands for."""
    return np.diff(np.r_[x[0], (x[1:] + x[:-1]) / 2, x[-1]])


def roughness(x: Array, order: int, length: float) -> sparse.csr_array:
    """A matrix R such that |R f|² is the integral of (lengthᵒʳᵈᵉʳ · dᵒʳᵈᵉʳf/dxᵒʳᵈᵉʳ)² dx / length.

    A penalty built on it means the same whatever the spacing of the nodes.
    """
    taps, widths, count = np.ones((x.size, 1)), cell_widths(x), x.size
    for _ in range(order):
        widths, x = np.diff(x), (x[1:] + x[:-1]) / 2
        taps = (np.pad(taps[1:], [(0, 0), (1, 0)]) - np.pad(taps[:-1], [(0, 0), (0, 1)])) * (length / widths)[:, None]
    columns = np.arange(x.size)[:, None] + np.arange(order + 1)
    entries = (taps * np.sqrt(widths / length)[:, None]).ravel(), columns.ravel(), (order + 1) * np.arange(x.size + 1)
    return sparse.csr_array(entries, shape=(x.size, count))


def solve_multiscale(
    blocks: Sequence[sparse.csr_array], target: Array, basis: sparse.csr_array, iterations: int
) -> Array:
    """The update that minimises |A @ update − target|, solved for at all scales of the basis at once and summed.

    A is the `blocks`, one under the other. Each basis function is scaled to unit effect, so that long wavelengths
    converge as fast as short ones. The effects are estimated from a few fixed random probes, since forming `A @ basis`
    would cost more than the solution.

    Notes
    -----
    These are the iterates of LSQR on A·B, for the scaled basis B, computed as conjugate gradients on AᵀA with the
    preconditioner BBᵀ. That form reads A once an iteration.
    """
    matrix = sparse.vstack(blocks, format="csr")
    sides = np.c_[target, np.random.default_rng(0).integers(0, 2, (target.size, _PROBES), np.int8) * 2 - 1]
    back = matrix.T @ sides
    functions = basis.T.tocsr()
    functions.data /= np.repeat(np.linalg.norm(functions @ back[:, 1:], axis=1) + 1e-12, np.diff(functions.indptr))
    with serial_blas():
        return _conjugate_gradients(_normal_operator(matrix), _normal_operator(functions), back[:, 0], iterations)


def _conjugate_gradients(
    normal: Callable[[Array], Array], preconditioned: Callable[[Array], Array], gradient: Array, iterations: int
) -> Array:
    update, gradient = np.zeros(gradient.size), gradient.copy()
    direction = preconditioned(gradient)
    size = first = gradient @ direction
    for _ in range(iterations):
        if not size > _SOLVED * first:
            break
        curved = normal(direction)
        step = size / (direction @ curved)
        update += step * direction
        gradient -= step * curved
        smooth, previous = preconditioned(gradient), size
        size = gradient @ smooth
        direction = smooth + size / previous * direction
    return update


def _normal_operator(matrix: sparse.csr_array) -> Callable[[Array], Array]:
    """The product with AᵀA, for A in single precision. Threads share a large matrix by runs of rows."""
    values, columns = matrix.data.astype(np.float32), matrix.indices.astype(np.int32, copy=False).view(np.uint32)
    starts, count = matrix.indptr.astype(np.int64), min(2 * (matrix.nnz // _CHUNK), 8)
    if count == 0:
        return partial(normal_product, values, columns, starts)
    cuts = np.r_[0, np.searchsorted(starts, np.arange(1, count) * matrix.nnz / count), matrix.shape[0]]
    runs = [starts[first : last + 1] for first, last in pairwise(cuts)]
    return lambda vector: reduce(np.add, threaded(lambda run: normal_product(values, columns, run, vector), runs))
