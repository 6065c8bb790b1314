"""Stepping through a tomography."""

from dataclasses import replace
from typing import Any

import ipywidgets as widgets
import numpy as np
import xarray as xr
from bokeh.events import Tap

from workbench.methods.dlt import DltSettings
from workbench.methods.traveltime.history import rays_of_shot
from workbench.project import Project
from workbench.views.controls import NumberBox, sized
from workbench.views.fit_panels import FitPanels
from workbench.views.iterations_view import IterationsView
from workbench.views.plots import ACCENT, joined, xy_source
from workbench.views.view import check_project

_MORE = 5  # iterations that Continue adds


def dlt(project: Project, name: str = "dlt", *, truth: xr.Dataset | None = None) -> "DltView":
    """Step through the iterations of the tomography called `name`, and run, cancel or continue it.

    It shows grid tomographies too. `truth`, from `sample_truth`, is drawn over the model and the statics.
    """
    check_project(project)
    return DltView(project, name, truth)


class DltView(IterationsView):
    """The model, its statics and its fit, for one iteration and one shot."""

    methods: tuple[str, ...] = ("dlt", "grid", "dlt-grid")
    overlays: tuple[str, ...] = ("rays", "coverage", "model only")

    def _figures(self, model: Any, statics: Any) -> list[Any]:
        self._rays, self._source = xy_source(), xy_source()
        model.line(source=self._rays, color=ACCENT, line_alpha=0.8)
        model.scatter(source=self._source, marker="star", size=15, color=ACCENT, line_color="white")
        self._fit = FitPanels(self._line, self._row.colour)
        model.on_event(Tap, lambda event: self._choose_shot(event.x))
        self._fit.residuals.on_event(Tap, lambda event: self._choose_shot(event.y))
        return [model, statics, self._fit.layout]

    def _controls(self) -> list[list[widgets.Widget]]:
        settings, shots = self._saved_settings(), self._line.shot.values.tolist()
        self.continue_button = self._button(
            "Continue", "forward", f"{_MORE} more iterations", lambda: self._start(self._saved_settings(), _MORE)
        )
        counts = [("auto", 0), *((str(count), count) for count in range(2, 21))]
        self.layers = widgets.Dropdown(description="Layers", options=counts, **sized(125))
        solving = [("geometry", "geometry"), ("+ layer velocities", "layer"), ("+ block velocities", "block")]
        self.solve = widgets.Dropdown(description="Solve for", options=solving, **sized(215))
        self.max_offset = NumberBox("Offset limit (m)", settings.max_offset, "none", "Farther picks are left out", 185)
        if is_dlt := isinstance(settings, DltSettings):
            self.layers.value, self.solve.value = settings.layer_count or 0, settings.solve
        self.shot = widgets.SelectionSlider(
            options=shots, index=len(shots) // 2, description="Shot", **sized(220, grow=True)
        )
        self.overlay = widgets.Dropdown(description="Show", options=self.overlays, **sized(150))
        self._on_change(self._draw_iteration, self.overlay)
        self._on_change(self._draw_shot, self.shot)
        buttons = [self.run_button, self.continue_button, self.worker.cancel_button]
        return [
            [*buttons, *[self.layers, self.solve] * is_dlt, self.max_offset],
            [self.play, self.iteration, self.shot, self.overlay],
        ]

    def _settings(self) -> Any:
        settings = replace(self._saved_settings(), max_offset=self.max_offset.number())
        if isinstance(settings, DltSettings):
            settings = replace(settings, solve=self.solve.value)
            if (self.layers.value or None) != settings.layer_count:
                settings = replace(settings, layers=self.layers.value or None, velocities=None, depths=None)
        return settings

    @property
    def _shows_coverage(self) -> bool:
        return bool(self.overlay.value == "coverage")

    def refresh(self) -> None:
        """Only a current model can be continued."""
        super().refresh()
        self.continue_button.disabled = self.worker.busy or self.run_button.button_style == "primary"

    def _choose_shot(self, x: float) -> None:
        self.shot.index = int(np.abs(self._line.shot_x.values - x).argmin())

    def _draw_history(self, model: xr.Dataset) -> None:
        self._fit.show_history(model)

    def _draw_step(self, step: xr.Dataset) -> None:
        self._fit.show_iteration(step)
        self._draw_shot()

    def _draw_shot(self) -> None:
        if (step := self._step) is None:
            return
        row, line = self.shot.index, self._line
        self._fit.show_shot(step, row)
        self._source.data = {
            "x": line.shot_x.values[[row]],
            "y": (line.shot_elevation.values - line.shot_depth.values)[[row]],
        }
        self._rays.data = joined(rays_of_shot(step, line, row) if self.overlay.value == "rays" else [])
