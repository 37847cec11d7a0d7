"""Best-first branch and bound. The part's bound is the least over the open nodes and all that has been pruned."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator

import numpy as np

from boxhull.core.control import Control, Stop
from boxhull.core.frame import Objective
from boxhull.core.interval import interval_bound
from boxhull.core.lattice import Lattice
from boxhull.core.model import Model, start_point
from boxhull.core.part import Part
from boxhull.core.rounding import box_error
from boxhull.evaluation.compensated import sum_down
from boxhull.result import Status
from boxhull.solver.bounds.choice import bound_for
from boxhull.solver.bounds.protocol import Bound, Root
from boxhull.solver.convex.convexity import Convexity
from boxhull.solver.heuristics.annealing import Heuristics
from boxhull.solver.heuristics.rows import RowHeuristics
from boxhull.solver.methods.branch.finishing import finish_narrow
from boxhull.solver.methods.branch.node import Node, NodeQueue, split_box
from boxhull.solver.methods.branch.splitting import RowSplitter
from boxhull.solver.presolve.tighten import tighten
from boxhull.solver.propagation import free_moves, propagate
from boxhull.support.threads import single_threaded_blas

# Tuned on `boxqp` and `wide-public`.
_FINISHING = 5
"""Nodes for whose effort a narrow method may finish one."""
_LEAST_NODE = 2e6
"""Effort that a node counts for in that, at least."""
_SMOOTHING = 0.3
"""The weight of the last node in the running mean of their efforts."""
_MOST_ITERATES, _MOST_LAGGING = 500, 12
"""Iterates of a node's relaxation: in all, and with its estimate past the cutoff."""
_WINDOW = 4
"""Iterates between two roundings of the relaxation's solution, and over which its progress is judged."""
_ROOT_PROGRESS, _NODE_PROGRESS = 0.05, 0.15
"""The fraction of what the bound lacks that those iterates must make up, or else the node is branched on."""
_PATIENCE = 3
"""Times as many iterates for that at the root, while the outlook is to make up half. Tuned on `rows-dense`."""

# Not tuned.
_PRUNING = 0.99
"""The fraction of the tolerance that pruning uses. The rest is left for rounding."""
_BOUND_ROUNDING = 16
"""About what a relaxation allows for rounding, in errors of one evaluation."""


