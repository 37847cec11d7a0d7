"""What branch and bound asks of a bound."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from boxhull.core.control import Control
from boxhull.core.frame import Frame
from boxhull.core.model import Model
from boxhull.core.rows import LinearRows
from boxhull.solver.convex.convexity import Convexity
from boxhull.support.arrays import Floats


class Root(NamedTuple):
    """What all nodes of a search share."""

    frame: Frame
    control: Control
    rng: np.random.Generator
    convexity: Convexity | None = None
    """If the search is to use it."""
    rows: LinearRows | None = None
    """On the steps from the frame's origin."""
    prepared: object = None
    """What has been worked out for one of the bounds, which the search is then to use."""
    memo: dict[str, Any] | None = None
    """What a bound has worked out once for all nodes."""


class Iterate(NamedTuple):
    bound: float
    """Proven for the node's box."""
    estimate: float | None
    """Where the bound is heading with the present cuts. `None` is only a pause within a long solve."""
    effort: float
    irreducible: float = 0.0
    """What the bound pays for the rounding of rows, which no branching would win back."""
    outlook: float = -math.inf
    """What the bound may yet come to, where it is known to lag at first."""


class Bound(Protocol):
    """An instance is the relaxation of one node. Arrays are over all of the root's variables. Subclass it for the defaults."""

    branch_at_point: ClassVar[bool] = False
    """Whether an integer's range is best cut right at the relaxation's solution."""
    haste: ClassVar[float] = 1
    """Times the usual progress that its iterates must make, or else the node is branched on."""
    box: Model

    def __init__(self, root: Root, box: Model, warm: Any) -> None:
        """`warm` is from the parent's relaxation, or `None` at the root."""

    @staticmethod
    def suits(root: Root) -> bool:
        """Whether this bound holds for the search, and is likely to be the best one for it."""

    @staticmethod
    def on_objective(root: Root) -> bool:
        """Whether its bounds have paid for the rounding in the model's coefficients. If not, the search pays for it."""
        return False

    @staticmethod
    def memory(model: Model) -> float:
        """About how many bytes one relaxation takes."""

    def iterates(self, cutoff: Callable[[], float]) -> Iterator[Iterate]:
        """Better and better bounds, while the caller asks for them."""

    def conclude(self) -> float:
        """The best bound that the last iterate allows."""

    def points(self) -> list[Floats]:
        """Points near the relaxation's solution, to descend from. The first is that solution's own."""

    def scores(self) -> Floats:
        """How much each variable has to do with the gap; negative if branching on it gains nothing."""

    def tightened(self, cutoff: float) -> Model:
        """The box without what is proven to be no better than the cutoff."""
        return self.box

    def warm(self) -> Any:
        """What the children start from: a tuple of arrays."""
