"""The fundamental Rayleigh mode of flat layers, from their dynamic stiffness matrices.

The stiffness matrix of the whole stack is positive definite exactly when the trial velocity is below every mode
(Wittrick and Williams, 1971). Counting its negative pivots therefore brackets the fundamental for certain, however
close the next mode is. Symmetric 2 × 2 blocks are tuples (xx, xz, zz), in units of the wavenumber.
"""

import numpy as np
from numba import njit

from workbench.data.arrays import JIT, Array

Block = tuple[float, float, float]


@njit(inline="always", **JIT)
def _tanh_over(squared: float, a: float) -> float:
    """tanh(a√squared)/√squared, continued to a negative square."""
    root = np.sqrt(abs(squared))
    if root * a < 1e-4:
        return a
    if squared < 0:
        return np.tan(root * a) / root
    decay = np.exp(-2 * root * a)
    return (1 - decay) / ((1 + decay) * root)


@njit(inline="always", **JIT)
def _layer(a: float, p: float, q: float, rigidity: float) -> tuple[Block, Block]:
    """Half the sum and half the difference of a layer's stiffnesses in symmetric and in antisymmetric motion.

    `a` is half its thickness times the wavenumber; p and q are (c/vp)² and (c/vs)².
    """
    tr, ts = _tanh_over(1 - p, a), _tanh_over(1 - q, a)
    rr, ss = (1 - p) * tr, (1 - q) * ts
    even, odd = 0.5 * rigidity / (ts - rr), 0.5 * rigidity / (tr - ss)
    e = even * q * rr * ts, even * (2 * rr - (2 - q) * ts), even * q
    o = odd * q, odd * (2 * ss - (2 - q) * tr), odd * q * ss * tr
    return (e[0] + o[0], e[1] + o[1], e[2] + o[2]), (e[0] - o[0], e[1] - o[1], e[2] - o[2])


@njit(inline="always", **JIT)
def _half_space(p: float, q: float, rigidity: float) -> Block:
    r, s = np.sqrt(1 - p), np.sqrt(max(1 - q, 0.0))
    scale = rigidity / (1 - r * s)
    return scale * q * r, -scale * (2 * r * s - 2 + q), scale * q * s


@njit(inline="always", **JIT)
def _pieces(a: float, q: float) -> int:
    """Into how many parts a layer must be cut for none to resonate by itself, which would spoil the count."""
    return 1 + int(a * np.sqrt(q - 1) / 1.5) if q > 1 else 1


@njit(inline="always", **JIT)
def _condense(own: Block, link: Block, below: Block) -> tuple[Block, Block, float]:
    """Eliminate a layer's lower face. Returns the stiffness at its top, the pivot block, and the pivot's
    determinant."""
    xx, xz, zz = own[0] + below[0], own[1] + below[1], own[2] + below[2]
    determinant = xx * zz - xz * xz
    inverse = 1 / determinant
    a0, a1 = (zz * link[0] - xz * link[1]) * inverse, (xx * link[1] - xz * link[0]) * inverse
    b0, b1 = (zz * link[1] - xz * link[2]) * inverse, (xx * link[2] - xz * link[1]) * inverse
    top = (
        own[0] - link[0] * a0 - link[1] * a1,
        link[0] * b0 + link[1] * b1 - own[1],
        own[2] - link[1] * b0 - link[2] * b1,
    )
    return top, (xx, xz, zz), determinant


@njit(**JIT)
def _secular(c: float, omega: float, table: Array) -> tuple[int, float]:
    """The number of modes slower than c, and a determinant that passes through zero at each.

    The rows of `table` are thickness, 1/vp², 1/vs² and rigidity.
    """
    n, c2, half_k = table.shape[1], c * c, 0.5 * omega / c
    below = _half_space(c2 * table[1, n - 1], c2 * table[2, n - 1], table[3, n - 1])
    modes, value = 0, 1.0
    for j in range(n - 2, -1, -1):
        if table[0, j] <= 0:
            continue
        pieces = _pieces(half_k * table[0, j], c2 * table[2, j])
        own, link = _layer(half_k * table[0, j] / pieces, c2 * table[1, j], c2 * table[2, j], table[3, j])
        for _ in range(pieces):
            below, pivot, determinant = _condense(own, link, below)
            modes += 1 if determinant < 0 else 2 * (pivot[0] < 0)
            value *= determinant / (pivot[0] * pivot[0] + pivot[2] * pivot[2] + table[3, j] ** 2)
    determinant = below[0] * below[2] - below[1] * below[1]
    return modes + (1 if determinant < 0 else 2 * (below[0] < 0)), value * determinant


