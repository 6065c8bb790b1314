"""SEG-Y, and Seismic Unix's SU, which is SEG-Y without the file headers. Both go through segyio."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import segyio
import xarray as xr

from workbench.data.arrays import Array
from workbench.data.errors import InputError
from workbench.data.geometry import at_traces
from workbench.io.files import PathLike, protect_inputs, read_bytes, replacing

FOOT = 0.3048
_READABLE = {1, 2, 3, 5, 6, 8, 9, 10, 11, 12, 16}
_UNREADABLE = {4: "fixed point with gain", 7: "24-bit integers", 15: "unsigned 24-bit integers"}
_COMPONENTS = {12: "vertical", 13: "crossline", 14: "inline", 15: "vertical", 16: "transverse", 17: "radial"}


def _byte_order(head: bytes) -> tuple[Literal["big", "little"], int] | None:
    """The byte order in which the sample format code makes sense, and that code."""
    orders: tuple[Literal["big", "little"], ...] = ("big", "little")
    for order in orders:
        if (code := int.from_bytes(head[3224:3226], order)) in _READABLE | set(_UNREADABLE):
            return order, code
    return None


def _su_order(path: Path, head: bytes) -> Literal["big", "little"] | None:
    """The byte order in which the first header's sample count divides an SU file into whole traces."""
    orders: tuple[Literal["big", "little"], ...] = ("little", "big")
    fitting = [
        order
        for order in orders
        if (samples := int.from_bytes(head[114:116], order))
        and any(head[116:118])
        and b"\0\0" in head[:240]
        and path.stat().st_size % (240 + 4 * samples) == 0
    ]
    return min(fitting, key=lambda order: int.from_bytes(head[116:118], order), default=None)


def recognise(path: Path, head: bytes) -> bool:
    """Whether a file that starts with these bytes is SEG-Y or SU."""
    return _su_order(path, head) is not None or (
        len(head) >= 3600 and _byte_order(head) is not None and b"\0\0" in head[3200:3600]
    )


@contextmanager
def opened(path: Path, mode: str = "r") -> Iterator[segyio.SegyFile]:
    """A file open in segyio, in whichever byte order it has."""
    head = read_bytes(path, 3600)
    found, opener = _byte_order(head), segyio.open
    if (su := _su_order(path, head)) and (found is None or path.suffix.lower() == ".su"):
        found, opener = (su, 5), segyio.su.open
    if found is None:
        raise InputError(f"{path} is not SEG-Y: bytes 3225-3226 hold no sample format. Export it again.")
    order, code = found
    if code in _UNREADABLE:
        raise InputError(
            f"{path} holds {_UNREADABLE[code]} (format {code}), which cannot be read. Export it as floats."
        )
    try:
        with warnings.catch_warnings(action="ignore"):
            file = opener(str(path), mode, ignore_geometry=True, endian=order)
    except (RuntimeError, OSError, ValueError, IndexError) as error:
        raise InputError(
            f"{path} does not hold a whole number of equally long traces: it is cut off, empty or damaged "
            f"(segyio says: {error}). Copy or export it again."
        ) from None
    with file:
        if mode == "r":
            file.mmap()
        yield file


def _factor(scalar: Array) -> Array:
    """A positive scalar multiplies, a negative one divides, and zero means one."""
    return np.where(scalar == 0, 1.0, np.maximum(np.abs(scalar), 1.0) ** np.sign(scalar))


def time_unit(scalar: Array) -> Array:
    """The seconds in one unit of bytes 95-114. Revision 0 leaves byte 215 free, so only a power of ten is believed."""
    return 1e-3 * _factor(np.where(np.isin(np.abs(scalar), (10, 100, 1000, 10000)), scalar, 0))


def layout(path: Path) -> tuple[str, int, int, int, int] | None:
    """Byte order, sample format, samples a trace, the byte at which the traces start, and their number. None for SU."""
    with opened(path) as file:
        if isinstance(file, segyio.su.file.sufile):
            return None
        return file.endian, int(file.format), len(file.samples), 3600 + 3200 * file.ext_headers, file.tracecount


