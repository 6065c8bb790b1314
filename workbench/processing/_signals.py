"""Inner loops over the samples of a gather."""

import numpy as np
from numba import njit

from workbench.data.arrays import JIT, Array


@njit(**JIT)
def cubic(gather: Array, wanted: Array, first: float, interval: float) -> Array:
    """Cubic convolution of each trace at its row of times, or at the one row that all share."""
    found, last = np.empty((len(gather), wanted.shape[1]), gather.dtype), gather.shape[1] - 1
    for j in range(len(gather)):
        trace, times = gather[j], wanted[j if len(wanted) > 1 else 0]
        for i in range(times.size):
            position = (times[i] - first) / interval
            position = min(position, last) if position > 0 else 0.0
            k = int(position)
            f, a, b = position - k, trace[max(k - 1, 0)], trace[k]
            c, d = trace[min(k + 1, last)], trace[min(k + 2, last)]
            found[j, i] = b + 0.5 * f * (c - a + f * (2 * a - 5 * b + 4 * c - d + f * (3 * (b - c) + d - a)))
    return found


@njit(**JIT)
def power_after_and_before(traces: Array, after: int, before: int) -> tuple[Array, Array]:
    """At each sample: the mean square of the next few about the mean of those before, and the variance of those."""
    count = traces.shape[1]
    signal, noise = np.empty(traces.shape, np.float32), np.zeros(traces.shape, np.float32)
    sums, squares = np.zeros(count + 1), np.zeros(count + 1)
    for j in range(len(traces)):
        for i in range(count):
            value = float(traces[j, i])
            sums[i + 1], squares[i + 1] = sums[i] + value, squares[i] + value * value
        for i in range(count):
            start, end, level = max(i - before, 0), min(i + after, count), float(traces[j, 0])
            if i:
                share = 1 / (i - start)
                level = (sums[i] - sums[start]) * share
                noise[j, i] = max((squares[i] - squares[start]) * share - level * level, 0)
            around = (squares[end] - squares[i] - 2 * level * (sums[end] - sums[i])) / (end - i)
            signal[j, i] = max(around + level * level, 0)
    return signal, noise
