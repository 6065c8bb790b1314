"""The radial component: ground motion away from the source."""

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from workbench.data.arrays import Array
from workbench.data.errors import InputError
from workbench.data.geometry import at_traces, geometry_of
from workbench.data.variables import labelled


class _Rotated(BackendArray):
    """A weighted sum of lines' amplitudes, formed when it is asked for."""

    def __init__(self, parts: list[tuple[xr.Variable, Array]]) -> None:
        self.parts, self.shape, self.dtype = parts, parts[0][0].shape, np.dtype(np.float32)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Array:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple) -> Array:
        terms = [traces[key] * xr.Variable(traces.dims[:2], weight)[key[:2]] for traces, weight in self.parts]
        return sum(term.values for term in terms).astype(np.float32)  # type: ignore[union-attr]


def radial_component(inline: xr.Dataset, crossline: xr.Dataset | None = None) -> xr.Dataset:
    """The radial line, from an in-line one or from both horizontals. A radial line is returned as it is.

    The in-line geophone points along the line, so it is reversed on negative offsets. The cross-line one is taken to
    point 90° clockwise from it, seen from above, and matters only where shots stand beside the line.
    """
    if inline.attrs.get("component") == "radial":
        return inline
    if inline.attrs.get("component") != "inline":
        raise InputError("This is no horizontal component, which converted waves need. Read one with read_horizontals.")
    if "amplitude" not in inline:
        raise InputError("The horizontal component has no traces. Restore its file, or read it again.")
    geometry = geometry_of(inline)
    parts = [(inline.amplitude.variable, np.where(geometry.offset.values < 0, -1.0, 1.0))]
    if crossline is not None:
        if (
            "amplitude" not in crossline
            or crossline.amplitude.shape != inline.amplitude.shape
            or not np.allclose(crossline.offset, inline.offset, equal_nan=True)
        ):
            raise InputError("The in-line and cross-line traces do not pair up. Give the in-line component alone.")
        places = {
            kind: at_traces(geometry, f"{kind}_easting") + 1j * at_traces(geometry, f"{kind}_northing")
            for kind in ("shot", "receiver")
        }
        along = geometry.receiver_x.values - geometry.receiver_x.values.mean()
        heading = np.angle(along @ (geometry.receiver_easting.values + 1j * geometry.receiver_northing.values))
        azimuth = np.nan_to_num(np.angle((places["receiver"] - places["shot"]) * np.exp(-1j * heading)))
        parts = [(inline.amplitude.variable, np.cos(azimuth)), (crossline.amplitude.variable, -np.sin(azimuth))]
    amplitude = xr.Variable(("shot", "channel", "time"), indexing.LazilyIndexedArray(_Rotated(parts)))
    return labelled(geometry.assign_coords(time=inline.time).assign(amplitude=amplitude)).assign_attrs(
        name=inline.attrs.get("name", ""), component="radial"
    )
