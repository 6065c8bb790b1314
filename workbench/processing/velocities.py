"""Velocity analysis: semblance over a range of constant velocities, and the path through its peaks."""

import numpy as np
import xarray as xr
from scipy.ndimage import convolve1d, gaussian_filter1d

from workbench.data.arrays import Array
from workbench.data.variables import labelled
from workbench.processing._track import best_path
from workbench.processing.prestack import Prestack, velocity_points
from workbench.processing.signals import divide, vertex

_FOLD = 40  # is enough for a scan, so a denser line gives only some of its shots
_MOST_BINS = 600


def velocity_analysis(line: xr.Dataset, statics: xr.Dataset) -> xr.Dataset:
    """Constant-velocity stacks as `amplitude(velocity, x, time)`, the line's `semblance`, and the `picked` velocities.

    Time counts from the floating datum. `picked` is NaN except at the semblance peaks, and never falls with time.
    """
    return scan(Prestack(line), statics)


def scan(data: Prestack, statics: xr.Dataset) -> xr.Dataset:
    """See `velocity_analysis`. Converted waves are scanned in receiver gathers, where no receiver static can harm."""
    found = data.found
    trial = found.rock_velocity * np.geomspace(*((0.35, 1.0) if data.converted else (0.55, 1.5)), 30)
    moveout, every = data.moveout(statics, to_datum=False), max(int(np.median(data.fold)) // _FOLD, 1)
    x, places = data.stations("receiver") if data.converted else (data.x, data.bins)
    group = -(-x.size // _MOST_BINS)
    if data.converted:  # of a long line, only every n-th receiver gather
        moveout.edges[0, places % group > 0] = np.inf
    sums = data.sums(moveout, [velocity_points(v) for v in trial], places // group, every)
    total, weight, energy = (sums if data.converted else convolve1d(sums, data.mix, axis=2)).swapaxes(0, 1)
    window = 0.4 * found.period / data.interval
    alike, possible = (gaussian_filter1d(v.sum(axis=1), window) for v in (total**2 - energy, energy * weight))
    semblance = divide(alike, possible + 0.1 * possible.max()).clip(0)
    slowest = _slowest_primary(data, moveout.time) * (0.62 if data.converted else 1)
    primaries = semblance * np.clip((trial[:, None] / slowest - 0.88) / 0.1, 0, 1)
    variables = {
        "semblance": (("velocity", "time"), semblance),
        "amplitude": (("velocity", "x", "time"), total / np.sqrt(weight + 2)),
        "picked": ("time", _peaks(primaries, trial, max(round(window), 1))),
    }
    return labelled(xr.Dataset(variables, {"velocity": trial, "x": x[::group], "time": moveout.time}))


def _slowest_primary(data: Prestack, time: Array) -> Array:
    """The RMS velocity of the near surface over rock. Whatever is slower is a multiple or a guided wave."""
    found = data.found
    if not found.has_first_breaks:
        return np.ones(time.size)
    share = np.minimum(2 * found.depth / (1.15 * found.upper_velocity) / np.maximum(time, 1e-6), 1)
    return np.sqrt(share * (1.15 * found.upper_velocity) ** 2 + (1 - share) * found.rock_velocity**2)


def _peaks(semblance: Array, trial: Array, stride: int) -> Array:
    """The velocity at each clear peak along the best smooth path, and NaN at other times."""
    coarse = divide(semblance[:, ::stride], semblance.max()).T ** 2
    path = best_path(coarse.astype(float), np.zeros(len(coarse) - 1, np.int64), np.full(len(coarse) - 1, 0.04))
    strength = coarse[np.arange(path.size), path]
    peaks = (strength >= np.roll(strength, 1)) & (strength > np.roll(strength, -1)) & (strength > 0.05)
    peaks &= (path > 0) & (path < trial.size - 1)
    peaks[np.argmax(strength)] = True
    picked = np.full(semblance.shape[1], np.nan)
    between = np.interp(vertex(coarse[peaks], path[peaks]), np.arange(trial.size), trial)
    picked[np.flatnonzero(peaks) * stride] = np.maximum.accumulate(between)
    return picked
