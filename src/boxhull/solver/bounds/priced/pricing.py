"""What all nodes of a priced search share."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from boxhull.core.control import Control
from boxhull.core.part import Part
from boxhull.solver.tables.labels import LabelTables
from boxhull.support.arrays import Bools


class BoxMethod(Protocol):
    @property
    def effort(self) -> float: ...

    def run(self, part: Part, control: Control, budget: float) -> object: ...


class Pricing(NamedTuple):
    """Prices change only the linear terms, so one ordering serves them all."""

    priced: Bools
    """Among the part's rows."""
    inner: LabelTables | BoxMethod
    """What minimises over a box and the other rows. Only the tables take any."""
