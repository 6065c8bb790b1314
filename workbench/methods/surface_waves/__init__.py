"""Statics from surface waves: the direct transform, joint inversion with first breaks, and tomography."""

from workbench.methods.surface_waves.direct import direct_transform
from workbench.methods.surface_waves.dispersion import DispersionSettings, line_dispersion, spread_dispersion
from workbench.methods.surface_waves.joint import joint_inversion
from workbench.methods.surface_waves.result import surface_wave_section
from workbench.methods.surface_waves.settings import SurfaceWaveSettings
from workbench.methods.surface_waves.tomography import surface_wave_tomography
from workbench.methods.surface_waves.two_station import two_station_curves

__all__ = [
    "DispersionSettings",
    "SurfaceWaveSettings",
    "direct_transform",
    "joint_inversion",
    "line_dispersion",
    "spread_dispersion",
    "surface_wave_section",
    "surface_wave_tomography",
    "two_station_curves",
]
