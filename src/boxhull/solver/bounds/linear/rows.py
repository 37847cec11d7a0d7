"""The LP bound under rows: the rows themselves, their products with the bounds, and the cuts that hold for any box.

In spin form the relaxation of a box comes within its squared radius of the objective, so a search with it always ends.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import ClassVar, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from boxhull.core import cost
from boxhull.core.model import Model, start_point
from boxhull.core.rows import LinearRows
from boxhull.evaluation.compensated import Rows
from boxhull.solver.bounds.linear._products import Pairs, products
from boxhull.solver.bounds.linear.bound import MULTIVALUED_SCORE, LinearBound
from boxhull.solver.bounds.linear.cuts import cone_cuts, eigenvector_cuts, mccormick_cuts, square_cuts, tangent_cuts
from boxhull.solver.bounds.protocol import Iterate, Root
from boxhull.solver.bounds.spins import SpinForm
from boxhull.solver.simplex import BASIC, Inequalities, dual_bound, stack
from boxhull.support.arrays import ROUNDOFF, Floats, Ints, owners, starts

# Tuned on `rows-small`, `rows-graphpart` and `rows-labels`.
_MOST_COMPLETE = 32
"""Variables up to which every product gets a column, if most are continuous; half as many, if some are multivalued."""
_MOST_VISITS = 5e6
"""Entries of all the products that are looked at in a round. The longest rows go without."""
_MOST_PRODUCTS, _PRODUCTS_VARIABLE = 20, 1
"""Products that a round adds: once, and for each variable."""
_MOST_ENTRIES, _ENTRIES_COLUMN = 3e4, 5
"""Their entries: once, and for each column."""
_LEAST = 1e-4
"""The least violation for which one is added, where its row's largest coefficient is about 1."""
_PAUSE = 3e7
"""Effort of pivots after which another search may have its turn."""

_NO_RECIPE = np.zeros(3, np.int64)


class _Lifting(NamedTuple):
    """What the nodes share."""

    model: Model
    """With its rows' variables marked, and an edge for each product that has a column."""
    complete: bool
    g: sp.csr_array
    row: Ints
    """The rows as g·x >= h, and the row that each comes from."""
    pairs: Pairs
    recipes: Ints

    @staticmethod
    def of(root: Root) -> _Lifting:
        assert root.rows and root.memo is not None
        if "lifting" not in root.memo:
            model = root.rows.marking(root.frame.model)
            curved = bool(len(model.neighbour) or model.diagonal.any())
            most = _MOST_COMPLETE if 2 * model.plus.sum() > model.n else _MOST_COMPLETE / 2
            if complete := curved and bool(model.multivalued.any()) and model.n <= most:
                i, j = np.nonzero(~np.eye(model.n, dtype=bool))
                weight = model.couplings().toarray()[i, j]
                model = model._replace(start=starts(np.full(model.n, model.n - 1)), neighbour=j.copy(), weight=weight)
            g, _, row = root.rows.one_sided(model)
            pairs = _pairs(SpinForm.of(model))
            root.memo["lifting"] = _Lifting(model, complete, g, row, pairs, _recipes(model, g))
        return root.memo["lifting"]


def _pairs(spins: SpinForm) -> Pairs:
    n, edges = spins.n - 1, np.arange(spins.n - 1, len(spins.cost))
    one, other = np.r_[spins.first[edges], spins.second[edges]] - 1, np.r_[spins.second[edges], spins.first[edges]] - 1
    one, other = np.r_[one, :n], np.r_[other, :n]
    order = one.argsort(kind="stable")
    return Pairs(starts(np.bincount(one)), other[order], np.r_[edges, edges, len(spins.cost) + 1 + np.arange(n)][order])


def _recipes(model: Model, g: sp.csr_array) -> Ints:
    """Each side with both bounds of each variable that has a product with one of its own."""
    near = model.adjacency() + sp.diags_array(1.0 * (model.multivalued & (model.diagonal != 0)))
    length, pattern = np.diff(g.indptr), abs(g).sign()
    work = 2 * length * np.minimum(pattern @ np.diff(near.indptr), model.n)
    order = work.argsort(kind="stable")
    sides = order[work[order].cumsum() <= _MOST_VISITS]
    j, r = sp.csr_array((pattern[sides] @ near).T).nonzero()
    return np.c_[sides[r].repeat(2), j.repeat(2), np.resize([1, -1], 2 * len(r))].astype(np.int64)


class Warm(NamedTuple):
    start: Ints
    column: Ints
    value: Floats
    limit: Floats
    """The cuts that hold for any box."""
    recipes: Ints
    y: Floats
    """The products, to be made again for the child's box; and the point that chooses their planes."""
    basis: NDArray[np.int8]


