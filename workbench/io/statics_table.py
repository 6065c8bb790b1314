"""Statics as a table, and the true statics of the sample lines."""

import json

import pandas as pd
import xarray as xr

from workbench.data.variables import labelled
from workbench.io.text import spreadsheet_text
from workbench.io.traces import sample_folder


def statics_table(statics: xr.Dataset, wave: str = "p") -> pd.DataFrame:
    """A row for every method and station, in the columns of `statics.csv`. S waves have receivers only."""
    parts = [
        pd.DataFrame(
            {
                "method": spreadsheet_text(str(method)),
                "kind": kind,
                "station": statics[kind].values,
                "x": statics[f"{kind}_x"].values,
                "elevation": statics[f"{kind}_elevation"].values,
                "static_ms": statics[f"{kind}_static" if wave == "p" else "receiver_s_static"]
                .sel({"method": method})
                .values
                * 1e3,
                "uncertainty_ms": statics[f"{kind}_uncertainty"].sel({"method": method}).values * 1e3,
            }
        )
        for method in statics.method.values
        for kind in (("shot", "receiver") if wave == "p" else ("receiver",))
    ]
    return pd.concat(parts, ignore_index=True).round(3)


def sample_truth(name: str) -> xr.Dataset:
    """The true `receiver_static` (s) and `base_depth` (m) along a sample line, for judging results.

    The attributes hold the `datum` and `replacement_velocity` that the statics are stated for.
    """
    folder = sample_folder(name.removeprefix("sample:"))
    truth = pd.read_csv(folder / "truth.csv")
    columns = {
        "surface": truth.elevation,
        "base_depth": truth.elevation - truth.base_elevation,
        "receiver_static": truth.static_ms / 1e3,
    }
    dataset = xr.Dataset(
        {name: ("x", values.to_numpy()) for name, values in columns.items()}, {"x": truth.x.to_numpy()}
    )
    return labelled(dataset).assign_attrs(json.loads((folder / "line.json").read_text()))
