"""Kirchhoff prestack time migration from the floating datum.

Notes
-----
A point at the vertical time t, with the stacking velocity V(t), is reached by straight legs through a uniform V(t) down
to the depth V(t)·t/2. So this is the depth migration of i-stats, with one panel whose velocity changes with depth.
"""

import numpy as np

from workbench.data.arrays import Array
from workbench.data.datum import cable_length, smooth_profile
from workbench.data.errors import InputError
from workbench.data.geometry import at_traces
from workbench.data.progress import Progress
from workbench.physics import kirchhoff
from workbench.processing.prestack import STRETCH, Moveout, Prestack, Shot
from workbench.processing.signals import sample_at

_MAX_DIP = 0.6  # the tangent at which the aperture closes


def migrate_in_time(data: Prestack, moveout: Moveout, points: Array, progress: Progress) -> Array:
    """The image on the line's midpoint bins and the moveout's time axis."""
    if data.converted:
        raise InputError("Time migration is for P waves. Converted waves have their conversion-point stack.")
    found, geometry, step = data.found, data.geometry, data.interval
    time = np.arange(0, data.time[-1], step)
    velocity = np.interp(time, *points)
    depth_at = np.maximum.accumulate(velocity * time / 2)
    depth = np.arange(0, depth_at[-1], velocity.min() * found.period / 16)
    held = smooth_profile(data.x, moveout.held, cable_length(geometry) / 2)
    top = -held * found.rock_velocity / 2
    ratio = 2 * np.sqrt(STRETCH**2 - 1)
    migration = kirchhoff.Migration(
        data.x, top, depth, velocity[:1], 1, data.spacing, data.conditioning.band[1], _MAX_DIP, ratio,
        slower=velocity[0] / np.interp(depth, depth_at, velocity),
    )  # fmt: skip
    ends = [at_traces(geometry, f"{kind}_x") for kind in ("shot", "receiver")]
    # From the datum of each midpoint bin, which the moveout has, to the smooth one at each end of the trace.
    change = np.mean([np.interp(x, data.x, held) for x in ends], axis=0) - moveout.held[data.bins]

    def prepared(shot: Shot) -> kirchhoff.Shot:
        at = shot.row, shot.columns
        later = data.time[0] + (moveout.shifts[1][at] * step + change[at])[:, None] + time
        kept = np.clip((time - moveout.edges[0][at][:, None] * step) / (0.5 * found.period), 0, 1)
        source, receivers = ends[0][at][0], ends[1][at]
        across = np.sqrt(np.maximum(moveout.distance[at] ** 2 - (receivers - source) ** 2, 0)).round(1)
        return migration.prepare(
            sample_at(shot.traces, data.time, later) * kept * (later < data.time[-1]),
            step,
            np.array([source, np.interp(source, data.x, top)]),
            np.c_[receivers, np.interp(receivers, data.x, top), across],
            np.zeros(receivers.size, np.int64),
        )

    done = 0
    for count, part in data.in_batches(
        lambda shots: (len(shots), migration.partial([prepared(shot) for shot in shots]))
    ):
        progress("Migrating", done, len(data.bins))
        migration.merge(*part)
        done += count
    fold = migration.fold[:, 0]
    image = migration.image[:, 0, 0] / np.sqrt(fold + 0.05 * fold.max(axis=0) + 1)
    wanted = np.interp(moveout.time - held[:, None], time, depth_at)
    return sample_at(image, depth, wanted) * ((wanted > 0) & (wanted < depth[-1]))
