import numpy as np

import boxhull as bh
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.core.nonquadratic import QUADRATIC_ONLY
from boxhull.solver.state import SolveState


def test_the_gaps_of_the_parts_add_up():
    problem = bh.Problem(-np.eye(3))
    model = Model.of(problem)
    state = SolveState(problem, model, QUADRATIC_ONLY, Control(), np.zeros(3))
    for part in state.partition_into(model, list(np.arange(3)[:, None])):
        part.prove(-1)
    assert state.result(bh.Status.TIME_LIMIT).bound <= -3
