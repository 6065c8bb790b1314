"""Sorting a list of traces into shot records: numbering them, stacking repeats, and taking one line from several."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from workbench.data.arrays import Array
from workbench.data.errors import InputError, some_of
from workbench.data.geometry import channel_step, groups
from workbench.io.amplitudes import LOCATORS, REPEAT_LOCATORS


def number_traces(traces: pd.DataFrame, files: list[Path]) -> tuple[pd.DataFrame, list[str]]:
    """Give every record a shot number of its own, and every trace a channel, keeping the user's where they can
    serve."""
    notes = []
    record, first = groups(traces.trace_file, traces.shot, traces.source_x, traces.source_y)
    channel = traces.channel.to_numpy()
    if first.size < record.size and (channel == channel[first][record]).all():
        channel = _count_within(record) + 1
        notes.append("The traces have no channel numbers, and are numbered in the order of the file.")
    elif not _rises(record, channel) and (cells := groups(record, channel))[1].size < record.size:
        record, first = groups(record, _count_within(cells[0]))
    numbers = traces.shot.iloc[first].reset_index(drop=True)
    if numbers.duplicated().any() or not numbers.any():
        stems = (files[number].stem for number in traces.trace_file.iloc[first])
        in_names = pd.Series([int(("0", *re.findall(r"[0-9]{1,9}", stem))[-1]) for stem in stems])
        if in_names.is_unique and in_names.any():
            numbers = in_names
            notes.append("The headers do not number the shots apart, so the numbers in the file names are used.")
        elif numbers.nunique() == 1:
            numbers = pd.Series(np.arange(numbers.size) + 1)
            notes += ["The headers do not number the shots apart; they are numbered in order."] * (numbers.size > 1)
        else:
            old = numbers[again := numbers.duplicated()]
            numbers[again] = numbers.max() + 1 + np.arange(again.sum())
            pairs = some_of(f"{a} as {b}" for a, b in zip(old, numbers[again]))
            notes.append(f"{again.sum()} records repeat a shot number and are kept under a new one: {pairs}.")
    return traces.assign(shot=numbers.to_numpy()[record], channel=channel), notes


def _rises(record: Array, channel: Array) -> bool:
    """Whether traces are in the usual order, in which none can repeat another."""
    step = np.diff(record)
    return bool(((step > 0) | (step == 0) & (np.diff(channel) > 0)).all())


def _count_within(group: Array) -> Array:
    return pd.Series(group).groupby(group).cumcount().to_numpy()


def with_compact_channels(traces: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Channel numbers that run on through a long line would leave (shot, channel) nearly empty: count them anew."""
    limit = max(4 * len(traces), 2_000_000)
    shots, channel = traces.shot.nunique(), traces.channel
    if shots * (channel.max() - channel.min() + 1) <= limit or shots * channel.nunique() <= limit:
        return traces, []
    note = "Channel numbers run on from shot to shot, so each shot's are counted from 1."
    return traces.assign(channel=channel.groupby(traces.shot).rank().astype(np.int64)), [note]


def without_unplaced(traces: pd.DataFrame) -> pd.DataFrame:
    """Leave out the dead traces that were given no position, which would become a station at the origin."""
    if traces.live.all():
        return traces
    alive, unplaced = traces[traces.live], False
    for x, y in (("source_x", "source_y"), ("receiver_x", "receiver_y")):
        reach = np.hypot(alive[x], alive[y]).min() > 0.1 * np.hypot(np.ptp(alive.receiver_x), np.ptp(alive.receiver_y))
        unplaced |= traces[x].isna() | (traces[x] == 0) & (traces[y] == 0) & reach
    unplaced |= (traces[["source_x", "source_y", "receiver_x", "receiver_y"]] == 0).all(axis=1)
    return traces[traces.live | ~unplaced].reset_index(drop=True)


