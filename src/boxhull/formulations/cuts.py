"""The linear inequality that separates a point from a conic set."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from boxhull.core.control import Control
from boxhull.errors import BoxhullError, InputError
from boxhull.formulations.backend import minimise
from boxhull.formulations.certificate import lifted_bound
from boxhull.formulations.conic import Cone, Conic
from boxhull.formulations.lift import Lift
from boxhull.inputs.labels import SQUARE, Argument, by_name, line_up
from boxhull.inputs.terms import Monomial, index_of
from boxhull.problem import Problem
from boxhull.support.arrays import Floats
from boxhull.support.checks import matrix, number


@dataclass(frozen=True, eq=False)
class Cut:
    """A linear inequality that holds for every x of the problem, with z its products.

    It is `cut.x @ x + sum(weight * z[key] for key, weight in cut.products.items()) >= cut.lower`.
    """

    x: Floats
    """The coefficients of the variables."""
    products: dict[Monomial, float]
    """The coefficients of the products, by the indices of their variables."""
    lower: float
    """The right side."""
    violation: float
    """How far the left side falls short at the point that was separated."""


def lined_up(problem: Problem, x: Any, z: Any) -> tuple[Floats, Any]:
    """A point and its products in the order of the problem's variables."""
    given = [Argument("z", z, SQUARE), Argument("x", x)]
    # Labels that say nothing of the problem must still agree with each other.
    (z, x), _ = line_up([one._replace(value=by_name(one, problem._names)) for one in given])
    return problem._point(x, "x"), z


def product_values(z: Any, n: int, wanted: list[Monomial]) -> dict[Monomial, float]:
    """All that a mapping gives; or from a matrix, the entries `wanted`."""
    if isinstance(z, Mapping):
        if not all(isinstance(key, tuple) for key in z):
            raise InputError("z must map tuples of indices to values, as in {(0, 1): 0.25}")
        return {tuple(sorted(index_of(i, n, "z") for i in key)): number(value, f"z[{key}]") for key, value in z.items()}
    table = matrix(z, "z")
    if table.shape != (n, n) or abs(table - table.T).sum() > 1e-9 * abs(table).sum():
        raise InputError(f"z must be a symmetric matrix of order {n}, or a mapping from indices to values")
    pairs = [key for key in wanted if len(key) == 2]
    return dict(zip(pairs, table[tuple(np.transpose(pairs))].tolist(), strict=True)) if pairs else {}


def nearest_cut(conic: Conic, lift: Lift, x: Floats, z: Any, tolerance: float) -> tuple[Cut | None, Floats]:
    """The cut, and the point of the set that is nearest in the maximum norm on the unit box. The multipliers of that
    distance are the cut's coefficients, and those of the set prove its right side.
    """
    n, values = lift.n, product_values(z, lift.n, list(lift.products))
    if missing := [key for key in lift.products if key not in values]:
        raise InputError(f"z has no value for the product {missing[0]}")
    point, count = np.r_[x, [values[key] for key in lift.products]], n + len(lift.products)
    (rows, columns), quantities = conic.matrix.shape, lift.quantities.to_matrix(conic.matrix.shape[1])[:count]
    scale = abs(quantities[:, 1:]).sum(axis=1)
    scale[scale == 0] = 1
    at_point = sp.csr_array((point, (np.arange(count), np.zeros(count, int))), shape=quantities.shape)
    offset, ones = sp.diags_array(1 / scale) @ (quantities - at_point), sp.csr_array(np.ones((count, 1)))
    stacked = sp.csr_array(sp.block_array([[conic.matrix, None], [-offset, ones], [offset, ones]]))
    farthest = float((abs(offset) @ np.maximum(-conic.lower, conic.upper)).max(initial=0))
    widened = Conic(
        stacked, [*conic.cones, Cone("nonnegative", 2 * count, 1)], np.r_[conic.lower, 0], np.r_[conic.upper, farthest]
    )
    solution = minimise(widened, sp.eye_array(columns + 1, format="csr")[[columns]], np.ones(1), Control())
    if solution.point is None:
        raise BoxhullError(f"the separation problem was not solved: it ended as {solution.status}")
    weights = solution.multipliers[rows:][:count] - solution.multipliers[rows:][count:]
    normal = np.where(abs(weights) > 1e-9, weights, 0) / scale
    lower = lifted_bound(conic, quantities, normal, solution.multipliers[:rows])
    violation = lower - float(normal @ point)
    if violation <= number(tolerance, "tolerance"):
        if solution.status != "optimal":
            raise BoxhullError(f"the separation problem was not solved: it ended as {solution.status}")
        return None, solution.point[:-1]
    products = {key: value for key, value in zip(lift.products, normal[n:].tolist(), strict=True) if value}
    return Cut(normal[:n], products, lower, violation), solution.point[:-1]
