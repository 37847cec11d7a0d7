"""Solving a part by way of what the reductions by weight leave of it."""

from __future__ import annotations

from collections.abc import Callable

from boxhull.core import cost
from boxhull.core.control import Control
from boxhull.core.lattice import Lattice
from boxhull.core.part import Part
from boxhull.evaluation.compensated import sum_down
from boxhull.solver.heuristics.descent import descend
from boxhull.solver.methods.protocol import Method, Outcome
from boxhull.solver.presolve.reductions import Reduction

# Tuned on `chimera` and `biqmac`.
_LEAST_NODES, _MOST_NODES = 50, 200_000
"""Of a part that is reduced."""
_LEAST_REMOVED = 0.1
"""The fraction of the nodes that must go."""
_FIRST_TURN, _TURN_GROWTH = 5e8, 1.3
"""Effort before the part is first told of the progress, and the factor from one such turn to the next."""

_MARGIN = 8
"""Times the reduction's rounding: what the tolerance or the lattice's step must be. Not tuned."""
_MOST_TIME = 0.5
"""The fraction of the time left that the reductions may take, so that the search still finds a good point. Not tuned."""


class Reduced:
    """`begin` runs the methods that need no search on a part, and returns the searches that must go on, if any."""

    def __init__(self, part: Part, reduction: Reduction, begin: Callable[[Part, Reduction], Method | None]) -> None:
        self.reduction, self.begin, self.turn = reduction, begin, _FIRST_TURN
        self.searches: Method | None = None
        self.inner = inner = Part.of(reduction.model, reduction.projected(part.x))
        inner.tolerance = lambda: max(part.tolerance() - 2 * (reduction.error + part.error), 0.0)
        if part.lattice.step:  # on which the offset lies, as the best value with all that is kept at its lower end
            inner.lattice = Lattice(part.lattice.step, 2 * (part.lattice.error + reduction.error))

    @staticmethod
    def of(part: Part, control: Control, begin: Callable[[Part, Reduction], Method | None]) -> Reduced | None:
        """If the part is two-valued, and enough of it goes."""
        model = part.model
        if not _LEAST_NODES <= model.n <= _MOST_NODES or model.multivalued.any():
            return None
        if cost.REDUCTION_BYTES * model.size > control.memory or not Reduction.applies(model):
            return None
        reduction = None
        with control.within(_MOST_TIME):
            reduction = Reduction.of(model, control)
        if reduction is None or len(reduction.keep) > (1 - _LEAST_REMOVED) * model.n:
            return None
        part.offer(descend(model, part.x))  # for a tolerance to go by
        accurate = _MARGIN * (reduction.error + part.error) <= max(part.tolerance(), part.lattice.step)
        return Reduced(part, reduction, begin) if accurate else None

    def run(self, part: Part, control: Control, budget: float) -> Outcome:
        try:
            if self.searches is None and self.inner.model.n:
                self.searches = self.begin(self.inner, self.reduction)
            while self.searches and self.searches.run(self.inner, control, min(self.turn, budget)) is Outcome.PAUSED:
                self._report(part)
                budget, self.turn = budget - self.turn, _TURN_GROWTH * self.turn
                if part.closed or budget <= 0:
                    return Outcome.SOLVED if part.closed else Outcome.PAUSED
        finally:
            self._report(part)
        return Outcome.SOLVED if part.proven else Outcome.ROUNDING

    def _report(self, part: Part) -> None:
        inner, reduction = self.inner, self.reduction
        part.method = "elimination" if inner.method == "presolve" else inner.method
        part.offer(reduction.lifted(inner.x))
        part.prove(sum_down([inner.bound if inner.model.n else 0.0, reduction.offset, -reduction.error]))
        part.round_up_bound()
