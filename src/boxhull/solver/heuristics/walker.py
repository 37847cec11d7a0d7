"""Runs of annealing under rows, with temperatures and penalties that suit the model."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from boxhull.core import cost
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.core.rows import LinearRows
from boxhull.solver.heuristics.penalties import Limits, Walk, sweep
from boxhull.structure.rows import Groups
from boxhull.support.arrays import Floats, owners

# Tuned on `rows-labels` and `rows-families`.
_HOT, _COLD = (0.4, 0.95), 0.05
"""The quantiles of the terms between which a run's first temperature is drawn; and the last, over their lower quartile."""
_FIRST_PENALTY = 0.01
"""A row's, in a repair, as a fraction of what its variables are worth."""
_SLICE = 3e7
"""Effort between two looks at the limits."""


class Walker:
    def __init__(
        self, model: Model, rows: LinearRows, groups: Groups, rng: np.random.Generator, control: Control
    ) -> None:
        self.model, self.rows, self.groups, self.rng, self.control = model, rows, groups, rng, control
        self.single = np.setdiff1d(np.arange(model.n), groups.member)

    def schedule(self, sweeps: int) -> Floats:
        hot, cold = (self._terms[int(quantile * len(self._terms))] for quantile in (self.rng.uniform(*_HOT), 0.25))
        return np.geomspace(hot, _COLD * cold, sweeps)

    def walk(self, x: Floats, temperatures: Floats, *, repair: bool) -> tuple[Floats, float]:
        """The best feasible point on the way, or else the last one; and the effort."""
        model, rows, x = self.model, self.rows, x.copy()
        penalty = self._worth * (_FIRST_PENALTY if repair else 1)
        walk = Walk(x, model.linear + model.neighbour_sum(x), rows.a @ x, penalty, x.copy(), np.array([0.0, np.inf]))
        limits = Limits(rows.by_column, *self._sides, rows.room_at(abs(x)) + 1e-12 * (rows.sizes @ abs(x)))
        each = cost.PENALTY_VARIABLE * (model.n + rows.a.nnz) + cost.PENALTY_EDGE * self._edges_visited
        effort = cost.ANNEALING_RUN
        for part in np.array_split(temperatures, min(len(temperatures), int(len(temperatures) * each / _SLICE) + 1)):
            self.control.check("local search")
            made = sweep(model, limits, self.groups, self.single, walk, part, int(self.rng.integers(1, 2**62)), repair)
            effort += made * each
            if made < len(part) or (repair and walk.values[1] < np.inf and len(part) < len(temperatures)):
                break
        return (walk.best if walk.values[1] < np.inf else x), effort

    @cached_property
    def _edges_visited(self) -> float:
        """In a sweep. Only two members of a group move."""
        start, member, degree = self.groups.start, self.groups.member, self.model.degree
        return float(degree[self.single].sum() / 4 + (2 * degree[member] / np.diff(start)[owners(start)]).sum())

    @cached_property
    def _sides(self) -> tuple[Floats, Floats]:
        lower, upper = self.rows.lower.copy(), self.rows.upper.copy()
        lower[self.groups.row], upper[self.groups.row] = -np.inf, np.inf
        return lower, upper

    @cached_property
    def _step(self) -> Floats:
        """A typical move of each variable."""
        return np.where(self.model.huge, 1, self.model.upper - self.model.lower)

    @cached_property
    def _gains(self) -> Floats:
        """And what it changes."""
        model, step = self.model, self._step
        largest = np.zeros(model.n)
        np.maximum.at(largest, owners(model.start), abs(model.weight) * step[model.neighbour])
        return step * (abs(model.linear) + abs(model.diagonal) * step + largest)

    @cached_property
    def _terms(self) -> Floats:
        """Their sizes, ascending. Costs of labels span many orders of magnitude, so no one temperature suits them."""
        model, step = self.model, self._step
        products = abs(model.weight) * step[owners(model.start)] * step[model.neighbour]
        terms = np.r_[
            products[:: 1 + len(products) // (4 * model.n)], abs(model.linear) * step, abs(model.diagonal) * step**2
        ]
        return np.sort(terms[terms > 1e-250]) if (terms > 1e-250).any() else np.ones(1)

    @cached_property
    def _worth(self) -> Floats:
        """About what a unit of each row is worth."""
        rows, gains = self.rows, self._gains
        return rows.total(gains[rows.by_row.column] + (gains.mean() or 1.0) / 10) / (rows.sizes @ self._step + 1e-300)
