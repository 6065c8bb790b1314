"""What the first breaks of the other shots say about one shot.

Two things foretell a shot's times. *Reciprocity*: the time from this shot to where another stands is the time from that
one to here, whatever the ground. *Neighbours*: nearby shots reach the same receivers over much the same ground, which
also holds where no shot lies in another's spread. A trigger error leaves a constant in both, and a wrong position a
pattern that moving the shot removes.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from workbench.data.arrays import Array, typical_spacing
from workbench.data.geometry import at_traces
from workbench.data.picks import path_length
from workbench.processing.picking.consistency import average_curve

_PARTNERS, _NEIGHBOURS = 24, 6
_FEWEST_PARTNERS = 3


class Fit(NamedTuple):
    """The constant by which a shot is late, the scatter that is left, and whether reciprocity vouches for them.
    The `misfit` adds the scatters of both kinds of evidence."""

    delay: float
    scatter: float
    is_reciprocal: bool
    misfit: float


@dataclass(frozen=True)
class Witnesses:
    """The picks less their average curve, as a profile along x for each shot."""

    shot_x: Array
    x: Array
    aside: Array
    time: Array
    curve: tuple[Array, Array]
    profiles: list[tuple[Array, Array]]
    spacing: float

    def average(self, distance: Array) -> Array:
        """The line's average time at these distances."""
        return np.interp(distance, *self.curve)

    def excess(self, row: int, at: Array) -> Array:
        """A shot's time over the average at these places."""
        return _interpolated(*self.profiles[row], at, self.spacing)

    def nearest(self, row: int, trusted: Array) -> Array:
        """The other trusted shots, the nearest first."""
        rows = np.flatnonzero(trusted)
        rows = rows[rows != row]
        return rows[np.argsort(np.abs(self.shot_x[rows] - self.shot_x[row]), kind="stable")]

    def of_neighbours(self, row: int, trusted: Array, x: Array) -> Array:
        """The excess that the nearest shots have at these receivers."""
        each = [self.excess(other, x) for other in self.nearest(row, trusted)[:_NEIGHBOURS]]
        return np.nan_to_num(_median(np.reshape(each, (len(each), x.size)).T))

    def expected(self, row: int, trusted: Array, moves: Array) -> Array:
        """The times that the neighbours foretell, on (move, channel)."""
        distance = np.hypot(self.x[row] - self.shot_x[row] - moves[:, None], self.aside[row])
        return self.average(distance) + self.of_neighbours(row, trusted, np.nan_to_num(self.x[row]))

    def moves(self, row: int) -> Array:
        """The moves worth trying: whole stations, up to the length of the spread."""
        reach = int(min(np.nanmax(np.abs(self.x[row] - self.shot_x[row])) / self.spacing, 100))
        return self.spacing * np.arange(-reach, reach + 1)

    def near_misfits(self, row: int, move: float) -> tuple[float, float]:
        """How far the picks next to the stated and the moved shot miss the average, before the move and after it.

        So near the source there is too little ground to excuse a misfit. Both are NaN if there are no such picks.
        """
        along = self.x[row] - self.shot_x[row] - np.array([[0], [move]])
        near = (np.abs(along).min(axis=0) < 3.1 * self.spacing) & np.isfinite(self.time[row])
        if near.sum() < 2:
            return np.nan, np.nan
        before, after = np.abs(self.time[row] - self.average(np.hypot(along, self.aside[row])))[:, near].mean(axis=1)
        return float(before), float(after)

    def fits(self, row: int, trusted: Array, moves: Array, mirrored: bool = False) -> list[Fit]:
        """How the shot fits the trusted others, for each move along the line."""
        picked, x, aside = np.isfinite(self.time[row]), self.x[row].copy(), self.aside[row]
        if mirrored:
            x[np.isfinite(x)] = x[np.isfinite(x)][::-1]
        x, aside, time, here = x[picked], aside[picked], self.time[row, picked], self.shot_x[row]
        own = time - self.average(np.hypot(x - here - moves[:, None], aside))
        by_neighbours = own - self.of_neighbours(row, trusted, x)

        others = self.nearest(row, trusted)
        others = others[
            (self.shot_x[others] >= x.min() - self.spacing) & (self.shot_x[others] <= x.max() + self.spacing)
        ]
        others = others[np.unique(np.linspace(0, others.size - 1, min(others.size, _PARTNERS)).astype(int))]
        there, order = self.shot_x[others], np.argsort(x)
        unmoved = time - self.average(np.hypot(x - here, aside))
        forward = _interpolated(x[order], unmoved[order], there, self.spacing) + self.average(np.abs(there - here))
        distance = np.abs(there - here - moves[:, None])
        back = np.reshape([self.excess(j, here + moves) for j in others], (others.size, moves.size)).T
        by_partners = np.where(distance > 2 * self.spacing, forward - back - self.average(distance), np.nan)

        (near_delay, near_scatter), (delay, scatter) = _centred(by_neighbours), _centred(by_partners)
        count = np.isfinite(by_partners).sum(axis=1)
        enough = (count >= _FEWEST_PARTNERS) & (count >= count.max() / 3)
        # A move must improve the whole gather, and not only a few reciprocal pairs.
        misfit = near_scatter + np.where(enough & (count >= 2 * _FEWEST_PARTNERS), scatter, near_scatter)
        columns = np.where(enough, delay, near_delay), np.where(enough, scatter, near_scatter), enough, misfit
        return [Fit(*values) for values in zip(*(column.tolist() for column in columns))]


