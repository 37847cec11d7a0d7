"""The search for a good elimination order. No one rule is enough, so several take turns while that pays.

Eliminating the plus nodes first joins the neighbours of each cluster into a clique: what is left is the torso.
"""

from __future__ import annotations

import math
from itertools import count

import numpy as np

from boxhull.core import cost
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.structure import _greedy_kernels as greedy
from boxhull.structure._tree_kernels import sweep
from boxhull.structure.tree import Ordering, measure
from boxhull.support.arrays import Bools, Floats, Ints, owners, starts

WIDEST = 44.0
"""log2 of the entries of the largest table worth ordering for. Anything past it is out of reach however it is ordered."""
MOST_USEFUL = 2.0**38
"""Table entries: some minutes of elimination, past which a better order is of no use."""

# Tuned on `narrow-public` and `mittelmann`.
_TIME_FRACTION = 0.25
"""The fraction of the tables' effort that the search for an order may take."""
_MOST_VISITS = 2e8
"""Visits of edges at which the restarts stop: about two seconds."""
_USEFUL_PER_VISIT = 100
"""Table entries that a caller could use, for each visit that its restarts get."""
_ATTEMPT_VISITS = 3000
"""Visits of edges that an attempt counts for, however small the graph."""
_MOST_GAIN, _LEAST_GAIN = 1e5, 10
"""The factor by which more search seldom lowers the work: at first, and in the end. It falls as annealing's runs grow."""
_FIRST_SWEEPS, _LEAST_ANNEALING = 100, 3e5
"""Visits that the first run of annealing counts for: for each variable and end of an edge, and at least. Later ones double."""
_ANNEALING_SHARE = 2
"""Times the visits of all other attempts: what a run may take."""
_PER_FILL = (4.0, 1.0, 0.0, 0.0, 16.0, 1.0)
"""Bits of table size that an edge of fill counts for, in each kind of attempt."""
_PER_LEVEL, _PER_LEVEL_EXPONENTS = {1: 4.0, 5: 16.0}, (-1, 5.5)
"""Bits that a level of a sweep counts for: in the first such attempts, and then a power of two drawn from this range."""
_NOISES = (0.5, 2, 6)
"""Bits of random bias: the first until each kind has had a turn, and then any."""
_LEAST_LINKS = 2**14
"""Ends of edges that a greedy order has room for, on top of a multiple of the graph's own."""
_SLICE = 10**6
"""Visits of edges between two looks at the limits."""

# Tuned on `cells-large`.
_LEAF_DEGREE = 20
"""Neighbours up to which a plus node's table is held."""
_LIKELY_CELLS = 6.0
"""Cells that a multivalued variable is taken to need."""

# Tuned on `cutest` and `anytime`.
_HUB_DEGREE = 10
"""Times √n: the degree past which a node is a hub."""


def find_order(
    model: Model,
    first: Bools,
    states: Floats,
    control: Control,
    *,
    passes: float = 1,
    useful: float = MOST_USEFUL,
    most_visits: float = _MOST_VISITS,
) -> Ordering | None:
    """The cheapest order found that starts with the variables `first`.

    Args:
        states: How many values each variable takes in a table.
        passes: How often the tables will be filled, which scales the effort that is worth spending on the order.
        useful: The work above which the caller has no use for the order.
        most_visits: Where the restarts stop.
    """
    widest = max(WIDEST, math.log2(_MOST_GAIN * min(useful, 100 * MOST_USEFUL) + 1))
    best = measure(model, swept(model, first), states, 2.0**widest)
    visits = annealing = sweeps = 0.0
    rng, clique = None, len(model.neighbour) == model.n * (model.n - 1)  # one table holds all of that in any order
    for attempt in () if clique else count():
        work = math.inf if best is None else best.work
        left = work * passes * _TIME_FRACTION / cost.ORDERING_VISIT - visits
        gain = max(_LEAST_GAIN, _MOST_GAIN / max(sweeps / _FIRST_SWEEPS, 1) ** 2)
        if left < 10 * model.size + _ATTEMPT_VISITS:
            break
        if attempt >= 2 and (work > gain * useful or visits > most_visits):
            break
        rng = rng or np.random.default_rng(control.options.seed)
        order, taken = _attempt(model, first, states, attempt, min(widest, math.log2(work)), rng, control)
        visits += taken + 2 * model.size + _ATTEMPT_VISITS
        best = _better(best, order, model, states, widest)
        run = max(annealing, _FIRST_SWEEPS * model.size, _LEAST_ANNEALING)
        if best and attempt and run <= min(left - taken, most_visits - visits, _ANNEALING_SHARE * (visits - annealing)):
            from boxhull.structure.annealing import annealed  # late, for start-up

            tree = annealed(model, best, first, states, run * cost.ORDERING_VISIT, rng, control)
            best = _better(best, tree and led_by(first, tree.order), model, states, widest)
            visits, annealing, sweeps = visits + run, annealing + run, run / model.size
    return best if best and best.entries.max(initial=1) <= 2.0**WIDEST else None


