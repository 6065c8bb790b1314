"""SEG-2, the format of engineering seismographs: one shot a file."""

import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pandas as pd

from workbench.data.arrays import Array
from workbench.data.errors import InputError
from workbench.data.geometry import COMPONENTS
from workbench.io.files import read_exactly, reading, until_changed
from workbench.io.limits import MOST_SAMPLES

_TYPES = {1: "i2", 2: "i4", 3: "i2", 4: "f4", 5: "f8"}
_METRES = {"FEET": 0.3048, "FOOT": 0.3048, "FT": 0.3048, "INCHES": 0.0254, "CENTIMETERS": 0.01, "CENTIMETRES": 0.01}
_AUXILIARY = ("UPHOLE", "TEST", "AUX", "TIME", "SWEEP", "PILOT")
_DIRECTIONS = {"VERTICAL": "vertical", "INLINE": "inline", "CROSSLINE": "crossline", "RADIAL": "radial"}
_DIRECTIONS |= {"TRANSVERSE": "transverse"}
_AXES = {"Z": "vertical", "X": "inline", "Y": "crossline"}


@dataclass(frozen=True)
class _Layout:
    """The byte order, how many traces the file promises, and a row for each whole one: the bytes at which its
    descriptor and its samples start and at which they end, its sample count, its format and its number."""

    order: str
    promised: int
    traces: Array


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


@until_changed
def _layout_of(path: Path) -> _Layout:
    with reading(path) as file:
        head = file.read(32)
        if not recognise(path, head) or len(head) < 32:
            raise InputError(f"{path} does not start as a SEG-2 file does. Copy it from the instrument again.")
        order = "<" if head[0] == 0x55 else ">"
        pointer_bytes, count = struct.unpack_from(order + "HH", head, 4)
        pointers, size, traces = file.read(4 * count), file.seek(0, 2), []
        if not 0 < 4 * count <= min(pointer_bytes, len(pointers)):
            raise InputError(f"{path} claims {count} traces but has no pointers to them. Copy it again.")
        for number, pointer in enumerate(struct.unpack(f"{order}{count}I", pointers), 1):
            if pointer + 32 > size:
                continue
            file.seek(pointer)
            identifier, length, _, samples, code = struct.unpack(order + "HHIIB", file.read(13))
            if identifier != 0x4422 or code not in _TYPES or length < 32:
                raise InputError(f"{path}: the header of trace {number} is damaged. Copy the file again.")
            if samples > MOST_SAMPLES:
                raise InputError(
                    f"{path}: trace {number} claims {samples:,} samples; the limit is {MOST_SAMPLES:,}. Copy it again."
                )
            end = pointer + length + (10 * -(-samples // 4) if code == 3 else samples * int(_TYPES[code][1]))
            if end <= size:
                traces.append((pointer, pointer + length, end, samples, code, number))
    if not traces:
        raise InputError(f"{path} is cut off before the end of its first trace. Copy it again.")
    in_order = np.array(sorted(traces))
    if (overlaps := in_order[1:, 0] < in_order[:-1, 2]).any():
        raise InputError(f"{path}: trace {in_order[overlaps.argmax(), 5]} runs into the next. Copy the file again.")
    return _Layout(order, count, np.array(traces))


def _keys(file: BinaryIO, layout: _Layout) -> list[dict[str, str]]:
    """The strings of each trace, over those of the file."""
    head = file.read(32)
    terminator, start = head[9 : 9 + min(head[8], 2)], 32 + struct.unpack_from(layout.order + "H", head, 4)[0]

    def between(first: int, last: int) -> dict[str, str]:
        file.seek(first)
        return _strings(file.read(np.clip(last - first, 0, 1 << 20)), layout.order, terminator)

    of_file = between(start, layout.traces[:, 0].min())
    return [of_file | between(pointer + 32, first) for pointer, first in layout.traces[:, :2].tolist()]


def _component(keys: dict[str, str]) -> str:
    receiver = re.sub(r"[^A-Z]", "", keys.get("RECEIVER", "").upper())
    named = (component for word, component in _DIRECTIONS.items() if word in receiver)
    return next(named, _AXES.get(keys.get("REGISTRATION_DIRECTION", "").upper(), ""))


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


def read_headers(path: Path, header_bytes: object = None) -> tuple[pd.DataFrame, list[str]]:
    """A row for each trace, in metres and seconds, and warnings. Locations are x, y and elevation.

    `header_bytes` concern SEG-Y alone.
    """
    layout, rows = _layout_of(path), []
    with reading(path) as file:
        strings = _keys(file, layout)
    for index, keys in enumerate(strings):
        samples, _, number = layout.traces[index, 3:].tolist()
        unit = _METRES.get(keys.get("UNITS", "").upper(), 1.0)
        row = {
            "trace_index": index,
            "shot": int(_numbers(path, keys, "SHOT_SEQUENCE_NUMBER", 0)[0] % 2**31),
            "channel": int(_numbers(path, keys, "CHANNEL_NUMBER", number)[0] % 2**31),
            "component": _component(keys),
            "vibroseis": False,
            "applied": 0.0,
            "live": keys.get("TRACE_TYPE", "").upper() != "DEAD" and samples > 0,
            "source_depth": 0.0,
            "uphole_time": np.nan,
            "trace_start": _numbers(path, keys, "DELAY", 0)[0],
            "trace_scale": _numbers(path, keys, "DESCALING_FACTOR", 1)[0] or 1.0,
            "interval": _numbers(path, keys, "SAMPLE_INTERVAL", 0)[0],
            "samples": samples,
        }
        if not _numbers(path, keys, "SAMPLE_INTERVAL", 0)[0] > 0:
            raise InputError(f"{path}: trace {number} has no SAMPLE_INTERVAL. Export the file again.")
        for kind in ("source", "receiver"):
            location = _numbers(path, keys, f"{kind.upper()}_LOCATION", np.nan, 0, 0)
            row |= {f"{kind}_{axis}": value * unit for axis, value in zip(("x", "y", "elevation"), location)}
        rows.append(row)
    auxiliary = np.array([keys.get("TRACE_TYPE", "").upper().startswith(_AUXILIARY) for keys in strings])
    lost = layout.promised - len(rows)
    notes = [f"{path.name}: the file is cut off, and {lost} of its {layout.promised} traces are lost."] * bool(lost)
    notes += [f"{path.name}: {auxiliary.sum()} auxiliary traces are left out."] * bool(auxiliary.any())
    return pd.DataFrame(rows).astype({"component": COMPONENTS})[~auxiliary], notes


def read_samples(path: Path, indices: Array) -> Sequence[Array]:
    """The stored samples of some traces."""
    layout, traces = _layout_of(path), []
    with reading(path) as file:
        for _, start, end, samples, code, _ in layout.traces[indices].tolist():
            read_exactly(path, file, start, raw := np.empty(end - start, np.uint8))
            stored = raw.view(layout.order + _TYPES[code])
            traces.append(_from_20_bits(stored)[:samples] if code == 3 else stored)
    return traces


def _from_20_bits(words: Array) -> Array:
    """Five words hold four samples: one word of 4-bit exponents, then one's-complement mantissas."""
    words = words.reshape(-1, 5).astype(np.int64)
    exponents = (words[:, :1] >> np.array([0, 4, 8, 12])) & 0xF
    return ((words[:, 1:] + (words[:, 1:] < 0)) << exponents).ravel()
