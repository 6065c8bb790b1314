"""From a searched graph to rays that obey Snell's law, and from rays to their kernels.

A path is a run of vertices from receiver to source. Each has a position (x, z), and a row of integers: the cell of
the node grid that it is in, its interface (-1 for a buried source), and the layer and kind of the leg to the next.
"""

import numpy as np
from numba import njit

from workbench.data.arrays import JIT, Array

CELL, LEVEL, LAYER, GLIDES = range(4)


@njit(**JIT)
def _traveltime(
    mesh: tuple[Array, Array, Array, Array, Array], px: Array, pz: Array, info: Array, count: int, system: Array
) -> float:
    """The time along a path. Puts vertices on their interfaces, and fills in the rows of `system` with the gradient
    in their x and the diagonal and off-diagonal of a slightly damped Hessian."""
    x, z, slowness, integral, along = mesh
    total, i0, u0, f0, m0 = 0.0, 0, 0.0, 0.0, 0.0
    for v in range(count):
        i, k = info[v, CELL], info[v, LEVEL]
        while i > 0 and px[v] < x[i]:
            i -= 1
        while i < x.size - 2 and px[v] > x[i + 1]:
            i += 1
        info[v, CELL] = i
        u, per_metre, m = px[v] - x[i], 1 / (x[i + 1] - x[i]), 0.0
        f = u * per_metre
        if k >= 0:
            m = (z[k, i + 1] - z[k, i]) * per_metre
            pz[v] = z[k, i] + m * u
        system[0, v] = system[1, v] = system[2, v] = 0.0
        if v > 0:
            layer, dx, dz = info[v - 1, LAYER], px[v] - px[v - 1], pz[v] - pz[v - 1]
            s0 = slowness[layer, i0] + f0 * (slowness[layer, i0 + 1] - slowness[layer, i0])
            s1 = slowness[layer, i] + f * (slowness[layer, i + 1] - slowness[layer, i])
            part0, part1 = 0.5 * u0 * (slowness[layer, i0] + s0), 0.5 * u * (slowness[layer, i] + s1)
            if info[v - 1, GLIDES]:
                arc0, arc1, sign = np.sqrt(1 + m0 * m0), np.sqrt(1 + m * m), 1.0 if dx > 0 else -1.0
                total += abs(along[k - layer, layer, i] + part1 * arc1 - along[k - layer, layer, i0] - part0 * arc0)
                system[0, v - 1] -= sign * s0 * arc0
                system[0, v] += sign * s1 * arc1
            else:
                length = np.sqrt(dx * dx + dz * dz) + 1e-12
                mean, lateral0, lateral1 = 0.5 * (s0 + s1), 0.0, 0.0
                if abs(i - i0) > 1:
                    mean = (integral[layer, i] + part1 - integral[layer, i0] - part0) / dx
                    lateral0, lateral1 = (mean - s0) * length / dx, (s1 - mean) * length / dx
                total += mean * length
                stiffness, normal0, normal1 = mean / length, (dz - m0 * dx) / length, (dz - m * dx) / length
                system[0, v - 1] += lateral0 - stiffness * (dx + m0 * dz)
                system[0, v] += lateral1 + stiffness * (dx + m * dz)
                system[1, v - 1] += stiffness * (normal0 * normal0 + 0.002)
                system[1, v] += stiffness * (normal1 * normal1 + 0.002)
                system[2, v - 1] = -stiffness * (normal0 * normal1 + 0.002)
        i0, u0, f0, m0 = i, u, f, m
    return total


