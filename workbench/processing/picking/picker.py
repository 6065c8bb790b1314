"""The automatic first-break picker."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import xarray as xr

from workbench.data.arrays import Array
from workbench.data.errors import InputError, announce, check_choice, check_positive
from workbench.data.geometry import geometry_of
from workbench.data.kinds import settings_or_default
from workbench.data.parallel import distributed
from workbench.data.picks import Origin, make_picks, path_length
from workbench.data.progress import Progress, reporting
from workbench.data.variables import fingerprint, stamped
from workbench.physics.time_curve import TimeCurve
from workbench.processing.gather import Gather, sample_gathers
from workbench.processing.picking.consistency import average_curve, predict, reciprocal_times
from workbench.processing.picking.detect import arrival_score, contrast, track
from workbench.processing.picking.refine import Refined, refine
from workbench.processing.signals import dominant_period, nearest_peak, sample_at

_BATCH = 4  # shots that a thread or worker takes at a time
_HOPELESS = 1.8  # the contrast across an arrival under which the trace is left unpicked


@dataclass(frozen=True)
class PickSettings:
    """How first breaks are picked. None means: from the data.

    `phase` is "onset" for impulsive sources, or "peak" for correlated vibroseis, whose wavelet is zero-phase; by
    default the file's headers decide. `period` (s) is the dominant period of the first arrivals. Picks under
    `min_confidence` are dropped.
    """

    phase: Literal["onset", "peak"] | None = None
    period: float | None = None
    min_confidence: float = 0.1

    def __post_init__(self) -> None:
        check_choice("phase", self.phase or "onset", ("onset", "peak"))
        check_positive(period=self.period)
        if not 0 <= self.min_confidence <= 1:
            raise InputError(f"min_confidence must lie between 0 and 1, not {self.min_confidence}.")


def pick_first_breaks(
    line: xr.Dataset, settings: PickSettings | None = None, *, progress: Progress | bool = False
) -> xr.Dataset:
    """Pick the first arrival of every usable trace, with a standard error (s) and a confidence from 0 to 1.

    A few shots give the period and the average moveout. Every shot is then tracked along that moveout. A reciprocal,
    surface-consistent fit to these picks guides a second pass, and the final picks are judged by their noise, their
    neighbours, that fit, and their reciprocals.
    """
    settings, geometry = settings_or_default(settings, PickSettings), geometry_of(line)
    peak = (settings.phase or ("peak" if line.attrs.get("source") == "vibroseis" else "onset")) == "peak"
    distance = path_length(geometry)
    period, curve = _reconnoitre(line, distance, settings.period, peak)

    with reporting(progress) as report:

        def each_shot(stage: int, pick: Callable[[int, Gather], Array]) -> tuple[Array, Refined]:
            """Run a pass over the line. `pick` gives a row of its own, then the rows of a `Refined`."""
            found = np.full((1 + len(Refined._fields), *distance.shape), np.nan)

            def work(rows: Array) -> list[tuple[int, Array, Array]]:
                gathers = ((row, Gather.of(line, row, distance)) for row in rows)
                return [(row, gather.columns, pick(row, gather)) for row, gather in gathers if gather.columns.size]

            batches = np.array_split(np.arange(len(distance)), -(-len(distance) // _BATCH))
            for done, results in enumerate(distributed(work, batches), 1):
                for row, columns, values in results:
                    found[:, row, columns] = values
                report("Picking first breaks", stage * len(batches) + done, 2 * len(batches))
            return found[0], Refined(*found[1:])

        def explore(row: int, gather: Gather) -> Array:
            rough = track(gather, period, peak, curve.smooth(gather.distance), pull=0.05)
            return np.array([rough, *refine(gather, rough, period, peak=peak)])

        rough, first = each_shot(0, explore)
        polarity, lead = float(np.sign(np.nansum(first.sign))), float(np.nanmedian(first.mark - rough))
        guide = predict(geometry, distance, first.mark - lead, _quality(first), period)

        def settle(row: int, gather: Gather) -> Array:
            expected = guide[row, gather.columns]
            rough = track(gather, period, peak, expected, pull=0.3)
            tracked, guided = (np.array(refine(gather, t, period, polarity, peak=peak)) for t in (rough, expected))
            astray = np.abs(tracked[0] - lead - expected) - np.abs(guided[0] - lead - expected) > 0.1 * period
            chosen = np.where(astray & (guided[3] > 0.5 * tracked[3]), guided, tracked)
            return np.array([contrast(gather, chosen[0] - peak * period / 2, period), *chosen])

        loudness, final = each_shot(1, settle)

    rise = float(np.nanmedian(final.rise))
    time = np.where(loudness > _HOPELESS, np.maximum(final.mark - rise, 0), np.nan)
    confidence, error = _judge(geometry, distance, time, final, period)
    time[confidence < settings.min_confidence] = np.nan
    picks = make_picks(geometry, time, error, confidence, Origin.AUTOMATIC)
    chosen = {"phase": "peak" if peak else "onset", "period": period, "min_confidence": settings.min_confidence}
    picks = stamped(picks, "automatic", chosen | {"polarity": polarity, "rise": rise}, fingerprint(geometry))
    if (share := np.isfinite(time).sum() / line.live.values.sum()) < 0.5:
        picks.attrs["warnings"] = f"Only {share:.0%} of the live traces show a first arrival. Look at the gathers."
    return announce(picks)


def _reconnoitre(line: xr.Dataset, distance: Array, stated_period: float | None, peak: bool) -> tuple[float, TimeCurve]:
    """The dominant period of the first arrivals and their average moveout, from a dozen shots."""
    gathers = sample_gathers(line, distance, 12)
    interval, duration = gathers[0].interval, float(np.ptp(gathers[0].time))
    period = stated_period or float(np.median([dominant_period(gather.traces, interval) for gather in gathers]))
    if stated_period and not 2 * interval <= stated_period <= duration:
        raise InputError(f"A period of {stated_period:g} s does not fit these records. Give it in seconds.")
    for _ in range(2):
        alone = [
            time[score.argmax(axis=1)] for time, score in (arrival_score(gather, period, peak) for gather in gathers)
        ]
        curve = average_curve(np.concatenate([gather.distance for gather in gathers]), np.concatenate(alone))
        if curve is None:
            raise InputError("No first arrivals show after time zero. Check the recording delay and the geometry.")
        if stated_period:
            break
        lags = np.arange(-0.5 * period, 2 * period, interval)
        windows = [
            sample_at(g.traces, g.time, track(g, period, peak, curve.smooth(g.distance))[:, None] + lags)
            for g in gathers
        ]
        period = dominant_period(np.concatenate(windows) * np.hanning(lags.size), interval)
    assert curve is not None
    return period, curve


def _quality(found: Refined) -> Array:
    """From 0 to 1: how clear an arrival is, and how like its neighbours."""
    return np.nan_to_num(
        found.signal_to_noise**2 / (found.signal_to_noise**2 + 4) * (0.5 + 0.5 * found.likeness.clip(0, 1))
    )


def _judge(geometry: xr.Dataset, distance: Array, time: Array, found: Refined, period: float) -> tuple[Array, Array]:
    """Confidence and standard error. A reciprocal that agrees excuses a pick; one that does not shares the blame."""
    from_fit = np.abs(time - predict(geometry, distance, time, _quality(found), period))
    from_reciprocal = np.abs(time - reciprocal_times(geometry, time))
    departure = np.where(np.isnan(from_reciprocal), from_fit, from_fit.clip(from_reciprocal / 2, from_reciprocal))
    tolerance = max(0.2 * period, 4 * np.nanmedian(departure)) if np.isfinite(departure).any() else period
    confidence = _quality(found) / (1 + (departure / tolerance) ** 2)
    near_field = 0.1 * np.exp(-time / period)  # within a period of the shot, slower waves overlap the first lobe
    error = np.sqrt(period**2 * (0.02**2 + (0.15 / found.signal_to_noise) ** 2 + near_field**2) + (departure / 2) ** 2)
    return confidence, error


def snap_pick(trace: Array, time: Array, near: float, period: float, feature: str = "onset") -> float:
    """The time of the onset, peak or trough of one trace that is nearest to `near`, within about half a period."""
    check_choice("feature", feature, ("onset", "peak", "trough"))
    if not np.isfinite(trace).all() or not np.ptp(trace):
        return near
    if feature == "onset":
        found = refine(
            Gather(np.zeros(1, int), np.zeros(1), time, trace[None].astype(np.float32)), np.array([near]), period
        )
        return float(found.mark[0] - found.rise[0])
    return nearest_peak(trace if feature == "peak" else -trace, time, near, 0.6 * period)
