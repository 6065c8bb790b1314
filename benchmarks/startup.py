"""What it costs to import the package, and to ask for help."""

import subprocess
import sys

from harness import Row, seconds


def rows(folder):
    def run(*arguments):
        return subprocess.run([sys.executable, *arguments], check=True, capture_output=True, text=True)

    peer = f"xarray: {seconds(lambda: run('-c', 'import xarray')):.2f} s"
    for name, arguments in {
        "import workbench": ("-c", "import workbench"),
        "workbench --help": ("-m", "workbench", "--help"),
    }.items():
        imported = {line.split("|")[-1].strip() for line in run("-X", "importtime", *arguments).stderr.splitlines()}
        time = seconds(lambda arguments=arguments: run(*arguments))
        yield Row(f"`{name}`", f"{time:.2f} s", peer, "no numba, no Bokeh", not imported & {"numba", "bokeh"})
    script = (
        "import sys, tempfile, numba.core.event as events, workbench.cli as cli\n"
        "with events.install_recorder('numba:compile') as seen, tempfile.TemporaryDirectory() as out:\n"
        "    cli.main('statics sample:till --method all --residual --out'.split() + [out], standalone_mode=False)\n"
        "print(len(seen.buffer) // 2)"
    )
    compiled = [int(run("-c", script).stdout.split()[-1]) for _ in range(2)][1]
    yield Row("Kernels that a second process compiles for `--method all`", str(compiled), "", "none", compiled == 0)
