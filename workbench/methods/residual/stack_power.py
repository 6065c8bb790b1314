"""The loop of stack-power maximisation, and its result."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.ndimage import convolve1d, gaussian_filter1d, maximum_filter1d

from workbench.data.arrays import Array
from workbench.data.errors import InputError, check_positive
from workbench.data.variables import fingerprint, labelled, stamped
from workbench.methods.residual.pilots import Pilots
from workbench.methods.residual.spectra import Spectra, by_station, plus
from workbench.methods.residual.start import blind_scan, first_estimate, shorter_than, stretch_estimate
from workbench.methods.residual.system import System
from workbench.methods.traveltime.settings import check_count
from workbench.processing.prestack import STRETCH, Prestack, Velocity, velocity_points
from workbench.processing.signals import divide
from workbench.processing.stack import stack_power
from workbench.processing.velocities import picked_velocities

LEAST_FOLD = 4
_TOO_NOISY = 0.1  # of a period: the standard error of a station beyond which cycles cannot be told apart
_CLEAR = 0.08  # the semblance that a first estimate must reach, since it aligns noise a little too
_NO_WORSE = 0.003  # the share of the stack power that a pass may lose
_SETTLED = 0.004  # of a period: the RMS change that ends the passes


@dataclass(frozen=True, kw_only=True)
class ResidualSettings:
    """Times are seconds, and None means: from the data.

    `window`: the first and last time below the datum. By default each time counts by how well it stacks.
    `max_shift`: the largest residual static. By default 0.6 periods, or more if the statics turn out to be large.
    `receivers_only`: leave the shot statics as they are.
    `passes`: the most times that the line is moved out again with the statics so far.
    """

    window: tuple[float, float] | None = None
    max_shift: float | None = None
    receivers_only: bool = False
    passes: int = 5

    def __post_init__(self) -> None:
        check_positive(max_shift=self.max_shift)
        check_count("passes", self.passes, 1, 50)
        if (self.max_shift or 0) > 0.5:
            raise InputError(f"max_shift is in seconds, and {self.max_shift:g} is too large. For 20 ms, give 0.02.")
        if self.window is not None:
            if np.shape(self.window) != (2,) or not self.window[0] < self.window[1]:
                raise InputError("The window is a first and a last time in seconds, as in (0.3, 0.8).")
            object.__setattr__(self, "window", tuple(map(float, self.window)))


def iterate_residual(
    line: xr.Dataset, statics: xr.Dataset, settings: ResidualSettings | None = None, *, velocity: Velocity | None = None
) -> Iterator[xr.Dataset]:
    """Find the shifts of shots and receivers that, on top of `statics`, make the raw line stack best.

    Yields the history after each pass: `shot_static_residual` and `receiver_static_residual` (s), to be added to the
    statics, and the `stack_power`. Without a `velocity` (see `stack_line`) one is picked. No stack can show a constant
    or a tilt, so the residuals have none.
    """
    data = Prestack(line)
    return residual_steps(data, statics, settings or ResidualSettings(), velocity)


def residual_steps(
    data: Prestack, statics: xr.Dataset, settings: ResidualSettings, velocity: Velocity | None
) -> Iterator[xr.Dataset]:
    """See `iterate_residual`."""
    check_fold(data)
    geometry, period = data.geometry, data.found.period
    points = velocity_points(picked_velocities(blind_scan(data)) if velocity is None else velocity)
    statics, reach = (
        statics[[name for name in statics if str(name).endswith(("t_static", "r_static", "_residual"))]],
        float(np.abs(geometry.offset).max()),
    )
    free = (
        np.arange(geometry.sizes["shot"] + geometry.sizes["receiver"])
        >= geometry.sizes["shot"] * settings.receivers_only
    )
    window = _window(data, statics, settings.window)
    inputs = fingerprint(statics, points, asdict(settings))

    # 1. Statics too large for any pilot are found from neighbouring stations.
    power, taper, _ = _coherence(data, statics, points, window)
    history = [(np.zeros(free.size), power)]
    residual = first_estimate(data, Spectra.of(data, statics, points, window), free, settings.max_shift)
    if residual.any():
        started = _coherence(data, plus(statics, residual, geometry), points, window)
        residual, taper = (residual, started.taper) if started.peak > _CLEAR else (0 * residual, taper)
    is_short = False
    for number in range(settings.passes):
        # 2. Move out with the statics so far, and pool the pilots.
        spectra = Spectra.of(data, plus(statics, residual, geometry), points, window if settings.window else taper)
        pilots = Pilots(data, spectra)
        stretch = _typical_stretch(data, points, taper, np.abs(pilots.offset))
        system = System(pilots, reach, stretch)
        if number == 0:
            _check_reflections(system.noise() / period / (1 + residual.any()))
            residual = residual + stretch_estimate(data, pilots, free, settings.max_shift) / stretch.mean()

        # 3. Each station in turn to the right cycle, and then all together to the top.
        limit = settings.max_shift or max(
            0.6 * period, 1.05 * np.abs(residual).max(), 4.5 * residual[spectra.shots :].std()
        )
        moves = pilots.sweep(np.array([-limit - residual, limit - residual]) * free * stretch.mean())
        pilots.delay((stretch / stretch.mean() - 1) * moves[spectra.station].sum(axis=0))
        found, error = system.solve(residual + moves / stretch.mean(), settings.receivers_only)

        # 4. Take out what no stack can see. Keep the rest, or its short wavelengths if wrong velocities spoil the long.
        whole, before = _without_null_space(found, spectra, free), history[-1]
        short = _without_null_space(shorter_than(spectra, whole, max(reach / 4, 24 * data.spacing)), spectra, free)
        options = [each.clip(-limit, limit) for each in (whole, short)[is_short : 2 if number == 0 else is_short + 1]]
        judged = [(*_coherence(data, plus(statics, each, geometry), points, window)[:2], each) for each in options]
        if number == 0:
            is_short = judged[1][0] > (1 + 5 * _NO_WORSE) * judged[0][0]
        power, taper, residual = judged[is_short * (number == 0)]
        if power < before[1] - _NO_WORSE * abs(before[1]):
            residual, power = before
        history.append((residual, power))
        chosen = asdict(settings) | {"max_shift": limit, "velocity": points.T}
        chosen["window"] = settings.window or taper[0][taper[1] > 0.05][[0, -1]] + data.moveout(statics).held.mean()
        yield stamped(_result(geometry, history, error, limit), "residual", chosen, inputs)
        if np.std(residual - before[0]) < _SETTLED * period:
            return


def _check_reflections(noise_in_periods: float) -> None:
    if not noise_in_periods < _TOO_NOISY:
        raise InputError(
            "There are no reflections in the window that are clear enough to take statics from. "
            "Choose another window, or correct the stacking velocities."
        )


def check_fold(data: Prestack) -> None:
    """Refuse a line on which too few shots share a midpoint."""
    shots = np.unique(data.bins[data.live] * len(data.bins) + np.nonzero(data.live)[0]) // len(data.bins)
    if (fold := int(np.median(np.bincount(shots)[data.fold[: shots.max() + 1] > 0]))) < LEAST_FOLD:
        raise InputError(
            f"There is too little fold to take statics from reflections: a typical midpoint has {fold} "
            f"shot{'s' * (fold != 1)}, and {LEAST_FOLD} are needed. Use a method that works from first breaks."
        )


def _window(data: Prestack, statics: xr.Dataset, window: tuple[float, float] | None) -> tuple[Array, Array]:
    """The window as a taper on times below the floating datum."""
    time, period = np.arange(0, data.time[-1], data.interval), data.found.period
    if window is None:
        return time, np.ones(time.size)
    held = data.moveout(statics).held.mean()
    inside = np.clip(np.minimum(time + held - window[0], window[1] - held - time) / (0.5 * period) + 0.5, 0, 1)
    if inside.sum() * data.interval < period / 2:
        raise InputError(
            f"There are no reflections in the window: the stack covers {held:.3f} to {held + time[-1]:.3f} s, and the "
            f"window needs {period / 2:.3f} s of that. Give it in seconds."
        )
    return time, inside


class _Coherence(NamedTuple):
    """The stack power within the window, a taper that follows the semblance, and the semblance's peak."""

    power: float
    taper: tuple[Array, Array]
    peak: float


