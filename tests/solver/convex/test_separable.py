import numpy as np
import pytest

from boxhull.solver.convex.separable import separable_gaps


def test_the_gaps_cover_every_slope_within_the_error():
    rng = np.random.default_rng(0)
    slope, error, curvature = rng.normal(size=60), rng.random(60), rng.choice([-1.0, 0, 1], 60)
    lower, upper = rng.choice([0, 1, 2], (2, 60)) * np.array([[-1.0], [1.0]])
    d = np.linspace(lower, upper, 401)
    deepest = -(slope * d - error * abs(d) + curvature * d**2).min(axis=0)
    gaps = separable_gaps(slope, error, curvature, lower, upper)
    assert (gaps >= deepest).all() and gaps == pytest.approx(deepest, abs=1e-4)
