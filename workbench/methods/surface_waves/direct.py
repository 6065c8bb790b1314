"""The direct transform of dispersion curves (Socco and Comina, 2017)."""

from dataclasses import asdict

import numpy as np
import xarray as xr

from workbench.data.arrays import Array
from workbench.data.datum import smooth_profile
from workbench.data.geometry import surface_profile
from workbench.data.kinds import settings_or_default
from workbench.data.variables import fingerprint
from workbench.methods.surface_waves.monte_carlo import vp_over_vs
from workbench.methods.surface_waves.references import Calibration, by_wavelength
from workbench.methods.surface_waves.result import time_model, with_calibration
from workbench.methods.surface_waves.settings import SurfaceWaveSettings
from workbench.physics.layers import resample


def direct_transform(curves: xr.Dataset, line: xr.Dataset, settings: SurfaceWaveSettings | None = None) -> xr.Dataset:
    """Turn dispersion curves into time-average Vs and Vp along the line, inverting only one curve of each group."""
    settings = settings_or_default(settings, SurfaceWaveSettings)

    # Group the curves, invert each group's reference, and take its W/D relationship and apparent Poisson's ratio.
    calibration = Calibration.of(curves, settings)
    depth, used = calibration.depth, np.flatnonzero(calibration.group >= 0)

    # Each curve, read at the wavelength of a depth, is the time-average Vs to that depth.
    transformed = [_time_average(curves, index, calibration) for index in used.tolist()]
    vs_average, reach = np.array([each[0] for each in transformed]), np.array([each[1] for each in transformed])
    x, surface = surface_profile(line)
    s_time = resample(curves.x.values[used], (depth / vs_average).T, x).T

    # A curve belongs to the mean ground of its window. A station above that has more of the slow ground under it.
    above = (surface - smooth_profile(x, surface, 4 * calibration.rock_depth))[:, None]
    slowness = np.gradient(s_time.mean(axis=0), depth)
    s_time = s_time + above.clip(-0.5 * depth, 0.5 * depth) * np.maximum(slowness[0] - slowness, 0)

    # The apparent Poisson's ratio turns it into time-average Vp, and so into one-way time.
    times = s_time, s_time / vp_over_vs(calibration.poisson)
    inputs = fingerprint(curves[["phase_velocity"]], asdict(settings))
    reach = np.interp(x, curves.x.values[used], reach)
    defaults = calibration.rock_depth, calibration.rock_vs
    return with_calibration(
        time_model("sw-direct", curves, settings, inputs, (x, surface), depth, times, reach, defaults),
        curves,
        calibration,
    )


def _time_average(curves: xr.Dataset, index: int, calibration: Calibration) -> tuple[Array, float]:
    """One curve as time-average Vs, and the depth that it reaches. Beyond its ends it follows its reference's model."""
    reference, depth = calibration.references[calibration.group[index]], calibration.depth
    model = reference.accepted.vs_average(depth)[0]
    found = by_wavelength(curves.frequency.values, curves.phase_velocity.values[index], reference.fit)
    if not (known := np.isfinite(found)).any():
        return model, 0.0
    return model * np.interp(depth, depth[known], (found / model)[known]), float(depth[known][-1])
