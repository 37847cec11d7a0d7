import numpy as np
import pytest

import boxhull as bh
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.solver.convex.convexity import convexity, penalty_form
from boxhull.solver.convex.dense import DenseHessian


def test_barely_nonconvex_is_not_called_convex():
    q = np.ones((3, 3)) * -0.5 + np.eye(3) * (1.5 - 1e-9)
    assert convexity(Model.of(bh.Problem(q)), Control(), shift=False) is None


@pytest.mark.parametrize("seed", range(40))
def test_a_dense_factorisation_proves_what_the_eigenvalues_say(seed):
    a = np.random.default_rng(seed).normal(size=(int(seed % 20) + 2, 12))
    dense, least = DenseHessian(Model.of(bh.Problem(a.T @ a)), Control()), np.linalg.eigvalsh(a.T @ a)[0]
    assert dense.at_least(np.full(12, least - 1e-6)) == pytest.approx(least - 1e-6, abs=1e-9)
    assert np.isneginf(dense.at_least(np.full(12, least + 1e-6))).all()


def test_only_a_penalty_has_a_penalty_form():
    rng = np.random.default_rng(0)
    noise = np.triu(rng.normal(size=(12, 12)), 1)
    assert penalty_form(Model.of(bh.Problem(noise)), Control()) is None
    found = penalty_form(Model.of(bh.Problem(np.triu(np.ones((12, 12)), 1))), Control())
    assert found.shift == pytest.approx(0.5)
