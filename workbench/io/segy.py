"""SEG-Y, and Seismic Unix's SU, which is SEG-Y without the file headers."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import segyio
import xarray as xr

from workbench.data.arrays import Array
from workbench.data.errors import InputError
from workbench.data.geometry import COMPONENTS, at_traces
from workbench.data.kinds import check_traces
from workbench.io.files import PathLike, as_path, inputs_of, protect_inputs, read_exactly, reading, replacing
from workbench.io.segy_fields import HeaderBytes, fields_of, from_ibm, read_fields, scaled, time_unit
from workbench.io.segy_layout import Layout, layout_of, sample_format, su_layout

_FOOT = 0.3048
_CODES = {11: "pressure", 12: "vertical", 13: "crossline", 14: "inline", 15: "vertical", 16: "transverse", 17: "radial"}
_COMPONENT_OF_CODE = np.array([COMPONENTS.categories.get_loc(_CODES.get(code, "")) for code in range(19)], np.int8)
_ACROSS = ("source_x", "source_y", "receiver_x", "receiver_y")
_UP = ("source_elevation", "source_depth", "receiver_elevation")


def recognise(path: Path, head: bytes) -> bool:
    """Whether a file that starts with these bytes is SEG-Y or SU."""
    with reading(path) as file:
        return sample_format(head) is not None or su_layout(file, head, file.seek(0, 2)) is not None


def read_headers(path: Path, header_bytes: HeaderBytes | None = None) -> tuple[pd.DataFrame, list[str]]:
    """A row for each seismic trace, in metres and seconds, and warnings."""
    layout, header_bytes = layout_of(path), header_bytes or {}
    field, index = read_fields(path, layout, fields_of(path, layout, header_bytes)), np.arange(layout.count)
    samples, notes = layout.lengths(index), _losses(layout)
    if (damaged := _damaged(layout, field, samples)).any():
        field = {name: np.where(damaged, 0, values) for name, values in field.items()}
        notes.append(f"{damaged.sum()} trace headers are damaged, from trace {damaged.argmax() + 1} on, and not used.")
    if field["applied_static"].any():
        notes.append("byte 103 says that statics were applied. They are taken off again as it is read.")
    code, seconds = field["trace_code"].astype(np.int64), time_unit(field["time_scalar"])
    with np.errstate(all="ignore"):  # a user's float field may hold anything; positions are checked later
        numbers = {name: field[name].astype(np.int64) for name in ("shot", "channel", "station", "source_point")}
        positions = _positions(layout, field, notes)
    columns = {
        "trace_index": index,
        "shot": numbers["shot" if numbers["shot"].any() or "shot" in header_bytes else "source_point"],
        "channel": numbers["channel"],
        **({"station": numbers["station"]} if numbers["station"].any() else {}),
        "component": pd.Categorical.from_codes(_COMPONENT_OF_CODE[code.clip(0, 18)], dtype=COMPONENTS),
        "vibroseis": (layout.binary(3249, "h") == 2) | (field["correlated"] == 2),
        "live": (code != 2) & (code != 3) & ~damaged,
        **positions,
        "uphole_time": np.where(field["uphole_time"] > 0, field["uphole_time"] * seconds, np.nan),
        "trace_start": field["delay"] * seconds,
        "applied": field["applied_static"] * seconds,
        "trace_scale": np.exp2(-np.where(np.abs(field["weighting"] * 1.0) < 100, field["weighting"], 0.0), dtype=float),
        "interval": _intervals(layout, field["interval"], notes),
        "samples": samples,
    }
    traces = pd.DataFrame(columns, copy=False)
    # Many recorders give auxiliary traces no code of their own, but a negative channel number.
    auxiliary = (code >= 4) & (code <= 10) | (code >= 18) & (code <= 22)
    auxiliary |= (numbers["channel"] < 0) & (code <= 0) & (numbers["channel"] > 0).any()
    if auxiliary.any():
        notes.append(f"{auxiliary.sum()} auxiliary traces are left out.")
        traces = traces[~auxiliary]
    return traces, [f"{path.name}: {note}" for note in notes]


def _losses(layout: Layout) -> list[str]:
    notes, promised = [], layout.since_revision_2(3513, "Q")
    if layout.spare:
        notes.append(
            f"the file is cut off or damaged after trace {layout.count}. Those traces are kept, and the "
            f"{layout.spare:,} bytes after them are lost."
        )
    if promised > layout.count:
        notes.append(f"the binary header announces {promised:,} traces, but the file holds {layout.count:,}.")
    if layout.edges is None and layout.binary(3221, "H") not in (0, layout.samples) and layout.samples < 2**16:
        notes.append(
            f"the binary header gives {layout.binary(3221, 'H')} samples, but the traces hold {layout.samples}."
        )
    return notes


def _damaged(layout: Layout, field: dict[str, Array], samples: Array) -> Array:
    """Headers that give both a false length and an interval of their own."""
    usual = np.isin(field["interval"], (0, layout.binary(3217, "H"), field["interval"][0]))
    return (field["samples"] != samples) & (field["samples"] != 0) & ~usual


def _intervals(layout: Layout, in_traces: Array, notes: list[str]) -> Array:
    """Each trace's interval in seconds; NaN if no header gives one."""
    if 0 < (exact := layout.since_revision_2(3273, "d")) < 1e9:
        return np.full(in_traces.size, exact / 1e6)
    in_file, own = layout.binary(3217, "H"), int(in_traces[np.argmax(in_traces > 0)])
    # Traces are believed, unless theirs would be negative to a signed reader and the binary header's would not.
    used = in_file if not own or 0 < in_file < 2**15 <= own else own
    if own and in_file not in (0, own):
        notes.append(f"the binary header gives an interval of {in_file} µs and the traces {own} µs; {used} µs is used.")
    return np.where((in_traces == 0) | (in_traces == own), used or np.nan, in_traces) / 1e6


