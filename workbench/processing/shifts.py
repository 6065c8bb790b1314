"""Applying statics to traces, to a fraction of a sample."""

import numpy as np
import xarray as xr
from scipy import fft

from workbench.data.arrays import Array
from workbench.data.errors import InputError
from workbench.data.geometry import at_traces, geometry_of
from workbench.data.kinds import check_kind, check_traces


def trace_statics(line: xr.Dataset, statics: xr.Dataset, part: str = "") -> Array:
    """The shot static plus the receiver static of each trace, or a `part` of them, on (shot, channel); 0 where there is
    no trace."""
    check_kind(statics, "statics")
    if "method" in statics.dims:
        raise InputError("Give the statics of one method, as in project.statics('dlt').")
    own = geometry_of(line).assign({name: statics[name + part] for name in ("shot_static", "receiver_static")})
    static = at_traces(own, "shot_static") + at_traces(own, "receiver_static")
    if np.isnan(static[np.isfinite(line.offset.values)]).any():
        raise InputError("Some stations of the line have no static. Choose a method that gives one for each.")
    return np.nan_to_num(static)


def shifted(traces: Array, samples: Array) -> Array:
    """Each trace later by its number of samples, by a phase shift. What leaves the record is lost, and zeros come
    in."""
    count = traces.shape[-1]
    size = fft.next_fast_len(2 * count + 16, real=True)
    turn = np.exp(-2j * np.pi * fft.rfftfreq(size) * np.clip(samples, -count - 8, count + 8)[:, None])
    return fft.irfft(fft.rfft(traces.astype(float), size) * turn, size)[:, :count]


def apply_statics(line: xr.Dataset, statics: xr.Dataset) -> xr.Dataset:
    """A line in memory whose traces are at corrected time = recorded time + shot static + receiver static."""
    check_traces(line)
    if line.attrs.get("statics_applied"):
        raise InputError("Statics were already applied to this line. Apply others to the raw line.")
    samples = trace_statics(line, statics) / float(line.time[1] - line.time[0])
    traces = np.stack([shifted(line.amplitude[row].values, by).astype(np.float32) for row, by in enumerate(samples)])
    return line.assign(amplitude=line.amplitude.copy(data=traces)).assign_attrs(statics_applied=1)
