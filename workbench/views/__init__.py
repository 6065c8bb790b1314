"""Interactive views of a project for JupyterLab. They hold no geophysics and no state of their own."""

from workbench.views.dlt_view import dlt
from workbench.views.gather_view import gather

__all__ = ["dlt", "gather"]
