"""Monte Carlo inversion of one dispersion curve, keeping the models that fit."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from workbench.data.arrays import Array
from workbench.data.parallel import threaded
from workbench.physics.rayleigh import rayleigh_velocity

_LAYERS, _SAMPLES, _ROUNDS, _KEPT = 4, 1000, 9, 100


def vp_over_vs(poisson: Array | float) -> Array:
    """The velocity ratio of a Poisson's ratio."""
    return np.sqrt(2 * (1 - np.asarray(poisson)) / (1 - 2 * np.asarray(poisson)))


@dataclass(frozen=True)
class Accepted:
    """Models on (model, layer), the most probable first, with their RMS `misfit` in standard errors."""

    thickness: Array
    vs: Array
    vp: Array
    misfit: Array

    def vs_at(self, depth: Array) -> Array:
        """S-wave velocity on (model, depth)."""
        layer = (depth[:, None] >= np.cumsum(self.thickness, axis=1)[:, None]).sum(axis=2)
        return np.take_along_axis(self.vs, layer, axis=1)

    def vs_average(self, depth: Array) -> Array:
        """Time-average S-wave velocity on (model, depth): z / Σ(h/v)."""
        tops = np.c_[np.zeros(len(self.vs)), np.cumsum(self.thickness, axis=1), np.full(len(self.vs), np.inf)]
        within = np.diff(np.minimum(tops[:, None], depth[:, None]), axis=2)
        return depth / (within / self.vs[:, None]).sum(axis=2)


def invert_curve(frequency: Array, velocity: Array, error: Array, fastest: float) -> Accepted:
    """Invert the points of a curve, expecting a half-space somewhat faster than the line's `fastest` phase velocity.

    The same curve gives the same models, and is not inverted twice.
    """
    chosen = (
        np.unique(np.linspace(0, frequency.size - 1, 20) ** 1.4 / max(frequency.size - 1, 1) ** 0.4).round().astype(int)
    )
    return _invert(fastest, *(tuple(values[np.unique(chosen)]) for values in (frequency, velocity, error)))


@lru_cache(maxsize=32)
def _invert(fastest: float, *curve: tuple[float, ...]) -> Accepted:
    """Draw models from a wide space, then again and again from around the best so far.

    A model is a row of standard normal numbers, so its prior is its length. Velocities mostly rise with depth.
    """
    frequency, velocity, error = map(np.array, curve)
    slowest, deepest = (
        velocity.min() / 0.93,
        0.33 * (velocity / frequency).max() * max(fastest / velocity.max(), 1) ** 0.5,
    )
    shares = np.geomspace(1, 4, _LAYERS - 1) / np.geomspace(1, 4, _LAYERS - 1).sum()
    contrast = np.log(1.35 * max(fastest, velocity.max()) / slowest) - 0.12 * (_LAYERS - 2)

    def layers(draws: Array) -> tuple[Array, Array, Array]:
        thickness = deepest * shares * np.exp(0.35 * draws[:, :1] + 0.4 * draws[:, 1:_LAYERS])
        rises = (
            np.r_[0, [0.12] * (_LAYERS - 2), contrast] + np.r_[0.15, [0.18] * (_LAYERS - 2), 0.3] * draws[:, _LAYERS:-2]
        )
        vs = slowest * np.exp(np.cumsum(rises, axis=1))
        vs[:, -1] = np.maximum(vs[:, -1], 1.02 * vs[:, :-1].max(axis=1))
        ratio = 1.45 + np.exp(
            np.c_[np.repeat(0.45 * draws[:, -2:-1] - 0.4, _LAYERS - 1, axis=1), 0.3 * draws[:, -1] - 0.85]
        )
        return thickness, vs * ratio, vs

    def misfit(draws: Array) -> Array:
        found = np.concatenate(
            list(threaded(lambda part: rayleigh_velocity(frequency, *layers(part)), np.array_split(draws, 4)))
        )
        return np.nan_to_num(np.sqrt(np.mean(((found - velocity) / error) ** 2, axis=1)), nan=1e3)

    random, size = np.random.default_rng(0), 2 * _LAYERS + 2
    kept, fits, draws = np.empty((0, size)), np.empty(0), random.standard_normal((2 * _SAMPLES, size))
    for _ in range(_ROUNDS):
        kept, fits = np.r_[kept, draws], np.r_[fits, misfit(draws)]
        scale = max(fits.min(), 1.0)  # where nothing fits within the errors, they were too small
        best = np.argsort(frequency.size * (fits / scale) ** 2 + (kept**2).sum(axis=1))[:_KEPT]
        kept, fits = kept[best], fits[best]
        draws = random.multivariate_normal(
            kept[: _KEPT // 3].mean(axis=0), 1.5 * np.cov(kept.T), _SAMPLES, method="eigh"
        )
    thickness, vp, vs = layers(kept)
    return Accepted(thickness, vs, vp, fits)
