"""Stacks and velocity analysis, on which statics are judged.

Moveout is measured from a floating datum: the line's mean static, and a part that follows the ground, are held back
until after it. A bulk shift or a new datum therefore changes neither the velocities nor the stack power.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline
from scipy.ndimage import convolve1d, gaussian_filter1d

from workbench.data.arrays import Array, threaded, typical_spacing
from workbench.data.errors import InputError, check_choice
from workbench.data.geometry import at_traces, geometry_of
from workbench.data.picks import FASTEST_GROUND, SLOWEST_GROUND, path_length
from workbench.data.variables import fingerprint, labelled, stamped
from workbench.processing._moveout import add_traces
from workbench.processing._track import best_path
from workbench.processing.conditioning import Conditioning
from workbench.processing.gather import Gather
from workbench.processing.reconnaissance import reconnoitre
from workbench.processing.shifts import trace_statics
from workbench.processing.signals import divide

Velocity = float | Sequence[tuple[float, float]]

_STRETCH = 1.4  # the most that moveout may lengthen a wavelet
_KEPT_BYTES = 500e6  # conditioned traces up to this size stay in memory; longer lines are read again for each stack


def velocity_points(velocity: Velocity) -> Array:
    """One velocity, or points of time (s) and velocity (m/s), as a row of times and a row of velocities."""
    points = np.array([(0, velocity)] if np.ndim(velocity) == 0 else sorted(velocity), float).T  # type: ignore[arg-type]
    if (
        points.ndim != 2
        or not (
            (points[0] >= 0) & (points[0] < 30) & (points[1] >= SLOWEST_GROUND) & (points[1] <= FASTEST_GROUND)
        ).all()
    ):
        raise InputError("A stacking velocity is a number in m/s, or points of time in seconds and velocity in m/s.")
    return points


class _Shot(NamedTuple):
    row: int
    columns: Array
    traces: Array


class Stacker:
    """Stacks one raw line again and again. Traces lose their ground roll, first arrivals and wavelet delay."""

    def __init__(self, line: xr.Dataset) -> None:
        self._line, self._found = line, reconnoitre(line)
        self._geometry, self._conditioning = geometry_of(line), Conditioning.default(self._found)
        self.rock_velocity = self._found.rock_velocity
        self._time = line.time.values
        self._interval = float(self._time[1] - self._time[0])
        midpoint = (at_traces(line, "shot_x") + at_traces(line, "receiver_x")) / 2
        width, first = typical_spacing(line.receiver_x.values), np.nanmin(midpoint)
        self._bins = np.nan_to_num((midpoint - first) / width + 0.25).astype(np.int64)
        self._x = first + width * (np.arange(self._bins.max() + 1) + 0.25)
        # The offsets in a bin repeat with the shot interval, so mixing over that many bins evens them out.
        mix = int(np.clip(round(typical_spacing(line.shot_x.values) / width), 1, 5))
        self._mix = np.convolve(np.ones(mix), np.ones(2 - mix % 2) / (2 - mix % 2))
        self._kept = list(self._read()) if 4 * line.amplitude.size < _KEPT_BYTES else None

    def _read(self) -> Iterator[_Shot]:
        distance, rows = path_length(self._geometry), np.arange(len(self._bins))

        def conditioned(row: int) -> _Shot:
            gather = Gather.of(self._line, row, distance)
            offset = self._geometry.offset.values[row, gather.columns]
            return _Shot(
                row,
                gather.columns,
                self._conditioning.apply(gather.traces, offset, self._time) if offset.size else gather.traces,
            )

        for batch in np.array_split(rows, rows.size // 16 + 1):
            yield from threaded(conditioned, batch)

    def _floating_datum(self, static: Array) -> Array:
        """The part of each live trace's static that is held back until after the moveout.

        Moveout goes as 1 / Σ(velocity × thickness). High ground adds to that sum, like more vertical time; a delay d of
        slow ground in place of rock takes from it, like a vertical time shorter by d times the ratio of their
        velocities.
        """
        height = at_traces(self._line, "shot_elevation") + at_traces(self._line, "receiver_elevation")
        height = height[self._geometry.live.values]
        elevation = static.mean() - (height - height.mean()) / self.rock_velocity
        return elevation + (elevation - static) * self._found.upper_velocity / self.rock_velocity

    def _sums(
        self, statics: xr.Dataset, velocities: Sequence[Array], places: Array, to_datum: bool, faster: Array | float = 1
    ) -> tuple[Array, Array]:
        """Amplitude, weight and energy on (velocity, 3, place, time), and that time axis."""
        static, live, step = trace_statics(self._geometry, statics), self._geometry.live.values, self._interval
        fold = np.bincount(self._bins[live], minlength=self._x.size)
        floating = self._floating_datum(static[live])
        mean = divide(np.bincount(self._bins[live], floating, self._x.size), fold)[self._bins]
        early, late = (min(mean[live].min(), 0), mean[live].max()) if to_datum else (0, 0)
        time = step * np.arange(np.floor(early / step), (self._time[-1] + late) / step)
        vertical = np.arange(0, self._time[-1], step)
        slownesses = [1 / (np.interp(vertical, *points) * step) for points in velocities]
        distance, found = np.abs(self._geometry.offset.values), self._found
        shifts = np.array([mean * to_datum, mean - static + found.delay - self._time[0]]) / step
        refraction = found.intercept + distance / found.rock_velocity + 0.8 * found.period
        edges = np.array([refraction, self._conditioning.mute_time(distance) + found.delay - self._time[0]]) / step
        distance = distance / faster
        sums = np.zeros((len(velocities), 3, places.max() + 1, time.size), np.float32)
        for row, columns, traces in self._kept or self._read():
            at = places[row, columns], shifts[:, row, columns], edges[:, row, columns], distance[row, columns]
            for total, slowness in zip(sums, slownesses):
                add_traces(total, traces, *at, slowness, time[0] / step, 0.5 * found.period / step, _STRETCH)
        return sums, time

    def _lateral_factor(self, statics: xr.Dataset, points: Array) -> Array:
        """For each trace, the factor on the velocities that gives the strongest stack about its midpoint."""
        trial = np.linspace(0.92, 1.08, 9)
        sums, _ = self._sums(statics, [points * [[1], [f]] for f in trial], self._bins, to_datum=False)
        total, weight, _ = convolve1d(sums, self._mix, axis=2).swapaxes(0, 1)
        reach = max(np.nanmax(np.abs(self._geometry.offset.values)) / 3 / typical_spacing(self._x), 1)
        energy = gaussian_filter1d((total**2 / (weight + 2)).sum(axis=2, dtype=float), reach, axis=1)
        fine = np.linspace(trial[0], trial[-1], 161)
        return gaussian_filter1d(fine[CubicSpline(trial, energy)(fine).argmax(axis=0)], reach)[self._bins]

    def stack(
        self, statics: xr.Dataset, velocity: Velocity, kind: str = "midpoint", *, lateral: bool = False
    ) -> xr.Dataset:
        """See `stack_line`."""
        check_choice("kind", kind, ("midpoint", "shot", "receiver"))
        places, x = self._bins, self._x
        if kind != "midpoint":
            x, places = np.unique(
                np.nan_to_num(at_traces(self._line, f"{kind}_x"), nan=float(self._line[f"{kind}_x"][0])),
                return_inverse=True,
            )
        points = velocity_points(velocity)
        faster = self._lateral_factor(statics, points) if lateral else 1
        (sums,), time = self._sums(statics, [points], places.reshape(self._bins.shape), to_datum=True, faster=faster)
        total, weight, energy = convolve1d(sums, self._mix, axis=1) if kind == "midpoint" else sums
        fold = np.bincount(places.reshape(self._bins.shape)[self._geometry.live.values], minlength=x.size)
        variables = {"amplitude": (("x", "time"), total / np.sqrt(weight + 2)), "fold": ("x", fold)}
        stack = stamped(
            xr.Dataset(variables, {"x": x, "time": time}),
            f"{kind} stack",
            {"velocity": points.T, "lateral": lateral},
            fingerprint(statics),
        )
        stack.amplitude.attrs["long_name"], stack.time.attrs["long_name"] = (
            "stacked amplitude",
            "two-way time below the datum",
        )
        # Of the products of pairs of traces, the share that agrees: 0 for noise, and 1 for identical traces.
        alike = float(
            divide(np.sum(total**2 - energy, dtype=float), np.sum(energy * np.maximum(weight - 1, 0), dtype=float))
        )
        return stack.assign_attrs(power=alike, period=self._found.period)

    def _slowest_primary(self, time: Array) -> Array:
        """The RMS velocity of the near surface over rock. Whatever is slower is a multiple or a guided wave."""
        found = self._found
        share = np.minimum(2 * found.depth / (1.15 * found.upper_velocity) / np.maximum(time, 1e-6), 1)
        return np.sqrt(share * (1.15 * found.upper_velocity) ** 2 + (1 - share) * found.rock_velocity**2)

    def scan(self, statics: xr.Dataset) -> xr.Dataset:
        """See `velocity_analysis`."""
        trial = self._found.rock_velocity * np.geomspace(0.55, 1.5, 30)
        group = -(-self._x.size // 600)  # a long line is scanned in wider bins
        sums, time = self._sums(statics, [velocity_points(v) for v in trial], self._bins // group, to_datum=False)
        total, weight, energy = convolve1d(sums, self._mix, axis=2).swapaxes(0, 1)
        window = 0.4 * self._found.period / self._interval
        alike, possible = (gaussian_filter1d(v.sum(axis=1), window) for v in (total**2 - energy, energy * weight))
        semblance = divide(alike, possible + 0.1 * possible.max()).clip(0)
        stride = max(round(window), 1)
        primaries = semblance * np.clip((trial[:, None] / self._slowest_primary(time) - 0.88) / 0.1, 0, 1)
        coarse = divide(primaries[:, ::stride], primaries.max()).T ** 2
        path = best_path(coarse.astype(float), np.zeros(len(coarse) - 1, np.int64), np.full(len(coarse) - 1, 0.04))
        strength = coarse[np.arange(path.size), path]
        peaks = (
            (strength >= np.roll(strength, 1))
            & (strength > np.roll(strength, -1))
            & (strength > 0.05)
            & (path > 0)
            & (path < trial.size - 1)
        )
        peaks[np.argmax(strength)] = True
        variables = {
            "semblance": (("velocity", "time"), semblance),
            "amplitude": (("velocity", "x", "time"), total / np.sqrt(weight + 2)),
            "picked": ("time", np.full(time.size, np.nan)),
        }
        scan = xr.Dataset(variables, {"velocity": trial, "x": self._x[::group], "time": time})
        scan["picked"][np.flatnonzero(peaks) * stride] = np.maximum.accumulate(trial[path[peaks]])
        return labelled(scan)


def stack_line(
    line: xr.Dataset, statics: xr.Dataset, velocity: Velocity, kind: str = "midpoint", *, lateral: bool = False
) -> xr.Dataset:
    """Stack a raw line by "midpoint", "shot" or "receiver", with one method's statics. Time zero is the datum.

    `velocity` is one number (m/s) for a constant-velocity stack, or points of time (s) and velocity. The attribute
    `power` is the stack power, from 0 for noise to 1 for identical traces. `lateral` lets the velocities change
    smoothly along the line, by up to 8 %, to suit these statics; it takes ten times as long.
    """
    return Stacker(line).stack(statics, velocity, kind, lateral=lateral)


def velocity_analysis(line: xr.Dataset, statics: xr.Dataset) -> xr.Dataset:
    """Constant-velocity stacks as `amplitude(velocity, x, time)`, the line's `semblance`, and the `picked` velocities.

    Time counts from the floating datum. `picked` is NaN except at the semblance peaks, and never falls with time.
    """
    return Stacker(line).scan(statics)