@njit(**JIT)
def _root(omega: float, table: Array, guess: float, step: float, ceiling: float) -> float:
    """The fundamental's velocity near a guess, or NaN if it is not slower than the half-space's shear wave."""
    low, high, at_low, at_high, modes_high, c = 0.0, np.inf, 0.0, 0.0, 0, min(guess, ceiling)
    last, at_last = 0.0, 0.0
    for attempt in range(200):
        modes, value = _secular(c, omega, table)
        if modes == 0:
            low, at_low = c, value
            if c >= ceiling:
                return np.nan
        else:
            high, at_high, modes_high = c, value, modes
        if low == 0 or high == np.inf:
            last, at_last = c, value
            c, step = (c / (1 + step) if low == 0 else min(c * (1 + step), ceiling)), min(4 * step, 0.5)
            continue
        following = (low * at_high - high * at_low) / (at_high - at_low) if modes_high == 1 else 0.5 * (low + high)
        if high - low < 2e-5 * high:
            return following
        secant = c - value * (c - last) / (value - at_last)
        if attempt % 7 == 6:
            following = 0.5 * (low + high)
        elif modes_high == 1 and low < secant < high:
            following = secant
        if abs(following - c) < 1e-5 * c:  # step just past the root, which closes the bracket and so proves it
            following = c * (1 + 1.5e-5) if modes == 0 else c * (1 - 1.5e-5)
        last, at_last, c = c, value, following
    return np.nan


@njit(**JIT)
def _table(thickness: Array, vp: Array, vs: Array, density: Array) -> Array:
    table = np.zeros((4, vs.size))
    for j in range(vs.size):
        table[0, j] = thickness[j] if j < vs.size - 1 else 0.0
        table[1, j], table[2, j] = 1 / vp[j] ** 2, 1 / vs[j] ** 2
        table[3, j] = density[j] * vs[j] ** 2 / (density[0] * vs[0] ** 2)
    return table


@njit(**JIT)
def velocities(frequency: Array, thickness: Array, vp: Array, vs: Array, density: Array) -> Array:
    """Phase velocity on (model, frequency). Each root is sought where the two before it point."""
    found = np.empty((vs.shape[0], frequency.size))
    for m in range(vs.shape[0]):
        table, guess, step = _table(thickness[m], vp[m], vs[m], density[m]), 0.9 * vs[m].mean(), 0.1
        for i in range(frequency.size):
            c = found[m, i] = _root(2 * np.pi * frequency[i], table, guess, step, vs[m, -1] * (1 - 1e-9))
            if np.isnan(c):
                guess, step = vs[m, -1], 0.02
            elif 0 < i < frequency.size - 1 and found[m, i - 1] > 0 and frequency[i] != frequency[i - 1]:
                ahead = (frequency[i + 1] - frequency[i]) / (frequency[i] - frequency[i - 1])
                guess, step = c * min(max(1 + (c / found[m, i - 1] - 1) * ahead, 0.7), 1.4), abs(c / guess - 1) + 2e-4
            else:
                guess, step = c, 0.02
    return found


@njit(inline="always", **JIT)
def _energy(a: float, p: float, q: float, rigidity: float, motion: Array, first: int, pieces: int) -> float:
    """uᵀKu of a layer whose faces are rows `first` onward of `motion`; a = 0 stands for the half-space."""
    if a == 0:
        z, u, w = _half_space(p, q, rigidity), motion[first, 0], motion[first, 1]
        return z[0] * u * u + 2 * z[1] * u * w + z[2] * w * w
    own, link = _layer(a, p, q, rigidity)
    total = 0.0
    for face in range(first, first + pieces):
        u, w, v, y = motion[face, 0], -motion[face, 1], motion[face + 1, 0], motion[face + 1, 1]
        total += own[0] * (u * u + v * v) + 2 * own[1] * (u * w + v * y) + own[2] * (w * w + y * y)
        total += 2 * (link[0] * u * v + link[1] * (u * y + w * v) + link[2] * w * y)
    return total