def _interpolated(x: Array, values: Array, at: Array, spacing: float) -> Array:
    """A profile at these places; NaN where no pick is near."""
    if not x.size:
        return np.full(at.shape, np.nan)
    after = np.searchsorted(x, at).clip(0, x.size - 1)
    gap = np.minimum(np.abs(x[after] - at), np.abs(x[np.maximum(after - 1, 0)] - at))
    return np.where(gap <= np.where((at < x[0]) | (at > x[-1]), 0.6, 1.5) * spacing, np.interp(at, x, values), np.nan)


def _median(values: Array) -> Array:
    """The median of the finite values of each row; NaN if there are none."""
    values = np.sort(np.c_[values, np.full(len(values), np.nan)], axis=1)
    count, rows = np.isfinite(values).sum(axis=1), np.arange(len(values))
    return (values[rows, np.maximum(count - 1, 0) // 2] + values[rows, count // 2]) / 2


def _centred(misfit: Array) -> tuple[Array, Array]:
    """Each row's median, and its mean departure from that, in which no value counts for more than four usual ones."""
    middle = _median(misfit)
    departure = np.abs(misfit - middle[:, None])
    clipped = np.minimum(departure, 4 * _median(departure)[:, None])
    return middle, np.nansum(clipped, axis=1) / np.maximum(np.isfinite(clipped).sum(axis=1), 1)


def witnesses_of(picks: xr.Dataset) -> Witnesses | None:
    """The picks as witnesses, if there are enough."""
    distance, x = path_length(picks), at_traces(picks, "receiver_x")
    uphole = picks.uphole_time.values
    if np.isfinite(uphole).any():
        uphole = np.where(np.isfinite(uphole) | (picks.shot_depth.values == 0), uphole, np.nanmedian(uphole))
    time = picks.time.values + np.nan_to_num(uphole)[:, None]  # as if every shot were at the surface
    if (curve := average_curve(distance, time)) is None:
        return None
    grid = np.nanmax(distance) * np.linspace(0, 1.5, 600) ** 2
    along = x - picks.shot_x.values[:, None]
    aside, table = np.sqrt(np.maximum(distance**2 - along**2, 0)), (grid, curve.smooth(grid))
    excess, profiles = time - np.interp(distance, *table), []
    for places, values in zip(x, excess):
        order = np.flatnonzero(np.isfinite(values))[np.argsort(places[np.isfinite(values)])]
        profiles.append((places[order], values[order]))
    return Witnesses(picks.shot_x.values, x, aside, time, table, profiles, typical_spacing(picks.receiver_x.values))
