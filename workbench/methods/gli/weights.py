"""The model weights Wm and the data weights Wd of the feedback."""

import numpy as np

from workbench.data.arrays import Array
from workbench.methods.traveltime.inversion import Problem, State
from workbench.methods.traveltime.unknowns import uncrossed
from workbench.physics.layers import Layers

_REJECT = 4.7  # typical misfits at which a pick's weight reaches zero (Tukey's biweight)


def model_weights(thickness: Array, slowness: Array, long_residual: Array, replacement_velocity: float) -> Array:
    """Wm for slowness and for thickness on (layer, x), by eq. 4 and 5. Each takes half of E.

    Eq. 5 divides by the layer's own static, which vanishes at the replacement velocity. Where that would ask for too
    much, the slowness takes what the thickness cannot.
    """
    share = long_residual / np.maximum(thickness.sum(axis=0), 1e-3)  # Ei / Zi
    contrast = 1 / replacement_velocity - slowness  # Ti / Zi
    by_thickness = (0.5 * share * contrast / (contrast**2 + 1e-16)).clip(-0.5, 0.5) * (
        np.abs(contrast) > 0.1 * slowness
    )
    return np.array([(1 - (share - by_thickness * contrast) / slowness).clip(0.5, 2), 1 + by_thickness])


def weighted_model(model: Layers, weights: Array) -> Layers:
    """Wm·m. Only the layers that have weights change; deeper interfaces move with them."""
    count, thickness, slowness = weights.shape[1], model.thickness, model.slowness.copy()
    slowness[:count], thickness[:count] = slowness[:count] * weights[0], thickness[:count] * weights[1]
    inner = model.elevation[0] - np.cumsum(thickness[:-1], axis=0)
    return Layers(model.x, uncrossed(np.vstack([model.elevation[0], inner, model.elevation[-1]])), slowness)


def data_weights(problem: Problem, state: State) -> Array:
    """Wd, from the misfit of each pick to the weighted model: 1 for a perfect fit, and 0 for a rejected pick."""
    misfit = np.abs(state.residual) / problem.arrivals.error
    typical = max(1.48 * float(np.median(misfit)), 2 * problem.precision)
    return np.clip(1 - (misfit / (_REJECT * typical)) ** 2, 0, 1) ** 2
