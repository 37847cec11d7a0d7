"""The pieces of the lifted bound, at points that they must not cut off."""

from itertools import product

import numpy as np

import boxhull as bh
from boxhull.core.model import Model
from boxhull.core.rows import LinearRows
from boxhull.solver.bounds.lifted.counts import counted, with_counts
from boxhull.solver.bounds.lifted.form import Equalities, LiftedForm, Lifting
from boxhull.solver.bounds.lifted.proof import Proof
from tests.fractions_oracle import fractions


def test_the_proof_holds_where_the_equalities_are_missed_within_their_room():
    t = np.array([*product(np.linspace(0, 1, 41), repeat=2)])
    points = np.c_[np.ones(len(t)), t][abs(t.sum(axis=1) - 1) < 0.03]
    for seed in range(20):
        slack = np.random.default_rng(seed).normal(size=(3, 3))
        proof = Proof(slack := slack + slack.T, Equalities.of(np.array([[-1.0, 1, 1]]), np.array([0.03])))
        assert -np.inf < proof.bound <= (points @ slack * points).sum(axis=1).min()


def test_products_that_are_held_at_zero_vanish_from_whichever_end_they_are_measured():
    """All portions exclude each other, so the points to keep are the vertices of the simplex."""
    problem, held = bh.Problem(-np.eye(3), constraints=(np.ones(3), 1, 1)), 0
    box = Model.of(problem)
    lifting = Lifting.of(box, LinearRows.of(problem))
    for flipped in product([False, True], repeat=3):
        form = LiftedForm(lifting, box, np.array([[-np.inf], [np.inf]]), np.r_[flipped, False])
        for t in (np.eye(3) - form.origin[:3]) / form.step[:3]:
            assert not np.outer(t, t)[form.zero].any()
        held += form.zero.sum()
    assert held


def test_items_that_fit_exactly_are_counted_however_their_sum_rounds():
    for seed in range(30):
        weights = np.sort(np.random.default_rng(seed).uniform(1, 2, 12))
        exact = fractions(weights[:9]).sum()
        capacity = float(exact) if float(exact) >= exact else np.nextafter(float(exact), np.inf)
        problem = bh.Problem(np.eye(12), integrality=1, constraints=(weights, None, capacity))
        box = Model.of(problem)
        assert counted(*with_counts(box, LinearRows.of(problem)), box).upper[-1] == 9
