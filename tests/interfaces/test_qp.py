import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import boxhull as bh


def test_solve_qp_has_the_half_and_no_default_bounds():
    assert bh.solve_qp(np.diag([4, -2]), [-2, 0], lb=np.zeros(2), ub=np.ones(2)).tolist() == [0.5, 1]
    assert bh.solve_qp([[2]], [6]).tolist() == [-3]
    assert bh.solve_qp([[2]], [6], G=[[-1]], h=[1]).tolist() == [-1]
    assert bh.solve_qp([[-2]], [0]) is None


@pytest.mark.parametrize(("changes", "code"), [({}, 0), ({"lb": 2}, 2), ({"ub": np.inf}, 3)])
def test_a_result_as_scipy_gives_it(changes, code):
    result = bh.solve(bh.Problem([[-1]]).replace(**changes)).to_scipy()
    assert (result.status, result.success, result.fun) == (code, code == 0, None if code else -1)
    assert {"x", "message", "mip_dual_bound", "mip_gap"} <= set(result)


def test_pandas_labels_are_names_and_are_lined_up():
    q = pd.DataFrame([[0, 5], [2, 0]], ["b", "a"], ["a", "b"])
    problem = bh.Problem(q, pd.Series({"b": -10, "a": -1}), ub=pd.Series({"b": 3, "a": 1}, dtype="Int64"))
    assert problem.names == ("a", "b") and problem.Q.diagonal().tolist() == [2, 5]
    assert (problem.c.tolist(), problem.ub.tolist()) == ([-1, -10], [1, 3])
    assert bh.solve_qp(q, pd.Series({"b": -10, "a": -1})).to_dict() == {"a": 0.5, "b": 2}
    assert bh.Problem(pd.DataFrame(np.eye(2))).names == ("x0", "x1")
    with pytest.raises(bh.InputError, match="labels of c and Q differ in a, z"):
        bh.Problem(q, pd.Series({"b": 1, "z": 1}))


@pytest.mark.parametrize(
    ("package", "code", "extra"),
    [
        ("cvxpy", "import boxhull.interfaces.cvxpy", "cvxpy"),
        ("pyomo", "import boxhull.interfaces.pyomo", "pyomo"),
        ("dimod", "import boxhull.interfaces.dimod", "dimod"),
        ("matplotlib", "import boxhull as bh; bh.plots.graph(bh.Problem([[1]]))", "plots"),
    ],
)
def test_a_missing_extra_gives_the_install_command(package, code, extra):
    done = subprocess.run(
        [sys.executable, "-c", f"import sys; sys.modules['{package}'] = None; {code}"], capture_output=True
    )
    assert f"pip install 'boxhull[{extra}]'" in done.stderr.decode().splitlines()[-1]
