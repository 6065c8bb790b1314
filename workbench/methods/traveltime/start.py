"""A starting model from the average time-distance curve."""

import numpy as np

from workbench.data.arrays import Array
from workbench.data.datum import smooth_profile
from workbench.methods.traveltime.arrivals import Arrivals
from workbench.methods.traveltime.unknowns import uncrossed
from workbench.physics.layers import Layers

_FEWEST_LAYERS = 4  # with fewer, one layer must stand for a whole velocity gradient


def starting_velocities(arrivals: Arrivals, layers: int | None) -> Array:
    """Layer velocities from the branches of the curve."""
    velocities = arrivals.curve.velocities(layers)
    return arrivals.curve.velocities(_FEWEST_LAYERS) if not layers and velocities.size < _FEWEST_LAYERS else velocities


def draped_layers(
    arrivals: Arrivals, velocities: Array, depths: Array, depth: float | None, flat: bool = False
) -> Layers:
    """Interfaces at mean `depths`: level, or following the topography the more smoothly the deeper they lie."""
    x, surface = arrivals.x, arrivals.surface
    tops = [np.full(x.size, surface.mean()) if flat else smooth_profile(x, surface, 4 * d) for d in depths]
    bottom = arrivals.valley_floor() - (depth or max(arrivals.reach / 3, 2 * depths[-1]))
    elevation = np.array([surface, *(top - d for top, d in zip(tops, depths)), bottom])
    return Layers(x, uncrossed(elevation), np.outer(1 / velocities, np.ones(x.size)))


def weathering_scale(model: Layers, arrivals: Arrivals) -> float:
    """The depth to the last layer: the length over which the priors expect the ground to change."""
    return max(float(model.depth[-2].mean()), 2 * arrivals.spacing)
