"""Picking the fundamental mode in a dispersion image."""

from dataclasses import dataclass

import numpy as np

from workbench.data.arrays import Array
from workbench.processing.signals import vertex

_LEAST_POINTS = 6


def _trimmed(chain: dict[int, tuple[float, float]], resolution: Array) -> dict[int, tuple[float, float]]:
    """A ridge without the last points at either end, if they fade or break away from its trend."""
    rows, (slowness, heights) = list(chain), np.array(list(chain.values())).T
    # At the low end, a peak that is both broad and faint has merged with other waves.
    fading = int(np.argmax((heights >= 0.55 * np.quantile(heights, 0.8)) | (resolution[rows] < 0.45 * slowness)))
    rows = rows[min(fading, len(rows) - _LEAST_POINTS) :]
    for _ in range(2):
        while len(rows) > _LEAST_POINTS:
            a, b, c = np.log([chain[row][0] for row in rows[-3:]])
            if abs(c - b - (b - a) * (rows[-1] - rows[-2]) / (rows[-2] - rows[-3])) < 0.025:
                break
            rows.pop()
        rows.reverse()
    if len(rows) > _LEAST_POINTS and chain[rows[-1]][0] < 0.985 * chain[rows[-2]][0]:  # drawn up to a higher mode
        rows.pop()
    return {row: chain[row] for row in rows}


@dataclass(frozen=True)
class Image:
    """Coherence on (frequency, slowness), from an array of this `aperture` at each frequency and station `spacing`."""

    coherence: Array
    frequency: Array
    slowness: Array
    aperture: Array
    spacing: float
    longest: float  # wavelength, in apertures

    def _peaks(self, dominance: float = 0.7) -> list[list[tuple[float, float]]]:
        """At each frequency, the slowness and height of the peaks that are resolved, not aliased, and about the
        strongest."""
        power, wavelength = self.coherence, 1 / np.outer(self.frequency, self.slowness)
        unaliased = wavelength >= 1.8 * self.spacing
        noise = np.minimum(3 * self.spacing / self.aperture, 0.3)[:, None]  # thrice what random phases give
        strong = (power >= dominance * (power * unaliased).max(axis=1, keepdims=True)) & (
            power > np.maximum(noise, 0.12)
        )
        is_peak = (power > np.roll(power, 1, axis=1)) & (power >= np.roll(power, -1, axis=1))
        is_peak[:, [0, -1]] = False
        rows, columns = np.nonzero(is_peak & strong & unaliased & (wavelength <= self.longest * self.aperture[:, None]))
        slowness = np.interp(vertex(power[rows], columns), np.arange(self.slowness.size), self.slowness)
        peaks: list[list[tuple[float, float]]] = [[] for _ in self.frequency]
        for row, found, height in zip(rows, slowness, power[rows, columns]):
            peaks[row].append((found, height))
        return peaks

    def ridges(self, dominance: float = 0.7) -> list[dict[int, tuple[float, float]]]:
        """Chains of peaks from low frequency to high. A chain ends where the image jumps, as it does between modes."""
        chains: list[dict[int, tuple[float, float]]] = []
        for row, peaks in enumerate(self._peaks(dominance)):
            for peak in sorted(peaks, key=lambda peak: -peak[1]):
                fitting = [chain for chain in chains if self._continues(chain, row, peak[0])]
                if fitting:
                    max(fitting, key=len)[row] = peak
                else:
                    chains.append({row: peak})
        return [chain for chain in chains if len(chain) >= _LEAST_POINTS]

    def _continues(self, chain: dict[int, tuple[float, float]], row: int, slowness: float) -> bool:
        last = next(reversed(chain))
        if not 0 < row - last <= 2:
            return False
        change, resolution = slowness - chain[last][0], 1 / (self.frequency[row] * self.aperture[row])
        step = np.log(self.frequency[row] / self.frequency[last])
        # A mode slows steeply with frequency over stiff rock, but speeds up only gently.
        rises = max(0.5 * step * slowness, 0.08 * resolution)
        return bool(-rises <= change <= min(4 * step * slowness + 0.1 * resolution, 0.4 * resolution + step * slowness))

    def fundamental(self, guide: Array | None = None) -> tuple[Array, Array]:
        """Velocity and its standard error at each frequency; NaN where the mode does not show.

        It is the strongest ridge, favouring slow ones, or those near a `guide` curve of velocities.
        """

        def merit(chain: dict[int, tuple[float, float]]) -> float:
            slowness, height = np.array(list(chain.values())).T
            if guide is None:
                return float(height @ slowness)
            return float(np.nansum(height * np.exp(-((np.log(slowness * guide[list(chain)]) / 0.3) ** 2))))

        chains = [chain for chain in self.ridges() if guide is None or merit(chain) > 0.5]
        return self._curve(_trimmed(max(chains, key=merit), 1 / (self.frequency * self.aperture)) if chains else {})

    def through(self, frequency: float, velocity: float) -> tuple[Array, Array]:
        """The curve of the ridge that passes nearest to a point, however weak it is beside other modes."""

        def distance(chain: dict[int, tuple[float, float]]) -> float:
            slowness = np.array(list(chain.values()))[:, 0]
            return float(np.hypot(np.log(self.frequency[list(chain)] / frequency), np.log(slowness * velocity)).min())

        return self._curve(min(self.ridges(dominance=0.15), key=distance, default={}))

    def _curve(self, chain: dict[int, tuple[float, float]]) -> tuple[Array, Array]:
        slowness, height = np.full((2, self.frequency.size), np.nan)
        for row, peak in chain.items():
            slowness[row], height[row] = peak
        # Noise moves a peak by a share of its width; the near field and other modes bias even a clean one.
        width = 1 / (self.frequency * self.aperture * slowness)
        return 1 / slowness, np.hypot(
            0.006, width * np.sqrt(0.0064 * np.maximum(1 / height - 1, 0) + 0.0025)
        ) / slowness
