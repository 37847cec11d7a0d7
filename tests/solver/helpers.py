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


def proven(part):
    return Fraction(part.bound) + sum(map(Fraction, part.frame.expansion.value))
