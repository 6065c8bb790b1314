"""Running an inversion step by step, and the layered-model dataset that records every step."""

import json
from collections.abc import Iterator, Mapping
from itertools import count
from typing import Any

import numpy as np
import xarray as xr

from workbench.data.arrays import Array
from workbench.data.errors import InputError
from workbench.data.geometry import at_traces
from workbench.data.variables import stamped
from workbench.methods.traveltime.inversion import Problem, State
from workbench.physics.layers import Layers
from workbench.physics.rays import Pairs, trace

_MOST_ITERATIONS = 20
_SETTLED = 0.025  # three steps that together lower the objective by less than this end the inversion


def layers_of(model: xr.Dataset, iteration: int = -1) -> Layers:
    """One iteration of a layered-model dataset, as arrays."""
    if "bottom" not in model or "velocity" not in model:
        raise InputError("This is not a layered model. Give a result of DLT or of grid tomography.")
    step = model.isel(iteration=iteration) if "iteration" in model.dims else model
    return Layers(
        step.x.values, np.vstack([step.surface.values, step.bottom.values]), 1 / step.velocity.values.astype(float)
    )


def rays_of_shot(model: xr.Dataset, geometry: xr.Dataset, iteration: int, row: int) -> list[tuple[Array, Array]]:
    """The x and elevation along up to forty of the rays of one shot, traced again through the part that they cross."""
    receivers = at_traces(geometry, "receiver_x")[row][np.isfinite(model.observed.values[row])]
    if not receivers.size:
        return []
    receivers = np.sort(receivers)[np.unique(np.linspace(0, receivers.size - 1, 40).astype(int))]
    source, depth = (np.full(receivers.size, geometry[name].values[row]) for name in ("shot_x", "shot_depth"))
    layers = layers_of(model, iteration)
    first, last = np.searchsorted(layers.x, [min(receivers[0], source[0]), max(receivers[-1], source[0])])
    spacing = json.loads(model.attrs["parameters"])["node_spacing"]
    rays = trace(layers.at(layers.x[max(first - 3, 0) : last + 4]), Pairs(source, depth, receivers), spacing)
    return [rays.path(ray) for ray in range(receivers.size)]


def iterate(
    problem: Problem,
    start: Layers,
    picks: xr.Dataset,
    provenance: tuple[str, Mapping[str, Any], str],
    iterations: int | None,
    resume: xr.Dataset | None,
) -> Iterator[xr.Dataset]:
    """Yield the history so far for the starting model and after each step. `resume` is a history to go on from."""
    if resume is None:
        state = problem.forward(start)
        history = _snapshot(problem, state, 0, np.nan)
    else:
        if resume.attrs.get("inputs") != provenance[2]:
            raise InputError("That model came from other picks or settings and cannot be continued. Start afresh.")
        state = problem.forward(layers_of(resume), float(resume.step_damping[-1]))
        history = resume[[name for name in resume.data_vars if "iteration" in resume[name].dims]]
    fixed = {"surface": ("x", start.elevation[0]), "observed": _on_traces(problem, problem.arrivals.time, np.nan)}
    coords = {"x": start.x, "layer": np.arange(len(start.slowness)) + 1, "shot": picks.shot, "channel": picks.channel}
    for done in count(history.sizes["iteration"] - 1):
        model = stamped(history.assign(fixed).assign_coords(coords), *provenance)
        yield model.assign_attrs(warnings="\n".join(_warnings(problem, state)))
        settled = done >= 3 and history.improvement.values[-3:].sum() < _SETTLED
        if done >= iterations if iterations is not None else settled or done >= _MOST_ITERATIONS:
            return
        state, improvement = problem.step(state)
        history = xr.concat([history, _snapshot(problem, state, done + 1, improvement)], "iteration")


def _on_traces(problem: Problem, values: Array, absent: float) -> tuple[tuple[str, str], Array]:
    grid = np.full(problem.arrivals.chosen.shape, absent, values.dtype)
    grid[problem.arrivals.chosen] = values
    return ("shot", "channel"), grid


def _snapshot(problem: Problem, state: State, iteration: int, improvement: float) -> xr.Dataset:
    used, model = problem.used(state), state.model
    coverage, ray_depth = state.rays.coverage(model.x)
    variables = {
        "bottom": (("layer", "x"), model.elevation[1:]),
        "velocity": (("layer", "x"), (1 / model.slowness).astype(np.float32)),
        "coverage": (("layer", "x"), coverage),
        "ray_depth": ("x", ray_depth),
        "residual": _on_traces(problem, state.residual.astype(np.float32), np.nan),
        "used": _on_traces(problem, used, False),
        "uncertainty": ("x", problem.uncertainty(state)),
        "misfit_mean": state.residual.mean(),
        "misfit_std": state.residual.std(),
        "misfit_rms": np.sqrt(np.mean(state.residual[used] ** 2)),
        "improvement": improvement,
        "step_damping": state.damping,
    }
    return xr.Dataset(variables).expand_dims(iteration=[iteration])


def _warnings(problem: Problem, state: State) -> list[str]:
    notes = []
    if (state.rays.coverage(state.model.x)[1] > 0.85 * state.model.depth[-1]).mean() > 0.05:
        notes.append("Rays reach the bottom of the model, which then limits them. Raise depth, or lower max_offset.")
    if (dropped := 1 - problem.used(state).mean()) > 0.05:
        notes.append(f"{dropped:.0%} of the picks are rejected as outliers. Look at the residual map and the gathers.")
    return notes
