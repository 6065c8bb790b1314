"""Statics into and out of SPS point records."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from workbench.data.arrays import Array, typical_spacing
from workbench.data.errors import InputError
from workbench.data.variables import labelled
from workbench.io.sps import POINT_COLUMNS, RELATION_COLUMNS, Columns, Survey
from workbench.io.sps_geometry import source_rows
from workbench.io.text import read_lines

_SIGN = "H26 Corrected time = recorded time + source static + receiver static"


def _points(survey: Survey, kind: str) -> pd.DataFrame:
    return survey.sources if kind == "shot" else survey.receivers


def _rows_of(survey: Survey, line: xr.Dataset, kind: str) -> Array:
    """The point record of each shot or receiver of a line, or -1.

    A station takes the record of its own number if that lies where it does, or else the record that does. One that has
    been moved keeps its number, provided that the numbers hold for most.
    """
    points, numbers = _points(survey, kind), line[kind].values
    if points.empty:
        return np.full(numbers.size, -1)
    if kind == "shot":
        named = pd.Series(source_rows(survey, survey.relations), survey.relations.record)
    else:
        named = pd.Series(points.index, points.point)
    by_number = named[~named.index.duplicated()].reindex(numbers).fillna(-1).to_numpy(int)
    ours, theirs = np.c_[line[f"{kind}_easting"], line[f"{kind}_northing"]], points[["easting", "northing"]].to_numpy()
    reach = max(typical_spacing(line.receiver_x.values) / 4, 0.1)
    confirmed = (by_number >= 0) & (np.hypot(*(theirs[by_number] - ours).T) <= reach)
    distance, nearest = KDTree(theirs).query(ours)
    if confirmed.mean() > 0.5:
        return np.where(by_number >= 0, by_number, np.where(distance <= reach, nearest, -1))
    return np.where(confirmed, by_number, np.where(distance <= reach, nearest, -1))


def statics_of(survey: Survey, line: xr.Dataset) -> xr.Dataset:
    """The statics and datums that the point records give a line's stations."""
    statics = xr.Dataset(coords={"shot": line.shot, "receiver": line.receiver})
    for kind in ("shot", "receiver"):
        points = _points(survey, kind).reindex(_rows_of(survey, line, kind))
        if (lacking := line[kind].values[points.static.isna().to_numpy()]).size:
            raise InputError(
                f"{survey.files[0]} has no static for {lacking.size} {kind}s, such as {lacking[0]}. Give the S and R "
                "files of this line, in its coordinates and with the static field filled."
            )
        values = {"static": points.static, "datum": points.datum, "uncertainty": points.static * np.nan}
        statics = statics.assign({f"{kind}_{name}": (kind, column.to_numpy(float)) for name, column in values.items()})
    if not statics.shot_static.any() and not statics.receiver_static.any():
        raise InputError(f"{survey.files[0]}: every static is zero. Give the files that the statics were written to.")
    return labelled(statics)


def _filled(text: str, columns: Columns, values: Mapping[str, str]) -> str:
    """A record with these fields, right-adjusted."""
    for name, value in values.items():
        first, last = columns[name]
        if len(value) > last - first + 1:
            raise InputError(
                f"SPS has {last - first + 1} columns for the {name.replace('_', ' ')}, too few for {value}. Choose a "
                "nearer datum if it is a static, or hand over statics.csv."
            )
        text = text.ljust(last)[: first - 1] + value.rjust(last - first + 1) + text[last:]
    return text


def _static_fields(statics: xr.Dataset, kind: str, unit: Array | float = 1.0) -> list[dict[str, str]]:
    if np.isnan(statics[f"{kind}_static"].values).any():
        raise InputError(f"The result lacks statics for some {kind}s. Choose one that has them all.")
    pairs = zip(statics[f"{kind}_static"].values * 1e3, statics[f"{kind}_datum"].values / unit)
    return [{"static": str(round(static)), "datum": str(round(datum))} for static, datum in pairs]


