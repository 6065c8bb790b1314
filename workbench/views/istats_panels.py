"""The figures of the i-stats view: image panel, image gather, semblance spectrum, model and statics."""

from typing import Any

import numpy as np
import xarray as xr
from bokeh.layouts import column, row
from bokeh.models import ColumnDataSource, Span
from bokeh.palettes import Cividis256

from workbench.data.arrays import Array
from workbench.processing.signals import sample_at
from workbench.project.methods import METHODS
from workbench.views.plots import (
    ACCENT,
    Raster,
    colour_bar,
    encode,
    joined,
    plot,
    resampled,
    set_range,
    stretches,
    style_legend,
    xy_source,
)
from workbench.views.section_panel import SectionPanel
from workbench.views.seismic import PALETTE, paint_traces
from workbench.views.statics_panel import StaticsPanel

_SEMBLANCE = Cividis256[1:]
_NOTHING = np.zeros((1, 1), np.uint8)


class IstatsPanels:
    """All figures but the gather share x."""

    def __init__(self, name: str, truth: xr.Dataset | None) -> None:
        self._volume: xr.Dataset | None = None
        self._found: xr.Dataset | None = None
        self._panel = self._gather = 0
        self._horizon, self._strand = xy_source(), xy_source()
        self._gaps = ColumnDataSource({"x0": [], "x1": []})

        self.image: Any = plot("Image", "", "Depth (m)", 245)
        self._image = Raster(self.image, PALETTE, self._paint_image, width=760)
        self.image.vstrip(source=self._gaps, color="#E69F00", fill_alpha=0.22, line_color=None)
        self.image.line(source=self._horizon, color=ACCENT, line_width=2)
        self._cursor = Span(location=0, dimension="height", line_color="#0096FF")
        self.image.add_layout(self._cursor)

        self.gather: Any = plot("Gather", "Offset (m)", "", 283)
        self.gather.update(
            y_range=self.image.y_range, sizing_mode="fixed", width=180, min_border_left=5, toolbar_location=None
        )
        self.gather.yaxis.visible = False
        self._gather_raster = Raster(self.gather, PALETTE, self._paint_gather, width=170)
        self._level = Span(location=0, dimension="width", line_color=ACCENT, line_width=2)
        self.gather.add_layout(self._level)

        self.spectrum: Any = plot("Semblance along the horizon", "", "Velocity (m/s)", 170, self.image.x_range)
        self._spectrum = Raster(self.spectrum, _SEMBLANCE, self._paint_spectrum, width=760)
        self._bar = colour_bar(self.spectrum, _SEMBLANCE, "Semblance")
        self._shown_velocity = Span(location=0, dimension="width", line_color="white", line_dash="dashed")
        self.spectrum.add_layout(self._shown_velocity)
        self.spectrum.line(source=self._strand, color=ACCENT, line_width=2)

        self.model = SectionPanel("Effective-medium model", 150, self.image.x_range)
        self.model.show_truth(truth)
        self._datum = xy_source()
        self.model.figure.line(source=self._datum, color="#56B4E9", line_dash="dashed", legend_label="floating datum")
        style_legend(self.model.figure)
        self.statics = StaticsPanel(name, METHODS["istats"].colour, 165, self.image.x_range, truth)
        for made in (self.image, self.spectrum, self.model.figure):
            made.xaxis.visible, made.grid.visible, made.min_border_right = False, False, 80
        self.gather.grid.visible = False
        for made in (self.spectrum, self.model.figure):
            made.toolbar_location = None
        self.image.toolbar_location = "right"
        stacked = column(self.image, self.spectrum, self.model.figure, self.statics.figure, sizing_mode="stretch_width")
        self.layout = row(stacked, self.gather, sizing_mode="stretch_width")

    def show_volume(self, volume: xr.Dataset) -> None:
        """Take a new volume. One amplitude scale serves all its panels, so that the best one is the brightest."""
        self._volume, self._gather = volume, volume.gather_x.size // 2
        self._clip = float(np.quantile(np.abs(volume.image.values[::3, ::3]), 0.995)) or 1.0
        set_range(self.image.y_range, float(volume.depth[-1]), 0)
        set_range(self.spectrum.y_range, float(volume.velocity[0]), float(volume.velocity[-1]))

    def show_interpretation(self, found: xr.Dataset) -> None:
        """Draw what follows the picks."""
        self._found, x = found, found.x.values
        self._bar.color_mapper.high = max(round(float(found.spectrum.max()), 1), 0.4)
        self._spectrum.draw()
        self._strand.data, self._datum.data = (
            joined([(x, found.strand.values)]),
            joined([(x, found.floating_datum.values)]),
        )
        self._gaps.data = stretches(x, ~found.usable.values)

    def show_panel(self, panel: int, *, redraw: bool) -> None:
        """Draw the horizon on a panel and, if it is a new one, the panel and its gather."""
        assert self._found is not None
        self._panel, velocity = panel, float(self._found.velocity[panel])
        self._horizon.data = joined([(self._found.x.values, self._found.panel_depth.values[panel])])
        if redraw:
            self.image.title.text = f"Image at {velocity:.0f} m/s, under the floating datum"
            self._shown_velocity.location = velocity
            self._image.draw()
        self._draw_gather()

    def point_at(self, x: float) -> None:
        """Show the gather nearest to x."""
        if (
            self._volume is not None
            and (index := int(np.abs(self._volume.gather_x.values - x).argmin())) != self._gather
        ):
            self._gather = index
            self._draw_gather()

    def _draw_gather(self) -> None:
        assert self._volume is not None and self._found is not None
        x, offsets = float(self._volume.gather_x[self._gather]), self._volume.offset.values
        self._cursor.location, self.gather.title.text = x, f"Gather at {x:.0f} m"
        self._level.location = float(np.interp(x, self._found.x, self._found.panel_depth.values[self._panel]))
        set_range(
            self.gather.x_range,
            0,
            min(offsets[-1] + offsets[0], 4.5 * float(self._found.horizon_depth.median()) + offsets[1]),
        )
        self._gather_raster.draw()

    def _paint_image(self, x: Array, depth: Array) -> Array:
        if (volume := self._volume) is None:
            return _NOTHING
        pixels = resampled(volume.image.values[self._panel], volume.x.values, volume.depth.values, x, depth)
        return encode(pixels, -self._clip, self._clip)

    def _paint_gather(self, offset: Array, depth: Array) -> Array:
        if (volume := self._volume) is None:
            return _NOTHING
        traces = sample_at(volume.gathers.values[self._panel, self._gather] / 90.0, volume.depth.values, depth[None])
        return paint_traces(traces, volume.offset.values, offset, "density")

    def _paint_spectrum(self, x: Array, velocity: Array) -> Array:
        if (found := self._found) is None:
            return _NOTHING
        pixels = resampled(found.spectrum.values.T, found.x.values, found.velocity.values, x, velocity)
        return encode(pixels, 0, self._bar.color_mapper.high)
