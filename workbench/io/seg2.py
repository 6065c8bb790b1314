"""SEG-2, the format of engineering seismographs: one shot a file."""

import re
import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from workbench.data.arrays import Array
from workbench.data.errors import InputError
from workbench.io.files import read_bytes

_TYPES = {1: "i2", 2: "i4", 3: "i2", 4: "f4", 5: "f8"}
_BYTES_PER_SAMPLE = {1: 2, 2: 4, 3: 2.5, 4: 4, 5: 8}
_METRES = {"FEET": 0.3048, "FOOT": 0.3048, "FT": 0.3048, "INCHES": 0.0254, "CENTIMETERS": 0.01}


@dataclass(frozen=True)
class _Trace:
    keys: dict[str, str]
    start: int
    samples: int
    code: int


def recognise(path: Path, head: bytes) -> bool:
    """Whether a file that starts with these bytes is SEG-2."""
    return head[:2] in (b"\x55\x3a", b"\x3a\x55") and b"\0" in head[2:32]


def _strings(block: bytes, order: str, terminator: bytes) -> dict[str, str]:
    """The `KEY value` strings of a descriptor block; each starts with its own length."""
    keys, position = {}, 0
    while position + 2 <= len(block) and (length := struct.unpack_from(order + "H", block, position)[0]) > 2:
        text = block[position + 2 : position + length].split(b"\0")[0].removesuffix(terminator)
        if words := text.decode("latin-1").split(maxsplit=1):
            keys[words[0].upper()] = words[1].strip() if len(words) > 1 else ""
        position += length
    return keys


def _parse(path: Path) -> tuple[bytes, str, list[_Trace], int]:
    """The content, its byte order, its whole traces, and how many traces the file promised."""
    raw = read_bytes(path)
    if not recognise(path, raw) or len(raw) < 32:
        raise InputError(f"{path} does not start as a SEG-2 file does. Copy it from the instrument again.")
    order = "<" if raw[0] == 0x55 else ">"
    pointer_bytes, count, terminator_bytes = struct.unpack_from(order + "HHB", raw, 4)
    if not 0 < 4 * count <= min(pointer_bytes, len(raw) - 32):
        raise InputError(f"{path} claims {count} traces but has no pointers to them. Copy it again.")
    terminator = raw[9 : 9 + min(terminator_bytes, 2)]
    pointers = struct.unpack_from(f"{order}{count}I", raw, 32)
    file_keys = _strings(raw[32 + pointer_bytes : min(pointers)], order, terminator)
    traces = []
    for number, pointer in enumerate(pointers, 1):
        if pointer + 32 > len(raw):
            break
        identifier, size, _, samples, code = struct.unpack_from(order + "HHIIB", raw, pointer)
        if identifier != 0x4422 or code not in _TYPES or size < 32 or (code == 3 and samples % 4):
            raise InputError(f"{path}: the header of trace {number} is damaged. Copy the file again.")
        if pointer + size + samples * _BYTES_PER_SAMPLE[code] > len(raw):
            break
        keys = file_keys | _strings(raw[pointer + 32 : pointer + size], order, terminator)
        traces.append(_Trace(keys, pointer + size, samples, code))
    if not traces:
        raise InputError(f"{path} is cut off before the end of its first trace. Copy it again.")
    return raw, order, traces, count


def _numbers(path: Path, keys: dict[str, str], key: str, *defaults: float) -> list[float]:
    """The numbers of a key, filled up with the defaults."""
    text = keys.get(key, "")
    try:
        values = [float(word.replace(",", ".")) for word in re.split(r",?\s+", text) if word]
    except ValueError:
        values = [np.nan]
    if not np.isfinite(values).all():
        raise InputError(f"{path}: {key} is {text[:40]!r}, not a number. Export the file again.")
    return [*values, *defaults[len(values) :]][: len(defaults)]


def read_headers(path: Path) -> tuple[pd.DataFrame, list[str]]:
    """A row for each trace, in metres and seconds, and warnings. Locations are x, y and elevation."""
    _, _, traces, promised = _parse(path)
    rows = []
    for index, trace in enumerate(traces):
        keys = trace.keys
        unit = _METRES.get(keys.get("UNITS", "").upper(), 1.0)
        row = {
            "trace_index": index,
            "shot": int(_numbers(path, keys, "SHOT_SEQUENCE_NUMBER", 0)[0] % 2**31),
            "channel": int(_numbers(path, keys, "CHANNEL_NUMBER", index + 1)[0] % 2**31),
            "component": "",
            "vibroseis": False,
            "applied": 0.0,
            "live": keys.get("TRACE_TYPE", "").upper() != "DEAD",
            "source_depth": 0.0,
            "uphole_time": np.nan,
            "trace_start": _numbers(path, keys, "DELAY", 0)[0],
            "trace_scale": _numbers(path, keys, "DESCALING_FACTOR", 1)[0] or 1.0,
            "interval": _numbers(path, keys, "SAMPLE_INTERVAL", 0)[0],
            "samples": trace.samples,
        }
        if not _numbers(path, keys, "SAMPLE_INTERVAL", 0)[0] > 0:
            raise InputError(f"{path}: trace {index + 1} has no SAMPLE_INTERVAL. Export the file again.")
        for kind in ("source", "receiver"):
            location = _numbers(path, keys, f"{kind.upper()}_LOCATION", np.nan, 0, 0)
            row |= {f"{kind}_{axis}": value * unit for axis, value in zip(("x", "y", "elevation"), location)}
        rows.append(row)
    cut = f"{path.name} is cut off: {promised - len(traces)} of its {promised} traces are lost."
    return pd.DataFrame(rows), [cut] if len(traces) < promised else []


def read_samples(path: Path, indices: Array) -> list[Array]:
    """The stored samples of some traces."""
    raw, order, traces, _ = _parse(path)
    if indices.max() >= len(traces):
        raise InputError(f"{path} has fewer traces than when it was first read. Read the line again.")
    return [_decode(raw, order, traces[index]) for index in indices]


def _decode(raw: bytes, order: str, trace: _Trace) -> Array:
    if trace.code != 3:
        return np.frombuffer(raw, order + _TYPES[trace.code], trace.samples, trace.start)
    # Five words hold four samples: one word of 4-bit exponents, then one's-complement mantissas.
    words = np.frombuffer(raw, order + "i2", trace.samples // 4 * 5, trace.start).reshape(-1, 5).astype(np.int64)
    exponents = (words[:, :1] >> np.array([0, 4, 8, 12])) & 0xF
    return ((words[:, 1:] + (words[:, 1:] < 0)) << exponents).ravel()
