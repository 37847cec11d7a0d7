"""Kinds of rows that trip other solvers, each in several disguises."""

import math
from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg

import boxhull as bh
from tests.row_problems import rows_of, scaled, with_rows
from tests.rows_oracle import assert_solved, assert_true, optimum

INF = np.inf
XY, SQUARES = np.array([[0, 1], [0, 0]]), np.eye(2)
REDUNDANT = bh.Problem(-4 * XY, [1, 1], constraints=([1, 1], -INF, 100))
CASES = {
    "inside the box": (bh.Problem(-XY, constraints=([1, 1], 1, 1)), -0.25),
    "beyond the hull": (bh.Problem(-SQUARES, constraints=([1, 1], -INF, 1.5)), -1.25),
    "redundant": (REDUNDANT, -2),
    "exactly two": (
        bh.Problem([[0, 1, 0], [0, 0, -1], [0, 0, 0]], [0, 0, 1], integrality=1, constraints=([1, 1, 1], 2, 2)),
        0,
    ),
    "big M": (bh.Problem(np.diag([-1, 0]), [0, 2], integrality=[0, 1], constraints=([1, -1e9], -INF, 0)), 0),
    "decimals": (bh.Problem(XY, sense="max", integrality=1, constraints=([0.1, 0.2], -INF, 0.3)), 1),
    "parity": (bh.Problem(XY, integrality=1, constraints=([2, 2], 3, 3)), None),
    "just out of reach": (bh.Problem(XY, constraints=([1, 1], 2.000001, INF)), None),
    "bounded by the row": (bh.Problem(-SQUARES, ub=None, constraints=([1, 2], -INF, 2)), -4),
    "unbounded": (bh.Problem(-XY, ub=None, constraints=([1, -1], 0, 0)), -INF),
}


def split(problem):
    a, lb, ub = rows_of(problem)
    return problem.replace(constraints=[(a, lb, INF), (-a, -ub, INF)])


def beside_dependent_equalities(problem):
    """On three more variables, which cost nothing."""
    (a, lb, ub), more = rows_of(problem), np.array([[1, 1, 0], [0, 1, 1], [1, 2, 1]])
    rows = scipy.linalg.block_diag(a, more), np.r_[lb, 1, 1, 2], np.r_[ub, 1, 1, 2]
    fills = {"c": 0, "lb": 0, "ub": 1, "integrality": 0}
    vectors = {part: np.r_[getattr(problem, part), [fill] * 3] for part, fill in fills.items()}
    return problem.replace(Q=np.pad(problem.Q.toarray(), (0, 3)), constraints=rows, **vectors)


ROUNDED = ("times 1e-10", "at both scales")
VARIANTS = {
    "as given": lambda problem: problem,
    "repeated": lambda problem: with_rows(problem, rows_of(problem)),
    "two inequalities": split,
    "dependent": lambda problem: with_rows(problem, scaled(rows_of(problem), -3)),
    "beside dependent equalities": beside_dependent_equalities,
    "empty row": lambda problem: with_rows(problem, (np.zeros((2, problem.n)), [0, -1], [0, 1])),
    "times 1e10": lambda problem: problem.replace(constraints=scaled(rows_of(problem), 1e10)),
    "times 1e-10": lambda problem: problem.replace(constraints=scaled(rows_of(problem), 1e-10)),
    "at both scales": lambda problem: problem.replace(constraints=[scaled(rows_of(problem), k) for k in (1e10, 1e-10)]),
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("case", CASES)
def test_answers(case, variant):
    problem, value = VARIANTS[variant](CASES[case][0]), CASES[case][1]
    assert_solved(problem, bh.solve(problem, time_limit=20), value, exact=variant not in ROUNDED)


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_point_inside_the_box_is_polished(variant):
    assert bh.solve(VARIANTS[variant](CASES["inside the box"][0])).x[:2] == pytest.approx([0.5, 0.5], abs=1e-9)


@pytest.mark.parametrize("variant", [name for name in VARIANTS if name != "beside dependent equalities"])
def test_a_redundant_row_leaves_the_box_methods(variant):
    assert bh.solve(VARIANTS[variant](REDUNDANT)).method == bh.solve(REDUNDANT.replace(constraints=None)).method


def test_an_empty_row_that_cannot_hold():
    problem = with_rows(REDUNDANT, ([0, 0], 1, INF))
    assert_solved(problem, bh.solve(problem), None)


@pytest.mark.parametrize("sense", ["min", "max"])
def test_a_limit_of_zero_gives_no_point_and_a_valid_bound(sense):
    rng = np.random.default_rng(0)
    weights = rng.integers(10**5, 10**6, 14)
    total = weights @ rng.integers(0, 2, 14)
    problem = bh.Problem(
        rng.integers(-9, 10, (14, 14)), sense=sense, integrality=1, constraints=(weights, total, total)
    )
    result, value = bh.solve(problem, time_limit=0), optimum(problem)
    assert result.status == "time_limit" and result.x is None
    assert result.objective == (math.inf if sense == "min" else -math.inf)
    assert_true(problem, result, value)
    assert_solved(problem, bh.solve(problem), value)


NAMED = bh.Problem(
    -SQUARES, constraints=bh.Constraints([[1, -1], [1, 1]], [-0.75, -INF], [INF, 1.5], ["lead", "budget"])
)


@pytest.mark.parametrize("factor", [1, 1e10, 1e-10])
@pytest.mark.parametrize(("start", "broken", "met"), [([1, 1], "budget", "lead"), ([0, 1], "lead", "budget")])
def test_a_start_that_breaks_a_row_is_refused_by_its_name(start, broken, met, factor):
    problem = NAMED.replace(constraints=bh.Constraints(*scaled(rows_of(NAMED), factor), NAMED.constraints.names))
    with pytest.raises(bh.InputError, match=broken) as caught:
        bh.solve(problem, start=start)
    assert met not in str(caught.value)


def test_a_feasible_start_is_kept():
    result = bh.solve(NAMED, start=[0.75, 0.75], time_limit=0)
    assert result.objective <= -1.125
    assert_true(NAMED, result, Fraction(-5, 4))


def test_a_range_as_gurobi_writes_it(tmp_path):
    text = "Minimize\n [ - 2 x ^2 ] / 2\nSubject To\n r: x + Rgr = 3\nBounds\n x <= 5\n Rgr <= 2\nEnd\n"
    (tmp_path / "range.lp").write_text(text)
    problem = bh.read(tmp_path / "range.lp")
    assert_solved(problem, bh.solve(problem), -9)
