"""What holds for a box and not under rows; which methods take rows; and what `analyze` says of them."""

import numpy as np
import pytest
import scipy.sparse as sp

import boxhull as bh
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.core.rows import LinearRows
from boxhull.solver.presolve.rows import Infeasible, presolve_rows
from tests import rows_oracle
from tests.row_problems import KINDS

INF = np.inf
TRIANGLE = np.ones((3, 3)) - np.eye(3)
TRAPS = {
    "two values": bh.Problem(-np.eye(2), [1.5, 1.25], constraints=([2, 3], 2.5, 2.5)),
    "best response": bh.Problem(np.eye(2), [1, 2], constraints=([1, 1], 1, None)),
    "better end": bh.Problem(-np.eye(3), [5, 6, 7], integrality=[1, 0, 0], constraints=([1, 1, 1], 1.5, None)),
    "mirror": bh.Problem(TRIANGLE, None, -1, 1, constraints=([4, 1, 2], 4.5, None)),
    "lattice": bh.Problem(-2 * TRIANGLE, [1, 1, 1], constraints=([1, 1, 1], 2, 2)),
    "concave integer": bh.Problem(-np.eye(2), None, 0, 9, integrality=1, constraints=([2, 3], 17, 17)),
    "components": bh.Problem(-np.eye(4), [0, 0.25, 0.5, 0.75], constraints=([1, 1, 1, 1], None, 2.5)),
    "idle": bh.Problem(np.diag([-1.0, 0]), None, 0, [3, 5], constraints=([1, -1], None, 0)),
    "spin": bh.Problem(np.zeros((2, 2)), [1, 1], -1, 1, constraints=([1, 2], 0.5, None)),
}


@pytest.mark.parametrize("method", ["auto", "branch"])
@pytest.mark.parametrize("trap", TRAPS)
def test_a_box_shortcut_is_not_taken(trap, method):
    problem = TRAPS[trap]
    rows_oracle.assert_solved(problem, bh.solve(problem, method), rows_oracle.optimum(problem))


def presolved(problem):
    return presolve_rows(Model.of(problem), LinearRows.of(problem), Control(), by_objective=True)


@pytest.mark.parametrize("kind", ["binary", "integer", "big-m", "labels", "labels-short-rows", "often-infeasible"])
def test_presolve_keeps_the_optimum_of_integers(kind):
    changed = 0
    for seed in range(400, 460):
        problem = KINDS[kind](seed).twin
        if problem.constraints is None:
            continue
        try:
            box, rows = presolved(problem)
        except Infeasible:
            assert rows_oracle.optimum(problem) is None
            continue
        left = problem.replace(lb=box.lower, ub=box.upper, constraints=(rows.a, rows.lower, rows.upper))
        expected, found = rows_oracle.optimum(problem), rows_oracle.optimum(left)
        assert found == (expected if expected is None else pytest.approx(expected, rel=1e-11, abs=1e-11)), seed
        changed += box.free.sum() < problem.n or rows.m < len(problem.constraints.lb)
    assert changed


def test_a_big_m_is_cut_to_size():
    _, rows = presolved(
        bh.Problem(np.diag([-1.0, 0]), [0, 2], 0, [3, 1], integrality=[0, 1], constraints=([1, -1e9], None, 0))
    )
    assert rows.a[0, 1] / rows.a[0, 0] == -3


def test_a_label_that_another_beats_goes():
    q = np.zeros((6, 6))
    q[[0, 1, 2, 2], [3, 4, 3, 4]] = 2, 2, 3, 3
    q[[0, 1, 2], 5] = 1, 1, 2
    box, _ = presolved(bh.Problem(q, integrality=1, constraints=(np.kron(np.eye(2), np.ones(3)), 1, 1)))
    assert box.upper[2] == 0 and box.upper[:2].any()


