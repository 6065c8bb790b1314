"""Converted waves: events on the common-receiver stack, the statics, and the PS stack beside the PP one."""

import json
from dataclasses import replace
from functools import partial
from typing import Any

import ipywidgets as widgets
import numpy as np
import xarray as xr
from bokeh.layouts import column, row
from bokeh.models import ColumnDataSource

from workbench.methods.compare import long_wavelengths
from workbench.methods.converted import PsSettings
from workbench.processing.signals import balance, sample_at
from workbench.project import Project
from workbench.project.editors import PsEditor
from workbench.project.methods import METHODS
from workbench.project.reflections import s_model
from workbench.views.comparison_panels import table_html
from workbench.views.controls import NumberBox, sized
from workbench.views.handles import Handles, Point
from workbench.views.plots import ACCENT, fit_range, joined, plot, style_legend, xy_source
from workbench.views.semblance_panel import SemblancePanel
from workbench.views.stack_panel import StackPanel
from workbench.views.view import View, Worker, check_project

_EVENT, _STRUCTURE = "#F0E442", "#56B4E9"


def ps(project: Project, name: str = "ps") -> "PsView":
    """Correct the events on the common-receiver stack of the radial component, and match PP and PS reflectors."""
    check_project(project)
    return PsView(project, name)


class PsView(View):
    """Times count from the floating datum."""

    def __init__(self, project: Project, name: str) -> None:
        self._name, self._framed, self._following = name, None, False
        self._result: xr.Dataset | None = None
        self._painted: object = None
        super().__init__(project, self._build_figures())
        settings = self._saved_settings()
        self.worker = Worker(self)
        self.run_button = self._button("Run", "play", "Stack with these settings", lambda: self._start(0))
        self.repeat_button = self._button("Repeat", "forward", "One more cycle", lambda: self._start(1))
        self.wavelength = NumberBox(
            "Structure longer than (m)", settings.wavelength, "auto", "Auto is the spread's length", 245
        )
        self.shown = widgets.Dropdown(
            description="Show", options=["denoised", "as stacked", "after statics"], **sized(160)
        )
        self.radius = widgets.FloatSlider(
            1,
            min=0.5,
            max=3,
            step=0.1,
            description="Outlier radius (σ)",
            continuous_update=False,
            readout_format=".1f",
            **sized(280),
        )
        self.table = widgets.HTML()
        self._add_undo(lambda: self._editor.edits)
        automatic = self._button(
            "Automatic", "magic", "Drop your points and matches", lambda: self._change(points=(), matches=())
        )
        self._on_change(self._draw_events, self.shown)
        self._on_change(lambda: self._change(radius=round(self.radius.value, 2)), self.radius)
        self._assemble(
            [self.run_button, self.repeat_button, self.worker.cancel_button, self.wavelength],
            [self.shown, self.radius, automatic, self.undo_button, self.redo_button],
        )
        self.widget.children += (self.table,)
        self.refresh()

    def _build_figures(self) -> Any:
        self.receivers, self.semblance = (
            StackPanel("Common-receiver stack", 310, width=760),
            SemblancePanel("Slotboom semblance", 310, 230),
        )
        self.semblance.figure.y_range, self.semblance.figure.yaxis.visible = self.receivers.figure.y_range, False
        self.semblance.figure.min_border_left = 5
        made = self.receivers.figure
        self._events, self._structure, self._outliers = xy_source(), xy_source(), xy_source()
        made.line(source=self._structure, color=_STRUCTURE, line_width=1.5, line_dash="dashed")
        made.line(source=self._events, color=_EVENT, line_width=1.5)
        made.scatter(source=self._outliers, color=ACCENT, size=2)
        self.points = Handles(made, self._acting(self._edit_event))
        self.statics: Any = plot(
            "Receiver statics, less their elevation part and mean", "Distance (m)", "Static (ms)", 190, made.x_range
        )
        self.statics.update(min_border_right=235, toolbar_location=None)
        self._waves = {"PS": xy_source(), "P": xy_source(), "long waves of PS": xy_source()}
        styles = (METHODS["ps"].colour, "solid"), (METHODS["dlt"].colour, "solid"), (METHODS["ps"].colour, "dashed")
        for (label, source), (colour, dash) in zip(self._waves.items(), styles):
            self.statics.line(source=source, color=colour, line_dash=dash, line_width=1.5, legend_label=label)
        style_legend(self.statics)
        self.stacks = [StackPanel("PP stack", 270), StackPanel("PS stack, by conversion point", 270)]
        self._levels = [ColumnDataSource({"y": []}) for _ in self.stacks]
        self.matches = []
        for side, (panel, levels) in enumerate(zip(self.stacks, self._levels)):
            panel.figure.x_range = made.x_range
            panel.figure.hspan(source=levels, line_color=ACCENT, line_alpha=0.6)
            self.matches.append(Handles(panel.figure, self._acting(partial(self._edit_match, side))))
        rows = (made, self.semblance.figure), (self.statics,), [panel.figure for panel in self.stacks]
        return column(*(row(*figures, sizing_mode="stretch_width") for figures in rows), sizing_mode="stretch_width")

    @property
    def _editor(self) -> PsEditor:
        return self.project.ps(self._name)

    def _saved_settings(self) -> PsSettings:
        return self.project.settings(self._name) if self._name in self.project.names else PsSettings()

    def _start(self, more: int) -> None:
        saved = self._saved_settings()
        settings = replace(saved, wavelength=self.wavelength.number(), cycles=saved.cycles + more)
        self.worker.start(lambda progress: self.project.run("ps", settings, name=self._name, progress=progress))

    def _change(self, **changes: Any) -> None:
        if self._result is not None and not self._following:
            self._editor.picks = replace(self._editor.picks, **changes)

    def _facts(self, result: xr.Dataset) -> str:
        source = s_model(self.project) or "the elevations alone; run a surface-wave method for better ones"
        return (
            f"Long wavelengths from {source}. Drag a point or double-click to delete it; a click pins the nearest "
            "event or starts another. Red dots are outliers. Points on the lower stacks match reflectors. "
        )

    def refresh(self) -> None:
        """Show the saved result with the picks that are in force."""
        result, stale = self._show_state(self._name, self.worker, self.run_button, self._facts)
        self._result = None if stale else result
        self.repeat_button.disabled = self._result is None
        if self._result is None:
            return
        self._following = True
        self.radius.value = self._editor.picks.radius
        self._following = False
        self._enable_undo(self._editor.edits)
        self._chosen = json.loads(self._result.attrs["parameters"])
        if is_new := self._framed != self._result.attrs["inputs"]:
            self._framed = self._result.attrs["inputs"]
            self.receivers.frame(self._result.rename(receiver_stack="amplitude"), _lively(self._result))
            self.semblance.show(self._result)
            self.semblance.show_velocities(self._chosen["velocity"])
        self._draw_events()
        self.bridge.flush()
        statics, p_statics = (self.project.statics(name) for name in (self._name, self._result.attrs["base"]))
        self._draw_statics(statics, p_statics)
        self.bridge.flush()
        self._draw_stacks([p_statics, statics], is_new)

    def _draw_events(self) -> None:
        if self._result is None:
            return
        found, corrected = self._editor.interpretation, self.shown.value == "after statics"
        x, time, self._shift = found.x.values, found.time.values, found.delay * corrected
        if corrected or self._painted != (self._framed, self.shown.value):
            self._painted, is_raw = (self._framed, self.shown.value), self.shown.value == "as stacked"
            traces = balance(self._result.receiver_stack.values) if is_raw else found.denoised.values
            traces = sample_at(traces, time, time + self._shift.values[:, None]) if corrected else traces
            self.receivers.show(xr.Dataset({"amplitude": (("x", "time"), traces)}, {"x": x, "time": time}))
        times, points = 1e3 * (found.event_time - self._shift).values, found.attrs["points"]
        self._events.data = joined([(x, each) for each in times])
        self._structure.data = joined([(x, 1e3 * each) for each in found.structure_time.values])
        event, station = np.nonzero(~found.kept.values)
        self._outliers.data = {"x": x[station], "y": times[event, station]}
        shown = points[:, 2] - np.interp(points[:, 1], x, self._shift)
        self.points.show(points[:, 1], 1e3 * shown, np.full(len(points), bool(self._editor.picks.points)))

    def _draw_statics(self, statics: xr.Dataset, p_statics: xr.Dataset) -> None:
        order = np.argsort(statics.receiver_x.values)
        x = statics.receiver_x.values[order]
        lines = [
            1e3 * (each.receiver_static - each.receiver_static_elevation).values[order] for each in (statics, p_statics)
        ]
        lines = [y - y.mean() for y in lines]
        for source, y in zip(self._waves.values(), (*lines, long_wavelengths(x, lines[0], self._chosen["wavelength"]))):
            source.data = joined([(x, y)])
        fit_range(self.statics.y_range, np.concatenate(lines), headroom=0.35)

    def _draw_stacks(self, statics: list[xr.Dataset], frame: bool) -> None:
        matches, axis = np.reshape(self._editor.matches, (-1, 2)), self.receivers.figure.y_range
        for side, (panel, own) in enumerate(zip(self.stacks, statics)):
            stack = self.project._evidence.stack(own)
            stack = stack.assign_coords(time=stack.time - stack.attrs["floating"])
            if frame:  # so that matched reflectors stand side by side
                scale = 1 if side else matches[-1, 0] / matches[-1, 1] if matches.size else 2 / 3
                panel.frame(stack, (scale * axis.end / 1e3, scale * axis.start / 1e3))
            panel.show(stack)
            self._levels[side].data = {"y": 1e3 * matches[:, side]}
            middle, mine = (
                np.full(len(matches), float(stack.x.mean())),
                np.full(len(matches), bool(self._editor.picks.matches)),
            )
            self.matches[side].show(middle, 1e3 * matches[:, side], mine)
        table = self._editor.vp_vs.rename(
            columns={"average": "Vp/Vs from the surface", "interval": "Vp/Vs of the interval"}
        )
        self.table.value = (
            table_html(table.set_axis([f"Reflector {n + 1}" for n in table.index])) if matches.size else ""
        )

    def _edit_event(self, index: int | None, point: Point | None) -> None:
        if self._result is None:
            return
        found = self._editor.interpretation
        points = found.attrs["points"].tolist()
        event = None if index is None else points.pop(index)[0]
        if point is not None:
            at = found.sel(x=point[0], method="nearest")
            time = point[1] / 1e3 + float(self._shift.sel(x=at.x))
            apart = np.abs(at.event_time - time)
            if event is None:
                event = (
                    int(apart.idxmin()) if apart.min() < 1.25 * self._chosen["period"] else int(found.event.max()) + 1
                )
            points = [each for each in points if each[:2] != [event, float(at.x)]] + [[event, float(at.x), time]]
        self._change(points=points)

    def _edit_match(self, side: int, index: int | None, point: Point | None) -> None:
        if self._result is None:
            return
        matches = [list(pair) for pair in self._editor.matches]
        pair = None if index is None else matches.pop(index)
        if point is not None:
            ratio, time = matches[-1][1] / matches[-1][0] if matches else 1.5, max(point[1], 1) / 1e3
            pair = pair or ([time / ratio, time] if side else [time, time * ratio])
            pair[side] = time
            matches.append(pair)
        self._change(matches=matches)


def _lively(result: xr.Dataset) -> tuple[float, float]:
    """The times between which the stack has its events, with a margin."""
    energy = np.cumsum((result.receiver_stack.values**2).sum(axis=0))
    early, late = np.interp([0.005, 0.995], energy / energy[-1], result.time)
    return early - 0.1 * (late - early), late + 0.1 * (late - early)
