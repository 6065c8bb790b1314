"""The files of a project folder."""

import time
import warnings
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar
from weakref import WeakMethod

import xarray as xr
from filelock import FileLock, Timeout

from workbench.data.errors import ProjectError, WorkbenchWarning
from workbench.io.files import stamp
from workbench.io.netcdf import read_dataset, write_dataset

Value = TypeVar("Value")


class Store:
    """Named datasets in a folder. The files are the state: what another kernel saved shows at the next read."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._cache: dict[str, tuple[tuple[int, ...], xr.Dataset]] = {}
        self._lock = FileLock(folder / ".lock", timeout=30)
        self._listeners: list[WeakMethod] = []
        self._memos: tuple[list, dict[Hashable, Any]] = [], {}

    def watch(self, listener: Callable[[], None]) -> None:
        """Call a method after every write, for as long as its object lives."""
        self._listeners = [*(known for known in self._listeners if known()), WeakMethod(listener)]

    def memo(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """A value that depends on nothing but the files. It is computed again once any of them has changed."""
        state = [(path, stamp(path)) for pattern in ("*.nc", "*/*.nc") for path in self.folder.glob(pattern)]
        if state != self._memos[0]:
            self._memos = state, {}
        if key not in (memos := self._memos[1]):
            memos[key] = compute()
        return memos[key]

    def _path(self, name: str) -> Path:
        return self.folder / f"{name}.nc"

    def version(self, name: str) -> tuple[int, ...]:
        """Something that changes whenever the file does; empty if there is no file."""
        return stamp(self._path(name))

    def get(self, name: str) -> xr.Dataset | None:
        """A dataset, or None. Its arrays are read-only, so the cache cannot drift from the file."""
        if not (version := self.version(name)):
            return None
        if name not in self._cache or self._cache[name][0] != version:
            if name in self._cache and name.startswith("edits/"):
                message = (
                    f"{self.folder.name} is also being edited elsewhere. The edits made there and here are all kept."
                )
                warnings.warn(message, WorkbenchWarning, stacklevel=1)
            self._remember(name, version, read_dataset(self._path(name)))
        return self._cache[name][1].copy()

    def put(self, name: str, dataset: xr.Dataset) -> None:
        """Save a dataset in one step."""
        with self.locked():
            write_dataset(dataset, self._path(name))
            self._remember(name, self.version(name), dataset.copy(deep=True))

    def remove(self, name: str) -> None:
        """Delete a dataset, if it is there."""
        with self.locked():
            self._path(name).unlink(missing_ok=True)

    def names(self, group: str) -> list[str]:
        """The datasets in a subfolder."""
        return sorted(path.stem for path in (self.folder / group).glob("*.nc"))

    def _remember(self, name: str, version: tuple[int, ...], dataset: xr.Dataset) -> None:
        for variable in dataset.data_vars.values():
            variable.values.flags.writeable = False
        self._cache[name] = version, dataset

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other threads and kernels from writing, for a read-change-write."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            self._lock.acquire()
        except Timeout:
            raise ProjectError(f"Another process has been writing to {self.folder} for 30 s. Try again.") from None
        except OSError as error:
            raise ProjectError(f"{self.folder} cannot be written: {error.strerror}. Choose another folder.") from None
        try:
            yield
        finally:
            self._lock.release()
        if not self._lock.is_locked:  # listeners take locks of their own, so they wait until this one is free
            for reference in self._listeners:
                if listener := reference():
                    listener()

    def sweep(self) -> None:
        """Delete the scratch files of saves that were killed, and say so."""
        if not (scraps := list(self.folder.glob("**/.*.partial"))):
            return
        with suppress(OSError, Timeout), self._lock.acquire(timeout=1):
            for path in scraps:
                name = path.name[1:].rsplit(".", 2)[0]
                # Datasets are saved under the lock, so their writer is gone. An export may still be under way.
                is_dataset = name.endswith(".nc") and name != "statics.nc"
                if path.exists() and (is_dataset or time.time() - path.stat().st_mtime > 3600):
                    path.unlink()
                    message = f"A save of {path.with_name(name)} was interrupted. It is as it was before that save."
                    warnings.warn(message, WorkbenchWarning, stacklevel=3)
