from itertools import product

import numpy as np

import boxhull as bh
from boxhull.core.model import Model
from boxhull.core.rows import LinearRows
from boxhull.solver.bounds.labels._kernels import minima
from boxhull.solver.bounds.labels.pairwise import Pairwise
from boxhull.structure.rows import Groups


def test_any_messages_bound_each_labelling_by_the_excess_of_its_labels():
    points = np.eye(3)[[*product(range(3), repeat=3)]].reshape(-1, 9)
    for seed in range(12):
        rng = np.random.default_rng(seed)
        q, rows = rng.integers(1, 9, (9, 9)) * rng.choice([-1, 1]), (np.kron(np.eye(3), np.ones(3)), 1, 1)
        model = Model.of(problem := bh.Problem(q, integrality=1, constraints=rows))
        form = Pairwise.of(model, Groups.of(model, LinearRows.of(problem)))
        messages = rng.normal(size=form.message_at[-1])
        terms, excess = minima(form, model.diagonal, form.start, np.arange(9) % 3, messages)
        assert (terms.sum() + (points * excess).max(axis=1) <= (points @ q * points).sum(axis=1)).all()
        assert excess.max() > 1
