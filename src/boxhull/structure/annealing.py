"""Annealing a merge tree by rotations (Kalachev, Panteleev and Yung, arXiv:2108.05665)."""

from __future__ import annotations

import math

import numpy as np

from boxhull.core import cost
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.structure import _merge_kernels as kernels
from boxhull.structure.merges import MergeTree
from boxhull.structure.tree import Ordering, inverse
from boxhull.support.arrays import Bools, Floats, Ints, aligned_zeros, owners, starts

# Tuned on `mittelmann`.
_HOT, _COLD = 1.0, 15.0
"""The inverse temperature at the start and end of a run, on log2 of the factor by which two merges grow."""
_TEMPERATURES = 50
"""Steps from the one to the other."""
_EXPONENT = 1.25
"""A merge is priced at this power of its entries, which keeps the largest down."""
_SETTLED = 3
"""Variables in a scope up to which a subtree of the first order is left as it is."""
_MOST_BYTES = 2.0**26
"""Of all sets. A graph that needs more is not annealed."""
_SLICE = 3e7
"""Effort between two looks at the limits."""

_PRICES = 2.0 ** (_EXPONENT * np.arange(kernels.MOST_BITS + 1))
"""Of a merge, by its bits."""


def annealed(
    model: Model,
    ordering: Ordering,
    first: Bools,
    states: Floats,
    effort: float,
    rng: np.random.Generator,
    control: Control,
) -> MergeTree | None:
    """The ordering's merge tree after one run of that effort, if it is cheaper then.

    The variables `first` lead the order, and the edges of each cluster of them stay together.
    """
    top = kernels.settled_roots(ordering.parent, first[ordering.order] | (ordering.scope_size <= _SETTLED))
    if (top >= 0).all() or len(model.neighbour) < 6 or cost.MERGE_BYTES * model.size > control.memory:
        return None
    tree = MergeTree.of(model, ordering)
    top = top[inverse(ordering.order)[tree.ends[:, 0]]]
    bits = np.maximum(np.rint(np.log2(states)), 1).astype(np.int64)
    if (state := _start(tree, np.where(top < 0, np.arange(tree.leaves), tree.leaves + top), bits)) is None:
        return None
    sweeps = int(effort / (len(state.rows) * (cost.ROTATION + cost.ROTATION_WORD * state.words)))
    before, steps = _PRICES[state.union].sum(), min(sweeps, max(_TEMPERATURES, int(effort / _SLICE)))
    for beta in np.linspace(_COLD, _HOT, steps)[::-1]:
        control.check("ordering")
        thresholds = (1 - rng.random(kernels.DRAWS)) ** (-math.log(2) / beta)
        kernels.rotate(state, _PRICES, thresholds, sweeps // steps, int(rng.integers(2**62)))
    return tree.with_children(state.children) if _PRICES[state.union].sum() < before else None


def _start(tree: MergeTree, group: Ints, bits: Ints) -> kernels.Annealing | None:
    """The leaves of a group are a subtree, which is taken as one leaf. A variable within one group needs no bits."""
    holder, variable = np.divmod(np.unique(group[:, None] * tree.n + tree.ends), tree.n)
    first_bit = starts(bits * (np.bincount(variable, minlength=tree.n) > 1))
    words = kernels.WORDS * (int(first_bit[-1]) // (64 * kernels.WORDS) + 1)
    largest = tree.largest_below(group)
    movable = largest != -tree.largest_below(-group)
    listed = movable | movable[tree.parent]
    if not movable.any() or 8.0 * words * listed.sum() > _MOST_BYTES:
        return None
    slot, slot_of = np.where(listed, (listed.cumsum() - 1) * words, -1), np.zeros(group.max() + 1, np.int64)
    slot_of[largest[listed & ~movable]] = slot[listed & ~movable]
    runs = starts(np.diff(first_bit)[variable])
    pair = owners(runs)
    bit = first_bit[variable[pair]] + np.arange(len(pair)) - runs[pair]
    sets = aligned_zeros(listed.sum() * words, np.uint64)
    np.bitwise_or.at(sets, slot_of[holder[pair]] + (bit >> 6), np.uint64(1) << (bit & 63).astype(np.uint64))
    rows = np.flatnonzero(movable[tree.leaves :])
    state = kernels.Annealing(tree.children.copy(), rows, slot, sets, words, np.zeros(len(slot), np.int64), movable)
    kernels.find_sets(state)
    return state
