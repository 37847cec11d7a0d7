import boxhull as bh
from boxhull.core.magnitudes import median_coefficient
from boxhull.core.model import Model


def test_the_median_coefficient():
    problem = bh.Problem([[1, 8], [0, 0]], [100, -3], 0, 10)
    assert median_coefficient(Model.of(problem)) == 5.5
    assert median_coefficient(Model.of(problem.replace(ub=0.5))) == 1.75
