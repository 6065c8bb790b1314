"""Steps 1 and 2: from shot records to a volume of constant-velocity images."""

from dataclasses import asdict, replace
from functools import partial

import numpy as np
import xarray as xr

from workbench.data.arrays import Array, typical_spacing
from workbench.data.datum import datum_elevation
from workbench.data.errors import InputError
from workbench.data.geometry import at_traces, geometry_of, surface_profile
from workbench.data.kinds import settings_or_default
from workbench.data.memory import check_memory
from workbench.data.parallel import distributed
from workbench.data.picks import path_length
from workbench.data.progress import Progress, reporting
from workbench.data.variables import fingerprint, stamped
from workbench.methods.istats.panels import GATHER_WIDTH, STRETCH_BYTES, Panels
from workbench.methods.istats.settings import IstatsSettings
from workbench.physics.kirchhoff import Migration, Shot
from workbench.processing.conditioning import Conditioning
from workbench.processing.gather import Gather
from workbench.processing.reconnaissance import Reconnaissance, reconnoitre
from workbench.processing.signals import sample_at

_SHOTS_AT_A_TIME = 6


def migrate_near_surface(
    line: xr.Dataset, settings: IstatsSettings | None = None, *, progress: Progress | bool = False
) -> xr.Dataset:
    """Migrate a raw line from its floating datum in a range of constant velocities.

    Returns `image` and `semblance` on (velocity, x, depth), and `gathers` on (velocity, gather_x, offset, depth).
    Depth counts from the `floating_datum`. Shots are read a few at a time, and a long line is migrated in stretches.
    """
    settings, geometry = settings_or_default(settings, IstatsSettings), geometry_of(line)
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
    def migrated(stretch: Migration, rows: Array) -> list[tuple[slice, Array, Array]]:
        shots = [shot for row in rows if (shot := prepare(row))]
        return [stretch.partial(shots)] if shots else []

    reach = settings.offset_ratio * expected_velocity / 2
    panels = Panels(migration, offsets, conditioning, reach, _expected_time(found))
    order, shot_x = np.argsort(geometry.shot_x.values, kind="stable"), np.sort(geometry.shot_x.values)
    count = migration.x.size
    with reporting(progress) as report:
        for columns, stretch in panels.stretches():
            first, last = np.searchsorted(shot_x, [stretch.x[0] - stretch.reach, stretch.x[-1] + stretch.reach])
            starts = range(first, last, _SHOTS_AT_A_TIME)
            batches = (order[start : min(start + _SHOTS_AT_A_TIME, last)] for start in starts)
            for done, parts in enumerate(distributed(partial(migrated, stretch), batches)):
                report("Migrating", int(np.interp(done, [0, len(starts)], [columns.start, columns.stop])), count)
                for part in parts:
                    stretch.merge(*part)
            panels.fill(columns, stretch)

    volume = panels.volume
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
    if shape[0] < GATHER_WIDTH or shape[1] < 2 or shape[3] < 16:
        raise InputError(
            "The image would be only a few samples wide or deep. Raise max_depth, or lower column_spacing."
        )
    cells = np.prod(shape, dtype=float)
    stretch = min(4 * cells, STRETCH_BYTES + 12 * GATHER_WIDTH * cells / shape[0])
    check_memory(
        stretch * (1 + 10 / shape[2]) + cells * (0.4 + 20 / shape[1]),
        "An image volume of {} columns, {} offset classes, {} velocities and {} depths".format(*shape),
        "Raise column_spacing, lower max_depth, or give fewer velocities.",
    )
    x = np.linspace(ends[0], ends[1], shape[0])
    top, depth = datum_elevation(geometry, "floating", x), step * np.arange(shape[3])
    dip = float(np.tan(np.radians(settings.max_dip)))
    migration = Migration(x, top, depth, velocities, shape[1], stations, conditioning.band[1], dip, ratio)
    return migration, width * (np.arange(shape[1]) + 0.5), expected
