"""What the positions alone show to be suspect."""

import numpy as np
import xarray as xr
from scipy.ndimage import median_filter

from workbench.data.arrays import Array, robust_std, typical_spacing
from workbench.data.errors import some_of
from workbench.data.geometry import nearest_receivers
from workbench.data.picks import FASTEST_ROCK
from workbench.processing.checks.finding import Finding

_SLOWEST_P = 100.0  # m/s; under that of the loosest soil


def check_stations(line: xr.Dataset) -> list[Finding]:
    """Spikes in elevation and position, shots that stand apart from the receivers, odd upholes, and dead stations."""
    spacing, findings = typical_spacing(line.receiver_x.values), []

    def note(topic: str, kind: str, flags: Array, text: str) -> None:
        if (rows := np.flatnonzero(flags)).size:
            numbers, x = line[kind].values[rows], line[f"{kind}_x"].values[rows[0]]
            place = {"shot" if kind == "shot" else "station": numbers[0]}
            findings.append(
                Finding(topic, f"{kind.title()}{'s' * (rows.size > 1)} {some_of(numbers)}: {text}", x=x, **place)
            )

    def largest(values: Array, flags: Array) -> str:
        return f"{'up to ' if flags.sum() > 1 else ''}{np.abs(values[flags]).max(initial=0):,.1f} m"

    order = np.argsort(line.receiver_x.values, kind="stable")
    profile = line.receiver_elevation.values[order]
    spike = _departure(profile)[np.argsort(order)]
    flags = np.abs(spike) > max(spacing, 10 * robust_std(np.diff(profile)) if profile.size > 1 else 0)
    note("elevation", "receiver", flags, f"the elevation is {largest(spike, flags)} off the neighbours'.")

    places = np.c_[line.receiver_easting, line.receiver_northing]
    if len(places) >= 5:
        jump = _detour(places)
        flags = jump > 4 * np.median(np.hypot(*np.diff(places, axis=0).T))
        note("position", "receiver", flags, f"the position is {largest(jump / 2, flags)} out of the run of stations.")
    shared = np.zeros(order.size, bool)
    shared[order[1:]] = np.hypot(*np.diff(places[order], axis=0).T) < 1e-3
    note("position", "receiver", shared, "another station has the same position.")
    ordered = np.sort(line.station.values, axis=1)
    if "time" in line.coords:
        doubled = ((np.diff(ordered, axis=1) == 0) & (ordered[:, 1:] >= 0)).any(axis=1)
        text = "several channels share a receiver. If they are components, give them their codes in byte 29."
        note("position", "shot", doubled, text)

    apart, nearest = nearest_receivers(line)
    step = line.shot_elevation.values - line.receiver_elevation.values[nearest]
    flags = (np.abs(step) > apart + spacing / 2 + 0.3) & (np.abs(spike[nearest]) < np.abs(step) / 2)
    flags &= line.shot_elevation.values.any() & line.receiver_elevation.values.any()  # the reader has said so
    note("elevation", "shot", flags, f"the elevation is {largest(step, flags)} off the nearest receiver's.")
    offsets = np.abs(line.offset.values)
    near, far = (
        extreme(offsets, axis=1, initial=start, where=np.isfinite(offsets))
        for extreme, start in ((np.min, np.inf), (np.max, 0))
    )
    flags = np.isfinite(near) & (near > 3 * np.median(far) + 10 * spacing)
    note("position", "shot", flags, f"the nearest receiver of the record is {largest(near, flags)} away.")
    aside = np.sqrt(np.maximum(apart**2 - nearest_receivers(line, "x")[0] ** 2, 0))
    far_aside = ~flags & (aside > max(10 * spacing, 0.1 * np.median(far)))
    note("position", "shot", far_aside, f"the position is {largest(aside, far_aside)} to the side of the line.")

    depth, uphole = line.shot_depth.values, line.uphole_time.values
    flags = (depth > 0) & ((uphole > depth / _SLOWEST_P + 1e-3) | (uphole < depth / FASTEST_ROCK - 1e-3))
    note("uphole", "shot", flags, "depth and uphole time give a velocity that no ground has.")
    note("uphole", "shot", (depth == 0) & (uphole > 0), "there is an uphole time but no depth.")

    note("dead", "shot", ~line.live.values.any(axis=1), "every trace is flagged dead.")
    heard = np.isin(line.receiver, line.station.values[line.live.values])
    note("dead", "receiver", ~heard & np.isin(line.receiver, line.station), "every trace is flagged dead.")
    return findings


def _departure(values: Array) -> Array:
    """Each value less the median of the five around it, the ends being continued on their trend."""
    if values.size < 5:
        return np.zeros(values.size)
    slopes = np.median(np.diff(values[:5])), np.median(np.diff(values[-5:]))
    before, after = values[1] - slopes[0] * np.array([3, 2]), values[-2] + slopes[1] * np.array([2, 3])
    return values - median_filter(np.r_[before, values, after], 5)[2:-2]


def _detour(places: Array) -> Array:
    """How much longer the way from one station to the next but one is for passing through the station between."""
    steps = np.hypot(*np.diff(places, axis=0).T)
    detour = np.r_[0, steps[:-1] + steps[1:] - np.hypot(*(places[2:] - places[:-2]).T), 0]
    shortest = np.r_[0, np.minimum(steps[:-1], steps[1:]), 0]
    return np.where(shortest > 2 * np.median(steps), detour, 0)  # the neighbours of a stray station are not astray
