"""The geometry check: a map, the elevation profile, the fold, and one numbered list of what is suspect."""

import html
from typing import Any

import ipywidgets as widgets
import numpy as np
import pandas as pd
import xarray as xr
from bokeh.layouts import column, row
from bokeh.models import ColumnDataSource, DataRange1d, HoverTool, Range1d, TapTool

from workbench.data.geometry import midpoint_fold
from workbench.project import Project
from workbench.views.plots import ACCENT, GREY, TRUTH, fit_range, plot, set_range, style_legend, xy_source
from workbench.views.view import View, Worker, check_project, coloured

_SHOT = "#0072B2"
_STATION = ("number", "x", "easting", "northing", "elevation")
_MOST_LISTED = 100


def _marks(dense: bool) -> dict[str, dict[str, Any]]:
    """How each kind of point is drawn; smaller where there are many."""
    return {
        "receivers": {"size": 2 if dense else 3, "color": GREY},
        "shots": {"size": 3.5 if dense else 7, "color": _SHOT, "marker": "inverted_triangle", "line_alpha": 0},
        "spread": {"size": 10, "color": "#F0E442"},
        "suspect": {"size": 15, "fill_color": None, "line_color": ACCENT, "line_width": 2},
    }


def geometry(project: Project) -> "GeometryView":
    """Check the line's geometry, and accept the corrections that are offered. Each is an edit, with undo."""
    check_project(project)
    return GeometryView(project)


