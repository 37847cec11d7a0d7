"""How each linear row is treated: as a variable with labels, as a table, or by a price."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from boxhull.core.model import Model
from boxhull.core.rows import LinearRows
from boxhull.structure.tree import components
from boxhull.support.arrays import Bools, Floats, Ints, starts

MOST_LABELS = 255
"""Of a one-of-k row, and steps in the range of an integer that is in a table. The engine takes one state more."""
_LOCAL_BITS, _ALL_BITS = 14, 24
"""log2 of the entries of a local row's table, at most; and of all tables, for which any row is local. Not tuned."""

# Tuned on `rows-budgets`, `rows-families` and `rows-small`.
PRICES, PRICED_OVERRUN = 100, 10
"""Passes over the tables that a priced search is taken to need; and the times another search's effort that it may cost."""
_VARIABLES_PER_PRICE, _MOST_PRICED = 25, 60
"""One row may be priced at any size, or else one for so many variables, up to so many."""


class Groups(NamedTuple):
    """Disjoint sets of binaries, of each of which one is 1."""

    start: Ints
    member: Ints
    optional: Bools
    """Whether none may be 1 instead."""
    row: Ints

    @staticmethod
    def of(box: Model, rows: LinearRows) -> Groups:
        """Rows that ask for exactly one come first, and then the longer ones."""
        (start, column, value), length = rows.by_row, rows.length
        binary = box.integer & (box.lower == 0) & (box.upper == 1)
        first = np.r_[value, 1.0][start[:-1]]
        uniform = rows.total(binary[column] & (value == first[rows.owner])) == length
        with np.errstate(over="ignore"):
            least, most = np.sort([rows.lower / first, rows.upper / first], axis=0)
        fits = uniform & (rows.sides.error == 0) & (most == 1) & (length <= MOST_LABELS)
        wanted = np.flatnonzero(fits & (((least == 1) & (length > 1)) | ((least <= 0) & (length > 2))))
        shared = np.bincount(column[np.isin(rows.owner, wanted)], minlength=box.n) > 1
        overlaps = rows.total(shared[column])[wanted] > 0
        taken, chosen, wanted = np.zeros(box.n, bool), wanted[~overlaps].tolist(), wanted[overlaps]
        for row in wanted[np.lexsort((-length[wanted], least[wanted] <= 0))].tolist():
            if not taken[members := column[start[row] : start[row + 1]]].any():
                taken[members] = True
                chosen.append(row)
        index = np.sort(np.array(chosen, np.int64))
        return Groups(starts(length[index]), column[np.isin(rows.owner, index)], least[index] <= 0, index)

    def units(self, n: int) -> Ints:
        """A number for each variable, which the members of a group share. The groups come first."""
        unit = np.full(n, -1)
        unit[self.member] = np.arange(len(self.row)).repeat(np.diff(self.start))
        unit[unit < 0] = len(self.row) + np.arange(n - len(self.member))
        return unit


class Treatment(NamedTuple):
    groups: Groups
    local: Bools
    """The other rows that are on few enough integers to be tables."""

    @staticmethod
    def of(box: Model, rows: LinearRows) -> Treatment:
        groups = Groups.of(box, rows)
        unit, steps = groups.units(box.n), box.upper - box.lower
        bits = np.zeros(unit.max(initial=-1) + 1)
        bits[unit] = np.where(box.integer & (steps <= MOST_LABELS), np.log2(np.clip(steps, 0, 1e9) + 1), 1e9)
        bits[: len(groups.row)] = np.log2(np.diff(groups.start) + groups.optional)
        local = (incidence(rows.a, unit) @ bits <= _LOCAL_BITS) | (bits.sum() + np.log2(rows.m + 2) <= _ALL_BITS)
        local[groups.row] = False
        return Treatment(groups, local)

    @property
    def priced(self) -> Bools:
        """The global rows."""
        rest = ~self.local
        rest[self.groups.row] = False
        return rest


def most_priced(model: Model) -> float:
    return min(max(1, model.n / _VARIABLES_PER_PRICE), _MOST_PRICED)


def incidence(matrix: sp.csr_array, unit: Ints) -> sp.csr_array:
    """A 1 where a row of the matrix has an entry for some variable of a unit."""
    shape = matrix.shape[0], unit.max(initial=-1) + 1
    pattern = sp.csr_array((np.ones(matrix.nnz), unit[matrix.indices], matrix.indptr.copy()), shape)
    pattern.sum_duplicates()
    pattern.data[:] = 1
    return pattern


def graph_of(edges: sp.csr_array) -> Model:
    """A model with no terms but the weights in a symmetric matrix, whose zeros count as edges."""
    edges.sort_indices()
    linear: Floats = np.zeros(edges.shape[0])
    return Model.binary(edges.indptr.astype(np.int64), edges.indices.astype(np.int64), edges.data, linear)


def joined_components(model: Model, rows: LinearRows) -> Ints:
    """A label for each variable's component, where a row joins its variables too."""
    edges = sp.block_array([[model.adjacency(), rows.transposed], [rows.a, None]], format="csr")
    return components(graph_of(edges))[: model.n]
