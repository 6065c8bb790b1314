"""Shifts that align a row of stations, from the correlation of each with its neighbours."""

import numpy as np

from workbench.data.arrays import Array
from workbench.processing.signals import vertex

_FAVOUR = 0.25  # the share of its height that a peak loses at the usual step, or else the largest


def neighbour_spectra(spectra: Array, reach: int) -> Array:
    """The cross-spectra that `align_neighbours` takes, for one trace a station."""
    padded = np.vstack([np.zeros((reach, spectra.shape[1]), spectra.dtype), spectra]).conj()
    return np.stack([spectra * padded[reach - d : len(padded) - d] for d in range(1, reach + 1)], axis=1)


def align_neighbours(cross: Array, omega: Array, max_step: float, usual_step: float | None = None) -> Array:
    """The time (s) by which to delay each station so that it matches its neighbours. It may drift over long distances.

    `cross[i, d]` is the cross-spectrum of station i with station i − d − 1. The row grows one station at a time, so
    shifts of many periods build up without a cycle skip, and a dead station is bridged. Two more rounds use both sides.
    """
    count, reach = cross.shape[:2]
    step = 2 * np.pi / omega[-1] / 8
    lags = step * np.arange(-int(max_step / step) - 1, int(max_step / step) + 2)
    turns = np.exp(-1j * np.outer(lags, omega)).astype(np.complex64)
    favour, shift = 1 - _FAVOUR * np.minimum((lags / (usual_step or lags[-1])) ** 2, 2), np.zeros(count)
    nearness = 1 - np.arange(reach) / (reach + 1)
    for both_sides in (False, True, True):
        for i in range(not both_sides, count):
            before = np.arange(min(reach, i))
            after = np.arange(min(reach, count - 1 - i) * both_sides)
            others = shift[np.r_[i - 1 - before, i + 1 + after]]
            pairs = np.vstack([cross[i, before], cross[i + 1 + after, after].conj()])
            middle = np.sort(others)[others.size // 2] if others.size else 0.0
            spectrum = nearness[np.r_[before, after]] @ (pairs * np.exp(1j * np.outer(others - middle, omega)))
            correlation = (turns @ spectrum.astype(np.complex64)).real
            peak = vertex(correlation[None], np.argmax(correlation * favour, keepdims=True))[0]
            shift[i] = middle + (lags[0] + step * peak) * (correlation.max() > 0)
    return shift
