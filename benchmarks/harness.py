"""Running one measurement with a set number of threads."""

import os
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context


def in_fresh_process(function, threads=1):
    """The result of a function in a new process, so that its peak memory and thread count are its own."""
    os.environ.update(NUMBA_NUM_THREADS=str(threads), OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(function).result()
