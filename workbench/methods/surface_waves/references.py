"""Groups of similar curves, and what each one's reference curve gives: the W/D relationship and Poisson's ratio."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.optimize import isotonic_regression

from workbench.data.arrays import Array
from workbench.data.errors import InputError
from workbench.data.kinds import check_kind
from workbench.methods.surface_waves.monte_carlo import Accepted, invert_curve, vp_over_vs
from workbench.methods.surface_waves.settings import SurfaceWaveSettings
from workbench.physics.rayleigh import rayleigh_velocity

POISSON = np.array([0.1, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.49])
_LEAST_POINTS, _MOST_GROUPS = 6, 3
_SIMILAR = 0.12  # groups whose velocities differ by less than about this share are one group


def by_wavelength(frequency: Array, velocity: Array, wavelength: Array) -> Array:
    """A curve's velocity at these wavelengths; NaN beyond its ends."""
    known = np.isfinite(velocity)
    if known.sum() < _LEAST_POINTS:
        return np.full(wavelength.shape, np.nan)
    own = velocity[known] / frequency[known]
    return np.interp(wavelength, np.sort(own), velocity[known][np.argsort(own)], np.nan, np.nan)


def wavelength_of(frequency: Array, velocity: Array, wanted: Array) -> Array:
    """The wavelength at which a curve has each wanted velocity; NaN beyond its ends."""
    known = np.isfinite(velocity)
    own = velocity[known] / frequency[known]
    rising = isotonic_regression(velocity[known][np.argsort(own)]).x + 1e-6 * np.arange(own.size)
    return np.interp(wanted, rising, np.sort(own), np.nan, np.nan)


@dataclass(frozen=True)
class Reference:
    """The curve at `index` and its inversion. On `depth`: the W/D couples, their polynomial `fit`, the W/D of each
    constant Poisson's ratio, and the apparent ratio that lies between those."""

    index: int
    accepted: Accepted
    wavelength: Array
    fit: Array
    at_poisson: Array
    poisson: Array

    @classmethod
    def of(cls, curves: xr.Dataset, index: int, depth: Array) -> "Reference":
        """Invert a curve, and pair each depth with the wavelength whose phase velocity is the time-average Vs there."""
        known = np.isfinite(curves.phase_velocity.values[index])
        frequency = curves.frequency.values[known]
        velocity, error = (curves[name].values[index, known] for name in ("phase_velocity", "velocity_error"))
        fastest = float(curves.phase_velocity.max("frequency").quantile(0.8))
        accepted = invert_curve(frequency, velocity, error, float(f"{fastest:.2g}"))
        average = accepted.vs_average(depth)[0]
        wavelength = wavelength_of(frequency, velocity, average)
        paired = np.isfinite(wavelength)
        fit = 1.6 * depth  # the rule of thumb, for a curve too flat to give couples
        if paired.sum() >= 5:
            powers = (depth / depth[paired].max())[:, None] ** np.arange(1, 4)
            weights = np.linalg.lstsq(powers[paired], wavelength[paired])[0]
            inside = np.clip(depth, depth[paired].min(), depth[paired].max())
            fit = np.maximum.accumulate(np.interp(inside, depth, powers @ weights) * depth / inside)
        thickness, vs = (np.tile(values[0], (POISSON.size, 1)) for values in (accepted.thickness, accepted.vs))
        wide = np.geomspace(frequency[0] / 2, 1.5 * frequency[-1], 50)
        synthetic = rayleigh_velocity(wide, thickness, vs * vp_over_vs(POISSON)[:, None], vs)
        at_poisson = np.array([wavelength_of(wide, curve, average) for curve in synthetic])
        poisson = np.full(depth.size, np.nan)
        for k in np.flatnonzero(paired & np.isfinite(at_poisson).all(axis=0)):  # a higher ratio shortens the wavelength
            poisson[k] = np.interp(-wavelength[k], -at_poisson[:, k], POISSON)
        return cls(index, accepted, wavelength, fit, at_poisson, poisson)


