"""The state of a mode of light or of a cavity, whose levels go on beyond those that are kept."""

from dataclasses import dataclass
from typing import Any

from .state_space import Space

# A cat state leaves every other level empty, so from this many on the last two are looked at.
_LEVELS_FOR_TWO = 4


@dataclass(frozen=True)
class Modes(Space):
    """A mode in its first number states."""

    advice_on_misfit = (
        "Raise levels=, check the scale of the axes and the losses, and look for drift"
    )
    advice_on_settings = (
        "Measure as many phases as levels, or their square in points; or lower levels="
    )
    advice_on_size = "build both with the same levels="
    advice_on_memory = "Lower levels="
    # The highest levels are seldom measured well, and positivity then does the rest.
    refuses_open_quantities = False

    @property
    def portraits(self) -> tuple[str, ...]:
        return ("wigner", "matrix")

    @property
    def edge_levels(self) -> int:
        return 2 if self.dims[0] >= _LEVELS_FOR_TWO else 1

    def as_plain(self) -> dict[str, Any]:
        return super().as_plain() | {"is_mode": True}
