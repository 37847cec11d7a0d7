import numpy as np
import pytest
import scipy.sparse as sp

import boxhull as bh
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.structure.factor_order import _dissected, factor_order
from boxhull.structure.ordering import greedy_order
from boxhull.structure.tree import measure
from boxhull.synthetic import make


def test_dissection_orders_a_grid_with_a_hub_for_little_work():
    side = 70
    q = sp.block_array([[bh.generate("grid", side**2, side, "all").Q, np.ones((side**2, 1))], [None, sp.eye_array(1)]])
    model, ones = Model.of(bh.Problem(q)), np.ones(side**2 + 1)
    order = _dissected(model, Control())
    assert sorted(order) == list(range(model.n)) and order[-1] == side**2
    assert measure(model, order, ones).flops < measure(model, np.arange(model.n), ones).flops / 2


def random_graph(n, degree):
    i, j = np.random.default_rng(0).integers(n, size=(2, n * degree // 2))
    return Model.of(bh.Problem(sp.coo_array((np.ones(len(i)), (i, j)), (n, n))))


def test_a_factor_of_a_wide_graph_gets_minimum_degree_up_to_its_core():
    model = random_graph(1600, 6)
    found = factor_order(model, Control())
    assert sorted(found.order) == list(range(model.n))
    assert found.flops < measure(model, _dissected(model, Control()), np.ones(model.n)).flops / 2


def test_a_greedy_order_is_given_up_only_where_it_would_fail(monkeypatch):
    monkeypatch.setattr("boxhull.structure.ordering._SLICE", 100)
    band, wide = Model.of(bh.generate("band", 1000, 20, "none")), random_graph(1000, 10)

    def run(model):
        graph, visits = greedy_order(model, np.ones(1000), np.zeros(1000), 1.0, 21, Control())
        return (graph.degree < 0).all(), visits

    assert run(band)[0]  # which is as dense as its width allows
    ended, visits = run(wide)
    monkeypatch.setattr("boxhull.structure.ordering._too_dense", lambda *_: False)
    assert not ended and not run(wide)[0] and visits < run(wide)[1]


@pytest.mark.parametrize(
    ("shape", "n", "width", "most"),
    [("tree", 300, 1, 1), ("cycle", 300, 2, 2), ("band", 300, 7, 7), ("ktree", 300, 5, 5), ("hubs", 300, 8, 8),
     ("grid", 1200, 12, 13), ("star", 100_000, 1, 1)],
)  # fmt: skip
def test_orderings_find_the_known_widths(shape, n, width, most):
    assert bh.analyze(bh.Problem(*make(shape, n, width, "none"))).width <= most
