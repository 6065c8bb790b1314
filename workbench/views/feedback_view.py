"""Stepping through the rounds of feedback: model, weights, rejected picks and stack."""

from dataclasses import replace
from typing import Any

import ipywidgets as widgets
import numpy as np
import xarray as xr
from bokeh.layouts import row
from bokeh.palettes import interp_palette

from workbench.project import Project
from workbench.views.controls import NumberBox
from workbench.views.fit_panels import PickMap, PowerPanel
from workbench.views.iterations_view import IterationsView
from workbench.views.plots import ACCENT, GREY, fit_range, joined, plot, style_legend, xy_source
from workbench.views.stack_panel import StackPanel
from workbench.views.view import check_project

_SIDES = {
    1: "Many picks misfit the weighted model, and the stack preferred a model along the earliest ones. ",
    -1: "Many picks misfit the weighted model, and the stack preferred a model along the latest ones. ",
}


def feedback(project: Project, name: str = "gli-feedback", *, truth: xr.Dataset | None = None) -> "FeedbackView":
    """Step through the rounds of "gli-feedback" or "dlt-feedback". Round 0 is the model from first breaks alone."""
    check_project(project)
    return FeedbackView(project, name, truth)


class FeedbackView(IterationsView):
    """The weights shown with a round are those that led to it."""

    methods, step_name = ("gli-feedback", "dlt-feedback"), "Round"

    def _figures(self, model: Any, statics: Any) -> list[Any]:
        self.weights: Any = plot("Model weights", "Distance (m)", "Wm", 220, model.x_range)
        self._weights = {name: xy_source() for name in ("slowness", "thickness")}
        for (name, source), colour in zip(self._weights.items(), (self._row.colour, GREY)):
            self.weights.line(source=source, color=colour, line_width=1.5, legend_label=name)
        style_legend(self.weights)
        self.weights.toolbar_location, self.weights.xaxis.ticker.desired_num_ticks = None, 3
        self.picks = PickMap(self._line, "Data weights", interp_palette([ACCENT, "#bbbbbb"], 255), "Wd", 220)
        self.power, self.stack = PowerPanel("Round", self._row.colour, 220), StackPanel("Stack", 240)
        self.stack.figure.update(x_range=model.x_range, min_border_right=80)
        return [
            model,
            statics,
            row(self.weights, self.picks.figure, self.power.figure, sizing_mode="stretch_width"),
            self.stack.figure,
        ]

    def _controls(self) -> list[list[widgets.Widget]]:
        self.wavelength = NumberBox(
            "Residuals longer than (m)", self._saved_settings().wavelength, "auto", "Auto is twelve stations", 250
        )
        return [[self.run_button, self.worker.cancel_button, self.wavelength, self.play, self.iteration]]

    def _settings(self) -> Any:
        return replace(self._saved_settings(), wavelength=self.wavelength.number())

    def _facts(self, model: xr.Dataset) -> str:
        if model.sizes["iteration"] == 1:
            return "No round raised the stack power, so the model from first breaks stands. "
        return super()._facts(model) + _SIDES.get(int(model.side[1]), "")

    def _draw_history(self, model: xr.Dataset) -> None:
        self.power.show(model.stack_power.values)
        fit_range(
            self.weights.y_range,
            np.r_[model.slowness_weight.values.ravel(), model.thickness_weight.values.ravel(), 0.99, 1.01],
            headroom=0.3,
        )
        self._framed = False

    def _draw_step(self, step: xr.Dataset) -> None:
        for name, source in self._weights.items():
            source.data = joined(
                [(step.x.values, weight) for weight in step[f"{name}_weight"].values if (weight != 1).any()]
            )
        self.weights.title.text = f"Model weights, from E of {float(step.long_residual.std()) * 1e3:.1f} ms RMS"
        self.picks.show((step.data_weight * step.used).values, 0, 1)
        self.picks.figure.title.text = f"Data weights: {int(step.observed.count() - step.used.sum())} rejected"
        self.power.mark(int(step.iteration))
        stack = self.project._evidence.stack(self._statics)
        if not self._framed:
            self._framed = True
            self.stack.frame(stack)
        self.stack.show(stack)
