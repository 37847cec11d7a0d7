import numpy as np
import pytest

import boxhull as bh


@pytest.mark.parametrize(("changes", "code"), [({}, 0), ({"lb": 2}, 2), ({"ub": np.inf}, 3)])
def test_a_result_as_scipy_gives_it(changes, code):
    result = bh.solve(bh.Problem([[-1]]).replace(**changes)).to_scipy()
    assert (result.status, result.success, result.fun) == (code, code == 0, None if code else -1)
    assert {"x", "message", "mip_dual_bound", "mip_gap"} <= set(result)


def test_the_violation_is_printed_for_rows_alone():
    box = bh.Problem(-np.eye(2), integrality=1)
    plain, held = bh.solve(box), bh.solve(box.replace(constraints=([2, 3], 1, 4)))
    assert "violation" not in str(plain) and "violation  0\n" in str(held) and "violation" in held._repr_html_()
    assert plain.to_dict()["violation"] == held.to_dict()["violation"] == 0


def test_a_stop_without_a_point():
    result = bh.solve(bh.Problem(-np.eye(4), integrality=1, constraints=([3, 5, 7, 9], 12, 12)), time_limit=0)
    found, scipy = result.to_dict(), result.to_scipy()
    assert [found[name] for name in ("status", "x", "objective", "gap")] == ["time_limit", None, None, None]
    assert (scipy.status, scipy.x, scipy.fun) == (1, None, None) and scipy.mip_dual_bound == found["bound"] <= -2
    assert "violation" not in str(result) and "time_limit" in result._repr_html_()
