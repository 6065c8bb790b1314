"""How well a result fits: times of one shot, a map of all picks, and misfit or stack power by iteration."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from bokeh.layouts import row
from bokeh.models import BasicTicker, ColumnDataSource, Span
from bokeh.palettes import RdBu11, interp_palette

from workbench.data.arrays import Array, typical_spacing
from workbench.data.geometry import at_traces
from workbench.views.plots import (
    ACCENT,
    GREY,
    Raster,
    colour_bar,
    encode,
    fit_range,
    nearest,
    plot,
    set_range,
    style_legend,
    xy_source,
)

_RESIDUAL = interp_palette(RdBu11, 255)
_HEIGHT = 235


class PickMap:
    """A value for each pick, by receiver and shot."""

    def __init__(self, geometry: xr.Dataset, title: str, palette: Sequence[str], unit: str, height: int) -> None:
        self._shot_x, self._receiver_x = geometry.shot_x.values, geometry.receiver_x.values
        self._station = geometry.indexes["receiver"].get_indexer(geometry.station.values.ravel())
        self._codes = np.zeros((self._shot_x.size, self._receiver_x.size + 1), np.uint8)
        self._picked = np.arange(self._shot_x.size)
        self.figure: Any = plot(title, "Receiver x (m)", "Shot x (m)", height)
        self.figure.toolbar_location = None
        self._raster, self._bar = (
            Raster(self.figure, palette, self._paint, width=300),
            colour_bar(self.figure, palette, unit),
        )
        fit_range(self.figure.x_range, self._receiver_x)
        fit_range(self.figure.y_range, self._shot_x)

    def show(self, values: Array, low: float, high: float) -> None:
        """Draw values on (shot, channel). Shots without picks leave their room to the others."""
        self._bar.color_mapper.update(low=low, high=high)
        self._codes[np.repeat(np.arange(len(values)), values.shape[1]), self._station] = encode(
            values.ravel(), low, high
        )
        self._picked = np.flatnonzero(np.isfinite(values).any(axis=1))
        self._raster.draw()

    def _paint(self, x: Array, y: Array) -> Array:
        shot_x = self._shot_x[self._picked]
        rows, near_shot = nearest(shot_x, y, max(0.6 * typical_spacing(shot_x), y[1] - y[0]))
        columns, near_receiver = nearest(self._receiver_x, x, max(0.6 * typical_spacing(self._receiver_x), x[1] - x[0]))
        return self._codes[np.ix_(self._picked[rows], columns)] * (near_shot[:, None] & near_receiver)


class PowerPanel:
    """Stack power by pass or round."""

    def __init__(self, step_name: str, colour: str, height: int) -> None:
        self.figure: Any = plot("Stack power", step_name, "", height)
        self.figure.toolbar_location, self.figure.xaxis.ticker = None, BasicTicker(min_interval=1, num_minor_ticks=0)
        self._power, self._chosen = xy_source(), Span(location=0, dimension="height", line_color=ACCENT)
        self.figure.line(source=self._power, color=colour, line_width=2)
        self.figure.scatter(source=self._power, color=colour, size=6)
        self.figure.add_layout(self._chosen)

    def show(self, power: Array) -> None:
        """Draw the history."""
        self._power.data = {"x": np.arange(power.size), "y": power.copy()}
        set_range(self.figure.x_range, -0.3, max(power.size - 1, 1) + 0.3)
        fit_range(self.figure.y_range, np.r_[power, 0.9 * power.max()])

    def mark(self, step: int) -> None:
        """Mark the step that the other figures show."""
        self._chosen.location = step


class FitPanels:
    """Three figures in a row."""

    def __init__(self, geometry: xr.Dataset, colour: str) -> None:
        self._shot_x, self._trace_x, self._limit = geometry.shot_x.values, at_traces(geometry, "receiver_x"), 1.0
        self.times: Any = plot("Times", "Receiver x (m)", "Time (ms)", _HEIGHT)
        self._times = ColumnDataSource({name: [] for name in ("x", "observed", "rejected", "modelled")})
        self.times.scatter("x", "observed", source=self._times, size=4, color=GREY, legend_label="observed")
        self.times.scatter("x", "rejected", source=self._times, size=7, marker="x", color=ACCENT)
        self.times.line("x", "modelled", source=self._times, color=colour, line_width=2, legend_label="modelled")
        style_legend(self.times, "bottom_center")

        self._map = PickMap(geometry, "Observed − modelled", _RESIDUAL, "ms", _HEIGHT)
        self.residuals, self._chosen_shot = self._map.figure, Span(location=0, dimension="width", line_color=ACCENT)
        self.residuals.add_layout(self._chosen_shot)

        self.misfit: Any = plot("Misfit", "Iteration", "Residual (ms)", _HEIGHT)
        self.misfit.xaxis.ticker = BasicTicker(min_interval=1, num_minor_ticks=0)
        self._mean, self._std = xy_source(), xy_source()
        for source, shade, label in ((self._std, colour, "standard deviation"), (self._mean, GREY, "mean")):
            self.misfit.line(source=source, color=shade, line_width=2, legend_label=label)
            self.misfit.scatter(source=source, color=shade, size=5)
        self._chosen_iteration = Span(location=0, dimension="height", line_color=ACCENT)
        self.misfit.add_layout(self._chosen_iteration)
        style_legend(self.misfit, "top_right")
        for made in (self.times, self.residuals, self.misfit):
            made.toolbar_location = None
        self.layout = row(self.times, self.residuals, self.misfit, sizing_mode="stretch_width")

    def show_history(self, model: xr.Dataset) -> None:
        """Draw what belongs to the whole run. One colour range serves all iterations, so that residuals fade."""
        for source, values in ((self._mean, model.misfit_mean), (self._std, model.misfit_std)):
            source.data = {"x": model.iteration.values, "y": values.values * 1e3}
        set_range(self.misfit.x_range, -0.3, max(int(model.iteration[-1]), 1) + 0.3)
        fit_range(self.misfit.y_range, np.r_[0, model.misfit_mean, model.misfit_std] * 1e3, headroom=0.25)
        self._limit = float(f"{max(4e3 * float(model.misfit_rms[-1]), 0.1):.1g}")

    def show_iteration(self, step: xr.Dataset) -> None:
        """Draw the residuals of one iteration."""
        self._map.show(step.residual.values * 1e3, -self._limit, self._limit)
        self._chosen_iteration.location = int(step.iteration)
        self.misfit.title.text = f"Misfit {float(step.misfit_mean) * 1e3:+.2f} ± {float(step.misfit_std) * 1e3:.2f} ms"

    def show_shot(self, step: xr.Dataset, shot: int) -> None:
        """Draw the times of the shot at this index."""
        observed, x = step.observed.values[shot] * 1e3, self._trace_x[shot]
        order = np.argsort(x)
        order = order[np.isfinite(observed[order])]
        modelled = observed - step.residual.values[shot] * 1e3
        rejected = np.where(step.used.values[shot], np.nan, observed)
        columns = {"x": x, "observed": observed, "rejected": rejected, "modelled": modelled}
        self._times.data = {name: values[order] for name, values in columns.items()}
        self.times.title.text = f"Times of shot {int(step.shot[shot])}"
        self._chosen_shot.location = self._shot_x[shot]
        if order.size:
            fit_range(self.times.x_range, x[order])
            set_range(self.times.y_range, 1.2 * observed[order].max(), 0)
