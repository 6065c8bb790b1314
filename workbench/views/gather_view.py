"""A shot gather with its first breaks, which the mouse can move, snap and delete."""

import json
from typing import Any

import ipywidgets as widgets
import numpy as np
from bokeh.events import DoubleTap, Tap
from bokeh.models import BoxSelectTool, ColumnDataSource, HoverTool, PointDrawTool

from workbench.data.arrays import Array, typical_spacing
from workbench.data.errors import InputError
from workbench.data.geometry import at_traces
from workbench.data.picks import Origin
from workbench.processing.picking import snap_pick
from workbench.processing.signals import automatic_gain, balance, bandpass, divide, dominant_period, sample_at
from workbench.project import Project
from workbench.views.controls import NumberBox, sized
from workbench.views.plots import ACCENT, Raster, plot, set_range, style_legend
from workbench.views.seismic import PALETTE, paint_traces
from workbench.views.view import View, check_project, coloured

_HEIGHT = 480
_KINDS = {"picked": "#0096FF", "doubtful": "#E69F00", "edited": ACCENT}
_HINT = "Drag a pick to move it, click a trace to place one, double-click a pick to delete it. Ctrl + wheel zooms."


def gather(project: Project, shot: int | None = None) -> "GatherView":
    """Look at shot gathers and correct their first breaks. Every edit goes into the project at once, with undo."""
    check_project(project)
    return GatherView(project, shot)


