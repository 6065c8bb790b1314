"""The inner loops of Kirchhoff summation. Indices are unsigned and the work is split, so that loops vectorise."""

import numpy as np
from numba import float32, njit, uint64

from workbench.data.arrays import JIT, Array


@njit(fastmath=True, **JIT)  # nothing here is ever NaN
def spray(
    image: Array, fold: Array, traces: Array, source: Array, receivers: Array, classes: Array, x: Array, top: Array,
    depth: Array, slower: Array, per_metre: Array, alias_per_metre: Array, spacing: float, max_dip: float,
    max_ratio: float, first: int, last: int,
) -> int:  # fmt: skip
    """Add one shot's traces to columns first to last of `image` (x, offset class, velocity, depth); count the sums.

    `traces` is (trace, alias level, sample); paths beyond their end read the last sample. `source` and `receivers` hold
    x and elevation, and each receiver also its distance across the line. `per_metre` turns path length into samples for
    each velocity, and `alias_per_metre` turns its change from trace to trace into a level. `fold` gathers the weights.
    """
    count, (_, levels, samples) = depth.size, traces.shape
    step, panels = depth[1] - depth[0], per_metre.size
    half, one, zero, tiny = float32(0.5), float32(1), float32(0), float32(1e-6)
    length, top_level, gap = float32(samples), float32(levels - 1), float32(spacing)
    longest, origin = float32((samples - 1) / per_metre.max()), np.empty(count, np.float32)
    inverse_depth = one / (depth + tiny)
    down, sine = np.empty((last - first) * count, np.float32), np.empty((last - first) * count, np.float32)
    for column in range(first, last):  # the source's leg serves all its traces
        from_source, below = float32(x[column] - source[0]), float32(source[1] - top[column])
        leg = uint64((column - first) * count)
        for k in range(uint64(count)):
            z = depth[k] + below
            down[leg + k] = np.sqrt(from_source * from_source + z * z + tiny)
            sine[leg + k] = from_source / down[leg + k]
    path, change, weight = np.empty(count, np.float32), np.empty(count, np.float32), np.empty(count, np.float32)
    index, fetched, sums = np.empty(count, np.uint32), np.empty(count, np.float32), 0
    flat_image, flat_fold = image.reshape(-1), fold.reshape(-1)
    for r in range(receivers.shape[0]):  # one trace stays in the cache while it serves all the columns
        trace, across = traces[r].reshape(-1), float32(receivers[r, 2])
        wide = float32(abs(receivers[r, 0] - source[0]) / max_ratio)  # the depth from which the offset is allowed
        for column in range(first, last):
            aside = float32(abs(x[column] - 0.5 * (receivers[r, 0] + source[0])) / max_dip)  # and the aperture opens
            start = max(int(np.floor((max(aside, wide) - depth[0]) / step)) + 1, 0)
            if start >= count:
                continue
            from_receiver, below = float32(x[column] - receivers[r, 0]), float32(receivers[r, 1] - top[column])
            n, skip, leg = uint64(count - start), uint64(start), uint64((column - first) * count + start)
            level_part, cell = from_receiver * from_receiver + tiny, column * image.shape[1] + classes[r]
            at = uint64(cell * count + start)
            for k in range(n):
                z = depth[skip + k] + below
                squared = level_part + z * z
                inverse = one / np.sqrt(squared)
                path[k] = min((down[leg + k] + squared * inverse) * slower[skip + k], longest)
                change[k] = abs(sine[leg + k] + from_receiver * inverse) * slower[skip + k]
            for k in range(n):
                a = min(float32(2) - float32(2) * aside * inverse_depth[skip + k], one)
                b = min(float32(4) - float32(4) * wide * inverse_depth[skip + k], one)
                weight[k] = a * a * (float32(3) - a - a) * b
                flat_fold[at + k] += weight[k]
            if across != zero:
                for k in range(n):
                    path[k] = min(np.sqrt(path[k] * path[k] + (across * slower[skip + k]) ** 2), longest)
            alias = zero
            for v in range(panels):
                scale, at = per_metre[v], uint64((cell * panels + v) * count + start)
                if not 0.8 * alias < gap * alias_per_metre[v] <= alias:  # panels within 20 % share their levels
                    alias = gap * alias_per_metre[v]
                    for k in range(n):
                        origin[k] = np.floor(min(change[k] * alias, top_level)) * length + half
                for k in range(n):
                    index[k] = np.int32(path[k] * scale + origin[k])
                for k in range(n):
                    fetched[k] = trace[index[k]]
                for k in range(n):
                    flat_image[at + k] += weight[k] * fetched[k]
            sums += (count - start) * panels
    return sums
