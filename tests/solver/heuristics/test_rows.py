"""The heuristics that keep to the rows."""

import numpy as np
import pytest

import boxhull as bh
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.core.rows import LinearRows
from boxhull.solver.heuristics.diving import dive
from boxhull.solver.heuristics.tabu import Tabu
from tests.rows_oracle import assert_feasible
from tests.solver.rows.test_dense import assignment, cluster, knapsack, ordering


@pytest.mark.parametrize("make", [assignment, cluster, knapsack, ordering])
def test_tabu_search_goes_from_the_worst_point_to_the_best(make):
    problem, points = make(rng := np.random.default_rng(0))
    model, values = Model.of(problem), (points @ problem.Q * points).sum(axis=1) * (1 if problem.sense == "min" else -1)
    x = Tabu(model, LinearRows.of(problem)).search(1.0 * points[values.argmax()], 5000, rng, Control())
    assert_feasible(problem, x)
    assert model.value(x) == pytest.approx(values.min())


@pytest.mark.parametrize("make", [assignment, cluster, knapsack])
def test_a_dive_rounds_a_mixture_to_a_feasible_point(make):
    problem, points = make(rng := np.random.default_rng(0))
    mixture = points[rng.choice(len(points), 9)].mean(axis=0)
    assert_feasible(problem, dive(Model.of(problem), LinearRows.of(problem), mixture, 0.1)[0])


def test_general_integers_move_by_steps_and_continuous_variables_stay():
    problem = bh.Problem(np.eye(3), [-8, 0, 0], 0, 9, integrality=[1, 1, 0], constraints=([1, 1, 1], 6.5, 6.5))
    start, rng = np.array([0, 6, 0.5]), np.random.default_rng(0)
    assert Tabu(Model.of(problem), LinearRows.of(problem)).search(start, 500, rng, Control()).tolist() == [5, 1, 0.5]
