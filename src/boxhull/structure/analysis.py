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
from boxhull.core.rows import LinearRows
from boxhull.errors import InputError, TooLargeError
from boxhull.problem import Problem, require_problem
from boxhull.structure.bags import Size, hull_size
from boxhull.structure.clusters import class_breach, cluster_breach, cluster_numbers, cluster_sizes, plus_edges
from boxhull.structure.decomposition import (
    DecompositionCheck,
    TreeDecomposition,
    as_decomposition,
    decomposition_of,
    order_of,
)
from boxhull.structure.ordering import choose_leaves, find_order, led_by, swept
from boxhull.structure.rows import PRICED_OVERRUN, PRICES, Treatment, most_priced
from boxhull.structure.tree import EliminationTree, Ordering, inverse, measure, restrict_order
from boxhull.support.arrays import Bools, Floats, Ints, owners
from boxhull.support.text import amount, finite_or_none, memory

# Tuned on `socp`, since the order may go on to serve a hull.
_ORDER_PASSES = 3000
"""Passes over the tables: what the order is taken to be needed for."""
_ORDER_VISITS = 3e7
"""Visits of edges at which the ordering's restarts stop."""

_LONG_WORK, _MOST_WORK = 1e10, 1e15
"""Table entries past which the report points to the search; and past which it gives no estimate."""

_TREATED = {
    "redundant": "redundant",
    "one_of_k": "one-of-k (eliminated as a single choice)",
    "local": "local (eliminated as a table)",
    "priced": "priced (by a Lagrange multiplier)",
    "relaxed": "relaxed (left to convex relaxations)",
}


