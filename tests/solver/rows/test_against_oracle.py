"""Seeded problems of every kind, against exact optima."""

import numpy as np
import pytest

import boxhull as bh
from tests.problems import awkward_problem, random_problem
from tests.row_problems import KINDS

CHUNK = 24


@pytest.mark.parametrize("first", range(0, 4 * CHUNK, CHUNK))
@pytest.mark.parametrize("kind", KINDS)
def test_optima(kind, first):
    for seed in range(first, first + CHUNK):
        case = KINDS[kind](seed)
        try:
            case.assert_solved(bh.solve(case.problem, time_limit=20, threads=1))
        except Exception as error:
            error.add_note(f"in KINDS[{kind!r}]({seed})")
            raise


@pytest.mark.parametrize("kind", KINDS)
def test_a_limit_of_zero_leaves_the_truth(kind):
    for seed in range(6):
        case = KINDS[kind](seed)
        case.assert_true(bh.solve(case.problem, time_limit=0, threads=1))


BOXES = {
    "random": lambda seed: random_problem(seed, 2 + seed % 7),
    "awkward": awkward_problem,
    "tree": lambda seed: bh.generate("tree", 60, 1, "stable", seed),
    "grid": lambda seed: bh.generate("grid", 24, 3, "half", seed),
}


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", BOXES)
def test_redundant_rows_change_nothing(kind, seed):
    box, rng = BOXES[kind](seed), np.random.default_rng(seed)
    a = rng.choice([-3, -1, 1, 2], (3, box.n))
    ends, room = (a * box.lb, a * box.ub), rng.choice([0.5, 100], 3)
    lb, ub = np.minimum(*ends).sum(axis=1) - room, np.maximum(*ends).sum(axis=1) + room
    lb[0], ub[1] = -np.inf, np.inf
    plain, result = (bh.solve(problem, threads=1) for problem in (box, box.replace(constraints=(a, lb, ub))))
    assert (result.status, result.method, result.violation) == (plain.status, plain.method, 0)
    assert (result.objective, result.bound, result.x.tolist()) == (plain.objective, plain.bound, plain.x.tolist())
