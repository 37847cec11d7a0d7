import numpy as np
import pytest

import boxhull as bh
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.structure.curvature import Curvature
from boxhull.structure.tree import components, measure


@pytest.mark.parametrize("seed", range(40))
def test_a_factorisation_proves_what_the_eigenvalues_say(seed):
    rng = np.random.default_rng(seed)
    q = rng.normal(size=(12, 12)) * (rng.random((12, 12)) < 0.3) + np.eye(12, k=1)
    q = q + q.T
    model, least = Model.of(bh.Problem(q)), np.linalg.eigvalsh(q)[0]
    curvature = Curvature(measure(model, rng.permutation(12), np.ones(12)).tree(model), components(model), Control())
    assert curvature.at_least(model.diagonal, np.full(12, least - 1e-6)) == pytest.approx(least - 1e-6, abs=1e-9)
    assert np.isneginf(curvature.at_least(model.diagonal, np.full(12, least + 1e-6))).all()
