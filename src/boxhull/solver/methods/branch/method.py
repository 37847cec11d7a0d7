"""Branch and bound as a method. The search that has the root also runs the heuristics, and hands subtrees to workers."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from boxhull.core import cost
from boxhull.core.control import Control
from boxhull.core.frame import Frame
from boxhull.core.parallel import WorkerPool
from boxhull.core.part import Part
from boxhull.core.rows import VAST, LinearRows
from boxhull.solver.bounds.priced.pricing import Pricing
from boxhull.solver.convex.convexity import Convexity
from boxhull.solver.heuristics.annealing import Heuristics
from boxhull.solver.methods.branch.node import Node, root_node
from boxhull.solver.methods.branch.search import Search
from boxhull.solver.methods.protocol import NarrowMethod, Outcome
from boxhull.support.arrays import Floats

# The heuristics get as much effort as the proof while they are promising, and then a fraction. Tuned on `anytime`.
_LEAD_ENTRY, _MOST_LEAD = 300.0, 3e8
"""Effort by which they may be ahead of the proof: for each variable and end of an edge, and at most."""
_PROMISING_SQUARE, _MOST_PROMISING = 500.0, 3e9
"""Effort for which they are promising at first: times n², and at most."""
_PROMISING_AFTER = 2
"""Times their effort at the last improvement: for how much longer they are."""
_LATER_FRACTION = 0.05
"""The fraction of the proof's effort that they get on top."""

_TASK = 3e8
"""Effort of a subtree that is sent to a worker. Tuned on `workers`."""
_WORKER_TOLERANCE = 0.98
"""The fraction of the tolerance that a worker gets, in case a better point shrinks it meanwhile. Not tuned."""

_FIRST_LOOK = 2000
"""Nodes after which a search that need not end first notes its gap. It looks again at each doubling. Not tuned."""
_ENDLESS = "Q is singular on integers with very wide ranges, so the search was given up; give them tighter bounds"


@dataclass
class BranchAndBound:
    """The search is set up on the first run, since another method often closes the part by then."""

    convexity: Convexity | None = None
    """With it, the nodes get the convex bound."""
    fallback: NarrowMethod | None = None
    """It takes over once the search has cost as much as it would."""
    prepared: object = None
    """As in `Root`."""
    heuristics: Heuristics | None = None
    """Those that it shares with the searches that it races."""
    search: RootSearch | None = field(default=None, init=False)

    @property
    def bound(self) -> float | None:
        return self.search.bound if self.search and self.search.nodes else None

    @property
    def outlook(self) -> float | None:
        """Its bound, or what its root is heading for."""
        return max(self.search.bound, self.search.outlook) if self.search and self.search.nodes else None

    @property
    def on_objective(self) -> bool:
        return self.convexity is not None and not self.convexity.shift.any()

    @property
    def spent(self) -> float:
        return self.search.spent if self.search else 0.0

    def run(self, part: Part, control: Control, budget: float) -> Outcome:
        self.search = self.search or RootSearch(
            part, control, self.convexity, self.fallback, self.prepared, self.heuristics
        )
        if not self.search.advance(budget):
            return Outcome.PAUSED
        if self.search.given_up:
            part.stall_reason = _ENDLESS
            return Outcome.OPEN
        return Outcome.SOLVED if part.proven else Outcome.ROUNDING


