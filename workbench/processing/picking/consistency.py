"""What the picks of the whole line say about each pick."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse
from scipy.sparse.linalg import lsqr

from workbench.data.arrays import Array, robust_std, typical_spacing
from workbench.data.geometry import at_traces, nearest_receivers
from workbench.physics.least_squares import interpolation
from workbench.physics.time_curve import TimeCurve


def average_curve(distance: Array, time: Array) -> TimeCurve | None:
    """The time-distance curve of the picks, if there are enough for one."""
    useful = (time > 0) & (distance > 0)
    return TimeCurve.of(distance[useful], time[useful]) if useful.sum() >= 3 else None


def predict(line: xr.Dataset, distance: Array, time: Array, weight: Array, period: float) -> Array:
    """Times on (shot, channel) from a robust, reciprocal, surface-consistent fit to the picks.

    Time is the average curve, plus a delay at each end of the ray that changes slowly with distance, plus a constant
    for each shot. A place delays a shot and a receiver alike, so swapping the two predicts the same time.
    """
    curve, present = average_curve(distance, time), np.isfinite(distance)
    if curve is None:
        return time
    places = np.unique(np.round(line.receiver_x.values / typical_spacing(line.receiver_x.values), 1))
    places *= typical_spacing(line.receiver_x.values)
    ends = sum(interpolation(places, at_traces(line, name)[present]) for name in ("shot_x", "receiver_x"))
    classes = interpolation(np.nanmax(distance) * np.array([0, 0.06, 0.2, 0.5, 1]), distance[present]).toarray()[:, 1:]
    shots = sparse.eye_array(len(time), format="csr")[np.nonzero(present)[0]]
    design = sparse.hstack([*(ends * share[:, None] for share in classes.T), shots], format="csr")
    along = sparse.kron(
        sparse.eye_array(4),
        sparse.eye_array(places.size - 1, places.size, k=1) - sparse.eye_array(places.size - 1, places.size),
    )
    across = sparse.kron(np.diff(np.eye(4), axis=0), sparse.eye_array(places.size))
    smooth = sparse.hstack(
        [sparse.vstack([along, 0.3 * across]), sparse.csr_array((along.shape[0] + across.shape[0], len(time)))]
    )
    trend = curve.smooth(distance[present])
    excess, trust = np.nan_to_num(time[present] - trend), np.where(np.isfinite(time), weight, 0)[present]
    delays = np.zeros(design.shape[1])
    for _ in range(4):
        miss = excess - design @ delays
        scale = max(2 * robust_std(miss[trust > 0]), 0.1 * period) if trust.any() else period
        rows = np.sqrt(trust / (1 + (miss / scale) ** 2))
        system = sparse.vstack([design * rows[:, None], smooth], format="csr")
        delays = lsqr(system, np.r_[rows * excess, np.zeros(smooth.shape[0])], damp=0.05, iter_lim=40, x0=delays)[0]
    predicted = np.full(time.shape, np.nan)
    predicted[present] = trend + design @ delays
    return predicted


def reciprocal_times(line: xr.Dataset, time: Array) -> Array:
    """For each trace, the time picked with shot and receiver swapped, or NaN where the line has no such trace.

    Only surface shots at a receiver station have a reciprocal.
    """
    x, spacing = line.receiver_x.values, typical_spacing(line.receiver_x.values)
    station_of_shot = nearest_receivers(line, "x")[1]
    apart = np.hypot(
        *(line[f"shot_{n}"].values - line[f"receiver_{n}"].values[station_of_shot] for n in ("easting", "northing"))
    )
    on_station = np.flatnonzero((apart < 0.1 * spacing) & (line.shot_depth.values < 0.1 * spacing))
    shot_at = np.full(x.size + 1, -1)
    shot_at[station_of_shot[on_station]] = on_station
    station = line.indexes["receiver"].get_indexer(line.station.values.ravel()).reshape(time.shape)
    rows, columns = np.nonzero(np.isin(np.arange(len(time)), on_station)[:, None] & (shot_at[station] >= 0))
    other = shot_at[station[rows, columns]]
    pairs = pd.Series(time[rows, columns], rows * len(time) + other, np.float32)
    swapped = np.full(time.shape, np.nan)
    swapped[rows, columns] = pairs[~pairs.index.duplicated(keep="last")].reindex(other * len(time) + rows)
    return swapped
