"""From a move of the mouse to the redrawn plot, in JupyterLab in Chromium: python benchmarks/views.py [LINE.sgy]"""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from lab import Lab, serve

# Starts a clock at the next key press or release of the mouse, and stops it a frame after the next patch is applied.
# A view's first patch holds what the move is about: the panel, the model or the statics.
WATCH = """() => { window.latency = new Promise((resolve) => {
    let began
    const start = () => began = performance.now()
    for (const kind of ['keydown', 'pointerup']) addEventListener(kind, start, {once: true, capture: true})
    const observer = new MutationObserver(() => {
        if (began === undefined) return
        observer.disconnect()
        requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - began)))
    })
    observer.observe(document.querySelector('.wb-bridge'), {attributeFilter: ['data-patches']})
}) }"""


def median_latency(lab, act, repeats=16):
    """`act(n, start)` makes move n, and calls `start` just before the event that counts."""
    times = []
    for n in range(repeats):
        act(n, lambda: lab.page.evaluate(WATCH))
        times.append(lab.page.evaluate("window.latency"))
        lab.page.wait_for_timeout(150)
    return np.median(times)


def slide(lab):
    lab.page.locator(".noUi-handle").first.focus()
    return lambda n, start: (start(), lab.page.keyboard.press("ArrowRight" if n % 2 else "ArrowLeft"))


def drag(lab, title):
    def act(n, start):
        x, y = lab.pixel(title, *lab.handle(title, 0))
        lab.page.mouse.move(x, y)
        lab.page.mouse.down()
        lab.page.mouse.move(x + 6 * (-1) ** n, y + 8 * (-1) ** n, steps=4)
        lab.page.wait_for_timeout(200)
        start()
        lab.page.mouse.up()

    return act


if __name__ == "__main__":
    source = str(Path(sys.argv[1]).resolve()) if len(sys.argv) > 1 else "sample:dunes"
    opening = f"import workbench as wb\nproject = wb.Project('line', wb.read_line({source!r}))\n"
    with tempfile.TemporaryDirectory() as folder, serve(Path(folder)) as url, sync_playwright() as driver:
        browser = driver.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        lab = Lab(browser, url, Path(folder))
        for view in ("istats", "dlt", "gather"):
            lab.open(
                f"{view}.ipynb",
                [opening + f"project.run({view!r})\n" * (view != "gather") + f"wb.views.{view}(project)"],
            )
            lab.run_all()
            print(f"{view:7} slider        {median_latency(lab, slide(lab)):4.0f} ms")
            if view == "istats":
                print(f"{view:7} horizon drag  {median_latency(lab, drag(lab, 'Image')):4.0f} ms")
                print(f"{view:7} strand drag   {median_latency(lab, drag(lab, 'Semblance')):4.0f} ms")