def _better(best: Ordering | None, order: Ints | None, model: Model, states: Floats, widest: float) -> Ordering | None:
    found = None if order is None else measure(model, order, states, min(best.work if best else math.inf, 2.0**widest))
    return found if found and (best is None or found.price < best.price) else best


def order_for(
    model: Model, first: Bools, states: Floats, known: Ints | None, control: Control, *, passes: float, useful: float
) -> Ordering | None:
    """As `find_order` with restarts in proportion to `useful`, unless there is a known order to build on."""
    if known is not None:
        return measure(model, led_by(first, known), states, 2.0**WIDEST)
    most_visits = min(_MOST_VISITS, min(passes, 1) * useful / _USEFUL_PER_VISIT)
    return find_order(model, first, states, control, passes=passes, useful=useful, most_visits=most_visits)


def choose_leaves(model: Model, most_degree: int = _LEAF_DEGREE) -> tuple[Bools, Floats]:
    """The plus nodes to eliminate first, in closed form, and the states that each variable is likely to need.

    In the class that is every plus node whose table can be held. The others get cells.
    """
    plus = model.plus
    leaves = plus & (model.neighbours_among(plus) == 0) & (model.degree <= most_degree)
    return leaves, np.where(leaves, 1.0, np.where(model.multivalued, _LIKELY_CELLS, 2.0))


def are_hubs(model: Model) -> Bools:
    return model.degree > _HUB_DEGREE * model.n**0.5


def without_hubs(model: Model) -> Model:
    """Without their edges, through which everything would be near everything else."""
    if not (hubs := are_hubs(model)).any():
        return model
    kept = ~(hubs[owners(model.start)] | hubs[model.neighbour])
    return model._replace(start=starts(kept)[model.start], neighbour=model.neighbour[kept], weight=model.weight[kept])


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
    root, kind = int(rng.integers(model.n)), attempt % len(_PER_FILL)
    if kind == 3:
        control.check("ordering")
        # People number grids and bands row by row, which can beat every sweep.
        return led_by(first, np.arange(model.n)) if attempt == 3 else swept(model, first, root), 0
    bias = rng.random(model.n) * (_NOISES[0] if attempt < len(_PER_FILL) else rng.choice(_NOISES))
    if kind in (1, 5):
        rest = without_hubs(model)
        level = sweep(rest.start, rest.neighbour, root, int(rng.integers(1, 3)) if attempt > 1 else 2)[1]
        # Leaves and series nodes have little fill, so they still go before the front reaches them.
        bias -= level * (_PER_LEVEL.get(attempt) or 2 ** rng.uniform(*_PER_LEVEL_EXPONENTS))
    bits = np.log2(states)
    if model.degree.min() * bits[~first].min(initial=1) > 2 * most_bits:
        return None, 0
    graph, taken = greedy_order(model, bits, np.where(first, -1e12, bias), _PER_FILL[kind], most_bits, control)
    complete = graph.counters[greedy.DONE] == model.n and first[graph.order[: first.sum()]].all()
    return graph.order if complete else None, taken


def greedy_order(
    model: Model,
    bits: Floats,
    bias: Floats,
    per_fill: float,
    most_bits: float,
    control: Control,
    most_visits: float = math.inf,
) -> tuple[greedy.Greedy, int]:
    """The graph, eliminated as far as the limits allow, and the visits that this took."""
    ends, taken = len(model.neighbour), 0
    room = _LEAST_LINKS + int(np.clip(control.memory / cost.GREEDY_BYTES_LINK, 2 * ends, 4 * ends))
    while True:
        graph = greedy.Greedy.empty(model.n, room)
        outcome = greedy.RUNNING
        while outcome == greedy.RUNNING and graph.counters[greedy.VISITS] < most_visits:
            control.check("ordering")
            until = graph.counters[greedy.VISITS] + _SLICE
            outcome = greedy.advance(model.start, model.neighbour, bits, bias, per_fill, most_bits + 1e-9, graph, until)
            if outcome != greedy.FINISHED and _too_dense(graph, bits, most_bits):
                outcome = greedy.TOO_WIDE
        taken += int(graph.counters[greedy.VISITS])
        room *= 4
        if outcome != greedy.OUT_OF_ROOM or cost.GREEDY_BYTES_LINK * room > control.memory:
            return graph, taken
        del graph


def _too_dense(graph: greedy.Greedy, bits: Floats, most_bits: float) -> bool:
    """Each edge that is left will put one of its ends into the other's table, and the tables have only so many bits."""
    left = graph.degree >= 0
    return bool(left.any() and graph.degree.mean(where=left) / 2 * bits[left].min() > most_bits)
