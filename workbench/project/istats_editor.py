"""The editor of i-stats results."""

from workbench.project.editors import IstatsEditor

__all__ = ["IstatsEditor"]
