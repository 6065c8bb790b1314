"""From a common-receiver stack to receiver delays: denoise, track events, remove the structure, and average."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import xarray as xr
from scipy import fft, signal

from workbench.data.arrays import Array, robust_std
from workbench.data.errors import InputError, check_positive
from workbench.data.kinds import check_kind
from workbench.data.variables import labelled
from workbench.methods.compare import long_wavelengths
from workbench.processing._track import best_path
from workbench.processing.neighbours import align_neighbours, neighbour_spectra
from workbench.processing.signals import balance, divide, sample_at, vertex

_NEIGHBOURS = 5
_LARGEST_STEP = 5  # periods, from one receiver to the next
_WIDTH, _RANK = 16, 3  # receivers in a window of the denoising, and the principal components that it keeps
_MOST_EVENTS = 5
_STRAY = 4  # periods by which an event may leave the times of its points, on the aligned stack
_STIFFNESS = 6.0  # what a step of one period costs, in amplitudes of a strong event


@dataclass(frozen=True, kw_only=True)
class PsPicks:
    """What the user has set on the common-receiver stack. What is left empty is automatic.

    `points`: (event number, x, time in s). Each event is tracked through its points, and there are no other events.
    `radius`: events further than this many standard deviations from a receiver's mean are left out of its average.
    `matches`: pairs of PP and PS time (s) of one reflector, both below the floating datum.
    """

    points: Sequence[tuple[int, float, float]] = ()
    radius: float = 1.0
    matches: Sequence[tuple[float, float]] = ()

    def __post_init__(self) -> None:
        check_positive(radius=self.radius)
        for name, width in (("points", 3), ("matches", 2)):
            rows = np.array(getattr(self, name), float)
            if rows.size and (rows.ndim != 2 or rows.shape[1] != width or not np.isfinite(rows).all()):
                raise InputError(f"Each of the {name} is {width} numbers. See PsPicks.")
            object.__setattr__(self, name, tuple(sorted(map(tuple, rows.tolist()))))


def aligning_shifts(traces: Array, interval: float, period: float) -> Array:
    """The delay (s) of each trace that aligns it with its neighbours. All events take part, which guards the cycle."""
    size = fft.next_fast_len(traces.shape[1] + int(_LARGEST_STEP * period / interval), real=True)
    frequency = fft.rfftfreq(size, interval)
    band = (frequency > 0.2 / period) & (frequency < 2.2 / period)
    spectra = fft.rfft(balance(traces), size)[:, band]
    cross = neighbour_spectra(spectra, _NEIGHBOURS), 2 * np.pi * frequency[band], _LARGEST_STEP * period
    usual = max(5 * robust_std(np.diff(align_neighbours(*cross))), 0.7 * period)
    shifts = align_neighbours(*cross, usual)  # again, now wary of steps unlike the line's own
    return shifts - np.median(shifts)


def principal_components(traces: Array) -> Array:
    """What neighbouring traces have in common. Three components hold a wavelet, its shift, and a second dip."""
    kept, weight = np.zeros_like(traces), np.zeros(len(traces))
    for start in range(-_WIDTH // 2, len(traces), _WIDTH // 2):
        rows = np.arange(max(start, 0), min(start + _WIDTH, len(traces)))
        basis = np.linalg.eigh(traces[rows] @ traces[rows].T)[1][:, -_RANK:]
        taper = np.sin(np.pi * (rows - start + 0.5) / _WIDTH) ** 2
        kept[rows] += taper[:, None] * (basis @ (basis.T @ traces[rows]))
        weight[rows] += taper
    return kept / weight[:, None].astype(np.float32)


def _automatic_points(aligned: Array, time: Array, period: float) -> list[tuple[int, int, float]]:
    """The strongest lobes of the mean aligned trace, as event, trace and aligned time."""
    middle, reach = len(aligned) // 2, min(len(aligned) // 2, 200)
    mean = np.abs(aligned[middle - reach : middle + reach + 1].mean(axis=0))
    peaks = signal.find_peaks(mean, height=0.3 * mean.max(), distance=max(0.8 * period / (time[1] - time[0]), 1))[0]
    peaks = np.sort(peaks[np.argsort(-mean[peaks])[:_MOST_EVENTS]])
    signs = np.sign(aligned[middle - reach : middle + reach + 1, peaks].mean(axis=0))
    near = np.arange(middle - reach // 4, middle + reach // 4 + 1)
    best = near[np.argmax(aligned[near][:, peaks] * signs, axis=0)]
    return [(number + 1, int(trace), float(time[peak])) for number, (trace, peak) in enumerate(zip(best, peaks))]


def _tracked(aligned: Array, time: Array, period: float, pins: list[tuple[int, float]]) -> Array:
    """The time on each trace of the lobe that passes through the pins (trace, time)."""
    interval = time[1] - time[0]
    at_pins = sum(np.interp(at, time, aligned[trace]) for trace, at in pins)
    near = np.abs(time - np.clip(time, min(at for _, at in pins), max(at for _, at in pins))) < _STRAY * period
    near[np.abs(time - pins[0][1]).argsort()[:3]] = True
    score, time = aligned[:, near] * (np.sign(at_pins) or 1), time[near]
    guide = np.interp(np.arange(len(aligned)), *np.array(sorted(pins)).T)
    pinned = score.clip(-1, 1) - 0.15 * np.abs(time - guide[:, None]).clip(0, 2 * period) / period
    for trace, at in pins:
        pinned[trace] -= 1e4 * (np.abs(time - at) > max(period / 4, interval))
    steps = len(aligned) - 1
    path = best_path(pinned.astype(float), np.zeros(steps, np.int64), np.full(steps, _STIFFNESS * interval / period))
    return time[0] + interval * vertex(score, path)


def average_without_outliers(residuals: Array, radius: float) -> tuple[Array, Array]:
    """The mean over events (rows), of those within `radius` standard deviations of the mean, and which those are.

    With fewer than three events, or none within the radius, all count.
    """
    kept = np.abs(residuals - residuals.mean(axis=0)) <= radius * residuals.std(axis=0) + 1e-12
    kept |= (len(residuals) < 3) | ~kept.any(axis=0)
    return (residuals * kept).sum(axis=0) / kept.sum(axis=0), kept


def interpret_receiver_stack(result: xr.Dataset, picks: PsPicks | None = None) -> xr.Dataset:
    """The `event_time` TE, its `structure_time` TG, and the receivers' `delay` (s), from the result of `ps`.

    Notes
    -----
    TE = TG + ΔTR + ΔTN, and TG ≈ LP(TE). The delay ΔTR is the mean over events of TE − LP(TE), outliers left out. It
    holds no wavelengths longer than the filter's.
    """
    check_kind(result, "a receiver stack")
    return EventTracker(result)(picks or PsPicks())


class EventTracker:
    """Interprets one stack again and again, as the picks change, without redoing what they do not touch."""

    def __init__(self, result: xr.Dataset) -> None:
        chosen, traces = json.loads(result.attrs["parameters"]), result.receiver_stack.values
        self._x, self._time, self._shifts = result.x.values, result.time.values, result.alignment.values
        self._period, self._wavelength, self._alive = chosen["period"], chosen["wavelength"], traces.any(axis=1)

        # 1. Principal components, on traces that are aligned first, so that the statics are not smoothed away.
        time, shifts = self._time, self._shifts[:, None]
        aligned = principal_components(sample_at(balance(traces), time, time - shifts))
        self._aligned = aligned / (np.quantile(np.abs(aligned), 0.99) or 1)
        self._denoised, self._event = sample_at(aligned, time, time + shifts), lru_cache(64)(self._track)

    def _track(self, pins: tuple[tuple[int, float], ...]) -> tuple[Array, Array]:
        """An event's time, and its structural part (eq. 2)."""
        times = _tracked(self._aligned, self._time, self._period, list(pins)) - self._shifts
        times = np.interp(self._x, self._x[self._alive], times[self._alive])
        return times, long_wavelengths(self._x, times, self._wavelength)

    def __call__(self, picks: PsPicks) -> xr.Dataset:
        x, shifts, period = self._x, self._shifts, self._period

        # 2. Time events.
        pins: list = [(int(event), int(np.abs(x - at).argmin()), t) for event, at, t in picks.points]
        pins = [(event, i, t + shifts[i]) for event, i, t in pins] or _automatic_points(
            self._aligned, self._time, period
        )
        if not pins:
            raise InputError("There are no reflections on the common-receiver stack. Choose another window.")
        events = sorted({pin[0] for pin in pins})
        tracks = [self._event(tuple((i, round(t, 9)) for own, i, t in pins if own == event)) for event in events]
        times, structure = (np.array(part) for part in zip(*tracks))

        # 3. The average of what the structure leaves (eq. 3).
        delay, kept = average_without_outliers(times - structure, picks.radius)
        scatter = (times - structure).var(axis=0) if len(events) > 1 else np.full(x.size, (period / 10) ** 2)
        variables = {
            "denoised": (("x", "time"), self._denoised),
            "event_time": (("event", "x"), times),
            "structure_time": (("event", "x"), structure),
            "kept": (("event", "x"), kept),
            "delay": ("x", delay),
            "uncertainty": ("x", np.sqrt((scatter + scatter.mean()) / 2 + (period / 40) ** 2)),
        }
        points = picks.points or [(event, x[i], t - shifts[i]) for event, i, t in pins]
        found = labelled(xr.Dataset(variables, {"event": events, "x": x, "time": self._time}))
        return found.assign_attrs(points=np.array(points, float))


def likeness(traces: Array, time: Array, shifts: Array) -> float:
    """The correlation of aligned traces that lie too far apart to have been aligned with each other."""
    aligned, apart = sample_at(balance(traces), time, time - shifts[:, None]), min(2 * _NEIGHBOURS + 2, len(traces) - 1)
    return float(divide(np.sum(aligned[apart:] * aligned[:-apart]), np.sum(aligned[apart:] ** 2)))
