"""Correcting the stacking velocities."""

from typing import Any

import numpy as np
from bokeh.events import MouseMove
from bokeh.layouts import row
from bokeh.palettes import Cividis256

from workbench.data.arrays import Array
from workbench.project import Project
from workbench.views.handles import Handles, Point
from workbench.views.plots import ACCENT, Raster, encode, joined, plot, resampled, set_range, xy_source
from workbench.views.stack_panel import StackPanel
from workbench.views.view import View, coloured


def velocities(project: Project) -> "VelocitiesView":
    """Pick stacking velocities on the line's semblance, beside the constant-velocity stack under the mouse."""
    return VelocitiesView(project)


class VelocitiesView(View):
    """Times count from the floating datum."""

    def __init__(self, project: Project) -> None:
        self._scan, self._panel = project._evidence.scan, -1
        self.stack = StackPanel("Stack", 430)
        self.stack.frame(self._scan.isel(velocity=0))
        self.spectrum: Any = plot("Semblance", "Stacking velocity (m/s)", "Time below the floating datum (ms)", 430)
        self.spectrum.update(y_range=self.stack.figure.y_range, sizing_mode="fixed", width=340, toolbar_location=None)
        self.spectrum.grid.visible, self.stack.figure.yaxis.axis_label = False, None
        set_range(self.spectrum.x_range, *self._scan.velocity.values[[0, -1]])
        self._raster, self._function = Raster(self.spectrum, Cividis256[1:], self._paint, width=280), xy_source()
        self.spectrum.line(source=self._function, color=ACCENT, line_width=2)
        self.points = Handles(self.spectrum, lambda *gesture: self._handler(lambda: self._edit(*gesture))())
        self.spectrum.on_event(MouseMove, lambda event: self._show_stack(event.x))
        super().__init__(project, row(self.spectrum, self.stack.figure, sizing_mode="stretch_width"))
        self._add_undo(lambda: project._evidence.velocity_edits)
        automatic = self._button("Automatic", "magic", "Drop your points", lambda: setattr(project, "velocities", None))
        self._assemble([automatic, self.undo_button, self.redo_button])
        self.status.value = coloured(
            "Drag a point, click to add one, double-click to delete it. The stack follows the mouse."
        )
        self._raster.draw()
        self.refresh()
        self._show_stack(project.velocities[0][1])

    def _paint(self, velocity: Array, time: Array) -> Array:
        scan = self._scan
        pixels = resampled(scan.semblance.values, scan.velocity.values, scan.time.values, velocity, time / 1e3)
        return encode(pixels, 0, float(scan.semblance.max()) or 1)

    def _show_stack(self, velocity: float) -> None:
        if (panel := int(np.abs(self._scan.velocity.values - velocity).argmin())) != self._panel:
            self._panel = panel
            self.stack.figure.title.text = (
                f"Stack at {float(self._scan.velocity[panel]):.0f} m/s, with elevation statics"
            )
            self.stack.show(self._scan.isel(velocity=panel))

    def refresh(self) -> None:
        """Draw the velocities that are in force."""
        evidence, (time, velocity) = self.project._evidence, np.array(self.project.velocities).T
        self._function.data = joined(
            [(velocity[[0, *range(time.size), -1]], np.r_[0, time, self._scan.time[-1]] * 1e3)]
        )
        self.points.show(velocity, time * 1e3, np.full(time.size, evidence.own_velocities.size > 0))
        self._enable_undo(evidence.velocity_edits)

    def _edit(self, index: int | None, point: Point | None) -> None:
        kept = [each for number, each in enumerate(self.project.velocities) if number != index]
        self.project.velocities = (kept if point is None else [*kept, (max(point[1] / 1e3, 0), point[0])]) or None
