"""The stages that read every trace, on the usual line and on one ten times as long, with all cores."""

import os

import lines
from harness import Row, in_fresh_process, peak_gigabytes, seconds

import workbench as wb

STAGES = {
    "Picking": lambda line, times: wb.pick_first_breaks(line),
    "Migration for i-stats": lambda line, times: wb.migrate_near_surface(line),
    "Dispersion curves": lambda line, times: wb.line_dispersion(line),
    "Stacking": lambda line, times: wb.stack_line(line, lines.exact_statics(line, times), 4500),
}


def stage(name, path, times):
    """Seconds and peak memory, after a few shots have loaded the kernels."""
    line = wb.read_line(path)
    STAGES[name](line.isel(shot=slice(12)), times)
    return seconds(lambda: STAGES[name](line, times), rounds=1), peak_gigabytes()


def rows(folder):
    paths = {times: in_fresh_process(lines.made, folder, times, threads=os.cpu_count()) for times in (1, 10)}
    for name in STAGES:
        (usual, _), (long, memory) = (
            in_fresh_process(stage, name, path, times, threads=os.cpu_count()) for times, path in paths.items()
        )
        result = f"{long:.0f} s, {long / usual:.1f} times; {memory:.1f} GB"
        yield Row(
            f"{name}, ten times the size",
            result,
            f"the usual line: {usual:.1f} s",
            "≤ 12 times, 4 GB",
            long <= 12 * usual and memory < 4,
        )
