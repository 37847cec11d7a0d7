"""Convex problems with integers, against exact fractions."""

import numpy as np
import pytest
import scipy.sparse as sp

import boxhull as bh
from boxhull.core import cost
from boxhull.core.control import Control
from boxhull.core.model import Model, start_point
from boxhull.core.part import Part
from boxhull.solver.convex.convexity import convexity
from boxhull.solver.convex.relaxation import relax_integers
from boxhull.solver.methods.enumeration import ellipsoid, schnorr_euchner
from boxhull.solver.methods.enumeration._kernels import reduce_basis
from tests.fractions_oracle import Quadratic, assert_optimal, fractions
from tests.problems import integer_problem
from tests.solver.helpers import proven


@pytest.mark.parametrize("blind", [False, True])
def test_an_enumeration_never_passes_the_optimum(blind, monkeypatch):
    """When blind it is denied every point that it finds, so that none hides a bound."""
    exact = 0
    for seed in range(90):
        problem = integer_problem(seed)
        model, optimum = Model.of(problem), Quadratic.of(problem).optimum(problem)
        part = Part.of(model, start_point(model))
        found, relaxed = relax_integers(part, convexity(model, Control()), Control())
        if blind:
            monkeypatch.setattr(part, "offer", lambda x: False)
        ellipsoid.Enumeration(part, found, relaxed, Control()).run(part, Control(), np.inf)
        assert proven(part) <= optimum
        exact += optimum - proven(part) < 1e-7 * model.diagonal.max()
    assert exact > 45


@pytest.mark.parametrize("seed", range(20))
def test_a_reduced_basis_spans_the_lattice_and_is_short(seed):
    rng = np.random.default_rng(seed)
    mixing = np.triu(rng.integers(-4, 5, (6, 6)), 1) + np.eye(6)
    mixed = (np.eye(6) + 0.1 * rng.normal(size=(6, 6))) @ mixing.T @ mixing
    basis = reduce_basis(np.linalg.qr(mixed, "r").T.copy()).T
    assert (fractions(basis) @ fractions(np.rint(np.linalg.inv(basis))) == np.eye(6)).all()
    assert np.linalg.norm(mixed @ basis, axis=0).max() < 2


@pytest.mark.parametrize("limit", [1000, 1e9, np.inf])
@pytest.mark.parametrize("kind", ["integer", "continuous"])
def test_a_repeated_column_in_a_wide_box(kind, limit):
    for seed in range(8):
        rng = np.random.default_rng(seed)
        a, b, integer = rng.normal(size=(6, 3)), rng.normal(size=6), [1, 1, kind == "integer"]
        exact, small = Quadratic.of_fit(a, b), bh.least_squares(a, b, -4, 4, integer)
        problem = bh.least_squares(a[:, [0, 1, 2, 2]], b, -limit, limit, [*integer, integer[2]])
        result = bh.solve(problem)
        assert_optimal(problem, result, exact.optimum(small), Quadratic.of_fit(a[:, [0, 1, 2, 2]], b))
        assert abs(result.x).max() <= 4


def test_a_long_enumeration_shares_its_time_with_the_searches(monkeypatch):
    rng = np.random.default_rng(0)
    problem = bh.least_squares(rng.random((18, 12)), rng.normal(size=18), -1, 1, 1)
    optimum = bh.solve(problem).objective
    monkeypatch.setattr(schnorr_euchner, "SLICE", 1)
    monkeypatch.setattr(cost, "ENUMERATION_NODE", 1e9)
    result = bh.solve(problem, threads=1)
    assert result.status == "optimal" and result.bound <= optimum == pytest.approx(result.objective, rel=1e-4)


