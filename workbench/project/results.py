"""A project's named results: running them, saving them, and knowing when they are out of date."""

import json
import re
import time
from collections.abc import Generator
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

import xarray as xr

from workbench.data.errors import InputError, ProjectError
from workbench.data.progress import Progress
from workbench.data.variables import fingerprint, to_json
from workbench.project.derived import ConsensusSettings, members_of
from workbench.project.methods import IMPORTED, Method, method_named, method_of
from workbench.project.store import Store

if TYPE_CHECKING:
    from workbench.project.project import Project


class Results:
    """The results in one store. Each keeps the `settings` it was asked for and a fingerprint of what it `depends`
    on."""

    def __init__(self, store: Store, project: "Project") -> None:
        self._store, self._project = store, project

    @property
    def names(self) -> list[str]:
        """All results, current or stale."""
        return self._store.names("results")

    def saved(self, name: str) -> xr.Dataset:
        """A result, current or stale."""
        result = self._store.get(f"results/{name}") if name in self.names else None
        if result is None:
            have = f"It has {', '.join(self.names)}." if self.names else "It has none yet."
            raise ProjectError(f"The project has no result named {name!r}. {have} Make one with project.run.")
        return result

    def settings(self, name: str) -> Any:
        """The settings that a result was asked for with."""
        result = self.saved(name)
        return method_of(result).settings(**json.loads(result.attrs["settings"]))

    def is_stale(self, name: str) -> bool:
        """Whether anything that a result was computed from has changed."""
        result = self.saved(name)
        return bool(result.attrs["depends"] != self._depends(method_of(result), self.settings(name)))

    def _depends(self, row: Method, settings: Any) -> str:
        project = self._project
        parts: list[Any] = [project._line_fingerprint]
        if row.uses_picks:
            parts += [project._first_breaks.current()[1], project.upholes]
        if row.uses_curves:
            parts.append(project._curves.current()[1])
        if (start := row.starts_from) and start in self.names:
            saved = self.saved(start)
            parts += [saved.attrs["inputs"], saved.sizes.get("iteration")]
        if isinstance(settings, ConsensusSettings):
            parts.append(project._evidence.own_velocities)
            for name in members_of(project, settings):
                saved = self.saved(name)
                edits = asdict(project.istats(name).picks) if saved.attrs["method"] == "istats" else None
                parts += [name, saved.attrs["inputs"], saved.sizes.get("iteration"), edits]
        return fingerprint(*parts)

    def add_imported(self, name: str, result: xr.Dataset) -> None:
        """Keep statics that were made elsewhere."""
        self._check_name(name)
        marks = {
            "settings": "{}",
            "depends": self._depends(IMPORTED, None),
            "name": name,
            "seconds": 0.0,
            "complete": 1,
        }
        self._store.put(f"results/{name}", result.assign_attrs(marks))

    def _check_name(self, name: str) -> None:
        taken = {"true", *(other.lower() for other in self.names if other != name)}
        if not re.fullmatch(r"\w[\w+. -]{0,63}", name) or name.lower() in taken:
            raise InputError(f"{name!r} cannot name a result. Use letters, digits and + - . _, unlike the other names.")

    def steps(
        self, method: str, settings: Any, name: str, more: int, again: bool, progress: Progress
    ) -> Generator[xr.Dataset, None, None]:
        """Yield a result as it grows, and save it however the run ends. What is already there is not done again."""
        row = method_named(method)
        settings = settings or row.settings()
        if type(settings) is not row.settings:
            raise InputError(f"{method} takes {row.settings.__name__}, not {type(settings).__name__}.")
        self._check_name(name)
        marks = {"method": method, "settings": to_json(asdict(settings)), "depends": self._depends(row, settings)}
        resume = self.saved(name) if name in self.names else None
        if resume is not None and any(resume.attrs[key] != mark for key, mark in marks.items()):
            resume = None
        if again and resume is not None:
            if "iteration" in resume.dims and resume.attrs["complete"]:
                settings = replace(settings, iterations=int(resume.iteration[-1]) + more)
            resume = None
        if resume is not None and resume.attrs["complete"] and not more:
            yield resume
            return
        if more and resume is not None:
            settings = replace(settings, iterations=int(resume.iteration[-1]) + more)
        began, result, complete = time.perf_counter() - (0 if resume is None else resume.attrs["seconds"]), None, False
        try:
            for step in row.steps(self._project, settings, resume, progress):
                result = step.assign_attrs(marks, name=name, seconds=time.perf_counter() - began, complete=0)
                yield result
            complete = True
        finally:
            if result is not None:
                complete = complete or bool(resume is not None and resume.attrs["complete"])
                self._store.put(f"results/{name}", result.assign_attrs(complete=int(complete)))
