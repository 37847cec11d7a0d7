import numpy as np

import boxhull as bh
from boxhull.core.model import Model
from boxhull.core.rows import LinearRows
from boxhull.solver.methods.branch.splitting import RowSplitter


def in_a_child(x, children):
    return any((lower <= x).all() and (x <= upper).all() for lower, upper in children)


def test_a_concave_variable_in_a_row_keeps_all_of_its_range():
    for integer in (0, 1):
        problem = bh.Problem(-np.eye(2), ub=6, integrality=integer, constraints=([1, 2], None, 7))
        box = Model.of(problem)
        children = RowSplitter(box, LinearRows.of(problem)).split(box, np.array([1.0, 0]), box.centre, True)
        assert len(children) == 2 and all(in_a_child(np.array([k, 0]), children) for k in range(7))


def test_every_vertex_of_a_simplex_that_is_in_the_box_is_in_a_child():
    """All portions exclude each other. Earlier cuts may have taken one of them off 0."""
    problem = bh.Problem(-np.eye(3), constraints=(np.ones(3), 1, 1))
    model, guide = Model.of(problem), np.array([0.5, 0.3, 0.2])
    splitter = RowSplitter(model, LinearRows.of(problem))
    for lower in (np.zeros(3), *0.1 * np.eye(3)):
        children = splitter.split(model._replace(lower=lower), guide, guide, True)
        assert all(in_a_child(x, children) for x in np.eye(3) if (x >= lower).all())
        assert not in_a_child(guide, children)
