"""Setting up pieces of a solve by hand."""

from fractions import Fraction

import numpy as np

import boxhull as bh
from boxhull.core.control import Control
from boxhull.core.frame import Frame
from boxhull.solver.bounds.protocol import Root


def root_of(model, rng=None):
    return Root(Frame.of(model), Control(), rng or np.random.default_rng(0))


def as_problem(box):
    q = np.diag(box.diagonal)
    q[np.repeat(np.arange(box.n), box.degree), box.neighbour] = box.weight / 2
    return bh.Problem(q, box.linear, box.lower, box.upper, integrality=box.integer)


def integer_problem(seed, nearly=False):
    """With correlated columns, so that rounding the relaxation is not enough. Some are singular, and some mixed."""
    rng = np.random.default_rng(seed)
    a = rng.random((int(rng.integers(3, 7)), 4)) * 10.0 ** rng.integers(-3, 4)
    lb = rng.integers(-3, 1, 4) + rng.choice([0, 1000])
    b, q = a @ (lb + rng.uniform(-1, 4, 4)), a.T @ a
    q -= np.diag(q.diagonal()) * nearly * 10.0 ** -rng.integers(3, 7)
    return bh.Problem(q, -2 * a.T @ b, lb, lb + rng.integers(1, 5, 4), integrality=np.arange(4) >= seed % 3)


def proven(part):
    return Fraction(part.bound) + sum(map(Fraction, part.frame.expansion.value))
