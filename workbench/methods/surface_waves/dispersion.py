"""Dispersion images and curves: of the whole spread, and in a moving window."""

import json
from dataclasses import asdict, dataclass

import numpy as np
import xarray as xr

from workbench.data.arrays import Array, typical_spacing
from workbench.data.errors import InputError, check_positive
from workbench.data.geometry import at_traces, geometry_of
from workbench.data.kinds import settings_or_default
from workbench.data.memory import check_memory
from workbench.data.parallel import distributed, threaded
from workbench.data.progress import Progress, reporting
from workbench.data.variables import fingerprint, stamped
from workbench.methods.surface_waves.ridges import Image
from workbench.methods.surface_waves.two_station import pair_lags
from workbench.physics.phase_shift import PhaseShiftImage, unit_spectra
from workbench.processing.gather import Gather
from workbench.processing.reconnaissance import reconnoitre

_STATIONS = 48  # on one side of a shot, in the image of the whole line
_SPREAD_REACH, _WINDOW_REACH = 0.42, 1.25  # the longest wavelength, in apertures


@dataclass(frozen=True, kw_only=True)
class DispersionSettings:
    """None means: from the data.

    `window`: the length (m) of the moving window; by default it grows with the wavelength.
    `step`: the distance (m) from one window to the next.
    `min_frequency`, `max_frequency` (Hz), `min_velocity`, `max_velocity` (m/s): the extent of the images.
    """

    window: float | None = None
    step: float | None = None
    min_frequency: float | None = None
    max_frequency: float | None = None
    min_velocity: float | None = None
    max_velocity: float | None = None

    def __post_init__(self) -> None:
        check_positive(**asdict(self))


