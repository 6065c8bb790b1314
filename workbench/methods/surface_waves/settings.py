"""Settings of the three surface-wave methods."""

from collections.abc import Sequence
from dataclasses import dataclass

from workbench.data.errors import InputError, check_positive


@dataclass(frozen=True, kw_only=True)
class SurfaceWaveSettings:
    """None means: from the data.

    `depth`: how far below the surface (m) the one-way time is taken; by default into the stiff ground everywhere.
    `references`: the positions (m) of the reference curves, one a group; by default groups and references are found.
    `poisson`: the apparent Poisson's ratio, if it is known better than the curves can tell.
    `s_replacement_velocity`: for the S-wave statics (m/s); by default the velocity of the stiff ground.
    """

    depth: float | None = None
    references: Sequence[float] = ()
    poisson: float | None = None
    s_replacement_velocity: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "references", tuple(float(x) for x in self.references))
        check_positive(depth=self.depth, s_replacement_velocity=self.s_replacement_velocity)
        if self.poisson is not None and not 0 < self.poisson < 0.5:
            raise InputError(f"Poisson's ratio must lie between 0 and 0.5, not {self.poisson}.")
