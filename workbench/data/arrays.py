"""Array types, small statistics, and the options and threads that all numba kernels share."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Item = TypeVar("Item")
Result = TypeVar("Result")

JIT: dict[str, Any] = {"cache": True, "nogil": True, "error_model": "numpy"}


def threaded(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Map in order over NUMBA_NUM_THREADS threads, or over all cores, running only a few items ahead.

    Kernels release the GIL, so ordinary threads run them side by side. Numba's own threading
    layer, which aborts the process when two threads enter it, is never started.
    """
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    count = int(os.environ.get("NUMBA_NUM_THREADS", cores))
    if count <= 1:
        yield from map(function, items)
    else:
        with ThreadPoolExecutor(count) as pool:
            pending: deque[Future[Result]] = deque()
            for item in items:
                pending.append(pool.submit(function, item))
                if len(pending) > 2 * count:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()


def robust_std(values: Array) -> float:
    """Standard deviation from the median absolute deviation, so that outliers do not count."""
    return 1.4826 * float(np.median(np.abs(values - np.median(values))))


def typical_spacing(x: Array) -> float:
    """Median distance between neighbouring distinct positions; 1 if there is only one."""
    gaps = np.diff(np.unique(np.round(x, 3)))
    return float(np.median(gaps)) if gaps.size else 1.0
