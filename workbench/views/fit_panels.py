"""How well a traveltime model fits: times of one shot, the map of all residuals, and misfit by iteration."""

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


class FitPanels:
    """Three figures in a row."""

    def __init__(self, geometry: xr.Dataset, colour: str) -> None:
        self._shot_x, self._receiver_x = geometry.shot_x.values, geometry.receiver_x.values
        self._trace_x = at_traces(geometry, "receiver_x")
        self._station = geometry.indexes["receiver"].get_indexer(geometry.station.values.ravel())
        self._codes = np.zeros((self._shot_x.size, self._receiver_x.size + 1), np.uint8)

        self.times: Any = plot("Times", "Receiver x (m)", "Time (ms)", _HEIGHT)
        self._times = ColumnDataSource({name: [] for name in ("x", "observed", "rejected", "modelled")})
        self.times.scatter("x", "observed", source=self._times, size=4, color=GREY, legend_label="observed")
        self.times.scatter("x", "rejected", source=self._times, size=7, marker="x", color=ACCENT)
        self.times.line("x", "modelled", source=self._times, color=colour, line_width=2, legend_label="modelled")
        style_legend(self.times, "bottom_center")

        self.residuals: Any = plot("Observed − modelled", "Receiver x (m)", "Shot x (m)", _HEIGHT)
        self._map = Raster(self.residuals, _RESIDUAL, self._paint, width=400)
        self._bar = colour_bar(self.residuals, _RESIDUAL, "ms")
        self._chosen_shot = Span(location=0, dimension="width", line_color=ACCENT)
        self.residuals.add_layout(self._chosen_shot)
        fit_range(self.residuals.x_range, self._receiver_x)
        fit_range(self.residuals.y_range, self._shot_x)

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
        limit = float(f"{max(4e3 * float(model.misfit_rms[-1]), 0.1):.1g}")
        self._bar.color_mapper.update(low=-limit, high=limit)

    def show_iteration(self, step: xr.Dataset) -> None:
        """Draw the residuals of one iteration."""
        mapper, rows = self._bar.color_mapper, np.repeat(np.arange(self._shot_x.size), step.sizes["channel"])
        self._codes[rows, self._station] = encode(step.residual.values.ravel() * 1e3, mapper.low, mapper.high)
        self._map.draw()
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

    def _paint(self, x: Array, y: Array) -> Array:
        rows, near_shot = nearest(self._shot_x, y, max(0.6 * typical_spacing(self._shot_x), y[1] - y[0]))
        columns, near_receiver = nearest(self._receiver_x, x, max(0.6 * typical_spacing(self._receiver_x), x[1] - x[0]))
        return self._codes[np.ix_(rows, columns)] * (near_shot[:, None] & near_receiver)
