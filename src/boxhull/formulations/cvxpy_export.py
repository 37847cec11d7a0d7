"""A formulation as cvxpy expressions and constraints."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from boxhull.errors import InputError
from boxhull.formulations.conic import Cone
from boxhull.formulations.lift import Lift
from boxhull.formulations.named import Named
from boxhull.inputs.terms import Monomial
from boxhull.support.optional import require

_SEPARATE_MATRICES = 200
"""cvxpy takes 10 ms over each semidefinite constraint. More than these go in one stack, of which it warns."""


class _Products(Mapping[Monomial, Any]):
    """Makes each expression when it is asked for, since cvxpy is slow to make many."""

    def __init__(self, lift: Lift, z: Any) -> None:
        self._lift, self._z = lift, z

    def __getitem__(self, key: Monomial) -> Any:
        return self._z[self._lift.place[tuple(sorted(key))] - self._lift.n]

    def __iter__(self) -> Iterator[Monomial]:
        return iter(self._lift.products)

    def __len__(self) -> int:
        return len(self._lift.products)


@dataclass(frozen=True, eq=False, repr=False)
class CvxpyModel:
    """The pieces of a formulation, to use in a cvxpy problem of your own."""

    x: Any
    """The vector of the problem's variables."""
    z: Any
    """One vector of all products, in the order of `Formulation.products`; `None` if there are none."""
    products: Mapping[Monomial, Any]
    """The entries of `z` by their indices: products[0, 1] stands for x[0]·x[1]."""
    objective: Any
    """The problem's objective as an affine expression, constant included."""
    constraints: list[Any]
    """The formulation's rows and cones."""


def export(named: Named, lift: Lift, x: Any) -> CvxpyModel:
    cp, n, count = require("cvxpy", "cvxpy"), lift.n, len(lift.products)
    if n == 0:
        raise InputError("cvxpy cannot hold a problem with no variables")
    if x is None:
        x = cp.Variable(n, name="x")
    elif not isinstance(x, cp.Expression) or x.shape != (n,):
        raise InputError(f"x must be a cvxpy expression of shape ({n},)")
    z, rest = cp.Variable(count, name="z") if count else None, len(named.names) - n - count
    v = cp.hstack([np.ones(1), x, *([z] if count else []), *([cp.Variable(rest)] if rest else [])])
    constraints = []
    for cone, rows in named.conic.blocks():
        constraints += _constraints(cp, cone, named.conic.matrix[rows], v)
    return CvxpyModel(x, z, _Products(lift, z), np.r_[named.problem.constant, named.cost] @ v, constraints)


def _constraints(cp: Any, cone: Cone, matrix: sp.csr_array, v: Any) -> list[Any]:
    if cone.kind in ("zero", "nonnegative"):
        return [matrix @ v == 0 if cone.kind == "zero" else matrix @ v >= 0]
    if cone.kind == "semidefinite":
        i, j = np.indices((cone.side, cone.side)).reshape(2, -1)
        square = np.maximum(i, j) * (np.maximum(i, j) + 1) // 2 + np.minimum(i, j)
        if cone.count > _SEPARATE_MATRICES:
            entries = matrix[(np.arange(cone.count)[:, None] * cone.width + square).ravel()] @ v
            with suppress(ValueError):  # an older cvxpy takes no stack
                return [cp.constraints.PSD(cp.reshape(entries, (cone.count, cone.side, cone.side), "C"))]
        return [cp.reshape(matrix[k * cone.width + square] @ v, (cone.side,) * 2, "C") >> 0 for k in range(cone.count)]
    a, b, c = (matrix[k::3] @ v for k in range(3))
    if cone.kind == "rotated":
        return [cp.SOC(a + b, cp.vstack([a - b, 2 * c]), axis=0)]
    return [
        cp.ExpCone(a, b, c) if cone.kind == "exponential" else cp.PowCone3D(a, b, c, np.full(cone.count, cone.alpha))
    ]
