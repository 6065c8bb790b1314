"""Automatic first-break picking."""

from workbench.processing.picking.picker import PickSettings, pick_first_breaks, snap_pick

__all__ = ["PickSettings", "pick_first_breaks", "snap_pick"]
