"""Receiver statics for converted waves, from events on the common-receiver stack."""

from workbench.methods.converted.events import PsPicks, interpret_receiver_stack
from workbench.methods.converted.radial import radial_component
from workbench.methods.converted.ratio import match_events, vp_vs
from workbench.methods.converted.receiver_stack import PsSettings, iterate_ps, ps_cycles, ps_statics

__all__ = [
    "PsPicks",
    "PsSettings",
    "interpret_receiver_stack",
    "iterate_ps",
    "match_events",
    "ps_cycles",
    "ps_statics",
    "radial_component",
    "vp_vs",
]
