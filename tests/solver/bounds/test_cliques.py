from itertools import islice, product

import numpy as np
import pytest

from boxhull.core.model import Model
from boxhull.solver.bounds.semidefinite import bound as sdp
from boxhull.solver.bounds.semidefinite._clique_kernels import cut_entries, grown_pentagons
from boxhull.solver.bounds.semidefinite.bound import SemidefiniteBound
from boxhull.solver.bounds.semidefinite.cliques import Cliques
from tests.solver.helpers import corner_values, root_of, two_valued


def slacks(cuts, gram):
    triangles, entry, side = cut_entries(len(gram), cuts.literals)
    values = gram.ravel()[entry >> 1] * (1 - 2.0 * (entry & 1))
    return (
        side
        + np.r_[values[: 3 * triangles].reshape(-1, 3).sum(axis=1), values[3 * triangles :].reshape(-1, 10).sum(axis=1)]
    )


@pytest.mark.parametrize("seed", range(5))
def test_cuts_hold_at_every_corner_also_when_nodes_become_the_apex(seed):
    rng, cuts = np.random.default_rng(seed), Cliques.none()
    for _ in range(3):
        v = rng.normal(size=(9, 4))
        v /= np.linalg.norm(v, axis=1)[:, None]
        cuts, _ = cuts.with_violated(v, *np.triu_indices(9, 1), rng, pentagons=True)
    renamed = cuts.renamed(np.r_[0, rng.integers(2, size=2), 2 * np.arange(1, 7)])
    for pool, n in ((cuts, 9), (renamed, 7)):
        assert (pool.literals[:, 4] >= 0).any() and len(np.unique(pool.literals, axis=0)) == len(pool.literals)
        least = np.min([slacks(pool, np.outer(y, y)) for y in product([1], *[[-1, 1]] * (n - 1))], axis=0)
        assert (least == 0).all()


def test_a_pentagon_is_found_where_all_triangles_hold():
    gram = np.eye(8, dtype=np.float32)
    gram[2:7, 2:7] = 1.25 * np.eye(5) - 0.25
    literals, violation = grown_pentagons(gram, np.array([[0, 4, 6, -1, -1]]), 2)
    assert sorted(literals[0]) == [4, 6, 8, 10, 12] and violation[0] == pytest.approx(0.5)


@pytest.mark.parametrize("seed", range(9))
def test_the_bound_holds_with_pentagons_and_a_growing_rank(seed, monkeypatch):
    monkeypatch.setattr(sdp, "_PENTAGONS_FROM", 0)
    monkeypatch.setattr(sdp, "_SPARE_SIZE", -1)
    monkeypatch.setattr(sdp, "_NEW_ENTRIES", 1)  # which keeps the solution fractional
    box = root = Model.of(two_valued(seed, 16, 16))
    warm, pentagons, optimum = None, 0, corner_values(root).reshape(-1, 8)
    for fixed in range(3):
        relaxation = SemidefiniteBound(root_of(root), box, warm)
        for _ in islice(relaxation.iterates(lambda: np.inf), 4):
            pentagons += (relaxation.cuts.literals[:, 4] >= 0).sum()
            assert relaxation._bound() <= optimum[:, :: 1 << fixed].min()
        assert relaxation.v.shape[1] == 32
        box, warm = box._replace(upper=np.r_[box.lower[: fixed + 1], box.upper[fixed + 1 :]]), relaxation.warm()
    assert pentagons
