"""A binary model with one-of-k rows, as a cost for each label and a table for each pair of units."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from boxhull.core.model import Model
from boxhull.solver.tables.labels import label_states
from boxhull.structure.rows import Groups
from boxhull.support.arrays import Floats, Ints, owners, starts

_MOST_ENTRIES = 30
"""Entries of the tables for each variable and end of an edge, past which they are too sparse to pay. Not tuned."""


class Pairwise(NamedTuple):
    """Each pair is listed at both its units, as an *arc* with a table whose rows are that unit's states."""

    start: Ints
    variable: Ints
    value: Floats
    """The states, by unit."""
    arc_start: Ints
    other: Ints
    reverse: Ints
    table_at: Ints
    tables: Floats
    message_at: Ints

    @staticmethod
    def of(model: Model, groups: Groups) -> Pairwise | None:
        """`None` unless all variables are binary, and most are in groups."""
        binary = model.integer & (model.lower == 0) & (model.upper == 1)
        if not binary.all() or 2 * len(groups.member) < model.n:
            return None
        unit = groups.units(model.n)
        units = unit.max() + 1
        states = label_states(model, units, unit, groups, np.full(model.n, 2))
        count, place = np.diff(states.start), np.zeros(model.n, np.int64)
        on = np.flatnonzero(states.value)
        place[states.variable[on]] = on - states.start[unit[states.variable[on]]]
        i, j, weight = owners(model.start), model.neighbour, model.weight
        i, j, weight = (part[unit[i] != unit[j]] for part in (i, j, weight))
        keys, arc = np.unique(unit[i] * units + unit[j], return_inverse=True)
        one, other = np.divmod(keys, units)
        table_at = starts(count[one] * count[other])
        if table_at[-1] > _MOST_ENTRIES * model.size:
            return None
        tables = np.zeros(table_at[-1])
        tables[table_at[arc] + place[i] * count[unit[j]] + place[j]] = weight
        arcs = starts(np.bincount(one, minlength=units)), other, keys.searchsorted(other * units + one)
        return Pairwise(*states, *arcs, table_at, tables, starts(count[one]))
