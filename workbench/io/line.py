"""From trace files and geometry tables to a line."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from workbench.data.errors import InputError, announce
from workbench.data.geometry import build_geometry
from workbench.io.files import PathLike
from workbench.io.geometry_tables import apply_receivers, apply_shots, apply_topography
from workbench.io.traces import LOCATORS, Inputs, attach_traces, find_trace_files, list_traces, time_axis


class MissingGeometryError(InputError):
    """The traces can be read, but nothing says where they were recorded."""


def read_line(
    inputs: Inputs,
    *,
    shots: PathLike | None = None,
    receivers: PathLike | None = None,
    topography: PathLike | None = None,
    component: str = "vertical",
) -> xr.Dataset:
    """Read SEG-Y or SEG-2 records as a line. Samples stay on disk until they are used.

    `inputs` is a file, a folder, `sample:NAME`, or a list of these. The tables `shots`, `receivers` and `topography`
    override the headers. Anything suspect is issued as a warning and kept in `attrs["warnings"]`.
    """
    files, notes = find_trace_files(inputs)
    traces, more = list_traces(files, component)
    traces, renumbered = number_traces(traces, files)
    notes += more + renumbered
    name = files[0] if len(files) == 1 else files[0].parent
    in_headers = traces[["source_x", "source_y", "receiver_x", "receiver_y"]]
    if not in_headers.fillna(0).to_numpy().any():
        traces[["source_x", "receiver_x"]] = np.nan
    if shots is not None:
        traces, more = apply_shots(traces, files, shots)
        notes += more
    if receivers is not None:
        traces, more = apply_receivers(traces, receivers)
        notes += more
    _check_positions(traces, name)
    notes += _suspicions(traces, from_headers=receivers is None, has_topography=topography is not None)
    recorded = traces.assign(trace_start=traces.trace_start - traces.applied)
    line = build_geometry(recorded, LOCATORS).assign_coords(time=time_axis(traces, name))
    line.attrs = {
        "name": str(inputs) if str(inputs).startswith("sample:") else name.resolve().name,
        "component": component,
        "source": "vibroseis" if traces.vibroseis.mean() > 0.5 else "impulsive",
        "files": "\n".join(str(path.resolve()) for path in files),
        "tables": "\n".join(str(Path(path).resolve()) for path in (shots, receivers, topography) if path is not None),
        "warnings": "\n".join(notes),
    }
    if topography is not None:
        line = apply_topography(line, topography)
    return announce(attach_traces(line))


def number_traces(traces: pd.DataFrame, files: list[Path]) -> tuple[pd.DataFrame, list[str]]:
    """Give every record a shot number of its own, and every trace a channel, keeping the user's where they can
    serve."""
    notes = []
    keys = ["trace_file", "shot", "source_x", "source_y"]
    record = traces.groupby(keys, sort=False, dropna=False).ngroup()
    if (traces.channel.groupby(record).nunique() == 1).all() and record.duplicated().any():
        traces = traces.assign(channel=traces.groupby(record).cumcount() + 1)
        notes.append("The traces have no channel numbers, and are numbered in the order of the file.")
    repeat = traces.groupby([record, traces.channel]).cumcount()
    record = traces.groupby([record, repeat], sort=False).ngroup()
    first = traces.groupby(record)[["shot", "trace_file"]].first()
    numbers = first.shot.copy()
    if numbers.duplicated().any() or not numbers.any():
        in_names = pd.Series([int(("0", *re.findall(r"[0-9]{1,9}", files[i].stem))[-1]) for i in first.trace_file])
        if in_names.is_unique and in_names.any():
            numbers = in_names
            notes.append("The headers do not number the shots apart, so the numbers in the file names are used.")
        elif numbers.nunique() == 1:
            numbers = pd.Series(np.arange(numbers.size) + 1)
            notes += ["The headers do not number the shots apart; they are numbered in order."] * (numbers.size > 1)
        else:
            again = numbers.duplicated()
            numbers[again] = numbers.max() + 1 + np.arange(again.sum())
            pairs = ", ".join(f"{old} as {new}" for old, new in zip(first.shot[again][:5], numbers[again]))
            notes.append(f"{again.sum()} records repeat a shot number and are kept under a new one: {pairs}.")
    return traces.assign(shot=numbers.to_numpy()[record]), notes


def _check_positions(traces: pd.DataFrame, name: Path) -> None:
    lacking = []
    if traces.source_x.isna().any():
        lacking.append("shot")
    if traces.receiver_x.isna().any() or len(traces[["receiver_x", "receiver_y"]].drop_duplicates()) < 2:
        lacking.append("receiver")
    if lacking:
        raise MissingGeometryError(
            f"{name} lacks geometry: its headers give no usable {' or '.join(lacking)} positions. Supply them in "
            f"a table, with {' and '.join(f'--{kind}s' for kind in lacking)} (or the same arguments of read_line)."
        )
    spread = np.hypot(np.ptp(traces.receiver_x), np.ptp(traces.receiver_y))
    nearest = np.hypot(traces.receiver_x - traces.source_x, traces.receiver_y - traces.source_y).min()
    if nearest > max(20 * spread, 20_000):
        raise MissingGeometryError(
            f"{name}: the nearest shot is {nearest / 1e3:,.0f} km from its receivers, so they are not in the same "
            "coordinates. Supply both in tables, with --shots and --receivers."
        )
    if (traces.source_depth < 0).any():
        raise InputError(f"{name}: a shot depth is negative. Give depths, counted downward, in a shots table.")


def _suspicions(traces: pd.DataFrame, from_headers: bool, has_topography: bool) -> list[str]:
    notes = []
    if from_headers and np.ptp(traces.receiver_x - traces.channel) == 0 and not traces.receiver_y.any():
        notes.append(
            "Receiver positions go up by 1 a channel. If they are indices, not metres, supply geometry tables."
        )
    if not has_topography:
        has_shots, has_receivers = traces.source_elevation.any(), traces.receiver_elevation.any()
        if not has_shots and not has_receivers:
            notes.append("All elevations are zero. Unless the line is flat, supply its topography.")
        elif has_shots != has_receivers:
            kind = "receiver" if has_shots else "shot"
            notes.append(f"Every {kind} elevation is zero, unlike the other stations'. Supply the topography.")
    if traces.trace_start.max() > 0:
        notes.append(
            f"Recording starts {traces.trace_start.max() * 1e3:g} ms after the shot, by the headers. Some instruments "
            "mean before the shot: if so, give a negative first_sample_ms in a shots table."
        )
    if traces.samples.nunique() > 1:
        notes.append(f"Traces hold {traces.samples.min()} to {traces.samples.max()} samples; short ones end in zeros.")
    return notes
