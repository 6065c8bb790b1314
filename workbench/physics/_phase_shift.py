"""The inner loop of the phase-shift transform."""

import numpy as np
from numba import njit

from workbench.data.arrays import JIT, Array


@njit(fastmath=True, **JIT)
def steer(
    power: Array, spectra: Array, weights: Array, distance: Array, frequency: Array, first: float, step: float
) -> None:
    """Add the beam power of traces to `power` (frequency, slowness), for slownesses first, first + step, ...

    `spectra` and `weights` are (frequency, trace). Each slowness turns every phase by a fixed angle more than the last,
    so one multiplication stands in for a sine and a cosine.
    """
    count = distance.size
    real, imaginary = np.empty(count, np.float32), np.empty(count, np.float32)
    cosine, sine = np.empty(count, np.float32), np.empty(count, np.float32)
    for f in range(frequency.size):
        live = 0
        for j in range(count):
            if weights[f, j] > 0:
                angle = 2 * np.pi * frequency[f] * distance[j]
                start = weights[f, j] * spectra[f, j] * np.exp(1j * angle * first)
                real[live], imaginary[live] = start.real, start.imag
                cosine[live], sine[live] = np.cos(angle * step), np.sin(angle * step)
                live += 1
        padded = min((live + 7) // 8 * 8, count)
        real[live:padded] = imaginary[live:padded] = cosine[live:padded] = sine[live:padded] = 0
        for p in range(power.shape[1] if live else 0):
            a, b = np.float32(0), np.float32(0)
            for j in range(np.uint32(padded)):
                x, y = real[j], imaginary[j]
                a, b = a + x, b + y
                real[j], imaginary[j] = x * cosine[j] - y * sine[j], x * sine[j] + y * cosine[j]
            power[f, p] += a * a + b * b
