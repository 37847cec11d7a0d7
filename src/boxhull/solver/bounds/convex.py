"""The convex bound: a node's continuous relaxation, with the diagonal shifted if Q needs that to be convex."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from boxhull.core.control import Control
from boxhull.core.frame import Frame
from boxhull.core.model import Model
from boxhull.solver.bounds.spins import Step
from boxhull.solver.convex.convexity import Convexity
from boxhull.solver.convex.relaxation import relax_box
from boxhull.support.arrays import Floats


class Convex:
    sharp = True

    def __init__(
        self, frame: Frame, box: Model, warm: tuple[Floats] | None, control: Control, convexity: Convexity
    ) -> None:
        self.frame, self.box, self.control, self.convexity = frame, box, control, convexity
        self.start = np.zeros(box.n) if warm is None else warm[0]

    def steps(self, cutoff: Callable[[], float]) -> Iterator[Step]:
        self.relaxed = relax_box(
            self.frame, self.box, self.convexity, self.start, lambda value: 0.01 * abs(cutoff() - value), self.control
        )
        yield Step(self.relaxed.bound, self.relaxed.bound, 1e6 + 60.0 * self.box.size)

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
