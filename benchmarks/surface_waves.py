"""Rayleigh curves and Jacobians against disba, and phase-shift images against swprocess, on one thread."""

import numpy as np
from harness import Row, in_fresh_process, seconds

from workbench.physics.phase_shift import PhaseShiftImage, unit_spectra
from workbench.physics.rayleigh import rayleigh_sensitivity, rayleigh_velocity


def curves():
    """Ten layers and fifty frequencies, one model a call. A Jacobian is by thickness, Vp and Vs."""
    from disba import PhaseDispersion

    frequency, vs = np.geomspace(3, 60, 50), np.linspace(150, 900, 10)
    model = np.full(10, 4.0), 2 * vs, vs, np.full(10, 1900.0)

    def disba(layers=model):
        return (
            1e3
            * PhaseDispersion(*(values / 1e3 for values in layers), algorithm="dunkin")(1 / frequency[::-1]).velocity[
                ::-1
            ]
        )

    def disba_jacobian():
        """Whole curves for each nudged model, which is much quicker than disba's own PhaseSensitivity."""
        nudges = [(part, 1 + 0.01 * row) for part in range(3) for row in np.eye(10)]
        return [
            disba(),
            *(disba([v * factor if p == part else v for p, v in enumerate(model)]) for part, factor in nudges),
        ]

    ours = frequency, model[0][:-1], *model[1:]
    assert np.allclose(rayleigh_velocity(*ours), disba(), rtol=1e-3)
    return {
        "A Rayleigh curve of 10 layers and 50 frequencies": (
            seconds(lambda: rayleigh_velocity(*ours), 1000),
            seconds(disba, 200),
        ),
        "Its Jacobian": (seconds(lambda: rayleigh_sensitivity(*ours), 500), seconds(disba_jacobian, 10)),
    }


def images():
    """48 traces, 201 frequencies, 400 velocities."""
    import swprocess

    traces, distance = np.random.default_rng(0).standard_normal((48, 2000)).astype(np.float32), 5 + 2.0 * np.arange(48)
    frequency, slowness = np.linspace(5, 105, 201), np.linspace(1e-3, 1e-2, 400)

    def ours():
        image = PhaseShiftImage(frequency, slowness)
        image.add(unit_spectra(traces, np.arange(2000) * 1e-3, frequency), distance, np.ones((201, 48)))
        return image.coherence

    sensors = [swprocess.Sensor1C(trace, 1e-3, x, 0, 0) for trace, x in zip(traces, distance)]
    array, settings = swprocess.Array1D(sensors, swprocess.Source(0, 0, 0)), {"fmin": 5, "fmax": 105}
    peer = swprocess.wavefieldtransforms.PhaseShift.transform
    return {
        "A dispersion image of 48 traces, 201 by 400": (
            seconds(ours, 20),
            seconds(lambda: peer(array, 1 / slowness, settings), 1),
        )
    }


def rows(folder):
    for name, (ours, peer) in (in_fresh_process(curves) | in_fresh_process(images)).items():
        label = f"{'swprocess' if 'image' in name else 'disba'}: {1e3 * peer:.2f} ms"
        yield Row(name, f"{1e3 * ours:.2f} ms, {peer / ours:.0f} times faster", label)
