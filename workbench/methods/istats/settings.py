"""Settings of the i-stats migration."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from workbench.data.errors import InputError, check_choice, check_positive
from workbench.data.picks import FASTEST_GROUND, SLOWEST_GROUND
from workbench.processing.conditioning import GROUND_ROLL_FILTERS


@dataclass(frozen=True, kw_only=True)
class IstatsSettings:
    """None means: from the line's average record.

    `velocities`: those of the image panels (m/s), increasing.
    `max_depth`, `column_spacing`: the depth of the image under the floating datum, and its spacing along the line (m).
    `upper_velocity`: moves stations to the floating datum (m/s).
    `wavelet_delay`: from time zero to the peak of the wavelet's envelope (s); 0 for correlated vibroseis.
    `band`: the low and high cut (Hz).
    `ground_roll`: "mute", "fk", "array" (the paper's receiver arrays) or "none"; `ground_roll_velocity` is its speed.
    `offset_ratio`: the longest offset used, as a multiple of the depth being imaged.
    `max_dip`: where the aperture ends, in degrees.
    """

    velocities: Sequence[float] | None = None
    max_depth: float | None = None
    column_spacing: float | None = None
    upper_velocity: float | None = None
    wavelet_delay: float | None = None
    band: Sequence[float] | None = None
    ground_roll: Literal["mute", "fk", "array", "none"] = "mute"
    ground_roll_velocity: float | None = None
    offset_ratio: float = 3.0
    max_dip: float = 30.0

    def __post_init__(self) -> None:
        for name in ("velocities", "band"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, tuple(float(value) for value in getattr(self, name)))
        check_choice("ground_roll", self.ground_roll, GROUND_ROLL_FILTERS)
        check_positive(max_depth=self.max_depth, column_spacing=self.column_spacing, offset_ratio=self.offset_ratio)
        check_positive(upper_velocity=self.upper_velocity, ground_roll_velocity=self.ground_roll_velocity)
        if self.velocities is not None and not _rising(SLOWEST_GROUND, *self.velocities, FASTEST_GROUND, least=5):
            raise InputError("velocities must be three or more, in m/s, and increase.")
        if self.band is not None and not (len(self.band) == 2 and _rising(0, *self.band)):
            raise InputError("band must be a low and a higher frequency, in Hz.")
        if not 0 < self.max_dip < 80:
            raise InputError(f"max_dip must lie between 0 and 80 degrees, not {self.max_dip}.")
        if not abs(self.wavelet_delay or 0) < 1:
            raise InputError(f"A wavelet delay of {self.wavelet_delay} s is not believable. Check its unit.")


def _rising(*values: float, least: int = 2) -> bool:
    return len(values) >= least and all(lower < higher for lower, higher in pairwise(values))
