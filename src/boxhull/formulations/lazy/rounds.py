"""The rounds of a lazy formulation: how much each solves again, and when they end."""

from __future__ import annotations

import numpy as np

from boxhull.core.control import Control, Stop
from boxhull.formulations.backend import ConicSolution
from boxhull.formulations.lazy.regions import Relaxation
from boxhull.formulations.lazy.selection import Selection
from boxhull.formulations.lazy.violations import Products, unsettled
from boxhull.formulations.plan import Plan
from boxhull.result import Status
from boxhull.support.arrays import Bools, Floats, Ints

# Tuned on `hierarchy` and `lazy`. The first three are shares of the first round's violations, in which heavy convex parts
# have no say.
_EXCESS, _LARGE_EXCESS = 1e-6, 1e-4
"""The excess at which the rounds end, for a small formulation and for a large one."""
_GAIN = 1e-5
"""The rise of the bound up to which a round was idle; and what it may lose by solving only a region."""
_ROUNDING, _NOISE = 1e-10, 2e-5
"""Shares of the weight: the excess that Clarabel leaves at best, and the excess within which an idle round is the last."""
_LARGE = 1e7
"""Bytes from which rounds are dear. They then solve regions, and the first idle one after a gain is the last."""
_REGION = 0.6
"""The fraction of the nodes up to which a region is worth solving by itself."""


def solve_in_rounds(selection: Selection, coefficients: Floats, control: Control) -> tuple[Selection, ConicSolution]:
    """The last blocks that were solved to the end, and their point with the best bound of all."""
    relaxation = Relaxation(*selection.build(), coefficients, control)
    best, products = relaxation.solution, Products(relaxation.builder, relaxation.lift)
    first, idle, unit = best.bound, False, 0.0
    while best.status == Status.OPTIMAL:
        found = products.violations(relaxation.point, relaxation.cost)
        unit = unit or float(found.at_node.sum())
        large, gained = selection.memory > _LARGE, best.bound > first + _GAIN * unit
        settled = max((_LARGE_EXCESS if large else _EXCESS) * unit, _ROUNDING * found.weight)
        noise = max(relaxation.duality_gap, idle * _NOISE * found.weight)
        if found.excess <= max(settled, noise) or (idle and large and gained):
            break
        region = _region(selection.plan, unsettled(found.at_node, settled)) if large else None
        try:
            if (grown := selection.grown(found.at_node, settled, control, region)) is None:
                break
            control.check("formulation")
            if region is None or not relaxation.extend(grown.blocks_beyond(selection), region, _GAIN * unit):
                relaxation = Relaxation(*grown.build(), coefficients, control)
        except Stop as stop:
            return selection, best._replace(status=stop.status)
        status, bound = relaxation.solution.status, max(relaxation.solution.bound, best.bound)
        if status not in (Status.OPTIMAL, Status.INFEASIBLE):
            return selection, best._replace(status=status, bound=bound)
        idle = bound <= best.bound + _GAIN * unit
        selection, best = grown, relaxation.solution._replace(bound=bound)
    return selection, best


def _region(plan: Plan, nodes: Ints) -> Bools | None:
    """The nodes with their neighbours; or `None` if the whole is to be solved."""
    # A point that is pieced together need not meet a linear row, or a cone on all variables.
    if plan.dense or plan.problem.constraints is not None:
        return None
    region = np.isin(np.arange(plan.model.n), nodes)
    region |= plan.model.neighbours_among(region) > 0
    return region if region.sum() <= _REGION * len(plan.free) else None
