"""The simplest case of statics: two flat reflectors under a wavy surface and a slow layer of changing thickness."""

import numpy as np
import xarray as xr

from workbench.data.errors import check_choice
from workbench.data.variables import labelled

ROCK, DATUM, SPREAD = 2400.0, 60.0, 800.0
CORRECTIONS = ("none", "elevation", "elevation and weathering")
_REFLECTORS = (0.2, 1.0), (0.3, -0.8)  # time below the datum, and amplitude


def simple_line(
    relief: float,
    thickening: float,
    wavelength: float,
    velocity: float,
    frequency: float,
    correction: str,
    assumed: float,
) -> xr.Dataset:
    """The ground, its moved-out `gathers` on (x, offset, time), and their stack as `amplitude`.

    The surface rises and falls by `relief` (m). The weathering, of this `velocity`, is 25 m thick, give or take
    `thickening`, with this `wavelength`. The correction takes its velocity to be `assumed` times the true one. Rays
    cross it vertically, so each station delays all its traces alike.
    """
    check_choice("correction", correction, CORRECTIONS)
    x, offset, time = np.arange(0, 2001, 10.0), np.linspace(-SPREAD / 2, SPREAD / 2, 21), np.arange(0.08, 0.46, 0.002)

    def ground(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return 30 + relief * np.sin(2 * np.pi * x / 1300), 25 + thickening * np.sin(2 * np.pi * x / wavelength + 1)

    def left_over(x: np.ndarray) -> np.ndarray:
        surface, thickness = ground(x)
        elevation = (DATUM - surface) / ROCK
        weathering = [thickness * (1 / ROCK - 1 / v) for v in (velocity, assumed * velocity)]
        return (0, elevation, elevation + weathering[1])[CORRECTIONS.index(correction)] - elevation - weathering[0]

    late, gathers = left_over(x[:, None] - offset / 2) + left_over(x[:, None] + offset / 2), np.float32(0)
    for true_time, amplitude in _REFLECTORS:
        squared = ((np.pi * frequency * (time - true_time - late[..., None])) ** 2).astype(np.float32)
        gathers = gathers + amplitude * (1 - 2 * squared) * np.exp(-np.minimum(squared, 30))
    variables = {
        "surface": ("x", ground(x)[0]),
        "base_depth": ("x", ground(x)[1]),
        "gathers": (("x", "offset", "time"), gathers),
        "amplitude": (("x", "time"), np.mean(gathers, axis=1)),
    }
    line = labelled(xr.Dataset(variables, {"x": x, "offset": offset, "time": time}))
    return line.assign_attrs(
        power=float((line.amplitude**2).mean() / (line.gathers**2).mean()), times=[t for t, _ in _REFLECTORS]
    )
