"""The rounds of the cell method: bound, drop what cannot be optimal, and refine what is left.

Throughout, the box holds a minimiser, and no cell that holds a minimiser in the box is dropped. As variables become
fixed the rest falls into components. Each is measured against its own best point, which drops far more cells.
"""

from __future__ import annotations

import math

import numpy as np

from boxhull.core import cost
from boxhull.core.control import Control
from boxhull.core.face import Face
from boxhull.core.part import Part
from boxhull.core.rounding import rounding_weights, value_error
from boxhull.solver.convex.separable import gaps_at
from boxhull.solver.heuristics.descent import descend, polish
from boxhull.solver.methods.cells.cover import Cover
from boxhull.solver.methods.protocol import Outcome
from boxhull.solver.presolve.tighten import tighten
from boxhull.solver.tables.min_sum import MinSum
from boxhull.structure.curvature import Curvature, maybe_convex
from boxhull.structure.ordering import find_order
from boxhull.structure.tree import components, measure, restrict_order
from boxhull.support.arrays import ROUNDOFF, Bools, Floats, Ints, owners

# Tuned on `cells-small`, `cells-large` and `cutest`.
_MOST_ROUNDS = 300
"""Rounds after which the method gives way."""
_EAGERNESS = (12.0, 12.0, 4.0, 2.0)
"""By width, a factor on a cell's error in `Cover.split`. In small tables extra cells cost less than extra rounds."""
_REORDER_FROM = 3000
"""Table entries for each edge from which a new order can repay its cost."""
_REORDER_FRACTION = 0.3
"""The fraction of the effort since the last order that one round must cost for another to be sought."""
_REORDER_PASSES, _REORDER_GAIN = 4, 1.5
"""Passes that a new order is taken to serve, and the factor by which it must be cheaper."""
_CROWDED_CELLS, _CROWDED_CUBIC = 32, 3e4
"""Cells of one variable, and effort of a round over n³, which together are the mark of a continuum of minimisers."""
_FIRST_FINENESS, _FINER, _LAST_FINENESS = 0.1, 8, 1e-6
"""The fraction of its variable's gap below which a cell's error is left alone; its divisor when nothing splits; its least."""
_PRESOLVE_PASSES = 4
"""Passes of tightening in a round."""
_CONVEX_FRACTION = 0.2
"""The fraction of the variables that must be in convex components for those to be finished apart."""
_POLISH_ROUNDS = 8
"""Rounds of polishing for those components."""
_TWO_VALUED_SHARE = 0.01
"""A two-valued variable's share of the gap, beside 1 for a multivalued one."""
_PROGRESS = 0.9
"""The fraction of its old range below which a variable has made progress."""


