"""Time stepping of the 2D elastic wave equation: velocity and stress on a staggered grid (Virieux, 1986).

Arrays are (row, column) with rows going down. Normal stresses sit at cell centres, vx on the right edge of a cell,
vz on its lower edge, and shear stress on its lower right corner. Material arrays include the factor dt/dx.
"""

import numpy as np
from numba import njit

from workbench.data.arrays import JIT, Array

_TINY = np.float32(1e-25)
_ZERO = np.float32(0)
_STEPS_TOGETHER = 8


@njit(inline="always", **JIT)
def _flush(value: float) -> float:
    """Zero the vanishing values ahead of the wavefront: denormal floats are a hundred times slower."""
    return value if abs(value) > _TINY else _ZERO  # type: ignore[return-value]


@njit(**JIT)
def _velocity_row(vx: Array, vz: Array, sxx: Array, szz: Array, sxz: Array, material: Array, j: int) -> None:
    right, down, keep = material[0, j], material[1, j], material[5, j]
    u, w, xx, zz, below, xz, above = vx[j], vz[j], sxx[j], szz[j], szz[j + 1], sxz[j], sxz[j - 1]
    for i in range(u.size - 2):
        u[i + 1] = _flush(keep[i + 1] * (u[i + 1] + right[i + 1] * (xx[i + 2] - xx[i + 1] + xz[i + 1] - above[i + 1])))
    for i in range(u.size - 2):
        w[i + 1] = _flush(keep[i + 1] * (w[i + 1] + down[i + 1] * (xz[i + 1] - xz[i] + below[i + 1] - zz[i + 1])))


@njit(**JIT)
def _stress_row(vx: Array, vz: Array, sxx: Array, szz: Array, sxz: Array, material: Array, j: int) -> None:
    modulus, lame, shear, keep = material[2, j], material[3, j], material[4, j], material[5, j]
    u, below, w, above, xx, zz, xz = vx[j], vx[j + 1], vz[j], vz[j - 1], sxx[j], szz[j], sxz[j]
    for i in range(u.size - 2):
        stretch_x, stretch_z = u[i + 1] - u[i], w[i + 1] - above[i + 1]
        xx[i + 1] = keep[i + 1] * (xx[i + 1] + modulus[i + 1] * stretch_x + lame[i + 1] * stretch_z)
        zz[i + 1] = keep[i + 1] * (zz[i + 1] + lame[i + 1] * stretch_x + modulus[i + 1] * stretch_z)
    for i in range(u.size - 2):
        xz[i + 1] = keep[i + 1] * (xz[i + 1] + shear[i + 1] * (below[i + 1] - u[i + 1] + w[i + 2] - w[i + 1]))


@njit(**JIT)
def propagate(
    material: Array, wavelet: Array, row: int, column: int, explosive: bool, rows: Array, columns: Array
) -> Array:
    """Downward and in-line particle velocity, (2, receiver, step), on top of the cells at `rows` and `columns`.

    `material` stacks buoyancy at vx and at vz, the P modulus, Lamé's λ, μ at the corners, and the share of the
    amplitude that survives a step. The source is a downward force on top of a cell, or pressure within it.
    """
    shape = material.shape[1:]
    vx, vz = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
    sxx, szz, sxz = np.zeros(shape, np.float32), np.zeros(shape, np.float32), np.zeros(shape, np.float32)
    record = np.zeros((2, rows.size, wavelet.size), np.float32)
    deepest = rows.max()
    # Several steps sweep down the grid together, each two rows behind the last, so that rows are reused from the cache.
    for first in range(0, wavelet.size, _STEPS_TOGETHER):
        for front in range(1, shape[0] + 2 * _STEPS_TOGETHER):
            for step in range(first, min(first + _STEPS_TOGETHER, wavelet.size)):
                j = front - 2 * (step - first)
                if not 1 <= j < shape[0] - 1:
                    continue
                if j == row - 1 and explosive:
                    sxx[row, column] -= wavelet[step] * material[2, row, column]
                    szz[row, column] -= wavelet[step] * material[2, row, column]
                elif j == row - 1:
                    vz[j, column] += wavelet[step] * material[1, j, column]
                _velocity_row(vx, vz, sxx, szz, sxz, material, j)
                if j > 1:
                    _stress_row(vx, vz, sxx, szz, sxz, material, j - 1)
                for r in range(rows.size if j <= deepest else 0):
                    if rows[r] == j:
                        record[0, r, step] = vz[j - 1, columns[r]]
                        record[1, r, step] = 0.5 * (vx[j, columns[r]] + vx[j, columns[r] - 1])
    return record