class _Spectra:
    """The phase spectra of the traces that carry ground roll, side by side of each shot."""

    def __init__(self, line: xr.Dataset, settings: DispersionSettings) -> None:
        try:
            geometry, found = geometry_of(line), reconnoitre(line)
        except InputError as error:
            raise InputError(f"There are no usable surface waves. {error}") from None
        self.first_arrival_velocity = found.upper_velocity
        time, roll = line.time.values, found.ground_roll_velocity
        self.spacing = typical_spacing(line.receiver_x.values)
        low = settings.min_frequency or max(0.06 / found.period, 1.5 / time[-1])
        high = settings.max_frequency or min(4 / found.period, 0.45 / (time[1] - time[0]))
        slowest, fastest = settings.min_velocity or 0.55 * roll, settings.max_velocity or 6 * roll
        if not (1.3 * low < high and slowest < fastest):
            raise InputError(
                f"No image can be made from {low:g} to {high:g} Hz and {slowest:g} to {fastest:g} m/s. Widen both."
            )
        self.frequency = np.geomspace(low, high, round(14 * np.log2(high / low)))
        self.slowness = np.linspace(1 / fastest, 1 / slowest, 200)
        offsets, places = geometry.offset.values, at_traces(geometry, "receiver_x")

        def sides_of(row: int) -> list[tuple[Array, Array, Array]]:
            gather = Gather.of(line, row, np.abs(offsets))
            late = (time - gather.distance[:, None] / (0.5 * roll)) / found.period
            taper = np.clip(time / found.period + 1, 0, 1) * np.clip((16 - late) / 8, 0, 1)
            spectra = unit_spectra((gather.traces * taper).astype(np.float32), time, self.frequency)
            recorded = gather.distance <= max(
                0.9 * roll * time[-1], gather.distance.min(initial=np.inf) + 12 * self.spacing
            )
            sides = [np.flatnonzero(recorded & (sign * offsets[row, gather.columns] > 0))[::sign] for sign in (1, -1)]
            return [(places[row, gather.columns[k]], gather.distance[k], spectra[:, k]) for k in sides if k.size >= 5]

        batches = np.array_split(np.arange(len(offsets)), -(-len(offsets) // 8))
        found_sides = distributed(lambda rows: [side for row in rows for side in sides_of(row)], batches)
        self.sides = [side for sides in found_sides for side in sides]
        if not self.sides:
            raise InputError("No shot has five live traces on one side, which a dispersion image needs.")

    def whole(self, longest: float, guide: Array | None = None) -> Image:
        """The image of the traces nearest to every shot; with a `guide` curve, less those in the near field."""
        image, lengths, gaps = PhaseShiftImage(self.frequency, self.slowness), [], []
        for _, distance, spectra in self.sides:
            near = distance[:_STATIONS]
            wavelengths = (
                near / self.wavelengths(guide)[:, None] if guide is not None else np.full((len(spectra), near.size), 9)
            )
            image.add(spectra[:, :_STATIONS], near, np.clip(2 * wavelengths - 0.5, 0.01, 1))
            lengths.append(np.ptp(near))
            gaps.append(typical_spacing(near))
        aperture = np.full(self.frequency.size, np.median(lengths))
        return Image(image.coherence, self.frequency, self.slowness, aperture, float(np.median(gaps)), longest)

    def wavelengths(self, curve: Array) -> Array:
        """The wavelength at every frequency, holding a curve's velocity beyond its ends."""
        known = np.isfinite(curve)
        return np.interp(self.frequency, self.frequency[known], curve[known]) / self.frequency

    def in_near_field(self, curve: Array) -> Array:
        """Where a curve's wavelength is too long for the offsets. The steeper the curve, the sooner the bias tells."""
        known = np.flatnonzero(np.isfinite(curve))
        if known.size < 2:
            return np.isfinite(curve)
        wavelength, lowest = self.wavelengths(curve), known[:10]
        steepness = -np.polyfit(np.log(self.frequency[lowest]), np.log(curve[lowest]), 1)[0]
        offset = np.mean([distance[:_STATIONS].mean() for _, distance, _ in self.sides])
        return wavelength * (1 + np.clip(steepness, 0, 1)) > 0.62 * offset

    def offset_weights(self, distance: Array, wavelength: Array) -> Array:
        """On (frequency, trace): zero within the near field of the source, and where the wave has run far."""
        far = np.maximum(1.8 * wavelength, 24 * self.spacing)[:, None]
        return np.clip(distance / wavelength[:, None] / 0.4 - 0.6, 0, 1) * np.clip(4 * (1.25 - distance / far), 0, 1)


def _dataset(image: Image, velocity: Array, error: Array, coherence: Array, x: Array) -> xr.Dataset:
    variables = {
        "coherence": (("x", "frequency", "velocity"), coherence[..., ::-1]),
        "phase_velocity": (("x", "frequency"), velocity),
        "velocity_error": (("x", "frequency"), error),
        "aperture": ("frequency", image.aperture),
    }
    speeds = ("velocity", 1 / image.slowness[::-1], {"units": "m/s", "long_name": "trial phase velocity"})
    return xr.Dataset(variables, {"x": x, "frequency": image.frequency, "velocity": speeds})


def _no_surface_waves(line: xr.Dataset) -> InputError:
    return InputError(
        f"{line.attrs.get('name', 'The line')} holds no usable surface waves: no mode shows in its dispersion image. "
        "Use raw records, before any mute or filter of the ground roll, or another method."
    )


def spread_dispersion(line: xr.Dataset, settings: DispersionSettings | None = None) -> xr.Dataset:
    """One phase-shift image, stacked over all shots and repeats, and its fundamental-mode curve.

    The curve stops at wavelengths of half the spread and of about two station spacings, in the near field of the
    source, and where another mode takes over.
    """
    settings = settings_or_default(settings, DispersionSettings)
    spectra = _Spectra(line, settings)
    velocity = spectra.whole(_SPREAD_REACH).fundamental()[0]
    if np.isfinite(velocity).any():
        image = spectra.whole(_SPREAD_REACH, velocity)
        velocity, error = image.fundamental(velocity)
        near = spectra.in_near_field(velocity)
        velocity[near] = error[near] = np.nan
    if np.isnan(velocity).all():
        raise _no_surface_waves(line)
    found = _dataset(
        image, velocity[None], error[None], image.coherence[None], np.array([float(line.receiver_x.mean())])
    )
    return stamped(found, "dispersion", asdict(settings), fingerprint(geometry_of(line)))


def line_dispersion(
    line: xr.Dataset, settings: DispersionSettings | None = None, *, progress: Progress | bool = False
) -> xr.Dataset:
    """Images and fundamental-mode curves in a window that moves along the line, and the phase lags of station pairs."""
    settings = settings_or_default(settings, DispersionSettings)
    spectra = _Spectra(line, settings)
    frequency, spacing = spectra.frequency, spectra.spacing
    guide = spectra.whole(1.0).fundamental()[0]
    if not (known := np.isfinite(guide)).any():
        raise _no_surface_waves(line)
    wavelength = spectra.wavelengths(guide)
    first, last = float(line.receiver_x.min()), float(line.receiver_x.max())
    longest = min(1.5 * wavelength[known].max(), last - first)
    aperture = (
        np.minimum(np.maximum(1.1 * wavelength, 12 * spacing), longest)
        if settings.window is None
        else settings.window + 0 * frequency
    )
    count = max(int((last - first) / (settings.step or 4 * spacing)), 1)
    check_memory(12 * count * frequency.size * spectra.slowness.size, f"{count} dispersion images", "Raise step.")
    centres = first + (np.arange(count) + 0.5) * (last - first) / count
    sides = [(*side, spectra.offset_weights(side[1], wavelength)) for side in spectra.sides]
    spans = np.array([[side[0].min(), side[0].max()] for side in sides])

    def window(centre: float) -> tuple[Array, Array, Array]:
        stack = PhaseShiftImage(frequency, spectra.slowness)
        for index in np.flatnonzero((spans[:, 0] < centre) & (centre < spans[:, 1])):
            x, distance, phases, weights = sides[index]
            taper = np.clip(2.5 - 4 * np.abs(x - centre) / aperture[:, None], 0, 1)
            weights = weights * taper
            whole = weights.sum(axis=1) * spacing > 0.6 * aperture  # or this shot would shift and shorten the window
            if whole.any():
                stack.add(phases, distance, weights * whole[:, None])
        image = Image(stack.coherence, frequency, spectra.slowness, aperture, spacing, _WINDOW_REACH)
        return *image.fundamental(guide), image.coherence

    with reporting(progress) as report:
        windows = []
        for done, found in enumerate(threaded(window, centres), 1):
            windows.append(found)
            report("Dispersion curves", done, count)
    velocity, error, coherence = (np.stack(part) for part in zip(*windows))
    if np.isnan(velocity).all():
        raise _no_surface_waves(line)
    image = Image(coherence[0], frequency, spectra.slowness, aperture, spacing, _WINDOW_REACH)
    curves = _dataset(image, velocity, error, coherence, centres).assign(pair_lags(line, sides, longest))
    chosen = asdict(settings) | {"step": (last - first) / count, "station_spacing": spacing}
    if np.nanmin(guide) > 0.7 * spectra.first_arrival_velocity:
        curves.attrs["warnings"] = (
            "There may be no usable surface waves: the slowest coherent waves are about as fast as the first arrivals. "
            "If the ground roll was muted or filtered, these curves are of P waves, and the statics are wrong."
        )
    return stamped(curves, "dispersion", chosen, fingerprint(geometry_of(line)))


def retracked(curves: xr.Dataset, index: int, frequency: float, velocity: float) -> Array:
    """The velocities of the ridge that passes nearest to a point of the image at this index."""
    if "coherence" not in curves:
        raise InputError("These curves were imported, so there is no image to track them on.")
    spacing = json.loads(curves.attrs["parameters"])["station_spacing"]
    axes = curves.frequency.values, 1 / curves.velocity.values[::-1], curves.aperture.values
    return Image(curves.coherence.values[index, :, ::-1], *axes, spacing, _WINDOW_REACH).through(frequency, velocity)[0]
