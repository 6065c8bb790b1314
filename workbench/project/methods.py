"""The table of methods: what a project needs to know in order to run each one and take statics from it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from workbench.data.errors import check_choice
from workbench.data.geometry import geometry_of, surface_profile
from workbench.data.picks import valid_picks
from workbench.data.progress import Progress
from workbench.data.variables import fingerprint, stamped
from workbench.methods.dlt import DltSettings, iterate_dlt
from workbench.methods.grid import GridSettings, iterate_grid
from workbench.methods.istats import IstatsSettings, effective_medium, migrate_near_surface
from workbench.methods.sections import uniform_section, velocity_section

if TYPE_CHECKING:
    from workbench.project.project import Project


@dataclass(frozen=True)
class NoSettings:
    """The settings of a method that has none."""


@dataclass(frozen=True)
class Method:
    """A row of the table.

    `steps(project, settings, resume, progress)` yields the result as it grows. `section(project, result)` turns a
    result into a velocity section, quickly. `figures(project, result)` is its entry in the summary. A result goes stale
    with the line, with the picks and upholes if it `uses_picks`, and with the result that it `starts_from`.
    """

    title: str
    colour: str
    settings: Any
    steps: Callable[["Project", Any, xr.Dataset | None, Progress], Iterator[xr.Dataset]]
    section: Callable[["Project", xr.Dataset], xr.Dataset]
    figures: Callable[["Project", xr.Dataset], dict[str, Any]] = lambda project, result: {}
    uses_picks: bool = False
    needs_traces: bool = False
    starts_from: str | None = None


def _elevation(
    project: "Project", settings: NoSettings, resume: xr.Dataset | None, progress: Progress
) -> Iterator[xr.Dataset]:
    x, surface = surface_profile(project.line)
    yield stamped(
        xr.Dataset({"surface": ("x", surface)}, {"x": x}), "elevation", {}, fingerprint(geometry_of(project.line))
    )


def _tomography(title: str, colour: str, settings: type, steps: Callable, starts_from: str | None = None) -> Method:
    def section(project: "Project", model: xr.Dataset) -> xr.Dataset:
        return velocity_section(model, replacement_velocity=project.replacement_velocity, base=project.base)

    def figures(project: "Project", model: xr.Dataset) -> dict[str, Any]:
        return {
            "rms_misfit_ms": round(float(model.misfit_rms[-1]) * 1e3, 4),
            "picks_used": int(model.used[-1].sum()),
            "picks_total": int(np.sum(valid_picks(project.picks))),
            "iterations": int(model.iteration[-1]),
        }

    return Method(title, colour, settings, steps, section, figures, uses_picks=True, starts_from=starts_from)


def _istats_figures(project: "Project", volume: xr.Dataset) -> dict[str, Any]:
    found = project.istats(volume.attrs["name"]).interpretation
    return {
        "usable_share": round(float(found.usable.mean()), 3),
        "mean_depth_m": round(float(found.horizon_depth.mean()), 2),
        "mean_velocity_m_s": round(float(found.strand.mean())),
    }


# The colours are Okabe and Ito's, which colour-blind readers can tell apart.
METHODS = {
    "elevation": Method(
        "Elevation statics",
        "#999999",
        NoSettings,
        _elevation,
        lambda project, result: uniform_section(project.line, project.replacement_velocity).assign_attrs(result.attrs),
    ),
    "dlt": _tomography(
        "Deformable-layer tomography",
        "#0072B2",
        DltSettings,
        lambda project, settings, resume, _: iterate_dlt(
            project.picks, settings, upholes=project.upholes, resume=resume
        ),
    ),
    "grid": _tomography(
        "Grid tomography",
        "#E69F00",
        GridSettings,
        lambda project, settings, resume, _: iterate_grid(
            project.picks, settings, upholes=project.upholes, resume=resume
        ),
    ),
    "dlt-grid": _tomography(
        "DLT refined in cells",
        "#56B4E9",
        GridSettings,
        lambda project, settings, resume, _: iterate_grid(
            project.picks, settings, upholes=project.upholes, refine=project.result("dlt"), resume=resume
        ),
        starts_from="dlt",
    ),
    "istats": Method(
        "i-stats",
        "#CC79A7",
        IstatsSettings,
        lambda project, settings, _, progress: iter([migrate_near_surface(project.line, settings, progress=progress)]),
        lambda project, volume: effective_medium(
            project.istats(volume.attrs["name"]).interpretation, project.replacement_velocity
        ),
        _istats_figures,
        needs_traces=True,
    ),
}


def method_named(name: str) -> Method:
    """A row of the table."""
    check_choice("The method", name, METHODS)
    return METHODS[name]