class GatherView(View):
    """One shot at a time."""

    def __init__(self, project: Project, shot: int | None) -> None:
        self.project, self._drawn_line = project, project._line
        shots = self._line.shot.values.tolist()
        if "amplitude" not in self._line:
            raise InputError("This project has no traces to show. Make it from records, with read_line.")
        if shot is not None and shot not in shots:
            raise InputError(f"The line has no shot {shot}; its shots run from {shots[0]} to {shots[-1]}.")
        project._first_breaks.pick(None, True, only_if_none=True)
        super().__init__(project, self._build_figure())
        self._build_controls(shots, shots[len(shots) // 2] if shot is None else shot)
        self._load_shot()
        self._frame_time()
        self._draw()

    def _build_figure(self) -> Any:
        self.figure: Any = plot("", "Receiver x (m)", "Time (ms)", _HEIGHT)
        self.figure.grid.visible = False
        self._raster = Raster(self.figure, PALETTE, self._paint)
        self.picks = ColumnDataSource({name: [] for name in ("x", "y", "shot", "channel", "colour", "confidence")})
        chosen = {"selection_line_color": "black", "selection_line_width": 2, "nonselection_alpha": 1.0}
        points = self.figure.scatter(source=self.picks, size=8, fill_color="colour", line_color="white", **chosen)
        for label, colour in _KINDS.items():
            self.figure.scatter([np.nan], [np.nan], size=8, color=colour, legend_label=label)
        style_legend(self.figure, "top_right")
        self.figure.legend.click_policy = "none"
        self.figure.add_layout(self.figure.legend[0], "above")
        drag = PointDrawTool(renderers=[points], add=False, description="Move picks")
        hover = HoverTool(renderers=[points], tooltips="channel @channel, confidence @confidence{0.00}", visible=False)
        self.figure.add_tools(drag, BoxSelectTool(renderers=[points], description="Select picks"), hover)
        self.figure.toolbar.update(active_drag=drag, autohide=False)
        self.picks.on_change("data", lambda attr, old, new: self._handler(self._dragged)())
        self.figure.on_event(Tap, self._acting(lambda event: self._clicked(event, False)))
        self.figure.on_event(DoubleTap, self._acting(lambda event: self._clicked(event, True)))
        return self.figure

    def _build_controls(self, shots: list[int], shot: int) -> None:
        edits = self.project.pick_edits
        self.shot = widgets.SelectionSlider(options=shots, value=shot, description="Shot", **sized(240, grow=True))
        steps = [
            self._button("", f"chevron-{side}", f"{label} shot", lambda by=by: self._step(by))  # type: ignore[misc]
            for side, label, by in (("left", "Previous", -1), ("right", "Next", 1))
        ]
        self.snap = widgets.Dropdown(
            description="Snap to", options=["nothing", "onset", "peak", "trough"], **sized(150)
        )
        self.snap_button = self._button(
            "Snap", "magnet", "Snap the selected picks, or all of this shot", self._snap_selected
        )
        self.delete_button = self._button("Delete", "trash", "Delete the selected picks", self._delete_selected)
        self._add_undo(lambda: edits)
        self.style = widgets.Dropdown(options=["wiggle", "density", "both"], tooltip="Display", **sized(85))
        self.scaling = widgets.Dropdown(options=["AGC", "balanced", "true amplitude"], tooltip="Scaling", **sized(125))
        self.gain = widgets.IntSlider(0, -20, 60, description="Gain (dB)", **sized(220, grow=True))
        self.low_cut = NumberBox("Pass (Hz)", None, "off", "The low cut", 130)
        self.high_cut = NumberBox("to", None, "off", "The high cut", 85)
        self.moveout = NumberBox("Moveout (m/s)", None, "off", "Linear moveout", 175)
        self._reducing: float | None = None  # the velocity on show, whatever the box holds
        self._on_change(self._shot_changed, self.shot)
        self._on_change(self._draw, self.scaling, self.low_cut, self.high_cut)
        self._on_change(self._raster.draw, self.style, self.gain)
        self._on_change(self._moveout_changed, self.moveout)
        self._assemble(
            [*steps, self.shot, self.snap, self.snap_button, self.delete_button, self.undo_button, self.redo_button],
            [self.style, self.scaling, self.gain, self.low_cut, self.high_cut, self.moveout],
        )

    # Drawing.

    def _step(self, by: int) -> None:
        self.shot.index = int(np.clip(self.shot.index + by, 0, len(self.shot.options) - 1))

    def _shot_changed(self) -> None:
        self._load_shot()
        self._draw()

    def _moveout_changed(self) -> None:
        self._reducing = self.moveout.number()
        self._frame_time()
        self._draw()

    def _load_shot(self) -> None:
        row, line = self.shot.index, self._line
        self._columns = np.flatnonzero(np.isfinite(line.offset.values[row]))
        self._x, self._channels = at_traces(line, "receiver_x")[row, self._columns], line.channel.values[self._columns]
        self._time = line.time.values
        self._interval = float(self._time[1] - self._time[0])
        traces = np.nan_to_num(line.amplitude.variable[row].values[self._columns], posinf=0, neginf=0)
        self._raw = traces - np.median(traces, axis=1, keepdims=True)
        stated = json.loads(self.project.picks.attrs.get("parameters", "{}")).get("period")
        self._period = stated or dominant_period(self._raw, self._interval)
        spacing = typical_spacing(self._x)
        set_range(self.figure.x_range, self._x.min() - spacing, self._x.max() + spacing)
        self.figure.title.text = f"Shot {self.shot.value} at x = {float(line.shot_x[row]):g} m"

    def _reduction(self, offset: Array) -> Array:
        return np.abs(offset) / self._reducing if self._reducing else np.zeros(offset.shape)

    @property
    def _shift(self) -> Array:
        """The linear moveout (s) of each trace on show."""
        return self._reduction(self._line.offset.values[self.shot.index, self._columns])

    def _frame_time(self) -> None:
        """Fit the time axis to the first breaks of the whole line, so that it stays put from shot to shot."""
        times = self.project.picks.time.values - self._reduction(self._line.offset.values)
        early, late = np.nanquantile(times, [0, 0.995]) if np.isfinite(times).any() else self._time[[0, -1]]
        set_range(self.figure.y_range, (1.15 * late + 2 * self._period) * 1e3, (min(early, 0) - self._period / 3) * 1e3)
        self.figure.yaxis.axis_label = "Time − offset / velocity (ms)" if self._reducing else "Time (ms)"

    def _draw(self) -> None:
        band = self.low_cut.number(), self.high_cut.number()
        self._filtered = bandpass(self._raw, self._interval, *band) if any(band) else self._raw
        if self.scaling.value == "AGC":
            self._scaled = 0.55 * automatic_gain(self._filtered, self._interval, 4 * self._period, floor=0.1)
        elif self.scaling.value == "balanced":
            self._scaled = 0.5 * balance(self._filtered)
        else:
            self._scaled = divide(self._filtered, np.quantile(np.abs(self._filtered), 0.98))
        self._raster.draw()
        self.refresh()

    def _paint(self, x: Array, y: Array) -> Array:
        wanted = y / 1e3 + self._shift[:, None]
        samples = sample_at(self._scaled, self._time, wanted) * ((wanted >= self._time[0]) & (wanted <= self._time[-1]))
        return paint_traces(samples * 10 ** (self.gain.value / 20), self._x, x, self.style.value)

    def refresh(self) -> None:
        """Draw the picks as the project has them, and the traces again if the geometry has been corrected."""
        if self._drawn_line is not self._line:
            self._drawn_line = self._line
            self._shot_changed()
            return
        picks, edits = self.project.picks, self.project.pick_edits
        time, confidence, origin = (
            picks[n].values[self.shot.index, self._columns] for n in ("time", "confidence", "origin")
        )
        self._y, picked = (time - self._shift) * 1e3, np.isfinite(time)
        kind = np.where(origin == Origin.EDITED, "edited", np.where(confidence < 0.5, "doubtful", "picked"))
        columns = {"x": self._x, "y": self._y, "channel": self._channels.astype(float), "confidence": confidence}
        self.picks.data = {name: values[picked] for name, values in columns.items()} | {
            "shot": [self.shot.value] * picked.sum(),
            "colour": [_KINDS[name] for name in kind[picked]],
        }
        self.picks.selected.indices = []
        self._enable_undo(edits)
        edited = int((origin == Origin.EDITED).sum())
        self.status.value = coloured(f"{picked.sum()} of {picked.size} traces picked, {edited} edited. {_HINT}")

    # Editing. Traces are indices into the traces on show, and y is the time on the axis.

    def _edit(self, traces: Array, y: Array, snap: str) -> None:
        time = np.clip(y / 1e3 + self._shift[traces], self._time[0], self._time[-1])
        for k in np.flatnonzero(np.isfinite(time) & (snap != "nothing")):
            time[k] = snap_pick(self._filtered[traces[k]], self._time, time[k], self._period, snap)
        before = self.project.pick_edits.version
        try:
            self.project.edit_picks(self.shot.value, self._channels[traces], time.clip(self._time[0], self._time[-1]))
        finally:
            if self.project.pick_edits.version == before:  # the view never shows what the project lacks
                self.refresh()

    def _dragged(self) -> None:
        """Save what differs between the plot and the project. Nothing does after a redraw, so this is safe to
        repeat."""
        data: Any = self.picks.data
        if any(shot != self.shot.value for shot in data["shot"]):
            self.refresh()
            return
        y, traces = np.full(self._y.size, np.nan), np.searchsorted(self._channels, data["channel"])
        y[traces] = data["y"]
        changed = np.flatnonzero(~np.isclose(y, self._y, rtol=0, atol=1e-6, equal_nan=True))
        if changed.size:
            self._edit(changed, y[changed], self.snap.value)
        elif not np.array_equal(data["x"], self._x[traces]):
            self.refresh()

    def _clicked(self, event: Any, delete: bool) -> None:
        trace = np.abs(self._x - event.x).argmin(keepdims=True)
        (left, right), (bottom, top) = ((axis.start, axis.end) for axis in (self.figure.x_range, self.figure.y_range))
        if not (left <= event.x <= right and top <= event.y <= bottom) or abs(
            self._x[trace[0]] - event.x
        ) > typical_spacing(self._x):
            return
        on_pick = abs(self._y[trace[0]] - event.y) < 7 * (bottom - top) / (_HEIGHT - 90)
        if on_pick == delete:  # a single click on a pick only selects it
            self._edit(trace, np.array([np.nan if delete else event.y]), self.snap.value)

    def _selected(self) -> Array:
        return np.flatnonzero(np.isfinite(self._y))[list(self.picks.selected.indices)]

    def _snap_selected(self) -> None:
        traces = self._selected() if self.picks.selected.indices else np.flatnonzero(np.isfinite(self._y))
        self._edit(traces, self._y[traces], "onset" if self.snap.value == "nothing" else self.snap.value)

    def _delete_selected(self) -> None:
        if not (traces := self._selected()).size:
            raise InputError("Select picks first: click one, or use the box tool above the plot.")
        self._edit(traces, np.full(traces.size, np.nan), "nothing")
