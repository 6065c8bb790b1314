"""The figures of one dispersion curve and of its group's reference (the paper's figure 3)."""

from typing import Any

import numpy as np
import xarray as xr
from bokeh.layouts import column, row
from bokeh.models import ColumnDataSource
from bokeh.palettes import Cividis256, Plasma256
from bokeh.transform import transform

from workbench.data.arrays import Array
from workbench.views.plots import (
    ACCENT,
    GREY,
    Raster,
    colour_bar,
    encode,
    fit_range,
    joined,
    plot,
    resampled,
    set_range,
    xy_source,
)

_IMAGE, _MISFIT = Cividis256[1:], Plasma256[:220]
_GROUPS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9")


class DispersionPanels:
    """The image with its curve, and all curves by group; under them accepted models, W/D, and Poisson's ratio."""

    def __init__(self) -> None:
        self._curve: xr.Dataset | None = None
        self.image: Any = plot("Dispersion", "Frequency (Hz)", "Phase velocity (m/s)", 280, log_x=True)
        self.image.grid.visible = False
        self._raster = Raster(self.image, _IMAGE, self._paint, width=600)
        self._line, self._static_line, self._chosen, self._references = (xy_source() for _ in range(4))
        self.image.line(source=self._static_line, color="white", line_dash="dashed")
        self.image.line(source=self._line, color=ACCENT)
        self.image.toolbar_location = "right"

        self.groups: Any = plot("Curves by group; references dashed", "Wavelength (m)", "Phase velocity (m/s)", 280)
        self.groups.update(sizing_mode="fixed", width=320)
        self._members = [xy_source() for _ in _GROUPS]
        for source, colour in zip(self._members, _GROUPS):
            self.groups.line(source=source, color=colour, alpha=0.35)
        self.groups.line(source=self._references, color=GREY, line_width=3, line_dash="dashed")
        self.groups.line(source=self._chosen, color=ACCENT, line_width=2)

        self.models: Any = plot("Accepted models", "Vs (m/s)", "Depth (m)", 215)
        self._bar = colour_bar(self.models, _MISFIT, "Misfit")
        self._accepted = ColumnDataSource({"xs": [], "ys": [], "misfit": []})
        self.models.multi_line(source=self._accepted, color=transform("misfit", self._bar.color_mapper), alpha=0.5)
        self._best, self._couples, self._fit, self._own_ratio, self._ratio = (xy_source() for _ in range(5))
        self.models.line(source=self._best, color=ACCENT, line_width=2.5)

        self.relation: Any = plot("W/D over constant ratios", "Wavelength (m)", "", 215)
        ratios = colour_bar(self.relation, _IMAGE, "Poisson's ratio")
        ratios.color_mapper.update(low=0.1, high=0.5)
        self._constant = ColumnDataSource({"xs": [], "ys": [], "ratio": []})
        self.relation.multi_line(source=self._constant, color=transform("ratio", ratios.color_mapper))
        self.relation.scatter(source=self._couples, color=ACCENT, size=3)
        self.relation.line(source=self._fit, color=ACCENT, line_width=2)

        self.poisson: Any = plot("Group's and line's ratio", "Apparent Poisson's ratio", "", 215)
        self.poisson.update(sizing_mode="fixed", width=220)
        self.poisson.scatter(source=self._own_ratio, color=GREY, size=3)
        self.poisson.line(source=self._ratio, color=ACCENT, line_width=2)
        set_range(self.poisson.x_range, 0.08, 0.52)
        for made in (self.relation, self.poisson):
            made.update(y_range=self.models.y_range, min_border_left=35)
        for made in (self.groups, self.models, self.relation, self.poisson):
            made.toolbar_location = None
        rows = [self.image, self.groups], [self.models, self.relation, self.poisson]
        self.layout = column(
            *(row(*figures, sizing_mode="stretch_width") for figures in rows), sizing_mode="stretch_width"
        )

    def frame(self, curves: xr.Dataset) -> None:
        """Fit the axes to all the curves, so that they stay put along the line."""
        picked = curves.frequency.values[curves.phase_velocity.notnull().any("x").values]
        low, high = np.nanquantile(curves.phase_velocity, [0, 1])
        set_range(self.image.x_range, 0.85 * picked[0], 1.05 * picked[-1])
        for made in (self.image, self.groups):
            set_range(made.y_range, 0.75 * low, 1.15 * high)
        set_range(self.groups.x_range, 0, 1.03 * float((curves.phase_velocity / curves.frequency).max()))

    def show_curve(self, curve: xr.Dataset) -> None:
        """Draw the image and curve of one window."""
        is_new = self._curve is None or float(self._curve.x) != float(curve.x) or self._curve.attrs != curve.attrs
        self._curve, frequency, velocity = curve, curve.frequency.values, curve.phase_velocity.values
        self._line.data, self._chosen.data = joined([(frequency, velocity)]), joined([(velocity / frequency, velocity)])
        if is_new:
            self.image.title.text = "Dispersion at the slider's x; the dashed wavelength sets the static"
            self._raster.draw()

    def show_groups(self, curves: xr.Dataset, model: xr.Dataset) -> None:
        """Draw all curves in the colours of their groups."""
        velocity, group = curves.phase_velocity.values, model.group_of.values
        lines = [(row / curves.frequency.values, row) for row in velocity]
        for number, source in enumerate(self._members):
            source.data = joined([lines[i] for i in np.flatnonzero((group >= 0) & (group % len(_GROUPS) == number))])
        self._references.data = joined([lines[i] for i in np.searchsorted(curves.x.values, model.reference_x.values)])

    def show_reference(self, model: xr.Dataset, group: int, chosen_depth: float) -> None:
        """Draw the inversion of a group's reference."""
        own, depth = model.isel(group=group), model.depth.values
        accepted, misfit, shown = (
            own.accepted_vs.values[::-3],
            own.accepted_misfit.values[::-3],
            depth <= 1.6 * chosen_depth,
        )
        self._accepted.data = {"xs": list(accepted), "ys": [depth] * len(accepted), "misfit": misfit}
        self._bar.color_mapper.update(low=float(misfit.min()), high=float(misfit.max()) + 1e-3)
        self._best.data = joined([(accepted[-1], depth)])
        self._constant.data = {
            "xs": list(own.wavelength_at_poisson.values),
            "ys": [depth] * own.poisson.size,
            "ratio": own.poisson.values,
        }
        lines = {
            "wavelength": self._couples,
            "wavelength_fit": self._fit,
            "group_poisson": self._own_ratio,
            "apparent_poisson": self._ratio,
        }
        for name, source in lines.items():
            source.data = joined([(own[name].values, depth)])
        self.models.title.text = f"Accepted models at x = {float(own.reference_x):.0f} m"
        set_range(self.models.y_range, depth[shown][-1], 0)
        fit_range(self.models.x_range, accepted[:, shown])
        set_range(self.relation.x_range, 0, 1.2 * float(own.wavelength_fit[shown].max()))
        frequency = np.geomspace(0.2, 1000, 150)
        self._static_line.data = joined([(frequency, frequency * np.interp(chosen_depth, depth, own.wavelength_fit))])

    def _paint(self, frequency: Array, velocity: Array) -> Array:
        if (curve := self._curve) is None or "coherence" not in curve:
            return np.zeros((1, 1), np.uint8)
        return encode(
            resampled(curve.coherence.values, curve.frequency.values, curve.velocity.values, frequency, velocity), 0, 1
        )