class Search:
    """Of the subtree below `first`. Given the part's convexity, the nodes get the convex bound."""

    pauses = False
    """Whether a budget may end within a node."""

    def __init__(
        self,
        part: Part,
        control: Control,
        first: Node,
        seed: int = 0,
        convexity: Convexity | None = None,
        prepared: object = None,
        heuristics: Heuristics | None = None,
    ) -> None:
        self.part, self.control, self.model, self.convexity = part, control, part.model, convexity
        self.rows, self.lattice = part.rows, part.lattice
        self.heuristics = heuristics or (RowHeuristics if self.rows else Heuristics)(part, control, seed)
        self.root = Root(part.frame, control, self.heuristics.rng, convexity, self.rows, prepared, {})
        self.relax = bound_for(self.root)
        self.on_objective = self.relax.on_objective(self.root)
        """Whether the nodes' bounds are on the objective itself, and take nothing from the rounded model."""
        if self.on_objective and self.lattice.step:
            self.lattice = Lattice(self.lattice.step, self.lattice.error + part.error)
        self.node_memory = self.relax.memory(self.model)
        self.bound, self.nodes, self.spent = first.bound, 0, 0.0
        self.finishing_budget = self._irreducible = 0.0
        self.outlook = -math.inf
        """Of the root's relaxation."""
        self._split = (
            RowSplitter(self.model, self.rows, on_objective=self.on_objective).split if self.rows else split_box
        )
        self._node: Iterator[None] | None = None
        """The work on a node, while it is paused between two iterates."""
        self.queue = NodeQueue()
        self.queue.push(first)

    @property
    def cutoff(self) -> float:
        """A node with this bound is pruned."""
        return self.lattice.cutoff_for(self.part.value - _PRUNING * self.part.tolerance())

    def advance(self, budget: float) -> bool:
        """Search for about this much more effort, and say whether that is the end."""
        until = self.spent + budget
        with single_threaded_blas():
            while self._goes_on() and self.spent < until:
                self._next(until)
        return not self._goes_on()

    def _next(self, until: float) -> None:
        self._node = self._node or self._work_on(*self._select())
        if not any(self.pauses and self.spent >= until for _ in self._node):
            self._node = None

    def _work_on(self, number: int, node: Node) -> Iterator[None]:
        yield from self._process(number, node)
        self.queue.done(number)

    def _process(self, number: int, node: Node) -> Iterator[None]:
        """Prune the node, or push its children. It yields after each iterate that leaves the node open."""
        self._run_heuristics()
        self._count(1)
        node, box = self._presolve(node)
        if node.bound == math.inf:  # no point of it meets the rows
            return
        if not box.free.any() and not self.on_objective:
            self.queue.prune(self._evaluate_leaf(node, box))
            return
        node, relaxation = yield from self._bound(number, node, box)
        cutoff = self.cutoff
        if self._can_prune(node, box, cutoff):
            self.queue.prune(node.bound)
        else:
            self._branch(node, box, relaxation, cutoff)

    def _goes_on(self) -> bool:
        self._record()
        self._fall_back()
        return (self._node is not None or self.queue.next_bound < self.cutoff) and not self.part.closed

    def _record(self) -> None:
        self.bound = self.lattice.round_up(min(self.queue.bound, self.part.value))
        (self.part.prove_exactly if self.on_objective else self.part.prove)(self.bound)

    def _count(self, nodes: int) -> None:
        self.nodes += nodes
        self.control.nodes += nodes

    def _run_heuristics(self) -> None:
        """Only the search that has the root does."""

    def _fall_back(self) -> None:
        """Likewise."""

    def _select(self) -> tuple[int, Node]:
        self.control.check("branch")
        if self.queue.waiting > 2 and self.queue.memory > self.control.memory:
            raise Stop(Status.MEMORY_LIMIT)
        return self.queue.pop()

    def _presolve(self, node: Node) -> tuple[Node, Model]:
        box = self.model._replace(lower=node.lower, upper=node.upper)
        if self.rows:
            box, failed = propagate(box, self.rows)
            if failed < 0 and not self.on_objective:
                box, failed = propagate(tighten(box, reach=free_moves(box, self.rows)), self.rows)
            return node.with_bound(math.inf) if failed >= 0 else node, box
        if not self.on_objective:
            box = tighten(box)
        if self.finishing_budget:
            tolerance = max(self.part.tolerance() - node.gap_used, 0.0)
            box, gap_used = finish_narrow(box, self.part.x, self.finishing_budget, tolerance, self.control)
            node = node._replace(gap_used=node.gap_used + gap_used)
        return node, box

    def _evaluate_leaf(self, node: Node, box: Model) -> float:
        """Offer the box's one point, and return the node's bound."""
        if box.integer.all() and not self.part.admits(box.lower):
            return math.inf
        self.heuristics.offer_as_it_is(box.lower)
        value, error, *_ = Objective(box).at(box.lower)
        return max(node.bound, sum_down([*value, -error, -node.gap_used]))

    def _bound(self, number: int, node: Node, box: Model) -> Generator[None, None, tuple[Node, Bound]]:
        if self.node_memory > self.control.memory:
            raise Stop(Status.MEMORY_LIMIT)
        relaxation, began = self.relax(self.root, box, node.warm), self.spent
        if not self.on_objective:
            node = node.with_bound(interval_bound(box))
        node = yield from self._solve_relaxation(number, node, relaxation)
        if self.convexity is None and not self.rows:
            worth = _FINISHING * max(self.spent - began, _LEAST_NODE)
            self.finishing_budget += _SMOOTHING * (worth - self.finishing_budget)
        return node, relaxation

    def _solve_relaxation(self, number: int, node: Node, relaxation: Bound) -> Generator[None, None, Node]:
        """Until the node can be pruned, or branching promises more."""
        estimates, gap_used, paused = [], node.gap_used, False
        for iterate in relaxation.iterates(lambda: self.cutoff + gap_used):
            self.spent, self._irreducible = self.spent + iterate.effort, iterate.irreducible
            self.outlook = iterate.outlook if node.warm is None else self.outlook
            self.queue.update(number, node := node.with_bound(iterate.bound))
            self._record()
            if iterate.estimate is None:
                paused = True
                yield
                continue
            estimates.append(iterate.estimate - gap_used)
            long, paused = paused and not self.rows, False
            if (long or len(estimates) % _WINDOW == 0) and node.bound < self.cutoff:
                self.heuristics.try_points(relaxation.points())
            self._run_heuristics()
            self._fall_back()
            if self.part.closed or node.bound >= self.cutoff:
                break
            if _tails_off(estimates, iterate.outlook - gap_used, self.cutoff, node.warm is None, relaxation.haste):
                break
            yield
        if node.bound < self.cutoff:
            self.heuristics.try_points(points := relaxation.points())
            if self.on_objective and (points[0] == np.rint(points[0]))[self.model.integer].all():
                self.heuristics.offer_as_it_is(points[0])  # since descent goes by the rounded model
            node = node.with_bound(relaxation.conclude())
        return node

    def _can_prune(self, node: Node, box: Model, cutoff: float) -> bool:
        """Also where what no branching would win back is enough to keep the node's best points open for ever."""
        if node.bound >= cutoff or not box.free.any():
            return True
        if cutoff == math.inf:
            return False
        nearest = start_point(box)
        recentred = self.convexity is not None and not self.convexity.shift[box.plus].any()
        rounding = 0.0 if recentred else _BOUND_ROUNDING * box_error(box._replace(lower=nearest, upper=nearest))
        irreducible = node.gap_used + rounding + self._irreducible
        return irreducible > self.part.value - cutoff and node.bound + irreducible >= cutoff

    def _branch(self, node: Node, box: Model, relaxation: Bound, cutoff: float) -> None:
        """On what is left of the box once the relaxation has cut away all that cannot beat the cutoff."""
        left = relaxation.tightened(cutoff + node.gap_used)
        if shrunk := (left.radius < box.radius).any():
            self.queue.prune(cutoff)
        if (left.lower > left.upper).any():
            return
        children = self._split(left, relaxation.scores(), relaxation.points()[0], relaxation.branch_at_point)
        if not children and shrunk:
            children = [(left.lower, left.upper)]
        if not children:
            self.queue.prune(node.bound)
        warm = relaxation.warm()
        for lower, upper in children:
            self.queue.push(node._replace(lower=lower, upper=upper, warm=warm))


def _tails_off(estimates: list[float], outlook: float, cutoff: float, at_root: bool, haste: float) -> bool:
    """Whether the last iterates have made up too little of what is lacking, or the bound will not follow its estimate."""
    if len(estimates) > _MOST_ITERATES or sum(estimate >= cutoff for estimate in estimates) > _MOST_LAGGING:
        return True
    lacking = cutoff - estimates[-1]
    window = _WINDOW * (_PATIENCE if at_root and outlook > cutoff - lacking / 2 else 1)
    if len(estimates) <= window:
        return False
    progress = abs(estimates[-1] - estimates[-1 - window])
    return progress < haste * (_ROOT_PROGRESS if at_root else _NODE_PROGRESS) * lacking
