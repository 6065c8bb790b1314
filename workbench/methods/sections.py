"""The velocity section that every model converts to, and the base of the near surface in it."""

from dataclasses import astuple, dataclass

import numpy as np
import xarray as xr
from scipy.ndimage import maximum_filter1d

from workbench.data.arrays import Array, typical_spacing
from workbench.data.datum import smooth_profile
from workbench.data.errors import InputError, check_positive
from workbench.data.geometry import surface_profile
from workbench.data.variables import labelled
from workbench.methods.traveltime.history import layers_of
from workbench.physics.layers import Layers, resample

_COLUMNS, _DEPTHS = 600, 200
LAYERED = ("dlt", "gli", "dlt-feedback", "gli-feedback")  # the methods whose interfaces mean something
_NEARLY = 0.9  # ground this close to the replacement velocity counts as rock


@dataclass(frozen=True, kw_only=True)
class Base:
    """Where the near surface ends. Give one of:

    `interface`: an interface of a DLT or GLI model, counted from 1 (other models keep their default base);
    `velocity`: the contour (m/s) under which the ground stays faster; `depth` (m); `elevation` (m).
    """

    interface: int | None = None
    velocity: float | None = None
    depth: float | None = None
    elevation: float | None = None

    def __post_init__(self) -> None:
        if sum(value is not None for value in astuple(self)) != 1:
            raise InputError("A base is one of: an interface, a velocity, a depth or an elevation.")
        check_positive(interface=self.interface, velocity=self.velocity, depth=self.depth)


def section_of(layers: Layers, base_depth: Array, sampled_depth: Array) -> xr.Dataset:
    """A velocity section on (x, depth) that keeps vertical times: each cell has the mean slowness of what it covers."""
    edges = np.linspace(0, max(layers.depth[-1].max(), base_depth.max()), _DEPTHS + 1)
    times = _vertical_times(layers, edges)
    variables = {
        "velocity": (("x", "depth"), np.diff(edges) / np.diff(times)),
        "surface": ("x", layers.elevation[0]),
        "base_depth": ("x", base_depth),
        "base_time": ("x", layers.vertical_time(base_depth)),
        "ray_depth": ("x", sampled_depth),
    }
    return labelled(xr.Dataset(variables, {"x": layers.x, "depth": (edges[1:] + edges[:-1]) / 2}))


def _vertical_times(layers: Layers, depths: Array) -> Array:
    """On (x, depth). Each interface adds its jump in slowness to all that lies under it."""
    times = np.zeros((layers.x.size, depths.size))
    for top, jump in zip(layers.depth[:-1], np.diff(layers.slowness, axis=0, prepend=0)):
        times += jump[:, None] * np.maximum(depths - top[:, None], 0)
    return times


def velocity_section(
    model: xr.Dataset, *, replacement_velocity: float, base: Base | None = None, iteration: int = -1
) -> xr.Dataset:
    """One iteration of a tomographic model as a velocity section, with its base.

    By default the base is where the ground reaches nine tenths of the replacement velocity for good (or of the
    velocity that the deepest rays found, if that is lower). In a DLT or GLI model it is always an interface.
    """
    check_positive(replacement_velocity=replacement_velocity)
    layers, ray_depth = layers_of(model, iteration), model.ray_depth.values
    ray_depth = ray_depth[iteration] if ray_depth.ndim == 2 else ray_depth
    depth = _base_depth(layers, ray_depth, replacement_velocity, base, model.attrs.get("method") in LAYERED)
    parts = max(_COLUMNS // layers.x.size, 1)  # between stations too, so that a short line's interfaces are no stairs
    x = np.interp(np.arange((layers.x.size - 1) * parts + 1) / parts, np.arange(layers.x.size), layers.x)
    section = section_of(layers.at(x), *resample(layers.x, np.array([depth, ray_depth]), x))
    if "uncertainty" in model:
        section["uncertainty"] = "x", np.interp(x, layers.x, np.atleast_2d(model.uncertainty.values)[iteration])
    return labelled(section).assign_attrs(model.attrs)


def _base_depth(
    layers: Layers, ray_depth: Array, replacement_velocity: float, base: Base | None, layered: bool
) -> Array:
    x, velocity = layers.x, 1 / layers.slowness
    if base and base.depth is not None:
        return np.full(x.size, float(base.depth))
    if base and base.elevation is not None:
        return np.maximum(layers.elevation[0] - base.elevation, 0)
    if base and base.interface is not None and layered:
        if base.interface not in range(1, len(velocity)):
            raise InputError(f"The base cannot be interface {base.interface}: the model has 1 to {len(velocity) - 1}.")
        return layers.depth[base.interface]
    if base and base.velocity is not None:
        return _contour(layers, velocity < base.velocity)
    found = np.quantile(velocity[layers.layer_at(1.01 * ray_depth), np.arange(x.size)], 0.6)
    rock = _NEARLY * min(replacement_velocity, float(found))
    if layered:
        slow = np.flatnonzero(np.median(velocity[:-1], axis=1) < rock)
        return layers.depth[slow[-1] + 1] if slow.size else np.zeros(x.size)
    # Cells that no ray saw cannot put the base deeper, and the steps from row to row are no property of the ground.
    scale = float(np.median(ray_depth))
    seen = maximum_filter1d(ray_depth, 2 * int(2 * scale / typical_spacing(x)) + 1, mode="nearest")
    depth = np.minimum(_contour(layers, (velocity < rock) & (layers.depth[:-1] < seen)), seen)
    return np.maximum(smooth_profile(x, depth, scale), 0)


def _contour(layers: Layers, slow: Array) -> Array:
    """The depth of the bottom of the deepest slow layer in each column."""
    return (layers.depth[1:] * (slow & (layers.thickness > 0))).max(axis=0)


def uniform_section(geometry: xr.Dataset, replacement_velocity: float) -> xr.Dataset:
    """Ground with no weathering at all, which is what elevation statics assume."""
    x, surface = surface_profile(geometry)
    bottom = surface - max(float(geometry.shot_depth.max()), 1.0)
    layers = Layers(x, np.array([surface, bottom]), np.full((1, x.size), 1 / replacement_velocity))
    return section_of(layers, np.zeros(x.size), np.zeros(x.size))
