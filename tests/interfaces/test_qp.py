import numpy as np

import boxhull as bh


def test_solve_qp_has_the_half_and_no_default_bounds():
    assert bh.solve_qp(np.diag([4, -2]), [-2, 0], lb=np.zeros(2), ub=np.ones(2)).tolist() == [0.5, 1]
    assert bh.solve_qp([[2]], [6]).tolist() == [-3]
    assert bh.solve_qp([[2]], [6], G=[[-1]], h=[1]).tolist() == [-1]
    assert bh.solve_qp([[-2]], [0]) is None
