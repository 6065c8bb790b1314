"""Laterally linked columns fitted to dispersion curves by damped Gauss-Newton steps: the engine of the inversions."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import xarray as xr
from scipy import sparse

from workbench.data.arrays import Array
from workbench.data.errors import InputError
from workbench.data.parallel import threaded
from workbench.physics.layers import Layers
from workbench.physics.least_squares import cell_widths, solve_multiscale
from workbench.physics.rayleigh import rayleigh_sensitivity

State = TypeVar("State")


@dataclass(frozen=True)
class Prediction:
    """Misfits in standard errors, and their derivatives over (interface or layer, column): by interface elevation, by
    log S slowness and by log P slowness."""

    misfit: Array
    by_elevation: sparse.csr_array
    by_s: sparse.csr_array
    by_p: sparse.csr_array


@dataclass(frozen=True)
class CurveData:
    """Phase slownesses, each the average of the local slowness along a path. `paths` maps (column, frequency) to
    them."""

    x: Array
    frequency: Array
    paths: sparse.csr_array
    slowness: Array
    error: Array

    @classmethod
    def of(cls, curves: xr.Dataset, start: Array, end: Array, x: Array) -> "CurveData":
        """From curves on (path, frequency) between `start` and `end`, for columns at x. Every other frequency is
        used."""
        velocity, error = (curves[name].values[:, ::2] for name in ("phase_velocity", "velocity_error"))
        present = np.isfinite(velocity).any(axis=0)
        if np.isfinite(velocity).sum() < 10:
            raise InputError("Too few points of the dispersion curves are usable for an inversion. Try sw-direct.")
        path, f = np.nonzero(np.isfinite(velocity[:, present]))
        start, end = (
            np.broadcast_to(ends, curves.phase_velocity.shape)[:, ::2][:, present][path, f] for ends in (start, end)
        )
        edges = x[0] + np.r_[0, np.cumsum(cell_widths(x))]
        first, last = (np.searchsorted(edges[1:-1], ends) for ends in (start, end))
        row = np.repeat(np.arange(path.size), last - first + 1)
        column = first[row] + np.arange(row.size) - np.searchsorted(row, row)
        overlap = np.maximum(np.minimum(end[row], edges[column + 1]) - np.maximum(start[row], edges[column]), 1e-9)
        entries = overlap / np.bincount(row, overlap)[row], (row, column * present.sum() + f[row])
        paths = sparse.csr_array(entries, shape=(path.size, x.size * present.sum()))
        velocity, error = velocity[:, present][path, f], error[:, present][path, f]
        return cls(x, curves.frequency.values[::2][present], paths, 1 / velocity, error / velocity**2)

    def predict(self, s_layers: Layers, p_layers: Layers) -> Prediction:
        """Compare the curves with those of a model. Outliers count less, by Cauchy's rule."""
        shear, vp = s_layers.at(self.x), 1 / p_layers.at(self.x).slowness.T
        thickness, vs = np.maximum(shear.thickness[:-1].T, 1e-2), 1 / shear.slowness.T
        vs[:, -1] = np.maximum(vs[:, -1], 1.01 * vs[:, :-1].max(axis=1))  # or the mode would leak, and have no velocity
        vp = np.maximum(vp, 1.42 * vs)
        parts = np.array_split(np.arange(self.x.size), min(4, self.x.size))
        found = list(threaded(lambda i: rayleigh_sensitivity(self.frequency, thickness[i], vp[i], vs[i]), parts))
        slowness = 1 / np.concatenate([part[0] for part in found])
        slopes = np.concatenate([part[1] for part in found], axis=1) * slowness[..., None]
        scaled = (self.slowness - self.paths @ slowness.ravel()) / self.error
        misfit = np.sign(scaled) * 2 * np.sqrt(np.log1p(scaled**2 / 4))
        weight = (
            np.where(np.abs(scaled) > 1e-6, scaled / (1 + scaled**2 / 4) / np.where(misfit == 0, 1, misfit), 1)
            / self.error
        )

        def rows(local: Array) -> sparse.csr_array:
            column, f, layer = np.indices(local.shape).reshape(3, -1)
            entries = local.ravel(), (column * self.frequency.size + f, layer * self.x.size + column)
            return (self.paths * weight[:, None]).tocsr() @ sparse.csr_array(entries)

        by_thickness = np.dstack([-slopes[0, ..., :-1] / thickness[:, None], np.zeros(slowness.shape)])
        return Prediction(misfit, rows(np.diff(by_thickness)), rows(slopes[2]), rows(slopes[1]))

    def reach(self, x: Array) -> Array:
        """Half the longest wavelength that passes each x: about the depth that it senses."""
        rows, cells = self.paths.nonzero()
        longest = np.zeros(self.x.size)
        np.maximum.at(
            longest,
            cells // self.frequency.size,
            1 / (self.slowness[rows] * self.frequency[cells % self.frequency.size]),
        )
        return np.interp(x, self.x, longest / 2)


def gauss_newton(
    state: State,
    linearise: Callable[[State], tuple[sparse.csr_array, Callable[[State], Array]]],
    apply: Callable[[State, Array], State],
    basis: sparse.csr_array,
    size: Array,
    report: Callable[[int, int], None],
) -> State:
    """Lower a sum of squares. `linearise` gives the Jacobian at a state, and the function that measures misfits."""
    damping, steps, slow = 30.0, 12, 0
    for step in range(steps):
        report(step, steps)
        jacobian, misfits = linearise(state)
        target = misfits(state)
        matrix = sparse.vstack([jacobian, sparse.diags_array(size * np.sqrt(damping))], format="csr")
        update, gain = solve_multiscale([matrix], np.r_[target, np.zeros(size.size)], basis, 60), 0.0
        for length in (1.0, 0.4, 0.1):
            trial = apply(state, length * update)
            if (gain := 1 - np.sum(misfits(trial) ** 2) / np.sum(target**2)) > 0:
                state = trial
                break
        damping = max(damping * (0.4 if length == 1 else 5), 1.0)
        if (slow := slow + 1 if gain < 0.01 else 0) == 2:
            break
    return state
