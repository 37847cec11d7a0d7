"""The convex bound: a node's continuous relaxation, with the diagonal shifted if Q needs that to be convex."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import ClassVar

import numpy as np

from boxhull.core import cost
from boxhull.core.model import Model
from boxhull.solver.bounds.protocol import Bound, Iterate, Root
from boxhull.solver.convex.dual_bound import RelaxedUnderRows
from boxhull.solver.convex.relaxation import ACCURACY, Relaxed, relax_box
from boxhull.solver.convex.rows import relax_under_rows
from boxhull.support.arrays import Floats


class ConvexBound(Bound):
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

    def warm(self) -> tuple[Floats]:
        return (self.relaxed.x,)


class ConvexRowBound(ConvexBound):
    """The same under rows."""

    def __init__(self, root: Root, box: Model, warm: tuple[Floats] | None) -> None:
        super().__init__(root, box, warm)
        assert root.rows
        self.rows = root.rows

    @staticmethod
    def suits(root: Root) -> bool:
        return root.convexity is not None and root.rows is not None

    def _relax(self, box: Model) -> RelaxedUnderRows:
        last = not (box.integer & box.free).any()
        return relax_under_rows(self.frame, self.rows, box, self.convexity, self.control, polished=last)

    def iterates(self, cutoff: Callable[[], float]) -> Iterator[Iterate]:
        found = self._relax(box := self.box)
        self.relaxed, whole = Relaxed(found.x, found.bound, np.zeros(box.n)), np.rint(found.x) + 0.0
        self._points = [found.x]
        if (
            found.bound < cutoff()
            and (box.integer & box.free).any()
            and (abs(found.x - whole) < 1e-5)[box.integer].all()
        ):
            self._points = [self._completed(whole)]
        effort = cost.CONVEX_ROWS_NODE + cost.CONVEX_ROWS_ENTRY * (box.size + self.rows.a.nnz)
        yield Iterate(found.bound, found.bound, effort, found.irreducible)

    def _completed(self, whole: Floats) -> Floats:
        """The best point with these values of the integers."""
        lower, upper = (np.where(self.box.integer, whole, end) for end in (self.box.lower, self.box.upper))
        return self._relax(self.box._replace(lower=lower, upper=upper)).x

    def points(self) -> list[Floats]:
        return self._points

    def scores(self) -> Floats:
        """An integer with no square of its own, such as a switch, counts like an average one."""
        box, x = self.box, self.relaxed.x
        curvature = abs(box.diagonal) + (float(abs(box.diagonal).mean()) or 1.0)
        scores = np.where(box.integer, curvature * (abs(x - np.rint(x)) + 1e-7) ** 2, 0.0)
        if (shift := self.convexity.shift).any():
            scores += shift * ((x - box.lower) * (box.upper - x) + 1e-6 * box.radius**2)
        return np.where(box.integer | (shift != 0), scores, -1)
