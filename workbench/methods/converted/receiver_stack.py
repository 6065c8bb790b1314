"""The cycle of the method: velocity analysis, common-receiver stack, receiver statics, and again."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from workbench.data.arrays import Array
from workbench.data.datum import cable_length
from workbench.data.errors import InputError, check_count, check_positive, checked_window
from workbench.data.kinds import settings_or_default
from workbench.data.variables import fingerprint, labelled, stamped
from workbench.methods.compare import long_wavelengths
from workbench.methods.converted.events import aligning_shifts, interpret_receiver_stack, likeness
from workbench.methods.converted.radial import radial_component
from workbench.processing.prestack import Prestack, Velocity, picked_velocities, velocity_points
from workbench.processing.reconnaissance import reconnoitre
from workbench.processing.signals import divide, sample_at, window_taper
from workbench.processing.stack import stack
from workbench.processing.velocities import scan

_LEAST_LIKENESS = 0.12
VP_VS = 2.0  # of the rock, where nothing better is known


@dataclass(frozen=True, kw_only=True)
class PsSettings:
    """None means: from the data.

    `p_statics`: in a project, the result that gives the shot statics; by default "dlt", or "elevation" without first
    arrivals. `velocity`: the converted-wave velocity, as one number (m/s) or points of time (s) and velocity. `window`:
    the first and last time (s) of the stack that is used. `wavelength` (m): what is longer counts as structure; by
    default the length of the spread. `cycles`: how many times the line is stacked, each time with the statics so far.
    """

    p_statics: str | None = None
    velocity: Velocity | None = None
    window: tuple[float, float] | None = None
    wavelength: float | None = None
    cycles: int = 2

    def __post_init__(self) -> None:
        check_positive(wavelength=self.wavelength)
        check_count("cycles", self.cycles, 1, 20)
        object.__setattr__(self, "window", checked_window(self.window))
        if self.velocity is not None:
            object.__setattr__(self, "velocity", tuple(map(tuple, velocity_points(self.velocity).T.tolist())))


def iterate_ps(
    vertical: xr.Dataset, radial: xr.Dataset, p_statics: xr.Dataset, settings: PsSettings | None = None
) -> Iterator[xr.Dataset]:
    """Yield the common-receiver stack of the radial line after each cycle, for `interpret_receiver_stack`.

    `radial` may be the in-line component. The `vertical` line gives the wavelet and the mutes, and `p_statics` the
    shot statics. The stack is always without the receiver statics that were found, so that picks on it stay valid;
    those statics only sharpen the velocities and the moveout of the next cycle.
    """
    return ps_cycles(
        Prestack(radial_component(radial), reconnoitre(vertical, may_be_muted=True)),
        p_statics,
        settings_or_default(settings, PsSettings),
    )


def ps_cycles(data: Prestack, p_statics: xr.Dataset, settings: PsSettings) -> Iterator[xr.Dataset]:
    """See `iterate_ps`."""
    data.check_fold()
    geometry, period, x = data.geometry, data.found.period, data.stations("receiver")[0]
    wavelength = settings.wavelength or cable_length(geometry)
    # Neither static has a bulk part here, so times count from the floating datum, whatever the project's datum is.
    order, centred = np.argsort(p_statics.shot_x.values), p_statics.shot_static - p_statics.shot_static.mean()
    by_place = geometry.shot_x.copy(data=np.interp(geometry.shot_x, p_statics.shot_x[order], centred[order]))
    is_same = abs(p_statics.shot_x.reindex_like(by_place) - geometry.shot_x) < data.spacing / 2
    shots = centred.reindex_like(by_place).where(is_same, by_place).rename("shot_static")
    height = geometry.receiver_elevation.groupby(geometry.receiver_x).mean()
    elevation = -np.interp(x, height.receiver_x, height - height.mean()) * VP_VS / data.found.rock_velocity
    delay, inputs = np.zeros(x.size), fingerprint(geometry, shots.to_dataset(), asdict(settings))
    for cycle in range(1, settings.cycles + 1):
        receivers = geometry.receiver_x.copy(data=np.interp(geometry.receiver_x, x, elevation - delay))
        statics = xr.Dataset({"shot_static": shots, "receiver_static": receivers})

        # 1. Slotboom moveout, with its velocity analysis.
        analysis = scan(data, statics)
        velocity = settings.velocity or picked_velocities(analysis)

        # 2. The common-receiver stack, within the window.
        stacked = stack(data, statics, velocity, "receiver")
        time = stacked.time.values
        weight = _window(settings.window, time, analysis, velocity, period)
        traces = sample_at(stacked.amplitude.values * weight, time, time - delay[:, None]).astype(np.float32)
        shifts = aligning_shifts(traces, data.interval, period)
        if likeness(traces, time, shifts) < _LEAST_LIKENESS:
            raise InputError(
                "There are no reflections in the window: the common-receiver stack shows no event that runs along the "
                "line. Choose another window or velocity, and check that this is the in-line component."
            )
        variables = {
            "receiver_stack": (("x", "time"), traces),
            "alignment": ("x", shifts),
            "applied": ("x", elevation),
            "semblance": (("velocity", "time"), analysis.semblance.interp(time=time).fillna(0).values),
        }
        result = xr.Dataset(variables, {"x": x, "time": time, "velocity": analysis.velocity.values})
        chosen = asdict(settings) | {"velocity": velocity, "wavelength": wavelength, "period": period, "cycles": cycle}
        result = stamped(result, "ps", chosen, inputs)
        yield result

        # 3. The receiver delays, for the next cycle.
        delay = interpret_receiver_stack(result).delay.values


def _window(
    window: tuple[float, float] | None, time: Array, analysis: xr.Dataset, velocity: Velocity, period: float
) -> Array:
    """The weight of each time: the user's window, or else the root of the semblance at the velocities in use."""
    if window is not None:
        return window_taper(time, window, period)
    trial = xr.DataArray(np.interp(analysis.time, *velocity_points(velocity)), {"time": analysis.time})
    semblance = analysis.semblance.sel(velocity=trial, method="nearest").values
    reach = 2 * round(period / (time[1] - time[0])) + 1
    spread = gaussian_filter1d(maximum_filter1d(divide(semblance, semblance.max()), reach), reach / 4)
    return np.sqrt(np.interp(time, analysis.time, spread))