def with_statics(survey: Survey, line: xr.Dataset, statics: xr.Dataset) -> dict[str, str]:
    """The survey's files by name, with the static and datum fields replaced. Points that the line lacks get blanks,
    since their old statics belong to another solution."""
    texts = [read_lines(path) for path in survey.files]
    for kind in ("shot", "receiver"):
        points, rows = _points(survey, kind), _rows_of(survey, line, kind)
        if (lacking := line[kind].values[rows < 0]).size:
            raise InputError(f"{survey.files[0]} no longer has a point for {kind} {lacking[0]}. Restore the file.")
        fields = dict(zip(rows.tolist(), _static_fields(statics, kind, points.unit.to_numpy()[rows])))
        for number, (file, row, layout) in enumerate(zip(points.file, points.row, points.layout)):
            values = fields.get(number, {"static": "", "datum": ""})
            texts[file][row] = _filled(texts[file][row].expandtabs(), POINT_COLUMNS[layout], values)
    if len({path.name for path in survey.files}) < len(texts):
        raise InputError(f"{survey.files[0]} and the other SPS files do not all have their own names. Rename them.")
    for lines in texts:
        if not any(text.startswith(_SIGN) for text in lines):
            lines.insert(int(lines[0].startswith("H00")), _SIGN.ljust(80))
    return {path.name: "\n".join(lines) for path, lines in zip(survey.files, texts)}


def new_survey(line: xr.Dataset, statics: xr.Dataset) -> dict[str, str]:
    """S, R and X files of version 2.1 by suffix, for a line that came without any. Points are shots and stations."""
    head = ["H00 SPS format version number    SPS 2.1", "H20 Description of grid units    METRES", _SIGN]
    records: dict[str, list[str]] = {}
    for kind, letter in (("shot", "S"), ("receiver", "R")):
        lengths = {name: line[f"{kind}_{name}"].values for name in ("easting", "northing", "elevation")}
        lengths |= {"depth": line.shot_depth.values} if kind == "shot" else {}
        records[letter] = []
        for k, fields in enumerate(_static_fields(statics, kind)):
            fields |= {name: _fitted(values[k], POINT_COLUMNS["2.1"][name]) for name, values in lengths.items()}
            fields |= {"line": "1.00", "point": f"{line[kind].values[k]:.2f}", "index": "1"}
            if kind == "shot" and 0 < (uphole := line.uphole_time.values[k] * 1e3) < 98.5:
                fields["uphole"] = str(round(uphole))
            if kind == "shot" and line.attrs.get("source") == "vibroseis":
                fields["code"] = "V1"
            records[letter].append(_filled(letter, POINT_COLUMNS["2.1"], fields))
    records["X"] = [_filled("X", RELATION_COLUMNS["2.1"], fields) for fields in _relations(line)]
    return {
        f".{letter.lower()}ps": "".join(f"{text:80}\n" for text in [*head, *texts]) for letter, texts in records.items()
    }


def _fitted(value: float, columns: tuple[int, int]) -> str:
    """A length with as many decimals, up to two, as leave a space before it."""
    return next((text for n in (2, 1) if len(text := f"{value:.{n}f}") <= columns[1] - columns[0]), None) or (
        f"{value:.1f}" if len(f"{value:.1f}") <= columns[1] - columns[0] + 1 else f"{value:.0f}"
    )


def _relations(line: xr.Dataset) -> list[dict[str, str]]:
    """The fields of an X record for each run of consecutive channels on consecutive stations."""
    relations = []
    for shot, stations, offsets in zip(line.shot.values, line.station.values, line.offset.values):
        channel, station = line.channel.values[np.isfinite(offsets)], stations[np.isfinite(offsets)]
        step = 1 if np.diff(station).sum() >= 0 else -1
        breaks = np.flatnonzero((np.diff(channel) != 1) | (np.diff(station) != step)) + 1
        for run in np.split(np.arange(channel.size), breaks) if channel.size else []:
            fields = {"record": str(shot), "source_line": "1.00", "source_point": f"{shot:.2f}", "line": "1.00"}
            for end, k in (("first", run[0]), ("last", run[-1])):
                fields |= {f"{end}_channel": str(channel[k]), f"{end}_point": f"{station[k]:.2f}"}
            relations.append(fields | dict.fromkeys(("source_index", "channel_step", "index"), "1"))
    return relations
