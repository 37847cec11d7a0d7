"""Best-first search. The part's bound is the least over the open nodes and all that has been closed."""

from __future__ import annotations

import heapq
import math
from functools import cached_property
from itertools import count
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from boxhull.core.control import Control, Stop
from boxhull.core.frame import Frame, Objective
from boxhull.core.interval import interval_bound
from boxhull.core.lattice import Lattice
from boxhull.core.model import Model, start_point
from boxhull.core.parallel import WorkerPool
from boxhull.core.part import Part
from boxhull.core.rounding import box_error
from boxhull.evaluation.compensated import sum_down
from boxhull.result import Status
from boxhull.solver.bounds.semidefinite.bound import MOST_DENSE, Semidefinite
from boxhull.solver.bounds.spins import Relaxation
from boxhull.solver.heuristics.annealing import Heuristics
from boxhull.solver.methods.branch.node import Node, finish_narrow, root_node, split_box
from boxhull.solver.methods.narrow import Plan, carry_out
from boxhull.solver.presolve.tighten import tighten
from boxhull.support.arrays import Floats, owners
from boxhull.support.machine import single_threaded_blas

if TYPE_CHECKING:
    from boxhull.solver.bounds.linear.bound import Linear
    from boxhull.solver.convex.convexity import Convexity

_FINISHING = 5
"""A narrow method may finish a node for the effort of this many others."""
_SLICE = 3e8
"""The effort of a task that is sent away."""
_MOST_STEPS = 500


def relaxation_for(model: Model) -> type[Linear | Semidefinite]:
    """Odd cycles are nearly enough on graphs of low degree, unless plus nodes hang together."""
    edges, multivalued = len(model.neighbour) / 2, model.multivalued
    convex_edges = np.count_nonzero(multivalued[owners(model.start)] & multivalued[model.neighbour]) / 2
    if convex_edges <= 0.05 * edges and edges <= min(5e4, (2.2 if model.n < MOST_DENSE else 6) * model.n):
        from boxhull.solver.bounds.linear.bound import Linear

        return Linear
    return Semidefinite


class Report(NamedTuple):
    """What became of a subtree that was sent away."""

    x: Floats
    open: list[Node]
    closed: float
    nodes: int
    spent: float


