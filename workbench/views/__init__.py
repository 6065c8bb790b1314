"""Interactive views of a project for JupyterLab. They hold no geophysics and no state of their own."""

from workbench.views.compare_view import compare
from workbench.views.dlt_view import dlt
from workbench.views.gather_view import gather
from workbench.views.geometry_view import geometry
from workbench.views.istats_view import istats
from workbench.views.stacks_view import stacks
from workbench.views.surface_waves_view import surface_waves
from workbench.views.velocities_view import velocities

__all__ = ["compare", "dlt", "gather", "geometry", "istats", "stacks", "surface_waves", "velocities"]
