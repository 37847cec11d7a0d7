"""For prices y >= 0 on rows Gx >= h, the least of f(x) + y'(h - Gx) over the box and the other rows is a bound.

That is a problem with the same Q and no global row, so all that holds for a box holds for it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, ClassVar, NamedTuple

import numpy as np
import scipy.sparse as sp

from boxhull.core import cost
from boxhull.core.interval import interval_bound
from boxhull.core.model import Model, start_point
from boxhull.core.part import Part
from boxhull.core.rows import LinearRows
from boxhull.solver.bounds.priced.master import Master
from boxhull.solver.bounds.priced.mixing import switched
from boxhull.solver.bounds.priced.pricing import Pricing
from boxhull.solver.bounds.protocol import Bound, Iterate, Root
from boxhull.solver.heuristics.descent import descend
from boxhull.solver.presolve.tighten import tighten
from boxhull.solver.tables.labels import Labelling, LabelTables
from boxhull.support.arrays import ROUNDOFF, Bools, Floats

# Tuned on `rows-budgets` and `rows-families`.
_MOST_PRICES, _MOST_PRICES_ROW = 40, 30
"""Prices that a node may try: once, and for each row."""
_CONVERGED, _ROOT_CONVERGED = 0.1, 0.03
"""What better prices could still gain, at most: as a fraction of what the bound would lack even then, or of the gap."""
_FIRST_RADIUS, _WARM_RADIUS = 0.3, 0.03
"""Of the trust region: as a fraction of what a row is worth, and of the parent's price."""
_SPARE_POINTS = 4
"""Times the number of prices and one more: the points that are kept."""


class _Shared(NamedTuple):
    """The priced rows as Gx >= h, with an equality once."""

    rows: LinearRows
    sides: sp.csr_array
    """Takes prices to the rows' multipliers."""
    g: sp.csr_array
    h: Floats
    least: Floats
    ties: sp.csr_array

    @staticmethod
    def of(root: Root) -> _Shared:
        assert root.rows and isinstance(root.prepared, Pricing) and root.memo is not None
        if "pricing" not in root.memo:
            rows, others = root.rows.select(root.prepared.priced), root.rows.select(~root.prepared.priced)
            equal = rows.lower == rows.upper
            low, high = np.flatnonzero(rows.lower > -np.inf), np.flatnonzero((rows.upper < np.inf) & ~equal)
            row, sign = np.r_[low, high], np.r_[np.ones(len(low)), -np.ones(len(high))]
            sides = sp.csr_array((sign, (row, np.arange(len(row)))), (rows.m, len(row)))
            ties = sp.csr_array(sp.vstack([root.frame.model.adjacency(), others.sizes]))
            h, least = np.r_[rows.lower[low], -rows.upper[high]], np.where(equal[row], -np.inf, 0)
            root.memo["pricing"] = _Shared(rows, sides, sp.csr_array(sides.T @ rows.a), h, least, ties)
        return root.memo["pricing"]


