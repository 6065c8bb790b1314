"""Generalised linear inversion of first breaks, and feedback from the reflections."""

from workbench.methods.gli.feedback import FeedbackSettings, feedback_rounds, iterate_feedback
from workbench.methods.gli.inversion import GliSettings, iterate_gli

__all__ = ["FeedbackSettings", "GliSettings", "feedback_rounds", "iterate_feedback", "iterate_gli"]
