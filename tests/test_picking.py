import numpy as np
import pytest
from builders import causal_wavelet, flat_times, line_with, survey

import workbench as wb
from workbench.processing.picking import snap_pick
from workbench.processing.picking.consistency import reciprocal_times
from workbench.processing.signals import bandpass

GEOMETRY = survey(np.arange(0, 301, 30), np.arange(0, 301, 5), 200)
DELAYS = 0.003 * np.random.default_rng(3).standard_normal(61)
TIMES = flat_times(GEOMETRY.offset.values, [12], [600, 2000])
TIMES += (DELAYS + DELAYS[::6, None]) * np.minimum(np.abs(GEOMETRY.offset.values) / 50, 1)


def error(picks):
    return np.abs(picks.time.values - TIMES)[np.isfinite(TIMES)]


def test_onsets_under_strong_ground_roll_and_statics():
    picks = wb.pick_first_breaks(line_with(GEOMETRY, TIMES))
    assert np.mean(error(picks) < 0.001) > 0.95


def test_peak_of_correlated_vibroseis_is_chosen_by_the_header(tmp_path):
    def klauder(lag):
        return (80 * np.sinc(160 * lag) - 12 * np.sinc(24 * lag)) / 68 * np.exp(-((lag / 0.04) ** 2))

    wb.write_segy(line_with(GEOMETRY, TIMES, klauder).assign_attrs(source="vibroseis"), tmp_path / "sweep.sgy")
    far = np.abs(GEOMETRY.offset.values[np.isfinite(TIMES)]) > 30
    assert np.mean(error(wb.pick_first_breaks(wb.read_line(tmp_path / "sweep.sgy")))[far] < 0.001) > 0.95


def test_dead_and_hopeless_traces_stay_unpicked_and_noisy_ones_are_doubted():
    line, random = line_with(GEOMETRY, TIMES), np.random.default_rng(1)
    line.amplitude[:, 10], line.amplitude[:, 15] = 0, np.nan
    line.amplitude[:, 20] = random.standard_normal((11, 400))
    line.amplitude[3] = random.standard_normal((61, 400))
    line.amplitude[:, 45] += 0.3 * random.standard_normal((11, 400))
    line.live[:, 30] = False
    picks = wb.pick_first_breaks(line)
    assert picks.time[:, [10, 15, 20, 30]].count() == 0
    assert picks.time[3].count() <= 1
    assert picks.confidence[:, 45].median() < picks.confidence[:, 52].median() - 0.1
    assert np.nanmedian(error(picks)) < 0.0005


def test_a_shot_that_breaks_reciprocity_gets_less_confidence():
    late = TIMES + 0.015 * (np.arange(11) == 5)[:, None]
    picks = wb.pick_first_breaks(line_with(GEOMETRY, late))
    assert np.nanmedian(np.abs(picks.time - late)[5]) < 0.001
    with_reciprocal = picks.error[5, [12, 18, 42, 48]].mean()
    assert with_reciprocal > 1.2 * picks.error[4, [6, 12, 36, 42]].mean()


def test_reciprocal_times_swap_shot_and_receiver():
    coded = GEOMETRY.shot_x.values[:, None] * 1000 + GEOMETRY.receiver_x.values
    swapped = reciprocal_times(GEOMETRY, coded)
    assert swapped[1, 12] == 60 * 1000 + 30
    assert np.isnan(swapped[1, 13])


def test_a_record_that_is_never_quiet_after_the_arrival():
    geometry = survey(np.arange(0, 91, 30), np.arange(0, 91, 6))
    times = flat_times(geometry.offset.values, [8], [600, 2000])
    picks = wb.pick_first_breaks(line_with(geometry, times, interval=0.002, samples=80))
    assert np.mean(np.abs(picks.time.values - times)[times > 0.02] < 0.002) > 0.9


def test_one_short_gather_is_enough():
    geometry = survey([-5], np.arange(0, 60, 5))
    times = flat_times(geometry.offset.values, [5], [600, 2000])
    assert wb.pick_first_breaks(line_with(geometry, times)).time.values == pytest.approx(times, abs=0.001)


@pytest.mark.parametrize("feature, expected", [("onset", 0.1), ("peak", 0.1055), ("trough", 0.118)])
def test_snap(feature, expected):
    time = np.arange(300) * 0.001
    assert snap_pick(causal_wavelet(time - 0.1), time, expected + 0.003, 0.025, feature) == pytest.approx(
        expected, abs=7e-4
    )


def test_bandpass_is_zero_phase_and_halves_at_the_corner():
    wave = np.sin(2 * np.pi * 30 * np.arange(2000) * 0.001)[None]
    assert bandpass(wave, 0.001, high=30)[0, 500:1500] == pytest.approx(wave[0, 500:1500] / 2, abs=0.01)
    assert np.abs(bandpass(wave, 0.001, low=150)[0, 500:1500]).max() < 0.01
