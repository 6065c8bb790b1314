"""Steps 3 to 5: the horizon, the velocity strand, and the effective-medium model."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import xarray as xr
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import gaussian_filter1d

from workbench.data.arrays import Array
from workbench.data.errors import InputError
from workbench.data.kinds import check_kind
from workbench.data.picks import FASTEST_GROUND, SLOWEST_GROUND
from workbench.data.variables import labelled
from workbench.methods.istats.events import Event, TimeVolume
from workbench.methods.sections import section_of
from workbench.methods.statics import check_replacement_velocity
from workbench.physics.layers import Layers
from workbench.processing.signals import nearest_peak

Points = Sequence[tuple[float, float]]

_USABLE = 0.2  # semblance; tracking through noise alone reaches about half of this
_LEAST_USABLE_SHARE = 0.3


@dataclass(frozen=True, kw_only=True)
class IstatsPicks:
    """What the interpreter adds to an image volume. With nothing added, everything is automatic.

    `candidate`: which of the proposed reflectors to start from; 0 is the likeliest base.
    `horizon`: points of x (m) and vertical two-way time (s) from the floating datum. The horizon is tracked through
    them or, if `drawn`, is a smooth curve through them.
    `strand`: points of x (m) and velocity (m/s) that the strand is drawn through.
    """

    candidate: int = 0
    horizon: Points = ()
    drawn: bool = False
    strand: Points = ()

    def __post_init__(self) -> None:
        for name, low, high, meaning in (
            ("horizon", 0, 10, "a two-way time in seconds"),
            ("strand", SLOWEST_GROUND, FASTEST_GROUND, "a velocity in m/s"),
        ):
            points = {float(x): float(value) for x, value in getattr(self, name)}
            if not all(np.isfinite(x) and low < value < high for x, value in points.items()):
                raise InputError(f"Each point of the {name} is an x in metres and {meaning}.")
            object.__setattr__(self, name, tuple(sorted(points.items())))
        if self.candidate not in range(100):
            raise InputError(f"candidate counts from 0, and cannot be {self.candidate!r}.")


def _curve(points: Points, x: Array) -> Array:
    """A smooth curve through points that never overshoots them, and is level beyond the outer ones."""
    places, values = np.array(points).T
    return PchipInterpolator(places, values)(x.clip(places[0], places[-1])) if places.size > 1 else values[0] + 0 * x


class Interpreter:
    """Interprets one volume again and again, as the picks change, without redoing what they do not touch."""

    def __init__(self, volume: xr.Dataset) -> None:
        self.volume = TimeVolume(volume)
        self._event = cache(self.volume.event)

    def event(self, picks: IstatsPicks) -> Event:
        """The reflector that the picks start from. A candidate that a new migration no longer has becomes the last."""
        return self._event(min(picks.candidate, len(self.volume.candidates) - 1))

    def point_time(self, picks: IstatsPicks, x: float, depth: float, velocity: float, snap: bool) -> float:
        """The time of a horizon point that is placed at a depth on a panel, or on the nearest lobe of the event's
        sign."""
        volume, event = self.volume, self.event(picks)
        column, time = int(np.abs(volume.x - x).argmin()), 2 * depth / velocity
        if snap:
            trace = event.polarity * volume.image[int(np.abs(volume.velocities - velocity).argmin()), column]
            time = nearest_peak(trace, volume.time, time, 0.6 * volume.period)
        return float(max(time / volume.drift(event.strand[column], velocity), volume.time[1]))

    def __call__(self, picks: IstatsPicks) -> xr.Dataset:
        volume, event = self.volume, self.event(picks)
        x, velocities = volume.x, volume.velocities

        # 3. The horizon: automatic, tracked through seed points, or drawn.
        lobe = event.time
        if picks.horizon:
            lobe = _curve(picks.horizon, x) if picks.drawn else volume.through(event, np.array(picks.horizon))

        # 4. The horizon-consistent semblance spectrum, and its strand.
        spectrum = volume.spectrum(lobe, event.strand)
        strand = automatic = volume.strand(spectrum, float(np.median(event.strand))) if picks.horizon else event.strand
        if picks.strand:
            strand = _curve(picks.strand, x)
        time = np.maximum(lobe * volume.drift(event.strand, automatic) + event.shift, 0)

        usable, uncertainty = _reliability(
            volume, spectrum * volume.is_reflection(event.image, lobe, automatic), automatic, time
        )
        variables = {
            "horizon_time": ("x", time),
            "horizon_depth": ("x", strand * time / 2),
            "strand": ("x", strand),
            "spectrum": (("velocity", "x"), spectrum),
            "panel_depth": (
                ("velocity", "x"),
                lobe * volume.drift(event.strand, velocities[:, None]) * velocities[:, None] / 2,
            ),
            "usable": ("x", usable),
            "uncertainty": ("x", uncertainty),
        }
        found = labelled(
            volume.volume[["surface", "floating_datum"]].assign_coords(velocity=velocities).assign(variables)
        )
        answered = usable.mean() >= _LEAST_USABLE_SHARE or bool(picks.horizon)
        return found.assign_attrs(answered=int(answered), warnings=_warning(x, usable, answered))


def interpret_images(volume: xr.Dataset, picks: IstatsPicks | None = None) -> xr.Dataset:
    """The horizon and the velocity strand of an image volume, on x.

    `usable` marks where the horizon lies on a reflector, and `uncertainty` (s) is larger where it does not.
    """
    return Interpreter(volume)(picks or IstatsPicks())


def _reliability(volume: TimeVolume, spectrum: Array, strand: Array, time: Array) -> tuple[Array, Array]:
    """Where there is a reflector, and the static's standard error from the height and width of the semblance."""
    smooth = gaussian_filter1d(spectrum, volume.columns_per_depth / 2, axis=1) + 1e-9
    departure = np.log(volume.velocities[:, None] / strand)
    height = np.where(np.abs(departure) <= max(0.12, np.abs(departure).min(axis=0).max()), smooth, 0).max(axis=0)
    crest = (smooth / smooth.max(axis=0)) ** 8
    width = np.sqrt((crest * departure**2).sum(axis=0) / crest.sum(axis=0))
    usable = height >= _USABLE
    timing = volume.period / 2 * np.where(usable, 0.012 / height, 0.25)  # off a reflector, a lobe may be missed
    return usable, np.hypot(gaussian_filter1d(timing, 1.5), 0.05 * width * time / 2)