class Structure:
    """What `analyze` found. `str()` gives a report, and `solve` and `hull` take it to skip the ordering.

    It serves any problem whose products and plus nodes are among this one's.
    """

    def __init__(self, problem: Problem, model: Model, decomposition: Any) -> None:
        self.problem = problem
        """The problem that was analysed."""
        self._model = model
        self._free = np.flatnonzero(model.free)
        self._graph = graph = model.restrict(self._free, np.zeros(model.n))
        self._breach = class_breach(problem, model)
        self._leaves, states = choose_leaves(graph)
        if self.in_class:
            self._leaves, states = graph.plus, np.where(graph.plus, 1.0, 2.0)
        self._given = None if decomposition is None else as_decomposition(decomposition)
        self.check: DecompositionCheck | None = None if self._given is None else self._given.check(problem)
        """The result of checking your own decomposition, if you gave one."""
        if self.check is not None and not self.check.valid:
            raise InputError(f"the decomposition is not a tree decomposition of this problem: {self.check.fault}")
        self._order, self._ordering = self._ordered(self._leaves, states)

    def _ordered(self, first: Bools, states: Floats) -> tuple[Ints, Ordering | None]:
        graph, n = self._graph, self.problem.n
        if self._given is None:
            found = find_order(graph, first, states, Control(), passes=_ORDER_PASSES, most_visits=_ORDER_VISITS)
            order = swept(graph, first) if found is None else found.order
        else:
            merged = order_of(self._given, np.isin(np.arange(n), self._free[first]))
            order = led_by(first, restrict_order(merged, self._free, n))
        return order, measure(graph, order, states)

    @cached_property
    def _clusters_first(self) -> tuple[Ints, Ordering | None]:
        """The order for a hull. Outside the class, `solve` wants another."""
        plus = self._graph.plus
        return (self._order, self._ordering) if self.in_class else self._ordered(plus, np.where(plus, 1.0, 2.0))

    @cached_property
    def _cluster_breach(self) -> str | None:
        return None if self.in_class else cluster_breach(self.problem, self._model)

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
        """The pairs (i, j) of adjacent plus nodes, as an array with two columns. Each breaks the class."""
        return plus_edges(self._model)

    @cached_property
    def largest_cluster(self) -> int:
        """The size of the largest connected set of plus nodes."""
        return int(cluster_sizes(cluster_numbers(self._model)).max(initial=0))

    @property
    def has_semidefinite_hull(self) -> bool:
        """Whether `hull(problem, semidefinite=True)` exists, whatever its size. In the class it is the usual hull."""
        return self._cluster_breach is None

    @property
    def order(self) -> Ints:
        """The elimination order. Fixed variables come first."""
        return np.r_[np.flatnonzero(~self._model.free), self._free[self._order]]

    @cached_property
    def width(self) -> int:
        """The width of the tree decomposition that was found. Elimination takes about n·2^width steps.

        It is an upper bound on the treewidth of the graph in which each plus node is replaced by a clique on its neighbours.
        """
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
        return _work(self._ordering)

    @property
    def memory(self) -> float:
        """About how many bytes elimination takes if memory is not short. With less, it runs more slowly."""
        if self._ordering is None:
            return math.inf
        tables = 8 * float(self._ordering.entries.max(initial=0)) + self.work / 16 if self.in_class else 4 * self.work
        return tables + cost.footprint(self._graph) + 16 * float(self._ordering.scope_size.sum())

    @property
    def hull_size(self) -> Size | None:
        """About how large `hull` will be; `None` outside the class."""
        return self.semidefinite_hull_size if self.in_class else None

    @cached_property
    def semidefinite_hull_size(self) -> Size | None:
        """About how large `hull` will be with `semidefinite=True`; `None` if there is no such hull."""
        if not self.has_semidefinite_hull:
            return None
        graph, (_, ordering) = self._graph, self._clusters_first
        if ordering is None or _work(ordering) == math.inf:
            return Size(math.inf, math.inf, math.inf, math.inf)
        return hull_size(graph, ordering.tree(graph))

    @cached_property
    def _tree(self) -> EliminationTree:
        if self._ordering is None:
            raise TooLargeError(f"at a width of up to {self.width:,}, the bags are too large to list")
        return self._ordering.tree(self._graph)

    @cached_property
    def decomposition(self) -> TreeDecomposition:
        """A tree decomposition of the problem's graph.

        In the class it meets the paper's conditions C1 to C3: each plus node is in one bag, which has no other, and the
        width and the spread are at most `width` + 1.
        """
        return decomposition_of(self._tree, self._free, np.flatnonzero(~self._model.free))

    @cached_property
    def rows(self) -> dict[str, int]:
        """How many linear rows `solve` will treat in each way, unless presolve does away with them.

        The keys are "redundant", "one_of_k" (eliminated as a single choice), "local" (eliminated as a table), "priced"
        (by a Lagrange multiplier) and "relaxed" (left to convex relaxations). A local or priced row is relaxed too if its
        tables turn out too large.
        """
        counts, model = dict.fromkeys(_TREATED, 0), self._model
        if (given := LinearRows.of(self.problem)) is None:
            return counts
        rows = given.without_implied(model)
        treatment = Treatment.of(model, rows)
        rest = int(treatment.priced.sum())
        priced = rest <= most_priced(model) and self.work * PRICES <= PRICED_OVERRUN * cost.search(model)
        counts |= {
            "redundant": given.m - rows.m,
            "one_of_k": len(treatment.groups.row),
            "local": int(treatment.local.sum()),
        }
        return counts | {"priced" if priced else "relaxed": rest}

    def to_dict(self) -> dict[str, Any]:
        """The report's figures as plain JSON values. What is too large to count is `None`."""
        names = self.problem.names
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
            "hull": _counted(self.hull_size),
            "largest_cluster": self.largest_cluster,
            "has_semidefinite_hull": self.has_semidefinite_hull,
            "semidefinite_hull": _counted(self.semidefinite_hull_size),
            "rows": dict(self.rows),
        }

    def __str__(self) -> str:
        model = self._model
        lines = [
            f"{_some(model.n, 'variable')} ({_some(len(self.plus_nodes), 'plus node')}, {model.integer.sum():,} integer, "
            f"{model.n - len(self._free):,} fixed) and {_some(len(model.neighbour) // 2, 'edge')}.",
            "In the class: no two plus nodes are adjacent." if self.in_class else f"Outside the class: {self._breach}.",
            f"Width: {self.width:,}.",
        ]
        if self.check is not None:
            c1 = "holds" if self.check.c1 else "fails"
            lines.append(f"Your decomposition is valid: width {self.check.width}, spread {self.check.spread}, C1 {c1}.")
        return "\n".join([*lines, *self._work_in_words(), *self._hull_in_words(), *self._rows_in_words()])

    def _work_in_words(self) -> list[str]:
        quadratic = not (self.problem.terms or self.problem.functions)
        search = ["Unless the problem is convex or presolve thins it, solve will use branch and bound."] * quadratic
        if self.work > _MOST_WORK:
            return ["Too wide for elimination or for the exact hull.", *search]
        if not (self.in_class or quadratic):
            return ["With multilinear terms or functions, solve takes only problems in the class."]
        what = "Elimination" if self.in_class else "solve cuts the ranges into cells. One round, before presolve"
        seconds = (self.work + cost.SOLVE_VARIABLE * self._model.n) / cost.PER_SECOND
        line = f"{what}: {amount(self.work)} table entries, about {_duration(seconds)} and {memory(self.memory)}."
        if quadratic and self.work > max(cost.search(self._graph), _LONG_WORK):
            return [line, "solve tries other methods first, such as branch and bound, which can be far quicker."]
        return [line]

    def _hull_in_words(self) -> list[str]:
        size = self.semidefinite_hull_size
        if self.in_class:
            return [f"Exact hull: {_in_words(size)}."] if size and self.work <= _MOST_WORK else []
        return [
            f"Plus nodes in the largest cluster: {self.largest_cluster:,}.",
            f"Exact hull with semidefinite cones: {_in_words(size) if size else f'none, as {self._cluster_breach}'}.",
        ]

    def _rows_in_words(self) -> list[str]:
        if self.problem.constraints is None:
            return []
        ways = (f"{count:,} {_TREATED[kind]}" for kind, count in self.rows.items() if count)
        return [
            f"Linear rows, before presolve: {'; '.join(ways)}.",
            "The lines above ignore the rows, which can slow a solve and make a hull inexact.",
        ]

    def _repr_html_(self) -> str:
        return "<br>".join(map(html.escape, str(self).split("\n")))

    def __repr__(self) -> str:
        return f"<Structure: {'in' if self.in_class else 'outside'} the class, width {self.width}>"