def test_a_long_chain_of_labels_and_conflicts_is_eliminated():
    """Against dynamic programming. Neighbours may not share label 0."""
    rng, n = np.random.default_rng(0), 300
    costs, pairs = rng.normal(size=(n, 3)), rng.normal(size=(n - 1, 3, 3))
    q = sp.block_diag(pairs, "csr")
    q = sp.block_array([[sp.csr_array((3 * n - 3, 3)), q], [sp.csr_array((3, 3)), None]])
    conflicts = sp.kron(sp.eye_array(n - 1, n) + sp.eye_array(n - 1, n, k=1), [[1, 0, 0]])
    rows = [(sp.kron(sp.eye_array(n), np.ones((1, 3))), 1, 1), (conflicts, None, 1)]
    result, best = bh.solve(bh.Problem(q, costs.ravel(), integrality=1, constraints=rows)), costs[0]
    pairs[:, 0, 0] = INF
    for own, table in zip(costs[1:], pairs, strict=True):
        best = own + (best[:, None] + table).min(axis=0)
    assert (result.status, result.method, result.objective) == ("optimal", "elimination", pytest.approx(best.min()))


@pytest.mark.parametrize("seed", range(6))
def test_a_priced_search_agrees_with_a_knapsack_recursion(seed):
    rng, n, most = np.random.default_rng(seed), 120, 150
    weights, costs, edges = rng.integers(1, 9, n), rng.normal(size=n) - 1, rng.normal(size=n - 1)
    problem = bh.Problem(
        sp.diags_array(edges, offsets=1), costs, integrality=1, constraints=(weights, most * (seed % 2), most)
    )
    best = np.full((2, most + 9), INF)  # by the last variable and the weight so far
    best[0, 0], best[1, weights[0]] = 0, costs[0]
    for weight, own, edge in zip(weights[1:], costs[1:], edges, strict=True):
        best = np.array([best.min(axis=0), np.r_[[INF] * weight, own + np.minimum(best[0], best[1] + edge)[:-weight]]])
    optimum, result = best[:, most * (seed % 2) : most + 1].min(), bh.solve(problem, gap=1e-9, threads=1)
    assert result.status == "optimal" and result.objective == pytest.approx(optimum, rel=1e-9)


def test_the_point_is_polished_though_the_gap_is_wide():
    problem = bh.Problem(np.diag([1.0, 3, 7, -1]), [0, 0, 0, 9], constraints=([1, 1, 1, 1], 1, 1))
    assert bh.solve(problem, gap=0.1).x == pytest.approx([21 / 31, 7 / 31, 3 / 31, 0], abs=1e-15)


BUDGET = bh.Problem(-TRIANGLE, constraints=bh.Constraints([1, 2, 3], ub=2.5, names=["budget"]))


@pytest.mark.parametrize("method", ["elimination", "cells", "socp"])
def test_a_method_names_the_rows_that_it_does_not_take(method):
    with pytest.raises(bh.InputError, match="the row budget"):
        bh.solve(BUDGET, method)
    assert bh.solve(BUDGET.replace(constraints=([1, 2, 3], None, 6)), method).status == "optimal"


@pytest.mark.parametrize("extra", [{"terms": {(0, 1, 2): 1}}, {"functions": {0: bh.functions.Exp()}}])
def test_rows_beside_other_terms_are_refused_unless_redundant(extra):
    with pytest.raises(bh.InputError, match="the row budget"):
        bh.solve(BUDGET.replace(**extra))
    loose, plain = (BUDGET.replace(constraints=rows, **extra) for rows in (([1, 2, 3], None, 6), None))
    assert bh.solve(loose).objective == bh.solve(plain).objective


def test_analyze_says_how_the_rows_are_treated():
    problem, rows = bh.generate("tree", 40, 1, "none").replace(integrality=1), np.zeros((4, 40))
    rows[0, :5], rows[1, 4:7], rows[2], rows[3] = 1, [1, 2, -1], np.arange(1, 41), 1
    structure = bh.analyze(problem.replace(constraints=(rows, [1, 0, 0, 0], [1, 1, 300, 40])))
    assert structure.to_dict()["rows"] == {"redundant": 1, "one_of_k": 1, "local": 1, "priced": 1, "relaxed": 0}
    assert "1 one-of-k" in str(structure) and "1 priced" in str(structure)
    assert bh.solve(structure.problem, structure=structure).objective == bh.solve(structure.problem).objective
    dense = bh.Problem(np.ones((60, 60)) - np.eye(60), constraints=(np.ones(60), 1, 1))
    assert bh.analyze(dense).rows["relaxed"] == 1 and not any(bh.analyze(problem).rows.values())
