"""The perspective bound, with a diagonal that is chosen at the root."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from boxhull.core import cost
from boxhull.core.model import Model
from boxhull.solver.bounds.convex import ConvexRowBound
from boxhull.solver.bounds.perspective._kernels import steps
from boxhull.solver.bounds.perspective.diagonal import largest_diagonal, proven_diagonal
from boxhull.solver.bounds.perspective.relaxation import Perspective, Relaxation
from boxhull.solver.bounds.perspective.switches import Switches
from boxhull.solver.bounds.protocol import Iterate, Root
from boxhull.support.arrays import Floats, owners

# Tuned on `rows-dense`.
_STEPS, _MOST_ITERATES, _ROOT_STEPS = 25, 8, 400
"""Steps of ADMM in an iterate; iterates in a node; and steps that judge a diagonal at the root."""
_DIAGONALS, _LEAST_WEIGHT = 3, 0.05
"""Diagonals that are tried at the root; and a variable's least weight in them, as a fraction of the mean."""
_PROGRESS = 0.2
"""The fraction of what the bound lacks that an iterate must make up."""
_WHOLE = 1e-3
"""How near to whole numbers a solution must be for the exact relaxation to be solved."""


class Warm(NamedTuple):
    d: Floats
    unit: Floats
    """A typical step of each variable."""
    v: Floats
    scaled: Floats
    """ADMM's quantities, and their multipliers over the penalties."""


class PerspectiveBound(ConvexRowBound):
    """Where its solution is whole, the convex relaxation finishes the node to full precision."""

    def __init__(self, root: Root, box: Model, warm: Warm | None) -> None:
        super().__init__(root, box, None)
        assert root.memo is not None and isinstance(root.prepared, Perspective)
        self.root, self.bound, self.effort = root, -math.inf, cost.PERSPECTIVE_NODE
        sides = root.prepared.rows.sides
        self.limits = np.array([np.r_[box.lower, sides.lower], np.r_[box.upper, sides.upper]])
        warm = warm or self._first()
        if "relaxation" not in root.memo:
            root.memo["relaxation"] = Relaxation(root, warm.d, warm.unit)
        self.relaxation: Relaxation = root.memo["relaxation"]
        self.v, self.scaled = warm.v.copy(), warm.scaled.copy()
        self.at_ends = np.full((2, box.n), -np.inf)
        """The bound if a binary is at its lower end, and at its upper."""
        self._points = [box.clip(self.v[: box.n])]

    @staticmethod
    def suits(root: Root) -> bool:
        return isinstance(root.prepared, Perspective)

    @staticmethod
    def memory(model: Model) -> float:
        return cost.CONVEX_BYTES * model.size + 2 * cost.DENSE_BYTES_SQUARE * model.n**2

    def _first(self) -> Warm:
        """The best of some diagonals. Each has most weight where the solutions before it have the most to gain."""
        assert isinstance(self.root.prepared, Perspective)
        box, model, (q, switches, rows) = self.box, self.frame.model, self.root.prepared
        x, gaining = self._relax(box).x, box.integer.copy()
        unit, moved = np.where(box.integer, 1, model.upper - model.lower), abs(x[switches.member] - switches.upper[0])
        if moved.any():
            share = moved / unit[switches.member]
            unit[switches.member] *= max(share @ share / share.sum(), 1e-3)
        gaining[switches.member], v, total, tried = True, np.r_[x, rows.a @ x], np.zeros(box.n), []
        for _ in range(_DIAGONALS):
            weight = gaining * (total + _LEAST_WEIGHT * total.mean() if total.any() else 1)
            d = proven_diagonal(q, largest_diagonal(q, weight, self.control))
            d = proven_diagonal(q, 0 * x) if d is None else d
            assert d is not None
            relaxation, v, scaled = Relaxation(self.root, d, unit), v.copy(), np.zeros(len(v))
            p = steps(relaxation.splitting, switches, self.limits, v, scaled, _ROOT_STEPS)
            tried.append((relaxation.bound(box, p, scaled)[0], Warm(d, unit, v, scaled)))
            self.effort += _ROOT_STEPS * relaxation.step_effort + 10 * cost.eigenvectors(int((d != 0).sum()))
            if not (d > 0).any():
                break
            total += np.maximum(d, 0) * self._variances(v[: box.n], switches)
        return max(tried, key=lambda pair: pair[0])[1]

    def _variances(self, x: Floats, switches: Switches) -> Floats:
        """Of each variable, in the mixture of whole or on/off values that has this mean."""
        variance = self.box.integer * (x % 1) * (1 - x % 1)
        on = abs(x[switches.switch] - switches.off)[owners(switches.start)]
        variance[switches.member] = (x[switches.member] - switches.upper[0]) ** 2 * (1 - on) / np.maximum(on, 1e-9)
        return variance

    def iterates(self, cutoff: Callable[[], float]) -> Iterator[Iterate]:
        box, relaxation, effort = self.box, self.relaxation, self.effort
        for number in range(_MOST_ITERATES * (box.integer & box.free).any()):
            p = steps(relaxation.splitting, relaxation.switches, self.limits, self.v, self.scaled, _STEPS)
            bound, rises = relaxation.bound(box, p, self.scaled)
            effort, gained = effort + cost.PERSPECTIVE_ITERATE + _STEPS * relaxation.step_effort, bound - self.bound
            if gained > 0:
                self.bound, self.at_ends = bound, bound + rises * (1 - 1e-9)
            if self.bound >= cutoff() or (number and abs(gained) < _PROGRESS * (cutoff() - self.bound)):
                break
        self._points = [x := box.clip(np.nan_to_num(self.v[: box.n]))]
        yield Iterate(self.bound, self.bound, effort)
        if (abs(x - np.rint(x)) < _WHOLE)[box.integer].all():
            for iterate in super().iterates(cutoff):
                self.bound, whole = max(self.bound, iterate.bound), np.rint(x) + 0.0
                if (self._points[0] != whole)[box.integer].any():
                    self._points = [self._completed(whole)]
                yield iterate

    def conclude(self) -> float:
        return self.bound

    def scores(self) -> Floats:
        """The curvature times the variance, which for a switch is its variables'."""
        box, switches, x = self.box, self.relaxation.switches, self._points[0]
        own = (box.diagonal + 1e-3 * box.diagonal.mean()) * (self._variances(x, switches) + 1e-12)
        own[switches.switch] = np.bincount(self.relaxation.group, own[switches.member]) + 1e-9 * own[switches.switch]
        return np.where(box.integer, own, -1)

    def tightened(self, cutoff: float) -> Model:
        """A binary is not at an end at which the bound passes the cutoff."""
        box = self.box
        out = (self.at_ends > cutoff) & box.integer & (box.upper - box.lower == 1)
        out[:, self.relaxation.switches.member] = False
        return box._replace(lower=box.lower + out[0], upper=box.upper - out[1])

    def warm(self) -> Warm:  # type: ignore[override]
        return Warm(self.relaxation.d, self.relaxation.unit, self.v, self.scaled)
