"""Traveltime tomography in cells."""

from workbench.methods.grid.tomography import GridSettings, iterate_grid

__all__ = ["GridSettings", "iterate_grid"]
