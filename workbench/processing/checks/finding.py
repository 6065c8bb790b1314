"""One entry in the list of what is suspect."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr


class Finding(NamedTuple):
    """`x` is where to look. One that offers a `correction` is of a kind that `processing.corrections` knows, and
    concerns a shot, a channel, or the stations from `station` to `last_station`."""

    kind: str
    text: str
    correction: str = ""
    x: float = np.nan
    shot: float = np.nan
    channel: float = np.nan
    station: float = np.nan
    last_station: float = np.nan
    value: float = np.nan


def about_shot(
    line: xr.Dataset, row: int, kind: str, text: str, correction: str = "", value: float = np.nan
) -> Finding:
    """A finding whose text follows the shot's number, and the name of its file if it has one of its own."""
    name, files = f"Shot {line.shot.values[row]}", line.attrs.get("files", "").splitlines()
    if len(files) >= line.sizes["shot"] > 1 and "trace_file" in line:
        name += f" ({Path(files[line.trace_file.values[row].max()]).name})"
    return Finding(kind, f"{name} {text}", correction, line.shot_x.values[row], line.shot.values[row], value=value)


def reversed_spread(line: xr.Dataset, row: int) -> Finding:
    """The finding that a shot's channels run the other way."""
    text = "has its channels in reverse order: the first breaks fit the spread turned end for end."
    return about_shot(line, row, "order", text, "Reverse its channels")
