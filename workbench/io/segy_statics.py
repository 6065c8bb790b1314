"""A copy of a line's SEG-Y with statics in its headers, or applied to its samples."""

import shutil
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import xarray as xr

from workbench.data.arrays import Array
from workbench.data.errors import InputError, WorkbenchWarning
from workbench.io import segy
from workbench.io.files import replacing
from workbench.io.traces import reader_for

_OTHER_TIMES = (95, 97, 105, 107, 109, 111, 113)  # the fields beside the statics that byte 215 scales


def _copy(line: xr.Dataset, scratch: Path) -> Array:
    """Copy the line's files into one, and return each trace's index there. Other formats become new SEG-Y."""
    files, present = [Path(name) for name in line.attrs.get("files", "").splitlines()], np.isfinite(line.offset.values)
    layouts = [segy.layout(path) if reader_for(path) is segy else None for path in files]
    if (
        files
        and not line.amplitude.variable._in_memory
        and None not in layouts
        and len({each[:3] for each in layouts if each}) == 1
    ):
        with open(scratch, "wb") as copy:
            for number, (path, layout) in enumerate(zip(files, layouts)):
                with open(path, "rb") as original:
                    original.seek(layout[3] if number and layout else 0)
                    shutil.copyfileobj(original, copy)
        firsts = np.cumsum([0, *(layout[4] for layout in layouts if layout)])
        return np.where(present, firsts[line.trace_file.values] + line.trace_index.values, -1)
    segy.write_segy(line, scratch)
    return np.where(present, np.cumsum(present).reshape(present.shape) - 1, -1)


def write_with_statics(
    line: xr.Dataset,
    shot_static: Array,
    receiver_static: Array,
    path: Path,
    shift: Callable[[Array, Array], Array] | None,
) -> None:
    """Write the statics (s, on shot and channel) to bytes 99 and 101 and, given `shift`, move the samples too.

    Byte 103 then holds the total that has been applied. A trace that has one already is moved only by the difference.
    """
    with replacing(path) as scratch:
        indices, interval = _copy(line, scratch), float(line.time[1] - line.time[0])
        with segy.opened(scratch, "r+") as file:
            units = segy.time_unit(file.attributes(215)[:].astype(np.int64))
            applied, unit = file.attributes(103)[:] * units, units
            # Tenths of a millisecond, unless that would change the meaning of the other times or overflow.
            largest = np.nanmax(np.abs([shot_static, receiver_static, shot_static + receiver_static]))
            rescale = largest < 3.2 and not any(file.attributes(byte)[:].any() for byte in _OTHER_TIMES)
            if rescale and (shift is not None or not applied.any()):
                unit = np.full(units.size, 1e-4)
            elif units.max() > 1e-4:
                message = "Byte 215 also scales other times in this file, so the headers hold the statics in whole ms."
                warnings.warn(message, WorkbenchWarning, stacklevel=3)
            if largest / unit.min() > 32767:
                raise InputError(
                    f"A static of {largest * 1e3:.0f} ms does not fit a SEG-Y header. Choose a nearer datum."
                )
            for row, index in enumerate(indices):
                columns = np.flatnonzero(index >= 0)
                index, parts = index[columns], (shot_static[row, columns], receiver_static[row, columns])
                for k, trace in enumerate(index.tolist()):
                    fields = {99: parts[0][k], 101: parts[1][k]} | ({103: parts[0][k] + parts[1][k]} if shift else {})
                    scalar = {215: -10} if unit[trace] != units[trace] else {}
                    file.header[trace].update(
                        {byte: round(time / unit[trace]) for byte, time in fields.items()} | scalar
                    )
                if shift is not None and index.size:
                    moved = shift(
                        np.array([file.trace.raw[trace] for trace in index.tolist()]),
                        (sum(parts) - applied[index]) / interval,
                    )
                    if np.issubdtype(file.dtype, np.integer):
                        moved = np.round(moved).clip(np.iinfo(file.dtype).min, np.iinfo(file.dtype).max)
                    for trace, samples in zip(index.tolist(), moved):
                        file.trace[trace] = samples.astype(file.dtype)