def one_receiver_line(traces: pd.DataFrame, name: Path, wanted: object) -> tuple[pd.DataFrame, list[str]]:
    """Refuse receivers that cover an area, unless one of their lines is wanted. Lines count from 1 across the
    survey."""
    point, first = groups(traces.receiver_x, traces.receiver_y)
    points, steps = traces[["receiver_x", "receiver_y"]].to_numpy(float)[first], channel_step(traces)
    count, across = 1, np.zeros(len(points))
    if len(steps) >= 3 and np.ptp(points, axis=0).all():
        lengths = np.hypot(*steps.T)
        spacing, usual = np.median(lengths), steps[lengths <= 1.5 * np.median(lengths)]
        # On a line, however crooked, neighbours in x are neighbours on the ground. In an area, they lie far aside.
        axes = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2]
        along, aside = np.diff((points @ axes.T)[np.argsort(points @ axes[0])], axis=0).T
        if np.mean(np.abs(aside) > np.maximum(0.9 * spacing, 2 * along)) > 0.3 and len(points) >= 8:
            normal = np.linalg.svd(usual, full_matrices=False)[2][1]
            normal *= np.sign(normal[np.abs(normal).argmax()])
            across = points @ normal
            edges = np.sort(across)[1:][np.diff(np.sort(across)) > 0.5 * spacing]
            count, number = edges.size + 1, np.searchsorted(edges, across, "right") + 1
            if count == 1 or np.bincount(number).max() < 4:
                raise InputError(
                    f"{name}: the receivers cover an area, as in a 3D survey, or their coordinates are wrong. The "
                    "workbench is for 2D lines: give the line's geometry with --sps, or with --shots and --receivers."
                )
    if wanted is None and count > 1:
        raise InputError(
            f"{name} is a 3D survey, with {count} receiver lines. The workbench is for 2D lines: take one with "
            f"--receiver-line 1 to {count} (receiver_line= in read_line)."
        )
    if wanted is not None and str(wanted) not in map(str, range(1, count + 1)):
        raise InputError(f"{name} has no receiver line {wanted}. Choose from 1 to {count}.")
    if count == 1:
        return traces, []
    centres = np.bincount(number, across)[1:] / np.bincount(number)[1:]
    own, shot_across = int(str(wanted)), traces.source_x * normal[0] + traces.source_y * normal[1]
    apart = np.abs(shot_across - centres[own - 1])
    kept = number[point] == own
    aside = kept & (apart > 0.55 * np.abs(np.delete(centres, own - 1) - centres[own - 1]).min())
    if not (kept & ~aside).any():
        return traces[kept], []
    note = f"{traces.shot[aside].nunique()} shots lie nearer to another receiver line and are left out."
    return traces[kept & ~aside], [note] * bool(aside.any())


def with_stacked_repeats(line: xr.Dataset) -> tuple[xr.Dataset, list[str]]:
    """Make one shot, under the lowest number, of the records that share their source position and spread."""
    place = np.c_[line.shot_easting, line.shot_northing, line.shot_depth].round(2) + 0.0
    group, first = groups(np.array([a.tobytes() + b.tobytes() for a, b in zip(place, line.station.values)], object))
    if first.size == group.size:
        return line, ["No two records share their source position and spread, so none are stacked."]
    turn = _count_within(group)
    live = np.zeros((first.size, line.sizes["channel"], turn.max() + 1), bool)
    live[group, :, turn] = line.live.values
    order = np.argsort(~live, axis=2, kind="stable")  # live traces first: the first gives the stack its time and scale
    is_used = np.take_along_axis(live, order, 2) | (np.arange(live.shape[2]) == 0)
    stacked, members = line.isel(shot=first), {}
    for name, absent in LOCATORS.items():
        values = np.full(live.shape, absent, line[name].dtype)
        values[group, :, turn] = line[name].values
        members[name] = np.where(is_used, np.take_along_axis(values, order, 2), absent)
        stacked[name] = stacked[name].copy(data=members[name][..., 0])
    members["trace_start"] = members["trace_start"] - members["trace_start"][..., :1]
    members["trace_scale"] = members["trace_scale"] / members["trace_scale"][..., :1]
    for name, repeat in zip(LOCATORS, REPEAT_LOCATORS):
        attributes = line[name].attrs | {"long_name": f"{line[name].long_name}, for each trace stacked on to it"}
        stacked[repeat] = ("shot", "channel", "repeat"), members[name][..., 1:], attributes
    return stacked.assign(live=stacked.live.copy(data=live.any(axis=2))), []
