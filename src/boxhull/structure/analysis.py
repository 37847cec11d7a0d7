"""`analyze`: whether a problem is in the paper's class, how wide it is, and what solving it will take."""

from __future__ import annotations

import html
import math
from functools import cached_property
from typing import Any

import numpy as np

from boxhull.core import cost
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.errors import InputError, TooLargeError
from boxhull.problem import Problem, require_problem
from boxhull.structure.bags import Size, hull_size
from boxhull.structure.decomposition import (
    DecompositionCheck,
    TreeDecomposition,
    as_decomposition,
    decomposition_of,
    order_of,
)
from boxhull.structure.ordering import choose_leaves, find_order, led_by, swept
from boxhull.structure.tree import EliminationTree, inverse, measure, restrict_order
from boxhull.support.arrays import Bools, Ints, owners
from boxhull.support.text import amount, finite_or_none, listing, memory, printable

# Tuned on `socp`, since the order may go on to serve a hull.
_ORDER_PASSES = 3000
"""Passes over the tables: what the order is taken to be needed for."""
_ORDER_VISITS = 3e7
"""Visits of edges at which the ordering's restarts stop."""


class Structure:
    """What `analyze` found. `str()` gives a report, and `solve` and `hull` take it to skip the ordering.

    It serves any problem whose products and plus nodes are among this one's.
    """

    def __init__(self, problem: Problem, model: Model, decomposition: Any, control: Control) -> None:
        self.problem = problem
        self._model = model
        self._free = np.flatnonzero(model.free)
        self._graph = graph = model.restrict(self._free, np.zeros(model.n))
        self._breach = class_breach(problem, model)
        self._leaves, states = choose_leaves(graph)
        if self.in_class:
            self._leaves, states = graph.plus, np.where(graph.plus, 1.0, 2.0)
        self.check: DecompositionCheck | None = None
        """What was found of the decomposition, if one was given."""
        if decomposition is None:
            found = find_order(graph, self._leaves, states, control, passes=_ORDER_PASSES, most_visits=_ORDER_VISITS)
            order = swept(graph, self._leaves) if found is None else found.order
        else:
            order = self._order_of(as_decomposition(decomposition))
        self._order, self._ordering = order, measure(graph, order, states)

    def _order_of(self, decomposition: TreeDecomposition) -> Ints:
        self.check = decomposition.check(self.problem)
        if not self.check.valid:
            raise InputError(f"the decomposition is not a tree decomposition of this problem: {self.check.fault}")
        leaves = np.zeros(self.problem.n, bool)
        leaves[self._free] = self._leaves
        return led_by(self._leaves, restrict_order(order_of(decomposition, leaves), self._free, self.problem.n))

    @property
    def in_class(self) -> bool:
        """Whether no two plus nodes are adjacent, and no integer is best strictly inside its range."""
        return self._breach is None

    @property
    def plus_nodes(self) -> Ints:
        """The continuous variables along which the objective is convex (concave, if it is maximised)."""
        return np.flatnonzero(self._model.plus)

    @property
    def adjacent_plus_nodes(self) -> Ints:
        """A row (i, j) for each edge that breaks the class."""
        return _plus_edges(self._model)

    @property
    def order(self) -> Ints:
        """The elimination order. Fixed variables come first."""
        return np.r_[np.flatnonzero(~self._model.free), self._free[self._order]]

    @cached_property
    def width(self) -> int:
        """The width of the torso's decomposition: an upper bound on its treewidth."""
        torso = ~self._leaves[self._order]
        if self._ordering is not None:
            return int(self._ordering.scope_size[torso].max(initial=0))
        # Too wide to list its bags. A scope holds only later nodes that some step so far was adjacent to.
        graph, step = self._graph, inverse(self._order)
        met = step.copy()
        np.minimum.at(met, graph.neighbour, step[owners(graph.start)])
        return int((np.bincount(met, minlength=graph.n) - 1).cumsum()[torso].max(initial=0))

    @property
    def work(self) -> float:
        """The table entries that one elimination fills. Outside the class this is an estimate for one round."""
        return math.inf if self._ordering is None or self._ordering.work >= 1e290 else self._ordering.work

    @property
    def memory(self) -> float:
        """About how many bytes elimination takes when it has all that it wants."""
        if self._ordering is None:
            return math.inf
        tables = 8 * float(self._ordering.entries.max(initial=0)) + self.work / 16 if self.in_class else 4 * self.work
        return tables + cost.footprint(self._graph) + 16 * float(self._ordering.scope_size.sum())

    @property
    def hull_size(self) -> Size | None:
        """About how large `hull` will be; `None` outside the class."""
        if not self.in_class:
            return None
        if self.work == math.inf:
            return Size(math.inf, math.inf, math.inf, math.inf)
        return hull_size(self._tree, self._leaves, product_count(self._graph))

    @cached_property
    def _tree(self) -> EliminationTree:
        if self._ordering is None:
            raise TooLargeError(f"at a width of up to {self.width:,}, the bags are too large to list")
        return self._ordering.tree(self._graph)

    @cached_property
    def decomposition(self) -> TreeDecomposition:
        """A tree decomposition of the problem's graph.

        In the class it meets C1 to C3: each plus node is alone in one bag, and width and spread are at most `width` + 1.
        """
        return decomposition_of(self._tree, self._free, np.flatnonzero(~self._model.free))

    def to_dict(self) -> dict[str, Any]:
        """The report's figures as plain JSON values. What is too large to count is `None`."""
        size, names = self.hull_size, self.problem.names
        return {
            "variables": self.problem.n,
            "edges": len(self._model.neighbour) // 2,
            "plus_nodes": len(self.plus_nodes),
            "in_class": self.in_class,
            "reason": self._breach,
            "adjacent_plus_nodes": [[str(names[i]), str(names[j])] for i, j in self.adjacent_plus_nodes.tolist()],
            "width": self.width,
            "work": finite_or_none(self.work),
            "memory": finite_or_none(self.memory),
            "hull": size._asdict() if size and size.variables < math.inf else None,
        }

    def __str__(self) -> str:
        model, size = self._model, self.hull_size
        lines = [
            f"{model.n:,} variables ({len(self.plus_nodes):,} plus nodes, {model.integer.sum():,} integer, "
            f"{model.n - len(self._free):,} fixed) and {len(model.neighbour) // 2:,} edges.",
            "In the class: no two plus nodes are adjacent." if self.in_class else f"Outside the class: {self._breach}.",
            f"Width: {self.width:,}.",
        ]
        if self.check is not None:
            c1 = "holds" if self.check.c1 else "fails"
            lines.append(f"Your decomposition is valid: width {self.check.width}, spread {self.check.spread}, C1 {c1}.")
        if self.work > 1e15:
            lines.append("Too wide for elimination or for the exact hull, unless presolve thins it; solve will branch.")
        else:
            what = "Elimination" if self.in_class else "A round of cells, before presolve"
            seconds = max((self.work + cost.SOLVE_VARIABLE * model.n) / cost.PER_SECOND, 1e-3)
            lines.append(f"{what}: {amount(self.work)} table entries, about {seconds:.2g} s and {memory(self.memory)}.")
            if size is not None:
                counts = f"{amount(size.variables)} variables, {amount(size.rows)} rows and {amount(size.cones)} cones"
                lines.append(f"Exact hull: about {counts}.")
        if self.problem.constraints is not None:
            lines.append(f"Linear rows: {len(self.problem.constraints.lb):,}. With them the hull gives only a bound.")
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return "<br>".join(map(html.escape, str(self).split("\n")))

    def __repr__(self) -> str:
        return f"<Structure: {'in' if self.in_class else 'outside'} the class, width {self.width}>"


