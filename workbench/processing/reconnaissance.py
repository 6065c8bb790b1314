"""What the line's average record shows: the wavelet, the ground roll, and the scale of the near surface.

Traces are stacked by offset as energy. No trace is picked; these few numbers only set defaults.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import fft, signal

from workbench.data.arrays import Array, typical_spacing
from workbench.data.errors import InputError
from workbench.data.picks import path_length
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


def reconnoitre(line: xr.Dataset) -> Reconnaissance:
    """Look at up to forty shots."""
    gathers = sample_gathers(line, path_length(line), 40)
    time, interval = gathers[0].time, gathers[0].interval
    period = float(np.median([dominant_period(gather.traces, interval) for gather in gathers]))
    distance, level = _energy_by_offset(gathers, typical_spacing(line.receiver_x.values))
    if distance.size < 6:
        raise InputError("Imaging needs shots recorded over a range of offsets, and this line has fewer than six.")
    front = _front(level, time, period)
    lags = np.arange(-0.25 * period, 2.5 * period, interval)
    early = [sample_at(g.traces, time, np.interp(g.distance, distance, front)[:, None] + lags) for g in gathers]
    period = dominant_period(np.concatenate(early) * signal.windows.tukey(lags.size), interval)
    ground_roll_velocity, peak = _strongest_line(distance, level, time, period)
    # Next to the source every wave is still the wavelet itself. What came up from a buried shot came as a P wave.
    hole = min(float(line.shot_depth.median()), distance[0])
    delay = peak - (np.sqrt(distance[0] ** 2 - hole**2) + hole / 2.2) / ground_roll_velocity
    useful = (distance > 0) & (front > delay - 0.5 * period)
    if useful.sum() < 4:
        raise InputError("The average record shows no arrivals after time zero. Check the traces and their delay.")
    curve = TimeCurve.of(distance[useful], front[useful] - delay + 0.6 * period)
    velocities = curve.velocities()
    depth = float(curve.thicknesses(velocities).sum())
    near = np.array([max(1.6 * depth, distance[useful][0])])
    intercept = float(curve.smooth(curve.distance[-1:])[0] - curve.distance[-1] / velocities[-1])
    return Reconnaissance(
        period,
        float(delay),
        ground_roll_velocity,
        float(near[0] / curve.smooth(near)[0]),
        float(velocities[-1]),
        depth,
        intercept,
    )


def _energy_by_offset(gathers: list[Gather], spacing: float) -> tuple[Array, Array]:
    """The mean distance of each offset bin, and the mean logarithm of its balanced traces' envelopes."""
    count = int(max(gather.distance.max() for gather in gathers) / spacing) + 2
    samples = gathers[0].time.size
    fold, distance, level = np.zeros(count), np.zeros(count), np.zeros((count, samples))
    for gather in gathers:
        bins = (gather.distance / spacing + 0.45).astype(int)
        envelope = np.abs(signal.hilbert(gather.traces, fft.next_fast_len(2 * samples))[:, :samples])
        for total, values in ((fold, 1), (distance, gather.distance), (level, np.log(envelope + 0.01))):
            np.add.at(total, bins, values)
    full = fold >= 0.15 * fold.max()
    return distance[full] / fold[full], level[full] / fold[full, None]


def _front(level: Array, time: Array, period: float) -> Array:
    """When the energy first rises steeply, at each offset."""
    rise = sample_at(level, time, time[None] + period / 3) - sample_at(level, time, time[None] - period / 3)
    steep = (rise >= 0.5 * rise.max(axis=1, keepdims=True)) & (rise >= np.roll(rise, -1, axis=1))
    return time[np.argmax(steep, axis=1)]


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