@njit(**JIT)
def _bend(
    mesh: tuple[Array, Array, Array, Array, Array], px: Array, pz: Array, info: Array, count: int, work: Array,
    slack: float,
) -> float:  # fmt: skip
    """Slide the refraction points along their interfaces, by at most `slack`, to the least time (Newton's method)."""
    x, home, kept, step, ratio = mesh[0], 3, 4, 5, 6
    for v in range(count):
        work[home, v] = px[v]
    best = _traveltime(mesh, px, pz, info, count, work)
    for _ in range(12):
        work[step, 0] = work[ratio, 0] = work[step, count - 1] = 0.0
        for v in range(1, count - 1):  # the Thomas algorithm
            work[kept, v] = px[v]
            work[step, v] = work[ratio, v] = 0.0
            if info[v - 1, LAYER] != info[v, LAYER]:
                pivot = 1 / (work[1, v] - work[2, v - 1] * work[ratio, v - 1] + 1e-3 * best / (count * 1e3 * slack**2))
                work[ratio, v] = work[2, v] * pivot
                work[step, v] = -(work[0, v] + work[2, v - 1] * work[step, v - 1]) * pivot
        longest, gain = 0.0, 0.0
        for v in range(count - 2, 0, -1):
            work[step, v] -= work[ratio, v] * work[step, v + 1]
            longest = max(longest, abs(work[step, v]))
            gain -= work[step, v] * work[0, v]
        if gain < 1e-7 * best:
            break
        scale, time = min(1.0, 0.5 * slack / longest), np.inf
        for _ in range(4):
            for v in range(1, count - 1):
                low, high = max(work[home, v] - slack, x[0]), min(work[home, v] + slack, x[-1])
                px[v] = min(max(work[kept, v] + scale * work[step, v], low), high)
            time = _traveltime(mesh, px, pz, info, count, work)
            if time < best:
                break
            scale *= 0.3
        if time >= best:
            for v in range(1, count - 1):
                px[v] = work[kept, v]
            return _traveltime(mesh, px, pz, info, count, work)
        settled, best = best - time < 1e-6 * best, time
        if settled:
            break
    return best


@njit(**JIT)
def _straighten(px: Array, pz: Array, info: Array, count: int, longest: float) -> int:
    """Replace each short glide that a ray makes on its way through an interface by one point; return the new count.

    Such stairs are how the graph imitates a slope that it does not have. Bending could not shrink them to nothing.
    """
    kept, v = 1, 1
    while v < count:
        end = v
        while end < count - 1 and info[end, GLIDES]:
            end += 1
        through = v < end < count - 1 and not info[kept - 1, GLIDES] and info[kept - 1, LAYER] != info[end, LAYER]
        if through and abs(px[end] - px[v]) <= longest:
            px[end], v = 0.5 * (px[v] + px[end]), end
        px[kept], pz[kept] = px[v], pz[v]
        for field in range(4):
            info[kept, field] = info[v, field]
        kept, v = kept + 1, v + 1
    return kept


@njit(**JIT)
def _borrow(
    mesh: tuple[Array, Array, Array, Array, Array], px: Array, pz: Array, info: Array, starts: Array, counts: Array,
    times: Array, free: int, work: Array, slack: float,
) -> None:  # fmt: skip
    """Where neighbouring receivers' rays turn in different layers, let each try the other's path, and keep the quicker.

    The graph's errors differ from branch to branch, so near a crossover it may have chosen the later arrival.
    """
    deepest = np.zeros(times.size, np.int64)
    for r in range(times.size):
        for v in range(starts[r], starts[r] + counts[r]):
            deepest[r] = max(deepest[r], info[v, LAYER])
    for sweep in range(2 * times.size - 2):
        r = sweep + 1 if sweep < times.size - 1 else 2 * times.size - 3 - sweep
        other = r - 1 if sweep < times.size - 1 else r + 1
        count, shift = counts[other], px[starts[r]] - px[starts[other]]
        if deepest[r] == deepest[other] or count < 3 or abs(shift) > slack or free + count > px.size:
            continue
        rising = True
        for k in range(count):
            v = starts[other] + k
            px[free + k], pz[free + k] = min(max(px[v] + shift * rising, mesh[0][0]), mesh[0][-1]), pz[v]
            for field in range(4):
                info[free + k, field] = info[v, field]
            rising = rising and k < count - 2 and info[v + 1, LAYER] > info[v, LAYER]
        end = free + count
        time = _bend(mesh, px[free:end], pz[free:end], info[free:end], count, work, slack)
        if time < times[r]:
            times[r], starts[r], counts[r], deepest[r], free = time, free, count, deepest[other], end


