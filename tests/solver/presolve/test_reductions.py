import numpy as np
import pytest

import boxhull as bh
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.solver.presolve.reductions import Reduction
from tests.solver.helpers import corner_values, two_valued


def test_every_point_of_what_is_left_has_the_best_value_of_those_that_go_with_it():
    partly = 0
    for seed in range(90):
        model = Model.of(two_valued(seed, 12, 5 + seed % 4))
        reduction, values = Reduction.of(model, Control()), corner_values(model)
        kept = (np.arange(1 << 12)[:, None] >> reduction.keep & 1) @ (1 << np.arange(len(reduction.keep)))
        best = np.full(1 << len(reduction.keep), np.inf)
        np.minimum.at(best, kept, values)
        reduced = corner_values(reduction.model) if len(reduction.keep) else 0
        assert abs(reduced + reduction.offset - best).max() <= reduction.error < 1e-10 * abs(values).max()
        x = (seed % len(best) >> np.arange(len(reduction.keep)) & 1).astype(float)
        assert abs(model.value(reduction.lifted(x)) - best[seed % len(best)]) <= reduction.error
        partly += 0 < len(reduction.keep) < 12
    assert partly > 30


def test_the_quick_test_passes_over_only_models_that_keep_every_node():
    models = [Model.of(two_valued(seed, 12, 8 + seed % 4)) for seed in range(60)]
    passed_over = [model for model in models if not Reduction.applies(model)]
    assert len(passed_over) > 10 and not any(Reduction.of(model, Control()).steps for model in passed_over)


@pytest.mark.parametrize("seed", range(6))
def test_a_wide_graph_of_long_paths_is_solved_through_them(seed, monkeypatch):
    """Each edge of a dense graph becomes a path of two that weighs the same. It is taken to be too wide for tables."""
    dense = two_valued(seed, 14, 14, kind=seed % 2)
    i, j = np.nonzero(np.triu(dense.Q.toarray()))
    cut, middle, q = -dense.Q.toarray()[i, j], 14 + np.arange(len(i)), np.zeros((14 + len(i), 14 + len(i)))
    q[i, middle], q[j, middle] = cut, abs(cut) + 1
    paths = bh.Problem(-2 * q, (q + q.T).sum(axis=1), integrality=1)
    q = np.zeros((14, 14))
    q[i, j] = cut
    optimum = corner_values(Model.of(bh.Problem(-2 * q, (q + q.T).sum(axis=1), integrality=1))).min()
    left, of = [], Reduction.of
    monkeypatch.setattr("boxhull.solver.plan.cheapest_narrow", lambda *_: None)
    monkeypatch.setattr(Reduction, "of", lambda *given: left.append(of(*given)) or left[-1])
    result = bh.solve(paths, gap=1e-9, threads=1)
    assert result.status == "optimal" and result.bound <= optimum + 1e-12 and len(left[0].keep) <= 14
    assert result.objective == pytest.approx(optimum, rel=1e-12)
