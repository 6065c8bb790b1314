"""Picks made ready for inversion in the vertical plane of the line."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from scipy import sparse
from scipy.ndimage import minimum_filter1d

from workbench.data.arrays import Array, typical_spacing
from workbench.data.errors import InputError
from workbench.data.geometry import at_traces, surface_profile
from workbench.data.picks import check_time_unit, path_length, valid_picks
from workbench.physics.layers import Layers
from workbench.physics.least_squares import every, interpolation
from workbench.physics.rays import Pairs, Rays, trace
from workbench.physics.time_curve import TimeCurve


@dataclass(frozen=True)
class Arrivals:
    """The picks within the offset limit, which are `chosen` from (shot, channel), and the ground they were made on.

    `error` is relative to the typical pick's. `x` and `surface` are the model's columns: one at each station.
    """

    chosen: Array
    pairs: Pairs
    time: Array
    error: Array
    curve: TimeCurve
    x: Array
    surface: Array
    spacing: float

    @classmethod
    def of(cls, picks: xr.Dataset, max_offset: float | None) -> "Arrivals":
        """Select the picks, and bring those of a crooked line into its plane."""
        chosen = valid_picks(picks) & (np.abs(picks.offset.values) <= (max_offset or np.inf))
        if chosen.sum() < 5 or np.ptp(np.abs(picks.offset.values[chosen])) == 0:
            advice = "Raise max_offset." if max_offset else "Pick more first breaks, over a range of offsets."
            raise InputError(f"{chosen.sum()} usable picks are too few for tomography. {advice}")
        distance, time = path_length(picks)[chosen], picks.time.values[chosen]
        check_time_unit(distance, time, "The picks", "Give times in seconds.")
        curve = TimeCurve.of(distance, time)
        pairs = Pairs(*(at_traces(picks, name)[chosen] for name in ("shot_x", "shot_depth", "receiver_x")))
        # The rays see only the distance along the line. Take off what the average curve spends on the rest.
        across = np.maximum(picks.offset.values[chosen] ** 2 - (pairs.receiver_x - pairs.source_x) ** 2, 0)
        detour = curve.smooth(distance) - curve.smooth(np.sqrt(np.maximum(distance**2 - across, 0)))
        stated = picks.error.values[chosen]
        typical = np.nanmedian(stated) if (stated > 0).any() else 0.01 * np.median(time)
        error = np.hypot(np.nan_to_num(stated / typical, nan=1.0).clip(0.7, 10), 0.2 * detour / typical)
        spacing = typical_spacing(picks.receiver_x.values)
        return cls(chosen, pairs, time - detour, error, curve, *_columns(picks, spacing), spacing)

    @cached_property
    def ends(self) -> sparse.csr_array:
        """The share of each source, and then of each receiver, in each column."""
        return interpolation(self.x, np.r_[self.pairs.source_x, self.pairs.receiver_x]).T.tocsr()

    @cached_property
    def reach(self) -> float:
        """The longest distance from a source to a receiver."""
        return float(np.hypot(self.pairs.receiver_x - self.pairs.source_x, self.pairs.source_depth).max())

    def node_spacing(self, model: Layers) -> float:
        """Default spacing of ray nodes: the stations', or down to a third of it for a short spread or thin layers."""
        wanted = min(self.reach / 60, 0.7 * float(np.median(model.thickness[:-1].mean(axis=1))) + 1e-9)
        return self.spacing / float(np.clip(round(self.spacing / wanted), 1, 3))

    def tracer(self, node_spacing: float) -> Callable[[Layers], Rays]:
        """The forward model of the tomographies: first-arrival rays for these picks."""
        return lambda model: trace(model, self.pairs, node_spacing)

    def columns(self, spacing: float) -> Array:
        """Control columns about `spacing` apart, but no closer than the stations."""
        return every(self.x, max(int(spacing / self.spacing + 0.01), 1))

    def chosen_lengths(self, start: Layers, columns: Array, node_spacing: float) -> dict[str, float]:
        """The lengths that an inversion ended up with, for its record of parameters."""
        lengths = {
            "max_offset": self.reach,
            "depth": np.median(self.valley_floor() - start.elevation[-1]),
            "column_spacing": typical_spacing(columns),
            "node_spacing": node_spacing,
        }
        return {name: round(float(length), 2) for name, length in lengths.items()}

    def valley_floor(self) -> Array:
        """The lowest ground within reach of each column. A model's depth counts from here, so rays can pass under
        hills."""
        return minimum_filter1d(self.surface, 2 * int(self.reach / self.spacing / 2) + 1, mode="nearest")


def _columns(picks: xr.Dataset, spacing: float) -> tuple[Array, Array]:
    """The surface profile, with stations that nearly coincide merged and wide gaps filled."""
    x, surface = surface_profile(picks)
    group = np.r_[0, np.cumsum(np.diff(x) > 0.1 * spacing)]
    ends = x[[0, -1]]
    x, surface = (np.bincount(group, values) / np.bincount(group) for values in (x, surface))
    x[[0, -1]] = ends
    parts = np.maximum(np.round(np.diff(x) / spacing - 0.25), 1)
    columns = np.interp(np.arange(parts.sum() + 1), np.r_[0, np.cumsum(parts)], x)
    return columns, np.interp(columns, x, surface)
