import numpy as np
import pytest
import scipy.sparse as sp

import boxhull as bh
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.solver.presolve.polyhedron import enclosed
from boxhull.solver.simplex import Simplex


@pytest.mark.parametrize("factor", [1, 0.9, 0.01])
def test_the_enclosure_holds_every_vertex_however_short_the_lps_fall(factor, monkeypatch):
    solve = Simplex.solve
    monkeypatch.setattr(Simplex, "solve", lambda lp, control: [factor * part for part in solve(lp, control)])
    diamond = sp.csr_array([[1.0, 1], [1, -1], [-1, 1], [-1, -1]]), np.full(4, -1000.0)
    box = enclosed(Model.of(bh.Problem(np.eye(2), None, None, None)), diamond, True, Control())
    assert (box.lower <= -1000).all() and (box.upper >= 1000).all() and (factor < 1 or box.max_abs.max() < 1001)
