"""The elimination tree of an order: a tree decomposition with one bag for each variable."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from boxhull.core.model import Model
from boxhull.structure._tree_kernels import count_scopes, fill_scopes, sweep
from boxhull.support.arrays import Bools, Floats, Ints

_CACHE_EXPONENT = 0.4
"""The power of the largest table's size by which an entry gets slower. Tuned on `mittelmann`."""


class EliminationTree(NamedTuple):
    """Step t eliminates the variable order[t]. Its bag is itself and its scope.

    Children come before their parent, and every subtree is one run of steps.
    """

    order: Ints
    parent: Ints
    """The first step of the scope, or -1 for a root."""
    scope_start: Ints
    scope: Ints
    """For each step, ascending, the later steps that it is adjacent to when it is eliminated."""
    coupling: Floats
    """Beside each entry of `scope`, the weight of the edge; 0 if elimination made it."""

    @property
    def scope_size(self) -> Ints:
        return self.scope_start[1:] - self.scope_start[:-1]

    @property
    def is_leaf(self) -> Bools:
        """By variable: whether no step before it passes it a message."""
        leaf = np.ones(len(self.order), bool)
        leaf[self.order[self.parent[self.parent >= 0]]] = False
        return leaf

    def scope_of(self, t: int) -> Ints:
        return self.scope[self.scope_start[t] : self.scope_start[t + 1]]


class Ordering(NamedTuple):
    """An order with the sizes of its bags, which are cheaper to find than the bags."""

    order: Ints
    parent: Ints
    scope_size: Ints
    entries: Floats
    """For each step, the number of joint states of its bag."""
    work: float

    @property
    def price(self) -> float:
        """What orders are compared by: the work, with a surcharge for the largest table, which misses the caches."""
        return self.work * float(self.entries.max(initial=1)) ** _CACHE_EXPONENT

    @property
    def flops(self) -> float:
        """The work of a Cholesky factorisation in this order."""
        return float(np.square(self.scope_size, dtype=float).sum())

    def tree(self, model: Model) -> EliminationTree:
        parts = fill_scopes(model.start, model.neighbour, model.weight, self.order, self.parent, self.scope_size)
        return EliminationTree(*parts)


def measure(model: Model, order: Ints, states: Floats, most: float = math.inf) -> Ordering | None:
    """Size the bags of an order. `None` if one has over `most` states, or if together they are too long to list."""
    room = 50 * model.n + 10**7
    parent, size, entries, total = count_scopes(model.start, model.neighbour, order, states, most, room)
    return None if total < 0 else Ordering(order, parent, size, entries, float(entries.sum()))


def inverse(order: Ints) -> Ints:
    """The step of each variable."""
    step = np.empty_like(order)
    step[order] = np.arange(len(order))
    return step


def components(model: Model) -> Ints:
    """The number of each variable's connected component, from 0."""
    return sweep(model.start, model.neighbour, 0, 1)[2]


def restrict_order(order: Ints, keep: Ints, n: int) -> Ints:
    """An order of some of n variables, as an order of the positions in `keep`, all of which it must hold."""
    position = np.full(n, -1)
    position[keep] = np.arange(len(keep))
    placed = position[order]
    return placed[placed >= 0]
