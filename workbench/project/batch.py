"""Running a list of methods in a project, as the command line does."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from workbench.data.errors import InputError, WorkbenchError
from workbench.project.methods import METHODS, Method, method_named
from workbench.project.project import Project
from workbench.project.reflections import RESIDUAL


def running_order(name: str) -> tuple[bool, ...]:
    """A key that sorts results after those that they draw on."""
    return name.endswith(RESIDUAL), name == "consensus", name == "ps", name.endswith("-feedback")


def plan(methods: str, residual: bool, options: Mapping[str, Any]) -> dict[str, Any]:
    """The settings of each method in "M[,M...]" or "all", in the order of running. Each takes the options it knows."""
    names = list(METHODS) if methods == "all" else list(dict.fromkeys(name.strip() for name in methods.split(",")))
    names += [name + RESIDUAL for name in names if residual and name + RESIDUAL not in names]
    names.sort(key=running_order)
    rows = {name: method_named(name) for name in names}
    return {
        name: row.settings(**{key: value for key, value in options.items() if hasattr(row.settings, key)})
        for name, row in rows.items()
    }


def run_all(
    project: Project, settings: Mapping[str, Any], prepare: Callable[[Method], None], *, lenient: bool, progress: bool
) -> Iterator[tuple[str, str | None]]:
    """Run a plan, and yield each name with the reason why it was skipped, if it was. Unless `lenient`, that is raised.

    `prepare` is called before each method, to make the picks or curves that it uses.
    """
    skipped = {}
    for name in settings:
        try:
            if name.removesuffix(RESIDUAL) in skipped:
                continue
            prepare(method_named(name))
            project.run(name, settings[name], progress=progress)
        except Exception as error:
            if not lenient:
                raise
            skipped[name] = str(error) if isinstance(error, WorkbenchError) else f"It failed: {error!r}"
        yield name, skipped.get(name)
    if all(name.removesuffix(RESIDUAL) in skipped for name in settings):
        raise InputError("No method could run on this input, for the reasons above.")
    project._change_settings(skipped=skipped)
