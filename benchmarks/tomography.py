"""DLT against pyGIMLi, one thread each: on the thesis's synthetic, on the usual line, and on the field picks."""

import logging
import os
import time
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path

import lines
import numpy as np
import thesis
from harness import Row, in_fresh_process, peak_gigabytes, seconds

import workbench as wb
from workbench.data.geometry import at_traces, surface_profile
from workbench.data.picks import valid_picks

FIELD = Path(os.environ.get("WORKBENCH_SHARED", Path(__file__).parents[2] / "shared")) / "field"
PICK_SETS = "picks/*.sgt", "picks/*_tt.txt", "refrapy/*/picks/*.sgt", "pyrefra/picks.csv"


def pygimli_manager(picks):
    import pygimli as pg
    from pygimli.physics import traveltime

    logging.disable(logging.ERROR)
    pg.setThreadCount(1)
    chosen, (x, surface) = valid_picks(picks), surface_profile(picks)
    places = np.unique(np.r_[picks.shot_x, picks.receiver_x].round(3))
    data = traveltime.DataContainerTT()
    data.setSensorPositions(np.c_[places, np.interp(places, x, surface)])
    data.resize(int(chosen.sum()))
    for token, name in (("s", "shot_x"), ("g", "receiver_x")):
        data[token] = np.searchsorted(places, at_traces(picks, name)[chosen].round(3))
    data["t"], data["err"], data["valid"] = picks.time.values[chosen], np.full(data.size(), 1e-3), np.ones(data.size())
    return traveltime.TravelTimeManager(data)


def dlt_iteration():
    clock = [time.perf_counter() for _ in wb.iterate_dlt(thesis.synthetic_picks(3500), thesis.SETTINGS)]
    return float(np.median(np.diff(clock))), peak_gigabytes()


def pygimli_iteration():
    """Cells of up to 1,000 m² to 300 m of depth and two secondary nodes; the time between iterations 1 and 2."""
    manager, clock = pygimli_manager(thesis.synthetic_picks(3500)), []
    mesh = manager.createMesh(manager.data, paraDepth=300, paraMaxCellSize=1000, paraDX=1, quality=30)
    manager.inv.setPostStep(lambda *_: clock.append(time.perf_counter()))
    manager.invert(mesh=mesh, secNodes=2, vTop=600, vBottom=2200, maxIter=2, verbose=False)
    return clock[-1] - clock[-2], peak_gigabytes()


def dlt_usual(path):
    picks, found = lines.exact_picks(path), []
    time = seconds(
        lambda: found.extend(m.misfit_std.values[-1] for m in wb.iterate_dlt(picks, wb.DltSettings(iterations=20))),
        rounds=1,
    )
    return time, 1e3 * found[-1]


def dlt_progress(picks):
    """The seconds and the RMS misfit (ms) at each step of a whole inversion, in the quickest of a few runs."""
    runs = []
    for _ in range(5):
        began = time.perf_counter()
        steps = [(time.perf_counter() - began, model) for model in wb.iterate_dlt(picks)]
        runs.append(np.array([(at, 1e3 * model.misfit_rms.values[-1]) for at, model in steps]))
    return min(runs, key=lambda run: run[-1, 0])


def field_inversions(path):
    """DLT's progress, and pyGIMLi's seconds and RMS misfit (ms), for each of three ways to run that.

    Like DLT, it may go on until the fit stops improving, with errors as small as our misfit. Or it stops once it fits
    within the errors: the 3 % that it assumes when a file states none, or 1 ms.
    """
    picks, found = wb.read_picks(path), {}
    *_, model = wb.iterate_dlt(picks)
    misfit = float(model.misfit_rms[-1])
    for way, share, error in (("to the end", 0, misfit), ("to 3 %", 0.03, 0), ("to 1 ms", 0, 1e-3)):
        manager = pygimli_manager(picks)
        manager.data["err"] = share * np.array(manager.data["t"]) + error
        with redirect_stdout(None):
            time = seconds(partial(manager.invert, verbose=False, stopAtChi1=way != "to the end"), rounds=1)
        found[way] = dlt_progress(picks), time, 1e3 * manager.inv.absrms()
    return found


def rows(folder):
    in_fresh_process(dlt_iteration)  # fills the compilation cache
    for path in (path for pattern in PICK_SETS for path in sorted(FIELD.glob(pattern))):
        for way, (progress, peer, peer_fit) in in_fresh_process(field_inversions, path).items():
            (ours, fit), as_good = progress[-1], progress[progress[:, 1] <= peer_fit, 0]
            yield Row(
                f"DLT of {path.parent.name if path.stem == 'picks' else path.stem}",
                f"{ours:.2f} s to {fit:.2f} ms: {peer / ours:.1f} times faster"
                + (f"; {peer / as_good[0]:.0f} times to the peer's fit" if as_good.size else ""),
                f"pyGIMLi {way}: {peer:.1f} s to {peer_fit:.2f} ms",
                "≥ 10 times",
                peer >= 10 * ours,
            )
    (ours, memory), (peer, peer_memory) = in_fresh_process(dlt_iteration), in_fresh_process(pygimli_iteration)
    yield Row(
        "An iteration on the thesis's synthetic",
        f"{ours:.2f} s, {memory:.1f} GB",
        f"pyGIMLi: {peer:.0f} s, {peer_memory:.1f} GB",
    )
    usual, misfit = in_fresh_process(dlt_usual, in_fresh_process(lines.made, folder))
    yield Row(
        "20 DLT iterations on the usual line",
        f"{usual:.0f} s; misfit {misfit:.2f} ms",
        "that one pyGIMLi iteration",
        "less time; under 5 ms",
        usual < peer and misfit < 5,
    )
