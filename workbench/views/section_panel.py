"""A velocity section under its topography."""

from typing import Any

import numpy as np
import xarray as xr
from bokeh.models import ColumnDataSource, CustomJSHover, HoverTool, Range1d
from bokeh.palettes import Inferno256, Viridis256
from bokeh.transform import transform

from workbench.data.arrays import Array
from workbench.project import Project
from workbench.views.plots import (
    BASE,
    GREY,
    TRUTH,
    Raster,
    colour_bar,
    encode,
    joined,
    nearest,
    plot,
    set_range,
    xy_source,
)

_LEVELS = 127  # codes up to this are sampled ground, and the next as many the same values greyed out
VELOCITY, COVERAGE = Viridis256[::2][:_LEVELS], Inferno256[::2][:_LEVELS]


def _with_greyed(palette: tuple[str, ...]) -> list[str]:
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in palette])
    return [*palette, *("#" + bytes(row).hex() for row in (0.22 * channels + 0.78 * 170).astype(np.uint8))]


def velocity_range(project: Project, *sections: xr.Dataset) -> tuple[float, float]:
    """One colour range for the sampled ground of these sections and of all the project's current models."""
    current = [project.section(name) for name in project.names if not project.is_stale(name)]
    sampled = [
        s.velocity.where(s.depth <= _sampled_depth(s)).values.ravel()
        for s in (*sections, *current)
        if s.ray_depth.any()
    ]
    ranges = [np.nanquantile(values, [0.005, 0.995]) for values in sampled] or [
        np.array([0, project.replacement_velocity])
    ]
    return float(np.floor(np.min(ranges) / 50) * 50), float(np.ceil(np.max(ranges) / 50 + 0.5) * 50)


def _sampled_depth(section: xr.Dataset) -> xr.DataArray:
    """A ray along an interface samples a little of what lies under it."""
    return section.ray_depth + max(0.12 * float(section.ray_depth.median()), float(section.depth[0]))


class SectionPanel:
    """The velocity image with the surface, the base and upholes. Ground that nothing sampled is greyed out."""

    def __init__(self, title: str, height: int, x_range: Range1d | None = None) -> None:
        self.figure: Any = plot(title, "Distance (m)", "Elevation (m)", height, x_range)
        self.figure.min_border_right = 80
        self.figure.grid.visible = False
        self._section: xr.Dataset | None = None
        self._coverage: Array | None = None
        self.velocities = (0.0, 1.0)
        self._raster = Raster(self.figure, _with_greyed(VELOCITY), self._paint)
        self._bar = colour_bar(self.figure, VELOCITY, "Velocity (m/s)")
        self._surface, self._base = xy_source(), xy_source()
        self.figure.line(source=self._surface, color=GREY, line_width=1.5)
        self.figure.line(source=self._base, color=BASE, line_width=2.5, legend_label="base")
        self._upholes = ColumnDataSource({name: [] for name in ("x", "top", "bottom", "velocity")})
        well = {"x0": "x", "x1": "x", "y0": "top", "y1": "bottom", "source": self._upholes, "level": "annotation"}
        self.figure.segment(**well, color="white", line_width=11)
        self._wells = self.figure.segment(**well, color=transform("velocity", self._bar.color_mapper), line_width=7)
        value = f"""const range = bar.color_mapper, share = ((value - 1) % {_LEVELS} + 0.5) / {_LEVELS}
            return value ? `${{Math.round(range.low + share * (range.high - range.low))}} ${{bar.title}}` : ''"""
        reading = CustomJSHover(args={"bar": self._bar}, code=value)
        tip = "$x{0.0} m, $y{0.0} m: @image{custom}"
        hover = HoverTool(
            renderers=[self._raster.renderer], tooltips=tip, formatters={"@image": reading}, visible=False
        )
        self.figure.add_tools(hover)

    def show_truth(self, truth: xr.Dataset | None) -> None:
        """Draw a sample's true base, if there is one."""
        if truth is not None:
            base = truth.x.values, (truth.surface - truth.base_depth).values
            self.figure.line(*base, color=TRUTH, line_width=2, line_dash="dotted", legend_label="true base")

    def frame(self, section: xr.Dataset, velocities: tuple[float, float], headroom: float = 0.17) -> None:
        """Fit the axes to a section's sampled ground, and fix the colour range."""
        self.velocities = velocities
        top = float(section.surface.max())
        bottom = float((section.surface - np.maximum(_sampled_depth(section), section.base_depth)).min())
        set_range(self.figure.x_range, float(section.x[0]), float(section.x[-1]))
        set_range(self.figure.y_range, bottom - 0.1 * (top - bottom), top + headroom * (top - bottom))

    def show(self, section: xr.Dataset, upholes: xr.Dataset | None = None, coverage: Array | None = None) -> None:
        """Draw a section, or in its place the ray `coverage` of its cells."""
        self._section, self._coverage = section, coverage
        x, surface = section.x.values, section.surface.values
        palette = VELOCITY if coverage is None else COVERAGE
        low, high = self.velocities if coverage is None else (0, max(float(np.quantile(coverage, 0.995)), 1))
        if self._bar.title != (title := "Velocity (m/s)" if coverage is None else "Rays"):
            self._bar.title, self._bar.color_mapper.palette = title, palette
            self._raster.use_palette(_with_greyed(palette))
        self._bar.color_mapper.update(low=low, high=high)
        self._raster.draw()
        self._surface.data = joined([(x, surface)])
        self._base.data = joined([(x, surface - section.base_depth.values)])
        self._wells.visible = coverage is None
        if upholes is not None or len(self._upholes.data["x"]):
            self._upholes.data = _intervals(upholes, section)

    def _paint(self, x: Array, elevation: Array) -> Array:
        if (section := self._section) is None:
            return np.zeros((1, 1), np.uint8)
        depth = np.interp(x, section.x, section.surface, np.nan, np.nan) - elevation[:, None]
        columns = nearest(section.x.values, x)[0]
        rows = np.nan_to_num(depth / (2 * float(section.depth[0]))).astype(int).clip(0, section.depth.size - 1)
        values, mapper = section.velocity.values if self._coverage is None else self._coverage, self._bar.color_mapper
        codes = encode(values, mapper.low, mapper.high, _LEVELS)[columns, rows]
        unsampled = depth > np.interp(x, section.x, _sampled_depth(section))
        return np.where(depth >= 0, codes + np.uint8(_LEVELS) * unsampled, 0).astype(np.uint8)


def _intervals(upholes: xr.Dataset | None, section: xr.Dataset) -> dict[str, Any]:
    """The stretches between uphole readings, with their interval velocities."""
    if upholes is None:
        return {name: [] for name in ("x", "top", "bottom", "velocity")}
    x, depth, time = (upholes[name].values for name in ("x", "depth", "time"))
    same_well = np.r_[False, np.diff(x) == 0]
    above, earlier = (np.where(same_well, np.roll(values, 1), 0) for values in (depth, time))
    surface = np.interp(x, section.x, section.surface)
    velocity = (depth - above) / np.maximum(time - earlier, 1e-6)
    return {"x": x, "top": surface - above, "bottom": surface - depth, "velocity": velocity}
