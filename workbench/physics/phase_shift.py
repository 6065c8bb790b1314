"""The phase-shift transform (Park, Miller and Xia, 1998): how well waves of each frequency line up at each slowness."""

import numpy as np

from workbench.data.arrays import Array
from workbench.physics._phase_shift import steer


def unit_spectra(traces: Array, time: Array, frequency: Array) -> Array:
    """The phase of each trace at each frequency, as complex numbers of size one on (frequency, trace)."""
    angle = (2 * np.pi * np.outer(frequency, time)).astype(np.float32)
    spectra = np.cos(angle) @ traces.T - 1j * (np.sin(angle) @ traces.T)
    return (spectra / (np.abs(spectra) + 1e-30)).astype(np.complex64)


class PhaseShiftImage:
    """Beam power on (frequency, slowness), summed over gathers. `slowness` must be evenly spaced."""

    def __init__(self, frequency: Array, slowness: Array) -> None:
        self.frequency, self.slowness = frequency, slowness
        self._power, self._full = np.zeros((frequency.size, slowness.size)), np.zeros(frequency.size)

    def add(self, spectra: Array, distance: Array, weights: Array) -> None:
        """Add traces at any distances from one source, with weights on (frequency, trace)."""
        first, step = self.slowness[0], self.slowness[1] - self.slowness[0]
        steer(
            self._power,
            np.ascontiguousarray(spectra),
            np.ascontiguousarray(weights),
            distance,
            self.frequency,
            first,
            step,
        )
        self._full += weights.sum(axis=1) ** 2

    @property
    def coherence(self) -> Array:
        """The power as a share of that of a perfect plane wave: from 0 to 1."""
        return (self._power / np.maximum(self._full, 1e-30)[:, None]).astype(np.float32)
