"""Tree decompositions, and the paper's conditions C1 to C3 on them."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from numbers import Integral
from typing import Any

import numpy as np

from boxhull.core.model import Model
from boxhull.errors import InputError
from boxhull.problem import Problem
from boxhull.structure.tree import EliminationTree
from boxhull.support.arrays import Bools, Ints, owners
from boxhull.support.text import printable


@dataclass(frozen=True)
class DecompositionCheck:
    """What `TreeDecomposition.check` found. The paper's Theorem 3 asks for C1, and a small width (C2) and spread (C3)."""

    fault: str | None
    """Why this is not a tree decomposition of the problem's graph, if it is not."""
    width: int
    """The size of the largest bag, less one."""
    spread: int
    """The most, over plus nodes, of the sum of |bag| - 1 over the bags that hold the node."""
    c1: bool
    """Whether no bag holds two plus nodes."""

    @property
    def valid(self) -> bool:
        """Whether there is no fault."""
        return self.fault is None


@dataclass(frozen=True, init=False, repr=False)
class TreeDecomposition:
    """A tree, or a forest, whose nodes are bags of variables."""

    bags: tuple[tuple[int, ...], ...]
    """The indices of the variables in each bag."""
    edges: tuple[tuple[int, int], ...]
    """The pairs of bags that are adjacent, by their places in `bags`."""

    def __init__(self, bags: Iterable[Iterable[int]], edges: Iterable[Iterable[int]]) -> None:
        object.__setattr__(self, "bags", tuple(tuple(sorted(set(bag))) for bag in _index_lists(bags, "bags")))
        object.__setattr__(self, "edges", tuple(_index_lists(edges, "edges")))
        for edge in self.edges:
            if len(edge) != 2 or max(edge) >= len(self.bags):
                raise InputError(
                    f"the tree's edge {edge} is not a pair of bags' numbers, from 0 to {len(self.bags) - 1}"
                )

    @property
    def width(self) -> int:
        """The size of the largest bag, less one."""
        return max(0, max(map(len, self.bags), default=0) - 1)

    def check(self, problem: Problem) -> DecompositionCheck:
        """Test this against the problem's graph, in which fixed variables need not appear."""
        model = Model.of(problem)
        plus = set(np.flatnonzero(model.plus).tolist())
        spread = Counter[int]()
        for bag in self.bags:
            spread.update(dict.fromkeys(plus.intersection(bag), len(bag) - 1))
        c1 = all(len(plus.intersection(bag)) <= 1 for bag in self.bags)
        return DecompositionCheck(_fault(self, problem, model), self.width, max(spread.values(), default=0), c1)

    def __repr__(self) -> str:
        return f"<TreeDecomposition: {len(self.bags)} bags, width {self.width}>"


def _index_lists(given: Any, what: str) -> list[tuple[int, ...]]:
    try:
        lists = [list(item) for item in given]
    except TypeError:
        raise InputError(f"{what} must be a list of lists of indices") from None
    for item in lists:
        if not all(isinstance(i, int | Integral) and int(i) >= 0 for i in item):
            raise InputError(f"{what} must hold indices, from 0 up, but one is {item!r}")
    return [tuple(map(int, item)) for item in lists]


def as_decomposition(given: Any) -> TreeDecomposition:
    """From a `TreeDecomposition`, a pair (bags, edges), or a NetworkX tree whose nodes are the bags."""
    if isinstance(given, TreeDecomposition):
        return given
    if hasattr(given, "nodes") and hasattr(given, "edges"):
        number = {bag: k for k, bag in enumerate(given.nodes)}
        return TreeDecomposition(number, [(number[a], number[b]) for a, b in given.edges])
    if isinstance(given, tuple | list) and len(given) == 2:
        return TreeDecomposition(*given)
    raise InputError("decomposition must be a TreeDecomposition, a pair (bags, edges), or a NetworkX tree of bags")


def from_the_roots(decomposition: TreeDecomposition, *, depth_first: bool = False) -> tuple[list[int], list[int]]:
    """The bags with every parent before its children, and each bag's parent or -1.

    Breadth first, a tree's root is its first bag. Depth first it is its last, as in an elimination tree.
    """
    adjacent: list[list[int]] = [[] for _ in decomposition.bags]
    for a, b in decomposition.edges:
        adjacent[a].append(b)
        adjacent[b].append(a)
    order, parent = [], [-2] * len(adjacent)
    for root in range(len(adjacent))[:: -1 if depth_first else 1]:
        if parent[root] == -2:
            parent[root], pending = -1, deque([root])
            while pending:
                order.append(bag := pending.pop() if depth_first else pending.popleft())
                for other in adjacent[bag]:
                    if parent[other] == -2:
                        parent[other] = bag
                        pending.append(other)
    return order, parent


def _fault(decomposition: TreeDecomposition, problem: Problem, model: Model) -> str | None:
    order, parent = from_the_roots(decomposition)
    if len(decomposition.edges) != len(parent) - parent.count(-1):
        return "its edges make a cycle"
    bags, top, free = [set(bag) for bag in decomposition.bags] + [set()], dict[int, int](), model.free
    for bag in order:
        for i in bags[bag] - bags[parent[bag]]:
            if i >= problem.n:
                return f"bag {bag} holds {i}, but the problem has only {problem.n} variables"
            if top.setdefault(i, bag) != bag:
                return f"the bags that hold {printable(problem.names[i])} are not connected"
    for i in np.flatnonzero(free).tolist():
        if i not in top:
            return f"no bag holds {printable(problem.names[i])}"
    for i, j in zip(owners(model.start).tolist(), model.neighbour.tolist(), strict=True):
        # Two subtrees meet just when one holds the top of the other.
        if free[i] and free[j] and j not in bags[top[i]] and i not in bags[top[j]]:
            return f"no bag holds both {printable(problem.names[i])} and {printable(problem.names[j])}"
    return None


def order_of(decomposition: TreeDecomposition, leaves: Bools) -> Ints:
    """The variables, deepest first, after the bags that hold each of `leaves` are merged into the highest of them.

    Merging decomposes the torso, with width at most the larger of the width and the spread.
    """
    order, parent = from_the_roots(decomposition)
    rank, seen, first = [0] * len(order), set[int](), dict[int, int]()
    for k, bag in enumerate(order):
        members = decomposition.bags[bag]
        rank[bag] = rank[parent[bag]] if any(leaves[i] and i in seen for i in members) else k
        seen.update(members)
        for i in members:
            first.setdefault(i, rank[bag])
    return np.array(sorted(first, key=first.__getitem__)[::-1], np.int64)


def decomposition_of(tree: EliminationTree, variables: Ints, fixed: Ints) -> TreeDecomposition:
    """One bag for each step and each fixed variable, with the roots chained into one tree."""
    named = variables[tree.order]
    own, members, start = named.tolist(), named[tree.scope].tolist(), tree.scope_start.tolist()
    bags = [[own[t], *members[start[t] : start[t + 1]]] for t in range(len(own))] + [[i] for i in fixed.tolist()]
    parent = tree.parent.tolist() + [-1] * len(fixed)
    roots = [t for t, p in enumerate(parent) if p < 0]
    edges = [(t, p) for t, p in enumerate(parent) if p >= 0]
    return TreeDecomposition(bags, edges + list(pairwise(roots)))
