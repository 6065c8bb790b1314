"""A copy of a line's SEG-Y with statics in its headers, or applied to its samples."""

import shutil
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import segyio
import xarray as xr

from workbench.data.arrays import Array
from workbench.data.errors import InputError, WorkbenchWarning
from workbench.io import segy
from workbench.io.files import replacing
from workbench.io.segy_fields import has_time_scalars, time_unit
from workbench.io.segy_layout import Layout, layout_of
from workbench.io.traces import reader_for

_OTHER_TIMES = (95, 97, 105, 107, 109, 111, 113)  # the fields beside the statics that byte 215 scales


def _is_plain(layout: Layout) -> bool:
    """Whether segyio can update the whole traces of a file."""
    return (
        layout.edges is None
        and layout.header_size == 240
        and layout.samples == layout.binary(3221, "H")
        and layout.first == 3600 + 3200 * layout.binary(3505, "h")
    )


def _copy(line: xr.Dataset, scratch: Path) -> Array:
    """Copy the whole traces of the line's files into one, and return each trace's index there.

    Other formats and layouts, and traces that are not as in the files, become new SEG-Y.
    """
    files, present = [Path(name) for name in line.attrs.get("files", "").splitlines()], np.isfinite(line.offset.values)
    layouts = [layout_of(path) for path in files if reader_for(path) is segy]
    is_as_read = not line.amplitude.variable._in_memory and "repeat" not in line.dims
    kinds = {(layout.order, layout.code, layout.samples) for layout in layouts}
    if not (is_as_read and len(layouts) == len(files) and len(kinds) == 1 and all(map(_is_plain, layouts))):
        segy.write_segy(line, scratch)
        return np.where(present, np.cumsum(present).reshape(present.shape) - 1, -1)
    for cell in np.unique(line.trace_file.values, return_index=True)[1]:
        line.amplitude.variable[np.unravel_index(cell, present.shape)].load()  # this refuses a file that has changed
    with open(scratch, "wb") as copy:
        for number, (path, layout) in enumerate(zip(files, layouts)):
            with open(path, "rb") as original:
                original.seek(layout.first if number else 0)
                end = copy.tell() + layout.first - original.tell() + layout.count * layout.stride
                shutil.copyfileobj(original, copy)
            copy.truncate(copy.seek(end))
    if line.attrs.get("corrections"):
        message = "The copy keeps the recorded headers and polarity, without your geometry corrections. "
        warnings.warn(message + "write_segy(project.line, path) writes a file that has them.", WorkbenchWarning, 4)
    firsts = np.cumsum([0, *(layout.count for layout in layouts)])
    return np.where(present, firsts[line.trace_file.values] + line.trace_index.values, -1)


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
        endian = "big" if layout_of(scratch).order == ">" else "little"
        with segyio.open(str(scratch), "r+", ignore_geometry=True, endian=endian) as file:
            units = time_unit(scalars := file.attributes(215)[:].astype(np.int64))
            applied, unit = file.attributes(103)[:] * units, units
            # Tenths of a millisecond, unless that would change the meaning of the other times or overflow.
            largest = np.nanmax(np.abs([shot_static, receiver_static, shot_static + receiver_static]))
            rescale = largest < 3.2 and not any(file.attributes(byte)[:].any() for byte in _OTHER_TIMES)
            if rescale and (shift is not None or not applied.any()):
                unit = np.full(units.size, 1e-4)
                for trace in np.flatnonzero(scalars).tolist() * (not has_time_scalars(scalars)):
                    file.header[trace][215] = 0  # junk in any trace would discredit the scalar of all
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
