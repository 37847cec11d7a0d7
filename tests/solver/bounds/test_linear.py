from itertools import islice

import numpy as np
import scipy.sparse as sp

import boxhull as bh
from boxhull.core.model import Model
from boxhull.solver.bounds.linear.bound import LinearBound
from boxhull.solver.bounds.linear.cuts import cone_cuts
from boxhull.synthetic import make
from tests.solver.helpers import root_of


def test_an_lp_that_is_cut_short_still_gives_a_bound():
    problem = bh.Problem(*make("grid", 36, 6, "stable"))
    model, optimum = Model.of(problem), bh.solve(problem).objective
    relaxation = LinearBound(root_of(model), model, None)
    list(islice(relaxation.iterates(lambda: np.inf), 8))
    assert optimum * 1.02 < relaxation.conclude() <= optimum
    for noise in np.random.default_rng(0).random((20, len(relaxation.dual))):
        relaxation.dual = relaxation.dual * (0.9 + 0.2 * noise)
        assert relaxation.conclude() <= optimum


def test_the_cones_raise_the_lp_bound(monkeypatch):
    model, bounds = Model.of(bh.Problem(*make("grid", 36, 6, "stable"))), []
    for cones in (lambda spins, z: (sp.csr_array((0, len(z))), np.zeros(0)), cone_cuts):
        monkeypatch.setattr("boxhull.solver.bounds.linear.bound.cone_cuts", cones)
        bounds.append([*islice(LinearBound(root_of(model), model, None).iterates(lambda: 0), 30)][-1].bound)
    assert bounds[1] > bounds[0] + 1


def test_the_lp_bound_does_not_trust_the_lps_point():
    problem = bh.generate("grid", 16, 4)
    model = Model.of(problem)
    relaxation = LinearBound(root_of(model), model, None)
    list(islice(relaxation.iterates(lambda: np.inf), 3))
    relaxation.z, relaxation.dual = 0 * relaxation.z, 0 * relaxation.dual
    assert relaxation.conclude() <= bh.solve(problem).objective


def test_a_toroidal_spin_glass_gets_points_from_the_lp():
    """SciPy's spanning tree took only 32-bit indices before 1.17.1."""
    node, rng = np.arange(1600).reshape(40, 40), np.random.default_rng(0)
    ends = np.r_[node.ravel(), node.ravel()], np.r_[np.roll(node, 1, 0).ravel(), np.roll(node, 1, 1).ravel()]
    problem = bh.Problem(sp.coo_array((rng.choice([-1, 1], 3200), ends)), lb=-1)
    model = Model.of(problem)
    relaxation = LinearBound(root_of(model), model, None)
    list(islice(relaxation.iterates(lambda: np.inf), 2))
    assert relaxation.conclude() <= min(map(problem.evaluate, relaxation.points())) < -1000
