"""The inner loop of stacking: statics, normal moveout and mutes in one interpolation."""

import numpy as np
from numba import njit

from workbench.data.arrays import JIT, Array


@njit(fastmath=True, **JIT)
def add_traces(
    sums: Array, traces: Array, bins: Array, shifts: Array, edges: Array, offset: Array, slowness: Array, first: float,
    ramp: float, stretch: float,
) -> None:  # fmt: skip
    """Add traces to `sums` (amplitude, weight and energy; bin; sample). All times are in samples.

    Output sample i has the vertical time `first + i − shifts[0]`, which indexes the moveout `slowness`. The trace is
    read `shifts[1]` after the moved-out time, and kept between its two `edges`, with a taper of length `ramp`.
    """
    for j in range(bins.size):
        trace, row = traces[j], bins[j]
        for i in range(sums.shape[2]):
            vertical = first + i - shifts[0, j]
            if vertical <= 0:
                continue
            lag = offset[j] * slowness[min(int(vertical), slowness.size - 1)]
            moved = np.sqrt(vertical * vertical + lag * lag)
            at = moved + shifts[1, j]
            weight = min(moved - edges[0, j], edges[1, j] - at, ramp, stretch * vertical - moved) / ramp
            if weight > 0 and 1 <= at < trace.size - 2:
                k = int(at)
                f, a, b, c, d = at - k, trace[k - 1], trace[k], trace[k + 1], trace[k + 2]
                value = b + 0.5 * f * (c - a + f * (2 * a - 5 * b + 4 * c - d + f * (3 * (b - c) + d - a)))
                sums[0, row, i] += weight * value
                sums[1, row, i] += weight
                sums[2, row, i] += weight * value * value
