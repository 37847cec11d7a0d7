import numpy as np
import pytest

import boxhull as bh
from boxhull.core.lattice import lattice_of
from boxhull.core.model import Model
from tests.fractions_oracle import Quadratic
from tests.oracle import enumerate_faces


@pytest.mark.parametrize("seed", range(40))
def test_a_bound_is_never_rounded_up_past_the_optimum(seed):
    rng = np.random.default_rng(seed)
    unit = rng.choice([1, 3, 0.25, 0.1])
    problem = bh.Problem(
        unit * np.triu(rng.integers(-5, 6, (5, 5))), unit * rng.integers(-5, 6, 5), -1, 2, integrality=1
    )
    lattice, optimum = lattice_of(Model.of(problem)), enumerate_faces(problem)[0]
    assert lattice.round_up(optimum - unit / 2) == pytest.approx(optimum, abs=1e-9)
    assert lattice.cutoff_for(optimum - unit / 2) > optimum - unit


@pytest.mark.parametrize(("unit", "upper"), [(0.1, 1), (0.01, 1), (1, 1.3)], ids=["tenths", "cents", "fractional ends"])
def test_a_bound_right_at_the_optimum_is_not_raised_past_it(unit, upper):
    """Large terms cancel, so the optimum of rounded decimals is well off a multiple."""
    for seed in range(20):
        rng = np.random.default_rng(seed)
        c = rng.integers(1000, 9000, 2)
        problem = bh.Problem([[0, -unit * (c.sum() + rng.integers(1, 9))], [0, 0]], unit * c, 0, upper)
        optimum = Quadratic.of(problem).optimum(problem)
        bound = float(optimum) if float(optimum) <= optimum else np.nextafter(float(optimum), -np.inf)
        assert lattice_of(Model.of(problem)).round_up(float(bound)) <= optimum
