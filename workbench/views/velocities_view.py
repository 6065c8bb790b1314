"""Correcting the stacking velocities."""

import numpy as np
from bokeh.events import MouseMove
from bokeh.layouts import row

from workbench.project import Project
from workbench.views.handles import Handles, Point
from workbench.views.semblance_panel import SemblancePanel
from workbench.views.stack_panel import StackPanel
from workbench.views.view import View, check_project, coloured


def velocities(project: Project) -> "VelocitiesView":
    """Pick stacking velocities on the line's semblance, beside the constant-velocity stack under the mouse."""
    check_project(project)
    return VelocitiesView(project)


class VelocitiesView(View):
    """Times count from the floating datum."""

    def __init__(self, project: Project) -> None:
        self._scan, self._panel = project._evidence.scan, -1
        self.stack = StackPanel("Stack", 430)
        self.stack.frame(self._scan.isel(velocity=0))
        self._semblance = SemblancePanel("Semblance", 430, 340)
        self.spectrum = self._semblance.figure
        self.spectrum.y_range, self.stack.figure.yaxis.axis_label = self.stack.figure.y_range, None
        self.points = Handles(self.spectrum, self._acting(self._edit))
        self.spectrum.on_event(MouseMove, lambda event: self._show_stack(event.x))
        super().__init__(project, row(self.spectrum, self.stack.figure, sizing_mode="stretch_width"))
        self._add_undo(lambda: project._evidence.velocity_edits)
        automatic = self._button("Automatic", "magic", "Drop your points", lambda: setattr(project, "velocities", None))
        self._assemble([automatic, self.undo_button, self.redo_button])
        self.status.value = coloured(
            "Drag a point, click to add one, double-click to delete it. The stack follows the mouse."
        )
        self._semblance.show(self._scan)
        self.refresh()
        self._show_stack(project.velocities[0][1])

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
        self._semblance.show_velocities(self.project.velocities)
        self.points.show(velocity, time * 1e3, np.full(time.size, evidence.own_velocities.size > 0))
        self._enable_undo(evidence.velocity_edits)

    def _edit(self, index: int | None, point: Point | None) -> None:
        kept = [each for number, each in enumerate(self.project.velocities) if number != index]
        self.project.velocities = (kept if point is None else [*kept, (max(point[1] / 1e3, 0), point[0])]) or None
