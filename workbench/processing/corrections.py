"""Corrections of a line's timing, positions and wiring.

A correction states what is right, and not the step to it: the time of a shot's first sample, its position, or the way
its channels run. It therefore does nothing to a line that has since been mended in its files or tables.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from workbench.data.arrays import Array
from workbench.data.geometry import at_traces, with_offsets
from workbench.data.variables import labelled
from workbench.io.amplitudes import LOCATORS, attach_traces, placed

KINDS = ("delay", "position", "order", "polarity")
# `kind` counts in KINDS. `value` is the first sample's time, the shot's x, or the direction of the channels along x.
COLUMNS = ("kind", "shot", "channel", "station", "last_station", "value")


def trace_starts(line: xr.Dataset) -> Array:
    """The time of each trace's first sample, on (shot, channel); 0 for a line that does not keep it."""
    return line.trace_start.values if "trace_start" in line else np.where(np.isfinite(line.offset.values), 0.0, np.nan)


def correction_for(line: xr.Dataset, finding: Mapping[str, float | str]) -> dict[str, float]:
    """The row that mends a finding of the geometry check on this line."""
    row = {name: np.nan if pd.isna(value := finding.get(name)) else float(value) for name in COLUMNS[1:]}  # type: ignore[arg-type]
    shot = line.shot.values == row["shot"]
    if finding["kind"] == "delay":
        row["value"] = np.nanmin(trace_starts(line)[shot]) - row["value"]
    elif finding["kind"] == "position":
        row["value"] += line.shot_x.values[shot][0]
    elif finding["kind"] == "order":
        row["value"] = -_direction(line, _cells(line, row))
    return row | {"kind": KINDS.index(str(finding["kind"]))}


def _cells(line: xr.Dataset, row: Mapping[str, float]) -> Array:
    """The traces that a correction concerns."""
    present = np.isfinite(line.offset.values)
    if np.isfinite(row["shot"]):
        return present & (line.shot.values == row["shot"])[:, None]
    if np.isfinite(row["channel"]):
        return present & (line.channel.values == row["channel"])
    ends = line.receiver_x.values[np.isin(line.receiver, [row["station"], row["last_station"]])]
    x = at_traces(line, "receiver_x")
    return (x >= ends.min(initial=np.inf)) & (x <= ends.max(initial=-np.inf))


def _direction(line: xr.Dataset, cells: Array) -> float:
    """1 if x mostly grows with the channel among these traces, and otherwise -1."""
    steps = np.diff(at_traces(line, "receiver_x")[cells])[np.diff(np.nonzero(cells)[0]) == 0]
    return 1.0 if np.sign(steps).sum() >= 0 else -1.0


def _moved(line: xr.Dataset, row: int, x: float) -> xr.Dataset:
    """The line with a shot slid along it. The shot keeps its place beside the receivers, and its height over them."""
    order, values = np.argsort(line.receiver_x.values), {}
    along, ends = line.receiver_x.values[order], np.array([line.shot_x.values[row], x])
    for name in ("x", "easting", "northing", "elevation"):
        profile = line[f"receiver_{name}"].values[order]
        trend = 0 if name == "elevation" else (profile[-1] - profile[0]) / np.ptp(along)
        old, new = np.interp(ends, along, profile) + trend * (ends - ends.clip(along[0], along[-1]))
        values[f"shot_{name}"] = line[f"shot_{name}"].copy()
        values[f"shot_{name}"].values[row] += new - old
    return line.assign(values)


def _turned(line: xr.Dataset, cells: Array, of_shot: bool) -> xr.Dataset:
    station = line.station.copy()
    if of_shot:
        station.values[cells] = station.values[cells][::-1]
    else:
        run = line.receiver_x.sel(receiver=np.unique(station.values[cells])).to_series().sort_values().index
        station.values[cells] = run[::-1][run.get_indexer(station.values[cells])]
    return line.assign(station=station)


def corrected(line: xr.Dataset, rows: pd.DataFrame) -> xr.Dataset:
    """The line with these corrections, oldest first. Its time axis stays, and samples move along it."""
    if rows.empty:
        return line
    before, start, sign = line, trace_starts(line).copy(), np.ones(line.offset.shape)
    # Polarity comes last: a station's traces are known only once the channels are in order.
    for row in rows.sort_values("kind", kind="stable").to_dict("records"):
        kind, cells = KINDS[int(row["kind"])], _cells(line, row)
        if not cells.any():
            continue
        if kind == "delay":
            start[cells] += row["value"] - start[cells].min()
        elif kind == "position":
            line = _moved(line, int(np.nonzero(cells)[0][0]), row["value"])
        elif kind == "order" and _direction(line, cells) != row["value"]:
            line = _turned(line, cells, np.isfinite(row["shot"]))
        elif kind == "polarity":
            sign[cells] *= -1
    if line is not before:
        line = with_offsets(line)
    line = line.assign(trace_start=(("shot", "channel"), start)).assign_attrs(corrections=len(rows))
    if "trace_scale" in line:
        line["trace_scale"] = line.trace_scale.copy(data=line.trace_scale.values * sign)
    if "amplitude" not in line:
        return labelled(line)
    if not line.amplitude.variable._in_memory and all(name in line for name in LOCATORS):
        return attach_traces(line)
    amplitude = line.amplitude.values * sign[..., None].astype(np.float32)
    shifts = np.nan_to_num(start - trace_starts(before)) / float(line.time[1] - line.time[0])
    for shot in np.flatnonzero(shifts.any(axis=1)):
        amplitude[shot] = placed(amplitude[shot], shifts[shot, np.abs(shifts[shot]).argmax()], line.sizes["time"])
    return labelled(line.assign(amplitude=line.amplitude.copy(data=amplitude)))
