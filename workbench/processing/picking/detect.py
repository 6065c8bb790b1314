"""Finding the first arrival to within a fraction of a period: where quiet turns into signal, trace after trace."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from workbench.data.arrays import Array
from workbench.data.picks import FASTEST_GROUND
from workbench.processing._signals import power_after_and_before
from workbench.processing._track import best_path
from workbench.processing.gather import Gather
from workbench.processing.signals import bandpass, sample_at

_SAMPLES = 16  # in a period
_AFTER, _BEFORE = 9, 48  # samples over which energy is compared


def arrival_score(gather: Gather, period: float, peak: bool) -> tuple[Array, Array]:
    """A time axis, and on it how much each sample looks like the first arrival: about 1 at best, and 0 in noise.

    The evidence is the energy just after a sample over the energy before it. It saturates, so that ground roll counts
    no more than a clear refraction, and a sample loses most of the best evidence that came before it. For the `peak` of
    a zero-phase wavelet, whatever is much weaker than the next few periods is a precursor, and counts as noise. That
    caps the evidence of the arrival itself, so the noise counts threefold, lest its own swells compete.
    """
    step = period / _SAMPLES
    time = np.arange(max(gather.time[0], -_BEFORE * step), gather.time[-1], step)
    traces = sample_at(bandpass(gather.traces, gather.interval, high=2.5 / period), gather.time, time[None])
    signal, noise = power_after_and_before(traces, _AFTER, _BEFORE)
    # Early in the record there is too little past to judge by. Its opening stands in, or, where the arrival is
    # already in that, a quiet stretch later on.
    opening = np.mean((traces[:, : 2 * _AFTER] - traces[:, :1]) ** 2, axis=1)
    quiet = np.minimum(opening, np.quantile(signal[:, ::4], 0.2, axis=1))[:, None]
    noise[:, :_BEFORE] += (1 - np.arange(time.size)[:_BEFORE].clip(1) / _BEFORE) * quiet
    noise += 1e-5
    if peak:
        noise = 3 * noise + 0.1 * maximum_filter1d(signal, _BEFORE, axis=1, origin=-_BEFORE // 2)
    ratio = np.log(np.maximum(signal / noise, 1), dtype=np.float32)
    evidence = np.tanh(ratio / 4) + 0.02 * ratio
    evidence[time < gather.distance[:, None] / FASTEST_GROUND - period / 4] = 0
    earlier = np.pad(np.maximum.accumulate(evidence, axis=1), [(0, 0), (_AFTER + 2, 0)])[:, : time.size]
    return time, evidence - 0.8 * earlier


def track(gather: Gather, period: float, peak: bool, guide: Array, pull: float = 0.0) -> Array:
    """Times that score well and keep to the moveout of the `guide`; `pull` also draws them towards its times."""
    time, score = arrival_score(gather, period, peak)
    score = score - pull * np.minimum(np.abs(time - guide[:, None]) / period, 2)
    moveout = np.diff(guide) / period
    stiffness = 1.2 / _SAMPLES / (1 + 2 * np.abs(moveout))
    return time[best_path(score, np.round(moveout * _SAMPLES).astype(np.int64), stiffness)]


def contrast(gather: Gather, arrival: Array, period: float) -> Array:
    """RMS amplitude in the four periods after each arrival over that of the noise: near 1 if the trace is hopeless.

    The noise is measured before the arrival. Where less than two periods were recorded there, that measure is trusted
    only in part, and the trace's quiet parts stand in.
    """
    lags = np.arange(4 * _SAMPLES) * period / _SAMPLES
    traces = bandpass(gather.traces, gather.interval, 0.3 / period, 2.5 / period)
    after = sample_at(traces, gather.time, arrival[:, None] + lags).std(axis=1)
    earlier = arrival[:, None] - period / 4 - 2 * lags
    before, unfiltered = (
        np.ma.masked_where(earlier < gather.time[0], sample_at(each, gather.time, earlier)).std(axis=1).filled(0)
        for each in (traces, gather.traces)  # so near the arrival, the low cut would leak it into the noise
    )
    blocks = np.array_split(traces, max(int(np.ptp(gather.time) / (3 * period)), 1), axis=1)
    quiet = np.quantile([block.std(axis=1) for block in blocks], 0.15, axis=0)
    recorded = (arrival - gather.time[0]) / period
    early = np.where(recorded > 0.6, np.minimum(quiet, 4 * unfiltered), quiet)
    return after / (np.where(recorded > 2, before, early) + 1e-6)