def _positions(layout: Layout, field: dict[str, Array], notes: list[str]) -> dict[str, Array]:
    """Coordinates, elevations and depths in metres."""
    unit, positions = _FOOT if layout.binary(3255, "h") == 2 else 1.0, {}
    for name in (*_ACROSS, *_UP):
        values = scaled(field[name], field["coordinate_scalar" if name in _ACROSS else "elevation_scalar"])
        if (extended := field.get(f"extended_{name}")) is not None:
            values = np.where(extended != 0, extended, values)
        positions[name] = values if unit == 1 else values * unit
    some = slice(None, None, layout.count // 1000 + 1)
    source_x, source_y, receiver_x, receiver_y = (positions[name][some] for name in _ACROSS)
    distance, stated = np.hypot(receiver_x - source_x, receiver_y - source_y), np.abs(field["offset"][some] * unit)
    if (angles := (field["coordinate_units"] >= 2) & (field["coordinate_units"] <= 4)).any() and distance.any():
        notes.append("the header coordinates are angles (byte 89), not distances, and are not used.")
        positions |= {name: np.where(angles, np.nan, positions[name]) for name in _ACROSS}
    elif (both := (distance > 0) & (stated > 10)).any():
        # Some writers put the coordinate scalar on the offset too.
        readings = stated, scaled(stated, field["coordinate_scalar"][some])
        ratios = [float(np.median(distance[both] / offset[both])) for offset in readings]
        if not any(0.8 < ratio < 1.25 for ratio in ratios):
            notes.append(
                f"the coordinates give {ratios[0]:.3g} times the offsets of byte 37, and are used. Check their scalar "
                "(byte 71) and unit."
            )
    return positions


def read_samples(path: Path, indices: Array) -> Array | Sequence[Array]:
    """The stored samples of some traces. Traces that follow each other in the file come in one read."""
    layout = layout_of(path)
    starts, ends = layout.starts(indices), layout.starts(indices + 1)
    bounds = np.r_[0, np.cumsum(ends - starts)]
    raw, runs = np.empty(bounds[-1], np.uint8), np.flatnonzero(np.r_[True, starts[1:] != ends[:-1], True])
    with reading(path) as file:
        for first, last in pairwise(runs):
            read_exactly(path, file, starts[first], raw[bounds[first] : bounds[last]])
    if layout.edges is None:
        return _decoded(layout, raw.reshape(indices.size, -1))
    return [_decoded(layout, trace) for trace in np.split(raw, bounds[1:-1])]


def _decoded(layout: Layout, traces: Array) -> Array:
    samples = traces[..., layout.header_size :].view(layout.dtype)
    return from_ibm(samples) if layout.code == 1 else samples


def write_segy(line: xr.Dataset, path: PathLike, *, compact: bool = False) -> None:
    """Write a line's traces and geometry as a new SEG-Y file, with positions to the centimetre.

    Samples are IEEE floats. `compact` writes 16-bit integers instead, and keeps true amplitude in the trace
    weighting factor (bytes 169-170).
    """
    check_traces(line)
    protect_inputs([as_path(path)], inputs_of(line))
    time, present = line.time.values, np.isfinite(line.offset.values)
    interval, delay = (time[1] - time[0]) * 1e6, time[0] * 1e3
    parts = next((n for n in (1, 10, 100) if abs(delay * n - round(delay * n)) < 1e-6 and abs(delay * n) < 2**15), 0)
    if abs(interval - round(interval)) > 1e-3 or interval > 32767 or not parts:
        raise InputError("SEG-Y cannot state this interval, or this time of the first sample. Resample the line.")
    spec = segyio.spec()
    spec.format, spec.samples, spec.tracecount = 3 if compact else 5, time * 1e3, int(present.sum())
    lengths = {41: "receiver_elevation", 45: "shot_elevation", 49: "shot_depth", 73: "shot_easting"}
    lengths |= {77: "shot_northing", 81: "receiver_easting", 85: "receiver_northing"}
    code = next(code for code, name in _CODES.items() if name == line.attrs.get("component", "vertical"))
    fields = {byte: at_traces(line, name) * 100 for byte, name in lengths.items()}
    if max(np.nanmax(np.abs(values)) for values in fields.values()) >= 2**31:
        raise InputError("A coordinate is too large for a SEG-Y header in centimetres. Subtract a false origin.")
    fields |= {29: np.where(line.live, code, 2), 37: line.offset.values}
    fields[95] = np.nan_to_num(at_traces(line, "uphole_time")) * 1e3 * parts
    vibroseis = line.attrs.get("source") == "vibroseis"
    fixed = {69: -100, 71: -100, 89: 1, 109: round(delay * parts), 115: time.size, 117: round(interval)}
    fixed[215] = -parts if parts > 1 else 0
    with replacing(as_path(path)) as scratch, segyio.create(str(scratch), spec) as file:
        file.text[0] = segyio.tools.create_text_header({1: "WRITTEN BY STATICS-WORKBENCH. METRES."})
        file.bin.update(
            {3217: round(interval), 3255: 1, 3213: line.sizes["channel"], 3215: 0, 3249: 2 if vibroseis else 1}
        )
        index = 0
        for row, shot in enumerate(line.shot.values):
            gather = line.amplitude[row].values
            for column in np.flatnonzero(present[row]):
                trace, exponent = gather[column], 0
                if compact:
                    exponent = int(np.clip(np.floor(np.log2(32767 / (float(np.abs(trace).max()) or 1))), -99, 99))
                    trace = np.round(trace * 2.0**exponent)
                numbers = {1: index + 1, 9: int(shot), 13: int(line.channel[column]), 169: exponent}
                file.header[index] = fixed | numbers | {b: round(float(v[row, column])) for b, v in fields.items()}
                file.trace[index] = np.ascontiguousarray(trace, dtype=file.dtype)
                index += 1
