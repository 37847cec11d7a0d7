"""The tables of factors: for a pair of units, for a local row, and for a plus node beside a group."""

from typing import NamedTuple

import numpy as np

from boxhull.core.model import Model
from boxhull.core.rows import Sides
from boxhull.evaluation.compensated import Rows
from boxhull.solver.tables._kernels import FORBIDDEN, NonquadraticTables
from boxhull.structure.tree import EliminationTree
from boxhull.support.arrays import ROUNDOFF, Floats, Ints
from boxhull.support.jit import heavy_kernel, helper

PAIR, ROW, LEAF = range(3)


class States(NamedTuple):
    """Each state of a unit gives one variable a value. A group's other members are then 0."""

    start: Ints
    variable: Ints
    value: Floats


class Factors(NamedTuple):
    step: Ints
    kind: Ints
    subject: Ints
    """The row, or the plus node."""


@helper
def _sums(tree: EliminationTree, states: States, t: int, coefficient: Floats, absolute: bool, table: Floats) -> int:
    """A linear form at each joint state of a step's scope, by doubling. Returns how many there are."""
    table[0], length = 0.0, 1
    for a in range(tree.scope_start[t + 1] - 1, tree.scope_start[t] - 1, -1):
        first, last = states.start[tree.order[tree.scope[a]]], states.start[tree.order[tree.scope[a]] + 1]
        for k in range(last - 1, first - 1, -1):
            term = coefficient[states.variable[k]] * states.value[k]
            for j in range(length):
                table[(k - first) * length + j] = table[j] + (abs(term) if absolute else term)
        length *= last - first
    return length


@helper
def _spread(start: Ints, index: Ints, data: Floats, k: int, factor: float, coefficient: Floats) -> None:
    for e in range(start[k], start[k + 1]):
        coefficient[index[e]] = factor * data[e]


@heavy_kernel(lambda model, rows, sides, tree, states, factors, tables, *_: len(tables.values) + 4 * model.size)
def tabulate(
    model: Model, rows: Rows, sides: Sides, tree: EliminationTree, states: States, factors: Factors,
    tables: NonquadraticTables, sizes: Floats, most: int,
) -> None:  # fmt: skip
    """Fill the factors' tables, of at most `most` entries, and set the `sizes` of the pairs'."""
    coefficient, magnitudes = np.zeros(len(model.linear)), np.zeros(most)
    for f in range(len(factors.step)):
        t, subject = factors.step[f], factors.subject[f]
        table = tables.values[tables.at[t] :]
        if factors.kind[f] == ROW:
            _spread(rows.start, rows.column, rows.data, subject, 1.0, coefficient)
            _sums(tree, states, t, coefficient, True, magnitudes)
            for j in range(_sums(tree, states, t, coefficient, False, table)):
                rounding = sides.rounding[subject] if magnitudes[j] < 2.0**52 else 64 * ROUNDOFF
                room = sides.error[subject] + sides.room[subject] + 2 * rounding * magnitudes[j]
                missed = max(sides.lower[subject] - table[j], table[j] - sides.upper[subject])
                table[j] = FORBIDDEN if missed > room else 0.0
            _spread(rows.start, rows.column, rows.data, subject, 0.0, coefficient)
        elif factors.kind[f] == LEAF:
            q = model.diagonal[subject]
            _spread(model.start, model.neighbour, model.weight, subject, 1.0, coefficient)
            for j in range(_sums(tree, states, t, coefficient, False, table)):
                slope = table[j] + model.linear[subject]
                x = min(max(slope / (-2 * q), model.lower[subject]), model.upper[subject])
                table[j] = x * (q * x + slope)
            _spread(model.start, model.neighbour, model.weight, subject, 0.0, coefficient)
        else:
            slow, fast = tree.order[tree.scope[tree.scope_start[t]]], tree.order[tree.scope[tree.scope_start[t] + 1]]
            # The edges are read from the end that has fewer, since the other may be a hub.
            i, j = states.variable[states.start[slow]], states.variable[states.start[fast]]
            swapped = model.start[i + 1] - model.start[i] > model.start[j + 1] - model.start[j]
            one, other = (fast, slow) if swapped else (slow, fast)
            width, largest = states.start[fast + 1] - states.start[fast], 0.0
            for a in range(states.start[one + 1] - states.start[one]):
                i, value = states.variable[states.start[one] + a], states.value[states.start[one] + a]
                _spread(model.start, model.neighbour, model.weight, i, value, coefficient)
                for b in range(states.start[other + 1] - states.start[other]):
                    term = coefficient[states.variable[states.start[other] + b]] * states.value[states.start[other] + b]
                    table[b * width + a if swapped else a * width + b], largest = term, max(largest, abs(term))
                _spread(model.start, model.neighbour, model.weight, i, 0.0, coefficient)
            sizes[tree.order[t]] = largest
