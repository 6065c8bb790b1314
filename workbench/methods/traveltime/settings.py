"""The settings that all traveltime tomographies have."""

from dataclasses import dataclass

from workbench.data.errors import check_count, check_positive


@dataclass(frozen=True, kw_only=True)
class TomographySettings:
    """Lengths are metres, and None means: from the data.

    `iterations`: how many to run; by default until the fit stops improving, 20 at most.
    `max_offset`: picks beyond it are left out.
    `depth`: how far the model reaches under the lowest ground nearby.
    `column_spacing`: distance between control columns; by default there is one at each station.
    `node_spacing`: distance between ray nodes along an interface.
    `robust`: give outlying picks less weight, and drop the worst.
    """

    iterations: int | None = None
    max_offset: float | None = None
    depth: float | None = None
    column_spacing: float | None = None
    node_spacing: float | None = None
    robust: bool = True

    def __post_init__(self) -> None:
        check_count("iterations", self.iterations, 0, 1000)
        check_positive(max_offset=self.max_offset, depth=self.depth)
        check_positive(column_spacing=self.column_spacing, node_spacing=self.node_spacing)
