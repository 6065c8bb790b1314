"""The semblance of a velocity analysis, with the velocity function over it."""

from typing import Any

import numpy as np
import xarray as xr
from bokeh.palettes import Cividis256

from workbench.data.arrays import Array
from workbench.processing.prestack import Velocity, velocity_points
from workbench.views.plots import ACCENT, Raster, encode, joined, plot, resampled, set_range, xy_source


class SemblancePanel:
    """A figure of fixed width, to stand beside a stack and share its time axis."""

    def __init__(self, title: str, height: int, width: int) -> None:
        self.figure: Any = plot(title, "Stacking velocity (m/s)", "Time below the floating datum (ms)", height)
        self.figure.update(sizing_mode="fixed", width=width, toolbar_location=None)
        self.figure.grid.visible, self.figure.xaxis.ticker.desired_num_ticks = False, 4
        self._raster, self._function = Raster(self.figure, Cividis256[1:], self._paint, width=width), xy_source()
        self.figure.line(source=self._function, color=ACCENT, line_width=2)
        self._scan: xr.Dataset | None = None

    def show(self, scan: xr.Dataset) -> None:
        """Draw `semblance` on (velocity, time)."""
        self._scan = scan
        set_range(self.figure.x_range, *scan.velocity.values[[0, -1]])
        self._raster.draw()

    def show_velocities(self, points: Velocity) -> None:
        """Draw the function through these points."""
        time, velocity = velocity_points(points)
        self._function.data = joined([(velocity[[0, *range(time.size), -1]], np.r_[0, time, 30] * 1e3)])

    def _paint(self, velocity: Array, time: Array) -> Array:
        if (scan := self._scan) is None:
            return np.zeros((1, 1), np.uint8)
        pixels = resampled(scan.semblance.values, scan.velocity.values, scan.time.values, velocity, time / 1e3)
        return encode(pixels, 0, float(scan.semblance.max()) or 1)
