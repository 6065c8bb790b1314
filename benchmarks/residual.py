"""Residual statics on the usual line, 140,760 traces, against a plain NMO stack of it. Both read the file."""

import lines
import numpy as np
import segyio
from harness import Row, in_fresh_process, seconds
from numba import njit

import workbench as wb
from workbench.data.geometry import at_traces


@njit(fastmath=True)
def add_moved_out(stack, traces, bins, lags):
    """The least that a stack can do: one velocity, linear interpolation, and no filter, gain or mute."""
    for j in range(len(traces)):
        for i in range(traces.shape[1]):
            at = np.sqrt(i * i + lags[j] ** 2)
            k = int(at)
            if k < traces.shape[1] - 1:
                stack[bins[j], i] += traces[j, k] + (at - k) * (traces[j, k + 1] - traces[j, k])


def measured(path):
    line, velocity = (
        wb.read_line(path),
        [(t - 0.15, 1e3 / np.sqrt(lines.hyperbola(t - 0.15, 1e3) ** 2 - (t - 0.15) ** 2)) for t, _ in lines.REFLECTORS],
    )
    delays = np.random.default_rng(0).normal(0, 0.005, line.sizes["receiver"])
    statics = lines.exact_statics(line)
    statics["receiver_static"] = statics.receiver_static - delays
    bins = ((at_traces(line, "shot_x") + at_traces(line, "receiver_x")) / lines.STATION).round().astype(int).ravel()

    def bare():
        with segyio.open(path, ignore_geometry=True) as file:
            file.mmap()
            stack = np.zeros((bins.max() + 1, lines.SAMPLES), np.float32)
            add_moved_out(
                stack, file.trace.raw[:].astype(np.float32), bins, line.offset.values.ravel() / 4500 / lines.INTERVAL
            )

    found = []
    ours = seconds(lambda: found.extend(wb.iterate_residual(line, statics, velocity=velocity)), rounds=2)
    error = 1e3 * np.std(found[-1].receiver_static_residual.values[-1] - delays)
    return ours, seconds(lambda: wb.stack_line(line, statics, velocity), rounds=2), seconds(bare), error


def rows(folder):
    ours, stack, bare, error = in_fresh_process(measured, in_fresh_process(lines.made, folder))
    peers = f"`stack_line`: {stack:.1f} s; a bare numba stack: {bare:.2f} s"
    result = f"{ours:.1f} s, {ours / stack:.1f} and {ours / bare:.0f} stacks; {error:.1f} ms left"
    yield Row("Residual statics of 5 ms on the usual line", result, peers, "≤ 30 plain stacks", ours <= 30 * bare)
