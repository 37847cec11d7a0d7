from scipy.optimize import LinearConstraint

import boxhull as bh


def test_a_row_on_one_variable_is_a_bound():
    problem = bh.Problem([[0, -3], [0, 0]], constraints=LinearConstraint([[-2, 0], [1, 1]], [-1, 0], [5, 1]))
    assert problem.ub.tolist() == [0.5, 1]
    assert problem.constraints.names == ("c1",)
