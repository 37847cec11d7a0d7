import numpy as np
import pytest
import scipy.sparse as sp

import boxhull as bh
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.structure.ordering import _dissected
from boxhull.structure.tree import measure
from boxhull.synthetic import make


def test_dissection_orders_a_grid_with_a_hub_for_little_work():
    side = 70
    q = sp.block_array([[bh.generate("grid", side**2, side, "all").Q, np.ones((side**2, 1))], [None, sp.eye_array(1)]])
    model, ones = Model.of(bh.Problem(q)), np.ones(side**2 + 1)
    order = _dissected(model, Control())
    assert sorted(order) == list(range(model.n)) and order[-1] == side**2
    assert measure(model, order, ones).flops < measure(model, np.arange(model.n), ones).flops / 2


@pytest.mark.parametrize(
    ("shape", "n", "width", "most"),
    [("tree", 300, 1, 1), ("cycle", 300, 2, 2), ("band", 300, 7, 7), ("ktree", 300, 5, 5), ("hubs", 300, 8, 8),
     ("grid", 1200, 12, 13), ("star", 100_000, 1, 1)],
)  # fmt: skip
def test_orderings_find_the_known_widths(shape, n, width, most):
    assert bh.analyze(bh.Problem(*make(shape, n, width, "none"))).width <= most