@njit(**JIT)
def follow(
    mesh: tuple[Array, Array, Array, Array, Array], previous: Array, through: Array, receivers: Array, source: int,
    source_elevation: float, source_layer: int, slack: float,
) -> tuple[Array, Array, Array, Array, Array]:  # fmt: skip
    """Walk back from each receiver node and bend the path. Returns times, vertex counts, and the vertices."""
    x, n = mesh[0], mesh[0].size
    room = 0
    for node in receivers:
        room += 2
        while previous[node] >= 0:
            node, room = previous[node], room + 1
    room *= 2  # for paths that replace others
    px, pz, info, work = np.empty(room), np.empty(room), np.empty((room, 4), np.int32), np.empty((7, previous.size + 2))
    times, counts, v = np.empty(receivers.size), np.empty(receivers.size, np.int64), 0
    starts = np.empty(receivers.size, np.int64)
    for r, node in enumerate(receivers):
        start, level, i = v, 0, node
        while node >= 0:
            after = previous[node]
            layer = through[node] if after >= 0 else source_layer
            glides = after >= 0 and abs(after - node) == 1 and 0 <= i + after - node < n
            if not (v > start and glides and info[v - 1, GLIDES] and info[v - 1, LAYER] == layer):
                px[v] = x[i]
                info[v, CELL], info[v, LEVEL], info[v, LAYER], info[v, GLIDES] = min(i, n - 2), level, layer, glides
                v += 1
            level, i = (level, i + after - node) if glides else (after // n, after % n)
            node = after
        if source_layer >= 0:
            px[v], pz[v] = x[source], source_elevation
            info[v, CELL], info[v, LEVEL], info[v, LAYER], info[v, GLIDES] = min(source, n - 2), -1, -1, 0
            v += 1
        counts[r] = _straighten(px[start:v], pz[start:v], info[start:v], v - start, 0.5 * slack)
        starts[r], v = start, start + counts[r]
        times[r] = _bend(mesh, px[start:v], pz[start:v], info[start:v], v - start, work, slack)
    _borrow(mesh, px, pz, info, starts, counts, times, v, work, slack)
    chosen, v = np.empty(counts.sum(), np.int64), 0
    for r in range(receivers.size):
        for k in range(counts[r]):
            chosen[v], v = starts[r] + k, v + 1
    return times, counts, px[chosen], pz[chosen], info[chosen]


@njit(inline="always", **JIT)
def _deposit(row: Array, touched: Array, count: int, column: int, value: float) -> int:
    if row[column] == 0.0:
        touched[count], count = column, count + 1
    row[column] = (row[column] + value) or 1e-300
    return count


@njit(**JIT)
def _drain(
    row: Array, touched: Array, count: int, floor: float, indices: Array, values: Array, filled: int
) -> tuple[Array, Array, int]:
    """Move a dense row's entries above `floor` to the end of a sparse matrix's arrays, and clear the row."""
    if filled + count > values.size:
        indices = np.concatenate((indices, np.empty(indices.size + count, np.int32)))
        values = np.concatenate((values, np.empty(values.size + count)))
    for column in touched[:count]:
        if abs(row[column]) > floor:
            indices[filled], values[filled] = column, row[column]
            filled += 1
        row[column] = 0.0
    return indices, values, filled


@njit(**JIT)
def interface_kernel(
    x: Array, z: Array, slowness: Array, integral: Array, first: Array, px: Array, pz: Array, info: Array,
    columns: Array, column_of: Array,
) -> tuple[Array, Array, Array]:  # fmt: skip
    """∂t/∂elevation of each interface under the surface at each control column, in compressed rows.

    Raising a vertex changes the time by the jump in vertical slowness there. Where the ray obeys Snell's law this is
    (s₁cos θ₁ − s₂cos θ₂) cos(dip), shared between two columns by their interpolation weights.
    """
    n, floor = columns.size, 1e-3 * slowness.min()
    row, touched = np.zeros((z.shape[0] - 1) * n), np.empty((z.shape[0] - 1) * n, np.int32)
    starts, indices, values, filled = np.zeros(first.size, np.int64), np.empty(px.size, np.int32), np.empty(px.size), 0
    for r in range(first.size - 1):
        count = 0
        for v in range(first[r], first[r + 1] - 1):
            layer, glides = info[v, LAYER], info[v, GLIDES]
            a, b = (v, v + 1) if px[v] <= px[v + 1] else (v + 1, v)
            low, high = info[a, CELL], info[b, CELL]
            for i in range(low, high + 1 if glides else low + 1):
                j = i if glides else high
                if glides:
                    left, right = max(px[a], x[i]), min(px[b], x[i + 1])
                    dx, dz = x[i + 1] - x[i], z[info[v, LEVEL], i + 1] - z[info[v, LEVEL], i]
                else:
                    left, right, dx, dz = px[a], px[b], px[b] - px[a], pz[b] - pz[a]
                mean = (integral[layer, j + 1] - integral[layer, i]) / (x[j + 1] - x[i])
                vertical = mean * dz / (np.sqrt(dx * dx + dz * dz) + 1e-12)
                for level, cell, at, value in (
                    (info[a, LEVEL], i, left, -vertical),
                    (info[b, LEVEL], j, right, vertical),
                ):
                    if level > 0:
                        c = column_of[cell]
                        share = (at - columns[c]) / (columns[c + 1] - columns[c])
                        count = _deposit(row, touched, count, (level - 1) * n + c, value * (1 - share))
                        count = _deposit(row, touched, count, (level - 1) * n + c + 1, value * share)
        indices, values, filled = _drain(row, touched, count, floor, indices, values, filled)
        starts[r + 1] = filled
    return values[:filled], indices[:filled], starts


@njit(**JIT)
def slowness_kernel(
    layers: int,
    arcs: Array,
    x: Array,
    first: Array,
    px: Array,
    pz: Array,
    info: Array,
    columns: Array,
    column_of: Array,
) -> tuple[Array, Array, Array]:
    """∂t/∂slowness of each layer at each control column, in compressed rows: path length, shared between columns.

    `arcs` is the running length of each interface at the nodes.
    """
    n = columns.size
    row, touched = np.zeros(layers * n), np.empty(layers * n, np.int32)
    starts, indices, values, filled = np.zeros(first.size, np.int64), np.empty(px.size, np.int32), np.empty(px.size), 0
    for r in range(first.size - 1):
        count = 0
        for v in range(first[r], first[r + 1] - 1):
            a, b = (v, v + 1) if px[v] <= px[v + 1] else (v + 1, v)
            low, high, dx = info[a, CELL], info[b, CELL], px[b] - px[a]
            length = np.sqrt(dx * dx + (pz[b] - pz[a]) ** 2)
            if info[v, GLIDES]:
                length = dx * (arcs[info[v, LEVEL], high + 1] - arcs[info[v, LEVEL], low]) / (x[high + 1] - x[low])
            for c in range(column_of[low], column_of[high] + 1 if dx > 1e-9 else column_of[low] + 1):
                left, right = max(px[a], columns[c]), min(px[b], columns[c + 1])
                piece = length * (right - left) / dx if dx > 1e-9 else length
                share = (0.5 * (left + right) - columns[c]) / (columns[c + 1] - columns[c])
                count = _deposit(row, touched, count, info[v, LAYER] * n + c, piece * (1 - share))
                count = _deposit(row, touched, count, info[v, LAYER] * n + c + 1, piece * share)
        indices, values, filled = _drain(row, touched, count, 1e-9, indices, values, filled)
        starts[r + 1] = filled
    return values[:filled], indices[:filled], starts


@njit(**JIT)
def coverage(x: Array, z: Array, first: Array, px: Array, pz: Array, info: Array) -> tuple[Array, Array]:
    """How many rays pass each cell of the node grid in each layer, and the lowest elevation of a ray at each node."""
    hits, lowest = np.zeros((z.shape[0] - 1, x.size), np.int32), z[0].copy()
    last_ray = np.full(hits.shape, -1, np.int32)
    for r in range(first.size - 1):
        for v in range(first[r], first[r + 1] - 1):
            a, b = (v, v + 1) if px[v] <= px[v + 1] else (v + 1, v)
            layer, slope = info[v, LAYER], (pz[b] - pz[a]) / (px[b] - px[a] + 1e-12)
            for i in range(info[a, CELL], info[b, CELL] + 2):
                hits[layer, i] += last_ray[layer, i] != r
                last_ray[layer, i] = r
                straight = pz[a] + slope * (min(max(x[i], px[a]), px[b]) - px[a])
                lowest[i] = min(lowest[i], z[info[v, LEVEL], i] if info[v, GLIDES] else straight)
    return hits, lowest
