from fractions import Fraction

import numpy as np
import pytest

import boxhull as bh
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.core.rows import LinearRows
from boxhull.solver.presolve.rows import presolve_rows
from tests.row_problems import tight_decimals


def presolved(problem):
    return presolve_rows(Model.of(problem), LinearRows.of(problem), Control(), by_objective=False)


def keeps(problem, point):
    box, rows = presolved(problem)
    return (box.clip(point) == point).all() and (rows.excess(point) < 1e-6).all()


def test_a_point_that_rounding_forgives_is_kept_when_a_large_term_leaves():
    assert all(keeps(*tight_decimals(seed)) for seed in range(40))


def test_rows_that_differ_in_a_tiny_coefficient_stay_apart():
    problem = bh.Problem(np.eye(3), ub=[1, 1, 1e20], constraints=([[1, 1, 0], [1, 1, -1e-20]], None, [1.5, 1]))
    assert keeps(problem, np.array([1, 0.5, 1e20])) and not keeps(problem, np.array([1, 0.5, 0]))


@pytest.mark.parametrize("coefficient", [3, 10])
def test_a_row_on_one_variable_is_rounded_outward_to_its_bounds(coefficient):
    box, rows = presolved(bh.Problem(np.eye(2), lb=[0, 1], constraints=([coefficient, 1], 2, 3)))
    low, high = Fraction(1, coefficient), Fraction(2, coefficient)
    assert not rows.m and low - 1e-15 < Fraction(box.lower[0]) <= low and high <= Fraction(box.upper[0]) < high + 1e-15
