import numpy as np
import pytest

import boxhull as bh


@pytest.mark.parametrize(("changes", "code"), [({}, 0), ({"lb": 2}, 2), ({"ub": np.inf}, 3)])
def test_a_result_as_scipy_gives_it(changes, code):
    result = bh.solve(bh.Problem([[-1]]).replace(**changes)).to_scipy()
    assert (result.status, result.success, result.fun) == (code, code == 0, None if code else -1)
    assert {"x", "message", "mip_dual_bound", "mip_gap"} <= set(result)
