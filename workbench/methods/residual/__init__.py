"""Surface-consistent residual statics by stack-power maximisation (Ronen and Claerbout, 1985)."""

from workbench.methods.residual.settings import ResidualSettings
from workbench.methods.residual.stack_power import iterate_residual, residual_steps, with_residual
from workbench.methods.residual.start import blind_scan

__all__ = ["ResidualSettings", "blind_scan", "iterate_residual", "residual_steps", "with_residual"]
