"""Points that the mouse can add, drag and delete."""

from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh.events import DoubleTap, Tap
from bokeh.models import ColumnDataSource, LogScale, PointDrawTool

from workbench.data.arrays import Array
from workbench.views.plots import ACCENT

Point = tuple[float, float]
_GRAB = 8  # pixels


class Handles:
    """Reports each gesture as `edit(index, point)`: a drag has both, a click no index, and a deletion no point.

    The points themselves stay as they are until `show` is called again. Hollow ones are suggestions.
    """

    def __init__(self, figure: Any, edit: Callable[[int | None, Point | None], None], size: int = 10) -> None:
        self._figure, self._edit = figure, edit
        self._shown, self._generation = np.empty((2, 0)), 0
        self.source = ColumnDataSource({name: [] for name in ("x", "y", "fill", "index", "generation")})
        points = figure.scatter(
            source=self.source,
            size=size,
            fill_color="fill",
            line_color=ACCENT,
            line_width=size / 5,
            nonselection_alpha=1.0,
        )
        drag = PointDrawTool(renderers=[points], add=False, description="Move points")
        figure.add_tools(drag)
        figure.toolbar.active_drag = drag
        self.source.on_change("data", lambda attr, old, new: self._changed())
        figure.on_event(Tap, lambda event: self._clicked(event.x, event.y, False))
        figure.on_event(DoubleTap, lambda event: self._clicked(event.x, event.y, True))

    def show(self, x: Array, y: Array, own: Array) -> None:
        """Put up the points; those that are not the user's `own` are hollow."""
        self._shown, self._generation = np.array([x, y], float), self._generation + 1
        self.source.data = {
            "x": list(self._shown[0]),
            "y": list(self._shown[1]),
            "fill": [ACCENT if flag else "white" for flag in own],
            "index": list(range(len(x))),
            "generation": [self._generation] * len(x),
        }
        self.source.selected.indices = []

    def _changed(self) -> None:
        """Act on what differs from the points as shown. Points of an earlier picture are never acted on."""
        data = self.source.data
        if any(generation != self._generation for generation in data["generation"]):
            return
        now = np.full(self._shown.shape, np.nan)
        now[:, np.array(data["index"], int)] = data["x"], data["y"]
        for index in np.flatnonzero(~np.isclose(now, self._shown, rtol=0, atol=1e-9).all(axis=0))[:1]:
            self._edit(int(index), None if np.isnan(now[0, index]) else self._inside(*now[:, index]))

    def _inside(self, x: float, y: float) -> Point:
        (left, right), (low, high) = (sorted((r.start, r.end)) for r in (self._figure.x_range, self._figure.y_range))
        return float(np.clip(x, left, right)), float(np.clip(y, low, high))

    def _clicked(self, x: float, y: float, delete: bool) -> None:
        if self._inside(x, y) != (x, y):
            return
        across, up = self._figure.x_range, self._figure.y_range
        scale = np.log if isinstance(self._figure.x_scale, LogScale) else np.asarray
        sideways = 600 * (scale(self._shown[0]) - scale(x)) / (scale(across.end) - scale(across.start))
        distance = np.r_[
            np.hypot(sideways, (self._figure.height - 45) * (self._shown[1] - y) / (up.end - up.start)), np.inf
        ]
        if delete and distance.min() < _GRAB:
            self._edit(int(distance.argmin()), None)
        elif not delete and distance.min() >= _GRAB:
            self._edit(None, (x, y))
