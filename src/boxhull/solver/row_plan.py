"""What suits a part with rows, and the order in which it is tried."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from boxhull.core import cost
from boxhull.core.control import Control, Stop
from boxhull.core.frame import Frame
from boxhull.core.model import SMALL, Model, start_point
from boxhull.core.part import Part
from boxhull.core.rows import VAST, LinearRows
from boxhull.errors import InputError
from boxhull.result import Status
from boxhull.solver.bounds.labels.pairwise import Pairwise
from boxhull.solver.bounds.lifted.bound import LiftedBound
from boxhull.solver.bounds.lifted.form import Lifting
from boxhull.solver.bounds.perspective.bound import PerspectiveBound
from boxhull.solver.bounds.perspective.relaxation import Perspective
from boxhull.solver.bounds.priced.pricing import Pricing
from boxhull.solver.bounds.protocol import Bound
from boxhull.solver.convex.convexity import Convexity
from boxhull.solver.convex.rows import convexity_under_rows
from boxhull.solver.heuristics.rows import RowHeuristics
from boxhull.solver.methods.branch.contest import Contest
from boxhull.solver.methods.branch.method import BranchAndBound
from boxhull.solver.methods.branch.node import Node
from boxhull.solver.methods.branch.search import Search
from boxhull.solver.methods.cells.method import CellMethod
from boxhull.solver.methods.convex_rows import ConvexUnderRows
from boxhull.solver.methods.labels import LabelElimination
from boxhull.solver.methods.protocol import Method, Outcome
from boxhull.solver.plan import Plan
from boxhull.solver.presolve.level import confine_under_rows
from boxhull.solver.presolve.polyhedron import refutation
from boxhull.solver.presolve.row_rays import has_ray
from boxhull.solver.state import SolveState
from boxhull.solver.tables.labels import Labelling, LabelTables
from boxhull.structure.clusters import class_breakers
from boxhull.structure.rows import PRICED_OVERRUN, PRICES, Groups, Treatment, joined_components, most_priced
from boxhull.structure.tree import restrict_order
from boxhull.support.arrays import Floats, Ints

_MOST_RACED = 5e4
"""Variables and ends of edges up to which the LP bound races another search. Tuned on `rows-labels`."""

# Not tuned.
_SMALL_COMPONENT = 16
"""Variables up to which a component is sure to have small tables."""
_LONG, _POINT_DIVISOR = 3e8, 100
"""Effort past which the heuristics come before elimination, in case it is stopped; and its ratio to theirs."""
_LEAST_SEARCH = 2e8
"""Effort that a search under rows is taken to cost, however small the part."""
_SHORT_SEARCH = 2e8
"""Effort of a search for a first point, or for a ray."""
_AFTER_ROUNDING = 1e9
"""Effort that the searches get after a method that should have closed the part."""
_OPEN_ENDED = 1e10
"""Effort of a search over infinite ranges of integers, which need not end."""
_ENDLESS = "no finite bounds follow for some integers, so the search was given up; give them bounds"


def row_plans(state: SolveState, box: Model, rows: LinearRows, order: Ints | None) -> list[Plan]:
    """For the components that have a row. Small ones stay together if all their rows go into tables."""
    free = np.flatnonzero(box.free)
    model, rows = box.restrict(free, box.lower), rows.over(free)
    # The zeros in a fit's Q are rounded like its other entries, so they do not part it.
    label = joined_components(model, rows) * (state.objective.squares is None)
    sizes, first = np.bincount(label), rows.by_row.column[rows.by_row.start[:-1]]
    priced = np.bincount(label[first], Treatment.of(model, rows).priced, len(sizes)) > 0
    together = (sizes <= _SMALL_COMPONENT) & ~priced & (np.bincount(label, class_breakers(model)) == 0)
    wanted = np.flatnonzero((np.bincount(label[first], minlength=len(sizes)) > 0)[label])
    label = np.where(together[label], -1, label)[wanted]
    by_label = label.argsort(kind="stable")
    groups = sorted(np.split(free[wanted[by_label]], np.flatnonzero(np.diff(label[by_label])) + 1), key=len)
    class_only = state.control.options.method in ("elimination", "socp")
    return [
        RowPlan(index, order if order is None else restrict_order(order, index, box.n), state, class_only)
        for index in groups
    ]


class RowPlan(Plan):
    tables: LabelTables | None = None
    _convexity: Convexity | None = None
    _priced: BranchAndBound | None = None

    def cases(self, part: Part) -> Iterator[tuple[Method, float]]:
        model, control, rows = part.model, self.control, part.rows
        assert rows
        self.treatment, self.tables, self.narrow = Treatment.of(model, rows), None, None
        self._require_suitable(rows)
        if not self.class_only and self.rounds == 1:
            self._convexity = convexity_under_rows(model, rows, control, self.state.objective.squares)
        if self._convexity and not model.integer.any():
            yield ConvexUnderRows(self._convexity), math.inf
        if model.huge.any():
            self._confine(part)
            if part.bound == math.inf or part.model.infinite.any():
                return
        self.require_finite(model := part.model)
        if self.request != "branch" and not self.treatment.priced.any():
            yield from self._by_tables(part)
        if self.outcome is not Outcome.ROUNDING and not self.class_only and (pricing := self._pricing(part)):
            self._priced = BranchAndBound(prepared=pricing)
            yield self._priced, cost.search(model)

    def _require_suitable(self, rows: LinearRows) -> None:
        refused = self.treatment.priced if self.request == "elimination" else np.ones(rows.m, bool)
        if self.request not in ("auto", "branch") and refused.any():
            names = self.state.problem._row_listing(rows.number[refused])
            takes = (
                "only one-of-k rows and short rows on integers" if self.request == "elimination" else "no linear rows"
            )
            raise InputError(f'the method "{self.request}" takes {takes}, unlike {names}. The method "auto" takes them')

    def _by_tables(self, part: Part) -> Iterator[tuple[Method, float]]:
        assert part.rows
        budget = math.inf if self.class_only else max(cost.search(part.model), _LEAST_SEARCH)
        self.tables = LabelTables.of(part.model, part.rows, self.treatment, self.order, self.control, 1, budget)
        if self.tables is None:
            self.outcome = Outcome.TOO_LARGE
            return
        self.narrow = LabelElimination(self.tables)
        if self.narrow.effort <= min(budget, max(cost.PER_SECOND * self.control.remaining(), _LONG)) or self.class_only:
            if self.narrow.effort > _LONG:
                RowHeuristics(part, self.control).work(self.narrow.effort / _POINT_DIVISOR)
            method, self.narrow = self.narrow, None
            yield method, math.inf

    def _confine(self, part: Part) -> None:
        """Make the ranges finite, or show that there is no point or no optimum. Only a convex search can do without."""
        control, rows = self.control, part.rows
        assert rows
        if not part.has_point and refutation(part.model, rows, control) is not None:
            part.prove(math.inf)
            return
        RowHeuristics(part, control).work(0)
        confine_under_rows(part, control)
        if part.model.infinite.any() and not part.has_point:
            RowHeuristics(part, control).work(_SHORT_SEARCH)
            confine_under_rows(part, control)
        if part.model.infinite.any():
            if has_ray(part, None if self._convexity else partial(_good_point, control=control), control):
                raise Stop(Status.UNBOUNDED)
            if not self._convexity:
                self.require_finite(part.model)

    def race(self, part: Part) -> Contest | None:
        """The searches that go on from the last case."""
        model, convexity, rows = part.model, self._convexity, part.rows
        if self.outcome is Outcome.SOLVED or self.class_only or part.bound == math.inf:
            return None
        only_rounding = self.outcome is Outcome.ROUNDING and part.has_point
        if only_rounding and self.rounds == 1 and part.x.any() and not part.stall_reason:
            return None  # recentring comes first, since it is far quicker
        assert rows
        search = partial(BranchAndBound, heuristics=RowHeuristics(part, self.control))
        searches = []
        if convexity and (model.integer.any() or convexity.shift.any()):
            searches.append(search(self._for_search(part, convexity)))
        if model.infinite.any():
            return self._open_race(part, searches)
        on_integers = convexity and not convexity.shift[~model.integer].any() and not model.huge.any()
        if on_integers and self._fits(PerspectiveBound, model) and (perspective := Perspective.of(model, rows)):
            searches.append(search(convexity, prepared=perspective))
        if self._priced and self.outcome is Outcome.PAUSED:
            searches.insert(0, self._priced)
        if not self.treatment.priced.any() and (pairwise := Pairwise.of(model, self.treatment.groups)):
            searches.insert(0, search(fallback=self.narrow if model.size > _MOST_RACED else None, prepared=pairwise))
        if not searches or model.size <= _MOST_RACED:
            searches.append(search(fallback=self.narrow))
        if self._fits(LiftedBound, model) and (lifting := Lifting.of(model, rows)):
            searches.append(search(prepared=lifting))
        return Contest(searches, _AFTER_ROUNDING if only_rounding else math.inf)

    def _for_search(self, part: Part, convexity: Convexity) -> Convexity:
        """Curvature of rounding size counts as zero on vast ranges; and on all, once paying for it has kept the gap open."""
        bent, radius = convexity.curvature < 0, part.model.radius
        part.flattened |= bool((radius[bent] >= VAST / 2).any())
        if self.rounds == 1 or part.frame.objective.whole_matrix:  # which was not rounded
            return convexity
        if -convexity.curvature[bent] @ (2 * np.minimum(radius[bent], VAST)) ** 2 <= part.share() / 2:
            return convexity
        part.flattened = True
        return convexity.flattened()

    def _fits(self, bound: type[Bound], model: Model) -> bool:
        """With room to spare for the open nodes, since the other searches can do without this one."""
        return 2 * bound.memory(model) <= self.control.memory

    def _open_race(self, part: Part, searches: list[BranchAndBound]) -> Contest:
        """Over infinite ranges of integers, a search is sure to end only with a point and proven curvature."""
        model = part.model
        if not searches and not part.has_point:
            self.require_finite(model)
        definite = self._convexity and (self._convexity.curvature > 0)[model.infinite].all()
        if not (model.infinite & model.integer).any() or (definite and part.has_point):
            return Contest(searches)
        part.stall_reason = _ENDLESS
        return Contest(searches, _OPEN_ENDED)

    def _pricing(self, part: Part) -> Pricing | None:
        """With the other rows in the tables if that is narrow, or else with all rows priced."""
        model, rows, control = part.model, part.rows, self.control
        assert rows
        most, budget = most_priced(model), cost.search(model)
        treatments = [self.treatment] if self.treatment.priced.any() else []
        if not self.treatment.priced.all() and self.tables is None:
            none = rows.select(np.zeros(rows.m, bool))
            treatments.append(Treatment(Groups.of(model, none), np.zeros(rows.m, bool)))
        for treatment in treatments:
            if treatment.priced.sum() > most:
                continue
            tables = LabelTables.of(model, rows, treatment, self.order, control, PRICES, budget)
            if tables and self._affordable(tables.effort, model, PRICES):
                if Labelling(tables, model, control, marginals=True).memory < control.memory / (2 * control.threads):
                    return Pricing(treatment.priced, tables)
            elif treatment.priced.all() and model.multivalued.any() and model.n > SMALL and not self._convexity:
                cells = CellMethod.of(model, self.order, control, budget)
                if cells and self._affordable(cells.effort, model, PRICES / 10):
                    return Pricing(treatment.priced, cells)
        return None

    @staticmethod
    def _affordable(effort: float, model: Model, passes: float) -> bool:
        return passes * effort <= PRICED_OVERRUN * cost.search(model)


def _good_point(model: Model, rows: LinearRows, control: Control) -> Floats | None:
    part = Part(Frame.of(model), start_point(model), given_rows=rows)
    part.tolerance = lambda: 1e-7 * abs(part.value) + 1e-12 * model.magnitude(model.max_abs) if part.has_point else 0.0
    search = Search(part, control, Node(-math.inf, model.lower, model.upper, 0.0))
    search.heuristics.work(0)
    search.advance(_SHORT_SEARCH)
    return part.x if part.has_point else None
