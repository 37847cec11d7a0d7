"""An order for a Cholesky factorisation: a sweep, nested dissection or minimum degree, whichever takes least work."""

from __future__ import annotations

import math

import numpy as np

from boxhull.core import cost
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.structure import _greedy_kernels as greedy
from boxhull.structure._tree_kernels import sweep
from boxhull.structure.ordering import are_hubs, greedy_order, swept
from boxhull.structure.tree import Ordering, measure
from boxhull.support.arrays import Ints

# Tuned on `cutest` and `anytime`.
_CHEAP_FACTOR = 1e8
"""Operations of a factorisation up to which no better order is sought."""
_DEGREE_ENTRY, _MOST_DEGREE_VISITS, _OPERATIONS_PER_VISIT = 30, 2e7, 30
"""Visits that minimum degree gets: for each variable and end of an edge; and on top, at most, one for so many operations."""
_PLANAR = 30
"""Times n^1.5: operations as for a planar graph, which a greedy order would take far longer to better than to carry out."""
_CORE_DEGREE = 100
"""The least degree from which what is left of a graph fills in completely, in whatever order."""
_SMALL_PIECE = 200
"""Variables up to which a piece is not dissected."""


def factor_order(model: Model, control: Control) -> Ordering | None:
    """An order for a Cholesky factorisation, or `None` if none was found whose factor fits."""
    none, ones = np.zeros(model.n, bool), np.ones(model.n)
    found = [measure(model, swept(model, none), ones)]
    if found[0] is None or (found[0].flops > _CHEAP_FACTOR and len(model.neighbour) < model.n**2 / 10):
        found.append(measure(model, _dissected(model, control), ones))
        if (flops := min(order.flops if order else math.inf for order in found)) > _PLANAR * model.n**1.5:
            visits = _DEGREE_ENTRY * model.size + min(_MOST_DEGREE_VISITS, flops / _OPERATIONS_PER_VISIT)
            found.append(measure(model, _by_degree(model, visits, control), ones))
    fitting = [order for order in found if order and cost.FACTOR_BYTES * order.scope_size.sum() < control.memory]
    return min(fitting, key=lambda order: order.flops, default=None)


def _by_degree(model: Model, most_visits: float, control: Control) -> Ints:
    """Minimum degree until only a dense core is left, which goes by the degrees that it has then."""
    graph, _ = greedy_order(model, np.ones(model.n), np.zeros(model.n), 0.0, _CORE_DEGREE, control, most_visits)
    done = graph.counters[greedy.DONE]
    return np.r_[graph.order[:done], graph.degree.argsort(kind="stable")[done:]]


def _dissected(model: Model, control: Control) -> Ints:
    """Nested dissection: hubs go last, before them the middle level of a sweep, and before that each side likewise."""
    hubs, zeros = are_hubs(model), np.zeros(model.n)
    backwards, pending = [np.flatnonzero(hubs)], [np.flatnonzero(~hubs)]
    while pending:
        control.check("ordering")
        if len(index := pending.pop()):
            piece = model.restrict(index, zeros)
            order, level, component = sweep(piece.start, piece.neighbour, 0, 2)
            largest = component == np.bincount(component).argmax()
            if largest.sum() <= _SMALL_PIECE:
                backwards.append(index[order])
                continue
            middle = int(np.median(level[largest]))
            backwards.append(index[largest & (level == middle)])
            pending += [index[largest & (level < middle)], index[~largest | (level > middle)]]
    return np.concatenate(backwards)[::-1].copy()
