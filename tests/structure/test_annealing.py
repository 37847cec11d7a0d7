import numpy as np
import pytest
import scipy.sparse as sp
from scipy.spatial import Delaunay

import boxhull as bh
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.structure.annealing import annealed
from boxhull.structure.ordering import led_by
from boxhull.structure.tree import measure


def unions(tree):
    """The variables of each merge, from the leaves below it and the others."""
    below, found = [{leaf} for leaf in range(tree.leaves)], []
    for a, b in tree.children:
        assert not below[a] & below[b]
        below.append(below[a] | below[b])
        sides = [
            set(tree.ends[list(leaves)].ravel()) for leaves in (below[a], below[b], set(range(tree.leaves)) - below[-1])
        ]
        found.append(frozenset(sides[0] & sides[1] | (sides[0] | sides[1]) & sides[2]))
    assert len(below[-1]) == tree.leaves
    return found


@pytest.mark.parametrize("plus", ["none", "stable"])
def test_it_improves_a_poor_order_and_its_own_order_has_no_larger_bags(plus):
    model, rng = Model.of(bh.generate("grid", 100, 10, plus)), np.random.default_rng(0)
    states = np.where(model.plus, 1.0, 2.0)
    poor = measure(model, led_by(model.plus, rng.permutation(100)), states)
    tree = annealed(model, poor, model.plus, states, 1e7, rng, Control())
    good = measure(model, led_by(model.plus, tree.order), states)
    assert good.work < poor.work / 100 and good.scope_size.max() < max(map(len, unions(tree)))
    assert largest(tree.rooted_above(200)) == largest(tree)


def largest(tree):
    return max(map(len, unions(tree)))


def test_a_triangulation_is_analysed_far_narrower_than_greedy_rules_find(monkeypatch):
    corners = Delaunay(np.random.default_rng(0).random((900, 2))).simplices
    problem = bh.Problem(sp.coo_array((np.ones(corners.size), (corners.ravel(), np.roll(corners, 1, axis=1).ravel()))))
    with_annealing = bh.analyze(problem).work
    monkeypatch.setattr("boxhull.structure.annealing.annealed", lambda *_: None)
    assert with_annealing < bh.analyze(problem).work / 3