def _warning(x: Array, usable: Array, answered: bool) -> str:
    if not answered:
        return (
            "i-stats found no usable reflector at the base of the near surface, and gives no statics. "
            "Use another method, or place the horizon yourself in wb.views.istats."
        )
    edges = np.flatnonzero(np.diff(np.r_[0, ~usable, 0])).reshape(-1, 2)
    stretches = [f"{x[a]:.0f}-{x[b - 1]:.0f}" for a, b in edges if b - a > 0.04 * x.size]
    return f"No usable reflector at x = {', '.join(stretches)} m; the statics there are uncertain." * bool(stretches)


def effective_medium(interpretation: xr.Dataset, replacement_velocity: float) -> xr.Dataset:
    """Step 5: the velocity section with the strand's velocity above the horizon, and the replacement velocity below.

    Its `base_time` includes the correction from the surface to the floating datum. It is NaN, and so are the statics,
    if the line has no usable reflector.
    """
    check_kind(interpretation, "an interpretation")
    found, rock = interpretation, check_replacement_velocity(replacement_velocity)
    surface, above = found.surface.values, (found.surface - found.floating_datum).values
    depth = above + found.horizon_depth.values
    shown = np.maximum(depth, 0)
    elevation = np.array([surface, surface - shown, surface - 1.4 * shown.max() - 1])
    layers = Layers(found.x.values, elevation, np.array([1 / found.strand.values, np.full(surface.size, 1 / rock)]))
    section, known = section_of(layers, depth, shown * found.usable.values), 1.0 if found.attrs["answered"] else np.nan
    time = above / json.loads(found.attrs["parameters"])["upper_velocity"] + found.horizon_time.values / 2
    changes = {"base_time": ("x", known * time), "uncertainty": ("x", known * found.uncertainty.values)}
    return labelled(section.assign(changes)).assign_attrs(found.attrs)
