"""Make a sample line: python data_samples/make_samples.py NAME [FOLDER]

Each sample is a few megabytes that git keeps for ever, so remake one only when it must change.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from workbench.io.segy import write_segy
from workbench.synthetic import Layer, Recording, layered_earth, model_shots, true_statics
from workbench.synthetic.elastic import PEAK_DELAY


def waves(x, *terms):
    """A sum of sines, each given as amplitude, wavelength and phase."""
    return sum(amplitude * np.sin(2 * np.pi * x / wavelength + phase) for amplitude, wavelength, phase in terms)


def dunes():
    """Dunes of dry sand, stiffening with depth, over wet sand and rock with two flat reflectors."""

    def surface(x):
        crest = 2 * np.pi * x / 520 + 0.9 * np.sin(2 * np.pi * x / 1700)
        return 118 + (15 + waves(x, (4, 1900, 1))) * np.sin(crest + 0.35 * np.sin(crest)) + waves(x, (5, 2600, 4))

    def base(x):
        return 44 + waves(x, (9, 1250, 0.6), (4, 470, 2))

    def dry(x, depth):
        return (680 + 5.5 * depth) * (1 + waves(x, (0.05, 1100, 2.2), (0.025, 390, 0)))

    layers = [
        Layer(surface, dry, lambda x, depth: dry(x, depth) / 1.85),
        Layer(lambda x: 72 + waves(x, (4, 2100, 3)), 1420, 600),
        Layer(base, 2300, 1250),
        Layer(-170, 2900, 1600),
        Layer(-330, 3500, 1950),
    ]
    earth = layered_earth(layers, x=(0, 2400), bottom=-360, spacing=1.25)
    recording = Recording(frequency=22, duration=0.96, interval=0.004, max_offset=600, quality=60, noise=0.04, seed=1)
    facts = {"datum": 150, "replacement_velocity": 2300, "reflector_elevations": [-170, -330]}
    return earth, base, np.arange(0, 2401, 40), np.arange(0, 2401, 10), recording, facts


def till():
    """Glacial till with patchy shear stiffness, over bedrock with a buried valley. Both components."""

    def base(x):
        return 22 + waves(x, (4.5, 520, 4), (2, 230, 1)) - 8 * np.exp(-(((x - 560) / 75) ** 2))

    def vp(x, depth):
        return (820 + 7 * depth) * (1 + waves(x, (0.06, 610, 1), (0.02, 210, 3)))

    def vs(x, depth):
        return vp(x, depth) / (2.1 + waves(x, (0.15, 330, 0.5), (0.12, 95, 2), (0.08, 47, 4)) * np.exp(-depth / 25))

    layers = [
        Layer(lambda x: 58 + waves(x, (4, 410, 0.3), (1.5, 170, 2)), vp, vs),
        Layer(base, 2400, 1280),
        Layer(-80, 3000, 1650),
        Layer(-150, 3500, 1950),
    ]
    earth = layered_earth(layers, x=(0, 960), bottom=-165, spacing=2 / 3)
    recording = Recording(frequency=36, duration=0.54, interval=0.003, max_offset=200, quality=45, noise=0.04, seed=2)
    facts = {"datum": 70, "replacement_velocity": 2400, "reflector_elevations": [-80, -150]}
    return earth, base, np.arange(0, 961, 16), np.arange(0, 961, 4), recording, facts, ("vertical", "inline")


def anhydrite():
    """Soft sediment over rock, with a buried anhydrite bed that dissolution has thinned and in places removed."""

    def base(x):
        return 200 + waves(x, (9, 1350, 2.4), (3, 520, 0))

    def roof(x):
        return 268 + waves(x, (3, 900, 1))

    def floor(x):
        return roof(x) - np.maximum(5 + waves(x, (5.5, 830, 0.2), (2, 340, 2)), 0)

    def soft(x, depth):
        return (1020 + 2.2 * depth) * (1 + waves(x, (0.03, 1500, 0)))

    sediment = soft, lambda x, depth: soft(x, depth) / 2.1
    layers = [
        Layer(lambda x: 305 + waves(x, (7, 980, 4), (2.5, 310, 1)), *sediment),
        Layer(roof, 3000, 1600, 2700),
        Layer(floor, *sediment),
        Layer(base, 2700, 1480),
        Layer(-20, 3400, 1900),
    ]
    earth = layered_earth(layers, x=(0, 2200), bottom=-50, spacing=1.25)
    recording = Recording(frequency=26, duration=0.72, interval=0.004, max_offset=520, quality=60, noise=0.04, seed=3)
    facts = {"datum": 320, "replacement_velocity": 2700, "reflector_elevations": [-20]}
    return earth, base, np.arange(0, 2201, 40), np.arange(0, 2201, 10), recording, facts


def make(folder, earth, base, shots, receivers, recording, facts, components=("vertical",)):
    """Write the traces, the facts that the truth is stated for, and the true statics."""
    lines = model_shots(earth, shots, receivers, recording)
    for component in components:
        write_segy(lines[component], folder / f"{component}.sgy", compact=True)
    x = lines["vertical"].receiver_x.values
    statics = true_statics(earth, x, base(x), datum=facts["datum"], replacement_velocity=facts["replacement_velocity"])
    truth = {
        "x": x,
        "elevation": lines["vertical"].receiver_elevation,
        "base_elevation": base(x),
        "static_ms": statics * 1e3,
    }
    pd.DataFrame(truth).round(2).to_csv(folder / "truth.csv", index=False)
    facts = facts | {
        "peak_frequency": recording.frequency,
        "wavelet_peak_ms": round(1e3 * PEAK_DELAY / recording.frequency, 1),
    }
    (folder / "line.json").write_text(json.dumps(facts, indent=1) + "\n")


if __name__ == "__main__":
    name = sys.argv[1]
    make(
        Path(sys.argv[2]) if len(sys.argv) > 2 else Path(__file__).parent / name,
        *{"dunes": dunes, "till": till, "anhydrite": anhydrite}[name](),
    )
