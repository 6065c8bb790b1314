import contextlib
import gzip

import numpy as np
import pandas as pd
import pytest
from builders import seg2_bytes, spread, write_segy
from hypothesis import given
from hypothesis import strategies as st

import workbench as wb
from workbench.data.geometry import build_geometry, surface_profile
from workbench.io import seg2, segy


@pytest.mark.parametrize("endian", ["big", "little"])
def test_segy_headers_scalars_and_labels(tmp_path, endian):
    headers = spread((80, 3), b71=-10, b69=10, b41=12, b45=13, b49=1, b95=85, b109=-40, b215=-10, b169=2)
    line = wb.read_line(write_segy(tmp_path / "a.sgy", headers, endian=endian))
    gather = line.sel(shot=3)
    assert gather.offset.values == pytest.approx([-1.5, -0.5, 0.5, 1.5])
    assert (gather.shot_elevation, gather.shot_depth, line.receiver_elevation[0]) == (130, 10, 120)
    assert gather.uphole_time == pytest.approx(0.0085)
    assert line.time.values[:2] == pytest.approx([-0.004, -0.002])
    assert gather.amplitude.sel(channel=2).values == pytest.approx(np.arange(6, 14) / 4)
    assert all({"units", "long_name"} <= set(variable.attrs) for variable in line.variables.values())


def test_feet_and_a_long_interval(tmp_path):
    line = wb.read_line(write_segy(tmp_path / "a.sgy", spread(), binary={3255: 2, 3217: 40_000 - 65_536}))
    assert (line.receiver_x[1], line.time[1]) == (3.048, 0.04)


def test_samples_are_read_only_when_asked_for(tmp_path, monkeypatch):
    asked, read = [], segy.read_samples
    monkeypatch.setattr(
        segy, "read_samples", lambda path, indices: asked.append(indices.tolist()) or read(path, indices)
    )
    line = wb.read_line(write_segy(tmp_path / "a.sgy", spread()))
    assert asked == []
    assert line.amplitude.isel(shot=1, channel=[3, 0], time=slice(1, 3)).values.tolist() == [[9, 10], [6, 7]]
    assert [sorted(indices) for indices in asked] == [[4, 7]]


def test_one_file_a_shot_is_numbered_by_name(tmp_path):
    for number in (2, 10):
        write_segy(tmp_path / f"shot{number}.sgy", spread([1], b73=number))
    (tmp_path / "notes.txt").write_text("windy")
    assert wb.read_line(tmp_path).shot_x.to_series().to_dict() == {2: 2, 10: 10}


def test_a_repeated_shot_number_loses_no_trace(tmp_path):
    line = wb.read_line(write_segy(tmp_path / "a.sgy", spread((3, 4, 3))))
    assert line.shot_x.to_series().to_dict() == {3: 5, 4: 15, 5: 25}
    assert "3 as 5" in line.attrs["warnings"]


def test_auxiliary_dead_and_other_components(tmp_path):
    headers = spread([1], 5)
    for header, code in zip(headers, (4, 12, 2, 12, 14)):
        header[29] = code
    line = wb.read_line(write_segy(tmp_path / "a.sgy", headers))
    assert line.live[0].to_series().to_dict() == {2: True, 3: False, 4: True}


def test_tables_override_headers_on_a_rolling_spread(tmp_path):
    (tmp_path / "s.csv").write_text(
        "ffid,x,depth,uphole_ms,first_sample_ms,first_station\n1,1,3,6,0,101\n2,51,4,,-4,103"
    )
    (tmp_path / "r.txt").write_text("station x elevation\n" + "".join(f"{101 + i} {25 * i} {i}\n" for i in range(6)))
    line = wb.read_line(
        write_segy(tmp_path / "a.sgy", spread()), shots=tmp_path / "s.csv", receivers=tmp_path / "r.txt"
    )
    assert line.station.values.tolist() == [[101, 102, 103, 104], [103, 104, 105, 106]]
    assert line.offset[1].values.tolist() == [-1, 24, 49, 74]
    assert line.uphole_time.values == pytest.approx([0.006, np.nan], nan_ok=True)
    assert line.amplitude.sel(time=0, channel=1).values.tolist() == [1, 7]


def test_topography_must_cover_the_line(tmp_path):
    path = write_segy(tmp_path / "a.sgy", spread())
    (tmp_path / "t.txt").write_text("30 103\n0 100\n")
    assert wb.read_line(path, topography=tmp_path / "t.txt").shot_elevation.values.tolist() == [100.5, 101.5]
    (tmp_path / "t.txt").write_text("5000 103\n5100 100\n")
    with pytest.raises(wb.InputError, match="covers x = 5000"):
        wb.read_line(path, topography=tmp_path / "t.txt")


