"""The project: one line, and everything that was computed from it or edited on it."""

import json
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import asdict
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from workbench.data.datum import Datum, check_datum, default_datum
from workbench.data.errors import InputError, ProjectError, announce
from workbench.data.geometry import geometry_of
from workbench.data.picks import make_upholes
from workbench.data.progress import Progress, reporting
from workbench.data.variables import SIGN, labelled
from workbench.io.files import PathLike
from workbench.io.statics_table import on_one_datum, read_statics
from workbench.io.traces import Inputs
from workbench.methods.sections import Base
from workbench.methods.statics import check_replacement_velocity, compute_statics
from workbench.methods.surface_waves import DispersionSettings
from workbench.physics.time_curve import refractor_velocity
from workbench.processing.picking import PickSettings
from workbench.processing.reconnaissance import reconnoitre
from workbench.processing.stack import Velocity
from workbench.project import export, saved_line
from workbench.project.curves import Curves
from workbench.project.derived import imported_result
from workbench.project.edits import EditLog
from workbench.project.evidence import Evidence
from workbench.project.first_breaks import FirstBreaks
from workbench.project.geometry import GeometryEditor
from workbench.project.horizontals import Horizontals
from workbench.project.istats_editor import IstatsEditor
from workbench.project.methods import method_named, method_of
from workbench.project.results import Results
from workbench.project.state import LineState
from workbench.project.store import Store