def ps_statics(
    result: xr.Dataset, found: xr.Dataset, p_statics: xr.Dataset, s_statics: xr.Dataset | None = None
) -> xr.Dataset:
    """Statics for the radial line: the P statics of the shots, and S statics of the receivers.

    Their short wavelengths come from the delays that were `found`. The long ones and the bulk shift, which the events
    cannot tell from structure, come from `s_statics` of a surface-wave model, or else from the elevations alone.
    """
    x, wavelength = p_statics.receiver_x.values, json.loads(result.attrs["parameters"])["wavelength"]
    elevation = p_statics.receiver_static_elevation.values * VP_VS
    if s_statics is not None:
        elevation = (
            elevation / VP_VS * p_statics.attrs["replacement_velocity"] / s_statics.attrs["s_replacement_velocity"]
        )
    long = long_wavelengths(x, elevation if s_statics is None else s_statics.receiver_s_static.values, wavelength)
    applied = result.applied.values - long_wavelengths(result.x.values, result.applied.values, wavelength)
    static = long + np.interp(x, result.x, applied - found.delay.values)
    parts = {
        "static": static,
        "s_static": static,
        "static_elevation": elevation,
        "static_weathering": static - elevation,
        "static_residual": 0 * x,
        "uncertainty": np.interp(x, found.x, found.uncertainty),
    }
    statics = p_statics.assign({f"receiver_{name}": ("receiver", values) for name, values in parts.items()})
    return labelled(statics).assign_attrs(result.attrs, wave="ps")
