"""Kirchhoff prestack depth migration in constant velocities.

Notes
-----
Each trace is spread over the points whose two straight legs take its time. In two dimensions that sum half-integrates
the wavelet, so traces are first given the opposite filter, √(−iω), and a reflector comes out with the phase that was
recorded. Where the summation curve is so steep that it skips more than half a period from one midpoint to the next, a
low-passed copy of the trace is used (Gray, 1992).
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft

from workbench.data.arrays import Array
from workbench.data.parallel import threaded
from workbench.physics._kirchhoff import spray

_LEVELS = 4  # copies of each trace, with ever less of the high frequencies
_COLUMNS = 16  # that a thread fills at a time
_SAMPLES_PER_PERIOD = 9  # of the highest frequency, which makes the nearest sample good enough


class Shot(NamedTuple):
    """A shot as `Migration.prepare` leaves it."""

    traces: Array
    source: Array
    receivers: Array
    classes: Array
    interval: float


@dataclass
class Migration:
    """An image volume that shots are added to, a few at a time.

    Its columns stand at `x` and reach down from the elevations `top` to each `depth`. The aperture tapers off towards a
    dip of `max_dip` (a tangent), and offsets towards `max_offset_ratio` times the depth. `spacing` is the distance
    between the midpoints of traces of one offset class, and `highest_frequency` (Hz) the top of the traces' band.
    `slower` multiplies the slownesses at each depth.
    """

    x: Array
    top: Array
    depth: Array
    velocities: Array
    offset_classes: int
    spacing: float
    highest_frequency: float
    max_dip: float
    max_offset_ratio: float
    slower: Array | float = 1.0
    sums: int = field(init=False, default=0)

    @cached_property
    def image(self) -> Array:
        """On (x, offset class, velocity, depth)."""
        return np.zeros((self.x.size, self.offset_classes, self.velocities.size, self.depth.size), np.float32)

    @cached_property
    def fold(self) -> Array:
        """The sum of the weights, on (x, offset class, depth)."""
        return np.zeros((self.x.size, self.offset_classes, self.depth.size), np.float32)

    @property
    def reach(self) -> float:
        """How far from its source a shot is imaged."""
        return float(self.depth[-1] * (self.max_dip + self.max_offset_ratio / 2))

    def on(self, columns: slice) -> "Migration":
        """An empty volume like this one, on some of its columns."""
        return replace(self, x=self.x[columns], top=self.top[columns])

    def _columns_near(self, shots: Sequence[Shot]) -> tuple[int, int]:
        sources = [shot.source[0] for shot in shots]
        first, last = np.searchsorted(self.x, [min(sources) - self.reach, max(sources) + self.reach])
        return int(first), int(last)

    def partial(self, shots: Sequence[Shot]) -> tuple[slice, Array, Array]:
        """The columns that these shots reach, and their image and fold there. This volume stays as it is."""
        columns = slice(*self._columns_near(shots))
        part = self.on(columns)
        part.add(shots)
        return columns, part.image, part.fold

    def merge(self, columns: slice, image: Array, fold: Array) -> None:
        """Add what `partial` gave."""
        self.image[columns] += image
        self.fold[columns] += fold

    def prepare(self, traces: Array, interval: float, source: Array, receivers: Array, classes: Array) -> Shot:
        """Filter and oversample the traces of a shot, which start at time zero.

        `source` is x and elevation; each row of `receivers` is x, elevation, and distance across the line from the
        source; and `classes` is the offset class of each trace.
        """
        # The longest path to the foot of a column, from stations that may stand higher than its top.
        nearby = self.x[np.abs(self.x - source[0]) <= self.reach + np.ptp(self.x[:2])]
        tops = np.interp(np.r_[nearby, source[0]], self.x, self.top)
        drop = self.depth[-1] + max(source[1], receivers[:, 1].max()) - tops.min()
        span = np.abs(receivers[:, 0] - source[0]).max() + 2 * min(self.depth[-1] * self.max_dip, np.ptp(self.x))
        longest = np.linalg.norm([2 * drop, span, receivers[:, 2].max()]) * np.max(self.slower)
        needed = int(longest / self.velocities.min() / interval) + 8
        if self.velocities.size == 1:  # no faster panel needs the paths that outlast the record
            needed = min(needed, traces.shape[1] + 32)
        traces = traces[:, :needed]
        size = fft.next_fast_len(needed + 8, real=True)
        fine = fft.next_fast_len(
            max(int(size * interval * self.highest_frequency * _SAMPLES_PER_PERIOD), size), real=True
        )
        frequency = fft.rfftfreq(size, interval)
        corners = self.highest_frequency / np.arange(1, _LEVELS)[:, None] ** 0.75 / 1.5
        low_pass = np.vstack([frequency**0, 1 / (1 + (frequency / corners) ** 6)])
        filters = (low_pass * np.sqrt(-1j * frequency / self.highest_frequency) * fine / size).astype(np.complex64)
        prepared = fft.irfft(fft.rfft(traces.astype(np.float32), size)[:, None] * filters, fine)
        return Shot(prepared, source, receivers, classes, interval * size / fine)

    def add(self, shots: Sequence[Shot]) -> None:
        """Add shots to the image. Threads share out the columns, so their number does not change the result."""
        slowness = (1 / self.velocities).astype(np.float32)
        axes: tuple = self.x, self.top, self.depth.astype(np.float32), (self.slower + 0 * self.depth).astype(np.float32)
        limits: tuple = (
            np.float32(2 * self.highest_frequency) * slowness,
            self.spacing,
            self.max_dip,
            self.max_offset_ratio,
        )
        (first, last), volumes = self._columns_near(shots), (self.image, self.fold)

        def fill(start: int) -> int:
            columns = start, min(start + _COLUMNS, last)
            return sum(
                spray(*volumes, *shot[:4], *axes, slowness / np.float32(shot.interval), *limits, *columns)
                for shot in shots
            )

        self.sums += sum(threaded(fill, range(first, last, _COLUMNS)))
