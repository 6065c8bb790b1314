"""Deformable-layer tomography."""

from workbench.methods.dlt.settings import DltSettings
from workbench.methods.dlt.tomography import iterate_dlt

__all__ = ["DltSettings", "iterate_dlt"]
