"""Common-midpoint stacks, on which statics are judged."""

import numpy as np
import xarray as xr
from scipy.ndimage import convolve1d

from workbench.data.arrays import Array, threaded, typical_spacing
from workbench.data.errors import InputError, check_positive
from workbench.data.geometry import at_traces, geometry_of
from workbench.data.picks import path_length
from workbench.data.variables import fingerprint, stamped
from workbench.processing.conditioning import Conditioning
from workbench.processing.gather import Gather
from workbench.processing.reconnaissance import reconnoitre
from workbench.processing.signals import divide, sample_at

_STRETCH = 1.5  # the most that moveout may lengthen a wavelet


def constant_velocity_stack(line: xr.Dataset, statics: xr.Dataset, velocity: float) -> xr.Dataset:
    """Stack a raw line on (x, time) with one method's statics and one moveout velocity (m/s).

    Traces lose their ground roll, first arrivals and the wavelet's delay. Moveout is measured from each midpoint's mean
    static, so that the datum does not change it; that mean is applied last, and time zero is the datum.
    """
    check_positive(velocity=velocity)
    if "method" in statics.dims:
        raise InputError("Give the statics of one method, as in project.statics('dlt').")
    geometry, time = geometry_of(line), line.time.values
    found, distance = reconnoitre(line), path_length(line)
    conditioning = Conditioning.default(found)
    own = geometry.assign({name: statics[name] for name in ("shot_static", "receiver_static")})
    static = at_traces(own, "shot_static") + at_traces(own, "receiver_static")
    if np.isnan(static[line.live.values]).any():
        raise InputError("Some stations of the line have no static, so it cannot be stacked with these.")
    midpoint = (at_traces(geometry, "shot_x") + at_traces(geometry, "receiver_x")) / 2
    width, first = typical_spacing(line.receiver_x.values), np.nanmin(midpoint)
    bins = np.nan_to_num((midpoint - first) / width + 0.25).astype(int)
    fold = np.bincount(bins[line.live.values], minlength=bins.max() + 1)
    mean_static = divide(np.bincount(bins[line.live.values], static[line.live.values], fold.size), fold)
    output = np.arange(0, time[-1], time[1] - time[0])

    def corrected(row: int) -> tuple[Array, Array, Array]:
        gather = Gather.of(line, row, distance)
        offset, where = line.offset.values[row, gather.columns], bins[row, gather.columns]
        if not offset.size:
            return where, np.empty((0, output.size)), np.empty((0, output.size))
        vertical = output - mean_static[where, None]
        moved = np.hypot(vertical, offset[:, None] / velocity)
        recorded = moved - (static[row, gather.columns] - mean_static[where])[:, None]
        weight = conditioning.kept(offset[:, None], recorded) * (moved < _STRETCH * vertical) * (recorded < time[-1])
        refraction = found.intercept + np.abs(offset[:, None]) / found.rock_velocity
        weight = weight * np.clip((moved - refraction) / found.period - 0.7, 0, 1)
        traces = conditioning.apply(gather.traces, offset, time)
        return where, weight * sample_at(traces, time, recorded + conditioning.delay), weight

    total, weights = np.zeros((2, fold.size, output.size))
    for where, traces, weight in threaded(corrected, range(len(bins))):
        np.add.at(total, where, traces)
        np.add.at(weights, where, weight)
    # The offsets in a bin repeat with the shot interval, so mixing over that many bins evens them out.
    mix = int(np.clip(round(typical_spacing(line.shot_x.values) / width), 1, 5))
    total, weights = (convolve1d(v, np.convolve(np.ones(mix), np.ones(2 - mix % 2)), axis=0) for v in (total, weights))
    variables = {"stack": (("x", "time"), (total / np.sqrt(weights + mix)).astype(np.float32)), "fold": ("x", fold)}
    stack = xr.Dataset(variables, {"x": first + width * (np.arange(fold.size) + 0.25), "time": output})
    return stamped(stack, "constant-velocity stack", {"velocity": velocity}, fingerprint(own))
