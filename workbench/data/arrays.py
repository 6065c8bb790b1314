"""Array types, small statistics, and the options that all numba kernels share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

JIT: dict[str, Any] = {"cache": True, "nogil": True, "error_model": "numpy"}


def robust_std(values: Array) -> float:
    """Standard deviation from the median absolute deviation, so that outliers do not count."""
    return 1.4826 * float(np.median(np.abs(values - np.median(values))))


def typical_spacing(x: Array) -> float:
    """Median distance between neighbouring distinct positions; 1 if there is only one."""
    gaps = np.diff(np.unique(np.round(x, 3)))
    return float(np.median(gaps)) if gaps.size else 1.0
