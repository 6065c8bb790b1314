"""Multiscale LSQR (Zhou, 2003), and the operators that regularise it."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, lsqr

from workbench.data.arrays import Array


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
        scales.append(sparse.kron(sparse.eye_array(rows), along))
        if rows > 2:
            scales.append(sparse.kron(interpolation(every(index, max(stride, 3)), index), along))
        stride *= 3
    return sparse.hstack(scales, format="csr")


def cell_widths(x: Array) -> Array:
    """The length of line that each node stands for."""
    return np.diff(np.r_[x[0], (x[1:] + x[:-1]) / 2, x[-1]])


def roughness(x: Array, order: int, length: float) -> sparse.csr_array:
    """A matrix R such that |R f|² is the integral of (lengthᵒʳᵈᵉʳ · dᵒʳᵈᵉʳf/dxᵒʳᵈᵉʳ)² dx / length.

    A penalty built on it means the same whatever the spacing of the nodes.
    """
    operator, widths = sparse.eye_array(x.size, format="csr"), cell_widths(x)
    for _ in range(order):
        widths, x = np.diff(x), (x[1:] + x[:-1]) / 2
        operator = (operator[1:] - operator[:-1]) * (length / widths)[:, None]
    return sparse.csr_array(operator * np.sqrt(widths / length)[:, None])


def solve_multiscale(matrix: sparse.csr_array, target: Array, basis: sparse.csr_array, iterations: int) -> Array:
    """The update that minimises |matrix @ update − target|, solved for at all scales of the basis at once and summed.

    Each basis function is scaled to unit effect, so that long wavelengths converge as fast as short ones. The effects
    are estimated from a few fixed random probes, since forming `matrix @ basis` would cost more than the solution.
    """
    probes = np.random.default_rng(0).choice([-1.0, 1.0], (matrix.shape[0], 12))
    scale = 1 / (np.linalg.norm(basis.T @ (matrix.T @ probes), axis=1) + 1e-12)
    matrix_t, basis_t = matrix.T, basis.T
    operator = LinearOperator(
        (matrix.shape[0], basis.shape[1]),
        matvec=lambda c: matrix @ (basis @ (scale * c)),
        rmatvec=lambda r: scale * (basis_t @ (matrix_t @ r)),
        dtype=float,
    )
    return basis @ (scale * lsqr(operator, target, atol=1e-5, btol=1e-5, iter_lim=iterations)[0])