def _coherence(data: Prestack, statics: xr.Dataset, points: Array, window: tuple[Array, Array]) -> _Coherence:
    moveout = data.moveout(statics, to_datum=False)
    total, weight, energy = convolve1d(data.sums(moveout, [points], data.bins)[0], data.mix, axis=1)
    inside, smoothing = np.interp(moveout.time, *window), 0.6 * data.found.period / data.interval
    alike, possible = (gaussian_filter1d(v.sum(axis=0), smoothing) for v in (total**2 - energy, energy * weight))
    semblance = divide(alike, possible + 0.1 * possible.max()).clip(0)
    semblance = maximum_filter1d(semblance, 2 * round(smoothing) + 1)  # a taper that slopes across a wavelet moves it
    taper = (divide(semblance, semblance.max()) - 0.04).clip(0) if semblance.any() else inside
    power = stack_power(total * inside, weight, energy * inside**2)
    return _Coherence(power, (moveout.time, taper), float((semblance * inside).max()))


def _typical_stretch(data: Prestack, points: Array, taper: tuple[Array, Array], distance: Array) -> Array:
    """By how much the moveout magnifies a shift of each trace, on average over the times that count."""
    time, weight = taper[0] + 1e-6, taper[1] ** 3
    offsets = np.linspace(0, distance.max(), 40)[:, None]
    lag = offsets / np.interp(time, *points)
    moved = time / 2 + np.sqrt(time**2 / 4 + lag**2 / 2) if data.converted else np.hypot(time, lag)
    slope = np.gradient(moved, time, axis=1).clip(1 / STRETCH, 1)
    weight = (weight + 1e-6) * slope * (moved < STRETCH * time) + 1e-12
    return np.interp(distance, offsets[:, 0], (weight / slope).sum(axis=1) / weight.sum(axis=1))


