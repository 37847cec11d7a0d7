"""What a solve asks of a method."""

from __future__ import annotations

from enum import Enum, auto
from typing import Protocol

from boxhull.core.control import Control
from boxhull.core.part import Part


class Outcome(Enum):
    """How a method's run ended. It only steers the work: the status comes from the point and the bound."""

    SOLVED = auto()
    """The part is closed, or no other method could do more."""
    ROUNDING = auto()
    """The method is exact and has finished, so any gap is its allowance for rounding."""
    OPEN = auto()
    """The method has done what it can, and another may do more."""
    PAUSED = auto()
    """The budget is spent. A further run on the same part goes on from here."""
    TOO_LARGE = auto()
    """The method does not fit in the memory limit."""


class Method(Protocol):
    def run(self, part: Part, control: Control, budget: float) -> Outcome:
        """Offer points to the part and prove bounds on it, calling `control.check` often. Set `part.method` to a name.

        `budget` is in units of effort. A method that has nothing to show until it ends may ignore it.
        """


class NarrowMethod(Method, Protocol):
    """One that needs no search, so that its cost is known beforehand. It holds no state, and can be sent to a worker."""

    @property
    def effort(self) -> float: ...


class SearchMethod(Method, Protocol):
    """One that pauses when its budget is spent, and so can take turns with others."""

    @property
    def bound(self) -> float | None:
        """What it has proven by itself; `None` while it has nothing to show."""
