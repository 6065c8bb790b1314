"""Two threads against one, for each heavy kernel, mostly on the usual line with its traces in memory."""

import lines
import migration
import numpy as np
from harness import Row, in_fresh_process, seconds

import workbench as wb
from workbench.data.geometry import at_traces
from workbench.data.parallel import threaded
from workbench.data.picks import path_length
from workbench.physics.phase_shift import PhaseShiftImage, unit_spectra
from workbench.physics.rayleigh import rayleigh_sensitivity
from workbench.physics.rays import Pairs, trace
from workbench.processing.gather import Gather
from workbench.processing.picking.detect import track
from workbench.processing.picking.refine import refine
from workbench.processing.prestack import Prestack
from workbench.processing.stack import stack


def kernels(path):
    line, model = wb.read_line(path), lines.true_model()
    data, statics = Prestack(line), lines.exact_statics(line)
    moveout, velocities = data.moveout(statics), [np.array([[0.0], [v]]) for v in (4200, 4500, 4800)]
    part = Prestack(line.isel(shot=slice(150, 214)), data.found)
    pairs = Pairs(*(at_traces(line, name).ravel() for name in ("shot_x", "shot_depth", "receiver_x")))
    gathers = [Gather.of(line, row, path_length(line)) for row in range(100, 148)]
    frequency, slowness = np.geomspace(2, 40, 60), np.linspace(1e-3, 6e-3, 200)
    spectra, layers = (
        unit_spectra(gathers[0].traces, gathers[0].time, frequency),
        (lines.VELOCITIES, lines.VELOCITIES / 1.8, np.full(7, 2100.0)),
    )

    def pick(gather):
        refine(gather, track(gather, 0.05, False, 0.1 + gather.distance / 4750), 0.05)

    def image(_):
        PhaseShiftImage(frequency, slowness).add(spectra, gathers[0].distance, np.ones(spectra.shape))

    def curves(scale):
        return [rayleigh_sensitivity(frequency, scale * lines.THICKNESSES, *layers) for _ in range(20)]

    work = {
        "Ray tracing": lambda: trace(model, pairs, lines.STATION),
        "Kirchhoff summation": migration.migrating(migration.VELOCITY * 1.03 ** np.arange(8)),
        "Time migration, filters included": lambda: stack(part, statics, 4500, "migrated"),
        "Moveout and stack": lambda: data.sums(moveout, velocities, data.bins),
        "First-break picking": lambda: list(threaded(pick, gathers)),
        "Phase-shift images": lambda: list(threaded(image, range(400))),
        "Rayleigh curves and Jacobians": lambda: list(threaded(curves, np.linspace(0.8, 1.2, 100))),
    }
    return {name: seconds(each, rounds=4) for name, each in work.items()}


def rows(folder):
    one, two = (in_fresh_process(kernels, in_fresh_process(lines.made, folder), threads=count) for count in (1, 2))
    for name, alone in one.items():
        gain = alone / two[name]
        yield Row(
            f"{name}, two threads",
            f"{two[name]:.2f} s, {gain:.2f} times faster",
            f"one thread: {alone:.2f} s",
            "≥ 1.7 times",
            gain >= 1.7,
        )
