"""Dispersion curves between pairs of stations."""

import numpy as np
import xarray as xr

from workbench.data.arrays import Array, typical_spacing
from workbench.data.errors import InputError
from workbench.data.variables import fingerprint, stamped


def pair_lags(line: xr.Dataset, sides: list[tuple[Array, Array, Array, Array]], longest: float) -> dict[str, tuple]:
    """The cross-spectra of pairs of stations 4, 8, 16, ... apart, stacked over the shots beyond either end."""
    x = np.unique(line.receiver_x.values)
    gaps = [
        gap
        for gap in (2**n for n in range(2, 12))
        if gap < x.size and (gap == 4 or gap * typical_spacing(x) <= longest)
    ]
    start, end = np.concatenate([[s := np.arange(0, x.size - gap, max(gap // 4, 2)), s + gap] for gap in gaps], axis=1)
    cross, total = np.zeros((start.size, len(sides[0][2])), complex), np.zeros((start.size, len(sides[0][2])))
    for places, distance, phases, weights in sides:
        trace = np.full(x.size, -1)
        trace[np.searchsorted(x, places)] = np.arange(places.size)
        pairs = np.flatnonzero((trace[start] >= 0) & (trace[end] >= 0))
        near, far = np.sort([trace[start[pairs]], trace[end[pairs]]], axis=0)
        in_line = distance[far] - distance[near] > 0.97 * (x[end[pairs]] - x[start[pairs]])
        weight = (weights[:, near] * weights[:, far] * in_line).T
        cross[pairs] += weight * (phases[:, near] * phases[:, far].conj()).T
        total[pairs] += weight
    dims = ("pair", "frequency")
    return {
        "pair_from": ("pair", x[start]),
        "pair_to": ("pair", x[end]),
        "pair_phase": (dims, np.angle(cross).astype(np.float32)),
        "pair_coherence": (dims, (np.abs(cross) / (total + 0.3)).astype(np.float32)),
    }


def two_station_curves(curves: xr.Dataset) -> xr.Dataset:
    """The phase velocity between each pair of stations, on (pair, frequency).

    A phase lag is known only to whole cycles. The window curves along the path choose the cycle, and so keep the pair
    on the fundamental mode; a point is kept where the shots agree and the path is a third of a wavelength to three
    long.
    """
    if "pair_phase" not in curves:
        raise InputError("These curves have no station pairs. Make them from the traces, with line_dispersion.")
    start, end, x = curves.pair_from.values[:, None], curves.pair_to.values[:, None], curves.x.values
    slowness, frequency = 1 / curves.phase_velocity.values, curves.frequency.values
    on_path = np.abs(x - (start + end) / 2) <= np.maximum((end - start) / 2, typical_spacing(x))
    seen = on_path @ np.isfinite(slowness).astype(float)
    expected = (on_path @ np.nan_to_num(slowness)) / np.maximum(seen, 1) * frequency * (end - start)  # in cycles
    miss = (curves.pair_phase.values / (2 * np.pi) - expected + 0.5) % 1 - 0.5
    coherence = curves.pair_coherence.values
    good = (seen >= 0.5 * on_path.sum(axis=1, keepdims=True)) & (coherence > 0.6) & (expected > 0.33) & (expected < 3)
    cycles = np.where(good & (np.abs(miss) < np.minimum(0.25, 0.3 * expected)), expected + miss, np.nan)
    velocity = frequency * (end - start) / cycles
    error = velocity * np.hypot(0.006, 0.04 * np.sqrt(1.1 / np.maximum(coherence, 0.1) - 1) / cycles)
    variables = {"phase_velocity": (("pair", "frequency"), velocity), "velocity_error": (("pair", "frequency"), error)}
    return stamped(
        curves[["pair_from", "pair_to", "frequency"]].assign(variables),
        "two-station",
        {},
        fingerprint(velocity.tolist()),
    )