class GeometryView(View):
    """The map beside the profile and the fold, over the list."""

    def __init__(self, project: Project) -> None:
        project.geometry.check()
        super().__init__(project, self._build_figures(dense=project._line.sizes["shot"] > 120))
        self._shown: tuple[xr.Dataset | None, pd.DataFrame | None] = None, None
        self.worker = Worker(self)
        self.accept_button = self._button("Accept all", "check", "Make every correction on offer", self._accept)
        self.check_button = self._button("Check", "search", "Check the line as it now is", self._check)
        self._add_undo(lambda: project.geometry.edits, "Take back the last correction")
        for button in (self.undo_button, self.redo_button):
            button.on_click(self._handler(self._check))
        self.findings = widgets.VBox(layout=widgets.Layout(max_height="260px", overflow="hidden auto"))
        self._assemble(
            [self.accept_button, self.undo_button, self.redo_button, self.check_button, self.worker.cancel_button]
        )
        self.widget.children = [*self.widget.children, self.findings]
        self.refresh()

    def _build_figures(self, dense: bool) -> Any:
        along = Range1d()
        self.map: Any = plot("Map", "Easting (m)", "Northing (m)", 360)
        self.map.update(x_range=DataRange1d(), y_range=DataRange1d(), match_aspect=True)
        self.profile: Any = plot("Elevation", "", "Elevation (m)", 205, along)
        self.fold: Any = plot("Fold", "x (m)", "Traces", 155, along)
        self.map.xaxis.ticker.desired_num_ticks = self.fold.yaxis.ticker.desired_num_ticks = 4
        self.stations = {kind: ColumnDataSource({name: [] for name in _STATION}) for kind in ("receiver", "shot")}
        self._spread = ColumnDataSource({name: [] for name in _STATION})
        self._suspects = ColumnDataSource({name: [] for name in _STATION})
        self._fold = xy_source()
        self.fold.varea_step("x", 0, "y", source=self._fold, step_mode="center", color=_SHOT, alpha=0.5)
        self._add_stations(self.map, "easting", "northing", dense)
        self._add_stations(self.profile, "x", "elevation", dense)
        for label, style in _marks(False).items():
            self.map.scatter([np.nan], [np.nan], legend_label=label, **style)
        style_legend(self.map)
        self.map.legend.click_policy = "none"
        self.map.add_layout(self.map.legend[0], "above")
        self.stations["shot"].selected.on_change("indices", lambda attr, old, new: self._handler(self._show_spread)())
        return row(self.map, column(self.profile, self.fold, sizing_mode="stretch_width"), sizing_mode="stretch_width")

    def _add_stations(self, figure: Any, x: str, y: str, dense: bool) -> None:
        marks = _marks(dense)
        figure.scatter(x, y, source=self._spread, **marks["spread"])
        receivers = figure.scatter(x, y, source=self.stations["receiver"], name="receiver", **marks["receivers"])
        shots = figure.scatter(x, y, source=self.stations["shot"], name="shot", nonselection_alpha=1, **marks["shots"])
        shots.selection_glyph = shots.glyph.clone(size=12, fill_color=TRUTH, line_color=TRUTH)
        figure.scatter(x, y, source=self._suspects, **marks["suspect"])
        label = {"y_offset": -9, "text_align": "center", "text_color": ACCENT, "text_font_size": "12px"}
        figure.text(x, y, text="number", source=self._suspects, **label)
        tip = "$name @number: x = @x{0.0} m, elevation @elevation{0.0} m"
        for renderer, side in ((receivers, "below"), (shots, "above")):
            figure.add_tools(HoverTool(renderers=[renderer], tooltips=tip, attachment=side, limit=1, visible=False))
        figure.add_tools(TapTool(renderers=[shots], mode="replace", visible=False))

    def _check(self) -> None:
        def job(progress: Any) -> None:
            self.project.geometry.check(progress=progress)

        self.worker.start(job)

    def _accept(self, number: int | None = None) -> None:
        if self.project.geometry._known is not None:  # else the numbers on show are those of another state of the line
            self.project.geometry.accept(number)
        self._check()

    def refresh(self) -> None:
        """Show the line as corrected, and its findings if they are current."""
        editor, line, busy = self.project.geometry, self.project._line, self.worker.busy
        findings = None if busy else editor._known
        if line is not self._shown[0]:
            self._draw(line, frame=self._shown[0] is None)
        if findings is None or self._shown[1] is None or not findings.equals(self._shown[1]):
            self._list(findings)
        self._shown = line, findings
        self._enable_undo(editor.edits)
        self.undo_button.disabled |= busy
        self.redo_button.disabled |= busy
        self.check_button.disabled = busy or findings is not None
        self.accept_button.disabled = findings is None or not findings.correction.any()
        made = len(editor.edits.rows)
        facts = f"{line.sizes['shot']} shots, {line.sizes['receiver']} receivers" + f", {made} corrected" * bool(made)
        if findings is None:
            verdict = coloured("" if busy else "The line or its picks have changed: press Check.", warning=True)
        else:
            verdict = coloured(
                f"{len(findings)} suspect, listed below." if len(findings) else "Nothing is suspect.", len(findings) > 0
            )
        self.status.value = coloured(f"{facts}. Click a shot to see its spread. ") + verdict

    def _draw(self, line: xr.Dataset, frame: bool) -> None:
        for kind, source in self.stations.items():
            source.data = {"number": line[kind].values.astype(float)} | {
                name: line[f"{kind}_{name}"].values for name in _STATION[1:]
            }
        x, fold = midpoint_fold(line)
        self._fold.data = {"x": x, "y": fold.astype(float)}
        self._show_spread()
        if frame:
            fit_range(self.profile.x_range, np.r_[line.shot_x, line.receiver_x])
            heights = np.r_[line.shot_elevation, line.receiver_elevation]
            fit_range(self.profile.y_range, np.r_[heights - 0.5, heights + 0.5], headroom=0.2)
            set_range(self.fold.y_range, 0, 1.1 * fold.max(initial=1))

    def _show_spread(self) -> None:
        line, selected = self.project._line, self.stations["shot"].selected
        selected.indices = list(selected.indices)[:1]  # a click hits several where they crowd
        heard = np.isin(line.receiver, line.station.values[selected.indices])
        self._spread.data = {name: values[heard] for name, values in self.stations["receiver"].data.items()}

    def _list(self, findings: pd.DataFrame | None) -> None:
        old, shown = self.findings.children, [] if findings is None else list(findings.head(_MOST_LISTED).itertuples())
        entries = [self._entry(found) for found in shown]
        if findings is not None and len(findings) > len(shown):
            entries.append(
                widgets.HTML(coloured(f"{len(findings) - len(shown)} more are in project.geometry.check()."))
            )
        self.findings.children = entries
        for entry in old:
            for widget in (*getattr(entry, "children", ()), entry):
                widget.close()
        line, places = self.project._line, dict[tuple[str, int], list[str]]()
        for found in shown:
            kind, number = ("receiver", found.station) if pd.isna(found.shot) else ("shot", found.shot)
            if pd.notna(number):
                places.setdefault((kind, number), []).append(str(found.Index))
        self._suspects.data = {"number": [", ".join(numbers) for numbers in places.values()]} | {
            name: [float(line[f"{kind}_{name}"].loc[number]) for kind, number in places] for name in _STATION[1:]
        }

    def _entry(self, found: Any) -> widgets.Widget:
        text = f'<div style="line-height: 1.3; padding: 6px 0"><b>{found.Index}.</b> {html.escape(found.text)}</div>'
        parts = [widgets.HTML(text, layout=widgets.Layout(flex="1 1 0"))]
        if found.correction:
            parts.append(
                self._button(found.correction, "check", "Make this correction", lambda: self._accept(found.Index))
            )
            parts[-1].layout.width = "220px"
        return widgets.HBox(parts, layout=widgets.Layout(flex="0 0 auto", align_items="center"))