class Search:
    def __init__(
        self, part: Part, control: Control, first: Node, seed: int = 0, convexity: Convexity | None = None
    ) -> None:
        """Given the part's convexity, the nodes get the convex bound."""
        self.part, self.control, self.model, self.convexity = part, control, part.model, convexity
        self.heuristics, self.lattice = Heuristics(part, control, seed), part.lattice
        self.exact = convexity is not None and not convexity.shift.any()
        """Whether the nodes' bounds are on the objective itself, and take nothing from the rounded model."""
        if self.exact and self.lattice.step:
            self.lattice = Lattice(self.lattice.step, self.lattice.error + part.error)
        self.memory = 200.0 * self.model.size if convexity else self.relax.memory(self.model)
        """Of one node's relaxation."""
        self.bound = first.bound
        self.closed = math.inf
        """The least bound of all that has been set aside."""
        self.nodes, self.spent, self.finishing = 0, 0.0, 0.0
        self.fallback: Plan | None = None
        self.leads = False
        """Whether this search has the root, and so hunts for points and may send subtrees away."""
        self._heap: list[tuple[float, int, Node]] = []
        self._active: dict[int, Node] = {}
        self._numbers = count()
        self._push(first)

    @staticmethod
    def begin(part: Part, control: Control, fallback: Plan | None, convexity: Convexity | None = None) -> Search:
        """`fallback` takes over once the search has cost as much as it would."""
        part.prove_interval_bound()
        root = Node(-math.inf, part.model.lower, part.model.upper, 0.0) if convexity else root_node(part.model)
        search = Search(part, control, root, convexity=convexity)
        search.fallback, search.leads, part.method = fallback, True, "branch"
        return search

    @cached_property
    def relax(self) -> type[Linear | Semidefinite]:
        """Not looked up for a convex search, which then loads no LP solver."""
        return relaxation_for(self.model)

    @property
    def cutoff(self) -> float:
        """A node with this bound is of no more interest."""
        return self.lattice.cutoff_for(self.part.value - 0.99 * self.part.tolerance())

    @property
    def open(self) -> list[Node]:
        return [*self._active.values(), *(node for *_, node in self._heap)]

    def advance(self, budget: float) -> bool:
        """Search for about this much more effort, and say whether that is the end."""
        until, control = self.spent + budget, self.control
        threaded = 1 < control.threads < control.memory / self.memory
        shared = self.leads and (control.options.executor is not None or threaded)
        with single_threaded_blas():
            while self._worth_going_on() and self.spent < until:
                if shared and len(self._heap) > 1:
                    self._share(until)
                else:
                    number, node = self._pop()
                    self._solve(number, node)
                    del self._active[number]
        return not self._worth_going_on()

    def _worth_going_on(self) -> bool:
        self._record()
        plan = self.fallback
        if plan and plan.effort < self.spent and plan.effort < 1e9 * self.control.remaining() and not self.part.closed:
            self.fallback = None
            carry_out(plan, self.part, self.control, 10 * plan.effort)
        return bool(self._heap) and self._heap[0][0] < self.cutoff and not self.part.closed

    def _record(self) -> None:
        bounds = [
            self.closed,
            self.part.value,
            *(node.bound for node in self._active.values()),
            *(b for b, *_ in self._heap[:1]),
        ]
        self.bound = self.lattice.round_up(min(bounds))
        (self.part.prove_exactly if self.exact else self.part.prove)(self.bound)

    def _push(self, node: Node) -> None:
        heapq.heappush(self._heap, (node.bound, next(self._numbers), node))

    def _pop(self) -> tuple[int, Node]:
        self.control.check("branch")
        if len(self._heap) * self._heap[0][2].memory > self.control.memory and len(self._heap) > 2:
            raise Stop(Status.MEMORY_LIMIT)
        _, number, node = heapq.heappop(self._heap)
        self._active[number] = node
        return number, node

    def _close(self, bound: float) -> None:
        self.closed = min(self.closed, bound)

    def _scout(self) -> None:
        """The hunt for points gets as much effort as the proof while it still finds some, and then a twentieth."""
        if self.leads and self.convexity is None:
            promising = min(500.0 * self.model.n**2, 3e9) + 2 * self.heuristics.improved_at
            self.heuristics.work(min(self.spent + min(300.0 * self.model.size, 3e8), 0.05 * self.spent + promising))

    def _solve(self, number: int, node: Node) -> None:
        """Close the node, or push what takes its place."""
        self._scout()
        self.nodes += 1
        self.control.nodes += 1
        box = self.model._replace(lower=node.lower, upper=node.upper)
        box = box if self.exact else tighten(box)
        tolerance = max(self.part.tolerance() - node.gap_used, 0.0)
        box, gap_used = (
            finish_narrow(box, self.part.x, self.finishing, tolerance, self.control) if self.finishing else (box, 0.0)
        )
        node = node._replace(gap_used=node.gap_used + gap_used)
        if not box.free.any() and not self.exact:
            self.part.offer(box.lower)
            value, error, *_ = Objective(box).at(box.lower)
            self._close(max(node.bound, sum_down([*value, -error, -node.gap_used])))
            return
        if self.memory > self.control.memory:
            raise Stop(Status.MEMORY_LIMIT)
        began = self.spent
        relaxation = self._relaxation(box, node)
        if not self.exact:
            node = node._replace(bound=max(node.bound, interval_bound(box) - node.gap_used))
        node = self._bound(number, node, relaxation)
        if self.convexity is None:
            self.finishing += 0.3 * (_FINISHING * max(self.spent - began, 2e6) - self.finishing)
        cutoff = self.cutoff
        if node.bound >= cutoff or not box.free.any() or node.bound + self._irreducible(node, box, cutoff) >= cutoff:
            self._close(node.bound)
            return
        narrow = relaxation.tightened(cutoff + node.gap_used)
        if (narrow.radius < box.radius).any():
            self._close(cutoff)
        if (narrow.lower > narrow.upper).any():
            return
        children = (
            split_box(narrow, relaxation.scores(), relaxation.points()[0], relaxation.sharp)
            if narrow.free.any()
            else [(narrow.lower, narrow.upper)]
        )
        if not children:
            self._close(node.bound)
        warm = relaxation.warm()
        for lower, upper in children:
            self._push(Node(node.bound, lower, upper, node.gap_used, warm))

    def _relaxation(self, box: Model, node: Node) -> Relaxation:
        if self.convexity is None:
            return self.relax(self.model, box, node.warm, self.control, self.heuristics.rng)
        from boxhull.solver.bounds.convex import Convex

        return Convex(self.part.frame, box, node.warm, self.control, self.convexity)

    def _irreducible(self, node: Node, box: Model, cutoff: float) -> float:
        """What no branching would win back, where that is enough to keep the node's best points open for ever."""
        nearest = start_point(box)
        recentred = self.convexity is not None and not self.convexity.shift[box.plus].any()
        rounding = 0.0 if recentred else 16 * box_error(box._replace(lower=nearest, upper=nearest))
        return node.gap_used + rounding if node.gap_used + rounding > self.part.value - cutoff else 0.0

    def _bound(self, number: int, node: Node, relaxation: Relaxation) -> Node:
        """Tighten the relaxation until the node closes, or until branching promises more."""
        history, gap_used = [], node.gap_used
        for step in relaxation.steps(lambda: self.cutoff + gap_used):
            self.spent += step.effort
            self._active[number] = node = node._replace(bound=max(node.bound, step.bound - node.gap_used))
            self._record()
            history.append(step.estimate - node.gap_used)
            if len(history) % 4 == 0 and node.bound < self.cutoff:
                self.heuristics.try_points(relaxation.points())
            self._scout()
            if node.bound >= self.cutoff or _tails_off(history, self.cutoff, at_root=node.warm is None):
                break
        if node.bound < self.cutoff:
            self.heuristics.try_points(points := relaxation.points())
            if self.exact and (points[0] == np.rint(points[0]))[self.model.integer].all():
                self.part.offer(points[0])  # as it is, since descent goes by the rounded model
            node = node._replace(bound=max(node.bound, relaxation.conclude() - node.gap_used))
        return node

    def _share(self, until: float) -> None:
        """Keep the workers busy with the best open nodes. A node counts as open until its report is in."""
        frame = self.part.frame if self.exact else Frame.of(self.model)
        with WorkerPool[int, Report](_explore, self.control) as pool:
            while True:
                while len(pool.running) < pool.width and self.spent < until and self._worth_going_on():
                    number, node = self._pop()
                    # While nodes are few, each comes back at once so that every worker gets one.
                    budget = _SLICE if len(self._heap) >= pool.width else 1.0
                    known = frame, self.convexity, self.part.x, self.part.tolerance()
                    pool.submit(number, *known, node, number, self.finishing, budget)
                if not pool.running:
                    return
                number, report = pool.collect("branch")
                self.part.offer(report.x)
                self._close(report.closed)
                for node in report.open:
                    self._push(node)
                del self._active[number]
                self.nodes, self.spent = self.nodes + report.nodes, self.spent + report.spent
                self.control.nodes += report.nodes
                self._record()
                self._scout()


def _tails_off(estimates: list[float], cutoff: float, at_root: bool) -> bool:
    """Whether four steps have made up too little of what is lacking, or the bound will not follow its estimate."""
    if len(estimates) > _MOST_STEPS or sum(estimate >= cutoff for estimate in estimates) > 12:
        return True
    return len(estimates) > 4 and abs(estimates[-1] - estimates[-5]) < (0.05 if at_root else 0.15) * (
        cutoff - estimates[-1]
    )


def _explore(
    frame: Frame, convexity: Convexity | None, x: Floats, tolerance: float, node: Node, seed: int, finishing: float,
    budget: float, control: Control,
) -> Report:  # fmt: skip
    part = Part(frame, x)
    # The leader closes the gap in the end. Should a better point shrink the tolerance, it needs this margin.
    part.tolerance = lambda: 0.98 * tolerance
    search = Search(part, control, node, seed, convexity)
    search.finishing = finishing
    search.advance(budget)
    return Report(part.x, search.open, search.closed, search.nodes, search.spent)
