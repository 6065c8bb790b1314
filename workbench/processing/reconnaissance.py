"""What the line's average record shows: the wavelet, the ground roll, and the scale of the near surface.

Traces are stacked by offset as energy. No trace is picked; these few numbers only set defaults.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import fft, signal, sparse
from scipy.ndimage import gaussian_filter1d, median_filter

from workbench.data.arrays import Array, typical_spacing
from workbench.data.errors import InputError
from workbench.data.picks import FASTEST_ROCK, path_length
from workbench.physics.time_curve import TimeCurve
from workbench.processing.gather import Gather, sample_gathers
from workbench.processing.signals import dominant_period, sample_at


@dataclass(frozen=True)
class Reconnaissance:
    """The `period` and `delay` (s) of the wavelet; the velocities of the ground roll, of the uppermost ground and of
    the rock; and the `depth` of the rock and the `intercept` time of the wave along it, as far as they show."""

    period: float
    delay: float
    ground_roll_velocity: float
    upper_velocity: float
    rock_velocity: float
    depth: float
    intercept: float

    @property
    def has_first_breaks(self) -> bool:
        """False for records of reflections alone, such as muted ones. Only the period and rock velocity hold then."""
        return bool(np.isfinite(self.intercept))

    @property
    def has_ground_roll(self) -> bool:
        """Whether the strongest wave near the source is clearly slower than the first arrivals."""
        return self.ground_roll_velocity < 0.8 * self.upper_velocity


def reconnoitre(line: xr.Dataset, *, may_be_muted: bool = False) -> Reconnaissance:
    """Look at up to forty shots. If they `may_be_muted`, records of reflections alone are recognised as such."""
    gathers = sample_gathers(line, path_length(line), 40)
    time, interval = gathers[0].time, gathers[0].interval
    period = float(np.median([dominant_period(gather.traces, interval) for gather in gathers]))
    distance, level = _energy_by_offset(gathers, typical_spacing(line.receiver_x.values))
    if distance.size < 6:
        raise InputError("Imaging needs shots recorded over a range of offsets, and this line has fewer than six.")
    front = _front(level, distance, time, period)
    lags = np.arange(-0.25 * period, 2.5 * period, interval)
    early = [sample_at(g.traces, time, np.interp(g.distance, distance, front)[:, None] + lags) for g in gathers]
    period = dominant_period(np.concatenate(early) * signal.windows.tukey(lags.size), interval)
    ground_roll_velocity, peak = _strongest_line(distance, level, time, period)
    # Next to the source every wave is still the wavelet itself. What came up from a buried shot came as a P wave.
    hole = min(float(line.shot_depth.median()), distance[0])
    delay = peak - (np.sqrt(distance[0] ** 2 - hole**2) + hole / 2.2) / ground_roll_velocity
    if peak - delay > 1.5 * period and delay < -0.25 * period:  # too far from the source to tell, so what is usual
        delay = 0.0 if line.attrs.get("source") == "vibroseis" else 0.9 * period
    useful = (distance > 0) & (front > delay - 0.5 * period)
    aside = level[distance.size // 6 : distance.size // 3 + 1]
    is_level = sample_at(aside, time, np.array([[peak]])).mean() > np.median(aside)  # it comes no later nearby
    if may_be_muted and delay > 2.5 * period and (is_level or useful.sum() < 4):
        return _reflections_only(gathers, distance, level)
    if useful.sum() < 4 and delay > 2.5 * period:  # the strongest event is then a reflection, and not the wavelet
        delay, useful = 0.0, (distance > 0) & (front > 0)
    if useful.sum() < 4:
        raise InputError("The average record shows no arrivals after time zero. Check the traces and their delay.")
    curve = TimeCurve.of(distance[useful], front[useful] - delay + 0.6 * period)
    velocities = curve.velocities()
    depth = float(curve.thicknesses(velocities).sum())
    upper = np.array([max(1.6 * depth, distance[useful][0])])
    intercept = float(curve.smooth(curve.distance[-1:])[0] - curve.distance[-1] / velocities[-1])
    return Reconnaissance(
        period,
        float(delay),
        ground_roll_velocity,
        float(upper[0] / curve.smooth(upper)[0]),
        float(velocities[-1]),
        depth,
        intercept,
    )


def _reflections_only(gathers: list[Gather], distance: Array, level: Array) -> Reconnaissance:
    """The period above the noise, and a little more than the velocity of the strongest hyperbola."""
    time, trial = gathers[0].time, np.geomspace(300, FASTEST_ROCK / 1.15, 200)
    power = sum((np.abs(fft.rfft(gather.traces)) ** 2).sum(axis=0) for gather in gathers)
    above = (power - np.median(power)).clip(0) ** 2 + 1e-30
    period = float(above.sum() / (above @ fft.rfftfreq(time.size, gathers[0].interval)))
    peak = time[level[: distance.size // 4 + 1].sum(axis=0).argmax()]
    along = sample_at(level, time, np.hypot(peak, distance[:, None] / trial))
    velocity = 1.15 * float(trial[along.sum(axis=0).argmax()])
    return Reconnaissance(period, 0.0, velocity / 2, velocity / 2, velocity, 0.0, -np.inf)


def _energy_by_offset(gathers: list[Gather], spacing: float) -> tuple[Array, Array]:
    """The mean distance of each offset bin, and the mean logarithm of its balanced traces' envelopes."""
    count = int(max(gather.distance.max() for gather in gathers) / spacing) + 2
    samples = gathers[0].time.size
    fold, distance, level = np.zeros(count), np.zeros(count), np.zeros((count, samples))
    for gather in gathers:
        bins = (gather.distance / spacing + 0.45).astype(int)
        envelope = np.abs(signal.hilbert(gather.traces, fft.next_fast_len(2 * samples))[:, :samples])
        adding = sparse.csr_array((np.ones(bins.size), (bins, np.arange(bins.size))), (count, bins.size))
        fold += adding.sum(axis=1)
        distance += adding @ gather.distance
        level += adding @ np.log(envelope + 0.01)
    full = fold >= 0.15 * fold.max()
    return distance[full] / fold[full], level[full] / fold[full, None]


