"""The stacks of several results, side by side."""

from collections.abc import Sequence

import xarray as xr
from bokeh.layouts import gridplot

from workbench.project import Project
from workbench.project.evidence import true_statics
from workbench.views.controls import NumberBox
from workbench.views.stack_panel import StackPanel
from workbench.views.view import View, check_project, coloured


def stacks(
    project: Project,
    names: Sequence[str] | None = None,
    *,
    velocity: float | None = None,
    window: tuple[float, float] | None = None,
    truth: xr.Dataset | None = None,
) -> "StacksView":
    """Stack the line with the statics of each named result; by default of all current ones.

    `velocity` (m/s) gives constant-velocity stacks in the place of the project's velocities. `window` is the range of
    times (s) to show. `truth`, from `sample_truth`, adds a stack with the true statics.
    """
    check_project(project)
    return StacksView(project, project._current(names), velocity, window, truth)


class StacksView(View):
    """Two stacks to a row, with linked zoom."""

    def __init__(
        self,
        project: Project,
        names: list[str],
        velocity: float | None,
        window: tuple[float, float] | None,
        truth: xr.Dataset | None,
    ) -> None:
        self._truth, first = truth, StackPanel(names[0], 240)
        first.frame(project._evidence.scan.isel(velocity=0), window)
        others = [*names[1:], *["true"] * (truth is not None)]
        self._panels = {names[0]: first} | {name: StackPanel(name, 240, like=first) for name in others}
        figures = [panel.figure for panel in self._panels.values()]
        super().__init__(project, gridplot(figures, ncols=2, sizing_mode="stretch_width", toolbar_location=None))
        self.velocity = NumberBox("Velocity (m/s)", velocity, "picked", "One velocity for all times", 180)
        self._on_change(self.refresh, self.velocity)
        self._assemble([self.velocity])
        self.refresh()

    def refresh(self) -> None:
        """Stack again those that have changed."""
        project, missing = self.project, []
        for name, panel in self._panels.items():
            statics = None
            if name == "true" and self._truth is not None:
                statics = true_statics(project, self._truth)
            elif not project.is_stale(name):
                statics = project.statics(name)
            if statics is None or statics.receiver_static.isnull().any():
                panel.show(None)
                missing.append(name)
            else:
                panel.show(project._evidence.stack(statics, velocity=self.velocity.number()))
        note = f"Stale or without statics: {', '.join(missing)}." * bool(missing)
        self.status.value = coloured("Drag to pan; Ctrl + wheel zooms. ") + coloured(note, warning=True)
