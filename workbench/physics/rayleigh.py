"""Phase velocity of the fundamental Rayleigh mode, and its derivatives."""

import numpy as np
from numpy.typing import ArrayLike

from workbench.data.arrays import Array
from workbench.data.errors import InputError
from workbench.physics import _rayleigh


def _models(thickness: ArrayLike, vp: ArrayLike, vs: ArrayLike, density: ArrayLike | None) -> list[Array]:
    thickness, vp, vs = (np.asarray(values, float) for values in (thickness, vp, vs))
    density = 310 * np.abs(vp) ** 0.25 if density is None else np.broadcast_to(density, vs.shape)
    if vp.shape != vs.shape or not vs.ndim or thickness.shape != (*vs.shape[:-1], vs.shape[-1] - 1):
        raise InputError("Give vp and vs for every layer, and a thickness for all but the last.")
    if not ((thickness >= 0).all() and ((vs > 0) & (vp > 1.15 * vs) & (density > 0) & np.isfinite(vp)).all()):
        raise InputError("Layers need a thickness of zero or more, a density and vs above zero, and vp above 1.15 vs.")
    count = vs.size // vs.shape[-1]
    return [np.array(values, float).reshape(count, values.shape[-1]) for values in (thickness, vp, vs, density)]


def rayleigh_velocity(
    frequency: ArrayLike, thickness: ArrayLike, vp: ArrayLike, vs: ArrayLike, density: ArrayLike | None = None
) -> Array:
    """The fundamental mode's phase velocity (m/s) at each frequency (Hz), for flat layers over a half-space.

    Layers run along the last axis, and any axes before it are separate models. Density defaults to Gardner's relation.
    The result is NaN only where there is no such mode: under a stiff top, it would outrun the half-space's shear wave.

    For example, a uniform Poisson solid gives 0.9194 vs at every frequency.
    """
    frequency = np.array(frequency, float, ndmin=1)
    if not (frequency > 0).all():
        raise InputError("Frequencies must be above zero.")
    found = _rayleigh.velocities(frequency, *_models(thickness, vp, vs, density))
    return found.reshape(*np.shape(vs)[:-1], frequency.size)


def rayleigh_sensitivity(
    frequency: ArrayLike, thickness: ArrayLike, vp: ArrayLike, vs: ArrayLike, density: ArrayLike | None = None
) -> tuple[Array, Array]:
    """Phase velocity c, and ∂ln c/∂ln(thickness, vp, vs) on (3, ..., frequency, layer), with density held fixed."""
    found, models = rayleigh_velocity(frequency, thickness, vp, vs, density), _models(thickness, vp, vs, density)
    slopes = _rayleigh.sensitivities(found.reshape(len(models[0]), -1), np.array(frequency, float, ndmin=1), *models)
    return found, slopes.reshape(3, *found.shape, -1)