def _front(level: Array, distance: Array, time: Array, period: float) -> Array:
    """When the energy first rises steeply, at each offset. The start of the record is no arrival.

    A running median leaves a rising curve as it is, but removes an offset at which the ground roll rose more steeply.
    """
    rise = sample_at(level, time, time[None] + period / 3) - sample_at(level, time, time[None] - period / 3)
    rise = gaussian_filter1d(rise, period / 5 / (time[1] - time[0]))  # or noise on its flank would pass for the top
    rise[time < time[0] + np.minimum(distance[:, None] / FASTEST_ROCK - period / 4, period)] = 0
    steep = (rise >= 0.5 * rise.max(axis=1, keepdims=True)) & (rise >= np.roll(rise, -1, axis=1))
    return median_filter(time[np.argmax(steep, axis=1)], 5, mode="nearest")


def _strongest_line(distance: Array, level: Array, time: Array, period: float) -> tuple[float, float]:
    """The velocity of the strongest event near the source, the ground roll if there is any, and its time there."""
    energy = np.exp(2 * (level - level.max(axis=1, keepdims=True)))
    peak = (energy**8 @ time) / (energy**8).sum(axis=1)
    near = slice(0, max(int(np.argmax(np.r_[peak, np.inf] > peak[0] + 4 * period)), 4))
    intercepts = np.arange(-0.5, 2.5, 0.01) * period
    velocities = np.geomspace(40, 6000, 500)
    stack = [sample_at(energy[near], time, intercepts + distance[near, None] / v).sum(axis=0) for v in velocities]
    best = np.unravel_index(np.argmax(stack), np.shape(stack))
    return float(velocities[best[0]]), float(peak[0])
