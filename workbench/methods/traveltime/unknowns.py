"""What an inversion may change, as one vector."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.optimize import isotonic_regression

from workbench.data.arrays import Array
from workbench.data.picks import SLOWEST_GROUND
from workbench.physics.layers import Layers, resample
from workbench.physics.least_squares import interpolation, kronecker_blocks, multiscale_basis
from workbench.physics.rays import Traveltimes

NO_COLUMNS = np.empty(0)


@dataclass(frozen=True)
class Unknowns:
    """Changes of interface elevation on `interface_x`, then of log slowness on `slowness_x`, each layer by layer.

    An empty set of columns holds that part fixed, and a single column changes a layer as a whole.
    The surface and the bottom of the model never move, and no velocity grows beyond `fastest`.
    """

    layers: int
    interface_x: Array
    slowness_x: Array
    fastest: float

    @property
    def sizes(self) -> tuple[int, int]:
        """The number of interface unknowns and of slowness unknowns."""
        return (self.layers - 1) * self.interface_x.size, self.layers * self.slowness_x.size

    @cached_property
    def basis(self) -> sparse.csr_array:
        """The multiscale basis of both parts."""
        parts = ((self.layers - 1, self.interface_x), (self.layers, self.slowness_x))
        return sparse.block_diag([multiscale_basis(rows, x) for rows, x in parts if x.size], format="csr")

    @cached_property
    def thinning(self) -> sparse.csr_array:
        """By how much an update thins each layer at each of `interface_x`."""
        across = np.eye(self.layers, self.layers - 1) - np.eye(self.layers, self.layers - 1, -1)
        return self.join(kronecker_blocks([(across, sparse.eye_array(self.interface_x.size, format="csr"))]), None)

    def values(self, model: Layers) -> Array:
        """A model's interface elevations and log slownesses, in the order of the unknowns."""
        interfaces = resample(model.x, model.elevation[1:-1], self.interface_x)
        return np.r_[interfaces.ravel(), np.log(resample(model.x, model.slowness, self.slowness_x)).ravel()]

    def join(self, interfaces: sparse.sparray | None, slowness: sparse.sparray | None) -> sparse.csr_array:
        """Rows over all unknowns, from rows over either part or both."""
        rows = next(part.shape[0] for part in (interfaces, slowness) if part is not None)
        parts = zip((interfaces, slowness), self.sizes)
        blocks = [sparse.csr_array((rows, size) if part is None else part) for part, size in parts if size]
        return sparse.hstack(blocks, format="csr")

    def jacobian(self, model: Layers, rays: Traveltimes) -> sparse.csr_array:
        """The interface and slowness kernels side by side (thesis, eq. 2.1)."""
        interfaces = slowness = None
        if self.interface_x.size:
            interfaces = rays.interface_kernel(self.interface_x)[:, : self.sizes[0]]
        if self.slowness_x.size:
            columns = self.slowness_x if self.slowness_x.size > 1 else model.x[[0, -1]]
            slowness = rays.slowness_kernel(columns)
            slowness.data *= resample(model.x, model.slowness, columns).ravel()[slowness.indices]
            if self.slowness_x.size == 1:
                slowness = slowness @ sparse.kron(sparse.eye_array(self.layers), np.ones((2, 1)))
        return self.join(interfaces, slowness)

    def at_points(self, x: Array, interfaces: Array, slowness: Array) -> sparse.csr_array:
        """Rows for quantities measured at points x, given their derivatives on (interface, point) and (layer,
        point)."""
        parts = [
            sparse.hstack([interpolation(columns, x) * row[:, None] for row in derivatives]) if columns.size else None
            for columns, derivatives in ((self.interface_x, interfaces), (self.slowness_x, slowness))
        ]
        return self.join(*parts)

    def apply(self, model: Layers, update: Array) -> Layers:
        """The model after an update, with interfaces that would cross brought to touch instead."""
        elevation, slowness = model.elevation.copy(), model.slowness
        shift, factor = np.split(update, [self.sizes[0]])
        if shift.size:
            elevation[1:-1] += resample(self.interface_x, shift.reshape(self.layers - 1, -1), model.x)
        if factor.size:
            slowness = slowness * np.exp(
                resample(self.slowness_x, factor.reshape(self.layers, -1), model.x).clip(-1, 1)
            )
        return Layers(model.x, uncrossed(elevation), slowness.clip(1 / self.fastest, 1 / SLOWEST_GROUND))


def uncrossed(elevation: Array) -> Array:
    """The nearest interfaces that stay in order between the surface and the bottom."""
    inner = elevation[1:-1].copy()
    for column in np.flatnonzero((np.diff(inner, axis=0) > 0).any(axis=0)):
        inner[:, column] = isotonic_regression(inner[:, column], increasing=False).x
    return np.vstack([elevation[0], inner.clip(elevation[-1], elevation[0]), elevation[-1]])
