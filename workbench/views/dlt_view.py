"""Stepping through a tomography."""

from contextlib import closing
from dataclasses import replace
from typing import Any

import ipywidgets as widgets
import numpy as np
import xarray as xr
from bokeh.events import Tap
from bokeh.layouts import column

from workbench.data.errors import InputError, warnings_of
from workbench.data.progress import Progress
from workbench.methods.dlt import DltSettings
from workbench.methods.sections import velocity_section
from workbench.methods.statics import compute_statics
from workbench.methods.traveltime.history import layers_of, rays_of_shot
from workbench.physics.layers import resample
from workbench.project import Project
from workbench.project.methods import METHODS
from workbench.views.fit_panels import FitPanels
from workbench.views.plots import ACCENT, joined, style_legend, xy_source
from workbench.views.section_panel import SectionPanel, velocity_range
from workbench.views.statics_panel import StaticsPanel
from workbench.views.view import View, Worker, coloured, sized

_MORE = 5  # iterations that Continue adds


def dlt(project: Project, name: str = "dlt", *, truth: xr.Dataset | None = None) -> "DltView":
    """Step through the iterations of the tomography called `name`, and run, cancel or continue it.

    It shows grid tomographies too. `truth`, from `sample_truth`, is drawn over the model and the statics.
    """
    return DltView(project, name, truth)