class Refinement:
    def __init__(self, part: Part, order: Ints, control: Control) -> None:
        self.part, self.control, self.order = part, control, order
        self.box, self.cover, self.x = part.model, Cover.of(part.model), part.x.copy()
        self.gap_used = 0.0
        """The gaps of finished components, which the box fixes at their best points. With that added, it holds the optimum."""
        self.spent = 0.0
        self._ordered_at = 0.0
        self._fineness = _FIRST_FINENESS

    def run(self, budget: float) -> Outcome:
        """Refine until the part is closed, or until the next round would pass the budget."""
        self.part.method = "cells"
        for _ in range(_MOST_ROUNDS):
            if outcome := self.round(budget):
                break
        self.part.offer(polish(self.part.model, self.part.x, self.control))
        return outcome or Outcome.OPEN

    def round(self, budget: float = math.inf) -> Outcome | None:
        self._rebuild()
        if self.face.model.n and self._finish_convex():
            self._rebuild()
        if not self.face.model.n:
            self._record(0.0)
            return Outcome.SOLVED if self.part.closed else Outcome.OPEN
        run = self._engine()
        if run.effort > max(_REORDER_FROM * self.face.model.size, _REORDER_FRACTION * (self.spent - self._ordered_at)):
            run = self._reordered(run)
        if run.memory > cost.room_for_tables(self.box, self.control.memory):
            return Outcome.TOO_LARGE
        # On a continuum of minimisers, branching does better.
        crowded = self.cover.counts.max() > _CROWDED_CELLS and run.effort > _CROWDED_CUBIC * self.face.model.n**3
        if crowded or self.spent + run.effort > budget:
            return Outcome.OPEN
        self.spent += run.effort
        gaps = self._bound(run)
        if self.part.closed:
            return Outcome.SOLVED
        return None if self._refine(run, gaps) else Outcome.OPEN

    def _rebuild(self) -> None:
        """Take the fixed variables out. Plus nodes that have become leaves of the tree need no cells any more."""
        self.face, self.x = Face.of(self.box), self.box.clip(self.x)
        model, keep = self.face.model, self.face.keep
        if model.n:
            self.component = components(model)
            self._adopt(restrict_order(self.order, keep, self.box.n))

    def _adopt(self, order: Ints) -> None:
        model, keep = self.face.model, self.face.keep
        ordering = measure(model, order, np.ones(model.n))
        assert ordering is not None  # it was measured whole before
        self.tree, self.order = ordering.tree(model), keep[order]
        wanted = np.zeros(self.box.n, bool)
        wanted[keep] = ~(self.tree.is_leaf & model.plus)
        self.cover = self.cover.within(self.box, wanted)

    def _engine(self) -> MinSum:
        model = self.face.model
        return MinSum(model, self.tree, self.cover.priced(model, self.face.keep), marginals=True)

    def _reordered(self, run: MinSum) -> MinSum:
        """Order again, for the numbers of cells that the variables now have."""
        model, counts, self._ordered_at = self.face.model, self.cover.counts[self.face.keep], self.spent
        found = find_order(model, counts == 0, np.maximum(counts, 1.0), self.control, passes=_REORDER_PASSES)
        if found is None or found.work > run.effort / _REORDER_GAIN:
            return run
        self._adopt(found.order)
        return self._engine()

    def _by_component(self, values: Floats | Bools) -> Floats:
        return np.bincount(self.component, values).astype(float)

    def _bound(self, run: MinSum) -> Floats:
        """Eliminate, take each component's labelling if it leads to a better point, and return the components' gaps."""
        model, keep, cells, order = self.face.model, self.face.keep, run.cells, self.tree.order
        # Tripled, for the rounding of the midpoints and for the terms in the radii.
        label = run.forward(self.control, "cells", 3 * model.box_magnitudes())
        covered, old = cells.start[1:] > cells.start[:-1], self.x[keep]
        new = old.copy()
        new[covered] = cells.middle[(cells.start[:-1] + label)[covered]]
        new, old = descend(model, model.best_response(new, ~covered)), descend(model, old)
        x = np.where(
            (self._by_component(model.node_values(new) - model.node_values(old)) < 0)[self.component], new, old
        )
        self.x[keep] = x
        rise = model.node_values(x) + 2 * rounding_weights(model) * model.magnitudes(x)
        rise[order] += run.rounding - run.shifts
        # Summed in turn and not pairwise, which can round once for each term.
        rounding = self._by_component(abs(rise)) * np.bincount(self.component) * ROUNDOFF
        gaps = np.maximum(self._by_component(rise), 0) + rounding
        self._record(float(gaps.sum()))
        return gaps

    def _record(self, gap: float) -> None:
        model = self.part.model
        self.part.offer(self.x.copy())
        self.part.prove(model.value(self.x) - value_error(model, self.x) - gap - self.gap_used - 2 * self.face.error)

    def _shares(self) -> Floats:
        """What each variable may still add to the gap."""
        weight = self.face.model.multivalued + _TWO_VALUED_SHARE
        return max(self.part.tolerance() - self.gap_used, 0.0) * weight / weight.sum()

    def _refine(self, run: MinSum, gaps: Floats) -> bool:
        """Returns whether anything changed that could raise the bound."""
        keep, owner, before = self.face.keep, owners(run.cells.start), self.cover
        excess = run.backward(self.control, "cells")
        # The pass back rounds twice as often as the pass forward, on numbers that include the excess.
        rounding = 4 * np.bincount(self.component[self.tree.order], run.rounding) + 2 * self.face.error
        run.release()
        alive = excess <= ((gaps + rounding) * (1 + 1e-6))[self.component[owner]]
        shares, cover = self._shares(), self.cover.select(alive)
        least = np.zeros(self.box.n)
        while True:
            least[keep] = self._fineness * shares
            self.cover, splits = cover.split(
                self.box, excess[alive], least, _EAGERNESS[min(self.tree.scope_size.max(), 3)]
            )
            if splits or self._fineness < _LAST_FINENESS:
                break
            self._fineness /= _FINER
        box = self.box
        self.box = tighten(self.cover.hull(box), _PRESOLVE_PASSES)
        self._retire(gaps, gaps <= 0.5 * self._by_component(shares))
        return bool(splits or len(cover.low) < len(before.low) or (self.box.radius < _PROGRESS * box.radius).any())

    def _finish_convex(self) -> bool:
        """Close the components that have become convex. Cells would never finish one with a continuum of minimisers."""
        model, keep = self.face.model, self.face.keep
        if not (candidate := self._by_component(~model.plus) == 0).any():
            return False
        candidate &= self._by_component(~maybe_convex(model)) == 0
        if candidate[self.component].sum() < _CONVEX_FRACTION * model.n:
            return False
        curvature = Curvature(self.tree, self.component, self.control).semidefinite(model.diagonal)
        convex = np.isfinite(curvature) & candidate[self.component]
        if convex.sum() < _CONVEX_FRACTION * model.n:
            return False
        chosen = np.flatnonzero(convex)
        block = model.restrict(chosen, self.x[keep])
        self.x[keep[chosen]] = x = polish(block, self.x[keep[chosen]], self.control, _POLISH_ROUNDS)
        own = np.full(model.n, np.inf)
        own[chosen] = gaps_at(block, x, curvature[chosen])
        gaps = self._by_component(own)
        return self._retire(gaps, gaps <= 0.5 * self._by_component(self._shares()))

    def _retire(self, gaps: Floats, finished: Bools) -> bool:
        if not finished.any():
            return False
        held = self.face.keep[finished[self.component]]
        self.gap_used += float(gaps[finished].sum() + 2 * self.face.absorbed[held].sum())
        self.box = self.box.with_ranges(held, self.x[held], self.x[held])
        return True