def analyze(problem: Problem, decomposition: Any = None) -> Structure:
    """Find the problem's plus nodes and a good tree decomposition.

    Args:
        decomposition: Your own, to check and build on: a `TreeDecomposition`, a pair (bags, edges),
            or a NetworkX tree whose nodes are the bags.
    """
    return Structure(problem, Model.of(require_problem(problem)), decomposition, Control())


def product_count(model: Model) -> int:
    return len(model.neighbour) // 2 + int(np.count_nonzero((model.diagonal != 0) | model.plus_loop))


def _plus_edges(model: Model) -> Ints:
    i, j, plus = owners(model.start), model.neighbour, model.plus
    return np.c_[i, j][plus[i] & plus[j] & (i < j)]


def class_breakers(model: Model) -> Bools:
    plus = model.plus
    return model.general_integer | (plus & (model.neighbours_among(plus) > 0))


def class_breach(problem: Problem, model: Model) -> str | None:
    """Why the problem is outside the class, in words that name the variables; `None` if it is in it."""
    if not class_breakers(model).any():
        return None
    names, pairs, general, reasons = problem.names, _plus_edges(model), model.general_integer, []
    if len(pairs):
        shown = (f"({printable(names[i])}, {printable(names[j])})" for i, j in pairs)
        reasons.append(f"these plus nodes are adjacent: {listing(shown, len(pairs))}")
    if general.any():
        reasons.append(f"these integers have three or more values and may be best inside: {problem._listing(general)}")
    return "; ".join(reasons)


def require_class(problem: Problem, model: Model, what: str, instead: str) -> None:
    if breach := class_breach(problem, model):
        raise InputError(f"{what} needs a problem in the class, but {breach}. {instead}")


def borrowed_order(structure: Structure, model: Model) -> Ints:
    """The structure's order, once it is seen to serve this model."""
    if not isinstance(structure, Structure):
        raise InputError(f"structure must come from analyze(), not be {type(structure).__name__}")
    known, n = structure._model, model.n
    if known.n != n:
        raise InputError(f"the structure is of a problem with {known.n} variables, but this one has {n}")
    if not (np.array_equal(known.start, model.start) and np.array_equal(known.neighbour, model.neighbour)):
        edges = owners(model.start) * n + model.neighbour
        new = edges[~np.isin(edges, owners(known.start) * n + known.neighbour)]
        if len(new):
            raise InputError(
                f"the structure lacks the product of variables {new[0] // n} and {new[0] % n}; analyze again"
            )
    changed = (model.plus & ~known.plus) | (model.free & ~known.free)
    if changed.any():
        kind = "not a plus node" if known.free[changed.argmax()] else "fixed"
        raise InputError(f"variable {changed.argmax()} is {kind} in the structure, unlike here; analyze again")
    return structure.order
