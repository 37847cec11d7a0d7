import numpy as np

import boxhull as bh
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.solver.heuristics.subgraphs import best_on_subgraph, crossover
from boxhull.synthetic import make


def test_large_moves_never_lose_and_mostly_gain():
    model, rng = Model.of(bh.Problem(*make("grid", 400, 20, "half"))), np.random.default_rng(0)
    x, *others = rng.integers(0, 2, (4, 400)).astype(float)
    assert model.value(best_on_subgraph(model, x, rng, Control())[0]) < model.value(x)
    child = crossover(model, x, others, rng, Control())[0]
    assert model.value(child) < min(map(model.value, (x, *others)))
