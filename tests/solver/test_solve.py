import numpy as np
import pytest

import boxhull as bh
from boxhull.core.model import sign_of
from tests.oracle import assert_sound
from tests.problems import dense_problem


def test_a_starting_point_is_never_lost():
    problem = dense_problem(40, 1)
    best = bh.solve(problem)
    for start in (best.x, dict(zip(problem.names, best.x, strict=True))):
        assert bh.solve(problem, time_limit=0, start=start).objective <= best.objective + 1e-9
    with pytest.raises(bh.InputError, match="x0 the value 2"):
        bh.solve(problem, start=np.full(40, 2))
    with pytest.raises(bh.InputError, match="no value for x1"):
        bh.solve(problem, start={"x0": 0})


def test_the_same_seed_gives_the_same_run():
    one, two = (bh.solve(dense_problem(70, 2), threads=1, seed=5) for _ in range(2))
    assert (one.bound, one.x.tolist()) == (two.bound, two.x.tolist())


def test_the_callback_sees_true_bounds_and_can_stop(monkeypatch):
    monkeypatch.setattr("boxhull.core.control.REPORT_EVERY", 0)
    problem, seen = dense_problem(70, 2).replace(sense="max", constant=7), []
    result = bh.solve(problem, threads=1, callback=lambda progress: seen.append(progress) or progress.nodes > 0)
    optimum = bh.solve(problem, gap=1e-7).objective
    assert result.status == "interrupted" and seen[-1].nodes > 0 and sign_of(problem) == -1
    assert all(progress.objective - 1e-6 <= optimum <= progress.bound for progress in seen)
    assert_sound(problem, result, optimum)