class RowBound(LinearBound):
    branch_at_point: ClassVar[bool] = True

    def __init__(self, root: Root, box: Model, warm: Warm | None) -> None:
        assert root.rows
        self.rows, self.lifting = root.rows, _Lifting.of(root)
        whole, self.own = self.lifting.model, box
        root.control.check("linear bound")
        self._set_up(root, whole, whole._replace(lower=box.lower, upper=box.upper))
        sides, limit = self._in_spin_form(root.rows)
        self.sides, self.refuted = (
            (Rows(sides.indptr.astype(np.int64), sides.indices.astype(np.int64), sides.data), limit),
            False,
        )
        blocks, self.recipes = [(sides, limit)], np.tile(_NO_RECIPE, (len(limit), 1))
        """For each row of the LP, what it is the product of. The last entry is 0 if it is none."""
        if warm is not None:
            cuts = sp.csr_array((warm.value, warm.column, warm.start), (len(warm.limit), len(self.cost)))
            blocks += [self._products(warm.recipes, np.resize(warm.y, len(self.cost))), (cuts, warm.limit)]
            self.recipes = np.r_[self.recipes, warm.recipes, np.tile(_NO_RECIPE, (len(warm.limit), 1))]
        self.lp.add(stack(blocks))
        if warm is not None:
            self.lp.start_from(warm.basis)

    def _in_spin_form(self, rows: LinearRows) -> Inequalities:
        """Each side is scaled by a power of two, and lowered by what the change of variables can round."""
        ranges, g, row = self.ranges, self.lifting.g, self.lifting.row
        owner, sizes = owners(g.indptr), rows.sizes @ ranges.max_abs
        rounding = np.where(rows.sides.rounding > 0, ROUNDOFF * (rows.length + 6) * sizes, 0)
        room = (rows.sides.error + rows.room_at(ranges.max_abs) + rounding)[row]
        side = np.r_[rows.lower[rows.lower > -np.inf], -rows.upper[rows.upper < np.inf]]
        limit, data = side - g @ ranges.centre, g.data * ranges.radius[g.indices]
        limit -= room + 2 * ROUNDOFF * abs(limit) * (room > 0)
        largest = np.maximum(np.maximum.reduceat(abs(data), g.indptr[:-1]), 1e-200)
        self.scale = np.ldexp(1.0, -np.frexp(largest)[1])
        reach = np.diff(g.indptr) + 1.0  # past which a side holds everywhere, or nowhere
        limit = np.clip(limit, -reach / self.scale, reach / self.scale) * self.scale
        return sp.csr_array((data * self.scale[owner], g.indices, g.indptr), (len(limit), len(self.cost))), limit

    @staticmethod
    def suits(root: Root) -> bool:
        return root.rows is not None

    def iterates(self, cutoff: Callable[[], float]) -> Iterator[Iterate]:
        rows, sides = self.rows, len(self.scale)
        room = (rows.sides.error + 2 * rows.room_at(abs(start_point(self.box))))[self.lifting.row] * self.scale
        while True:
            for effort in self.lp.slices(self.control, _PAUSE):
                self.z, self.dual = self.lp.solution()
                if self.lp.status == "kIterationLimit":
                    yield Iterate(self.conclude(), None, effort)
                    effort = 0.0
            effort, self.cycles.effort = effort + self.cycles.effort + cost.LP_COLUMN * len(self.cost), 0
            self.refuted = self.lp.refutation() is not None
            product = self.recipes[:, 2] != 0
            paid = self.dual[:sides] @ room + 2 * self.dual[product] @ room[self.recipes[product, 0]]
            yield Iterate(bound := self.conclude(), bound, effort + cost.LP_ITERATE, float(paid))
            recipes, cuts = self._violated_products(), self._violated_cuts()
            if self.lp.status == "kInfeasible" or not len(recipes) + len(cuts[1]):
                return
            kept = self.lp.drop_slack(self.z, np.arange(len(self.recipes)) < sides)
            self.lp.add(stack([self._products(recipes, self.z), cuts]))
            self.recipes = np.r_[self.recipes[kept], recipes, np.tile(_NO_RECIPE, (len(cuts[1]), 1))]

    def _products(self, recipes: Ints, z: Floats) -> Inequalities:
        _, start, column, value, limit = products(*self.sides, self.lifting.pairs, recipes, z, True)
        return sp.csr_array((value, column, start), (len(limit), len(self.cost))), limit

    def _violated_products(self) -> Ints:
        """The most violated ones that fit. Those of a dense row are dense."""
        recipes = self.lifting.recipes
        missed = products(*self.sides, self.lifting.pairs, recipes, self.z, False)[0]
        found = np.flatnonzero(missed > _LEAST)
        most = _MOST_PRODUCTS + _PRODUCTS_VARIABLE * self.box.n
        found = found[missed[found].argsort(kind="stable")[-most:]][::-1]
        room = self.control.memory / cost.LP_BYTES_PRODUCT - self.lp.rows[0].nnz
        room = min(room, _MOST_ENTRIES + _ENTRIES_COLUMN * len(self.cost))
        return recipes[np.sort(found[np.diff(self.lifting.g.indptr)[recipes[found, 0]].cumsum() <= room])]

    def _violated_cuts(self) -> Inequalities:
        """Longer cycles only once McCormick's rows nearly hold."""
        spins, z = self.spins, self.z
        if len(spins.cost) < spins.n:  # with no edge, a tangent matters only to a convex square
            return tangent_cuts(spins._replace(multivalued=spins.square > 0), z)
        blocks = [mccormick_cuts(spins, z)]
        if len(blocks[0][1]) < spins.n and not self.lifting.complete:
            blocks.append(self.cycles.violated(z, self.control))
        if spins.multivalued.any():
            blocks += [square_cuts(spins, z), (eigenvector_cuts if self.lifting.complete else cone_cuts)(spins, z)]
        return stack(blocks)

    def conclude(self) -> float:
        return math.inf if self.refuted else super().conclude()

    def points(self) -> list[Floats]:
        y, ranges = self.z[: self.box.n], self.ranges
        x = np.where(y >= 1, ranges.upper, np.where(y <= -1, ranges.lower, ranges.centre + ranges.radius * y))
        guesses = [] if ranges.multivalued.any() or len(self.spins.cost) == ranges.n else super().points()[1:]
        return [self.box.clip(point) for point in (x, *guesses)]

    def scores(self) -> Floats:
        """The weight on the products that y does not account for; and for an integer, on how far it is from whole."""
        spins, box, z = self.spins, self.box, self.z[: len(self.spins.cost)]
        y, curved = np.r_[1, z[: box.n]], abs(spins.cost) * (spins.first > 0)
        scores = spins.by_node(curved * (abs(z - y[spins.first] * y[spins.second]) + 1e-4))
        scores = (scores + abs(spins.square) * (abs(self.z[len(z) :] - y**2) + 1e-4))[1:]
        x = self.ranges.centre + self.ranges.radius * y[1:]
        weight = abs(spins.cost[: box.n]) + (abs(self.cost).sum() / box.n or 1.0)
        fraction = np.where(box.integer, abs(x - np.rint(x)) + 1e-6, 1e-12)
        return scores * np.where(box.multivalued, MULTIVALUED_SCORE, 1) + weight * fraction

    def tightened(self, cutoff: float) -> Model:
        """By reduced costs: the bound rises by one of them for each unit that its y leaves its better end."""
        box = self.own
        bound, reduced = dual_bound(self.cost, self.lp.rows, self.dual, self.lower, self.upper)
        if not (gap := cutoff - (self.spins.constant + bound)) < math.inf:
            return box
        reduced, span = reduced[: box.n], box.upper - box.lower
        with np.errstate(all="ignore"):
            share = (gap + 4 * ROUNDOFF * (abs(cutoff) + abs(bound))) * (1 + 1e-6) / (2 * abs(reduced))
        cut = box.free & (share < 0.9)
        reach = np.where(cut, share, 0) * span + 4 * ROUNDOFF * box.max_abs
        reach = np.where(self.box.multivalued, np.where(box.integer, np.floor(reach), reach), 0)
        lower = np.where(cut & (reduced < 0), np.maximum(box.upper - reach, box.lower), box.lower)
        return box._replace(
            lower=lower, upper=np.where(cut & (reduced > 0), np.minimum(box.lower + reach, box.upper), box.upper)
        )

    def warm(self) -> Warm:  # type: ignore[override]
        """Without the cuts that are slack, which leaves a basis."""
        (rows, limit), basis, columns = self.lp.rows, self.lp.basis(), len(self.cost)
        sides, product = len(self.scale), self.recipes[:, 2] != 0
        tight = (basis[columns:] != BASIC) & (np.arange(len(limit)) >= sides)
        made, kept = np.flatnonzero(tight & product), np.flatnonzero(tight & ~product)
        made, cuts = made[self.recipes[made, 1].argsort(kind="stable")], rows[kept]
        basis = np.r_[basis[: columns + sides], basis[columns + made], basis[columns + kept]]
        return Warm(
            cuts.indptr, cuts.indices, cuts.data, limit[kept], self.recipes[made], self.z[: self.box.n].copy(), basis
        )
