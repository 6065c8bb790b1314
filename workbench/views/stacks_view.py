"""Constant-velocity stacks with the statics of several results, side by side."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import ipywidgets as widgets
import numpy as np
import xarray as xr
from bokeh.layouts import gridplot

from workbench.data.arrays import Array
from workbench.data.errors import InputError
from workbench.processing.signals import sample_at
from workbench.processing.stack import constant_velocity_stack
from workbench.project import Project
from workbench.views.plots import Raster, plot, set_range
from workbench.views.seismic import PALETTE, paint_traces
from workbench.views.view import View, coloured, sized


def stacks(
    project: Project,
    names: Sequence[str] | None = None,
    *,
    velocity: float,
    window: tuple[float, float] | None = None,
    truth: xr.Dataset | None = None,
) -> "StacksView":
    """Stack the line at one `velocity` (m/s) with the statics of each named result; by default of all current ones.

    `window` is the range of times (s) to show. `truth`, from `sample_truth`, adds a stack with the true statics.
    """
    return StacksView(project, project._current(names), velocity, window, truth)


class StacksView(View):
    """Two stacks to a row, with linked zoom."""

    def __init__(
        self,
        project: Project,
        names: list[str],
        velocity: float,
        window: tuple[float, float] | None,
        truth: xr.Dataset | None,
    ) -> None:
        self._names, self._truth, self._line = names, truth, project.line
        if "amplitude" not in self._line:
            raise InputError("This project has no traces to stack. Make it from records, with read_line.")
        self._stacks: dict[str, tuple[object, xr.Dataset]] = {}
        self._figures: dict[str, Any] = {}
        self._rasters = {}
        for name in [*names, *["true statics"] * (truth is not None)]:
            made = self._figures[name] = plot(name, "Midpoint (m)", "Time (ms)", 240)
            first = next(iter(self._figures.values()))
            made.update(x_range=first.x_range, y_range=first.y_range, toolbar_location=None)
            made.grid.visible = False
            self._rasters[name] = Raster(made, PALETTE, partial(self._paint, name), width=500)
        early, late = window or (0, float(self._line.time[-1]))
        set_range(first.x_range, float(self._line.receiver_x.min()), float(self._line.receiver_x.max()))
        set_range(first.y_range, late * 1e3, early * 1e3)
        super().__init__(
            project, gridplot(list(self._figures.values()), ncols=2, sizing_mode="stretch_width", toolbar_location=None)
        )
        self.velocity = widgets.BoundedFloatText(
            velocity, min=20, max=12_000, step=50, description="Velocity (m/s)", **sized(190)
        )
        self._on_change(self.refresh, self.velocity)
        self._assemble([self.velocity])
        self.refresh()

    def _statics(self, name: str) -> xr.Dataset | None:
        if name in self._names:
            return None if self.project.is_stale(name) else self.project.statics(name)
        assert self._truth is not None
        true = {
            kind: np.interp(self._line[f"{kind}_x"], self._truth.x, self._truth.receiver_static)
            for kind in ("shot", "receiver")
        }
        return xr.Dataset({f"{kind}_static": (kind, values) for kind, values in true.items()})

    def refresh(self) -> None:
        """Stack again those that have changed."""
        missing = []
        for name, raster in self._rasters.items():
            statics = self._statics(name)
            if statics is None or statics.receiver_static.isnull().any():
                self._stacks.pop(name, None)
                missing.append(name)
            elif self._stacks.get(name, [None])[0] != (
                state := (self.velocity.value, statics.receiver_static.values.tobytes())
            ):
                self._stacks[name] = state, constant_velocity_stack(self._line, statics, self.velocity.value)
            raster.draw()
        hint = "Drag to pan; Ctrl + wheel zooms. "
        self.status.value = coloured(hint) + coloured(
            f"Stale or without statics: {', '.join(missing)}." * bool(missing), True
        )

    def _paint(self, name: str, x: Array, time: Array) -> Array:
        if name not in self._stacks:
            return np.zeros((1, 1), np.uint8)
        stack = self._stacks[name][1]
        samples = sample_at(stack["stack"].values, stack.time.values, time[None] / 1e3)
        return paint_traces(samples / (np.quantile(np.abs(samples), 0.995) or 1), stack.x.values, x, "density")
