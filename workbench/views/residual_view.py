"""Residual statics, pass by pass."""

import json
from dataclasses import replace
from typing import Any

import ipywidgets as widgets
import numpy as np
import xarray as xr
from bokeh.layouts import column, row
from bokeh.models import Span

from workbench.data.errors import InputError
from workbench.methods.residual import ResidualSettings, with_residual
from workbench.project import Project
from workbench.project.methods import method_named
from workbench.project.reflections import RESIDUAL
from workbench.views.controls import NumberBox, sized
from workbench.views.fit_panels import PowerPanel
from workbench.views.plots import ACCENT, fit_range, plot, style_legend, xy_source
from workbench.views.stack_panel import StackPanel
from workbench.views.view import View, Worker, check_project


def residual(project: Project, name: str = "dlt") -> "ResidualView":
    """Find residual statics on top of the result called `name`, and see the stack after each pass.

    They are kept as the result `name + "+residual"`.
    """
    check_project(project)
    return ResidualView(project, name.removesuffix(RESIDUAL))


class ResidualView(View):
    """The residuals and the stack power, over the stack before and after."""

    def __init__(self, project: Project, base: str) -> None:
        self._base, self._name = base, base + RESIDUAL
        self._result: xr.Dataset | None = None
        self._framed = False
        super().__init__(project, self._build_figures(method_named(self._name).colour))
        settings = self._saved_settings()
        self.worker = Worker(self)
        self.run_button = self._button("Run", "play", "Maximise the stack power with these settings", self._start)
        early, late = 1e3 * np.array(settings.window) if settings.window else (None, None)
        self.early = NumberBox("Window (ms)", early, "auto", "Auto weights each time by its semblance", 160)
        self.late = NumberBox("to", late, "auto", self.early.tooltip, 100)
        largest = settings.max_shift and 1e3 * settings.max_shift
        self.max_shift = NumberBox("Largest shift (ms)", largest, "auto", "Auto is from the data", 190)
        self.receivers_only = widgets.Checkbox(
            settings.receivers_only, description="Receivers only", indent=False, **sized(125)
        )
        self.iteration = widgets.IntSlider(max=0, description="Pass", **sized(240, grow=True))
        self.kind = widgets.Dropdown(description="Stack by", options=["midpoint", "shot", "receiver"], **sized(165))
        self._on_change(self._draw_pass, self.iteration, self.kind)
        settings_row = [
            self.run_button,
            self.worker.cancel_button,
            self.early,
            self.late,
            self.max_shift,
            self.receivers_only,
        ]
        self._assemble(settings_row, [self.iteration, self.kind])
        self.refresh()

    def _build_figures(self, colour: str) -> Any:
        self.before = StackPanel(f"Stack with {self._base}", 330)
        self.after = StackPanel("With the residuals", 330, like=self.before)
        self._edges = [Span(dimension="width", line_color=ACCENT, line_dash="dashed", visible=False) for _ in range(2)]
        for edge in self._edges:
            self.before.figure.add_layout(edge)
        self.residuals: Any = plot("Residual statics", "Distance (m)", "Static (ms)", 230, self.before.figure.x_range)
        self._stations = {"receiver": xy_source(), "shot": xy_source()}
        self.residuals.line(source=self._stations["receiver"], color=colour, legend_label="receivers")
        self.residuals.scatter(source=self._stations["shot"], color=ACCENT, size=4, legend_label="shots")
        style_legend(self.residuals)
        self.power = PowerPanel("Pass", colour, 230)
        self.power.figure.update(sizing_mode="fixed", width=280)
        rows = (self.residuals, self.power.figure), (self.before.figure, self.after.figure)
        return column(*(row(*figures, sizing_mode="stretch_width") for figures in rows), sizing_mode="stretch_width")

    def _saved_settings(self) -> ResidualSettings:
        return self.project.settings(self._name) if self._name in self.project.names else ResidualSettings()

    def _start(self) -> None:
        early, late, largest = self.early.number(signed=True), self.late.number(signed=True), self.max_shift.number()
        if (early is None) != (late is None):
            raise InputError("Give both ends of the window, or neither.")
        settings = replace(
            self._saved_settings(),
            window=None if early is None or late is None else (early / 1e3, late / 1e3),
            max_shift=largest and largest / 1e3,
            receivers_only=self.receivers_only.value,
        )
        self.worker.start(lambda progress: self.project.run(self._name, settings, progress=progress))

    def _facts(self, result: xr.Dataset) -> str:
        shifts, power = result.receiver_static_residual[-1], result.stack_power.values
        limit = json.loads(result.attrs["parameters"])["max_shift"]
        return (
            f"Stack power {power[0]:.3f} to {power[-1]:.3f}. The receivers move by {float(shifts.std()) * 1e3:.1f} ms "
            f"RMS, and may move {limit * 1e3:.0f} ms. Dashes mark the window. "
        )

    def refresh(self) -> None:
        """Show the saved result, if it is current."""
        result, stale = self._show_state(self._name, self.worker, self.run_button, self._facts)
        if self.worker.busy:
            return
        self._result = None if stale else result
        last = 0
        if self._result is not None:
            last = self._result.sizes["iteration"] - 1
            self.power.show(self._result.stack_power.values)
            every = [self._result[f"{kind}_static_residual"].values.ravel() for kind in self._stations]
            fit_range(self.residuals.y_range, 1e3 * np.concatenate(every), headroom=0.3)
            for edge, time in zip(self._edges, json.loads(self._result.attrs["parameters"])["window"]):
                edge.update(location=1e3 * time, visible=True)
        self.iteration.max = last
        self.iteration.value = last
        self._draw_pass()

    def _draw_pass(self) -> None:
        project, number = self.project, self.iteration.value
        if self._base not in project.names or project.is_stale(self._base):
            return
        statics = project.statics(self._base)
        before, after = project._evidence.stack(statics, self.kind.value), None
        if not self._framed:
            self._framed = True
            self.before.frame(before)
        for kind, source in self._stations.items():
            x, y = (
                (np.empty(0),) * 2
                if self._result is None
                else (self._result[f"{kind}_x"].values, self._result[f"{kind}_static_residual"].values[number])
            )
            source.data = {"x": np.sort(x), "y": 1e3 * y[np.argsort(x)]}
        self.power.mark(number)
        self.bridge.flush()
        if self._result is not None:
            after = project._evidence.stack(with_residual(statics, self._result, number), self.kind.value)
        self.before.show(before)
        self.after.show(after)
