"""A project's results as one HTML file that needs no network."""

import html
from pathlib import Path
from typing import Any

import numpy as np
from bokeh.layouts import column

from workbench.io.files import write_text
from workbench.io.summary import describe
from workbench.project import Project
from workbench.project.export import summary
from workbench.project.methods import METHODS
from workbench.views.plots import fit_range, plot, style_legend
from workbench.views.section_panel import SectionPanel, velocity_range
from workbench.views.view import BOKEH_JS, standalone

_STYLE = """body { font: 14px system-ui, sans-serif; max-width: 1100px; margin: 2em auto; padding: 0 1em; color: #222 }
th, td { text-align: left; vertical-align: top; padding: 2px 1.5em 2px 0 } th { font-weight: 500; color: #666 }"""


def _table(facts: dict[str, Any]) -> str:
    def cell(value: Any) -> str:
        if isinstance(value, dict):
            return _table(value)
        return html.escape("; ".join(map(str, value)) if isinstance(value, list) else str(value))

    rows = [
        f"<tr><th>{cell(name)}</th><td>{cell(value)}</td></tr>"
        for name, value in facts.items()
        if value not in (None, [], {})
    ]
    return f"<table>{''.join(rows)}</table>"


def _figures(project: Project, names: list[str]) -> Any:
    statics = project.statics(names).sortby("receiver_x")
    overlay = plot("Statics of receivers (lines) and shots (dots)", "Distance (m)", "Static (ms)", 300)
    overlay.min_border_right = 80
    for name in names:
        own, colour = statics.sel({"method": name}), METHODS[project.result(name).attrs["method"]].colour
        overlay.line(
            own.receiver_x.values, own.receiver_static.values * 1e3, color=colour, line_width=2, legend_label=name
        )
        overlay.scatter(own.shot_x.values, own.shot_static.values * 1e3, color=colour, size=4, legend_label=name)
    style_legend(overlay)
    fit_range(overlay.x_range, statics.receiver_x.values)
    fit_range(overlay.y_range, np.c_[statics.receiver_static, statics.shot_static] * 1e3, headroom=0.15)
    sections = {name: section for name in names if (section := project.section(name)).ray_depth.any()}
    figures, velocities = [overlay], velocity_range(project)
    for name, section in sections.items():
        panel = SectionPanel(f"{name}: {METHODS[section.attrs['method']].title}", 280, overlay.x_range)  # type: ignore[arg-type]
        panel.frame(section, velocities)
        panel.show(section, project.upholes)
        style_legend(panel.figure)
        figures.append(panel.figure)
    return column(*figures, sizing_mode="stretch_width")


def write_report(project: Project, path: Path, names: list[str]) -> None:
    """Write the statics, the models, and the parameters that made them."""
    facts = summary(project, names)
    methods = "".join(f"<h2>{html.escape(name)}</h2>{_table(entry)}" for name, entry in facts.pop("methods").items())
    figures = standalone(_figures(project, names))
    title = html.escape(f"Statics of {project.line.attrs.get('name', project.folder.name)}")
    write_text(
        path,
        f'<!DOCTYPE html><html lang="en"><head><meta charset="utf-8"><title>{title}</title>'
        '<link rel="icon" href="data:,">'
        f"<style>{_STYLE}</style>{BOKEH_JS.render_js()}</head><body><h1>{title}</h1>"
        f"{_table(describe(project.line) | facts)}{figures}{methods}</body></html>\n",
    )