class RootSearch(Search):
    pauses = True

    def __init__(
        self,
        part: Part,
        control: Control,
        convexity: Convexity | None = None,
        fallback: NarrowMethod | None = None,
        prepared: object = None,
        heuristics: Heuristics | None = None,
    ) -> None:
        part.prove_interval_bound()
        whole = Node(-math.inf, part.model.lower, part.model.upper, 0.0)
        root = whole if convexity or part.rows else root_node(part.model)  # a mirror image may break a row
        super().__init__(part, control, root, convexity=convexity, prepared=prepared, heuristics=heuristics)
        self.fallback, part.method = fallback, "branch"
        self._next_look, self._last_gap = _FIRST_LOOK, math.inf
        self.given_up = False
        self.parallel = control.options.executor is not None or 1 < control.threads < control.memory / self.node_memory

    def _run_heuristics(self) -> None:
        # These relaxations give good points themselves.
        if isinstance(self.root.prepared, Pricing) or (self.rows and not self.model.integer.any()):
            self.heuristics.work(_LATER_FRACTION * self.spent)
        elif self.convexity is None or self.rows:
            lead = min(_LEAD_ENTRY * self.model.size, _MOST_LEAD)
            promising = min(_PROMISING_SQUARE * self.model.n**2, _MOST_PROMISING)
            promising += _PROMISING_AFTER * self.heuristics.improved_at
            self.heuristics.work(min(self.spent + lead, _LATER_FRACTION * self.spent + promising))

    def _fall_back(self) -> None:
        method, control = self.fallback, self.control
        if method and method.effort < min(self.spent, cost.PER_SECOND * control.remaining()) and not self.part.closed:
            self.fallback = None
            if method.run(self.part, control, cost.OVERRUN * method.effort) is Outcome.PAUSED:
                self.fallback = method

    def _goes_on(self) -> bool:
        if self.nodes >= self._next_look:
            gap = self.part.value - self.queue.bound
            self.given_up = self._may_not_end() and self._last_gap - self.part.tolerance() <= gap < math.inf
            self._next_look, self._last_gap = 2 * self.nodes, gap
        return super()._goes_on() and not self.given_up

    def _may_not_end(self) -> bool:
        """Along a flat direction of integers, every branch leaves a node with the same bound until the range runs out."""
        model, known = self.model, self.convexity
        if known is None or known.shift.any():
            return False
        if (model.weight >= 0).all() and (model.lower > -VAST / 2).all():  # no direction upward is flat
            return False
        return bool((model.integer & (model.diagonal > 0) & (known.curvature <= 0) & (model.radius >= VAST / 2)).any())

    def _next(self, until: float) -> None:
        if self.parallel and self.queue.waiting > 1 and not self._node:
            self._distribute(until)
        else:
            super()._next(until)

    def _distribute(self, until: float) -> None:
        """Keep the workers busy with the best open nodes. A node counts as open until its report is in."""
        frame = self.part.frame if self.on_objective or self.rows else Frame.of(self.model)
        with WorkerPool[int, _Report](_explore, self.control) as pool:
            while True:
                while len(pool.running) < pool.width and self.spent < until and self._goes_on():
                    number, node = self._select()
                    # While nodes are few, each comes back at once so that every worker gets one.
                    budget = _TASK if self.queue.waiting >= pool.width else 1.0
                    known = frame, self.convexity, self.part.x, self.part.tolerance(), self.finishing_budget
                    pool.submit(
                        number, _Subtree(node, number, budget, *known, self.part.given_rows, self.root.prepared)
                    )
                if not pool.running:
                    return
                self._take_in(*pool.collect("branch"))

    def _take_in(self, number: int, report: _Report) -> None:
        self.part.offer(report.x)
        self.queue.prune(report.pruned_bound)
        for node in report.open:
            self.queue.push(node)
        self.queue.done(number)
        self.spent += report.spent
        self._count(report.nodes)
        self._record()
        self._run_heuristics()


class _Subtree(NamedTuple):
    """All that a worker needs."""

    node: Node
    seed: int
    budget: float
    frame: Frame
    convexity: Convexity | None
    x: Floats
    tolerance: float
    finishing_budget: float
    rows: LinearRows | None
    prepared: object


class _Report(NamedTuple):
    x: Floats
    open: list[Node]
    pruned_bound: float
    nodes: int
    spent: float


def _explore(subtree: _Subtree, control: Control) -> _Report:
    part = Part(subtree.frame, subtree.x, given_rows=subtree.rows)
    part.tolerance = lambda: _WORKER_TOLERANCE * subtree.tolerance
    search = Search(part, control, subtree.node, subtree.seed, subtree.convexity, subtree.prepared)
    search.finishing_budget = subtree.finishing_budget
    search.advance(subtree.budget)
    return _Report(part.x, search.queue.open, search.queue.pruned_bound, search.nodes, search.spent)