@njit(**JIT)
def _mode_shape(c: float, half_k: float, table: Array, pieces: Array) -> Array:
    """Displacement at every face, by one step of inverse iteration: the stiffness is singular along the mode."""
    faces, c2 = pieces.sum() + 1, c * c
    motion, blocks = np.ones((faces, 2)), np.empty((faces, 6))
    below, face = _half_space(c2 * table[1, -1], c2 * table[2, -1], table[3, -1]), faces - 1
    for j in range(pieces.size - 2, -1, -1):
        if pieces[j]:
            own, link = _layer(half_k * table[0, j] / pieces[j], c2 * table[1, j], c2 * table[2, j], table[3, j])
            for _ in range(pieces[j]):
                below, pivot, determinant = _condense(own, link, below)
                xx, xz, zz = pivot[2] / determinant, -pivot[1] / determinant, pivot[0] / determinant
                u, w = xx * motion[face, 0] + xz * motion[face, 1], xz * motion[face, 0] + zz * motion[face, 1]
                motion[face - 1, 0] -= link[0] * u + link[1] * w
                motion[face - 1, 1] += link[1] * u + link[2] * w
                blocks[face, 0], blocks[face, 1], blocks[face, 2] = xx, xz, zz
                blocks[face, 3], blocks[face, 4], blocks[face, 5] = link
                face -= 1
    determinant, u, w = below[0] * below[2] - below[1] * below[1], motion[0, 0], motion[0, 1]
    motion[0, 0], motion[0, 1] = (
        (below[2] * u - below[1] * w) / determinant,
        (below[0] * w - below[1] * u) / determinant,
    )
    for face in range(1, faces):
        u = motion[face, 0] - blocks[face, 3] * motion[face - 1, 0] + blocks[face, 4] * motion[face - 1, 1]
        w = motion[face, 1] - blocks[face, 4] * motion[face - 1, 0] + blocks[face, 5] * motion[face - 1, 1]
        motion[face, 0], motion[face, 1] = (
            blocks[face, 0] * u + blocks[face, 1] * w,
            blocks[face, 1] * u + blocks[face, 2] * w,
        )
    return motion


@njit(**JIT)
def sensitivities(found: Array, frequency: Array, thickness: Array, vp: Array, vs: Array, density: Array) -> Array:
    """∂ln c/∂ln(thickness, vp, vs) on (parameter, model, frequency, layer), by Rayleigh's principle.

    The mode's uᵀKu stays zero, so each derivative needs only its own layer's matrix, and no new root.
    """
    n, nudge = vs.shape[1], 1e-6
    result, pieces = np.zeros((3, vs.shape[0], frequency.size, n)), np.zeros(n, np.int64)
    for m in range(vs.shape[0]):
        table = _table(thickness[m], vp[m], vs[m], density[m])
        for i in range(frequency.size):
            c = found[m, i] * (1 - 1e-9)
            if np.isnan(c):
                result[:, m, i] = np.nan
                continue
            half_k = np.pi * frequency[i] / c
            for j in range(n):
                pieces[j] = _pieces(half_k * table[0, j], c * c * table[2, j]) if table[0, j] > 0 else 0
            motion, first, by_velocity = _mode_shape(c, half_k, table, pieces), 0, 0.0
            for j in range(n):
                if pieces[j] or j == n - 1:
                    a, p, q = half_k * table[0, j] / max(pieces[j], 1), c * c * table[1, j], c * c * table[2, j]
                    energy = _energy(a, p, q, table[3, j], motion, first, pieces[j])
                    by_h = _energy(a * (1 + nudge), p, q, table[3, j], motion, first, pieces[j]) - energy
                    by_p = _energy(a, p * (1 - 2 * nudge), q, table[3, j], motion, first, pieces[j]) - energy
                    by_s = _energy(a, p, q * (1 - 2 * nudge), table[3, j], motion, first, pieces[j]) - energy
                    result[0, m, i, j], result[1, m, i, j], result[2, m, i, j] = by_h, by_p, by_s + 2 * nudge * energy
                    by_velocity += by_h + by_p + by_s
                    first += pieces[j]
            for parameter in range(3):
                for j in range(n):
                    result[parameter, m, i, j] /= by_velocity
    return result
