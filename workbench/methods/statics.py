"""From a velocity section to statics: the one calculation in which every method ends."""

import numpy as np
import xarray as xr

from workbench.data.arrays import Array
from workbench.data.datum import Datum, check_datum, datum_elevation
from workbench.data.errors import InputError
from workbench.data.geometry import geometry_of
from workbench.data.kinds import check_kind
from workbench.data.picks import FASTEST_GROUND, SLOWEST_GROUND
from workbench.data.variables import SIGN, fingerprint, labelled, stamped
from workbench.methods.sections import uniform_section
from workbench.physics.layers import Layers, resample


def check_replacement_velocity(velocity: float) -> float:
    """The velocity as a float, if ground can have it."""
    if isinstance(velocity, str) or not SLOWEST_GROUND <= velocity <= FASTEST_GROUND:
        raise InputError(f"No ground has a replacement velocity of {velocity!r}. Give it in m/s, as in 2400.")
    return float(velocity)


def compute_statics(section: xr.Dataset, line: xr.Dataset, *, datum: Datum, replacement_velocity: float) -> xr.Dataset:
    """Shot and receiver statics (s), such that corrected time = recorded time + shot static + receiver static.

    A station is taken down to the base through the section, and from there to the datum at the replacement velocity
    (thesis, eq. 3.1). A buried shot's arrivals are early, so its static also gets its uphole time: the recorded one,
    or else the section's time down to the shot. `line` may be a line or picks.

    For example, 10 m of 500 m/s under a station at 100 m, with a datum of 110 m and 2000 m/s, gives
    −10/500 + (110 − 90)/2000 = −0.010 s.
    """
    check_kind(section, "a velocity section")
    geometry, datum = geometry_of(line), check_datum(datum)
    velocity = check_replacement_velocity(replacement_velocity)
    statics = geometry[["shot_x", "shot_elevation", "shot_depth", "receiver_x", "receiver_elevation"]]
    along = section.x.values
    variables: dict[str, tuple[str, Array]] = {}
    for kind in ("shot", "receiver"):
        x = geometry[f"{kind}_x"].values
        level = datum_elevation(geometry, datum, x)
        elevation = (level - geometry[f"{kind}_elevation"].values) / velocity
        weathering = np.interp(x, along, section.base_depth.values / velocity - section.base_time.values)
        if kind == "shot":
            depth, recorded = geometry.shot_depth.values, geometry.uphole_time.values
            uphole = np.where(recorded > 0, recorded, time_to(section, x, depth))
            elevation, weathering = elevation + depth / velocity, weathering + uphole - depth / velocity
        parts = {
            "static": elevation + weathering,
            "static_elevation": elevation,
            "static_weathering": weathering,
            "static_residual": np.zeros(x.size),
            "uncertainty": np.interp(x, along, section.get("uncertainty", np.nan * along)),
            "datum": level,
        }
        variables |= {f"{kind}_{name}": (kind, values) for name, values in parts.items()}
    s_static = np.full(x.size, np.nan)
    if "s_base_time" in section:
        height = level - geometry.receiver_elevation.values + np.interp(x, along, section.base_depth.values)
        s_static = height / section.attrs["s_replacement_velocity"] - np.interp(x, along, section.s_base_time.values)
    variables["receiver_s_static"] = "receiver", s_static
    return labelled(statics.assign(variables)).assign_attrs(
        section.attrs, datum=datum, replacement_velocity=velocity, sign=SIGN
    )


def time_to(section: xr.Dataset, x: Array, depth: Array) -> Array:
    """The vertical time down to a depth at each x."""
    if not depth.any():
        return np.zeros(x.size)
    edges = 2 * float(section.depth[0]) * np.arange(section.depth.size + 1)
    slowness = resample(section.x.values, 1 / section.velocity.transpose("depth", "x").values, x)
    return Layers(x, -np.outer(edges, np.ones(x.size)), slowness).vertical_time(depth)


def elevation_statics(line: xr.Dataset, *, datum: Datum, replacement_velocity: float) -> xr.Dataset:
    """Statics for the topography alone: the ground has the replacement velocity right up to the surface."""
    geometry = geometry_of(line)
    section = uniform_section(geometry, check_replacement_velocity(replacement_velocity))
    section = stamped(section, "elevation", {}, fingerprint(geometry))
    return compute_statics(section, geometry, datum=datum, replacement_velocity=replacement_velocity)
