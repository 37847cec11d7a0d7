"""On/off variables: those that short rows hold at one value while some binary, their switch, is off."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from boxhull.core.model import Model
from boxhull.core.rows import LinearRows
from boxhull.support.arrays import ROUNDOFF, Bools, Floats, Ints, starts

_POINT = 1e-6
"""The fraction of its range within which a variable counts as held. No proof rests on it."""


class Switches(NamedTuple):
    switch: Ints
    off: Floats
    on: Floats
    """Each switch's two values."""
    start: Ints
    member: Ints
    """The variables of each."""
    lower: Floats
    upper: Floats
    """Their ranges while it is off, and on."""

    @staticmethod
    def of(box: Model, rows: LinearRows) -> tuple[Switches, Bools]:
        """And the rows that they say all of."""
        (start, column, value), binary = rows.by_row, box.integer & (box.upper - box.lower == 1)
        row = np.flatnonzero(rows.length == 2)
        row = row[binary[column[start[row]]] != binary[column[start[row] + 1]]]
        own = start[row] + binary[column[start[row]]]
        other = 2 * start[row] + 1 - own
        pairs, pair = np.unique(column[other] * box.n + column[own], return_inverse=True)
        z, x = np.divmod(pairs, box.n)
        states = np.array([box.lower[z], box.upper[z]])
        sizes = (rows.sizes @ box.max_abs)[row]
        room = (rows.sides.error + rows.room_at(box.max_abs))[row] + 16 * ROUNDOFF * sizes
        sides = np.array([rows.lower[row] - room, rows.upper[row] + room])
        lower, upper = np.tile(box.lower[x], (2, 1)), np.tile(box.upper[x], (2, 1))
        for k in range(2):
            with np.errstate(over="ignore"):
                ends = (sides - value[other] * states[k, pair]) / value[own]
            np.maximum.at(lower[k], pair, ends.min(axis=0))
            np.minimum.at(upper[k], pair, ends.max(axis=0))
        held = upper - lower <= _POINT * (box.upper - box.lower)[x]
        # A switch is off at the end at which its first variable is held, and a variable has one switch.
        kept = np.flatnonzero(held[0] != held[1])
        kept = np.sort(kept[np.unique(x[kept], return_index=True)[1]])
        _, first, group = np.unique(z[kept], return_index=True, return_inverse=True)
        off = held[1, kept[first]].astype(int)
        agrees = held[off[group], kept]
        head, kept, group = kept[first], kept[agrees], group[agrees]
        order, implied = np.array([off[group], 1 - off[group]]), np.zeros(rows.m, bool)
        implied[row] = np.isin(pair, kept)
        switches = z[head], states[off, head], states[1 - off, head], starts(np.bincount(group, minlength=len(head)))
        return Switches(*switches, x[kept], lower[order, kept], upper[order, kept]), implied
