"""The best path across a gather or an image, by dynamic programming."""

import numpy as np
from numba import njit

from workbench.data.arrays import JIT, Array


@njit(**JIT)
def best_path(score: Array, moveout: Array, stiffness: Array) -> Array:
    """One sample a trace, with the highest total score less stiffness × |step − moveout| between neighbours."""
    traces, samples = score.shape
    total, origin = score[0].astype(np.float64), np.empty((traces, samples), np.int32)
    best, source = np.empty(samples), np.empty(samples, np.int32)
    for j in range(1, traces):
        cost = stiffness[j - 1]
        for t in range(samples):  # two sweeps give the best predecessor of every sample
            best[t], source[t] = total[t], t
            if t > 0 and best[t - 1] - cost > best[t]:
                best[t], source[t] = best[t - 1] - cost, source[t - 1]
        for t in range(samples - 2, -1, -1):
            if best[t + 1] - cost > best[t]:
                best[t], source[t] = best[t + 1] - cost, source[t + 1]
        for t in range(samples):
            ideal = t - moveout[j - 1]
            near = min(max(ideal, 0), samples - 1)
            total[t], origin[j, t] = score[j, t] + best[near] - cost * abs(ideal - near), source[near]
    path = np.empty(traces, np.int64)
    path[-1] = np.argmax(total)
    for j in range(traces - 1, 0, -1):
        path[j - 1] = origin[j, path[j]]
    return path
