"""Traces as pixels: variable density, wiggles with filled peaks, or both."""

import numpy as np

from workbench.data.arrays import Array, typical_spacing
from workbench.views.plots import nearest

PALETTE = [f"#{level:02x}{level:02x}{level:02x}" for level in np.linspace(255, 0, 255).round().astype(int)]


def paint_traces(samples: Array, positions: Array, x: Array, style: str) -> Array:
    """Codes into PALETTE on (row, x). `samples` is (trace, row); an amplitude of 1 swings out to the next trace."""
    spacing, pixel = typical_spacing(positions), x[1] - x[0]
    samples = np.clip(np.nan_to_num(samples), -1, 1).astype(np.float32)
    if spacing < 3 * pixel:  # too dense for wiggles
        style = "density"
    ink = np.zeros((x.size, samples.shape[1]), np.float32)
    if style != "wiggle":
        index, near = nearest(positions, x, max(0.75 * spacing, pixel))
        ink[near] = (0.5 + 0.5 * samples[index[near]]) * (1 if style == "density" else 0.6)
    if style != "density":
        swing = samples * np.float32(spacing / pixel)
        previous = np.c_[swing[:, :1], swing[:, :-1]]
        low, high = np.minimum(swing, previous), np.maximum(swing, previous)
        order = np.argsort(positions)
        for side in (-1, 0):  # a pixel can be reached by the trace on its left and the one on its right
            index = order[np.clip(np.searchsorted(positions[order], x) + side, 0, order.size - 1)]
            across = ((x - positions[index]) / pixel).astype(np.float32)[:, None]
            line = 0.9 - np.maximum(np.maximum(low[index] - across, across - high[index]), 0)
            fill = np.minimum(swing[index] - across, across) + 0.5
            ink = np.maximum(ink, np.maximum(line, fill * (style == "wiggle")).clip(0, 0.9))
    return (1 + 254 * ink.T).astype(np.uint8)
