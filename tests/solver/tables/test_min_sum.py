"""The table kernels against the same sum written out as one dense array."""

import numpy as np
import pytest

import boxhull as bh
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.solver.tables._kernels import Cells
from boxhull.solver.tables.min_sum import MinSum
from boxhull.structure.tree import components, measure
from boxhull.support.arrays import starts


def dense_costs(q, cells):
    n, total = len(q), 0

    def along(values, i):
        return values[cells.start[i] : cells.start[i + 1]].reshape([-1 if k == i else 1 for k in range(n)])

    for i in range(n):
        total = total + along(cells.cost, i)
        for j in range(i):
            total = total + 2 * q[i, j] * along(cells.middle, i) * along(cells.middle, j)
            total = total - 2 * abs(q[i, j]) * along(cells.radius, i) * along(cells.radius, j)
    return total


@pytest.mark.parametrize("seed", range(60))
def test_minimum_labels_and_min_marginals(seed):
    rng = np.random.default_rng(seed)
    counts = [rng.integers(1, 6, 7), np.full(14, 2), rng.choice([2, 3], 11), np.array([2, 256, 5, 40])][seed % 4]
    n, size = len(counts), counts.sum()
    q = np.triu(rng.normal(size=(n, n)) * (rng.random((n, n)) < rng.uniform(0.2, 1)), 1)
    q += q.T
    model = Model.of(bh.Problem(q))
    cells = Cells(
        starts(counts), rng.normal(size=size), rng.random(size) * (rng.random(size) < 0.6), rng.normal(size=size)
    )
    tree, total = measure(model, rng.permutation(n), counts.astype(float)).tree(model), dense_costs(q, cells)
    for marginals in (False, True):
        run = MinSum(model, tree, cells, marginals=marginals)
        label = run.forward(Control(), "", np.ones(n))
        assert run.shifts.sum() == pytest.approx(total.min(), abs=1e-11)
        assert total[tuple(label)] == pytest.approx(total.min(), abs=1e-11)
    expected = np.concatenate([total.min(axis=tuple(k for k in range(n) if k != i)) for i in range(n)])
    assert run.backward(Control(), "") == pytest.approx(expected - total.min(), abs=1e-11)
    assert (tree.parent < 0).sum() == components(model).max() + 1
