"""Kirchhoff summation against PyLops's numba engine, on the same traces and image.

The aperture is wide enough for every trace to reach every image point, as in PyLops, so both make the same number of
sums. Ours also filters, tapers and anti-aliases, and computes its times inside the timed part; PyLops's come from
tables.
"""

import warnings

import numpy as np
from harness import Row, in_fresh_process, seconds

from workbench.data.parallel import threaded
from workbench.physics.kirchhoff import Migration

X, DEPTH, TIME = np.arange(0, 2001, 5.0), np.arange(200, 800, 2.0), np.arange(0, 2.4, 0.004)
SHOTS, RECEIVERS, VELOCITY = np.arange(0, 2001, 50.0), np.arange(0, 2001, 20.0), 1800.0
TRACES = np.random.default_rng(0).standard_normal((SHOTS.size, RECEIVERS.size, TIME.size)).astype(np.float32)
SUMS = SHOTS.size * RECEIVERS.size * X.size * DEPTH.size


def best_rate(migrate, rounds=4):
    return SUMS / seconds(migrate, rounds=rounds) / 1e6


def migrating(velocities):
    receivers, classes = np.c_[RECEIVERS, 0 * RECEIVERS, 0 * RECEIVERS], np.zeros(RECEIVERS.size, np.int64)

    def migrate():
        migration = Migration(X, 0 * X, DEPTH, velocities, 1, 20.0, 45.0, 11.0, 11.0)

        def prepare(row):
            return migration.prepare(TRACES[row], 0.004, np.r_[SHOTS[row], 0], receivers, classes)

        migration.add(list(threaded(prepare, range(SHOTS.size))))
        assert migration.sums == SUMS * velocities.size

    return migrate


def ours(velocities):
    return velocities.size * best_rate(migrating(velocities))


def pylops(velocities):
    from pylops.waveeqprocessing import Kirchhoff

    warnings.simplefilter("ignore")
    stations = [np.array([x, 0 * x]) for x in (SHOTS, RECEIVERS)]
    options = {"mode": "analytic", "engine": "numba", "dtype": "float32"}
    operators = [Kirchhoff(DEPTH, X, TIME, *stations, float(v), np.ones(1), 0, **options) for v in velocities]
    return velocities.size * best_rate(lambda: [operator.H @ TRACES for operator in operators], 2)


def rows(folder):
    for panels in (8, 1):
        velocities = VELOCITY * 1.03 ** np.arange(panels)
        peer, own = in_fresh_process(pylops, velocities), in_fresh_process(ours, velocities)
        work = f"Kirchhoff sums a second, {'eight panels' if panels > 1 else 'one panel, which shares no geometry'}"
        yield Row(work, f"{own:.0f} million, {own / peer:.1f} times", f"PyLops: {peer:.0f} million")
