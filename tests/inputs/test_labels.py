import numpy as np
import pandas as pd
import pytest

import boxhull as bh


def test_pandas_labels_are_names_and_are_lined_up():
    q = pd.DataFrame([[0, 5], [2, 0]], ["b", "a"], ["a", "b"])
    problem = bh.Problem(q, pd.Series({"b": -10, "a": -1}), ub=pd.Series({"b": 3, "a": 1}, dtype="Int64"))
    assert problem.names == ("a", "b") and problem.Q.diagonal().tolist() == [2, 5]
    assert (problem.c.tolist(), problem.ub.tolist()) == ([-1, -10], [1, 3])
    assert bh.solve_qp(q, pd.Series({"b": -10, "a": -1})).to_dict() == {"a": 0.5, "b": 2}
    assert bh.Problem(pd.DataFrame(np.eye(2))).names == ("x0", "x1")
    with pytest.raises(bh.InputError, match="labels of c and Q differ in a, z"):
        bh.Problem(q, pd.Series({"b": 1, "z": 1}))
