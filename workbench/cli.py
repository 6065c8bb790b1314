"""The `workbench` command: arguments in, files out. Commands import what they need, so that --help is instant."""

import json
import shutil
import subprocess
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import workbench as wb

if TYPE_CHECKING:
    import xarray as xr


class _BadInput(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    """Turns the package's errors into one message and exit code 2, and its warnings into plain lines."""

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: click.echo(f"Warning: {message}", err=True)
            try:
                return super().invoke(ctx)
            except Exception as error:
                if isinstance(error, wb.WorkbenchError):
                    raise _BadInput(str(error)) from None
                raise


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(wb.__version__)
def main() -> None:
    """Near-surface statics for 2D land seismic lines.

    INPUT is SEG-Y or SEG-2 files, a folder of them, a pick file, or a sample such as sample:dunes.
    """


def _file(name: str, text: str) -> Callable:
    return click.option(name, metavar="FILE", help=text)


def _line_options(command: Callable) -> Callable:
    command = _file("--topography", "Table of x and elevation.")(command)
    command = _file("--receivers", "Table of channel or station, x, and perhaps y and elevation.")(command)
    command = _file("--shots", "Table of file or ffid, x, and perhaps y, elevation, depth, uphole_ms.")(command)
    return click.argument("inputs", metavar="INPUT...", nargs=-1, required=True)(command)


_phase_option = click.option(
    "--phase", type=click.Choice(["onset", "peak"]), help="Pick the peak for correlated vibroseis. [default: by header]"
)


def _read(inputs: tuple[str, ...], shots: str | None, receivers: str | None, topography: str | None) -> "xr.Dataset":
    """A line, or picks if the one input is a text file."""
    from workbench.io.traces import is_text

    if len(inputs) == 1 and is_text(Path(inputs[0])):
        if shots or receivers:
            raise wb.InputError(
                f"{inputs[0]} is a pick file, with its own positions. Leave out --shots and --receivers."
            )
        return wb.read_picks(inputs[0], topography=topography)
    source = inputs[0] if len(inputs) == 1 else inputs
    return wb.read_line(source, shots=shots, receivers=receivers, topography=topography)


def _read_traces(inputs: tuple[str, ...], out: Path, tables: dict[str, str | None]) -> "xr.Dataset":
    """A line with traces, for a command that will write to `out`."""
    from workbench.io.files import protect_inputs

    line = _read(inputs, **tables)
    protect_inputs([out], "\n".join(line.attrs.get(key, "") for key in ("files", "tables")).splitlines())
    if "amplitude" not in line:
        raise wb.InputError(f"{inputs[0]} holds picks, not traces. Name the SEG-Y or SEG-2 records.")
    return line


@main.command(context_settings={"ignore_unknown_options": True})
@click.argument("arguments", metavar="[DIR] [JUPYTER OPTIONS]", nargs=-1, type=click.UNPROCESSED)
def lab(arguments: tuple[str, ...]) -> None:
    """Copy the notebooks to DIR (default: here) if they are absent, and open the first in JupyterLab."""
    from workbench.data.bundled import bundled

    has_folder = bool(arguments) and not arguments[0].startswith("-")
    folder, options = Path(arguments[0] if has_folder else "."), arguments[has_folder:]
    notebooks = sorted(bundled("notebooks").glob("*.ipynb"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for notebook in notebooks:
            if not (folder / notebook.name).exists():
                shutil.copyfile(notebook, folder / notebook.name)
    except OSError as error:
        raise _BadInput(f"The notebooks cannot be copied to {folder}: {error.strerror}. Name another folder.") from None
    first = f"--LabApp.default_url=/lab/tree/{notebooks[0].name}"
    server = subprocess.Popen([sys.executable, "-m", "jupyterlab", first, *options], cwd=folder)
    while server.returncode is None:
        try:
            server.wait()
        except KeyboardInterrupt:
            continue  # JupyterLab got the same Ctrl-C, and asks whether to stop
    sys.exit(server.returncode)


@main.command()
@_line_options
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def info(inputs: tuple[str, ...], as_json: bool, **tables: str | None) -> None:
    """Show what the input holds, and what is suspect about it."""
    from workbench.data.errors import MissingGeometryError
    from workbench.io.summary import describe, describe_files

    with warnings.catch_warnings(action="ignore", category=wb.WorkbenchWarning):
        try:
            facts = describe(_read(inputs, **tables))
        except MissingGeometryError as error:
            facts = describe_files(inputs, None, None, str(error))
    if as_json:
        click.echo(json.dumps(facts, indent=2))
        return
    notes = facts.pop("warnings")
    for name, value in facts.items():
        if value is not None:
            click.echo(f"{name:16}{' to '.join(map(str, value)) if isinstance(value, list) else value}")
    click.echo("\n".join([f"{'warnings':16}{len(notes)}", *(f"  {n}. {note}" for n, note in enumerate(notes, 1))]))


@main.command()
@_line_options
@click.option("--out", required=True, type=click.Path(dir_okay=False, path_type=Path), help="The CSV file to write.")
@_phase_option
def pick(inputs: tuple[str, ...], out: Path, phase: Any, **tables: str | None) -> None:
    """Pick first breaks, and write ffid,channel,source_x,receiver_x,time_ms,confidence."""
    line = _read_traces(inputs, out, tables)
    picks = wb.pick_first_breaks(line, wb.PickSettings(phase=phase), progress=sys.stderr.isatty())
    wb.write_picks(picks, out)
    click.echo(f"Picked {int(picks.time.count())} of {int(picks.offset.count())} traces: {out}")


@main.command()
@_line_options
@click.option("--out", required=True, type=click.Path(dir_okay=False, path_type=Path), help="The CSV file to write.")
@click.option("--along-line", is_flag=True, help="A curve for each window, with x and error_m_s.")
def dispersion(inputs: tuple[str, ...], out: Path, along_line: bool, **tables: str | None) -> None:
    """Pick the fundamental Rayleigh mode of the spread, and write frequency_hz,velocity_m_s."""
    line = _read_traces(inputs, out, tables)
    curves = wb.line_dispersion(line, progress=sys.stderr.isatty()) if along_line else wb.spread_dispersion(line)
    wb.write_curves(curves, out)
    band = curves.frequency[curves.phase_velocity.notnull().any("x")].values
    click.echo(f"{int(curves.phase_velocity.count())} points from {band[0]:.3g} to {band[-1]:.3g} Hz: {out}")


@main.command()
@_line_options
@click.option(
    "--method",
    required=True,
    metavar="M[,M...]",
    help="elevation, dlt, grid, dlt-grid, gli, gli-feedback, dlt-feedback, istats, sw-direct, sw-tomography, "
    "sw-joint, ps, consensus, or all.",
)
@click.option("--out", required=True, type=click.Path(file_okay=False, path_type=Path), help="The project folder.")
@click.option("--datum", metavar="M", help="An elevation, or 'floating'. [default: just above the highest station]")
@click.option("--replacement-velocity", type=float, metavar="M_S", help="[default: that of the farthest first breaks]")
@_file("--picks", "First breaks to use in the place of automatic ones.")
@_file("--radial", "The in-line or radial component, for ps. [default: any among the inputs]")
@click.option("--residual", is_flag=True, help="Add M+residual, with residual statics, beside each method M.")
@_file("--curves", "Dispersion curves to use in the place of automatic ones.")
@_file("--upholes", "Table of x, depth, time_ms or of x, thickness, velocity.")
@click.option("--max-offset", type=float, metavar="M", help="Leave farther picks out of the tomographies.")
@click.option("--wavelet-delay", type=float, metavar="MS", help="For istats. [default: from the nearest traces]")
@_phase_option
def statics(
    inputs: tuple[str, ...],
    method: str,
    out: Path,
    datum: Any,
    replacement_velocity: float | None,
    picks: str | None,
    radial: str | None,
    residual: bool,
    curves: str | None,
    upholes: str | None,
    max_offset: float | None,
    wavelet_delay: float | None,
    phase: Any,
    **tables: str | None,
) -> None:
    """Compute statics. The folder gets statics.csv, summary.json and report.html, and opens as a project.

    Corrected time = recorded time + shot static + receiver static.
    """
    from workbench.io.horizontals import components_in, read_horizontals
    from workbench.project.batch import plan, run_all
    from workbench.project.export import summary

    options = {"max_offset": max_offset, "wavelet_delay": None if wavelet_delay is None else wavelet_delay / 1e3}
    settings = plan(method, residual, options)
    line, progress = _read(inputs, **tables), sys.stderr.isatty()
    own_picks = None if picks is None else wb.read_picks(picks, line)
    own_curves = None if curves is None else wb.read_curves(curves)
    readings = None if upholes is None else wb.read_upholes(upholes)
    among_inputs = "ps" in settings and "amplitude" in line and components_in(inputs) & {"inline", "radial"}
    horizontals = read_horizontals(radial or inputs, **tables) if radial or among_inputs else None
    project = wb.Project(out, line, datum=datum, replacement_velocity=replacement_velocity)
    project.datum, project.replacement_velocity = datum, replacement_velocity  # what is left out is default, not saved
    project.upholes = readings
    if own_picks is not None:
        project.picks = own_picks
    if own_curves is not None:
        project.curves = own_curves
    if horizontals is not None:
        project.horizontals = horizontals

    def prepare(row: Any) -> None:
        if row.uses_picks and own_picks is None and "amplitude" in line:
            project.pick(wb.PickSettings(phase=phase), progress=progress)
        if row.uses_curves and own_curves is None:
            project.pick_curves(progress=progress)

    names = []
    for name, reason in run_all(project, settings, prepare, lenient=method == "all", progress=progress):
        if reason is None:
            names.append(name)
        else:
            click.echo(f"Skipped {name}: {reason}", err=True)
    project.export(names)
    project.report(out / "report.html", names)
    for name, figures in summary(project, names)["methods"].items():
        fit = "RMS misfit {rms_misfit_ms:.2f} ms on {picks_used} of {picks_total} picks" * ("picks_used" in figures)
        click.echo(f"{name:24}{figures['seconds']:6.1f} s   {fit.format(**figures)}".rstrip())
    click.echo(
        f"Datum {project.datum}, replacement velocity {project.replacement_velocity:g} m/s: {out / 'statics.csv'}"
    )


@main.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option("--method", required=True, metavar="M", help="The name of a result in the project.")
@click.option("--out", required=True, type=click.Path(dir_okay=False, path_type=Path), help="The SEG-Y file to write.")
@click.option("--headers-only", is_flag=True, help="Leave the samples, and byte 103, as they are.")
def apply(folder: Path, method: str, out: Path, headers_only: bool) -> None:
    """Copy the project's SEG-Y with the statics in bytes 99 and 101, and applied to the samples.

    Corrected time = recorded time + shot static + receiver static. Byte 215 scales them.
    """
    wb.Project(folder).write_segy(method, out, headers_only=headers_only)
    click.echo(f"{method} statics {'in the headers of' if headers_only else 'applied to'} {out}")
