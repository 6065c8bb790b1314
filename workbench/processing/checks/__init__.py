"""The geometry check: what is suspect about a line, and how to correct it."""

from workbench.processing.checks.check import check_geometry

__all__ = ["check_geometry"]
