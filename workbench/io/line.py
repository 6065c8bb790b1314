"""From trace files, SPS files and geometry tables to a line."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from workbench.data.errors import InputError, MissingGeometryError, announce, some_of
from workbench.data.geometry import build_geometry, channel_step
from workbench.io.amplitudes import LOCATORS, attach_traces
from workbench.io.files import PathLike, as_path
from workbench.io.geometry_tables import apply_receivers, apply_shots, apply_topography
from workbench.io.limits import LARGEST_COORDINATE, LARGEST_ELEVATION
from workbench.io.records import (
    number_traces,
    one_receiver_line,
    with_compact_channels,
    with_stacked_repeats,
    without_unplaced,
)
from workbench.io.segy_fields import HeaderBytes
from workbench.io.sps import is_sps, read_survey
from workbench.io.sps_geometry import apply_sps, relations_of, traces_of
from workbench.io.traces import Inputs, find_trace_files, list_traces, listed, reader_for, time_axis


def read_line(
    inputs: Inputs,
    *,
    sps: Inputs | None = None,
    shots: PathLike | None = None,
    receivers: PathLike | None = None,
    topography: PathLike | None = None,
    component: str = "vertical",
    receiver_line: str | float | None = None,
    header_bytes: HeaderBytes | None = None,
    stack_repeats: bool = False,
) -> xr.Dataset:
    """Read SEG-Y, SU or SEG-2 records as a line. Samples stay on disk until they are used.

    `inputs` is a file, a folder, `sample:NAME`, or a list of these; SPS files alone give a line without traces. The
    `sps` files override the headers, and the tables `shots`, `receivers` and `topography` override both.
    `receiver_line` takes one line from a 3D survey. `header_bytes` says where SEG-Y fields stand, as in
    `{"shot": 17, "source_x": "181:f4"}`. `stack_repeats` averages the records that share a source position and spread.
    Anything suspect is issued as a warning and kept in `attrs["warnings"]`.
    """
    records, surveys = sorted_inputs(inputs, sps)
    survey = read_survey(surveys) if surveys else None
    relations = None if survey is None else relations_of(survey, receiver_line)
    files: list[Path] = []
    notes: list[str] = []

    def noting(step: tuple[pd.DataFrame, list[str]]) -> pd.DataFrame:
        notes.extend(step[1])
        return step[0]

    if records or survey is None:
        files, notes = find_trace_files(records)
        traces = noting(list_traces(files, component, header_bytes))
        if not any(traces[f"{kind}_{axis}"].any() for kind in ("source", "receiver") for axis in "xy"):
            traces[["source_x", "receiver_x"]] = np.nan
        elif survey is None and (shots is None or receivers is None):
            traces = without_unplaced(traces)
    else:
        traces = traces_of(survey, relations).assign(trace_file=0, trace_start=0.0)
    named = files or surveys
    name = named[0] if len(named) == 1 or not files else named[0].parent
    if survey is not None:
        # SPS goes by the recorder's own numbers. Files that hold none are numbered first.
        is_numbered = traces.shot.any() and traces.channel.any()
        traces = noting(apply_sps(traces if is_numbered else noting(number_traces(traces, named)), survey, relations))
    traces = noting(number_traces(traces, named))
    if shots is not None:
        traces = noting(apply_shots(traces, named, shots))
    if receivers is not None:
        traces = noting(apply_receivers(traces, receivers))
    _check_positions(traces, name)
    if survey is None:
        traces = noting(one_receiver_line(traces, name, receiver_line))
    traces = noting(with_compact_channels(traces))
    if files:
        recorded = traces.assign(trace_start=traces.trace_start - traces.applied)
        line = build_geometry(recorded, LOCATORS).assign_coords(time=_time(traces, files))
    else:
        line = build_geometry(traces)
    notes += _suspicions(traces, line, from_headers=receivers is None and not surveys, flat=topography is None)
    if stack_repeats and files:
        line = noting(with_stacked_repeats(line))
    sps_files = [] if survey is None else survey.files
    line.attrs = {
        "name": str(inputs) if str(inputs).startswith("sample:") else name.resolve().name,
        "component": component,
        "source": "vibroseis" if traces.vibroseis.mean() > 0.5 else "impulsive",
        "files": _paths(*files),
        "tables": _paths(*sps_files, shots, receivers, topography),
        **({"sps": _paths(*sps_files)} if sps_files else {}),
        "warnings": "\n".join(notes),
    }
    if topography is not None:
        line = apply_topography(line, topography)
    return announce(attach_traces(line) if files else line)


def sorted_inputs(inputs: Inputs, sps: Inputs | None = None) -> tuple[list[PathLike], list[Path]]:
    """The inputs that stand for traces, and the SPS files and folders, whichever way those were named."""
    records, surveys = [], [as_path(item) for item in listed(sps)]
    for item in listed(inputs):
        path = as_path(item)
        inside = [p for p in path.iterdir() if p.is_file() and p.stat().st_size] if path.is_dir() else [path]
        if not (path.is_dir() and any(map(reader_for, inside))) and any(map(is_sps, inside)):
            surveys.append(path)
        else:
            records.append(item)
    return records, surveys


def _paths(*paths: PathLike | None) -> str:
    return "\n".join(str(as_path(path).resolve()) for path in paths if path is not None)


def _time(traces: pd.DataFrame, files: list[Path]) -> np.ndarray:
    if (time := time_axis(traces, files)).size < 2:
        raise InputError(f"{files[0]}: the traces hold fewer than two samples. Export them again.")
    return time


def _check_positions(traces: pd.DataFrame, name: Path) -> None:
    source_x, source_y, receiver_x, receiver_y = (
        traces[f"{kind}_{axis}"].to_numpy() for kind in ("source", "receiver") for axis in "xy"
    )
    lacking = ["shot"] * bool(np.isnan(source_x).any())
    if np.isnan(receiver_x).any() or ((receiver_x == receiver_x[0]) & (receiver_y == receiver_y[0])).all():
        lacking.append("receiver")
    if lacking:
        raise MissingGeometryError(
            f"{name} lacks geometry: its headers give no usable {' or '.join(lacking)} positions. Supply them in "
            f"a table, with {' and '.join(f'--{kind}s' for kind in lacking)}, or with --sps (or the same arguments of "
            "read_line). If they stand in other bytes, say where with --byte."
        )
    for column in (
        "source_x",
        "source_y",
        "receiver_x",
        "receiver_y",
        "source_elevation",
        "source_depth",
        "receiver_elevation",
    ):
        limit = LARGEST_COORDINATE if column[-2] == "_" else LARGEST_ELEVATION
        if not (largest := np.abs(traces[column].to_numpy()).max()) <= limit:
            raise MissingGeometryError(
                f"{name}: a {column.replace('_', ' ')} of {largest:g} m is not on Earth. Check the scalars and byte "
                "positions, or supply the geometry with --sps, or with --shots and --receivers."
            )
    spread, steps = np.hypot(np.ptp(receiver_x), np.ptp(receiver_y)), channel_step(traces)
    if steps.size and np.median(np.hypot(*steps.T)) < 0.005 and max(abs(receiver_x[0]), abs(receiver_y[0])) <= 360:
        raise MissingGeometryError(
            f"{name}: receivers lie {np.median(np.hypot(*steps.T)):.1g} apart, so their positions are degrees or "
            "wrongly scaled, and not metres. Supply projected ones with --sps, or --shots and --receivers."
        )
    nearest = np.sqrt(((receiver_x - source_x) ** 2 + (receiver_y - source_y) ** 2).min())
    if nearest > max(20 * spread, 20_000):
        raise MissingGeometryError(
            f"{name}: the nearest shot is {nearest / 1e3:,.0f} km from its receivers, so they are not in the same "
            "coordinates. Supply both in tables, with --shots and --receivers."
        )
    if (traces.source_depth < 0).any():
        raise InputError(f"{name}: a shot depth is negative. Give depths, counted downward, in a shots table.")


def _suspicions(traces: pd.DataFrame, line: xr.Dataset, from_headers: bool, flat: bool) -> list[str]:
    notes = []
    if from_headers and np.ptp(traces.receiver_x - traces.channel) == 0 and not traces.receiver_y.any():
        notes.append(
            "Receiver positions go up by 1 a channel. If they are indices, not metres, supply geometry tables."
        )
    has_shots, has_receivers = traces.source_elevation.any(), traces.receiver_elevation.any()
    if flat and not has_shots and not has_receivers:
        notes.append("All elevations are zero. Unless the line is flat, supply its topography.")
    elif flat and has_shots != has_receivers:
        kind = "receiver" if has_shots else "shot"
        notes.append(f"Every {kind} elevation is zero, unlike the other stations'. Supply the topography.")
    if traces.trace_start.max() > 0:
        notes.append(
            f"Recording starts {traces.trace_start.max() * 1e3:g} ms after the shot, by the headers. Some instruments "
            "mean before the shot: if so, give a negative first_sample_ms in a shots table."
        )
    if "samples" in traces and traces.samples.min() < traces.samples.max():
        notes.append(f"Traces hold {traces.samples.min()} to {traces.samples.max()} samples; short ones end in zeros.")
    cell = line.indexes["shot"].get_indexer(traces.shot), line.indexes["channel"].get_indexer(traces.channel)
    station = line.indexes["receiver"].get_indexer(line.station.values[cell])
    stated = [
        ("shot", "elevation", "source_elevation", cell[0]),
        ("receiver", "elevation", "receiver_elevation", station),
    ]
    stated = stated * flat + [
        ("receiver", "easting", "receiver_x", station),
        ("receiver", "northing", "receiver_y", station),
    ]
    for kind, name, column, row in stated:
        if (other := np.abs(line[f"{kind}_{name}"].values[row] - traces[column].to_numpy()) > 1).any():
            numbers = some_of(line[kind].values[np.unique(row[other])])
            notes.append(f"Traces disagree by over 1 m on the {name} of {kind} {numbers}; the first trace's is used.")
    return notes
