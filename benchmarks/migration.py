"""Kirchhoff summation against PyLops's numba engine, on the same traces and image.

    pip install '.[benchmark]' && python benchmarks/migration.py

The aperture is wide enough for every trace to reach every image point, as in PyLops, so both make the same number of
sums. Ours also filters, tapers and anti-aliases, and computes its times inside the timed part; PyLops's come from
tables.
"""

import time
import warnings

import numpy as np
from harness import in_fresh_process

from workbench.data.arrays import threaded
from workbench.physics.kirchhoff import Migration

X, DEPTH, TIME = np.arange(0, 2001, 5.0), np.arange(200, 800, 3.0), np.arange(0, 2.4, 0.004)
SHOTS, RECEIVERS, VELOCITY = np.arange(0, 2001, 50.0), np.arange(0, 2001, 20.0), 1800.0
TRACES = np.random.default_rng(0).standard_normal((SHOTS.size, RECEIVERS.size, TIME.size)).astype(np.float32)
SUMS = SHOTS.size * RECEIVERS.size * X.size * DEPTH.size


def best_rate(migrate):
    seconds = []
    for _ in range(5):
        began = time.perf_counter()
        migrate()
        seconds.append(time.perf_counter() - began)
    return SUMS / min(seconds) / 1e6


def ours():
    receivers, classes = np.c_[RECEIVERS, 0 * RECEIVERS, 0 * RECEIVERS], np.zeros(RECEIVERS.size, np.int64)

    def migrate():
        migration = Migration(X, 0 * X, DEPTH, np.array([VELOCITY]), 1, 20.0, 45.0, 11.0, 11.0)
        rows = range(SHOTS.size)
        migration.add(
            list(threaded(lambda i: migration.prepare(TRACES[i], 0.004, np.r_[SHOTS[i], 0], receivers, classes), rows))
        )
        assert migration.sums == SUMS

    return best_rate(migrate)


def pylops():
    from pylops.waveeqprocessing import Kirchhoff

    warnings.simplefilter("ignore")
    sources, receivers = (np.array([x, 0 * x]) for x in (SHOTS, RECEIVERS))
    operator = Kirchhoff(
        DEPTH, X, TIME, sources, receivers, VELOCITY, np.ones(1), 0, mode="analytic", engine="numba", dtype="float32"
    )
    return best_rate(lambda: operator.H @ TRACES)


if __name__ == "__main__":
    peer, one, two = in_fresh_process(pylops), in_fresh_process(ours), in_fresh_process(ours, threads=2)
    print(f"PyLops, one thread {peer:6.0f} million sums a second")
    print(f"ours, one thread   {one:6.0f}: {one / peer:.1f} times PyLops")
    print(f"ours, two threads  {two:6.0f}: {two / one:.2f} times one thread")
