"""How a project keeps its line: the geometry in full, and the traces by reference to their files where it can."""

import hashlib
import json
import os
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from workbench.data.errors import InputError, ProjectError, WorkbenchWarning
from workbench.data.geometry import geometry_of
from workbench.data.variables import fingerprint
from workbench.io.amplitudes import LOCATORS, REPEAT_LOCATORS, attach_traces
from workbench.io.files import reading
from workbench.io.traces import sample_folder
from workbench.project.store import Store

_KEPT_ATTRIBUTES = ("name", "component", "source", "files", "tables", "sps", "warnings")


def adopt(store: Store, line: xr.Dataset) -> None:
    """Save a project's line. It may replace an earlier one, unless edits were made on other traces."""
    previous = store.get("line")
    packed = pack(line, store.folder, previous)
    with store.locked():
        if previous is not None and previous.attrs["whole"] != packed.attrs["whole"]:
            if not _has_same_traces(previous, packed):
                if store.names("edits"):
                    raise ProjectError(
                        f"{store.folder} holds edits that were made on other traces ({previous.attrs.get('name')}), or "
                        "on other numbers for them. Nothing was changed. Use another folder for this line."
                    )
                store.remove("picks")
                store.remove("curves")
            message = f"The line differs from the one saved in {store.folder.name}; earlier results are now stale."
            warnings.warn(message, WorkbenchWarning, stacklevel=3)
        if previous is None or previous.attrs != packed.attrs:
            store.put("line", packed)


def _has_same_traces(old: xr.Dataset, new: xr.Dataset) -> bool:
    """Whether two lines are of the same records, and give a shot and channel number to the same trace."""
    identity = "traces" if new.attrs["traces"] else "name"
    if old.attrs.get(identity) != new.attrs.get(identity):
        return False
    if "trace_index" not in old or "trace_index" not in new:
        return True
    first, second = xr.align(*(each.trace_file * 2**32 + each.trace_index for each in (old, new)))
    return bool(((first == second) | (first < 0) | (second < 0)).all())


def pack(line: xr.Dataset, folder: Path, previous: xr.Dataset | None) -> xr.Dataset:
    """A line as it is saved, with a fingerprint of its `traces` and one of the `whole`.

    Traces that were made or changed in memory are in no file, so they are saved too.
    """
    packed = geometry_of(line).assign_attrs({name: line.attrs[name] for name in _KEPT_ATTRIBUTES if name in line.attrs})
    packed = packed.assign({name: line[name].variable for name in (*LOCATORS, *REPEAT_LOCATORS) if name in line})
    records, traces = [], ""
    if "amplitude" in line:
        packed = packed.assign_coords(time=line.time)
        if _is_as_in_files(line):
            known = {record["path"]: record for record in input_records(previous)}
            records = [_record(Path(name), folder, known.get(name)) for name in line.attrs["files"].splitlines()]
            traces = fingerprint([record["sha256"] for record in records], line.attrs.get("component"))
        else:
            packed["amplitude"] = line.amplitude.transpose("shot", "channel", "time").astype(np.float32).compute()
            traces = hashlib.sha256(np.ascontiguousarray(packed.amplitude.values).data).hexdigest()[:16]
    whole = fingerprint(packed.drop_vars("amplitude", errors="ignore"), traces, line.attrs.get("source"))
    return packed.assign_attrs(input_records=json.dumps(records), traces=traces, whole=whole)


def _is_as_in_files(line: xr.Dataset) -> bool:
    """Whether reading the files again would give these amplitudes."""
    if line.amplitude.variable._in_memory or not all(name in line for name in LOCATORS) or "files" not in line.attrs:
        return False
    return np.array_equal(line.amplitude[0].values, attach_traces(line).amplitude[0].values, equal_nan=True)


def input_records(packed: xr.Dataset | None) -> list[dict[str, Any]]:
    """Path, size, modification time and checksum of each trace file."""
    return [] if packed is None else json.loads(packed.attrs["input_records"])


def _record(path: Path, folder: Path, known: dict[str, Any] | None) -> dict[str, Any]:
    """A file's record. Its checksum is computed again only if its size or modification time is new."""
    if not path.is_file():
        raise InputError(f"{path} has gone since the line was read. Read the line again, from where the file is now.")
    status = path.stat()
    record: dict[str, Any] = {"path": str(path), "relative": path.name, "stamp": [status.st_size, status.st_mtime_ns]}
    with suppress(ValueError):  # Windows has no relative path to another drive
        record["relative"] = Path(os.path.relpath(path, folder)).as_posix()
    if known and known["stamp"] == record["stamp"]:
        return record | {"sha256": known["sha256"]}
    with reading(path) as file:
        return record | {"sha256": hashlib.file_digest(file, "sha256").hexdigest()}  # type: ignore[call-overload]


def unpack(packed: xr.Dataset, folder: Path) -> xr.Dataset:
    """The line again. If a trace file is gone or has changed, it comes without traces, and a warning says so."""
    line = packed.drop_attrs(deep=False).assign_attrs(
        {n: packed.attrs[n] for n in _KEPT_ATTRIBUTES if n in packed.attrs}
    )
    files = []
    for record in input_records(packed):
        places = [Path(record["path"]), folder / record["relative"]]
        if str(line.attrs.get("name")).startswith("sample:"):
            with suppress(InputError):
                places.append(sample_folder(line.attrs["name"].removeprefix("sample:")) / places[0].name)
        present = [place for place in places if place.is_file()]
        same = next((place for place in present if _record(place, folder, record)["sha256"] == record["sha256"]), None)
        if same is None:
            warnings.warn(
                f"{record['path']} {'has changed' if present else 'is no longer there'}, so the project opens without "
                "traces. Picks, edits and results are whole. To get traces, pass Project the line read from the "
                "original files, wherever they are now.",
                WorkbenchWarning,
                stacklevel=3,
            )
            return line.drop_vars("time")
        files.append(str(same.resolve()))
    moved = [(new, old["path"]) for new, old in zip(files, input_records(packed)) if new != old["path"]]
    if moved and not str(line.attrs.get("name")).startswith("sample:"):
        message = f"{moved[0][1]} is not as it was, but {moved[0][0]} has the same content and is read in its place."
        warnings.warn(message, WorkbenchWarning, stacklevel=3)
    return attach_traces(line.assign_attrs(files="\n".join(files))) if files else line
