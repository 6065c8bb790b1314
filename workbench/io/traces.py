"""Trace files of any format: finding them, listing their traces, and reading samples on demand."""

import re
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType

import numpy as np
import pandas as pd
import xarray as xr
from scipy import ndimage
from xarray.backends import BackendArray
from xarray.core import indexing

from workbench.data.arrays import Array
from workbench.data.bundled import bundled
from workbench.data.errors import InputError
from workbench.data.variables import labelled
from workbench.io import seg2, segy
from workbench.io.files import PathLike, read_bytes

Inputs = PathLike | Sequence[PathLike]

# What a line keeps of each trace in order to find its samples, and the value where there is no trace.
LOCATORS: dict[str, float] = {"trace_file": -1, "trace_index": -1, "trace_start": np.nan, "trace_scale": np.nan}


def reader_for(path: Path) -> ModuleType | None:
    """The module that reads a trace file, judged by content; None for any other file."""
    head = read_bytes(path, 3600)
    return next((module for module in (seg2, segy) if module.recognise(path, head)), None)


def is_text(path: Path) -> bool:
    """Whether a path is a file of text, such as picks, and not traces."""
    if not path.is_file() or reader_for(path) is not None or path.suffix.lower() in (".sgy", ".segy", ".seg2", ".sg2"):
        return False
    head = read_bytes(path, 3600)
    wide = any(all(head[a:40:2]) and not any(head[b:40:2]) for a, b in ((0, 1), (1, 0)))  # UTF-16 without its mark
    return b"\0" not in head or head[:2] in (b"\xff\xfe", b"\xfe\xff") or wide


def _reader(path: Path) -> ModuleType:
    if (module := reader_for(path)) is None:
        raise InputError(
            f"{path} is not SEG-Y, SU or SEG-2, or its header is cut off. Export the records in one of these; "
            "a pick file is read with read_picks, or given as the only input."
        )
    return module


def sample_folder(name: str) -> Path:
    """The folder of a sample line."""
    names = sorted(path.parent.name for path in bundled("data_samples").glob("*/vertical.sgy"))
    if name not in names:
        raise InputError(f"There is no sample:{name}. Choose from {', '.join(f'sample:{n}' for n in names)}.")
    return bundled("data_samples") / name


def find_trace_files(inputs: Inputs) -> tuple[list[Path], list[str]]:
    """The files that paths, folders and `sample:NAME` stand for, each once, and warnings."""
    files, notes = [], []
    for item in [inputs] if isinstance(inputs, str) or not isinstance(inputs, Sequence) else inputs:
        path = Path(item).expanduser()
        if str(item).startswith("sample:"):
            files += sorted(sample_folder(str(item).removeprefix("sample:")).glob("*.sgy"))
        elif path.is_dir():
            inside = sorted((p for p in path.iterdir() if p.is_file() and p.name[0] != "."), key=_natural_order)
            records = [p for p in inside if p.stat().st_size and reader_for(p)]
            if not records:
                raise InputError(f"{path} holds no SEG-Y, SU or SEG-2 files. Name the folder that the records are in.")
            suffixes = {p.suffix.lower() for p in records}
            notes += [
                f"{p.name} is not SEG-Y, SU or SEG-2 and is left out."
                for p in inside
                if p.suffix.lower() in suffixes and p not in records
            ]
            files += records
        else:
            files.append(path)
    if not files:
        raise InputError("No input was given. Name trace files, a folder of them, or sample:NAME.")
    return list({path.resolve(): path for path in files}.values()), notes


def _natural_order(path: Path) -> list[str | int]:
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"([0-9]+)", path.name.lower()))]


def list_traces(files: list[Path], component: str = "vertical") -> tuple[pd.DataFrame, list[str]]:
    """One table of the headers of all traces of one component, and warnings."""
    headers = [_reader(path).read_headers(path) for path in files]
    traces = pd.concat([table.assign(trace_file=i) for i, (table, _) in enumerate(headers)], ignore_index=True)
    wanted = traces.component.isin([component, ""] if component == "vertical" else [component])
    if not (wanted & traces.live).any():
        found = ", ".join(sorted({name or "vertical" for name in traces.component[traces.live]}))
        advice = f"Choose a component from: {found}." if found else "Check the trace identification codes."
        raise InputError(f"{files[0]} has no live {component} traces. {advice}")
    # A dead trace has lost its component code, so it belongs with the live ones of its file.
    traces = traces[(wanted | ~traces.live) & traces.trace_file.isin(traces.trace_file[wanted & traces.live])]
    if traces.interval.nunique() > 1:
        first, other = (row for _, row in traces.drop_duplicates("interval").head(2).iterrows())
        raise InputError(
            f"{files[other.trace_file]} is sampled at {other.interval * 1e3:g} ms, but {files[first.trace_file]} at "
            f"{first.interval * 1e3:g} ms. Read them as separate lines, or resample one."
        )
    return traces.reset_index(drop=True), [note for _, notes in headers for note in notes]


def time_axis(traces: pd.DataFrame, name: Path) -> Array:
    """One time axis that covers every trace, whatever its delay and the statics that were applied to it."""
    interval, start = traces.interval.iloc[0], traces.trace_start.min()
    start -= interval * np.ceil(max(traces.applied.max(), 0) / interval)
    count = ((traces.trace_start - traces.applied - start) / interval + traces.samples).max()
    if not 2 <= count <= 10 * traces.samples.max():
        raise InputError(
            f"{name}: the traces are empty, or their delays lie many record lengths apart. "
            "Give the right ones as first_sample_ms in a shots table."
        )
    return np.round(start + interval * np.arange(round(count)), 12)


class _LazyTraces(BackendArray):
    """Amplitudes on (shot, channel, time), read from the files when they are asked for."""

    def __init__(self, line: xr.Dataset) -> None:
        self.files = [Path(name) for name in line.attrs["files"].splitlines()]
        self.file, self.index, self.start, self.scale = (line[name].values for name in LOCATORS)
        self.time = line.time.values
        self.shape = (*self.file.shape, self.time.size)
        self.dtype = np.dtype(np.float32)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Array:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple) -> Array:
        chosen = [np.arange(size)[part] for size, part in zip(self.shape, key)]
        where = np.ix_(np.atleast_1d(chosen[0]), np.atleast_1d(chosen[1]))
        file, index, start, scale = (v[where].ravel() for v in (self.file, self.index, self.start, self.scale))
        shifts = (start - self.time[0]) / (self.time[1] - self.time[0])
        block = np.zeros((file.size, self.time.size), np.float32)
        for number in np.unique(file[file >= 0]):
            rows, path = np.flatnonzero(file == number), self.files[number]
            for row, samples in zip(rows, _reader(path).read_samples(path, index[rows])):
                _place(block[row], samples * scale[row], shifts[row])
        return block[:, key[2]].reshape([size for part in chosen for size in part.shape])


def _place(trace: Array, samples: Array, shift: float) -> None:
    """Put samples into a trace, `shift` samples after its start."""
    whole = round(shift)
    if abs(shift - whole) > 1e-3:
        samples = ndimage.shift(samples, shift - whole, order=5, mode="nearest")
    samples, whole = samples[max(-whole, 0) :], max(whole, 0)
    count = max(min(samples.size, trace.size - whole), 0)
    trace[whole : whole + count] = samples[:count]


def attach_traces(line: xr.Dataset) -> xr.Dataset:
    """Give a line that has its locators, time axis and file list a lazily read `amplitude`."""
    lazy = indexing.LazilyIndexedArray(_LazyTraces(line))
    return labelled(line.assign(amplitude=xr.Variable(("shot", "channel", "time"), lazy)))
