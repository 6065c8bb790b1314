"""Why statics matter: sliders on a simple model."""

from typing import Any

import ipywidgets as widgets
import numpy as np
from bokeh.events import Tap
from bokeh.layouts import column, row
from bokeh.models import ColumnDataSource, Span

from workbench.synthetic.primer import CORRECTIONS, DATUM, SPREAD, simple_line
from workbench.views.controls import sized
from workbench.views.plots import ACCENT, GREY, TRUTH, plot, set_range, style_legend
from workbench.views.stack_panel import StackPanel
from workbench.views.view import View, coloured


def primer(*, wavelength: float = 400, correction: str = "none", assumed: float = 100) -> "PrimerView":
    """See what a slow surface layer does to two flat reflectors. It needs no project.

    The arguments are where three of the controls start: the `wavelength` (m) of the layer's thickness, the
    `correction` ("none", "elevation", or "elevation and weathering"), and the velocity `assumed` for it, in per cent.
    """
    return PrimerView(wavelength, correction, assumed)


class PrimerView(View):
    """The ground, the stack, and one midpoint gather after moveout."""

    def __init__(self, wavelength: float, correction: str, assumed: float) -> None:
        super().__init__(None, self._build_figures())
        ranges = {
            "Relief (m)": (15, 0, 30, 1),
            "Thickening (m)": (10, 0, 24, 1),
            "Its wavelength (m)": (wavelength, 100, 4000, 50),
            "Its velocity (m/s)": (700, 500, 2400, 50),
            "Frequency (Hz)": (35, 10, 80, 1),
            "Assumed velocity (%)": (assumed, 70, 130, 1),
        }
        self.sliders = [
            widgets.IntSlider(value, min=low, max=high, step=step, description=label, **sized(300, grow=True))
            for label, (value, low, high, step) in ranges.items()
        ]
        self.correction = widgets.Dropdown(
            description="Statics", options=CORRECTIONS, value=correction, **sized(300, grow=True)
        )
        self._on_change(self.refresh, *self.sliders, self.correction)
        self._assemble(self.sliders[:2], self.sliders[2:4], [self.sliders[4], self.correction, self.sliders[5]])
        self.refresh()

    def _build_figures(self) -> Any:
        self.stack = StackPanel("Stack", 300, clip=1)
        self.gather = StackPanel("Gather", 300, width=260, clip=1)
        self.gather.figure.update(sizing_mode="fixed", width=260, y_range=self.stack.figure.y_range, min_border_left=5)
        self.gather.figure.xaxis.axis_label, self.gather.figure.yaxis.visible = "Offset (m)", False
        self.gather.figure.xaxis.ticker.desired_num_ticks = 4
        ground: Any = plot("Ground", "", "Elevation (m)", 170, self.stack.figure.x_range)
        ground.update(min_border_right=265, toolbar_location=None)
        self._ground, self._midpoint = (
            ColumnDataSource({"x": [], "surface": [], "base": []}),
            Span(location=1000, dimension="height", line_color=ACCENT),
        )
        ground.varea("x", "base", "surface", source=self._ground, color="#E69F00", alpha=0.6, legend_label="weathering")
        ground.varea("x", -60, "base", source=self._ground, color=GREY, alpha=0.4, legend_label="rock")
        ground.line([0, 2000], [DATUM, DATUM], color=GREY, line_dash="dashed", legend_label="datum")
        style_legend(ground)
        self._true = ColumnDataSource({"y": []})
        self.stack.figure.hspan(source=self._true, line_color=TRUTH, line_dash="dotted", line_width=2)
        self.stack.figure.add_layout(self._midpoint)
        self.stack.figure.on_event(Tap, self._acting(self._choose))
        for axis, limits in (
            (ground.x_range, (0, 2000)),
            (ground.y_range, (-55, 100)),
            (self.stack.figure.y_range, (440, 120)),
            (self.gather.figure.x_range, (-SPREAD / 2, SPREAD / 2)),
        ):
            set_range(axis, *limits)
        return column(
            ground, row(self.stack.figure, self.gather.figure, sizing_mode="stretch_width"), sizing_mode="stretch_width"
        )

    def _choose(self, event: Tap) -> None:
        self._midpoint.location = float(np.clip(event.x, 0, 2000))
        self.refresh()

    def refresh(self) -> None:
        """Model the line as the controls say."""
        relief, thickening, wavelength, velocity, frequency, assumed = (slider.value for slider in self.sliders)
        line = simple_line(relief, thickening, wavelength, velocity, frequency, self.correction.value, assumed / 100)
        self.sliders[-1].disabled = self.correction.value != CORRECTIONS[-1]
        self._ground.data = {
            "x": line.x.values,
            "surface": line.surface.values,
            "base": (line.surface - line.base_depth).values,
        }
        self._true.data = {"y": [1e3 * time for time in line.attrs["times"]]}
        self.stack.show(line)
        gather = line.gathers.sel(x=self._midpoint.location, method="nearest", drop=True)
        self.gather.show(gather.rename(offset="x").to_dataset(name="amplitude"))
        self.gather.figure.title.text = f"Gather at {self._midpoint.location:.0f} m, after moveout"
        self.status.value = coloured(
            f"The stack keeps {line.attrs['power']:.0%} of the energy. Dots mark the true times. "
            "Click on the stack for another gather."
        )
