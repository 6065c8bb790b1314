"""The unified pick format of pyGIMLi and Refrapy (`.sgt`)."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from workbench.data.errors import InputError
from workbench.io.text import Table, is_number, split_numbers

_Lines = Iterator[tuple[int, str]]


def recognise(lines: list[str]) -> bool:
    """Whether the first line that starts with a number holds a count and nothing else."""
    rows = [cells for line in lines[:50] if (cells := split_numbers(line)) and is_number(cells[0])]
    return bool(rows) and len(rows[0]) == 1 and rows[0][0].isdecimal()


def _block(path: Path, lines: _Lines, what: str, known: set[str], defaults: list[str]) -> Table:
    """Read a count, perhaps a line of column names, and that many rows."""
    number, line = next(
        ((n, line) for n, line in lines if (cells := split_numbers(line)) and is_number(cells[0])), (0, "")
    )
    if len(split_numbers(line)) != 1 or not split_numbers(line)[0].isdecimal():
        place = f"line {number}" if number else "its end"
        raise InputError(f"{path}: the number of {what} should stand at {place}. Check the counts against the rows.")
    count, names = int(split_numbers(line)[0]), []
    rows: list[list[str]] = []
    numbers = []
    for number, line in lines:
        words = line.replace("#", " ").replace(";", " ").replace(",", " ").lower().split()
        if not rows and len(known & set(words)) >= 2 and words[0] in known:
            names = words
        elif cells := split_numbers(line):
            rows.append(cells)
            numbers.append(number)
            if len(rows) == count:
                break
    if len(rows) != count or not count:
        raise InputError(f"{path} announces {count} {what} but holds {len(rows)}. Correct the count, or copy it again.")
    table = Table(path, names or defaults[: len(rows[0])], rows, numbers)
    for index, row in enumerate(rows):
        if len(row) != len(table.columns):
            raise table.fail(index, f"{len(row)} values for {' '.join(table.columns)}. Check the count of {what}.")
    return table


def read_sgt(path: Path, text: list[str]) -> pd.DataFrame:
    """A row for each pick, with sensor numbers as `sensor` (the shot's) and `station`, and times in seconds."""
    lines = iter(enumerate(text, 1))
    sensors = _block(path, lines, "sensors", {"x", "y", "z"}, ["x", "y", "z"])
    known = {"s", "g", "t", "t/ms", "t/s", "err", "err/ms", "err/s", "valid"}
    picks = _block(path, lines, "picks", known, ["s", "g", "t", "err"])
    for number, line in lines:
        if len(cells := split_numbers(line)) == 1 and cells[0].isdecimal():
            break  # a block of extra topography may follow
        if cells and is_number(cells[0]):
            raise InputError(f"{path}, line {number}: more picks than the {len(picks.rows)} announced. Mend the count.")

    x = sensors.numbers("x")
    y, z = (sensors.numbers(name) if name in sensors else np.zeros_like(x) for name in "yz")
    y, z = (y, z) if z.any() else (z, y)
    shot, receiver = picks.integers("s"), picks.integers("g")
    for row in np.flatnonzero((np.minimum(shot, receiver) < 1) | (np.maximum(shot, receiver) > x.size))[:1]:
        raise picks.fail(row, f"sensors count from 1 to {x.size}, but this names {shot[row]} and {receiver[row]}.")
    time = picks.require("t", "t/s", "t/ms")
    error = next((name for name in ("err", "err/s", "err/ms") if name in picks), None)
    seconds = 1e-3 if time == "t/ms" else 1.0
    table = pd.DataFrame(
        {
            "sensor": shot,
            "station": receiver,
            **{f"source_{name}": v[shot - 1] for name, v in (("x", x), ("y", y), ("elevation", z))},
            **{f"receiver_{name}": v[receiver - 1] for name, v in (("x", x), ("y", y), ("elevation", z))},
            "time": picks.numbers(time, blanks=True) * seconds,
            "error": picks.numbers(error) * {"err": seconds, "err/s": 1.0, "err/ms": 1e-3}[error] if error else np.nan,
        }
    )
    if "valid" in picks:
        table.loc[picks.numbers("valid") == 0, "time"] = np.nan
    return table


def sgt_text(picks: pd.DataFrame) -> str:
    """Rows of `source_x`, `source_elevation`, `receiver_x`, `receiver_elevation`, `time_ms` and `error_ms` as a file.

    A shot at a geophone shares its sensor. Errors are written if every pick has one.
    """
    ends = np.vstack([picks[[f"{kind}_x", f"{kind}_elevation"]] for kind in ("source", "receiver")]).round(3) + 0.0
    sensors, number = np.unique(ends, axis=0, return_inverse=True)
    rows = pd.DataFrame(number.reshape(2, -1).T + 1, columns=["s", "g"]).assign(t=picks.time_ms.to_numpy() / 1e3)
    if picks.error_ms.notna().all():
        rows["err"] = picks.error_ms.to_numpy() / 1e3
    blocks = (("shot/geophone points", pd.DataFrame(sensors, columns=["x", "y"])), ("measurements", rows))
    return "".join(
        f"{len(block)} # {what}\n#" + block.to_csv(sep=" ", index=False, float_format="%.10g", lineterminator="\n")
        for what, block in blocks
    )
