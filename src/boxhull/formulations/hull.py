"""`hull`: the exact conic formulation of a problem in the paper's class, or of one with small clusters."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.core.nonquadratic import Nonquadratic
from boxhull.errors import InputError, TooLargeError
from boxhull.formulations.builder import Builder, require_box
from boxhull.formulations.formulation import Formulation
from boxhull.formulations.junction import Junction
from boxhull.formulations.lift import Lift
from boxhull.options import Options
from boxhull.problem import Problem, require_problem
from boxhull.structure.analysis import Structure, borrowed_order
from boxhull.structure.bags import hull_size
from boxhull.structure.clusters import class_breakers, cluster_breach, require_class
from boxhull.structure.ordering import find_order, led_by
from boxhull.structure.tree import EliminationTree, measure, restrict_order
from boxhull.support.arrays import Ints
from boxhull.support.text import amount, memory

_INSTEAD = 'Use solve() for its optimum, or relax(problem, "mc+soc") for a relaxation.'
_SEMIDEFINITE = "With semidefinite=True (--semidefinite) it has an exact hull in small semidefinite cones."

# Tuned on `socp`.
_HULL_ENTRY = 10_000
"""Passes of elimination over a table entry: the least that a conic solver spends on it."""
_ENTRY_BYTES = 1000
"""Bytes that a table entry takes in a formulation, at least."""
_ORDER_VISITS = 2e7
"""Visits of edges at which the ordering's restarts stop."""


def hull(
    problem: Problem,
    structure: Structure | None = None,
    *,
    memory_limit: float | None = None,
    semidefinite: bool = False,
) -> Formulation:
    """The convex hull of x and the objective's products over the box.

    It depends only on the graph, the box and the signs of the diagonal, and is exact for every objective that shares
    them. The problem's linear rows are added, and make it a relaxation.

    Args:
        structure: From `analyze`, to build on its tree decomposition.
        memory_limit: In bytes; by default half of what the machine or container has.
        semidefinite: Also take clusters of two or three adjacent plus nodes, which get small semidefinite cones.

    Raises:
        InputError: The problem has no such hull, or its box is empty or not finite.
        TooLargeError: The formulation would not fit in `memory_limit` bytes.
    """
    control, model = Control(Options(memory_limit=memory_limit)), Model.of(require_problem(problem))
    require_box(problem, model)
    if class_breakers(model).any():
        _require_clusters(problem, model, semidefinite, control)
    free, order = np.flatnonzero(model.free), None
    if structure is not None:
        order = restrict_order(borrowed_order(structure, model, semidefinite), free, model.n)
    tree = hull_tree(model.restrict(free, model.lower), order, control)
    builder = Builder(model, Nonquadratic.of(problem))
    lift, junction = build_hull(builder, tree, control)
    builder.add_rows(problem)
    return Formulation(problem, "hull", builder.finish(), lift, junction, control.memory)


def _require_clusters(problem: Problem, model: Model, semidefinite: bool, control: Control) -> None:
    """For a problem outside the class."""
    breach, instead = cluster_breach(problem, model), _INSTEAD
    if semidefinite and breach:
        raise InputError(
            f"there is no exact hull with semidefinite cones, as {breach}. {instead.replace('soc', 'soc+pairs')}"
        )
    if not semidefinite:
        if not breach:
            with suppress(TooLargeError):
                hull_tree(model.restrict(np.flatnonzero(model.free), model.lower), None, control)
                instead = f"{_SEMIDEFINITE} {instead}"
        require_class(problem, model, "the exact hull", instead)


def hull_tree(model: Model, order: Ints | None, control: Control) -> EliminationTree:
    """The tree for a model with no fixed variables, once the hull on it is seen to fit."""
    plus = model.plus
    states = np.where(plus, 1.0, 2.0)
    if order is None:
        ordering = find_order(
            model,
            plus,
            states,
            control,
            passes=_HULL_ENTRY,
            useful=control.memory / _ENTRY_BYTES,
            most_visits=_ORDER_VISITS,
        )
    else:
        ordering = measure(model, led_by(plus, order), states)
    if ordering is None:
        raise TooLargeError(f"the problem is far too wide for the exact hull. {_INSTEAD}")
    tree = ordering.tree(model)
    size = hull_size(model, tree)
    if size.memory > control.memory:
        raise TooLargeError(
            f"at width {tree.scope_size.max(initial=0)} the exact hull has about {amount(size.variables)} variables and takes "
            f"{memory(size.memory)}, past the limit of {memory(control.memory)}. {_INSTEAD}"
        )
    return tree


def build_hull(builder: Builder, tree: EliminationTree, control: Control) -> tuple[Lift, Junction]:
    lift, free = Lift.of(builder, builder.objective_products()), builder.model.free
    control.check("formulation")
    junction = Junction(builder, tree, np.flatnonzero(free))
    control.check("formulation")
    builder.add_square_bounds()
    builder.require("zero", builder.y(np.flatnonzero(~free)))
    return lift, junction
