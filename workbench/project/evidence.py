"""A project's stacks, stacking velocities and scoreboard."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from workbench.data.arrays import Array
from workbench.data.errors import InputError
from workbench.data.variables import fingerprint
from workbench.methods.compare import continuity, shape_and_bulk
from workbench.methods.sections import uniform_section
from workbench.methods.statics import compute_statics
from workbench.processing.stack import Stacker, Velocity, velocity_points
from workbench.project.edits import EditLog

if TYPE_CHECKING:
    from workbench.project.project import Project


class Evidence:
    """Nothing here is saved but the user's velocity picks: a stack takes a moment to make again."""

    def __init__(self, project: "Project") -> None:
        self._project, self._stacks = project, dict[str, xr.Dataset]()
        self.velocity_edits = EditLog(project._store, "velocities", ("time", "velocity"))

    @cached_property
    def stacker(self) -> Stacker:
        """The line, made ready for stacking."""
        return Stacker(self._project.line)

    @cached_property
    def scan(self) -> xr.Dataset:
        """The velocity analysis. It is made with elevation statics, so that it favours no method and never goes
        stale."""
        line = self._project.line
        velocity = self.stacker.rock_velocity
        statics = {f"{kind}_static": -line[f"{kind}_elevation"] / velocity for kind in ("shot", "receiver")}
        return self.stacker.scan(xr.Dataset(statics))

    @property
    def own_velocities(self) -> Array:
        """The user's points, as rows of time and velocity; no rows while the automatic ones are in force."""
        return self.velocity_edits.latest[["time", "velocity"]].dropna().to_numpy()

    @property
    def velocities(self) -> list[tuple[float, float]]:
        """The user's points of time and velocity, or else the automatic ones."""
        if points := self.own_velocities.tolist():
            return [(time, velocity) for time, velocity in points]
        picked = self.scan.picked.dropna("time")
        return list(zip(picked.time.values.tolist(), picked.values.tolist()))

    @velocities.setter
    def velocities(self, velocity: Velocity | None) -> None:
        points = np.full((2, 1), np.nan) if velocity is None else velocity_points(velocity)
        self.velocity_edits.add({"time": points[0], "velocity": points[1]})

    def stack(self, statics: xr.Dataset, kind: str = "midpoint", velocity: Velocity | None = None) -> xr.Dataset:
        """A stack, from memory if it is one of the latest."""
        velocity = self.velocities if velocity is None else velocity
        key = fingerprint(statics[["shot_static", "receiver_static"]], kind, velocity)
        self._stacks[key] = (
            self._stacks.pop(key) if key in self._stacks else self.stacker.stack(statics, velocity, kind)
        )
        if len(self._stacks) > 24:
            del self._stacks[next(iter(self._stacks))]
        return self._stacks[key].copy(deep=True)

    def stack_if_possible(self, statics: xr.Dataset) -> xr.Dataset | None:
        """The midpoint stack, or None if the line has no traces that can be stacked or the method no statics."""
        try:
            return self.stack(statics)
        except InputError:
            return None

    def scoreboard(self, names: list[str], truth: xr.Dataset | None) -> pd.DataFrame:
        """See `Project.scoreboard`."""
        project = self._project
        statics = {name: project.statics(name) for name in names}
        shapes = {name: each.receiver_static.values * 1e3 for name, each in statics.items()}
        x, rows = project.line.receiver_x.values, {}
        if truth is not None:
            statics["true"] = true_statics(project, truth)
        for name, own in statics.items():
            row: dict[str, float] = {}
            if (stack := self.stack_if_possible(own)) is not None:
                row |= {"stack power": stack.attrs["power"], "continuity": continuity(stack)}
            if name in names:
                result = project.result(name)
                misfit = result["misfit_rms"] if "misfit_rms" in result else result.attrs.get("misfit_rms", np.nan)
                row["first-break misfit (ms)"] = 1e3 * float(np.ravel(misfit)[-1])
                others = [
                    s - s.mean()
                    for n, s in shapes.items()
                    if n not in (name, "elevation", "consensus") and np.isfinite(s).all()
                ]
                if others:
                    row["from the others (ms)"] = shape_and_bulk(x, shapes[name] - np.median(others, axis=0))[0]
                row["run time (s)"] = float(result.attrs["seconds"])
                if truth is not None:
                    error = shapes[name] - statics["true"].receiver_static.values * 1e3
                    row["shape error (ms)"], row["bulk error (ms)"] = shape_and_bulk(x, error)
            rows[name] = row
        order = [
            "stack power",
            "continuity",
            "first-break misfit (ms)",
            "from the others (ms)",
            "run time (s)",
            "shape error (ms)",
            "bulk error (ms)",
        ]
        return (
            pd.DataFrame.from_dict(rows, orient="index")
            .reindex(index=list(statics), columns=order)
            .dropna(axis=1, how="all")
        )


def true_statics(project: "Project", truth: xr.Dataset) -> xr.Dataset:
    """A sample's true statics at the line's stations, for the project's datum and replacement velocity."""
    time = (truth.attrs["datum"] - truth.surface + truth.base_depth) / truth.attrs[
        "replacement_velocity"
    ] - truth.receiver_static
    section = uniform_section(project.line, project.replacement_velocity)
    section = section.assign(base_depth=truth.base_depth.interp(x=section.x), base_time=time.interp(x=section.x))
    return compute_statics(
        section, project.line, datum=project.datum, replacement_velocity=project.replacement_velocity
    )
