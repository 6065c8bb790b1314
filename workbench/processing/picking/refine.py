"""From a rough arrival time to a precise one, on the stack of each trace with its aligned neighbours.

The very start of an arrival drowns in noise, so each trace is timed at a *mark* half way up its first lobe. The onset
lies before the mark by a rise time that the picker takes from the whole line.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter1d

from workbench.data.arrays import Array
from workbench.processing.gather import Gather
from workbench.processing.signals import balance, divide, sample_at, vertex

_FINE = 32  # samples in a period
_LAGS = np.arange(-3 * _FINE // 2, 3 * _FINE // 2) / _FINE  # the window around an arrival, in periods
_NEIGHBOURS = 1.5  # standard deviation of the weights of the stack, in traces


class Refined(NamedTuple):
    """For each trace: the time of the mark, the rise time up to it, the sign of the lobe, the ratio of the lobe to the
    noise before it, and the correlation with the neighbours."""

    mark: Array
    rise: Array
    sign: Array
    signal_to_noise: Array
    likeness: Array


def refine(gather: Gather, rough: Array, period: float, polarity: float = 0, *, peak: bool = False) -> Refined:
    """Time the first lobe near each rough time or, with `peak`, the top of the main lobe of a zero-phase wavelet.

    `polarity` is the sign that the lobe has on most of the line, or 0 if that is not known.
    """
    smooth, sharp = (
        gaussian_filter1d(gather.traces, w * period / gather.interval, mode="nearest") for w in (0.04, 0.015)
    )
    arrival, moveout = rough, np.diff(rough) / period
    match = _between(-0.5, 1.0 if peak else 0.4)
    for _ in range(3):
        windows = _windows(smooth, gather.time, arrival, period)
        shift, likeness = _align(windows, _neighbours(windows, moveout) + 0.1 * windows, match)
        arrival = arrival + 0.7 * shift * period
    windows = _windows(smooth, gather.time, arrival, period)
    stack = windows + _neighbours(windows, moveout)
    if peak:
        mark, sign = _main_lobe(stack, polarity)
    else:  # next to the source the first lobe may have the other sign
        signed, either = np.array(_first_lobe(stack, polarity)), np.array(_first_lobe(stack, 0))
        mark, sign = np.where(signed[0] < np.maximum(0.45, either[0]), signed, either)
    arrival = arrival + period * mark

    windows, top = _windows(sharp, gather.time, arrival, period), _between(0, 0.25)
    noise = divide(windows[:, _between(-1.5, -0.4)].std(axis=1), np.abs(windows[:, top]).max(axis=1))
    lobe = (windows + _neighbours(windows, moveout)) * sign[:, None]
    visible = np.clip(2 * noise, 0.03, 0.2) * lobe[:, top].max(
        axis=1
    )  # where the eye would see the trace leave the noise
    rise = -period * _rises_through(lobe, visible, np.full(len(lobe), np.argmax(top) + 1))
    return Refined(arrival, rise * (not peak), sign, 1 / (noise + 1e-3), likeness)


def _between(start: float, end: float) -> Array:
    return (start <= _LAGS) & (end > _LAGS)


def _windows(traces: Array, time: Array, arrival: Array, period: float) -> Array:
    """Each trace around its arrival, less its level before, and scaled to the arrival."""
    windows = sample_at(traces, time, arrival[:, None] + _LAGS * period)
    windows = windows - windows[:, _between(-1, -0.35)].mean(axis=1, keepdims=True)
    return divide(windows, np.sqrt(np.mean(windows[:, _between(-0.5, 0.4)] ** 2, axis=1, keepdims=True)))


def _neighbours(windows: Array, moveout: Array) -> Array:
    """The weighted sum of the traces around each one, without itself. Near the shot, where moveout is steep and the
    waveform changes fast, fewer count."""
    place = np.r_[0, np.cumsum(1 + 4 * np.abs(moveout))]
    total = np.zeros_like(windows)
    for apart in range(1, min(int(3 * _NEIGHBOURS), len(windows) - 1) + 1):
        weight = np.exp(-0.5 * ((place[apart:] - place[:-apart]) / _NEIGHBOURS) ** 2)[:, None]
        total[apart:] += weight * windows[:-apart]
        total[:-apart] += weight * windows[apart:]
    return total


def _align(windows: Array, pilot: Array, match: Array) -> tuple[Array, Array]:
    """The shift, of up to a quarter period, that best matches each window to its pilot, and the correlation there."""
    inside, reach = np.flatnonzero(match), _FINE // 4
    shifted = sliding_window_view(windows[:, inside[0] - reach : inside[-1] + reach + 1], inside.size, axis=1)
    products = np.einsum("tls,ts->tl", shifted, balance(pilot[:, inside])) / inside.size
    correlation = divide(products, np.sqrt(np.einsum("tls,tls->tl", shifted, shifted) / inside.size))
    best = np.argmax(correlation - 0.1 * np.linspace(-1, 1, 2 * reach + 1) ** 2, axis=1)
    return (vertex(correlation, best) - reach) / _FINE, correlation[np.arange(len(best)), best]


def _first_lobe(windows: Array, polarity: float) -> tuple[Array, Array]:
    """When the first lobe that stands clear of the noise is half way up (periods), and its sign."""
    size = polarity * windows if polarity else np.abs(windows)
    noise = np.sqrt(np.mean(windows[:, _between(-1.0, -0.3)] ** 2, axis=1, keepdims=True))
    largest = size[:, _between(-0.15, 0.6)].max(axis=1, keepdims=True)
    threshold = np.minimum(np.maximum(3 * noise, 0.05 * largest), 0.6 * largest)
    is_peak = (size >= np.roll(size, 1, axis=1)) & (size >= np.roll(size, -1, axis=1)) & (size >= threshold)
    peak = np.argmax(is_peak & (_LAGS >= -0.15) | (_LAGS >= 1), axis=1)
    height = windows[np.arange(len(windows)), peak]
    return _rises_through(windows * np.sign(height)[:, None], np.abs(height) / 2, peak), np.sign(height)


def _main_lobe(windows: Array, polarity: float) -> tuple[Array, Array]:
    """When the largest lobe peaks (periods), and its sign."""
    size = polarity * windows if polarity else np.abs(windows)
    peak = np.argmax(np.where(_between(-0.15, 1.4), size, -np.inf), axis=1)
    return _LAGS[0] + vertex(size, peak) / _FINE, np.sign(windows[np.arange(len(windows)), peak])


def _rises_through(lobe: Array, level: Array, end: Array) -> Array:
    """When each window last rises through its level before the sample `end`, in periods."""
    rows, samples = np.arange(len(lobe)), np.arange(_LAGS.size)
    i = np.where((samples < end[:, None]) & (lobe < level[:, None]), samples, 0).max(axis=1)
    return _LAGS[i] + np.clip(divide(level - lobe[rows, i], lobe[rows, i + 1] - lobe[rows, i]), 0, 1) / _FINE
