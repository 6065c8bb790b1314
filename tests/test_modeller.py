import numpy as np
import pytest
from scipy.signal import hilbert

import workbench as wb
from workbench.data.bundled import bundled
from workbench.synthetic import Layer, Recording, layered_earth, model_shots, true_statics

RAYLEIGH = 0.9194  # of Vs, in a Poisson solid


def half_space(top=0.0):
    return layered_earth([Layer(top, 1000 * np.sqrt(3), 1000.0)], x=(0, 400), bottom=-80, spacing=1.0)


def arrival(line, channel):
    trace = line.amplitude.values[0, channel]
    return line.time.values[np.abs(hilbert(trace)).argmax()]


def phase_velocity(line, distance, frequency):
    """Between the two receivers, taking the cycle that is nearest to the Rayleigh wave's."""
    near, far = line.amplitude.values[0] @ np.exp(2j * np.pi * frequency * line.time.values)
    expected = distance / (RAYLEIGH * 1000)
    return distance / (
        expected + np.angle(far / near / np.exp(2j * np.pi * frequency * expected)) / (2 * np.pi * frequency)
    )


@pytest.fixture(scope="module")
def lamb():
    return model_shots(half_space(), [20], [200, 380], Recording(30, 0.55, interval=0.0005), progress=False)


def test_rayleigh_wave_has_the_analytic_speed_and_ellipticity(lamb):
    vertical = lamb["vertical"]
    assert phase_velocity(vertical, 180, 30) == pytest.approx(RAYLEIGH * 1000, rel=0.007)
    assert arrival(vertical, 0) == pytest.approx(0.9 / 30 + 180 / (RAYLEIGH * 1000), abs=0.004)
    # The in-line component is sampled half a cell down, where it is a little weaker than the surface's 0.68.
    assert 0.5 < lamb["inline"].amplitude[0, 1].std() / vertical.amplitude[0, 1].std() < 0.7


def test_the_border_absorbs(lamb):
    trace = np.abs(lamb["vertical"].amplitude[0, 0])
    assert trace.sel(time=slice(0.3, None)).max() < 0.02 * trace.max()


def test_rayleigh_wave_follows_a_slope():
    line = model_shots(half_space(lambda x: 0.25 * x), [20], [200, 380], Recording(25, 0.55, 0.0005), progress=False)[
        "vertical"
    ]
    assert line.receiver_elevation.values == pytest.approx([50, 95])
    assert phase_velocity(line, np.hypot(180, 45), 20) == pytest.approx(RAYLEIGH * 1000, rel=0.03)


def test_p_wave_of_a_buried_explosion():
    line = model_shots(half_space(), [200], [200], Recording(50, 0.1, 0.0002, shot_depth=70), progress=False)[
        "vertical"
    ]
    assert arrival(line, 0) == pytest.approx(0.9 / 50 + 70.5 / 1732, abs=0.001)


def test_reciprocity_over_topography():
    layers = [Layer(lambda x: 6 * np.sin(x / 20), 900.0, 500.0), Layer(-15, 2000.0, 1100.0)]
    earth = layered_earth(layers, x=(0, 150), bottom=-40, spacing=1.0)
    traces = model_shots(earth, [30, 120], [30, 120], Recording(30, 0.25), progress=False)["vertical"].amplitude.values
    assert np.abs(traces[0, 1] - traces[1, 0]).max() < 0.01 * np.abs(traces[0, 1]).max()


def test_true_statics():
    earth = layered_earth([Layer(100, 500.0, 250.0), Layer(90, 2000.0, 1000.0)], x=(0, 10), bottom=50, spacing=0.5)
    assert true_statics(earth, [5], [90], datum=110, replacement_velocity=2000) == pytest.approx(-0.01)


def test_bad_models_are_refused():
    with pytest.raises(wb.InputError, match="within the model"):
        model_shots(half_space(), [900], [10], Recording(30, 0.1))
    with pytest.raises(wb.InputError, match="vs"):
        model_shots(half_space().assign(vs=half_space().vp), [9], [10], Recording(30, 0.1))


def test_samples_stay_small():
    assert sum(path.stat().st_size for path in bundled("data_samples").rglob("*")) < 15e6
