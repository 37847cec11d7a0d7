"""The methods that need no search: which one suits a model, and running it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from boxhull.core.control import Control, Stop
from boxhull.core.model import Model
from boxhull.core.part import Part
from boxhull.result import Status
from boxhull.solver.methods.elimination import eliminate
from boxhull.structure.ordering import WIDEST, choose_leaves, find_order, led_by
from boxhull.structure.tree import Ordering, measure
from boxhull.support.arrays import Bools, Floats, Ints

_CELL_PASSES = 10
"""What all the rounds of cells cost, in units of one pass with the likely number of cells."""


class Plan(NamedTuple):
    method: str
    effort: float
    """In table entries, which take about a nanosecond each."""
    ordering: Ordering | None = None


def order_for(
    model: Model,
    leaves: Bools,
    states: Floats,
    order: Ints | None,
    control: Control,
    passes: float = 1,
    useful: float = 2.0**38,
) -> Ordering | None:
    if order is not None:
        return measure(model, led_by(leaves, order), states, 2.0**WIDEST)
    return find_order(model, leaves, states, control, passes=passes, useful=useful, most_effort=min(2e8, useful / 100))


def plan_exact(model: Model, order: Ints | None, control: Control, useful: float = 2.0**38) -> Plan | None:
    """For a model in the class."""
    ordering = order_for(model, model.plus, np.where(model.plus, 1.0, 2.0), order, control, 1, useful)
    return ordering and Plan("elimination", ordering.work, ordering)


def plan_cells(model: Model, order: Ints | None, control: Control, useful: float = 2.0**38) -> Plan | None:
    ordering = order_for(model, *choose_leaves(model, 4), order, control, _CELL_PASSES, useful / _CELL_PASSES)
    return ordering and Plan("cells", _CELL_PASSES * (ordering.work + 1e5), ordering)


def choose(model: Model, order: Ints | None, control: Control, budget: float) -> Plan | None:
    """The cheapest plan found. It may cost more than `budget`, which only says how hard to look."""
    plans = []
    if not (model.multivalued & ~choose_leaves(model)[0]).any():
        plans.append(plan_exact(model, order, control, budget))
        if not model.plus.any() or (plans[0] and plans[0].effort < min(budget, 1e7 + 1e4 * model.size)):
            return plans[0]
    plans.append(plan_cells(model, order, control, budget))
    return min(filter(None, plans), key=lambda plan: plan.effort, default=None)


def carry_out(plan: Plan, part: Part, control: Control, most_effort: float = math.inf) -> Status:
    """`optimal` if the part is closed, and otherwise why not."""
    assert plan.ordering is not None  # only the hull has none, and it is solved apart
    if plan.method == "cells":
        from boxhull.solver.methods.cells.rounds import Refinement

        return Refinement(part, plan.ordering.order, control).run(most_effort)
    eliminate(part, plan.ordering.tree(part.model), control)
    return Status.OPTIMAL  # what is left is rounding


def attempt(plan: Plan, part: Part, control: Control, most_effort: float) -> Status:
    """Like `carry_out`, for callers with another method to try: the memory limit is an answer, and ends nothing."""
    try:
        return carry_out(plan, part, control, most_effort)
    except Stop as stop:
        if stop.status != Status.MEMORY_LIMIT:
            raise
        return stop.status


def sharpen(plan: Plan, part: Part, control: Control) -> None:
    """After elimination, if its allowance for rounding keeps the part open.

    That allowance is for all labellings. Cells fix the variables that min-marginals decide, and pay for the rest alone.
    """
    if not part.closed:
        part.round_up_bound()
    if not part.closed:
        attempt(plan._replace(method="cells"), part, control, _CELL_PASSES * (plan.effort + 1e5))
        part.method = plan.method