def read_headers(path: Path) -> tuple[pd.DataFrame, list[str]]:
    """A row for each seismic trace, in metres and seconds, and warnings."""
    notes = []
    with opened(path) as file:
        field = {
            byte: file.attributes(byte)[:].astype(np.int64)
            for byte in (9, 13, 17, 29, 41, 45, 49, 69, 71, 73, 77, 81, 85, 89, 95, 103, 109, 117, 125, 169, 215)
        }
        is_su = isinstance(file, segyio.su.file.sufile)
        binary = {byte: 0 if is_su else file.bin[byte] for byte in (3217, 3249, 3255)}
        samples = len(file.samples)
    unit, file_interval, correlated = FOOT if binary[3255] == 2 else 1.0, binary[3217] & 0xFFFF, binary[3249] == 2
    field[215] *= not is_su  # SU has other things from byte 181 on
    intervals = field[117] & 0xFFFF
    intervals = np.where(intervals == 0, file_interval, intervals)
    if not intervals.all():
        raise InputError(f"{path} gives no sample interval in bytes 3217-3218 or 117-118. Export it again with one.")
    if file_interval not in (0, intervals[0]):
        notes.append(
            f"{path.name}: the binary header gives an interval of {file_interval} µs and the traces "
            f"{intervals[0]} µs; the traces' is used."
        )
    if field[103].any():
        notes.append(f"{path.name}: byte 103 says that statics were applied. They are taken off again as it is read.")
    across, up = _factor(field[71]) * unit, _factor(field[69]) * unit
    across = np.where(np.isin(field[89], (2, 3, 4)), np.nan, across)
    if np.isnan(across).any():
        notes.append(f"{path.name}: the header coordinates are angles (byte 89), not distances, and are not used.")
    seconds = time_unit(field[215])
    weighting = np.where(np.abs(field[169]) < 100, field[169], 0)
    traces = pd.DataFrame(
        {
            "trace_index": np.arange(field[9].size),
            "shot": field[9] if field[9].any() else field[17],
            "channel": field[13],
            "component": pd.Series(field[29]).map(_COMPONENTS).fillna(""),
            "vibroseis": correlated | (field[125] == 2),
            "live": ~np.isin(field[29], (2, 3)),
            "source_x": field[73] * across,
            "source_y": field[77] * across,
            "source_elevation": field[45] * up,
            "source_depth": field[49] * up,
            "uphole_time": np.where(field[95] > 0, field[95] * seconds, np.nan),
            "receiver_x": field[81] * across,
            "receiver_y": field[85] * across,
            "receiver_elevation": field[41] * up,
            "trace_start": field[109] * seconds,
            "applied": field[103] * seconds,
            "trace_scale": 2.0**-weighting,
            "interval": intervals / 1e6,
            "samples": samples,
        }
    )
    auxiliary = (field[29] >= 4) & (field[29] <= 10) | (field[29] >= 18) & (field[29] <= 22)
    if auxiliary.any():
        notes.append(f"{path.name}: {auxiliary.sum()} auxiliary traces are left out.")
    return traces[~auxiliary], notes


def read_samples(path: Path, indices: Array) -> list[Array]:
    """The stored samples of some traces."""
    with opened(path) as file:
        if indices.max() >= file.tracecount:
            raise InputError(f"{path} has fewer traces than when it was first read. Read the line again.")
        return [file.trace.raw[int(index)] for index in indices]


def write_segy(line: xr.Dataset, path: PathLike, *, compact: bool = False) -> None:
    """Write a line's traces and geometry as a new SEG-Y file, with positions to the centimetre.

    Samples are IEEE floats. `compact` writes 16-bit integers instead, and keeps true amplitude in the trace
    weighting factor (bytes 169-170).
    """
    protect_inputs([Path(path)], line.attrs.get("files", "").splitlines())
    time, present = line.time.values, np.isfinite(line.offset.values)
    interval, delay = (time[1] - time[0]) * 1e6, time[0] * 1e3
    if abs(interval - round(interval)) > 1e-3 or interval > 32767 or abs(delay - round(delay)) > 1e-6:
        raise InputError("SEG-Y needs an interval in whole µs and a first sample in whole ms. Resample the line.")
    spec = segyio.spec()
    spec.format, spec.samples, spec.tracecount = 3 if compact else 5, time * 1e3, int(present.sum())
    lengths = {41: "receiver_elevation", 45: "shot_elevation", 49: "shot_depth", 73: "shot_easting"}
    lengths |= {77: "shot_northing", 81: "receiver_easting", 85: "receiver_northing"}
    code = next(code for code, name in _COMPONENTS.items() if name == line.attrs.get("component", "vertical"))
    fields = {byte: at_traces(line, name) * 100 for byte, name in lengths.items()}
    fields |= {29: np.where(line.live, code, 2), 37: line.offset.values}
    fields[95] = np.nan_to_num(at_traces(line, "uphole_time")) * 1e3
    vibroseis = line.attrs.get("source") == "vibroseis"
    fixed = {69: -100, 71: -100, 89: 1, 109: round(delay), 115: time.size, 117: round(interval)}
    with replacing(Path(path)) as scratch, segyio.create(str(scratch), spec) as file:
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
