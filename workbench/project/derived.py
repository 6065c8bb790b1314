"""The two methods that have statics but no model: imported tables, and the consensus."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import xarray as xr

from workbench.data.datum import cable_length
from workbench.data.errors import InputError
from workbench.data.progress import Progress
from workbench.data.variables import fingerprint, labelled, stamped
from workbench.methods.compare import combine, consensus_weights
from workbench.methods.statics import elevation_statics

if TYPE_CHECKING:
    from workbench.project.project import Project


@dataclass(frozen=True, kw_only=True)
class ConsensusSettings:
    """`members` names the results to combine; by default all that are current and owe nothing to the stack."""

    members: Sequence[str] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "members", tuple(self.members))


def _with_statics(project: "Project", result: xr.Dataset, values: dict[str, Any]) -> xr.Dataset:
    """The common statics dataset around given totals and uncertainties."""
    statics = elevation_statics(project.line, datum=project.datum, replacement_velocity=project.replacement_velocity)
    for kind in ("shot", "receiver"):
        total = values[f"{kind}_static"]
        parts = {"static": total, "static_weathering": total - statics[f"{kind}_static_elevation"].values}
        statics = statics.assign(
            {f"{kind}_{n}": (kind, v) for n, v in (parts | {"uncertainty": values[f"{kind}_uncertainty"]}).items()}
        )
    return labelled(statics).assign_attrs(result.attrs)


def imported_result(project: "Project", table: xr.Dataset, datum: Any, replacement_velocity: float) -> xr.Dataset:
    """Imported statics less their elevation part, so that they follow the project's datum."""
    elevation = elevation_statics(project.line, datum=datum, replacement_velocity=replacement_velocity)
    parts = {
        f"{kind}_static_weathering": table[f"{kind}_static"] - elevation[f"{kind}_static"]
        for kind in ("shot", "receiver")
    }
    stated = {"datum": datum, "replacement_velocity": replacement_velocity}
    return stamped(
        table[["shot_uncertainty", "receiver_uncertainty"]].assign(parts), "imported", stated, fingerprint(table)
    )


def imported_statics(project: "Project", result: xr.Dataset) -> xr.Dataset:
    """An imported result's statics for the present datum."""
    elevation = elevation_statics(project.line, datum=project.datum, replacement_velocity=project.replacement_velocity)
    values = {f"{kind}_uncertainty": result[f"{kind}_uncertainty"].values for kind in ("shot", "receiver")}
    values |= {
        f"{k}_static": elevation[f"{k}_static"].values + result[f"{k}_static_weathering"].values
        for k in ("shot", "receiver")
    }
    return _with_statics(project, result, values)


def members_of(project: "Project", settings: ConsensusSettings) -> list[str]:
    """The current results that a consensus draws on."""
    allowed = ("always", "if named") if settings.members else ("always",)
    asked = [name for name in project.names if name in settings.members or not settings.members]
    return [name for name in asked if project._results.row(name).consensus in allowed and not project.is_stale(name)]


def consensus_marks(project: "Project", settings: ConsensusSettings) -> list[Any]:
    """What a consensus depends on."""
    states = [part for name in members_of(project, settings) for part in (name, *project._results.state(name))]
    return [project._evidence.own_velocities, *states]


def _member_statics(project: "Project", names: list[str]) -> xr.Dataset:
    """The members' statics. One that states no uncertainty gets the largest of the others', or a millisecond.

    A table's own claim cannot be checked, so it never counts for more than the best computed result.
    """
    statics = project.statics(names)
    typical = statics.receiver_uncertainty.fillna(1e-3).mean("receiver")
    computed = typical.copy(data=[project.result(name).attrs["method"] != "imported" for name in names])
    for key in ("shot_uncertainty", "receiver_uncertainty"):
        floor = statics[key].where(computed).min("method").fillna(0).where(~computed, 0)
        statics[key] = statics[key].fillna(float(typical.max())).clip(floor)
    return statics


def consensus_steps(
    project: "Project", settings: ConsensusSettings, resume: object, progress: Progress
) -> Iterator[xr.Dataset]:
    """Weigh the members. The weights are the result, so a new datum needs no new stacks."""
    members = members_of(project, settings)
    if missing := set(settings.members) - set(members):
        raise InputError(
            f"{', '.join(sorted(missing))} cannot join the consensus: run it first, and leave out elevation and ps."
        )
    each = {name: project.statics(name) for name in members}
    if not (names := [name for name in members if each[name].receiver_static.notnull().all()]):
        raise InputError("A consensus needs a current result beside elevation statics. Run other methods first.")
    families, power = {name: project._family(name) for name in names}, {}
    for done, name in enumerate(names):
        progress("Stacking", done, len(names))
        if (stack := project._evidence.stack_if_possible(each[name])) is not None:
            power[name] = stack.attrs["power"]
    statics = _member_statics(project, names)
    weights = consensus_weights(statics, families, power, cable_length(project.line))
    disagree = combine(statics, weights, families)["disagree"]
    variables = {
        "weight": (("member", "receiver"), weights),
        "disagree": ("receiver", disagree),
        "receiver_x": statics.receiver_x,
    }
    result = stamped(
        xr.Dataset(variables, {"member": names}), "consensus", {"families": families}, fingerprint(names, weights)
    )
    notes = [f"The methods disagree beyond their uncertainties on {disagree.mean():.0%} of the line."] * bool(
        disagree.mean() > 0.1
    )
    notes += ["All members share one input, so they do not check each other."] * (len(set(families.values())) == 1)
    yield result.assign_attrs(warnings="\n".join(notes))


def consensus_statics(project: "Project", result: xr.Dataset) -> xr.Dataset:
    """The members' present statics, combined with the saved weights."""
    names = [str(name) for name in result.member.values]
    families = {name: project._family(name) for name in names}
    return _with_statics(project, result, combine(_member_statics(project, names), result.weight.values, families))
