"""The convex bound: a node's continuous relaxation, with the diagonal shifted if Q needs that to be convex."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import ClassVar

import numpy as np

from boxhull.core import cost
from boxhull.core.model import Model
from boxhull.solver.bounds.protocol import Iterate, Root
from boxhull.solver.convex.relaxation import ACCURACY, relax_box
from boxhull.support.arrays import Floats


class ConvexBound:
    branch_at_point: ClassVar[bool] = True

    def __init__(self, root: Root, box: Model, warm: tuple[Floats] | None) -> None:
        assert root.convexity is not None
        self.frame, self.box, self.control, self.convexity = root.frame, box, root.control, root.convexity
        self.start = np.zeros(box.n) if warm is None else warm[0]

    @staticmethod
    def suits(root: Root) -> bool:
        return root.convexity is not None

    @staticmethod
    def on_objective(root: Root) -> bool:
        return root.convexity is not None and not root.convexity.shift.any()

    @staticmethod
    def memory(model: Model) -> float:
        return cost.CONVEX_BYTES * model.size

    def iterates(self, cutoff: Callable[[], float]) -> Iterator[Iterate]:
        def tolerance(value: float) -> float:
            return ACCURACY * abs(cutoff() - value)

        self.relaxed = relax_box(self.frame, self.box, self.convexity, self.start, tolerance, self.control)
        yield Iterate(self.relaxed.bound, self.relaxed.bound, cost.CONVEX_NODE + cost.CONVEX_ENTRY * self.box.size)

    def conclude(self) -> float:
        return self.relaxed.bound

    def points(self) -> list[Floats]:
        return [self.relaxed.x]

    def scores(self) -> Floats:
        """What rounding each integer would cost, and what the shift takes off. Splitting any other range gains nothing."""
        box, (x, _, gaps), shift = self.box, self.relaxed, self.convexity.shift
        fraction = np.where(box.integer, abs(x - np.rint(x)), 0)
        scores = abs(box.diagonal + shift) * fraction**2 + gaps
        if shift.any():
            scores += abs(shift) * (x - box.lower) * (box.upper - x)
        return np.where(box.integer | (shift != 0), scores, -1)

    def tightened(self, cutoff: float) -> Model:
        return self.box

    def warm(self) -> tuple[Floats]:
        return (self.relaxed.x,)