class Project:
    """A line with its picks, edits and named results, kept in a folder. Every change is saved at once.

    `Project(folder, line)` starts a project or goes on with one; `Project(folder)` reopens it. `line` may also be
    picks, when there are no traces. A `datum` (an elevation, or "floating"), `replacement_velocity` or `base` that is
    not given stays as it was saved, or else comes from the data. `geometry` checks and corrects the line.
    """

    def __init__(
        self,
        folder: PathLike,
        line: xr.Dataset | None = None,
        *,
        datum: Datum | None = None,
        replacement_velocity: float | None = None,
        base: Base | None = None,
    ) -> None:
        self.folder = Path(folder).expanduser().resolve()
        self._store = Store(self.folder)
        stated = {"datum": datum, "replacement_velocity": replacement_velocity, "base": base}
        stated = {name: _checked(name, value) for name, value in stated.items() if value is not None}
        if line is not None:
            if not self._store.version("line"):
                geometry_of(line)
                self._change_settings(foreign_files=export.files_in(self.folder))
            saved_line.adopt(self._store, line)
        self.geometry = GeometryEditor(self)
        self._last_state = LineState(self, None)
        self._results = Results(self._store, self)
        self._derived_velocity = ("", 0.0)
        self._istats: dict[str, IstatsEditor] = {}
        if line is not None and "time" in line.data_vars:
            self._first_breaks.replace(line, as_read=True)
        self._change_settings(**stated)
        self._store.sweep()

    @property
    def _state(self) -> LineState:
        if self._last_state.version != LineState.version_of(self):
            self._last_state = LineState(self, self._last_state)
        return self._last_state

    @property
    def _line(self) -> xr.Dataset:
        return self._state.line

    @property
    def _line_fingerprint(self) -> str:
        return self._state.fingerprint

    @property
    def _first_breaks(self) -> FirstBreaks:
        return self._state.first_breaks

    @property
    def _curves(self) -> Curves:
        return self._state.curves

    @property
    def _evidence(self) -> Evidence:
        return self._state.evidence

    @property
    def _horizontals(self) -> Horizontals:
        return Horizontals(self._store, self._state.as_read)

    def __repr__(self) -> str:
        results = ", ".join(name + " (stale)" * self.is_stale(name) for name in self.names) or "no results"
        sizes = self._line.sizes
        return f"<Project {self.folder.name!r}: {sizes['shot']} shots, {sizes['receiver']} receivers; {results}>"

    @property
    def line(self) -> xr.Dataset:
        """The line, with its geometry corrections. It has no `amplitude` if the project was made from picks."""
        return self._line.copy()

    # Settings. Assigning None goes back to the default. No change of these needs a new inversion.

    def _setting(self, name: str) -> Any:
        saved = self._store.get("project")
        return None if saved is None else json.loads(saved.attrs.get(name, "null"))

    def _change_settings(self, **values: Any) -> None:
        if any(self._setting(name) != value for name, value in values.items()):
            with self._store.locked():
                saved = self._store.get("project")
                changes = {name: json.dumps(value) for name, value in values.items()}
                self._store.put("project", (xr.Dataset() if saved is None else saved).assign_attrs(changes))

    @property
    def datum(self) -> Datum:
        """An elevation (m) or "floating". The default is flat, just above the highest station."""
        return default_datum(self._line) if (datum := self._setting("datum")) is None else datum

    @datum.setter
    def datum(self, value: Datum | None) -> None:
        self._change_settings(datum=_checked("datum", value))

    @property
    def replacement_velocity(self) -> float:
        """In m/s. The default is that of the farthest first breaks or, while there are no picks, of the average
        record."""
        if (velocity := self._setting("replacement_velocity")) is not None:
            return float(velocity)
        picks, mark = self._first_breaks.current()
        if picks is None and "amplitude" not in self._line:
            raise InputError(f"{self.folder} has no traces or picks to take a replacement velocity from. State one.")
        if self._derived_velocity[0] != (mark := mark + self._line_fingerprint):
            found = reconnoitre(self._line).rock_velocity if picks is None else refractor_velocity(picks)
            self._derived_velocity = mark, float(f"{found:.3g}")
        return self._derived_velocity[1]

    @replacement_velocity.setter
    def replacement_velocity(self, value: float | None) -> None:
        self._change_settings(replacement_velocity=_checked("replacement_velocity", value))

    @property
    def base(self) -> Base | None:
        """The base of the near surface; None lets each model place it."""
        return None if (base := self._setting("base")) is None else Base(**base)

    @base.setter
    def base(self, value: Base | None) -> None:
        self._change_settings(base=_checked("base", value))

    # First breaks and upholes.

    @property
    def picks(self) -> xr.Dataset:
        """The first breaks with all edits, picked automatically if there are none. Assign picks to import them."""
        self._first_breaks.pick(None, False, only_if_none=True)
        picks = self._first_breaks.current()[0]
        assert picks is not None
        return picks

    @picks.setter
    def picks(self, picks: xr.Dataset) -> None:
        self._first_breaks.replace(picks)

    def pick(self, settings: PickSettings | None = None, *, progress: Progress | bool = True) -> xr.Dataset:
        """Pick first breaks automatically, in the place of any imported ones. Edits stay on top."""
        self._first_breaks.pick(settings, progress)
        return self.picks

    def edit_picks(self, shot: ArrayLike, channel: ArrayLike, time: ArrayLike) -> None:
        """Set the picks of these shot and channel numbers (s), as one edit. A time of NaN deletes a pick."""
        self._first_breaks.edit(shot, channel, time)

    @property
    def pick_edits(self) -> EditLog:
        """The edits of the picks: `rows`, `undo()` and `redo()`."""
        return self._first_breaks.edits

    @property
    def upholes(self) -> xr.Dataset | None:
        """Uphole readings that constrain the tomographies."""
        return self._store.get("upholes")

    @upholes.setter
    def upholes(self, upholes: xr.Dataset | None) -> None:
        if upholes is None:
            self._store.remove("upholes")
        else:
            self._store.put("upholes", make_upholes(upholes.x, upholes.depth, upholes.time).assign_attrs(upholes.attrs))

    # Dispersion curves.

    @property
    def curves(self) -> xr.Dataset:
        """The dispersion curves with all edits, picked automatically if there are none. Assign curves to import
        them."""
        return self._curves.pick(None, False, only_if_none=True)

    @curves.setter
    def curves(self, curves: xr.Dataset) -> None:
        self._curves.replace(curves)

    def pick_curves(
        self, settings: DispersionSettings | None = None, *, progress: Progress | bool = True
    ) -> xr.Dataset:
        """Pick dispersion curves automatically, in the place of any imported ones. Edits stay on top."""
        return self._curves.pick(settings, progress)

    def edit_curves(self, x: ArrayLike, frequency: ArrayLike, velocity: ArrayLike) -> None:
        """Set the points nearest to these positions (m) and frequencies (Hz), as one edit. NaN deletes a point."""
        self._curves.edit(x, frequency, velocity)

    @property
    def curve_edits(self) -> EditLog:
        """The edits of the curves: `rows`, `undo()` and `redo()`."""
        return self._curves.edits

    # Converted waves.

    @property
    def horizontals(self) -> tuple[xr.Dataset, ...]:
        """The lines that give the radial component: none, an in-line or radial one, or in-line and cross-line."""
        return tuple(self.geometry._applied_to(line) for line in self._horizontals.lines)

    @horizontals.setter
    def horizontals(self, lines: xr.Dataset | Sequence[xr.Dataset]) -> None:
        self._horizontals.replace([lines] if isinstance(lines, xr.Dataset) else list(lines))

    # Results.

    def run(
        self,
        method: str,
        settings: Any = None,
        *,
        name: str | None = None,
        more: int = 0,
        again: bool = False,
        progress: Progress | bool = True,
    ) -> xr.Dataset:
        """Run a method and keep its result under `name`, by default the method's. First breaks are picked if needed.

        A current result with the same settings is returned as it is, a cancelled one is finished, and `more` adds that
        many iterations to it. `again` computes it anew all the same, with as many iterations as it had.
        """
        with (
            reporting(progress) as report,
            closing(self.steps(method, settings, name=name, more=more, again=again, progress=report)) as steps,
        ):
            for result in steps:
                done = result.sizes.get("iteration", 1) - 1
                report(method_named(method).title, done, max(getattr(settings, "iterations", None) or 20, done))
        result = self._results.saved(name or method)
        announce(self.istats(name or method).interpretation if method == "istats" else result)
        return result

    def steps(
        self,
        method: str,
        settings: Any = None,
        *,
        name: str | None = None,
        more: int = 0,
        again: bool = False,
        progress: Progress | bool = False,
    ) -> Generator[xr.Dataset, None, None]:
        """As `run`, but yield the result after each iteration. Closing the generator cancels, and keeps what was
        done."""
        row = method_named(method)
        if more and not hasattr(row.settings, "iterations"):
            raise InputError(f"{method} has no iterations to add to.")
        if row.uses_picks:
            self._first_breaks.pick(None, progress, only_if_none=True)
        if row.uses_curves:
            self._curves.pick(None, progress, only_if_none=True)
        if start := row.starts_from:
            self.run(start, self.settings(start) if start in self.names else None, progress=progress)
        with reporting(progress) as report:
            yield from self._results.steps(method, settings, name or method, more, again, report)

    def istats(self, name: str = "istats") -> IstatsEditor:
        """The horizon and strand of an i-stats result: `picks` to read or set, `edits`, and the `interpretation`."""
        if self._results.saved(name).attrs["method"] != "istats":
            raise InputError(f"{name!r} is not an i-stats result.")
        return self._istats.setdefault(name, IstatsEditor(self._store, name))

    @property
    def names(self) -> list[str]:
        """The names of all results, current or stale."""
        return self._results.names

    def is_stale(self, name: str) -> bool:
        """Whether the line, picks or upholes that a result was computed from have changed."""
        return self._results.is_stale(name)

    def settings(self, name: str) -> Any:
        """The settings that a result was run with. What they left to the data is in its `attrs["parameters"]`."""
        return self._results.settings(name)

    def result(self, name: str, *, allow_stale: bool = False) -> xr.Dataset:
        """A result by name. A stale one is refused unless it is allowed."""
        if not allow_stale and self.is_stale(name):
            raise ProjectError(f"The result {name!r} is stale: its inputs have changed. Run it again.")
        return self._results.saved(name)

    def section(self, name: str) -> xr.Dataset:
        """A result as a velocity section on (x, depth), with the base of the near surface."""
        result = self.result(name)
        return method_of(result).section(self, result)

    def statics(self, names: str | Sequence[str] | None = None) -> xr.Dataset:
        """The statics (s) of one result; or along `method`, those of several or of all that are current."""
        if isinstance(names, str):
            if without_model := method_of(result := self.result(names)).statics:
                return without_model(self, result)
            datum, velocity = self.datum, self.replacement_velocity
            return compute_statics(self.section(names), self._line, datum=datum, replacement_velocity=velocity)
        names = self._current(names)
        each = [self.statics(name) for name in names]
        varying = [name for name in each[0].data_vars if "_static" in str(name) or "_uncertainty" in str(name)]
        statics = xr.concat(each, "method", data_vars=varying, coords="minimal", compat="override", join="exact")
        statics.attrs = {"datum": self.datum, "replacement_velocity": self.replacement_velocity, "sign": SIGN}
        return labelled(statics.assign_coords(method=np.array(names)))

    def _current(self, names: Sequence[str] | None) -> list[str]:
        names = [name for name in self.names if not self.is_stale(name)] if names is None else list(names)
        if not names:
            raise ProjectError("The project has no current result. Make one with project.run.")
        return names

    def _family(self, name: str) -> str:
        return method_of(self._results.saved(name)).family

    def import_statics(
        self,
        name: str,
        path: Inputs,
        *,
        datum: Datum | None = None,
        replacement_velocity: float | None = None,
        method: str | None = None,
    ) -> None:
        """Keep the statics of a table, or of SPS files, as a result. State their datum and replacement velocity, unless
        they are the project's; SPS records give their own datum.

        `method` chooses among several in a table; by default it is `name`.
        """
        velocity = replacement_velocity or self.replacement_velocity
        table = read_statics(path, self._line, method or name)
        if datum is None:
            table, datum = on_one_datum(table, velocity, self.datum)
        self._results.add_imported(name, imported_result(self, table, datum, velocity).assign_attrs(table.attrs))

    # Evidence.

    @property
    def velocities(self) -> list[tuple[float, float]]:
        """The stacking velocities, as points of time (s) and velocity. Assign others as an edit, or None for
        automatic."""
        return self._evidence.velocities

    @velocities.setter
    def velocities(self, velocity: Velocity | None) -> None:
        self._evidence.velocities = velocity

    def stack(self, name: str, kind: str = "midpoint") -> xr.Dataset:
        """The line stacked by "midpoint", "shot" or "receiver" with a result's statics."""
        return self._evidence.stack(self.statics(name), kind)

    def scoreboard(self, names: Sequence[str] | None = None, *, truth: xr.Dataset | None = None) -> pd.DataFrame:
        """For each result: stack power, reflector continuity, first-break misfit, the RMS difference in shape from the
        others' median, run time and, given a sample's `truth`, the error. Stack power is blind to long wavelengths."""
        return self._evidence.scoreboard(self._current(names), truth)

    # Handing over.

    def write_segy(self, name: str, path: PathLike, *, headers_only: bool = False) -> None:
        """Copy the line's SEG-Y with a result's statics in bytes 99 and 101 and, unless `headers_only`, applied."""
        export.write_segy(self, name, Path(path), headers_only)

    def write_sps(self, name: str, folder: PathLike) -> list[Path]:
        """Copy the line's SPS files to a folder with a result's statics and datum; a line without any gets new ones."""
        return export.write_sps(self, name, Path(folder).expanduser())

    def export(self, names: Sequence[str] | None = None) -> None:
        """Write `statics.csv`, `statics.nc` and `summary.json`, and any picks, curves and S-wave statics, into the
        project's folder."""
        export.write_tables(self, self._current(names))

    def report(self, path: PathLike, names: Sequence[str] | None = None) -> None:
        """Write the models, statics and parameters as one HTML file that needs no network."""
        export.protect(self, Path(path))
        # The views stand above the project and load Bokeh, so they are fetched only now.
        import_module("workbench.views.report").write_report(self, Path(path), self._current(names))


def _checked(name: str, value: Any) -> Any:
    """A setting in the form in which it is saved."""
    if value is None:
        return None
    if name == "base":
        if not isinstance(value, Base):
            raise InputError(f"The base must be a Base, as in Base(velocity=1800), not {value!r}.")
        return asdict(value)
    return check_datum(value) if name == "datum" else check_replacement_velocity(value)