class DltView(View):
    """The model, its statics and its fit, for one iteration and one shot."""

    def __init__(self, project: Project, name: str, truth: xr.Dataset | None) -> None:
        self._name, self._truth, self._line = name, truth, project.line
        saved = project.result(name, allow_stale=True).attrs["method"] if name in project.names else None
        self._method = saved or (name if name in METHODS else "dlt")
        if not hasattr(METHODS[self._method].settings, "node_spacing"):
            raise InputError(f"{name!r} is not a tomography, so it has no iterations to show.")
        self._model: xr.Dataset | None = None
        self._shown: object = None
        super().__init__(project, self._build_figures(METHODS[self._method].colour))
        self._build_controls()
        self.refresh()

    def _build_figures(self, colour: str) -> Any:
        self._section = SectionPanel(METHODS[self._method].title, 255)
        model = self._section.figure
        model.xaxis.axis_label = None
        self._interfaces, self._rays, self._source = xy_source(), xy_source(), xy_source()
        model.line(source=self._interfaces, color="white", line_alpha=0.8)
        model.line(source=self._rays, color=ACCENT, line_alpha=0.8)
        model.scatter(source=self._source, marker="star", size=15, color=ACCENT, line_color="white")
        self.statics = StaticsPanel(self._name, colour, 185, model.x_range, self._truth)
        self._section.show_truth(self._truth)
        style_legend(model)
        self._fit = FitPanels(self._line, colour)
        model.on_event(Tap, lambda event: self._choose_shot(event.x))
        self._fit.residuals.on_event(Tap, lambda event: self._choose_shot(event.y))
        return column(model, self.statics.figure, self._fit.layout, sizing_mode="stretch_width")

    def _build_controls(self) -> None:
        settings = self._saved_settings()
        self.worker = Worker(self)
        self.run_button = self._button("Run", "play", "Invert with these settings", lambda: self._start(0))
        self.continue_button = self._button(
            "Continue", "forward", f"{_MORE} more iterations", lambda: self._start(_MORE)
        )
        counts = [("auto", 0), *((str(count), count) for count in range(2, 21))]
        self.layers = widgets.Dropdown(description="Layers", options=counts, **sized(125))
        solving = [("geometry", "geometry"), ("+ layer velocities", "layer"), ("+ block velocities", "block")]
        self.solve = widgets.Dropdown(description="Solve for", options=solving, **sized(215))
        self.max_offset = widgets.BoundedFloatText(
            settings.max_offset or 0,
            max=1e6,
            step=10,
            description="Offset limit (m)",
            tooltip="0 uses all",
            **sized(185),
        )
        is_dlt = isinstance(settings, DltSettings)
        if is_dlt:
            self.layers.value, self.solve.value = settings.layer_count or 0, settings.solve
        self.iteration = widgets.IntSlider(max=0, description="Iteration", **sized(240, grow=True))
        self.play = widgets.Play(max=0, interval=450, **sized())
        widgets.link((self.play, "value"), (self.iteration, "value"))
        shots = self._line.shot.values.tolist()
        self.shot = widgets.SelectionSlider(
            options=shots, index=len(shots) // 2, description="Shot", **sized(220, grow=True)
        )
        self.overlay = widgets.Dropdown(description="Show", options=["rays", "coverage", "model only"], **sized(150))
        self._on_change(self._draw_iteration, self.iteration, self.overlay)
        self._on_change(self._draw_shot, self.shot)
        buttons = [self.run_button, self.continue_button, self.worker.cancel_button]
        self._assemble(
            [*buttons, *[self.layers, self.solve] * is_dlt, self.max_offset],
            [self.play, self.iteration, self.shot, self.overlay],
        )

    def _saved_settings(self) -> Any:
        return (
            self.project.settings(self._name) if self._name in self.project.names else METHODS[self._method].settings()
        )

    def _start(self, more: int) -> None:
        settings = self._saved_settings()
        if not more:
            settings = replace(settings, max_offset=self.max_offset.value or None)
        if not more and isinstance(settings, DltSettings):
            settings = replace(settings, solve=self.solve.value)
            if (self.layers.value or None) != settings.layer_count:
                settings = replace(settings, layers=self.layers.value or None, velocities=None, depths=None)
        last = self.iteration.max + more if more else settings.iterations or 20

        def job(progress: Progress) -> None:
            with closing(
                self.project.steps(self._method, settings, name=self._name, more=more, progress=progress)
            ) as steps:
                for model in steps:
                    self._handler(lambda model=model: self._show(model))()  # type: ignore[misc]
                    progress("Inverting", int(model.iteration[-1]), max(last, int(model.iteration[-1])))

        self.worker.start(job)

    def _choose_shot(self, x: float) -> None:
        self.shot.index = int(np.abs(self._line.shot_x.values - x).argmin())

    def refresh(self) -> None:
        """Show the saved result, and say whether it is current."""
        project, busy = self.project, self.worker.busy
        exists = self._name in project.names
        stale = exists and project.is_stale(self._name)
        self.run_button.disabled, self.continue_button.disabled = busy, busy or stale or not exists
        self.run_button.button_style = "primary" if stale or not exists else ""
        if busy or not exists:
            self.status.value = "" if busy else coloured("No model yet. Press Run.")
            return
        model = project.result(self._name, allow_stale=True)
        notes = [*warnings_of(model), *["Cancelled: Run finishes it."] * (not model.attrs["complete"])]
        if stale:
            notes = ["STALE: the picks, upholes or line have changed since this model was made. Press Run."]
        facts = (
            f"{model.sizes['layer']} layers. RMS misfit {float(model.misfit_rms[-1]) * 1e3:.2f} ms after "
            f"{int(model.iteration[-1])} iterations, "
            f"on {int(model.used[-1].sum())} of {int(model.observed.count())} picks. "
        )
        self.status.value = coloured(facts * (not stale)) + coloured(" ".join(notes), warning=True)
        if not (stale and self._model is not None):
            self._show(model)

    def _section_of(self, iteration: int) -> xr.Dataset:
        assert self._model is not None
        velocity, base = self._datum["replacement_velocity"], self.project.base
        return velocity_section(self._model, replacement_velocity=velocity, base=base, iteration=iteration)

    def _show(self, model: xr.Dataset) -> None:
        """Take a new result or a longer history, and go to its last iteration."""
        project = self.project
        self._datum: dict[str, Any] = {"datum": project.datum, "replacement_velocity": project.replacement_velocity}
        last = int(model.iteration[-1])
        if self._shown == (state := (model.attrs["inputs"], last, self._datum, project.base)):
            return
        self._model, self._shown = model, state
        section = self._section_of(last)
        self._section.frame(section, velocity_range(project, section))
        self.statics.frame(*(compute_statics(self._section_of(i), self._line, **self._datum) for i in (0, last)))
        self._fit.show_history(model)
        unmoved = self.iteration.value == last
        self.iteration.max = self.play.max = last
        self.iteration.value = last
        if unmoved:
            self._draw_iteration()

    def _draw_iteration(self) -> None:
        if self._model is None:
            return
        iteration = min(self.iteration.value, int(self._model.iteration[-1]))
        section = self._section_of(iteration)
        layers = layers_of(self._model, iteration).at(section.x.values)
        step, coverage = self._model.isel(iteration=iteration), None
        if self.overlay.value == "coverage":
            layer = layers.layer_at(section.depth.values[:, None] + 0 * layers.x)
            coverage = np.take_along_axis(resample(step.x.values, step.coverage.values, layers.x), layer, axis=0).T
        self._section.show(section, self.project.upholes, coverage)
        self._section.figure.title.text = f"{METHODS[self._method].title}, iteration {iteration}"
        base = layers.elevation[0] - section.base_depth.values
        interfaces = [row for row in layers.elevation[1:-1] if self._method == "dlt" and not np.allclose(row, base)]
        self._interfaces.data = joined([(layers.x, row) for row in interfaces])
        self.statics.show(compute_statics(section, self._line, **self._datum))
        self.bridge.flush()
        if step.residual.shape == self._line.offset.shape:  # a stale result may be of another line
            self._fit.show_iteration(step)
            self._draw_shot()

    def _draw_shot(self) -> None:
        if self._model is None or self._model.observed.shape != self._line.offset.shape:
            return
        iteration, shot = (
            min(self.iteration.value, int(self._model.iteration[-1])),
            self._line.isel(shot=self.shot.index),
        )
        self._fit.show_shot(self._model.isel(iteration=iteration), self.shot.index)
        self._source.data = {"x": [float(shot.shot_x)], "y": [float(shot.shot_elevation - shot.shot_depth)]}
        shown = self.overlay.value == "rays"
        self._rays.data = joined(rays_of_shot(self._model, self._line, iteration, self.shot.index) if shown else [])