def _work(ordering: Ordering | None) -> float:
    """Infinite where the count of entries has reached its cap."""
    return math.inf if ordering is None or ordering.work >= 1e290 else ordering.work


def _counted(size: Size | None) -> dict[str, float] | None:
    return size._asdict() if size and size.variables < math.inf else None


def _in_words(size: Size) -> str:
    if size.variables > 1e17:
        return "far too large to build"
    return f"about {_some(size.variables, 'variable')}, {_some(size.rows, 'row')} and {_some(size.cones, 'cone')}"


def _some(count: float, noun: str) -> str:
    return f"{amount(count)} {noun}{'s' * bool(count != 1)}"


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 1 else f"{max(1e3 * seconds, 1):.0f} ms"


def analyze(problem: Problem, decomposition: Any = None) -> Structure:
    """Find the problem's plus nodes and a good tree decomposition, and estimate the work of solving it.

    A plus node is a continuous variable along which the objective is convex (concave, if it is maximised).

    Args:
        decomposition: Your own, to check and build on: a `TreeDecomposition`, a pair (bags, edges),
            or a NetworkX tree whose nodes are the bags.
    """
    return Structure(problem, Model.of(require_problem(problem)), decomposition)


def borrowed_order(structure: Structure, model: Model, clusters_first: bool = False) -> Ints:
    """The structure's order, or its order for a semidefinite hull, once it is seen to serve this model."""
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
    if clusters_first and structure.has_semidefinite_hull:
        return structure._free[structure._clusters_first[0]]
    return structure.order