def _without_null_space(residual: Array, spectra: Spectra, free: Array) -> Array:
    """Less a constant for the shots, one for the receivers, and a tilt that both share. Unseen stations get zero."""
    seen, is_shot = (
        free & (np.bincount(spectra.station.ravel(), None, free.size) > 0),
        np.arange(free.size) < spectra.shots,
    )
    unseen = np.c_[is_shot, ~is_shot, (spectra.station_x - spectra.station_x.mean()) * free.all()]
    return (residual - unseen @ np.linalg.lstsq(unseen[seen], residual[seen])[0]) * seen


def _result(geometry: xr.Dataset, history: list[tuple[Array, float]], error: float, limit: float) -> xr.Dataset:
    residuals, power = (np.array(part) for part in zip(*history))
    variables = {f"{k}_static_residual": (("iteration", k), v) for k, v in by_station(residuals, geometry).items()}
    result = geometry[["shot_x", "receiver_x"]].assign(variables | {"stack_power": ("iteration", power)})
    notes = []
    if (at_limit := int(np.sum(np.abs(residuals[-1]) > 0.99 * limit))) > 0.01 * residuals.shape[1]:
        notes.append(f"{at_limit} stations reach the largest shift, {limit * 1e3:.0f} ms. Raise max_shift.")
    if power[-1] < 0.02:
        notes.append("The reflections are weak, so these residuals say little. Check the window and the velocities.")
    return result.assign_coords(iteration=np.arange(power.size)).assign_attrs(error=error, warnings="\n".join(notes))


def with_residual(statics: xr.Dataset, result: xr.Dataset, iteration: int = -1) -> xr.Dataset:
    """Statics with the residual part that `iterate_residual` found for them."""
    changes: dict[str, xr.DataArray] = {}
    for kind in ("shot", "receiver"):
        residual = result[f"{kind}_static_residual"].values[iteration]
        changes |= {name: statics[name] + residual for name in (f"{kind}_static", f"{kind}_static_residual")}
        changes[f"{kind}_uncertainty"] = np.hypot(statics[f"{kind}_uncertainty"], result.attrs["error"])
    return labelled(statics.assign({name: values.drop_attrs() for name, values in changes.items()}))
