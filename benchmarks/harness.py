"""Running one measurement in a process of its own, and the rows of the table."""

import os
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import NamedTuple


class Row(NamedTuple):
    """`met` is None where there is no target."""

    work: str
    ours: str
    peer: str = ""
    target: str = ""
    met: bool | None = None


def in_fresh_process(function, *arguments, threads=1):
    """The result of a function in a new process, so that its peak memory and thread count are its own."""
    os.environ.update(NUMBA_NUM_THREADS=str(threads), OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    os.environ["PYTHONWARNINGS"] = "ignore"
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(partial(function, *arguments)).result()


def seconds(work, repeats=1, rounds=3):
    """The best time of a few rounds, for one call."""
    times = []
    for _ in range(rounds):
        began = time.perf_counter()
        for _ in range(repeats):
            work()
        times.append((time.perf_counter() - began) / repeats)
    return min(times)


def peak_gigabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
