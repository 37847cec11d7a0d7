"""Variables that take one of a few evenly spaced values, as a spin does. An integer counts the steps from the least."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from boxhull.errors import InputError
from boxhull.inputs.rounded_rows import in_steps
from boxhull.inputs.rows import Constraints
from boxhull.interfaces._cvxpy.variables import Columns
from boxhull.support.arrays import Floats
from boxhull.support.text import listing


class Values(NamedTuple):
    """Of which a column must take one."""

    column: int
    values: Floats
    rooms: Floats
    """How far rounding may have moved each."""


class Levels:
    """x = origin + step·k, where k is the problem's variable. Making this changes the columns' bounds to those of k."""

    def __init__(self, given: list[Values], columns: Columns, names: list[str]) -> None:
        self.origin, self.step = np.zeros(columns.n), np.ones(columns.n)
        self._reach, self._doubt = np.zeros(columns.n), np.zeros(columns.n)
        self.moved: dict[int, list[float]] = {}
        """The values of the columns in which k is not x itself."""
        for column, rooms in _allowed(given, columns).items():
            values, count, room = sorted(rooms), len(rooms), max(rooms.values(), default=0.0)
            step = (values[-1] - values[0]) / (count - 1) if count > 1 else 1.0
            if any(abs(values[0] + k * step - value) > room for k, value in enumerate(values)):
                raise InputError(f"the values of {names[column]} are not evenly spaced: {listing(values, count)}")
            columns.integer[column] = count > 1
            if not values:
                columns.lower[column], columns.upper[column] = 1, 0
            elif count == 1 or (step == 1 and values[0].is_integer()):
                columns.lower[column], columns.upper[column] = values[0], values[-1]
            else:
                columns.lower[column], columns.upper[column] = 0, count - 1
                self.origin[column], self.step[column], self.moved[column] = values[0], step, values
                self._reach[column], self._doubt[column] = max(-values[0], values[-1]), room
                names[column] += ".level"

    def rows(self, rows: Constraints | None) -> Constraints | None:
        if rows is None or not self.moved:
            return rows
        return in_steps(rows, self.origin, self.step, self._reach, self._doubt)

    def counts(self, x: Floats) -> Floats:
        return (x - self.origin) / self.step

    def values(self, counts: Floats) -> Floats:
        x = counts.copy()
        for column, values in self.moved.items():
            x[column] = values[int(counts[column])]
        return x


def _allowed(given: list[Values], columns: Columns) -> dict[int, dict[float, float]]:
    """For each column, the values that meet all of its lists, its bounds and its integrality, each with its room."""
    allowed: dict[int, dict[float, float]] = {}
    for column, values, rooms in given:
        low, high = columns.lower[column], columns.upper[column]
        pairs = zip(values.tolist(), rooms.tolist(), strict=True)
        kept = {x + 0.0: room for x, room in pairs if math.isfinite(x) and low - room <= x <= high + room}
        if columns.integer[column]:
            kept = {float(round(x)): room for x, room in kept.items() if abs(x - round(x)) <= room}
        if column in allowed:
            earlier = allowed[column].items()
            kept = {x: own for x, own in earlier if any(abs(x - y) <= own + room for y, room in kept.items())}
        allowed[column] = kept
    return allowed
