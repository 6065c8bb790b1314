"""What is in the input, in a few numbers."""

from typing import Any

import numpy as np
import xarray as xr

from workbench.data.errors import warnings_of
from workbench.io.line import number_traces
from workbench.io.traces import Inputs, find_trace_files, list_traces, time_axis


def _time_facts(time: np.ndarray | None) -> dict[str, Any]:
    if time is None:
        return dict.fromkeys(("samples", "interval_ms", "first_sample_ms"))
    interval, first = (round(float(value) * 1e3, 6) for value in (time[1] - time[0], time[0]))
    return {"samples": time.size, "interval_ms": interval, "first_sample_ms": first}


def describe(line: xr.Dataset) -> dict[str, Any]:
    """Counts, time axis, extent and warnings of a line or of picks."""
    return {
        "shots": line.sizes["shot"],
        "receivers": line.sizes["receiver"],
        "traces": int(np.isfinite(line.offset).sum()),
        **_time_facts(line.time.values if "time" in line.coords else None),
        **({"picks": int(np.isfinite(line.time).sum())} if "time" in line.data_vars else {}),
        **{
            f"{name}_m": [round(float(values.min()), 2), round(float(values.max()), 2)]
            for name, values in (
                ("x", line.receiver_x),
                ("elevation", line.receiver_elevation),
                ("offset", line.offset),
            )
        },
        "warnings": warnings_of(line),
    }


def describe_traces(inputs: Inputs, problem: str) -> dict[str, Any]:
    """As much of `describe` as trace files give without a geometry; the `problem` with that is the first warning."""
    files, found = find_trace_files(inputs)
    traces, listed = list_traces(files)
    traces, numbered = number_traces(traces, files)
    counts = {"shots": traces.shot.nunique(), "receivers": None, "traces": len(traces)}
    return counts | _time_facts(time_axis(traces, files[0])) | {"warnings": [problem, *found, *listed, *numbered]}
