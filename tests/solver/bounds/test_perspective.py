import numpy as np
import pytest

from boxhull.solver.bounds.perspective.diagonal import proven_diagonal


@pytest.mark.parametrize("lacking", [0, 1e-11, 1e-8, 1e-6])
def test_what_is_left_is_semidefinite_though_the_data_are_not_quite(lacking):
    for seed in range(5):
        a = np.random.default_rng(seed).normal(size=(3, 6))
        q = a.T @ a * (1 - lacking * np.eye(6))
        assert np.linalg.eigvalsh(q - np.diag(proven_diagonal(q, np.zeros(6))))[0] > 0
