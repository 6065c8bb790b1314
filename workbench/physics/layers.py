"""Layers on columns under a surface: the model that rays are traced through."""

from dataclasses import dataclass

import numpy as np

from workbench.data.arrays import Array


@dataclass(frozen=True)
class Layers:
    """Interface `elevation` (layers + 1, x) and `slowness` (layers, x), both linear between the columns at `x`.

    Row 0 of `elevation` is the surface, and the last row is the bottom of the model. Interfaces may touch but not
    cross. Within a column, a layer's slowness does not change with depth.
    """

    x: Array
    elevation: Array
    slowness: Array

    @property
    def depth(self) -> Array:
        """Depth of each interface below the surface."""
        return self.elevation[0] - self.elevation

    @property
    def thickness(self) -> Array:
        """Thickness of each layer."""
        return self.elevation[:-1] - self.elevation[1:]

    def at(self, x: Array) -> "Layers":
        """The same model on other columns."""
        return Layers(x, resample(self.x, self.elevation, x), resample(self.x, self.slowness, x))

    def thickness_above(self, depth: Array) -> Array:
        """How much of each layer lies above a depth in each column. The last layer goes on below the bottom."""
        tops = np.minimum(self.depth[:-1], depth)
        return np.diff(tops, axis=0, append=np.broadcast_to(depth, (1, self.x.size)))

    def vertical_time(self, depth: Array) -> Array:
        """One-way time from the surface down to a depth in each column."""
        return (self.thickness_above(depth) * self.slowness).sum(axis=0)

    def layer_at(self, depth: Array) -> Array:
        """The layer that holds each depth; `depth` is (..., x)."""
        return sum((depth >= top for top in self.depth[1:-1]), np.zeros(np.shape(depth), int))


def resample(x: Array, rows: Array, new_x: Array) -> Array:
    """Interpolate each row linearly."""
    if len(rows) < 16 or x.size < 2:
        return np.stack([np.interp(new_x, x, row) for row in rows])
    place = np.interp(new_x, x, np.arange(x.size))
    left = np.minimum(place.astype(int), x.size - 2)
    return np.ascontiguousarray(rows[:, left] * (left + 1 - place) + rows[:, left + 1] * (place - left))