@pytest.mark.parametrize("fields", [{"b73": 0, "b81": 0}, {"b89": 3}])
def test_no_usable_coordinates(tmp_path, fields):
    with pytest.raises(wb.InputError, match=r"a\.sgy lacks geometry.*--shots and --receivers"):
        wb.read_line(write_segy(tmp_path / "a.sgy", spread(**fields)))


def test_cut_off_segy(tmp_path):
    path = write_segy(tmp_path / "a.sgy", spread())
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(wb.InputError, match="cut off"):
        wb.read_line(path)


def test_writing_and_reading_back(tmp_path):
    line = wb.read_line("sample:dunes").sel(shot=[2, 30])
    wb.write_segy(line, tmp_path / "two.sgy")
    again = wb.read_line(tmp_path / "two.sgy")
    assert np.array_equal(again.amplitude, line.amplitude)
    assert np.array_equal(again.offset, line.offset, equal_nan=True)
    with pytest.raises(wb.InputError, match="not be overwritten"):
        wb.write_segy(again, tmp_path / "two.sgy")


KEYS = [
    {
        "SAMPLE_INTERVAL": 0.001,
        "DELAY": -0.002,
        "UNITS": "FEET",
        "SOURCE_LOCATION": "-10 0 50",
        "RECEIVER_LOCATION": f"{x} 0 40",
    }
    for x in (0, 10, 20)
]
SEG2 = seg2_bytes(np.arange(18).reshape(3, 6), KEYS)


@pytest.mark.parametrize("order", "<>")
def test_seg2(tmp_path, order):
    (tmp_path / "7.dat").write_bytes(seg2_bytes(np.arange(18).reshape(3, 6), KEYS, order))
    gather = wb.read_line(tmp_path).sel(shot=7)
    assert gather.offset.values == pytest.approx([3.048, 6.096, 9.144])
    assert gather.shot_elevation == pytest.approx(15.24)
    assert gather.amplitude.sel(time=0).values.tolist() == [2, 8, 14]


def test_cut_off_seg2_keeps_whole_traces_and_says_so(tmp_path):
    (tmp_path / "7.dat").write_bytes(SEG2[:-5])
    with pytest.warns(wb.WorkbenchWarning, match="1 of its 3 traces are lost"):
        assert wb.read_line(tmp_path).sizes["channel"] == 2


@given(
    st.lists(st.tuples(st.integers(0, len(SEG2) - 1), st.integers(0, 255)), max_size=4), st.integers(1, 2 * len(SEG2))
)
def test_damaged_seg2_gives_only_our_errors(tmp_path_factory, changes, length):
    damaged = bytearray(SEG2)
    for place, value in changes:
        damaged[place] = value
    path = tmp_path_factory.getbasetemp() / "damaged.dat"
    path.write_bytes(damaged[:length])
    with contextlib.suppress(wb.InputError), np.errstate(all="ignore"):
        assert wb.read_line(path).amplitude.values.shape[1] <= 3


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "name",
    [
        "field/pyrefra/Rec_00001.seg2",
        "field/wghs/10.dat",
        "field/refrapy/field_example_02/data/1.dat",
        "formats/seismic-unix/329.dat",
        "formats/obspy/seg2/20180307_031245000.0.seg2",
        "formats/obspy/seg2/20130107_103041000.CET.3c.cont.0.seg2.gz",
    ],
)
def test_seg2_samples_equal_obspy(shared, tmp_path, name):
    import obspy

    raw, path = (shared / name).read_bytes(), tmp_path / "record"
    path.write_bytes(gzip.decompress(raw) if name.endswith(".gz") else raw)
    theirs = obspy.read(path, format="SEG2")
    assert np.array_equal(seg2.read_samples(path, np.arange(len(theirs))), [trace.data for trace in theirs])
    assert seg2.read_headers(path)[0].interval[0] == pytest.approx(theirs[0].stats.delta)


@given(st.floats(0.01, 6.27), st.floats(-1e6, 1e6), st.floats(0, 8e6))
def test_a_line_in_any_direction_projects_to_its_own_distances(azimuth, east, north):
    along, across = np.r_[np.arange(9) * 12.5, 31.0], np.r_[np.zeros(9), 4.0]
    x = east + along * np.cos(azimuth) - across * np.sin(azimuth)
    y = north + along * np.sin(azimuth) + across * np.cos(azimuth)
    table = {"source_x": x[9], "source_y": y[9], "receiver_x": x[:9], "receiver_y": y[:9], "source_elevation": 9.0}
    geometry = build_geometry(pd.DataFrame({"shot": 1, "channel": np.arange(9), **table}))
    assert geometry.receiver_x.values == pytest.approx(along[:9], abs=1e-5)
    assert geometry.offset.values[0] == pytest.approx(np.sign(along[:9] - 31) * np.hypot(along[:9] - 31, 4), abs=1e-5)
    assert surface_profile(geometry)[0][[0, -1]] == pytest.approx([0, 100], abs=1e-3)
