"""The search for a good elimination order. No one rule is enough, so several take turns while that pays.

Eliminating the plus nodes first joins the neighbours of each into a clique: what is left is the torso.
"""

from __future__ import annotations

import math
from itertools import count

import numpy as np

from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.structure import _greedy_kernels as greedy
from boxhull.structure._tree_kernels import sweep
from boxhull.structure.tree import Ordering, measure
from boxhull.support.arrays import Bools, Floats, Ints

WIDEST = 44.0
"""log2 of the largest table worth ordering for. Anything past it is out of reach however it is ordered."""
_ENTRIES_PER_EFFORT = 40
"""A unit of ordering effort takes as long as about 10 table entries, and may have a quarter of the time."""
_SLICE = 10**6
_LEAF_DEGREE = 20
LIKELY_CELLS = 6.0


def find_order(
    model: Model,
    first: Bools,
    states: Floats,
    control: Control,
    *,
    passes: float = 1,
    useful: float = 2.0**38,
    most_effort: float = 2e8,
) -> Ordering | None:
    """The cheapest order found that starts with the variables `first`, no two of which are adjacent.

    Args:
        states: How many values each variable takes in a table.
        passes: How often the tables will be filled, which scales the effort that is worth spending.
        useful: The work above which the caller has no use for the order.
        most_effort: Where the restarts stop; 1e8 is about a second.

    Effort is counted and not timed, so that a seed always gives the same order.
    """
    best = measure(model, swept(model, first), states, 2.0**WIDEST)
    if len(model.neighbour) == model.n * (model.n - 1):  # in a clique, one table holds everything in any order
        return best
    effort, rng = 0, None
    for attempt in count():
        work = math.inf if best is None else best.work
        if effort + 10 * model.size + 3000 > work * passes / _ENTRIES_PER_EFFORT:
            break
        # Restarts seldom gain more than a factor of a hundred.
        if attempt >= 2 and (work > 100 * useful or effort > most_effort):
            break
        rng = rng or np.random.default_rng(control.options.seed)
        order, spent = _attempt(model, first, states, attempt, min(WIDEST, math.log2(work)), rng, control)
        effort += spent + 2 * model.size + 3000
        found = None if order is None else measure(model, order, states, min(work, 2.0**WIDEST))
        if found is not None and (best is None or found.price < best.price):
            best = found
    return best


def factor_order(model: Model, control: Control) -> Ordering | None:
    """An order for a Cholesky factorisation, or `None` if none was found whose factor fits."""
    none, ones = np.zeros(model.n, bool), np.ones(model.n)
    found = [measure(model, swept(model, none), ones)]
    if found[0] is None or (found[0].flops > 1e8 and len(model.neighbour) < model.n**2 / 10):
        found.append(measure(model, _dissected(model, control), ones))
        order, _ = _greedy(model, ones, np.zeros(model.n), 0.0, 3000, none, control, 1e8)
        found.append(None if order is None else measure(model, order, ones))
    fitting = [order for order in found if order and 64.0 * order.scope_size.sum() < control.memory]
    return min(fitting, key=lambda order: order.flops, default=None)


def _dissected(model: Model, control: Control) -> Ints:
    """Nested dissection: hubs go last, before them the middle level of a sweep, and before that each side likewise."""
    hubs, zeros = model.degree > 10 * model.n**0.5, np.zeros(model.n)
    backwards, pending = [np.flatnonzero(hubs)], [np.flatnonzero(~hubs)]
    while pending:
        control.check("ordering")
        if len(index := pending.pop()):
            piece = model.restrict(index, zeros)
            order, level, component = sweep(piece.start, piece.neighbour, 0, 2)
            largest = component == np.bincount(component).argmax()
            if largest.sum() <= 200:
                backwards.append(index[order])
                continue
            middle = int(np.median(level[largest]))
            backwards.append(index[largest & (level == middle)])
            pending += [index[largest & (level < middle)], index[~largest | (level > middle)]]
    return np.concatenate(backwards)[::-1].copy()


def choose_leaves(model: Model, most_degree: int = _LEAF_DEGREE) -> tuple[Bools, Floats]:
    """The plus nodes to eliminate first, in closed form, and the states that each variable is likely to need.

    In the class that is every plus node whose table can be held. The others get cells.
    """
    plus = model.plus
    leaves = plus & (model.neighbours_among(plus) == 0) & (model.degree <= most_degree)
    return leaves, np.where(leaves, 1.0, np.where(model.multivalued, LIKELY_CELLS, 2.0))


def swept(model: Model, first: Bools, root: int = 0) -> Ints:
    """`first`, and then the rest from the far end of a breadth-first search back to its start."""
    return led_by(first, sweep(model.start, model.neighbour, root, 2)[0][::-1])


def led_by(first: Bools, order: Ints) -> Ints:
    """The order with the variables `first` moved to its front."""
    early = first[order]
    return np.concatenate((order[early], order[~early]))


def _attempt(
    model: Model,
    first: Bools,
    states: Floats,
    attempt: int,
    most_bits: float,
    rng: np.random.Generator,
    control: Control,
) -> tuple[Ints | None, int]:
    """Minimum fill first. Then in turn: a sweep steered by degree, minimum degree, a bare sweep, and minimum fill."""
    root, kind = int(rng.integers(model.n)), attempt % 6
    if kind == 3:
        control.check("ordering")
        # People number grids and bands row by row, which can beat every sweep.
        return led_by(first, np.arange(model.n)) if attempt == 3 else swept(model, first, root), 0
    bias = rng.random(model.n) * (0.5 if attempt < 6 else rng.choice([0.5, 2, 6]))
    if kind in (1, 5):
        level = sweep(model.start, model.neighbour, root, int(rng.integers(1, 3)) if attempt > 1 else 2)[1]
        # Leaves and series nodes have little fill, so they still go before the front reaches them.
        bias -= level * (4.0 if attempt == 1 else 2 ** rng.uniform(-1, 4))
    per_fill = (4.0, 1.0, 0.0, 0.0, 16.0, 1.0)[kind]
    return _greedy(model, np.log2(states), np.where(first, -1e12, bias), per_fill, most_bits, first, control)


def _greedy(
    model: Model,
    bits: Floats,
    bias: Floats,
    per_fill: float,
    most_bits: float,
    first: Bools,
    control: Control,
    most_effort: float = math.inf,
) -> tuple[Ints | None, int]:
    if model.degree.min() * bits[~first].min(initial=1) > 2 * most_bits:
        return None, 0
    n, room, spent = model.n, 4 * len(model.neighbour) + 2**14, 0
    while True:
        graph = greedy.Greedy.empty(n, room)
        outcome = greedy.RUNNING
        while outcome == greedy.RUNNING and graph.counters[greedy.EFFORT] < most_effort:
            control.check("ordering")
            until = graph.counters[greedy.EFFORT] + _SLICE
            outcome = greedy.advance(model.start, model.neighbour, bits, bias, per_fill, most_bits + 1e-9, graph, until)
        spent += int(graph.counters[greedy.EFFORT])
        room *= 4
        if outcome != greedy.OUT_OF_ROOM or 32 * room > control.memory:
            complete = outcome == greedy.FINISHED and first[graph.order[: first.sum()]].all()
            return graph.order if complete else None, spent
