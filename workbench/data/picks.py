"""The picks and upholes datasets."""

from enum import IntEnum

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from workbench.data.arrays import Array
from workbench.data.errors import InputError
from workbench.data.geometry import at_traces, geometry_of
from workbench.data.kinds import check_kind
from workbench.data.variables import labelled

# Well outside what ground does (S waves in peat run at about 50 m/s, P waves in fresh rock at 7,000),
# and well inside what a factor of 1,000 makes of any ground.
SLOWEST_GROUND, FASTEST_GROUND = 20.0, 12_000.0
FASTEST_ROCK = 7_000.0  # no model is made faster than this


class Origin(IntEnum):
    """Where a pick came from. A pick that the user deleted is EDITED, with a time of NaN."""

    NONE = 0
    AUTOMATIC = 1
    EDITED = 2
    IMPORTED = 3


def make_picks(
    geometry: xr.Dataset,
    time: ArrayLike,
    error: ArrayLike = np.nan,
    confidence: ArrayLike = 1.0,
    origin: int = Origin.IMPORTED,
) -> xr.Dataset:
    """Picks on a line's geometry, from times in seconds on (shot, channel). NaN is no pick."""
    geometry = geometry_of(geometry)
    if np.shape(time) != geometry.offset.shape:
        raise InputError(f"Times of shape {np.shape(time)} do not fit the line's {geometry.offset.shape} traces.")
    picked = np.isfinite(time) & np.isfinite(geometry.offset.values)
    dims = ("shot", "channel")
    values = {"time": time, "error": error, "confidence": confidence}
    picks = geometry.assign({name: (dims, np.where(picked, value, np.nan)) for name, value in values.items()})
    picks = labelled(picks.assign(origin=(dims, np.where(picked, origin, Origin.NONE).astype(np.int8))))
    picks.time.attrs["long_name"] = "first-break time"
    picks.origin.attrs.update(
        flag_values=np.array(list(Origin), np.int8), flag_meanings=" ".join(kind.name.lower() for kind in Origin)
    )
    return picks


def path_length(picks: xr.Dataset) -> Array:
    """Straight distance from each source, at its depth, to each receiver."""
    rise = at_traces(picks, "receiver_elevation") - at_traces(picks, "shot_elevation") + at_traces(picks, "shot_depth")
    return np.hypot(picks.offset.values, rise)


def valid_picks(picks: xr.Dataset) -> Array:
    """Which picks say something about the ground: a time above zero, over a path of some length."""
    check_kind(picks, "first-break picks")
    return (picks.time.values > 0) & (path_length(picks) > 1e-3)


def check_time_unit(distance: Array, time: Array, source: str, remedy: str) -> None:
    """Refuse times whose typical velocity belongs to no ground."""
    useful = (time > 0) & (distance > 0)
    if not useful.any():
        raise InputError(f"{source} has no time above zero at a distance above zero. Check the times and positions.")
    velocity = float(np.median(distance[useful] / np.maximum(time[useful], 1e-12)))
    if not SLOWEST_GROUND <= velocity <= FASTEST_GROUND:
        guess = "milliseconds read as seconds" if velocity < SLOWEST_GROUND else "seconds read as milliseconds"
        raise InputError(
            f"{source}: the times give a velocity of {velocity:,.{2 if velocity < 100 else 0}f} m/s, which no ground "
            f"has. They are in the wrong unit, probably {guess}. {remedy}"
        )


def make_upholes(x: ArrayLike, depth: ArrayLike, time: ArrayLike) -> xr.Dataset:
    """Uphole readings: the vertical time (s) from the surface to a depth (m), at a position along the line (m)."""
    columns = np.broadcast_arrays(*(np.atleast_1d(np.asarray(values, float)) for values in (x, depth, time)))
    if not np.isfinite(columns).all() or (columns[1] <= 0).any() or (columns[2] <= 0).any():
        raise InputError("Every uphole reading needs a position, and a depth and a time above zero.")
    order = np.lexsort((columns[1], columns[0]))
    return labelled(xr.Dataset({name: ("reading", v[order]) for name, v in zip(("x", "depth", "time"), columns)}))
