"""The part of an objective that is not quadratic, in the sense of the `Model` beside it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from boxhull.core.model import Model, sign_of
from boxhull.functions import Function
from boxhull.inputs.terms import Monomial
from boxhull.problem import Problem
from boxhull.support.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Nonquadratic:
    terms: dict[Monomial, float]
    functions: dict[int, Function]

    @staticmethod
    def of(problem: Problem, scale: float = 1.0) -> Nonquadratic:
        sign = scale * sign_of(problem)
        functions = {i: replace(h, weight=sign * h.weight) for i, h in problem.functions.items()}
        return Nonquadratic({term: sign * weight for term, weight in problem.terms.items()}, functions)

    def __bool__(self) -> bool:
        return bool(self.terms or self.functions)

    @cached_property
    def by_degree(self) -> list[tuple[Ints, Floats]]:
        """The terms of each degree: a row of variables and a weight for each."""
        groups: dict[int, list[Monomial]] = {}
        for term in self.terms:
            groups.setdefault(len(term), []).append(term)
        return [(np.array(group), np.array([self.terms[term] for term in group])) for group in groups.values()]

    def _values(self, x: Floats) -> Floats:
        products = [weight * x[members].prod(axis=1) for members, weight in self.by_degree]
        return np.concatenate([*products, [function(x[i]) for i, function in self.functions.items()]])

    def value(self, x: Floats) -> float:
        return float(self._values(x).sum()) if self else 0.0

    def magnitude(self, x: Floats) -> float:
        return float(abs(self._values(x)).sum()) if self else 0.0

    def box_magnitudes(self, model: Model) -> Floats:
        """Like `Model.box_magnitudes`, with the terms counted as often as they can be added up in one table."""
        sizes, count = np.zeros(model.n), np.ones(model.n)
        for members, weight in self.by_degree:
            np.add.at(sizes, members, (abs(weight) * model.max_abs[members].prod(axis=1))[:, None])
            np.add.at(count, members, 1 / 16)
        for i, function in self.functions.items():
            sizes[i] += abs(value_range(function, model.lower[i], model.upper[i])).max()
        return sizes * count

    def interval_bound(self, model: Model) -> float:
        """A bound from each term's own least value, less a margin for rounding."""
        sizes = [-abs(weight) * model.max_abs[members].prod(axis=1) for members, weight in self.by_degree]
        least = [value_range(h, model.lower[i], model.upper[i])[0] for i, h in self.functions.items()]
        values = np.concatenate([*sizes, least])
        return float(values.sum() - 1e-13 * abs(values).sum())

    def restrict(self, keep: Ints, x: Floats) -> Nonquadratic:
        """Like `Model.restrict`."""
        if not self or len(keep) == len(x):
            return self
        place = {i: k for k, i in enumerate(keep.tolist())}
        terms: dict[Monomial, float] = {}
        for term, weight in self.terms.items():
            if rest := tuple(place[i] for i in term if i in place):
                terms[rest] = terms.get(rest, 0.0) + weight * x[[i for i in term if i not in place]].prod()
        return Nonquadratic(terms, {place[i]: function for i, function in self.functions.items() if i in place})

    def _linear(self, model: Model, x: Floats) -> Floats:
        """The model's linear coefficients, with each multilinear term's derivative at x added."""
        linear = model.linear.copy()
        for members, weight in self.by_degree:
            for k in range(members.shape[1]):
                np.add.at(linear, members[:, k], weight * x[np.delete(members, k, axis=1)].prod(axis=1))
        return linear

    def best_response(self, model: Model, x: Floats, chosen: Bools) -> Floats:
        """Like `Model.best_response`, for the model and these terms together."""
        if not self:
            return model.best_response(x, chosen)
        linear = self._linear(model, x)
        best, slope = model._replace(linear=linear).best_response(x, chosen), linear + model.neighbour_sum(x)
        for i, function in self.functions.items():
            if chosen[i]:
                best[i] = function._best(slope[i], model.lower[i], model.upper[i])
        return best

    def rise(self, model: Model, x: Floats) -> Floats:
        """For each variable, the value at its upper end less that at its lower, with the others at x."""
        slope = model.diagonal * (model.lower + model.upper) + self._linear(model, x) + model.neighbour_sum(x)
        rise = slope * (model.upper - model.lower)
        for i, function in self.functions.items():
            rise[i] += function(model.upper[i]) - function(model.lower[i])
        return rise


QUADRATIC_ONLY = Nonquadratic({}, {})


def value_range(function: Function, lower: float, upper: float) -> Floats:
    """The least and greatest value on an interval. Each is at an end, or where the derivative vanishes."""
    values = function([lower, upper, function._best(np.zeros(1), lower, upper)[0]])
    return np.array([values.min(), values.max()])
