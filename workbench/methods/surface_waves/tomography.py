"""Surface-wave tomography (Boiero, 2009): two-station curves inverted directly for a section of Vs."""

from collections.abc import Callable
from dataclasses import asdict

import numpy as np
import xarray as xr
from scipy import sparse

from workbench.data.arrays import Array
from workbench.data.datum import smooth_profile
from workbench.data.geometry import surface_profile
from workbench.data.kinds import settings_or_default
from workbench.data.picks import FASTEST_ROCK
from workbench.data.progress import Progress, reporting
from workbench.data.variables import fingerprint
from workbench.methods.dlt.tomography import layer_prior
from workbench.methods.surface_waves.columns import CurveData, Prediction, gauss_newton
from workbench.methods.surface_waves.monte_carlo import vp_over_vs
from workbench.methods.surface_waves.references import Calibration
from workbench.methods.surface_waves.result import time_model, with_calibration
from workbench.methods.surface_waves.settings import SurfaceWaveSettings
from workbench.methods.surface_waves.two_station import two_station_curves
from workbench.methods.traveltime.unknowns import Unknowns, uncrossed
from workbench.physics.layers import Layers
from workbench.physics.least_squares import every


def surface_wave_tomography(
    curves: xr.Dataset,
    line: xr.Dataset,
    settings: SurfaceWaveSettings | None = None,
    *,
    progress: Progress | bool = False,
) -> xr.Dataset:
    """Invert the path-averaged curves of station pairs for layered Vs, and turn that into Vp by the apparent ratio."""
    settings = settings_or_default(settings, SurfaceWaveSettings)
    calibration, pairs = Calibration.of(curves, settings), two_station_curves(curves)
    x, surface = surface_profile(line)
    data = CurveData.of(pairs, pairs.pair_from.values[:, None], pairs.pair_to.values[:, None], every(x, 3))

    # Start from the model of the largest group's reference, with each layer keeping its Vp/Vs.
    accepted = calibration.references[int(np.bincount(calibration.group[calibration.group >= 0]).argmax())].accepted
    thickness, ratio = accepted.thickness[0], (accepted.vp / accepted.vs)[0, :, None]
    tops = [smooth_profile(x, surface, 4 * depth) - depth for depth in np.cumsum(thickness)]
    elevation = uncrossed(np.array([surface, *tops, surface - 4 * thickness.sum()]))
    start = Layers(x, elevation, np.outer(1 / accepted.vs[0], np.ones(x.size)))
    unknowns = Unknowns(ratio.size, data.x, data.x, FASTEST_ROCK)
    prior = layer_prior(unknowns, start, thickness, thickness.sum())
    weight = np.sqrt(min(1.0, 12 * data.x.size / data.slowness.size))  # paths overlap, and share their errors

    def evaluated(model: Layers) -> tuple[Layers, Prediction]:
        return model, data.predict(model, Layers(x, model.elevation, model.slowness / ratio))

    def misfits(state: tuple[Layers, Prediction]) -> Array:
        return np.r_[weight * state[1].misfit, prior.rough @ (prior.expected - unknowns.values(state[0]))]

    def linearise(state: tuple[Layers, Prediction]) -> tuple[sparse.csr_array, Callable]:
        kernels = unknowns.join(state[1].by_elevation, state[1].by_s + state[1].by_p)
        return sparse.vstack([weight * kernels, prior.rough], format="csr"), misfits

    with reporting(progress) as report:
        model, fit = gauss_newton(
            evaluated(start),
            linearise,
            lambda state, update: evaluated(unknowns.apply(state[0], update)),
            unknowns.basis,
            prior.size,
            lambda done, total: report("Surface-wave tomography", done, total),
        )

    # Time-average Vs, then Vp through the apparent Poisson's ratio, then one-way time.
    depth = calibration.depth
    s_time = np.array([model.vertical_time(np.full(x.size, z)) for z in depth]).T
    times = s_time, s_time / vp_over_vs(calibration.poisson)
    defaults = (
        min(float(np.quantile(model.depth[-2], 0.95)), float(depth[-1])),
        float(np.median(1 / model.slowness[-1])),
    )
    inputs = fingerprint(pairs, asdict(settings))
    result = time_model(
        "sw-tomography", curves, settings, inputs, (x, surface), depth, times, data.reach(x), defaults, model.depth[-2]
    )
    return with_calibration(result, curves, calibration).assign_attrs(
        curve_misfit=float(np.sqrt(np.mean(fit.misfit**2)))
    )