@pytest.mark.parametrize("threads", [1, 2])
def test_continuous_bounds_that_bind_beside_infinite_ranges(threads):
    """The enumeration's bound ignores the first, and no other bound takes the second."""
    for seed in range(40):
        rng = np.random.default_rng(seed)
        a, b = rng.random((6, 4)), 3 * rng.random(6)
        a[:, 3] += 1e8 * (seed % 2)
        problem, exact = bh.least_squares(a, b, 0, None, [1, 1, 0, 0]), Quadratic.of_fit(a, b)
        optimum = exact.optimum(problem.replace(ub=[7, 7, np.inf, np.inf]))
        assert_optimal(problem, bh.solve(problem, threads=threads), optimum, exact)


def test_number_partitioning_is_not_lost_in_rounding():
    for seed in range(6):
        w = np.random.default_rng(seed).integers(1, 10**7, 14)
        sums = (np.arange(2**14)[:, None] >> np.arange(14) & 1) @ w
        result = bh.solve(bh.Problem(np.outer(w, w), -w.sum() * w, constant=w.sum() ** 2 / 4, integrality=1))
        assert (result.status, result.objective) == ("optimal", ((sums - w.sum() / 2) ** 2).min())


def test_a_gap_of_zero_ends_at_once():
    rng = np.random.default_rng(0)
    a, b = 100 * rng.normal(size=(40, 25)), 1000 * rng.normal(size=40)
    assert bh.solve(bh.least_squares(a, b, integrality=1), gap=0, time_limit=60).status == "optimal"
    assert bh.solve(bh.least_squares(a, b, integrality=np.arange(25) > 3), gap=0, time_limit=60).gap < 1e-10


def test_narrow_graphs_and_small_components_stay_with_the_tables():
    rng, step = np.random.default_rng(0), sp.eye_array(299, 300) - sp.eye_array(299, 300, k=1)
    blocks = sp.block_diag([a.T @ a for a in rng.normal(size=(100, 5, 3))])
    for q in (4 * step.T @ step + sp.eye_array(300), blocks):
        for limit in (9, np.inf):
            result = bh.solve(bh.Problem(q, 9 * rng.normal(size=300), -limit, limit, integrality=1))
            assert (result.status, result.method) == ("optimal", "cells")


def test_a_fit_too_large_for_the_convex_search_ends_after_elimination():
    """Its heavy row leaves rounding that elimination cannot close, and no search is left to try."""
    n, rng = 2100, np.random.default_rng(0)
    a = sp.diags_array([rng.normal(size=n), rng.normal(size=n - 1)], offsets=[0, 1]).tolil()
    a[0, :2] = 1.1e6, 0.7e6
    x, last = rng.integers(0, 2, n), np.arange(n) == n - 1
    b = a @ x + 0.01 * rng.normal(size=n)
    problem = bh.least_squares(a, b, np.where(last, -np.inf, 0), np.where(last, np.inf, 1), ~last)
    result = bh.solve(problem, time_limit=60, threads=1)
    assert result.status in ("optimal", "stalled") and result.bound <= result.objective <= problem.evaluate(x)


def test_an_enumeration_holds_from_a_corner_that_is_not_the_relaxations_minimiser(monkeypatch):
    monkeypatch.setattr(Part, "offer", lambda self, x: False)
    for seed in range(0, 60, 3):
        problem = integer_problem(seed)
        model, optimum = Model.of(problem), Quadratic.of(problem).optimum(problem)
        part = Part.of(model, start_point(model))
        corner = np.where(np.random.default_rng(seed).random(4) < 0.5, model.lower, model.upper)
        ellipsoid.Enumeration(part, convexity(model, Control()), corner, Control()).run(part, Control(), np.inf)
        assert proven(part) <= optimum


def test_what_makes_a_singular_form_definite_hides_no_slight_slope():
    """The optimum is at the far end of a flat valley, where it gains less than that addition costs."""
    model = Model.of(bh.Problem([[1, -1], [-1, 1]], [-1e-9, 0], -1, 400, integrality=1))
    part = Part.of(model, np.zeros(2))
    ellipsoid.Enumeration(part, convexity(model, Control()), part.x, Control()).run(part, Control(), np.inf)
    assert -1e-3 < proven(part) <= 400 * fractions(-1e-9)
