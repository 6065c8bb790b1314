"""What all three methods end in: time-average velocities along the line, and one-way times to a depth."""

import json
from dataclasses import asdict

import numpy as np
import xarray as xr

from workbench.data.arrays import Array
from workbench.data.errors import warnings_of
from workbench.data.kinds import check_kind
from workbench.data.variables import labelled, stamped
from workbench.methods.surface_waves.references import POISSON, Calibration
from workbench.methods.surface_waves.settings import SurfaceWaveSettings

_RATIO_CHANGES = 0.035


def time_model(
    method: str,
    curves: xr.Dataset,
    settings: SurfaceWaveSettings,
    inputs: str,
    ground: tuple[Array, Array],
    depth: Array,
    times: tuple[Array, Array],
    reach: Array,
    defaults: tuple[float, float],
    rock: Array | None = None,
) -> xr.Dataset:
    """The result, from the `ground` (x, elevation), the vertical S and P `times` on (x, depth), the depth that the
    wavelengths `reach` at each x, and the `defaults` for the depth and for the S-wave replacement velocity.

    The statics go down to the top of the `rock`, if the method finds one and no depth was asked for.
    """
    chosen = asdict(settings) | {"depth": settings.depth or round(defaults[0], 1)}
    chosen["s_replacement_velocity"] = settings.s_replacement_velocity or round(defaults[1])
    variables: dict[str, tuple] = {"surface": ("x", ground[1]), "reach": ("x", reach)}
    base = (
        np.full(reach.size, float(chosen["depth"])) if rock is None or settings.depth else np.minimum(rock, depth[-1])
    )
    variables["base_depth"] = "x", base
    for wave, prefix, time in zip("sp", ("s_", ""), times):
        steps = np.diff(time, prepend=0)
        variables[f"v{wave}_average"] = ("x", "depth"), depth / time
        variables[f"v{wave}"] = ("x", "depth"), depth[0] / np.maximum(steps, 0.15 * time * depth[0] / depth)
        variables[f"{prefix}one_way_time"] = "x", np.array([np.interp(chosen["depth"], depth, row) for row in time])
        variables[f"{prefix}base_time"] = (
            "x",
            np.array([np.interp(z, np.r_[0, depth], np.r_[0, row]) for z, row in zip(base, time)]),
        )
    model = stamped(xr.Dataset(variables, {"x": ground[0], "depth": depth}), method, chosen, inputs)
    notes = warnings_of(curves)
    if (short := float(np.mean(reach < chosen["depth"]))) > 0.1:
        notes.append(
            f"The wavelengths do not reach {chosen['depth']:g} m on {short:.0%} of the line (typically "
            f"{np.median(reach):.3g} m); below that the model is extrapolated."
        )
    if float((model.vp_average / model.vs_average).sel(depth=chosen["depth"], method="nearest").median()) > 3.3:
        notes.append(
            "Poisson's ratio is above 0.45, as in saturated ground: Vp from surface waves is very uncertain there."
        )
    return model.assign_attrs(warnings="\n".join(notes))


def with_calibration(model: xr.Dataset, curves: xr.Dataset, calibration: Calibration) -> xr.Dataset:
    """A result that also holds the references' inversions, for the figures of the paper, and its uncertainty."""
    references, on_depth = calibration.references, ("group", "depth")
    variables = {
        "group_of": ("curve_x", calibration.group),
        "reference_x": ("group", curves.x.values[[each.index for each in references]]),
        "accepted_vs": (
            ("group", "model", "depth"),
            np.array([r.accepted.vs_at(calibration.depth) for r in references], np.float32),
        ),
        "accepted_misfit": (("group", "model"), [each.accepted.misfit for each in references]),
        "wavelength": (on_depth, [each.wavelength for each in references]),
        "wavelength_fit": (on_depth, [each.fit for each in references]),
        "wavelength_at_poisson": (("group", "poisson", "depth"), [each.at_poisson for each in references]),
        "group_poisson": (on_depth, [each.poisson for each in references]),
        "apparent_poisson": ("depth", calibration.poisson),
    }
    # The spread of the accepted models, and the changes of Vp/Vs along the line, which no curve can show.
    depth = np.array([float(model.base_depth.mean())])
    spread = np.mean([np.std(np.log(each.accepted.vs_average(depth))) for each in references])
    unseen = np.where(model.reach < model.base_depth, 2, 1)
    variables["uncertainty"] = "x", np.hypot(spread, _RATIO_CHANGES) * model.base_time.values * unseen
    return labelled(model.assign(variables).assign_coords(curve_x=curves.x.values, poisson=POISSON))


def surface_wave_section(model: xr.Dataset) -> xr.Dataset:
    """A surface-wave result as a velocity section. It also carries the S-wave time."""
    check_kind(model, "a surface-wave model")
    chosen = json.loads(model.attrs["parameters"])
    variables = {
        "velocity": (("x", "depth"), model.vp.values),
        "surface": model.surface.variable,
        **{name: model[name].variable for name in ("base_depth", "base_time", "s_base_time", "uncertainty")},
        "ray_depth": ("x", model.reach.values),
    }
    section = xr.Dataset(variables, {"x": model.x.values, "depth": model.depth.values - float(model.depth[0]) / 2})
    return labelled(section).assign_attrs(model.attrs, s_replacement_velocity=chosen["s_replacement_velocity"])
