"""Steps 1 and 2: from shot records to a volume of constant-velocity images."""

from dataclasses import asdict, replace

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from workbench.data.arrays import Array, typical_spacing
from workbench.data.datum import datum_elevation
from workbench.data.errors import InputError
from workbench.data.geometry import at_traces, geometry_of, surface_profile
from workbench.data.memory import check_memory
from workbench.data.parallel import distributed
from workbench.data.picks import path_length
from workbench.data.progress import Progress, reporting
from workbench.data.variables import fingerprint, stamped
from workbench.methods.istats.settings import IstatsSettings
from workbench.physics.kirchhoff import Migration, Shot
from workbench.processing.conditioning import Conditioning
from workbench.processing.gather import Gather
from workbench.processing.reconnaissance import Reconnaissance, reconnoitre
from workbench.processing.signals import divide, sample_at

_SHOTS_AT_A_TIME = 6
_GATHER_WIDTH = 5  # columns that are averaged into an image gather


def migrate_near_surface(
    line: xr.Dataset, settings: IstatsSettings | None = None, *, progress: Progress | bool = False
) -> xr.Dataset:
    """Migrate a raw line from its floating datum in a range of constant velocities.

    Returns `image` and `semblance` on (velocity, x, depth), and `gathers` on (velocity, gather_x, offset, depth).
    Depth counts from the `floating_datum`. Shots are read a few at a time, so memory follows the volume alone.
    """
    settings, geometry = settings or IstatsSettings(), geometry_of(line)
    found = reconnoitre(line)
    conditioning = _conditioning(found, settings)
    upper_velocity = settings.upper_velocity or found.upper_velocity
    migration, offsets, expected_velocity = _empty_volume(geometry, found, conditioning, settings)

    # 1. Elevation corrections to the floating datum, at the velocity of the upper near surface.
    source_x, receiver_x = at_traces(geometry, "shot_x"), at_traces(geometry, "receiver_x")
    source_top, receiver_top = (datum_elevation(geometry, "floating", x) for x in (source_x, receiver_x))
    heights = at_traces(geometry, "shot_elevation") + at_traces(geometry, "receiver_elevation")
    above = heights - at_traces(geometry, "shot_depth") - source_top - receiver_top
    late, distance = conditioning.delay + above / upper_velocity, path_length(geometry)

    def prepare(row: int) -> Shot | None:
        gather = Gather.of(line, row, distance)
        offset = geometry.offset.values[row, gather.columns]
        classes = (np.abs(offset) / (2 * offsets[0])).astype(np.int64)
        if not (near := classes < offsets.size).any():
            return None
        traces, offset, at = gather.traces[near], offset[near], (row, gather.columns[near])
        traces = conditioning.apply(traces, offset, gather.time)
        wanted = np.arange(0, gather.time[-1], gather.interval) + late[at][:, None]
        traces = sample_at(traces, gather.time, wanted) * ((wanted >= gather.time[0]) & (wanted <= gather.time[-1]))
        across = np.sqrt(np.maximum(offset**2 - (receiver_x[at] - source_x[at]) ** 2, 0)).round(3)
        source, receivers = (
            np.array([source_x[at][0], source_top[at][0]]),
            np.c_[receiver_x[at], receiver_top[at], across],
        )
        return migration.prepare(traces, gather.interval, source, receivers, classes[near])

    # 2. Prestack depth migration in each velocity.
    def migrated(rows: Array) -> list[tuple[slice, Array, Array]]:
        shots = [shot for row in rows if (shot := prepare(row))]
        return [migration.partial(shots)] if shots else []

    rows = np.argsort(geometry.shot_x.values, kind="stable")
    batches = np.array_split(rows, -(-rows.size // _SHOTS_AT_A_TIME))
    with reporting(progress) as report:
        for done, parts in enumerate(distributed(migrated, batches)):
            report("Migrating", done, len(batches))
            for part in parts:
                migration.merge(*part)
    volume = _panels(
        migration, offsets, conditioning, settings.offset_ratio * expected_velocity / 2, _expected_time(found)
    )

    volume["floating_datum"] = ("x", migration.top)
    volume["surface"] = ("x", np.interp(migration.x, *surface_profile(geometry)))
    chosen = asdict(settings) | {
        "velocities": migration.velocities.round(1),
        "max_depth": migration.depth[-1],
        "column_spacing": migration.x[1] - migration.x[0],
        "upper_velocity": upper_velocity,
        "wavelet_delay": conditioning.delay,
        "band": conditioning.band,
        "ground_roll_velocity": conditioning.velocity,
        "period": found.period,
        "rock_velocity": found.rock_velocity,
        "rock_intercept": found.intercept,
        "expected_depth": found.depth,
        "expected_velocity": expected_velocity,
    }
    volume = stamped(volume, "istats", chosen, fingerprint(geometry, asdict(settings)))
    volume.depth.attrs["long_name"] = "depth below the floating datum"
    return volume


def _conditioning(found: Reconnaissance, settings: IstatsSettings) -> Conditioning:
    stated = {"velocity": settings.ground_roll_velocity, "band": settings.band, "delay": settings.wavelet_delay}
    changes = {name: value for name, value in stated.items() if value is not None}
    return replace(Conditioning.default(found), ground_roll=settings.ground_roll, **changes)  # type: ignore[arg-type]


def _expected_time(found: Reconnaissance) -> float:
    """The vertical two-way time to the rock that the delay of the wave along it implies; two periods at least."""
    ratio = min(1.2 * found.upper_velocity / found.rock_velocity, 0.8)
    return max(found.intercept / float(np.sqrt(1 - ratio**2)), 2 * found.period)


def _empty_volume(
    geometry: xr.Dataset, found: Reconnaissance, conditioning: Conditioning, settings: IstatsSettings
) -> tuple[Migration, Array, float]:
    """The migration's grid, the middle offset of each class, and the velocity that turns times into rough depths."""
    velocities = np.array(settings.velocities or found.upper_velocity * np.geomspace(0.8, 1.75, 28))
    expected = max(2 * found.depth / _expected_time(found), found.upper_velocity)
    expected = float(np.clip(expected, velocities[0], velocities[-1]))
    max_depth = settings.max_depth or 1.15 * expected * _expected_time(found)
    stations, ends = typical_spacing(geometry.receiver_x.values), surface_profile(geometry)[0][[0, -1]]
    spacing, step = settings.column_spacing or stations, velocities[0] / conditioning.band[1] / 9
    ratio = 1.35 * settings.offset_ratio  # slow panels image a given time at less depth; `_panels` trims the others
    longest = min(ratio * max_depth, float(np.abs(geometry.offset).max())) + 1e-3
    width = max(2 * stations, min(typical_spacing(geometry.shot_x.values), found.depth / 3), longest / 32)
    shape = round(np.ptp(ends) / spacing) + 1, int(longest / width) + 1, velocities.size, int(max_depth / step) + 1
    if shape[0] < _GATHER_WIDTH or shape[1] < 2 or shape[3] < 16:
        raise InputError(
            "The image would be only a few samples wide or deep. Raise max_depth, or lower column_spacing."
        )
    check_memory(
        np.prod(shape, dtype=float) * 4 * (1.1 + 10 / shape[2] + 4 / shape[1]),
        "An image volume of {} columns, {} offset classes, {} velocities and {} depths".format(*shape),
        "Raise column_spacing, lower max_depth, or give fewer velocities.",
    )
    x = np.linspace(ends[0], ends[1], shape[0])
    top, depth = datum_elevation(geometry, "floating", x), step * np.arange(shape[3])
    dip = float(np.tan(np.radians(settings.max_dip)))
    migration = Migration(x, top, depth, velocities, shape[1], stations, conditioning.band[1], dip, ratio)
    return migration, width * (np.arange(shape[1]) + 0.5), expected


def _panels(
    migration: Migration, offsets: Array, conditioning: Conditioning, reach: float, base_time: float
) -> xr.Dataset:
    """Stack the offset classes into panels, and measure their semblance.

    Offsets go up to `reach` times the vertical time on every panel. A limit in depth would let fast panels take in the
    long offsets, where the wave along the rock outshines the reflection. Semblance is marked down where few classes
    are live, since a few traces always look alike.
    """
    depth, velocities, offset = migration.depth, migration.velocities, offsets[:, None]
    fold = uniform_filter1d(migration.fold, _GATHER_WIDTH, axis=0)
    fullest = fold.max(axis=(0, 1)) + 1e-6
    scale, present = 1 / (fold + 0.1 * fullest), np.clip(3 * fold / fullest, 0, 1)
    handicap = 0.3 * min(reach * base_time / (2 * offsets[0]), offsets.size)

    def panel(item: tuple[float, Array]) -> tuple[Array, Array, Array]:
        velocity, traces = item
        time = 2 * depth / velocity
        weight = np.clip(4 * (1 - offset / (reach * time + 1e-9)), 0, 1)
        weight = present * (weight * conditioning.kept(offset, np.hypot(offset / velocity, time))).astype(np.float32)
        gathers = uniform_filter1d(traces, _GATHER_WIDTH, axis=0) * scale
        weighted = weight * gathers
        total, live = weighted.sum(axis=1), weight.sum(axis=1)
        window = 0.3 * conditioning.period / time[1]
        power, energy = (
            gaussian_filter1d(v, window) for v in (total**2, (live + handicap) * (weighted * gathers).sum(axis=1))
        )
        shown = weighted[::_GATHER_WIDTH]
        shown = np.round(127 * divide(shown, np.abs(shown).max(axis=(1, 2), keepdims=True))).astype(np.int8)
        return total / (live + 1), divide(power, energy + 1e-3 * energy.max()).astype(np.float32), shown

    panels = distributed(panel, zip(velocities, migration.image.transpose(2, 0, 1, 3)))
    image, semblance, gathers = (np.stack(part) for part in zip(*panels))
    dims = ("velocity", "x", "depth")
    return xr.Dataset(
        {
            "image": (dims, image),
            "semblance": (dims, semblance),
            "gathers": (("velocity", "gather_x", "offset", "depth"), gathers),
        },
        {
            "velocity": velocities,
            "x": migration.x,
            "depth": depth,
            "gather_x": migration.x[::_GATHER_WIDTH],
            "offset": offsets,
        },
    )
