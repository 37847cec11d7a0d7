"""Splitting a presolved box into parts, each with its plan."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from boxhull.core.interval import require_finite
from boxhull.core.model import Model, start_point
from boxhull.core.rows import LinearRows
from boxhull.errors import InputError
from boxhull.solver.plan import Plan
from boxhull.solver.presolve.infinite import confine
from boxhull.solver.state import SolveState
from boxhull.structure.clusters import class_breakers
from boxhull.structure.curvature import NEARLY, maybe_convex
from boxhull.structure.tree import components, restrict_order
from boxhull.support.arrays import Ints

# Tuned on `cutest` and `narrow-public`.
_SMALL_COMPONENT, _MOST_APART = 20, 50
"""A component is small up to so many variables, or up to one part in so many of them all."""
_MAGNITUDE = 20
"""Powers of two in the band that the diagonals of small components must share, for those to be solved together."""
_EXPONENT_OFFSET = 2005
"""Makes every exponent positive, and keeps the ends of the bands away from 1."""
_TOGETHER = 3e8
"""Effort up to which a narrow method comes first on several components at once, or on a fit, whatever a search costs."""


def split(state: SolveState, box: Model, rows: LinearRows | None, order: Ints | None) -> tuple[Model, list[Plan]]:
    """The box with its huge ranges cut down, and a plan for each group of its free variables, the cheapest first."""
    splitter = _Splitter(state, box, order)
    plans, rest = list[Plan](), box.free
    if rows:
        from boxhull.solver.row_plan import row_plans  # late, for start-up

        plans += row_plans(state, box, rows, order)
        for plan in plans:
            rest[plan.index] = False
    plans += sorted(splitter.plans(np.flatnonzero(rest)), key=lambda plan: plan.effort)
    if splitter.refusal:  # only now, since any component can show the problem to be unbounded
        raise splitter.refusal
    box = splitter.box
    if box.max_abs[~box.free].max(initial=0) > 1e50:
        held = np.where(box.free, 0, box.lower)
        require_finite(state.problem, box._replace(lower=held, upper=held), np.arange(box.n))
    return box, plans


class _Splitter:
    def __init__(self, state: SolveState, box: Model, order: Ints | None) -> None:
        self.state, self.box, self.order, self.control = state, box, order, state.control
        self.class_only = bool(state.nonquadratic) or self.control.options.method in ("elimination", "socp")
        self.refusal: InputError | None = None

    def plans(self, index: Ints, *, grouped: bool = False, confined: bool = False) -> Iterator[Plan]:
        """Small components of a kind stay together, since one run of the tables does them all at once.

        The flags say what has been done to these variables: grouping them by kind, and cutting huge ranges down.
        """
        if not len(index):
            return
        self.control.check("presolve")
        model, fit = self.box.restrict(index, self.box.lower), self.state.objective.squares is not None
        # The zeros in a fit's Q are rounded like its other entries, so they do not part it.
        component = np.zeros(model.n, np.int64) if fit or self.class_only else components(model)
        several = bool(component.any())
        if several and not grouped:
            yield from self._apart(index, _kinds(model, component)[component], confined)
            return
        order = None if self.order is None else restrict_order(self.order, index, self.box.n)
        plan = Plan(index, order, self.state, self.class_only)
        if plan.seek_convex(model, several):
            yield plan
        elif not confined and not fit and not self.state.nonquadratic and model.huge.any():
            refusal = self._confine(index)
            if not refusal:
                yield from self.plans(index[self.box.free[index]], confined=True)
            elif several and maybe_convex(model).all():  # one by one, the convex methods may take them
                yield from self._apart(index, component, False)
            else:
                self.refusal = self.refusal or refusal
        else:
            if not fit or not model.huge.any():
                plan.seek_narrow(model, _TOGETHER if several or fit else 0)
            if plan.narrow_first or not several:
                yield plan
            else:
                yield from self._apart(index, component, confined)

    def _apart(self, index: Ints, label: Ints, confined: bool) -> Iterator[Plan]:
        """The plans of the variables that are still free, label by label."""
        order = label.argsort(kind="stable")
        for group in np.split(index[order], np.flatnonzero(np.diff(label[order])) + 1):
            yield from self.plans(group[self.box.free[group]], grouped=True, confined=confined)

    def _confine(self, index: Ints) -> InputError | None:
        """Cut these variables' ranges down. Returns the refusal, if they are not finite then."""
        box, at = self.box, start_point(self.box)
        own = box._replace(lower=at, upper=at).with_ranges(index, box.lower[index], box.upper[index])
        own = confine(own, self.state.objective, self.control)
        self.box = box.with_ranges(index, own.lower[index], own.upper[index])
        try:
            require_finite(self.state.problem, own, np.arange(own.n))
        except InputError as refusal:
            return refusal
        return None


def _kinds(model: Model, component: Ints) -> Ints:
    """A label for each component. Small ones share one if they call for the same method, at much the same scale."""
    sizes, breakers = np.bincount(component), class_breakers(model)
    kind = np.zeros(len(sizes), np.int64)
    if breakers.any():
        convex = np.bincount(component, ~maybe_convex(model, NEARLY)) == 0
        integer = np.bincount(component, model.integer) > 0
        magnitude = (np.frexp(np.bincount(component, abs(model.diagonal)))[1] + _EXPONENT_OFFSET) // _MAGNITUDE
        kind = (np.bincount(component, breakers) > 0) * (4 * magnitude + convex * (1 + integer))
    return np.where(sizes > max(_SMALL_COMPONENT, model.n / _MOST_APART), kind.max() + 1 + np.arange(len(sizes)), kind)
