"""The choice of variables to hold, so that a contraction's cases fit the memory and the caches, and keep workers busy."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from boxhull.core import cost
from boxhull.core.control import Control
from boxhull.solver.tables.contraction_plan import ContractionPlan
from boxhull.structure.merges import MergeTree
from boxhull.support.arrays import Ints, largest

# Tuned on `mittelmann` and `chimera`.
_CANDIDATES = 6
"""Variables that are tried for each next one."""
_PLANNING = 0.1
"""The fraction of the effort that the choice may take, once the tables fit."""
_WORSE = 1.3
"""Times the least effort so far, at which no more variables are held."""
_MOST_WAITING = 14
"""Axes of a table that is made long before it is needed."""

_MOST_GROWTH = 1e4
"""Times the effort with nothing held, at which the tables are taken not to fit. Not tuned."""


def in_cases(
    tree: MergeTree, sizes: Ints, effort: Callable[[ContractionPlan], float], control: Control
) -> ContractionPlan | None:
    """The plan with the least `effort` found, which is infinite where the tables do not fit."""
    if (plan := _whole(tree, sizes)).memory == math.inf:
        return None
    best = _greedily(plan, sizes, effort, control)
    if _PLANNING * effort(best) > _CANDIDATES * cost.CONTRACTION_PLAN * tree.leaves:
        # What lies between a held variable and the root is done again in each case, so a root amid the work may be better.
        plan = _whole(plan.whole.rooted_above(tree.leaves + int(plan.entries.argmax())), sizes)
        best = min(best, _greedily(plan, sizes, effort, control), key=effort)
    return best if effort(best) < math.inf else None


def _whole(tree: MergeTree, sizes: Ints) -> ContractionPlan:
    """The tables at the side of a chain are made before it begins, but large ones would pile up."""
    late = (plan := ContractionPlan(tree, sizes)).scopes.axes > _MOST_WAITING
    return ContractionPlan(tree.with_children(tree.children, late), sizes) if late[tree.children[:, 0]].any() else plan


def _greedily(
    plan: ContractionPlan, sizes: Ints, effort: Callable[[ContractionPlan], float], control: Control
) -> ContractionPlan:
    tree, best, spent, most = plan.whole, plan, 0.0, _MOST_GROWTH * plan.effort()
    while plan.effort() < most:
        spent += _CANDIDATES * cost.CONTRACTION_PLAN * tree.leaves
        fits = effort(best) < math.inf
        if fits and (spent > _PLANNING * effort(best) or effort(plan) > _WORSE * effort(best)):
            break
        # Until the tables fit, it is the largest that count.
        load = plan.load(plan.efforts * 2.0**plan.level if fits else (plan.tile * plan.tiles) ** 2)
        tried = []
        for v in largest(load, 0, _CANDIDATES if len(plan.held) else 1):
            control.check("conditioning")
            tried.append(ContractionPlan(tree, sizes, np.r_[plan.held, v]))
        if not tried:
            break
        plan = min(tried, key=effort if fits else lambda one: one.effort() * one.memory**2)
        best = min(best, plan, key=effort)
    return best
