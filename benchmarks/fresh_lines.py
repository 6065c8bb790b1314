"""Two lines unlike the samples in depth, spacing and wavelet, made afresh by the modeller and scored.

python benchmarks/fresh_lines.py FOLDER
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1] / "data_samples"))
from make_samples import make, waves

import workbench as wb
from workbench.synthetic import Layer, Recording, layered_earth


def shallow():
    """18 m of soil, 2 m stations, 70 Hz, surface shots between the stations."""

    def base(x):
        return 2 + waves(x, (2.6, 190, 1), (1, 83, 4))

    def vp(x, depth):
        return (640 + 9 * depth) * (1 + waves(x, (0.05, 260, 3)))

    surface = Layer(lambda x: 20 + waves(x, (1.6, 150, 0), (0.5, 61, 2)), vp, lambda x, depth: vp(x, depth) / 1.9)
    earth = layered_earth(
        [surface, Layer(base, 1900, 1050), Layer(-45, 2500, 1400)], x=(0, 360), bottom=-50, spacing=1 / 3
    )
    recording = Recording(frequency=70, duration=0.26, max_offset=110, quality=40, noise=0.06, seed=4)
    return (
        earth,
        base,
        np.arange(1, 360, 8),
        np.arange(0, 361, 2),
        recording,
        {"datum": 25, "replacement_velocity": 1900},
    )


def deep():
    """170 m of sediment, 20 m stations, 14 Hz, shots 9 m deep."""

    def base(x):
        return 330 + waves(x, (22, 2300, 0), (8, 900, 2))

    def vp(x, depth):
        return (1050 + 2 * depth) * (1 + waves(x, (0.05, 2900, 1)))

    surface = Layer(lambda x: 500 + waves(x, (20, 1500, 2), (6, 520, 0)), vp, lambda x, depth: vp(x, depth) / 2)
    earth = layered_earth(
        [surface, Layer(base, 3000, 1700), Layer(0, 3800, 2150)], x=(0, 4000), bottom=-30, spacing=2.5
    )
    recording = Recording(frequency=14, duration=1.3, max_offset=1100, shot_depth=9, quality=50, noise=0.06, seed=5)
    return (
        earth,
        base,
        np.arange(0, 4001, 80),
        np.arange(0, 4001, 20),
        recording,
        {"datum": 540, "replacement_velocity": 3000},
    )


LINES = {"shallow": shallow, "deep": deep}

if __name__ == "__main__":
    for name, model in LINES.items():
        folder, survey = Path(sys.argv[1]) / name, model()
        if not (folder / "line.json").exists():
            make(folder, *survey)
        line, truth = wb.read_line(folder / "vertical.sgy"), pd.read_csv(folder / "truth.csv").static_ms.to_numpy()
        project = wb.Project(folder / "project", line, **survey[-1])
        for method in ("elevation", "istats", "dlt"):
            project.run(method, progress=False)
            error = (project.statics(method).receiver_static.values * 1e3 - truth)[
                truth.size // 10 : -(truth.size // 10)
            ]
            print(f"{name:8} {method:10} shape {error.std():5.2f} ms   bulk {error.mean():+6.1f} ms")
