"""A formulation while its families fill it. They work on the unit box: x = lower + span·y."""

from __future__ import annotations

from itertools import product

import numpy as np
import scipy.sparse as sp

from boxhull.core.model import Model
from boxhull.core.nonquadratic import Nonquadratic, value_range
from boxhull.errors import InputError
from boxhull.formulations.conic import Affine, Cone, Conic, Kind, chain, interleave, total
from boxhull.inputs.terms import Monomial
from boxhull.problem import Problem
from boxhull.support.arrays import Bools, Floats, Ints, owners


def require_box(problem: Problem, model: Model) -> None:
    for bad, fault in ((~np.isfinite(model.max_abs), "are not finite"), (model.lower > model.upper, "admit no value")):
        if bad.any():
            raise InputError(f"a formulation needs a box, but the bounds of {problem._listing(bad)} {fault}")


class Builder:
    """Column 1 + i is y_i. Every product of y's has one column, which all families share."""

    def __init__(self, model: Model, nonquadratic: Nonquadratic) -> None:
        self.model, self.nonquadratic, self.span = model, nonquadratic, model.upper - model.lower
        self.columns = 1 + model.n
        self.monomials: dict[Monomial, int] = {}
        """The products of two or more y's, by their ascending indices. (i, i) is a square."""
        self.with_cones = np.zeros(model.n, bool)
        self.values: dict[int, int] = {}
        """For a variable with a function, the column for g, without the weight."""
        self._binary = model.integer & (self.span == 1)
        self._ranges: list[tuple[Ints, float, float]] = []
        self._blocks: dict[tuple[Kind, int, float], list[Affine]] = {}
        """What has been required since the last `finish`, by the kind of cone."""
        self._cones, self._rows = list[Cone](), list[Affine]()

    def variables(self, count: int, within: tuple[float, float] = (0.0, 1.0)) -> Ints:
        """New columns. `within` must hold at the problem's own points, for safe bounds rely on it."""
        columns = np.arange(self.columns, self.columns + count)
        self.columns += count
        if within != (0, 1):
            self._ranges.append((columns, *within))
        return columns

    def product(self, members: Ints) -> Ints:
        """The column for the product of each row of indices, in any order."""
        if members.shape[1] < 2:
            return members[:, 0] + 1 if members.shape[1] else np.zeros(len(members), np.int64)
        known = self.monomials
        offset = self.columns - len(known)
        keys = zip(*np.sort(members, axis=1).T.tolist(), strict=True)
        columns = np.array([known.setdefault(key, offset + len(known)) for key in keys], np.int64)
        self.columns = offset + len(known)
        return columns

    def multilinear_products(self) -> list[Ints]:
        """The products of distinct variables that have columns, grouped by degree."""
        groups: dict[int, list[Monomial]] = {}
        for key in self.monomials:
            if key[0] != key[1]:
                groups.setdefault(len(key), []).append(key)
        return [np.array(group) for group in groups.values()]

    def nodes_of_columns(self) -> sp.csr_array:
        """A row for each column, with the variables that it is a product or a function of. A block's own has none."""
        keys = {column: key for key, column in self.monomials.items()}
        keys |= {1 + i: (i,) for i in range(self.model.n)} | {column: (i,) for i, column in self.values.items()}
        rows, nodes = np.repeat(list(keys), list(map(len, keys.values()))), [i for key in keys.values() for i in key]
        return sp.csr_array((np.ones(len(nodes)), (rows, nodes)), (self.columns, self.model.n))

    def y(self, nodes: Ints) -> Affine:
        return Affine.of(nodes + 1)

    def z(self, *factors: Ints) -> Affine:
        return Affine.of(self.product(np.column_stack(factors)))

    def require(self, kind: Kind, *entries: Affine, alpha: float = 0.0) -> None:
        """Put the k-th expressions of the lists together in a cone, for each k."""
        if entries[0].count:
            self._blocks.setdefault((kind, len(entries), alpha), []).append(interleave(list(entries)))

    def require_semidefinite(self, triangle: Affine) -> None:
        self._blocks.setdefault(("semidefinite", triangle.count, 0.0), []).append(triangle)

    def in_user_units(self, members: Ints) -> Affine:
        """The product of the x's in each row, multiplied out in y's."""
        count, parts = len(members), []
        lower, span = self.model.lower[members], self.span[members]
        for choice in product(*[(True, False) if shifted else (True,) for shifted in (lower != 0).sum(axis=0)]):
            coefficient = np.where(choice, span, lower).prod(axis=1)
            rows = np.flatnonzero(coefficient)
            parts.append(Affine(count, rows, self.product(members[rows][:, list(choice)]), coefficient[rows]))
        return total(parts)

    def objective_products(self) -> list[Ints]:
        """The products in the objective, as rows of indices: squares and pairs, then those of each higher degree."""
        model = self.model
        i, j, squared = owners(model.start), model.neighbour, np.flatnonzero(model.diagonal)
        pairs = np.r_[np.c_[squared, squared], np.c_[i, j][(i < j) & (model.weight != 0)]]
        return [pairs, *(members for members, _ in self.nonquadratic.by_degree)]

    def add_function_values(self) -> None:
        """A column for each function's g, which lies above its least value and below its chord: on it, if x has two values."""
        for i, function in self.nonquadratic.functions.items():
            low, high = self.model.lower[i], self.model.upper[i]
            least, most = np.sort(value_range(function, low, high) / function.weight)
            left, right = function([low, high]) / function.weight
            column = self.variables(1, (least, most))
            self.values[i] = int(column[0])
            chord = left + (right - left) * self.y(np.array([i]))
            self.require("zero" if self._binary[i] else "nonnegative", chord - Affine.of(column))
            self.require("nonnegative", Affine.of(column) - least)

    def add_square_bounds(self) -> None:
        """max(0, 2y - 1) <= z_ii <= y, with z_ii = y for an integer that has two values (Lemma 4)."""
        nodes = np.array([key[0] for key in self.monomials if key[0] == key[1]], np.int64)
        binary = self._binary[nodes]
        self.require("zero", self.z(nodes[binary], nodes[binary]) - self.y(nodes[binary]))
        nodes = nodes[~binary]
        self.require("nonnegative", self.y(nodes) - self.z(nodes, nodes))
        nodes = nodes[~self.with_cones[nodes]]  # cones imply the lower bounds
        self.require("nonnegative", chain([self.z(nodes, nodes), self.z(nodes, nodes) - 2 * self.y(nodes) + 1]))

    def add_box(self) -> None:
        y = self.y(np.arange(self.model.n))
        self.require("nonnegative", chain([y, 1 - y]))

    def add_rows(self, problem: Problem) -> None:
        if problem.constraints is None:
            return
        a, low, high = problem.constraints[:3]
        sides: list[tuple[Kind, float, Floats, Bools]] = [("zero", 1, low, low == high)]
        sides += [
            ("nonnegative", 1, low, (low != high) & (low > -np.inf)),
            ("nonnegative", -1, high, (low != high) & (high < np.inf)),
        ]
        for kind, sign, limit, chosen in sides:
            rows = a[np.flatnonzero(chosen)]
            coo = rows.tocoo()
            moving = Affine(rows.shape[0], coo.row.astype(np.int64), coo.col + 1, coo.data * self.span[coo.col])
            # No point meets an infinite limit on the wrong side.
            offset = np.where(np.isinf(limit[chosen]), -sign, rows @ self.model.lower - limit[chosen])
            self.require(kind, sign * (moving * np.isfinite(limit[chosen]).astype(float) + offset))

    def finish(self) -> Conic:
        """What is required later comes after these rows, so that their multipliers keep their places."""
        lower, upper = np.zeros(self.columns), np.ones(self.columns)
        lower[0] = 1
        for columns, low, high in self._ranges:
            lower[columns], upper[columns] = low, high
        for (kind, width, alpha), parts in self._blocks.items():
            self._cones.append(Cone(kind, sum(part.count for part in parts) // width, width, alpha))
            self._rows += parts
        self._blocks = {}
        return Conic(chain(self._rows).to_matrix(self.columns), list(self._cones), lower, upper)
