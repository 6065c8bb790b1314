"""Vp/Vs from reflectors that show on both the PP and the PS stack."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

Points = Sequence[tuple[float, float]]

_USUAL, _TOLERANCE = 1.45, 0.22  # 1 + Vs/Vp of the rock
_RATIOS = 1.3, 8.0  # that ground can have


def match_events(pp: Points, ps: Points) -> list[tuple[float, float]]:
    """Pairs of PP and PS time that belong to one reflector, from the picks (time, velocity) of both analyses.

    Notes
    -----
    Down to one reflector, Vp²·Tpp/2 = Σ vp·h and Vc²·Tps = Σ (vp + vs)·h. Their ratio is 1 + Vs/Vp of the faster
    layers, which varies little, while both grow with depth.
    """
    costs = sorted(
        (abs(np.log(2 * vc**2 * later / (vp**2 * time) / _USUAL)), time, later)
        for time, vp in pp
        for later, vc in ps
        if time > 0 and _RATIOS[0] < 2 * later / time - 1 < _RATIOS[1]
    )
    matches: list[tuple[float, float]] = []
    for cost, time, later in costs:
        between = [2 * (later - b) / (time - a) - 1 if time != a else 0 for a, b in matches]
        if cost < _TOLERANCE and all(_RATIOS[0] < ratio < _RATIOS[1] for ratio in between):
            matches.append((time, later))
    return sorted(matches)


def vp_vs(matches: Points) -> pd.DataFrame:
    """Vp/Vs = 2·ΔTps/ΔTpp − 1: its average from the floating datum down to each reflector, and from the one above."""
    pp, ps = np.reshape(sorted(matches), (-1, 2)).T
    with np.errstate(divide="ignore", invalid="ignore"):
        average, interval = 2 * ps / pp - 1, 2 * np.diff(ps, prepend=0) / np.diff(pp, prepend=0) - 1
    return pd.DataFrame({"PP time (ms)": 1e3 * pp, "PS time (ms)": 1e3 * ps, "average": average, "interval": interval})
