"""The thesis's synthetic: 24 km, six layers of 600 to 2200 m/s within 300 m of depth, 29 shots, 2401 receivers."""

import numpy as np
import pandas as pd

import workbench as wb
from workbench.data.geometry import at_traces, build_geometry
from workbench.physics.layers import Layers
from workbench.physics.rays import Pairs, trace

VELOCITIES = (600, 920, 1240, 1560, 1880, 2200)
SETTINGS = wb.DltSettings(
    velocities=VELOCITIES, depths=(25, 50, 75, 100, 125), flat_start=True, solve="geometry", iterations=6
)


def true_model():
    """The thesis shows its model only as a picture; this one has its size, relief and pinch-outs."""
    x = np.arange(0, 24_001, 10.0)
    surface = 250 + 25 * np.sin(x / 1400) + 14 * np.sin(x / 370 + 1) + 5 * np.sin(x / 120)
    thickness = [
        np.maximum(
            mean + 0.8 * mean * np.sin(x / (900 + 330 * k) + 2 * k) + 0.4 * mean * np.sin(x / (310 + 70 * k) + k), 0
        )
        for k, mean in enumerate((22, 28, 32, 36, 40))
    ]
    elevation = np.vstack([surface, surface - np.cumsum(thickness, axis=0), np.full(x.size, -150.0)])
    return Layers(x, elevation, np.outer(1 / np.array(VELOCITIES), np.ones(x.size)))


def synthetic_picks(max_offset=np.inf, node_spacing=4.0):
    """First arrivals through the true model, traced on finer nodes than the inversion will use."""
    model = true_model()
    stations = np.linspace(0, model.x.size - 1, 29).round().astype(int)
    shot, receiver = np.nonzero(np.abs(model.x - model.x[stations, None]) <= max_offset)
    columns = {"shot": shot + 1, "channel": receiver + 1}
    for kind, index in (("source", stations[shot]), ("receiver", receiver)):
        columns |= {f"{kind}_x": model.x[index], f"{kind}_elevation": model.elevation[0, index]}
    geometry = build_geometry(pd.DataFrame(columns))
    present = np.isfinite(geometry.offset.values)
    pairs = Pairs(*(at_traces(geometry, name)[present] for name in ("shot_x", "shot_depth", "receiver_x")))
    time = np.full(present.shape, np.nan)
    time[present] = trace(model, pairs, node_spacing).time
    return wb.make_picks(geometry, time)
