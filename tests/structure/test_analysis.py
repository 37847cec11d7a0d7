import json

import numpy as np
import pytest
import scipy.sparse as sp

import boxhull as bh
from boxhull.synthetic import make
from tests.oracle import assert_solved, enumerate_faces
from tests.problems import random_problem


def path(diagonal):
    n = len(diagonal)
    return bh.Problem(np.diag(diagonal) + np.eye(n, k=1), -np.ones(n), names="abcdefgh"[:n])


def test_the_report_names_what_breaks_the_class():
    structure = bh.analyze(path([1, 1, -1, 1]))
    assert not structure.in_class
    assert structure.adjacent_plus_nodes.tolist() == [[0, 1]]
    assert "(a, b)" in str(structure)
    assert json.loads(json.dumps(structure.to_dict()))["adjacent_plus_nodes"] == [["a", "b"]]


def test_the_class_depends_on_sense_integrality_and_fixing():
    problem = path([1, 1])
    assert bh.analyze(problem.replace(sense="max")).in_class
    assert bh.analyze(problem.replace(integrality=[1, 0])).in_class
    assert bh.analyze(problem.replace(lb=[1, 0])).in_class
    assert "integers" in str(bh.analyze(path([1, -1]).replace(integrality=1, ub=2)))


def test_a_plus_node_joins_its_neighbours():
    for n in (7, 20_000):
        q, c = make("star", n, 1, "none")
        structure = bh.analyze(bh.Problem(q + sp.coo_array(([1e9], ([0], [0])), shape=q.shape), c))
        assert structure.in_class and structure.width == n - 2
    assert "Too wide" in str(structure)
    assert structure.to_dict()["work"] is None


@pytest.mark.parametrize("seed", range(60))
def test_the_decomposition_meets_c1_to_c3(seed):
    problem = random_problem(seed, 14, density=0.25)
    structure = bh.analyze(problem)
    bags, check = structure.decomposition.bags, structure.decomposition.check(problem)
    assert check.valid and check.c1
    assert max(check.width, check.spread) <= structure.width + 1
    free = problem.lb < problem.ub
    for i, j in zip(*problem.Q.nonzero(), strict=True):
        assert not (free[i] and free[j]) or any(i in bag and j in bag for bag in bags)


def test_a_users_decomposition_is_measured_and_used():
    problem = path([-1, 1, -1, 1, -1])
    structure = bh.analyze(problem, ([[0, 1], [1, 2], [2, 3], [3, 4]], [(0, 1), (1, 2), (2, 3)]))
    assert (structure.check.width, structure.check.spread, structure.check.c1, structure.width) == (1, 2, True, 1)
    for method in ("elimination", "socp"):
        assert_solved(problem, bh.solve(problem, method, structure=structure), enumerate_faces(problem)[0], 1e-9)
    assert not bh.TreeDecomposition([range(5)], []).check(problem).c1


@pytest.mark.parametrize("seed", range(40))
def test_building_on_a_decomposition_stays_within_its_width_and_spread(seed):
    problem = random_problem(seed, 14, density=0.25)
    blind = bh.analyze(problem.replace(Q=problem.Q - sp.diags_array(problem.Q.diagonal()))).decomposition
    structure = bh.analyze(problem, blind)
    assert structure.width <= max(structure.check.width, structure.check.spread)


@pytest.mark.parametrize(
    ("bags", "edges", "cause"),
    [
        ([[0, 1], [2]], [(0, 1)], "both b and c"),
        ([[0, 1]], [], "no bag holds c"),
        ([[0, 1], [0], [1, 2]], [(0, 1), (1, 2)], "hold b are not connected"),
        ([[0, 1], [1], [1, 2]], [(0, 1), (1, 2), (2, 0)], "cycle"),
        ([[0, 1, 2, 3]], [], "only 3 variables"),
        ([[0, 1, 2]], [(0, 1)], "pair of bags"),
        ([["a"]], [], "indices"),
    ],
)
def test_a_faulty_decomposition_is_refused(bags, edges, cause):
    with pytest.raises(bh.InputError, match=cause):
        bh.analyze(path([0, 0, 0]), (bags, edges))


def test_a_structure_serves_the_same_pattern_only():
    problem = path([1, -1, 1, -1])
    structure = bh.analyze(problem)
    other = problem.replace(Q=3 * problem.Q, c=[-2, 1, -4, 3])
    assert_solved(other, bh.solve(other, structure=structure), enumerate_faces(other)[0])
    misfits = {"4 variables": path([1, -1]), "plus node": path([-1, 1, -1, -1]), "lacks": bh.Problem(-np.ones((4, 4)))}
    for cause, misfit in misfits.items():
        with pytest.raises(bh.InputError, match=cause):
            bh.solve(misfit, structure=structure)


def test_the_report_promises_only_what_solve_does():
    wide, one_bag = bh.Problem(-np.ones((44, 44))), ([range(44)], [])
    report = str(bh.analyze(wide, one_bag))
    assert "hours" in report and "other methods first" in report
    assert "other methods" not in str(bh.analyze(wide.replace(terms={(0, 1, 2): 1}), one_bag))
    assert "cells" in str(bh.analyze(path([1, 1, -1])))
    assert "takes only problems in the class" in str(bh.analyze(path([1, 1, -1]).replace(terms={(0, 1, 2): 1})))
    assert str(bh.analyze(path([1]))).startswith("1 variable (1 plus node,")
