"""Setting up pieces of a solve by hand."""

from fractions import Fraction

import numpy as np

import boxhull as bh
from boxhull.core.control import Control
from boxhull.core.frame import Frame
from boxhull.solver.bounds.protocol import Root
from tests.fractions_oracle import Quadratic


def root_of(model, rng=None):
    return Root(Frame.of(model), Control(), rng or np.random.default_rng(0))


def two_valued(seed, n, degree=4.0, kind=None):
    """Whole weights, decimals or ugly numbers on ugly ranges, by the seed; every other is a cut, with no fields."""
    rng, kind = np.random.default_rng(seed), seed % 3 if kind is None else kind
    q = np.triu(rng.random((n, n)) < degree / n, 1) * rng.integers(-9, 10, (n, n)) * [1, 0.1, np.pi][kind]
    lower, upper = np.zeros(n), np.ones(n)
    if kind == 2:
        q, lower = q * 10.0 ** rng.integers(-3, 3, (n, n)), rng.normal(size=n)
        upper = lower + rng.uniform(0.1, 3, n)
    c = -(q + q.T) @ (lower + upper) / 2 + seed % 2 * rng.integers(-3, 4, n) * (rng.random(n) < 0.5)
    return bh.Problem(q, c, lower, upper, integrality=kind < 2)


def far_two_valued(seed, n=5):
    """And its exact optimum. Its values are so large beside their differences that rounding shows."""
    rng = np.random.default_rng(seed)
    q, lower = np.triu(rng.integers(-9, 10, (n, n)), 1), 1e6 * rng.normal(size=n)
    problem = bh.Problem(q, rng.integers(-3, 4, n) - (q + q.T) @ (lower + 0.5), lower, lower + 1)
    return problem, Quadratic.of(problem).optimum(problem)


def corner_values(box):
    """At every corner, in which variable i is bit i."""
    corners = np.where(np.arange(1 << box.n)[:, None] >> np.arange(box.n) & 1, box.upper, box.lower)
    problem = as_problem(box)
    return ((corners @ problem.Q.toarray() + problem.c) * corners).sum(axis=1)


def as_problem(box):
    q = np.diag(box.diagonal)
    q[np.repeat(np.arange(box.n), box.degree), box.neighbour] = box.weight / 2
    return bh.Problem(q, box.linear, box.lower, box.upper, integrality=box.integer)


def proven(part):
    return Fraction(part.bound) + sum(map(Fraction, part.frame.expansion.value))