def group_curves(curves: xr.Dataset, references: Sequence[float] = ()) -> tuple[Array, list[int]]:
    """The group of each curve (−1 where there is none), and the index of each group's reference.

    Curves are compared at equal wavelengths. A reference is the curve nearest to its group's mean, among those that
    reach deep; or else the curves nearest to the given positions are the references, and gather their groups.
    """
    check_kind(curves, "dispersion curves")
    frequency, velocity = curves.frequency.values, curves.phase_velocity.values
    usable = np.flatnonzero(np.isfinite(velocity).sum(axis=1) >= _LEAST_POINTS)
    if not usable.size:
        raise InputError("No dispersion curve has six points or more. Pick longer ones, or use another method.")
    wavelength = velocity[usable] / frequency
    longest = np.nanmax(wavelength, axis=1)
    common = np.geomspace(np.median(np.nanmin(wavelength, axis=1)), np.median(longest), 40)[15:]
    shapes = np.log([by_wavelength(frequency, velocity[i], common) for i in usable])
    shapes = xr.DataArray(shapes).fillna(xr.DataArray(shapes).median("dim_0")).fillna(0).values / np.sqrt(common.size)
    if references:
        chosen = list(dict.fromkeys(int(np.abs(curves.x.values[usable] - x).argmin()) for x in references))
    else:
        tree = linkage(shapes, "ward") if usable.size > 1 else None
        limit = _SIMILAR * np.sqrt(usable.size) / 2
        count = 1 if tree is None else min(int((tree[:, 2] > limit).sum()) + 1, _MOST_GROUPS)
        labels = np.ones(usable.size) if tree is None else fcluster(tree, count, "maxclust")
        chosen = []
        for members in (np.flatnonzero(labels == label) for label in np.unique(labels)):
            deep = members[longest[members] >= np.median(longest[members])]
            chosen.append(int(deep[np.linalg.norm(shapes[deep] - shapes[members].mean(axis=0), axis=1).argmin()]))
    group = np.full(len(velocity), -1)
    group[usable] = np.linalg.norm(shapes[:, None] - shapes[chosen], axis=2).argmin(axis=1)
    return group, usable[chosen].tolist()


@dataclass(frozen=True)
class Calibration:
    """The references of a line on one `depth` axis, and the apparent Poisson's ratio that they give together."""

    depth: Array
    group: Array
    references: list[Reference]
    poisson: Array

    @classmethod
    def of(cls, curves: xr.Dataset, settings: SurfaceWaveSettings) -> "Calibration":
        """Group the curves and invert the references.

        One curve fixes Poisson's ratio only roughly, and a step in it between groups would be a step in the statics.
        The groups' ratios are therefore averaged, by their number of curves.
        """
        group, indices = group_curves(curves, settings.references)
        longest = float((curves.phase_velocity / curves.frequency).max())
        depth = np.linspace(0, max(0.7 * longest, 1.2 * (settings.depth or 0)), 121)[1:]
        inverted = [Reference.of(curves, index, depth) for index in indices]
        ratios = []
        for each in inverted:
            known, squared = np.isfinite(each.poisson), (each.accepted.vp[0, 0] / each.accepted.vs[0, 0]) ** 2
            own = (squared - 2) / (2 * squared - 2)
            ratios.append(np.interp(depth, depth[known], each.poisson[known]) if known.any() else own + 0 * depth)
        poisson = np.average(ratios, axis=0, weights=np.bincount(group[group >= 0], minlength=len(inverted)) + 1e-9)
        if settings.poisson is not None:
            poisson[:] = settings.poisson
        return cls(
            depth,
            group,
            inverted,
            np.polynomial.Polynomial.fit(depth, poisson, 1)(depth).clip(poisson.min(), poisson.max()),
        )

    @property
    def rock_depth(self) -> float:
        """A depth that is in the stiff ground all along the line: somewhat under the references' deepest interface."""
        return 1.2 * max(float(np.median(each.accepted.thickness.sum(axis=1))) for each in self.references)

    @property
    def rock_vs(self) -> float:
        """The S-wave velocity of that ground."""
        return float(np.mean([np.median(each.accepted.vs[:, -1]) for each in self.references]))
