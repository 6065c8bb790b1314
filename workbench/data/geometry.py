"""Survey geometry: from one row a trace to the variables that lines and picks share."""

import numpy as np
import pandas as pd
import xarray as xr

from workbench.data.arrays import Array, typical_spacing
from workbench.data.errors import InputError
from workbench.data.variables import labelled

SHOT_VARIABLES = ["shot_x", "shot_easting", "shot_northing", "shot_elevation", "shot_depth", "uphole_time"]
RECEIVER_VARIABLES = ["receiver_x", "receiver_easting", "receiver_northing", "receiver_elevation"]
GEOMETRY = ["offset", "station", "live", *SHOT_VARIABLES, *RECEIVER_VARIABLES]

_DEFAULTS = {
    "source_y": 0.0,
    "source_elevation": 0.0,
    "source_depth": 0.0,
    "uphole_time": np.nan,
    "receiver_y": 0.0,
    "receiver_elevation": 0.0,
    "live": True,
}


def build_geometry(traces: pd.DataFrame, extra: dict[str, float] | None = None) -> xr.Dataset:
    """The geometry of a line, from a table with a row for each trace.

    The table needs `shot`, `channel`, `source_x` and `receiver_x`. It may have `source_y`, `source_elevation`,
    `source_depth`, `uphole_time`, `receiver_y`, `receiver_elevation`, `station` and `live`. `extra` names further
    columns to lay out on (shot, channel), each with its value for absent traces.
    """
    traces = traces.assign(**{name: value for name, value in _DEFAULTS.items() if name not in traces})
    source_x, receiver_x = _along_line(traces)
    distance = np.hypot(traces.receiver_x - traces.source_x, traces.receiver_y - traces.source_y).to_numpy()
    traces = traces.assign(
        shot_along=source_x, along=receiver_x, offset=np.where(receiver_x < source_x, -1, 1) * distance
    )
    if "station" not in traces:
        place = traces[["along", "receiver_x", "receiver_y"]].round(3)
        traces["station"] = place.groupby(list(place)).ngroup() + 1
    shots = traces.groupby("shot").first()
    receivers = traces.groupby("station").first()
    channels, column = np.unique(traces.channel, return_inverse=True)
    row = shots.index.get_indexer(traces.shot)

    def grid(name: str, absent: float) -> tuple[tuple[str, str], Array]:
        values = np.full((len(shots), channels.size), absent)
        values[row, column] = traces[name]
        return ("shot", "channel"), values

    shot_columns = ["shot_along", "source_x", "source_y", "source_elevation", "source_depth", "uphole_time"]
    receiver_columns = ["along", "receiver_x", "receiver_y", "receiver_elevation"]
    on_traces = {"offset": np.nan, "station": -1, "live": False, **(extra or {})}
    return labelled(
        xr.Dataset(
            {
                **{name: grid(name, absent) for name, absent in on_traces.items()},
                **{a: ("shot", shots[b].to_numpy(float, copy=True)) for a, b in zip(SHOT_VARIABLES, shot_columns)},
                **{
                    a: ("receiver", receivers[b].to_numpy(float, copy=True))
                    for a, b in zip(RECEIVER_VARIABLES, receiver_columns)
                },
            },
            {
                "shot": shots.index.to_numpy(np.int64),
                "channel": channels.astype(np.int64),
                "receiver": receivers.index.to_numpy(np.int64),
            },
        )
    )


def _along_line(traces: pd.DataFrame) -> tuple[Array, Array]:
    """Source and receiver positions along the straight line fitted through the receivers.

    x starts at the first receiver and grows with station or channel number. Receivers that share one y keep their x.
    """
    sources = traces[["source_x", "source_y"]].to_numpy(float)
    receivers = traces[["receiver_x", "receiver_y"]].to_numpy(float)
    if np.ptp(receivers[:, 1]) == 0:
        return sources[:, 0], receivers[:, 0]
    points = traces[["receiver_x", "receiver_y"]].drop_duplicates().to_numpy(float)
    centre = points.mean(axis=0)
    direction = np.linalg.svd(points - centre, full_matrices=False)[2][0]
    number = traces["station" if "station" in traces else "channel"]
    if (number - number.groupby(traces.shot).transform("mean")).to_numpy() @ ((receivers - centre) @ direction) < 0:
        direction = -direction
    source_x, receiver_x = (sources - centre) @ direction, (receivers - centre) @ direction
    return source_x - receiver_x.min(), receiver_x - receiver_x.min()


def geometry_of(dataset: xr.Dataset) -> xr.Dataset:
    """The geometry of a line or of picks, without traces, times or attributes."""
    missing = [name for name in GEOMETRY if name not in getattr(dataset, "variables", ())]
    if missing:
        raise InputError(
            f"This is not a line or a set of picks: it has no {missing[0]!r}. Use read_line or read_picks."
        )
    if dataset.offset.dims != ("shot", "channel"):
        raise InputError("The line has lost a dimension. Select with a list, as in line.sel(shot=[112]).")
    return dataset[GEOMETRY].drop_attrs(deep=False)


def at_traces(dataset: xr.Dataset, name: str) -> Array:
    """A shot or receiver variable spread over (shot, channel); NaN where there is no trace."""
    values = dataset[name].values
    if dataset[name].dims == ("shot",):
        values = values[:, None]
    else:
        index = dataset.indexes["receiver"].get_indexer(dataset.station.values.ravel())
        values = np.where(index < 0, np.nan, values[index]).reshape(dataset.station.shape)
    return np.where(np.isfinite(dataset.offset.values), values, np.nan)


def surface_profile(dataset: xr.Dataset) -> tuple[Array, Array]:
    """Positions and elevations of the ground along the line.

    Receivers define it. A shot adds a point only beyond the spread, or where it stands on the line between receivers:
    the elevation of a shot beside the line would put a false spike into the profile.
    """
    spacing = typical_spacing(dataset.receiver_x.values)
    receivers = pd.Series(dataset.receiver_elevation.values).groupby(dataset.receiver_x.values.round(3)).mean()
    x, shot_x = receivers.index.to_numpy(), dataset.shot_x.values
    along = np.abs(shot_x[:, None] - dataset.receiver_x.values).min(axis=1)
    apart = np.hypot(
        dataset.shot_easting.values[:, None] - dataset.receiver_easting.values,
        dataset.shot_northing.values[:, None] - dataset.receiver_northing.values,
    ).min(axis=1)
    beyond = (shot_x < x[0]) | (shot_x > x[-1])
    between = (along > 0.2 * spacing) & (apart < along + 0.25 * spacing)
    height = np.where(along > 0.2 * spacing, dataset.shot_elevation.values, np.interp(shot_x, x, receivers))
    shots = pd.Series(height[beyond | between], shot_x[beyond | between].round(3))
    profile = pd.concat([receivers, shots]).groupby(level=0).mean()
    return profile.index.to_numpy(copy=True), profile.to_numpy(copy=True)
