from itertools import count

import numpy as np
import pytest
import scipy.sparse as sp

import boxhull as bh
from boxhull.core import control
from boxhull.formulations.lazy import regions, rounds
from boxhull.functions import Exp
from boxhull.options import Options
from tests.formulations.helpers import BURER_LETCHFORD, FIRST, gap_closed, on_graph
from tests.oracle import enumerate_faces, size_of
from tests.problems import random_problem


@pytest.mark.parametrize("seed", range(24))
def test_the_bound_is_that_of_the_whole_level(seed):
    problem = random_problem(seed, 6, in_class=False, density=0.6)
    if seed % 5 == 0:
        problem = problem.replace(constraints=(np.ones(6), -np.inf, (problem.lb + problem.ub).sum() / 2))
    if seed % 7 == 0:
        problem = problem.replace(terms={(0, 2, 4): abs(problem.Q).max()})
    arguments = ("soc", "pairs", "pairs+bags", "triples")[seed % 4], 2 + seed % 3
    lazy, whole = (bh.relax(problem, *arguments, lazy=flag).solve() for flag in (True, False))
    assert lazy.status == "optimal" and abs(lazy.bound - whole.bound) <= 1e-6 * size_of(problem)


@pytest.mark.parametrize(("level", "bound"), [(1, 1.9375), (2, 1.5), (3, 1)])
def test_it_stays_within_its_level(level, bound):
    assert bh.relax(BURER_LETCHFORD, "soc", level, lazy=True).solve().bound == pytest.approx(bound, abs=1e-6)


def test_a_level_far_too_large_to_build_closes_the_gap():
    problem = bh.generate("star", 40, plus="all")
    with pytest.raises(bh.TooLargeError):
        bh.relax(problem, "pairs", 30)
    assert gap_closed(problem, "pairs", 30, lazy=True) > 0.9999


def test_each_objective_gets_its_own_blocks():
    problem = bh.generate("tree", 8, plus="all")
    lazy = bh.relax(problem, "pairs", 4, lazy=True)
    before = lazy.size.nonzeros
    for goal in (problem, problem.replace(c=problem.c[::-1]), problem.replace(Q=abs(problem.Q))):
        assert lazy.solve(goal).bound == pytest.approx(enumerate_faces(goal)[0], rel=1e-5)
    first, size = lazy.solve().bound, lazy.size
    assert before < size.nonzeros < bh.relax(problem, "pairs", 4).size.nonzeros
    assert lazy.solve().bound == first and lazy.size == size


def test_heavy_convex_parts_do_not_end_the_rounds():
    small, count = bh.generate("cycle", 20, plus="all"), 3000
    q, ones = sp.block_diag([small.Q, sp.eye_array(count)]), np.ones(count)
    problem = bh.Problem(q, np.r_[small.c, ones], ub=np.r_[small.ub, 100 * ones])
    assert gap_closed(problem, "pairs", 4, lazy=True) > 0.99


def test_a_function_keeps_its_cone_beside_a_pair():
    problem = bh.Problem([[0, 1], [0, 1]], [-3, -1], functions={0: Exp(scale=2)})
    lazy, whole = (bh.relax(problem, "pairs", sets={(0, 1): [[]]}, lazy=flag) for flag in (True, False))
    assert lazy.solve().bound == pytest.approx(whole.solve().bound, abs=1e-6)
    assert lazy.size.cones == whole.size.cones - 1  # the pair's block implies the square's own


def test_a_round_on_a_hub_lists_no_more_than_it_can_hold():
    lazy = bh.relax(bh.generate("star", 200, 1, plus="all"), "triples", 5, lazy=True)
    queues = lazy._selection._missing(np.arange(200), 1e6, control.Control())
    assert 0 < sum(map(len, queues.values())) < 200
    with pytest.raises(control.Stop):
        lazy._selection.grown(np.ones(200), 0, control.Control(Options(time_limit=0)))


def test_a_stop_in_any_round_keeps_the_best_bound(monkeypatch):
    problem, ticks = bh.generate("grid", 9, 3, "half"), count()
    monkeypatch.setattr(control, "now", lambda: float(next(ticks)))
    found = [bh.relax(problem, "pairs+bags", 4, lazy=True).solve(time_limit=limit) for limit in range(0, 120, 6)]
    bounds, optimum = np.array([solution.bound for solution in found]), enumerate_faces(problem)[0]
    assert found[0].status == "time_limit" and found[-1].status == "optimal"
    assert -np.inf < bounds.min() and optimum - 1e-3 < bounds.max() <= optimum
    first_round = bh.relax(problem, "soc", 1).solve().bound
    assert any(s.status == "time_limit" and s.bound > first_round + 1 and s.x is not None for s in found)


