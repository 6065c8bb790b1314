"""A line with its named results and edits, saved and reopened; and the table of methods."""

from workbench.project.project import Project

__all__ = ["Project"]
