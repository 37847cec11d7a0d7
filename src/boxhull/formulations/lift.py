"""The way from a formulation's columns back to the user's quantities: x, the products, and the functions' values."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from boxhull.core.model import Model
from boxhull.core.nonquadratic import Nonquadratic
from boxhull.errors import InputError
from boxhull.formulations.builder import Builder
from boxhull.formulations.conic import Affine, chain
from boxhull.functions import Function
from boxhull.inputs.terms import Monomial
from boxhull.support.arrays import Floats, Ints, owners


@dataclass(frozen=True)
class Lift:
    n: int
    products: tuple[Monomial, ...]
    functions: dict[int, Function]
    """With weight 1."""
    quantities: Affine
    """x, then the products, then g of each function, in the user's coordinates."""

    @staticmethod
    def of(builder: Builder, groups: list[Ints]) -> Lift:
        """Expose the products in `groups`, which gives them columns."""
        n = builder.model.n
        parts = [builder.in_user_units(members) for members in (np.arange(n)[:, None], *groups)]
        builder.add_function_values()
        parts.append(Affine.of(np.array(list(builder.values.values()), np.int64)))
        products = tuple(tuple(row) for members in groups for row in members.tolist())
        return Lift(
            n, products, {i: replace(h, weight=1) for i, h in builder.nonquadratic.functions.items()}, chain(parts)
        )

    @cached_property
    def place(self) -> dict[Monomial, int]:
        return {key: self.n + k for k, key in enumerate(self.products)}

    def coefficients(self, model: Model, nonquadratic: Nonquadratic) -> Floats:
        """An objective as a coefficient for each quantity."""
        i, j, squared = owners(model.start), model.neighbour, np.flatnonzero(model.diagonal)
        edge = (i < j) & (model.weight != 0)
        keys = [
            *zip(np.r_[squared, i[edge]].tolist(), np.r_[squared, j[edge]].tolist(), strict=True),
            *nonquadratic.terms,
        ]
        coefficients = np.zeros(self.quantities.count)
        coefficients[: self.n] = model.linear
        try:
            places = [self.place[key] for key in keys]
        except KeyError as error:
            raise InputError(f"the objective has the product {error.args[0]}, which this formulation lacks") from None
        # Added up, since a term whose other variables are fixed can coincide with a quadratic one.
        np.add.at(
            coefficients, places, np.r_[model.diagonal[squared], model.weight[edge], list(nonquadratic.terms.values())]
        )
        place = {node: self.n + len(self.products) + k for k, node in enumerate(self.functions)}
        for node, function in nonquadratic.functions.items():
            if self.functions.get(node) != replace(function, weight=1):
                raise InputError(
                    f"the objective's function of variable {node} is not the formulation's, up to its weight"
                )
            coefficients[place[node]] = function.weight
        return coefficients
