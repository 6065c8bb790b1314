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
from workbench.methods.surface_waves import (
    SurfaceWaveSettings,
    direct_transform,
    joint_inversion,
    surface_wave_section,
    surface_wave_tomography,
)
from workbench.project.derived import ConsensusSettings, consensus_statics, consensus_steps, imported_statics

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
    with the line, with the picks and upholes if it `uses_picks`, with the dispersion curves if it `uses_curves`, and
    with the result that it `starts_from`.
    """

    title: str
    colour: str
    settings: Any
    steps: Callable[["Project", Any, xr.Dataset | None, Progress], Iterator[xr.Dataset]]
    section: Callable[["Project", xr.Dataset], xr.Dataset]
    figures: Callable[["Project", xr.Dataset], dict[str, Any]] = lambda project, result: {}
    uses_picks: bool = False
    uses_curves: bool = False
    starts_from: str | None = None
    statics: Callable[["Project", xr.Dataset], xr.Dataset] | None = None  # for a method that has no model

    @property
    def family(self) -> str:
        """The input that this method shares with others, and so their errors."""
        return "first breaks" if self.uses_picks else "surface waves" if self.uses_curves else self.title


def _elevation(
    project: "Project", settings: NoSettings, resume: xr.Dataset | None, progress: Progress
) -> Iterator[xr.Dataset]:
    x, surface = surface_profile(project.line)
    yield stamped(
        xr.Dataset({"surface": ("x", surface)}, {"x": x}), "elevation", {}, fingerprint(geometry_of(project.line))
    )


def _no_model(project: "Project", result: xr.Dataset) -> xr.Dataset:
    return uniform_section(project.line, project.replacement_velocity).assign_attrs(result.attrs)


def _pick_figures(project: "Project", misfit: float, used: int) -> dict[str, Any]:
    return {
        "rms_misfit_ms": round(float(misfit) * 1e3, 4),
        "picks_used": int(used),
        "picks_total": int(np.sum(valid_picks(project.picks))),
    }


def _tomography(title: str, colour: str, settings: type, steps: Callable, starts_from: str | None = None) -> Method:
    def section(project: "Project", model: xr.Dataset) -> xr.Dataset:
        return velocity_section(model, replacement_velocity=project.replacement_velocity, base=project.base)

    def figures(project: "Project", model: xr.Dataset) -> dict[str, Any]:
        fit = _pick_figures(project, model.misfit_rms.values[-1], model.used.values[-1].sum())
        return fit | {"iterations": int(model.iteration[-1])}

    return Method(title, colour, settings, steps, section, figures, uses_picks=True, starts_from=starts_from)


def _istats_figures(project: "Project", volume: xr.Dataset) -> dict[str, Any]:
    found = project.istats(volume.attrs["name"]).interpretation
    return {
        "usable_share": round(float(found.usable.mean()), 3),
        "mean_depth_m": round(float(found.horizon_depth.mean()), 2),
        "mean_velocity_m_s": round(float(found.strand.mean())),
    }


def _surface_waves(title: str, colour: str, invert: Callable, uses_picks: bool = False) -> Method:
    def figures(project: "Project", model: xr.Dataset) -> dict[str, Any]:
        found: dict[str, Any] = {"mean_one_way_time_ms": round(float(model.one_way_time.mean()) * 1e3, 2)}
        if uses_picks:
            found |= _pick_figures(project, model.attrs["misfit_rms"], model.attrs["picks_used"])
        return found

    def steps(project: "Project", settings: Any, resume: object, progress: Progress) -> Iterator[xr.Dataset]:
        yield invert(project, settings, progress)

    return Method(
        title,
        colour,
        SurfaceWaveSettings,
        steps,
        lambda _, model: surface_wave_section(model),
        figures,
        uses_picks,
        True,
    )


# The colours are mostly Okabe and Ito's, which colour-blind readers can tell apart.
METHODS = {
    "elevation": Method(
        "Elevation statics",
        "#999999",
        NoSettings,
        _elevation,
        _no_model,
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
    ),
    "sw-direct": _surface_waves(
        "Direct transform of dispersion curves",
        "#D55E00",
        lambda project, settings, _: direct_transform(project.curves, project.line, settings),
    ),
    "sw-tomography": _surface_waves(
        "Surface-wave tomography",
        "#C5B000",
        lambda project, settings, progress: surface_wave_tomography(
            project.curves, project.line, settings, progress=progress
        ),
    ),
    "sw-joint": _surface_waves(
        "Joint inversion of curves and first breaks",
        "#8866CC",
        lambda project, settings, progress: joint_inversion(
            project.curves, project.picks, settings, upholes=project.upholes, progress=progress
        ),
        uses_picks=True,
    ),
    "consensus": Method(
        "Consensus", "#B03060", ConsensusSettings, consensus_steps, _no_model, statics=consensus_statics
    ),
}
IMPORTED = Method("Imported statics", "#8B5A2B", NoSettings, lambda *_: iter(()), _no_model, statics=imported_statics)


def method_of(result: xr.Dataset) -> Method:
    """The row that a saved result belongs to."""
    return IMPORTED if result.attrs["method"] == "imported" else method_named(result.attrs["method"])


def method_named(name: str) -> Method:
    """A row of the table."""
    check_choice("The method", name, METHODS)
    return METHODS[name]
