"""The inner loops of Kirchhoff summation. Indices are unsigned and the work is split, so that loops vectorise."""

import numpy as np
from numba import float32, njit, uint32

from workbench.data.arrays import JIT, Array


@njit(fastmath=True, **JIT)  # nothing here is ever NaN
def spray(
    image: Array, fold: Array, traces: Array, source: Array, receivers: Array, classes: Array, x: Array, top: Array,
    depth: Array, per_metre: Array, alias_per_metre: Array, spacing: float, max_dip: float, max_ratio: float,
    first: int, last: int,
) -> int:  # fmt: skip
    """Add one shot's traces to columns first to last of `image` (x, offset class, velocity, depth); count the sums.

    `traces` is (trace, alias level, sample), and ends in a zero. `source` and `receivers` hold x and elevation, and
    each receiver also its distance across the line. `per_metre` turns path length into samples for each velocity, and
    `alias_per_metre` turns its change from trace to trace into a level. `fold` gathers the weights.
    """
    count, levels, samples = depth.size, traces.shape[1], traces.shape[2]
    step, bottom = depth[1] - depth[0], depth[-1]
    down, sine = np.empty(count, np.float32), np.empty(count, np.float32)
    path, change, weight = np.empty(count, np.float32), np.empty(count, np.float32), np.empty(count, np.float32)
    index, sums = np.empty(count, np.uint32), 0
    half, one, zero, tiny = float32(0.5), float32(1), float32(0), float32(1e-6)
    end, top_level = float32(samples - 1), float32(levels - 1)
    for column in range(first, last):
        from_source, below_source = float32(x[column] - source[0]), float32(source[1] - top[column])
        if abs(from_source) > bottom * (max_dip + 0.5 * max_ratio):
            continue
        for k in range(uint32(count)):
            z = depth[k] + below_source
            down[k] = np.sqrt(from_source * from_source + z * z + tiny)
            sine[k] = from_source / down[k]
        for r in range(receivers.shape[0]):
            from_receiver, below = float32(x[column] - receivers[r, 0]), float32(receivers[r, 1] - top[column])
            aside = abs(from_receiver + from_source) * half / float32(max_dip)  # the depth at which the aperture opens
            wide = abs(from_receiver - from_source) / float32(max_ratio)  # and that at which the offset is allowed
            start = int((max(aside, wide) - depth[0]) / step) + 1
            if start >= count:
                continue
            start = max(start, 0)
            n, across, gap = uint32(count - start), float32(receivers[r, 2]), float32(spacing)
            depths, downs, sines = depth[start:], down[start:], sine[start:]
            flat = from_receiver * from_receiver + tiny
            for k in range(n):
                z = depths[k] + below
                up = np.sqrt(flat + z * z)
                both = one / (up * (depths[k] + tiny))
                inverse_depth = up * both
                path[k] = downs[k] + up
                change[k] = gap * abs(sines[k] + from_receiver * (depths[k] + tiny) * both)
                a = min(max(float32(2) * (one - aside * inverse_depth), zero), one)
                b = min(max(float32(4) * (one - wide * inverse_depth), zero), one)
                weight[k] = a * a * (float32(3) - a - a) * b
            if across != 0:
                for k in range(n):
                    path[k] = np.sqrt(path[k] * path[k] + across * across)
            weights, trace = fold[column, classes[r], start:], traces[r].reshape(-1)
            for k in range(n):
                weights[k] += weight[k]
            for v in range(per_metre.size):
                scale, alias, out = per_metre[v], alias_per_metre[v], image[column, classes[r], v, start:]
                for k in range(n):
                    level = np.int32(min(change[k] * alias, top_level))
                    index[k] = np.int32(min(path[k] * scale + half, end)) + level * np.int32(samples)
                for k in range(n):
                    out[k] += weight[k] * trace[index[k]]
            sums += (count - start) * per_metre.size
    return sums
