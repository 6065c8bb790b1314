"""Surveys, and cheap traces with a wavelet at given times."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from workbench.data.arrays import Array
from workbench.data.errors import InputError, check_positive
from workbench.data.geometry import build_geometry, geometry_of
from workbench.data.variables import labelled


def survey(
    shots: ArrayLike,
    receivers: ArrayLike,
    *,
    max_offset: float = np.inf,
    elevation: Callable[[Array], Array] = np.zeros_like,
    shot_depth: float = 0.0,
) -> xr.Dataset:
    """The geometry of a rolling split spread, from the x (m) of its shots and receivers."""
    shots, receivers = np.asarray(shots, float), np.sort(np.asarray(receivers, float))
    first, last = (
        np.searchsorted(receivers, shots - max_offset),
        np.searchsorted(receivers, shots + max_offset, "right"),
    )
    shot, channel = np.nonzero(np.arange((last - first).max()) < (last - first)[:, None])
    source, receiver = shots[shot], receivers[first[shot] + channel]
    columns = {"shot": shot + 1, "channel": channel + 1, "source_x": source, "receiver_x": receiver}
    heights = {"source_elevation": elevation(source), "receiver_elevation": elevation(receiver)}
    return build_geometry(pd.DataFrame(columns | heights | {"source_depth": shot_depth}))


def ray_line(
    geometry: xr.Dataset,
    events: Sequence[tuple[ArrayLike, ArrayLike]],
    *,
    frequency: float,
    duration: float,
    interval: float = 0.002,
    noise: float = 0.0,
    seed: int = 0,
    component: str = "vertical",
) -> xr.Dataset:
    """A line in memory with a zero-phase Ricker wavelet of this peak `frequency` (Hz) for each event.

    An event is its time (s) on (shot, channel) and its amplitude. `noise` is the RMS of white noise, in the same unit.
    """
    check_positive(frequency=frequency, duration=duration, interval=interval)
    geometry, time = geometry_of(geometry), np.arange(round(duration / interval)) * interval
    present = np.isfinite(geometry.offset.values)
    if any(np.shape(times) != present.shape for times, _ in events):
        raise InputError(f"Each event needs a time for each of the {present.shape} traces.")
    traces = noise * np.random.default_rng(seed).standard_normal((*present.shape, time.size), np.float32)
    half = int(1.5 / frequency / interval) + 1
    for times, amplitude in events:
        times, amplitude = np.broadcast_arrays(np.asarray(times, float), amplitude)
        shot, channel = np.nonzero(present & np.isfinite(times))
        sample = np.round(times[shot, channel, None] / interval).astype(int) + np.arange(-half, half + 1)
        squared = (np.pi * frequency * (sample * interval - times[shot, channel, None])) ** 2
        wavelet = amplitude[shot, channel, None] * (1 - 2 * squared) * np.exp(-squared)
        trace, lag = np.nonzero((sample >= 0) & (sample < time.size))
        traces[shot[trace], channel[trace], sample[trace, lag]] += wavelet[trace, lag]
    traces[~present] = 0
    line = geometry.assign_coords(time=time).assign(amplitude=(("shot", "channel", "time"), traces))
    return labelled(line).assign_attrs(name="ray synthetic", component=component)