def test_at_the_memory_limit_it_keeps_the_best_bound(tmp_path, caplog):
    problem = bh.generate("cycle", 30, plus="all")
    lazy = bh.relax(problem, "pairs", 4, lazy=True, memory_limit=2.8e5)
    solution = lazy.solve()
    assert solution.status == "memory_limit" and lazy.size.memory < 2.8e5
    assert bh.relax(problem, "soc", 1).solve().bound + 1 < solution.bound < bh.solve(problem).bound
    lazy.write(tmp_path / "part.cbf")
    assert "ended as memory_limit" in caplog.text


@pytest.fixture
def in_regions(monkeypatch):
    """Small formulations are treated as large ones. Lists, for each solve of a region, whether it was good enough."""
    outcomes, extend = [], regions.Relaxation.extend

    def recorded(*arguments):
        outcomes.append(extend(*arguments))
        return outcomes[-1]

    monkeypatch.setattr(rounds, "_LARGE", 0)
    monkeypatch.setattr(regions.Relaxation, "extend", recorded)
    return outcomes


@pytest.mark.parametrize(
    ("shape", "plus", "families", "seed"),
    [("cycle", "all", "pairs", 0), ("tree", "half", "pairs+triples+bags", 1)],
)
def test_regions_give_the_bound_of_the_whole_and_a_point_in_it(in_regions, shape, plus, families, seed):
    problem = bh.generate(shape, 120, plus=plus, seed=seed)
    problem = problem.replace(Q=problem.Q / 4, c=problem.c / 2, ub=2, terms={(0, 1, 2): 3})
    lazy, whole = bh.relax(problem, families, 3, lazy=True), bh.relax(problem, families, 3)
    solution, wanted = lazy.solve(), whole.solve().bound
    gap = wanted - bh.relax(problem, "soc", 1).solve().bound
    assert any(in_regions) and solution.status == "optimal"
    assert wanted - 1e-4 * gap < solution.bound <= wanted + 1e-5 * gap
    assert lazy.separate(solution.x, solution.products, tolerance=1e-2) is None


def test_a_region_that_loses_too_much_is_widened_or_given_up(in_regions, monkeypatch):
    problem, widened = bh.generate("tree", 150, plus="half", seed=2), regions._widened
    optimum, steps = bh.solve(problem, gap=1e-8).objective, []
    monkeypatch.setattr(regions, "_widened", lambda *arguments: steps.append(arguments[-1]) or widened(*arguments))
    bound = bh.relax(problem, "pairs", 4, lazy=True).solve().bound
    assert any(steps) and all(in_regions) and optimum - 0.05 < bound <= optimum
    monkeypatch.setattr(regions, "_ATTEMPTS", 1)
    bound = bh.relax(problem, "pairs", 4, lazy=True).solve().bound
    assert not all(in_regions) and optimum - 0.05 < bound <= optimum


def test_a_stop_within_a_region_keeps_the_last_round(in_regions, monkeypatch):
    problem, solve_part = bh.generate("cycle", 120, plus="all"), regions.minimise
    pairs = bh.relax(problem, "pairs", 2).solve().bound

    def without_time_for_regions(conic, lift, coefficients, limits):
        is_region = lift.shape[0] == lift.shape[1]
        return solve_part(conic, lift, coefficients, control.Control(Options(time_limit=0)) if is_region else limits)

    monkeypatch.setattr(regions, "minimise", without_time_for_regions)
    lazy = bh.relax(problem, "pairs", 4, lazy=True)
    solution = lazy.solve()
    assert solution.status == "time_limit" and solution.bound == pytest.approx(pairs, rel=1e-6)
    assert solution.x is not None and lazy.size.cones == problem.n


def test_the_rounds_end_at_the_accuracy_of_the_solver():
    lazy = bh.relax(bh.generate("band", 30, 2, "all"), "pairs+triples+bags", 4, lazy=True)
    assert lazy.solve().bound == pytest.approx(bh.solve(lazy.problem, gap=1e-8).objective, rel=1e-5)
    assert lazy.size.cones < 1000  # a round on the noise that is left would add 4,000


def test_with_a_linear_row_every_round_solves_the_whole(in_regions):
    problem = bh.generate("cycle", 60, plus="all").replace(constraints=(np.ones(60), 25, 25))
    assert bh.relax(problem, "pairs", 4, lazy=True).solve().x.sum() == pytest.approx(25) and not in_regions


def test_rows_that_conflict():
    problem = on_graph("01", 2).replace(constraints=([[1, 1]], 3, 4))
    assert bh.relax(problem, "pairs", lazy=True).solve().status == "infeasible"


def test_separation_is_against_the_whole_level():
    x, z = np.array([1 / 4, 1 / 2, 1 / 2]), np.array([[3 / 16, 0, 0], [0, 1 / 2, 1 / 4], [0, 1 / 4, 1 / 2]])
    assert bh.relax(FIRST, "soc", 2, lazy=True).separate(x, z) is None
    lazy = bh.relax(FIRST, "soc", 3, lazy=True)
    assert lazy.separate(x, z).violation > 1e-3 and lazy.separate(x, np.outer(x, x)) is None
