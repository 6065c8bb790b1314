"""The gather of one station, before and after statics."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from bokeh.layouts import row

from workbench.data.arrays import Array
from workbench.data.geometry import at_traces
from workbench.processing.shifts import trace_statics
from workbench.processing.signals import automatic_gain, sample_at
from workbench.views.plots import Raster, fit_range, plot, set_range
from workbench.views.seismic import PALETTE, paint_traces


class StationPanel:
    """Two figures with linked zoom. The gather's mean static is left out, so that only its shape changes."""

    def __init__(self, line: xr.Dataset, period: float) -> None:
        self._line, self._period = line, period
        self._shifts: list[Array] = []
        self.figures: list[Any] = [plot(title, "Position (m)", "Time (ms)", 250) for title in ("Before", "After")]
        self.figures[1].update(x_range=self.figures[0].x_range, y_range=self.figures[0].y_range)
        self._rasters = [
            Raster(made, PALETTE, partial(self._paint, side), width=480) for side, made in enumerate(self.figures)
        ]
        for made in self.figures:
            made.grid.visible, made.toolbar_location = False, None
        set_range(self.figures[0].y_range, 650 * float(line.time[-1]), 0)
        self.layout = row(*self.figures, sizing_mode="stretch_width")

    def show(self, line: xr.Dataset, kind: str, x: float, name: str, statics: xr.Dataset) -> None:
        """Draw the shot or receiver gather nearest to x, from the component that the statics are for."""
        self._line, places = line, at_traces(line, f"{kind}_x")
        index = int(np.abs(line[f"{kind}_x"].values - x).argmin())
        own = (
            line.shot.values[:, None] == line.shot.values[index]
            if kind == "shot"
            else line.station.values == line.receiver.values[index]
        )
        rows, columns = np.nonzero(own & np.isfinite(places))
        if not rows.size or statics.receiver_static.isnull().any():
            return
        traces = np.concatenate([line.amplitude.variable[row, columns[rows == row]].values for row in np.unique(rows)])
        traces = np.nan_to_num(traces - np.median(traces, axis=1, keepdims=True))
        self._traces = 0.55 * automatic_gain(traces, float(line.time[1] - line.time[0]), 4 * self._period, floor=0.1)
        self._x = at_traces(line, "receiver_x" if kind == "shot" else "shot_x")[rows, columns]
        static = trace_statics(line, statics)[rows, columns]
        self._shifts = [0 * static, static - static.mean()]
        fit_range(self.figures[0].x_range, self._x)
        self.figures[0].title.text = f"{kind.capitalize()} {int(line[kind][index])} before statics"
        self.figures[1].title.text = f"After {name}, less the mean of {static.mean() * 1e3:.0f} ms"
        for raster in self._rasters:
            raster.draw()

    def _paint(self, side: int, x: Array, time: Array) -> Array:
        if not self._shifts:
            return np.zeros((1, 1), np.uint8)
        samples = sample_at(self._traces, self._line.time.values, time / 1e3 - self._shifts[side][:, None])
        return paint_traces(samples, self._x, x, "density")
