"""From migrated offset classes to the panels, semblance and image gathers of an image volume."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter1d

from workbench.data.arrays import Array
from workbench.data.parallel import distributed
from workbench.physics.kirchhoff import Migration
from workbench.processing.conditioning import Conditioning
from workbench.processing.signals import divide

GATHER_WIDTH = 5  # columns that are averaged into an image gather
STRETCH_BYTES = 400e6  # of the offset classes that are in memory at a time


def _with_neighbours(values: Array) -> Array:
    """The sum over the columns about each column. Along this axis SciPy's running mean is slower."""
    padded = np.pad(values, [(GATHER_WIDTH // 2,) * 2, (0, 0), (0, 0)], "symmetric")
    return sliding_window_view(padded, GATHER_WIDTH, axis=0).sum(axis=-1)


class Panels:
    """An image volume that is filled one stretch of the line at a time, so that a long line fits in memory.

    Offsets go up to `reach` times the vertical time on every panel. A limit in depth would let fast panels take in the
    long offsets, where the wave along the rock outshines the reflection. Semblance is marked down where fewer classes
    are live than at the `base_time`, since a few traces always look alike.
    """

    def __init__(
        self, grid: Migration, offsets: Array, conditioning: Conditioning, reach: float, base_time: float
    ) -> None:
        self._grid, self._offsets, self._conditioning, self._reach = grid, offsets, conditioning, reach
        self._handicap = 0.3 * min(reach * base_time / (2 * offsets[0]), offsets.size)
        count, depths = grid.velocities.size, grid.depth.size
        shape = count, grid.x.size, depths
        self._image, self._power, self._energy = (np.empty(shape, np.float32) for _ in range(3))
        self._gathers = np.empty((count, grid.x[::GATHER_WIDTH].size, offsets.size, depths), np.int8)

    def stretches(self) -> Iterator[tuple[slice, Migration]]:
        """The columns of each stretch, and an empty migration for them and their next neighbours."""
        grid, gathers = self._grid, self._gathers.shape[1]
        count = min(int(4 * GATHER_WIDTH * self._gathers.size / STRETCH_BYTES) + 1, gathers)
        for first, last in pairwise(GATHER_WIDTH * (np.arange(count + 1) * gathers // count)):
            yield (
                slice(first, min(last, grid.x.size)),
                grid.on(slice(max(first - GATHER_WIDTH, 0), last + GATHER_WIDTH)),
            )

    def fill(self, columns: slice, migration: Migration) -> None:
        """Stack the offset classes of a migrated stretch, and measure the two sums of their semblance."""
        depth, offset = migration.depth, self._offsets[:, None]
        conditioning, reach, handicap = self._conditioning, self._reach, self._handicap
        margin = min(columns.start, GATHER_WIDTH)
        own = slice(margin, margin + columns.stop - columns.start)
        fold = _with_neighbours(migration.fold)[own] / GATHER_WIDTH
        fullest = fold.max(axis=(0, 1)) + 1e-6
        scale, present = 1 / (GATHER_WIDTH * (fold + 0.1 * fullest)), np.clip(3 * fold / fullest, 0, 1)

        def panel(item: tuple[float, Array]) -> tuple[Array, ...]:
            velocity, traces = item
            time = 2 * depth / velocity
            weight = np.clip(4 * (1 - offset / (reach * time + 1e-9)), 0, 1)
            weight *= conditioning.kept(offset, np.hypot(offset / velocity, time))
            weight = present * weight.astype(np.float32)
            gathers = _with_neighbours(traces)[own] * scale
            weighted = weight * gathers
            total, live = weighted.sum(axis=1), weight.sum(axis=1)
            power, energy = (
                gaussian_filter1d(each, 0.3 * conditioning.period / time[1])
                for each in (total**2, (live + handicap) * np.einsum("xoz,xoz->xz", weighted, gathers))
            )
            shown = weighted[::GATHER_WIDTH]
            shown = np.round(shown * (127 / (np.abs(shown).max(axis=(1, 2), keepdims=True) + 1e-30))).astype(np.int8)
            return total / (live + 1), power, energy, shown

        gathers = slice(columns.start // GATHER_WIDTH, -(-columns.stop // GATHER_WIDTH))
        for k, found in enumerate(distributed(panel, zip(migration.velocities, migration.image.transpose(2, 0, 1, 3)))):
            self._image[k, columns], self._power[k, columns], self._energy[k, columns] = found[:3]
            self._gathers[k, gathers] = found[3]

    @property
    def volume(self) -> xr.Dataset:
        """The dataset, once every stretch is filled."""
        grid, dims = self._grid, ("velocity", "x", "depth")
        variables = {
            "image": (dims, self._image),
            "semblance": (dims, np.stack([divide(p, e + 1e-3 * e.max()) for p, e in zip(self._power, self._energy)])),
            "gathers": (("velocity", "gather_x", "offset", "depth"), self._gathers),
        }
        axes = {"velocity": grid.velocities, "x": grid.x, "depth": grid.depth}
        return xr.Dataset(variables, axes | {"gather_x": grid.x[::GATHER_WIDTH], "offset": self._offsets})
