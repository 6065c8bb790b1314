"""The memory of every view on the usual line, over 500 moves."""

import gc
import shutil
import tempfile

import psutil
from harness import Row, in_fresh_process
from views import VIEWS, prepared

import workbench as wb


def memory_growth(folder, name):
    """The megabytes by which the process grows over 500 moves of a slider or a point, after the first 50."""
    call, sliders, _ = VIEWS[name]
    with tempfile.TemporaryDirectory(dir=folder.parent) as copy:
        view, sizes = (
            eval(call, vars(wb.views) | {"project": wb.Project(shutil.copytree(folder, copy, dirs_exist_ok=True))}),
            [],
        )
        view.bridge._clients.add("a browser")  # so that every patch is encoded
        for move in range(551):
            if not sliders:
                view._acting(view._edit)(0, (4400 + move, 900))
            elif hasattr(slider := getattr(view, sliders[0]), "options"):
                slider.index = move % len(slider.options)
            else:
                slider.value = slider.min + slider.step * (move % (round((slider.max - slider.min) / slider.step) + 1))
            assert not view.bridge.error, view.bridge.error
            if move in (50, 550):
                gc.collect()
                sizes.append(psutil.Process().memory_info().rss / 1e6)
    return sizes[1] - sizes[0]


def rows(folder):
    project = in_fresh_process(prepared, folder)
    growth = {name: in_fresh_process(memory_growth, project, name) for name in VIEWS}
    found = ", ".join(f"{name} {size:+.0f}" for name, size in growth.items())
    yield Row(
        "Growth of each view's process in 500 moves",
        f"{found} MB",
        "",
        "steady: under 50 MB",
        max(growth.values()) < 50,
    )
