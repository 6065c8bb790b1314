"""Evidence from the traces that, unlike the picks, takes no guidance from the geometry under test."""

import json
from collections.abc import Callable

import numpy as np
import xarray as xr

from workbench.data.arrays import Array
from workbench.processing.gather import Gather, sample_gathers
from workbench.processing.picking.detect import arrival_score
from workbench.processing.signals import dominant_period, sample_at


def period_of(line: xr.Dataset, picks: xr.Dataset) -> float:
    """The dominant period of the first arrivals; 0 if there are neither traces nor automatic picks to tell it."""
    if (period := json.loads(picks.attrs.get("parameters", "{}")).get("period")) or "amplitude" not in line:
        return period or 0.0
    gathers = sample_gathers(line, np.abs(line.offset.values), 6)
    return float(np.median([dominant_period(gather.traces, gather.interval) for gather in gathers]))


def lined_up(line: xr.Dataset, row: int, period: float) -> Callable[[Array], Array]:
    """A function from trial arrival times on (trial, channel) to the mean score of a shot's traces at each trial."""
    gather = Gather.of(line, row, line.offset.values)
    if gather.columns.size < 4:
        return lambda times: np.zeros(len(times))
    # The score is taken from where the record starts, even before time zero, and not where it is only padded.
    first = int(np.clip(np.argmax((gather.traces != gather.traces[:, :1]).any(axis=0)) - 1, 0, gather.time.size - 2))
    start = gather.time[first]
    unplaced = Gather(gather.columns, 0 * gather.distance, gather.time[first:] - start, gather.traces[:, first:])
    time, score = arrival_score(unplaced, period, line.attrs.get("source") == "vibroseis")
    score = np.pad(np.maximum(score, 0)[:, 1:-1], [(0, 0), (1, 1)])
    return lambda times: sample_at(score, time + start, times[:, gather.columns].T).mean(axis=0)
