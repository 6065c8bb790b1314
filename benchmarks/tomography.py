"""One DLT iteration against one pyGIMLi iteration on the thesis's synthetic, offsets to 3.5 km, one thread each.

pip install '.[benchmark]' && python benchmarks/tomography.py
"""

import resource
import sys
import time

import numpy as np
import thesis
from harness import in_fresh_process

import workbench as wb
from workbench.data.geometry import at_traces


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def dlt():
    picks = thesis.synthetic_picks(3500)
    clock = [time.process_time() for _ in wb.iterate_dlt(picks, thesis.SETTINGS)]
    return float(np.median(np.diff(clock))), peak_megabytes()


def pygimli():
    """Cells of up to 1,000 m² to 300 m of depth and two secondary nodes; the time between iterations 1 and 2."""
    import pygimli as pg
    from pygimli.physics import traveltime

    picks = thesis.synthetic_picks(3500)
    chosen = picks.time.values > 0
    data = traveltime.DataContainerTT()
    data.setSensorPositions(np.c_[picks.receiver_x, picks.receiver_elevation])
    data.resize(int(chosen.sum()))
    for token, name in (("s", "shot_x"), ("g", "receiver_x")):
        data[token] = np.searchsorted(picks.receiver_x.values, at_traces(picks, name)[chosen])
    data["t"], data["err"], data["valid"] = picks.time.values[chosen], np.full(data.size(), 1e-3), np.ones(data.size())
    pg.setThreadCount(1)
    manager = traveltime.TravelTimeManager(data)
    mesh = manager.createMesh(data, paraDepth=300, paraMaxCellSize=1000, paraDX=1, quality=30)
    clock = []
    manager.inv.setPostStep(lambda *_: clock.append(time.process_time()))
    manager.invert(mesh=mesh, secNodes=2, vTop=600, vBottom=2200, maxIter=2, verbose=False)
    return clock[-1] - clock[-2], peak_megabytes()


if __name__ == "__main__":
    in_fresh_process(dlt)  # fills the compilation cache
    results = {"DLT": in_fresh_process(dlt), "pyGIMLi": in_fresh_process(pygimli)}
    for name, (seconds, megabytes) in results.items():
        print(f"{name:8} {seconds:7.2f} CPU s an iteration, {megabytes:6.0f} MB")
    print(f"ratio    {results['pyGIMLi'][0] / results['DLT'][0]:7.0f}")
