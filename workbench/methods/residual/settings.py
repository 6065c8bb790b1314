"""Settings of the residual statics."""

from dataclasses import dataclass

from workbench.data.errors import InputError, check_count, check_positive, checked_window


@dataclass(frozen=True, kw_only=True)
class ResidualSettings:
    """Times are seconds, and None means: from the data.

    `window`: the first and last time below the datum. By default each time counts by how well it stacks.
    `max_shift`: the largest residual static. By default 0.6 periods, or more if the statics turn out to be large.
    `receivers_only`: leave the shot statics as they are.
    `passes`: the most times that the line is moved out again with the statics so far.
    """

    window: tuple[float, float] | None = None
    max_shift: float | None = None
    receivers_only: bool = False
    passes: int = 5

    def __post_init__(self) -> None:
        check_positive(max_shift=self.max_shift)
        check_count("passes", self.passes, 1, 50)
        if (self.max_shift or 0) > 0.5:
            raise InputError(f"max_shift is in seconds, and {self.max_shift:g} is too large. For 20 ms, give 0.02.")
        object.__setattr__(self, "window", checked_window(self.window))