class PricedBound(Bound):
    branch_at_point: ClassVar[bool] = True

    def __init__(self, root: Root, box: Model, warm: tuple[Floats, Floats] | None) -> None:
        assert isinstance(root.prepared, Pricing) and root.rows
        self.box, self.control, self.inner, self.shared = box, root.control, root.prepared.inner, _Shared.of(root)
        self.in_rows: Bools = root.rows.touched
        shared, self.at_root = self.shared, warm is None
        self.labelling = None
        if isinstance(self.inner, LabelTables):
            self.labelling = Labelling(self.inner, box, root.control, marginals=True)
        # About what a unit of each row is worth.
        sizes, slopes = abs(shared.g), abs(box.gradient(box.centre)) + box.abs_neighbour_sum(box.radius)
        worth = (sizes @ (box.radius * (slopes + abs(box.diagonal) * box.radius))) / (sizes**2 @ box.radius + 1e-300)
        worth = np.where(worth > 0, worth, 1.0)
        prices = np.zeros(len(worth)) if warm is None else warm[0]
        radius = _FIRST_RADIUS * worth if warm is None else _WARM_RADIUS * (abs(prices) + 0.1 * worth)
        self.master = Master(prices, radius, shared.least, root.control)
        self.found: list[Floats] = []
        """The points of the master's planes."""
        self.reached = -math.inf
        """The highest priced minimum so far. The bound is below it by what the inner method left open."""
        self.start = start_point(box) if warm is None else box.clip(warm[1])
        self.bound, self.best, self.effort, self._points = -math.inf, prices, 0.0, list[Floats]()

    @staticmethod
    def suits(root: Root) -> bool:
        return isinstance(root.prepared, Pricing)

    @staticmethod
    def memory(model: Model) -> float:
        """Apart from the tables, which were seen to fit when the pricing was chosen."""
        return cost.footprint(model)

    def iterates(self, cutoff: Callable[[], float]) -> Iterator[Iterate]:
        """Few of them, since the search takes slow progress over several as a reason to branch."""
        master, y = self.master, self.master.centre
        ceiling = -interval_bound(self.box.scaled(-1)._replace(plus_loop=self.box.diagonal < 0))
        for turn in range(1, _MOST_PRICES + _MOST_PRICES_ROW * len(y)):
            lacking = max(cutoff() - self.bound, 0.0) if turn > 1 else math.inf
            bound = self._try(y, lacking)
            if bound == math.inf:  # the tables have no point, and so gave no plane
                self.bound = bound
                break
            master.moved(y, bound > self.bound)
            self.reached = max(self.reached, master.height(y))
            if bound > self.bound:  # past the objective's greatest value, it shows that there is no point
                self.bound, self.best = math.inf if bound > ceiling else bound, y
            if self.bound >= cutoff():
                break
            if turn in (1, 6, 30):
                yield self._iterate()
            y = self._next_prices(cutoff)
            if not master.at_edge and master.height(y) - self.reached <= self._enough(cutoff(), master.height(y)):
                break
        yield self._iterate()

    def _enough(self, cutoff: float, top: float) -> float:
        """What better prices may be left to gain."""
        floor = 1e-12 * abs(top) + 4 * self._rounding
        if self.at_root:  # whose point is still to come
            return max(_ROOT_CONVERGED * min(self.control.options.gap, 1e-2) * abs(top), floor)
        return max(_CONVERGED * (min(cutoff, top + 0.01 * abs(top)) - top), floor)

    def _iterate(self) -> Iterate:
        effort, self.effort, self.master.effort = self.effort + self.master.effort, 0.0, 0.0
        rows = self.shared.rows
        paid = abs(self.shared.sides @ self.best) @ (rows.sides.error + rows.room_at(abs(start_point(self.box))))
        return Iterate(self.bound, self.bound, effort, float(paid))

    def _next_prices(self, cutoff: Callable[[], float]) -> Floats:
        """Where the inner method is dear, descent from the known points adds planes first, while those are lower."""
        master = self.master
        y = master.propose()
        for _ in range(0 if self.labelling else 4 + 4 * len(y)):
            model, top = self._priced(y)[0], master.height(y)
            for k in np.flatnonzero(master.weights).tolist():
                self._add(descend(model, self.found[k]))
                self.effort += cost.PRICE / 2 + 10 * model.size
            if top - master.height(y) <= 0.3 * self._enough(cutoff(), top):
                break
            y = master.propose()
        y = y if len(master.weights) == len(self.found) else master.propose()
        if len(self.found) > _SPARE_POINTS * (len(y) + 1) + 4:
            kept = np.flatnonzero(
                (master.weights > 0) | (np.arange(len(self.found))[::-1] < (_SPARE_POINTS - 1) * (len(y) + 1))
            )
            master.keep(kept)
            self.found = [self.found[k] for k in kept.tolist()]
        return y

    def _priced(self, y: Floats) -> tuple[Model, float]:
        """The model at these prices, and what to add to a bound on it."""
        rows, box = self.shared.rows, self.box
        multipliers = self.shared.sides @ y
        linear, error = rows.priced(box.linear, multipliers)
        forgiven = float(abs(multipliers) @ rows.room_at(box.max_abs))
        self._rounding = 1.01 * float(error @ box.max_abs) + forgiven
        return box._replace(linear=linear), rows.worth(multipliers) - self._rounding

    def _try(self, y: Floats, lacking: float) -> float:
        """The bound at these prices. Its minimiser gives the master a plane."""
        model, offset = self._priced(y)
        self.effort += cost.PRICE + cost.PRICE_VARIABLE * model.n
        if self.labelling:
            (x, bound), self._last = self.labelling.minimise(model.linear, "pricing"), y
            self.effort += self.inner.effort
        else:
            x, bound = self._by_box_method(model, y, offset, lacking)
        if x is not None:
            self._add(x)
        return bound + offset - 4 * ROUNDOFF * (abs(bound) + abs(offset)) if math.isfinite(bound) else bound

    def _by_box_method(self, model: Model, y: Floats, offset: float, lacking: float) -> tuple[Floats, float]:
        master, inner = self.master, self.inner
        assert not isinstance(inner, LabelTables)
        x = descend(
            box := tighten(model),
            self.found[(master.values + master.slopes @ y).argmin()] if self.found else self.start,
        )
        size = abs(model.value(x) + offset)
        tolerance = (
            0.1 * min(max(self.control.options.gap, 1e-10), 1e-2) * size
            if self.at_root
            else 0.05 * min(lacking, 1e-3 * size)
        )
        part = Part.of(box, x, max(tolerance, 1e-12 * model.magnitude(x)))
        inner.run(part, self.control, cost.OVERRUN * inner.effort)
        part.prove_interval_bound()
        self.effort += inner.effort * box.free.mean()
        return part.x, part.bound

    def _add(self, x: Floats) -> None:
        self.found.append(x)
        self.master.add(self.box.value(x), self.shared.h - self.shared.g @ x)

    def conclude(self) -> float:
        return self.bound

    def _mixture(self) -> tuple[Floats, Floats]:
        if len(self.master.weights) != len(self.found):
            self.master.propose()
        used = np.flatnonzero(self.master.weights > 1e-9)
        return np.array([self.found[k] for k in used.tolist()]), self.master.weights[used] / self.master.weights[
            used
        ].sum()

    def points(self) -> list[Floats]:
        """The mixture, and the point that takes each group of differing variables from one of the minimisers."""
        points, weights = self._mixture()
        mean = self.box.clip(np.where((points == points[0]).all(axis=0), points[0], weights @ points))
        if len(points) == 1:
            return [mean]
        if not self._points or not np.array_equal(self._points[0], mean):
            self._points = [mean, self.box.clip(switched(self.box, self.shared.ties, self.shared.g, points, weights))]
        return self._points

    def scores(self) -> Floats:
        """How far the minimisers differ, times what is at stake. Splitting a plus node's range gains the least."""
        box, (points, weights) = self.box, self._mixture()
        span = 2 * box.radius
        variance = weights @ np.square(points - weights @ points) / np.where(box.free, span, 1) ** 2
        stake = span * (abs(box.diagonal) * span + box.abs_neighbour_sum(span))
        stake += (
            (abs(self.shared.sides @ self.best) @ self.shared.rows.sizes + stake.mean() + 1e-200) * span * box.integer
        )
        return (variance + 1e-9) * stake * np.where(box.plus, 0.1, 1)

    def tightened(self, cutoff: float) -> Model:
        if not self.labelling or cutoff == math.inf:
            return self.box
        if self._last is not self.best:
            self.labelling.minimise(self._priced(self.best)[0].linear, "pricing")
        left = self.labelling.within(cutoff - self.bound)
        # Some optimum has a concave variable that is in no row at an end.
        ends = ~self.in_rows & ~self.box.multivalued
        lower = np.where(ends & (left.lower > self.box.lower), left.upper, left.lower)
        return left._replace(lower=lower, upper=np.where(ends & (left.upper < self.box.upper), left.lower, left.upper))

    def warm(self) -> Any:
        return self.best, self.found[-1] if not self.labelling else np.zeros(1)
