"""The method for convex and nearly convex parts with rows."""

from __future__ import annotations

import math

from boxhull.core.control import Control
from boxhull.core.part import Part
from boxhull.solver.convex.dual_bound import RelaxedUnderRows
from boxhull.solver.convex.rows import relax_under_rows
from boxhull.solver.heuristics.rows import RowHeuristics
from boxhull.solver.methods.convex import ConvexMethod
from boxhull.solver.methods.protocol import Outcome

_NEAR_SINGULAR_FIT = (
    "under rows the fit is solved through A'A, for which the columns of A are too nearly dependent; "
    "use a better conditioned basis, or give bounds"
)


class ConvexUnderRows(ConvexMethod):
    """For continuous variables. With a shift, it leaves a gap for a search."""

    def run(self, part: Part, control: Control, budget: float) -> Outcome:
        assert part.rows
        part.method = "convex"

        def record(found: RelaxedUnderRows) -> None:
            part.offer(found.x)
            part.flattened |= found.flattened
            (part.prove if self.convexity.shift.any() else part.prove_exactly)(found.bound)

        relaxed = relax_under_rows(
            part.frame, part.rows, part.model, self.convexity, control, polished=True, if_stopped=record
        )
        record(relaxed)
        if self.convexity.shift.any():
            RowHeuristics(part, control).try_points([relaxed.x])
            return Outcome.SOLVED if part.proven else Outcome.OPEN
        if not part.closed and not part.frame.objective.whole_matrix:  # which was not rounded
            self._prove_flat(part, control)
        if part.closed:
            return Outcome.SOLVED
        if part.frame.objective.squares is not None and part.has_point and not self.convexity.definite:
            part.stall_reason = _NEAR_SINGULAR_FIT
        return Outcome.OPEN if part.bound == -math.inf else Outcome.ROUNDING

    def _prove_flat(self, part: Part, control: Control) -> None:
        """Paying for it has kept the gap open, so curvature of rounding size counts as zero on all ranges."""
        assert part.rows
        if (self.convexity.curvature < 0).any():
            flat, before = self.convexity.flattened(), part.bound
            part.prove_exactly(relax_under_rows(part.frame, part.rows, part.model, flat, control, polished=True).bound)
            part.flattened |= part.bound > before
