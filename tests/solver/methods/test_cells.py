import numpy as np
import pytest
import scipy.sparse as sp

import boxhull as bh
from boxhull.core.control import Control
from boxhull.core.model import Model, sign_of, start_point
from boxhull.core.part import Part
from boxhull.solver.methods.cells import rounds
from boxhull.solver.methods.cells.cover import Cover
from boxhull.solver.methods.cells.rounds import Refinement
from boxhull.solver.tables.min_sum import MinSum
from boxhull.structure.tree import measure
from boxhull.synthetic import make
from tests.instances import FOLDER, known_optimum, needs_instances, table
from tests.oracle import assert_sound, assert_within_gap, enumerate_faces, size_of
from tests.problems import awkward_problem, random_problem


@pytest.mark.parametrize("method", ["auto", "cells"])
@pytest.mark.parametrize("batch", range(8))
def test_agrees_with_enumeration(method, batch):
    first = 250 * batch + 2000 * (method == "auto")
    for seed in range(first, first + 250):
        problem = awkward_problem(seed)
        assert_within_gap(problem, bh.solve(problem, method, 1e-6, threads=1), enumerate_faces(problem)[0], 1e-6)


def generic_problem(seed):
    """With one minimiser, most of it inside the box."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(3, 7))
    q = rng.normal(size=(n, n))
    q = (q + q.T) / 2 + np.diag(rng.uniform(0, 5, n))
    integer = rng.random(n) < 0.25
    return bh.Problem(q, rng.normal(size=n) - 2 * q @ rng.random(n), -2 * integer, 1 + 3 * integer, integrality=integer)


@pytest.mark.parametrize("batch", range(3))
def test_every_round_keeps_the_minimiser_and_stays_below_the_optimum(batch, monkeypatch):
    monkeypatch.setattr(Refinement, "_finish_convex", lambda self: False)
    dropped = 0
    for seed in range(100 * batch, 100 * batch + 100):
        problem = generic_problem(seed)
        (optimum, best), model = enumerate_faces(problem), Model.of(problem)
        refinement = Refinement(Part.of(model, start_point(model)), np.arange(model.n), Control())
        for _ in range(12):
            ended = refinement.round()
            assert refinement.part.bound <= optimum + 1e-13 * size_of(problem)
            if ended:
                break
            box, (start, low, high) = refinement.box, refinement.cover
            assert (box.lower - 1e-9 <= best).all() and (best <= box.upper + 1e-9).all()
            for i in np.flatnonzero(np.diff(start)):
                own = slice(start[i], start[i + 1])
                assert ((low[own] - 1e-9 <= best[i]) & (best[i] <= high[own] + 1e-9)).any()
            dropped += (box.radius < model.radius / 100).sum()
    assert dropped > 1000


@pytest.mark.parametrize("seed", range(60))
def test_any_cells_around_the_minimiser_cost_at_most_the_optimum(seed):
    """This is what makes dropping sound. It needs the edges' term, and the integers' too."""
    problem, rng = generic_problem(seed), np.random.default_rng(seed)
    (optimum, best), model = enumerate_faces(problem), Model.of(problem)
    tree = measure(model, np.arange(model.n), np.ones(model.n)).tree(model)
    inside = (model.lower < best) & (best < model.upper)
    for _ in range(20):
        other = best + inside * rng.choice([-1, 0, 1], model.n) * np.where(model.integer, 1, rng.random(model.n))
        cover = Cover(np.arange(model.n + 1), np.minimum(best, other), np.maximum(best, other))
        run = MinSum(model, tree, cover.priced(model, np.arange(model.n)))
        run.forward(Control(), "", model.box_magnitudes())
        assert run.shifts.sum() <= optimum + 1e-12 * size_of(problem)


def independence_number(parent):
    """Of a tree whose parents come first: take the leaves, from the last."""
    taken = np.ones(len(parent), bool)
    for node in range(len(parent) - 1, 0, -1):
        taken[parent[node]] &= not taken[node]
    return taken.sum()


@pytest.mark.parametrize("n", [3, 4, 7, 20, 51, 200])
@pytest.mark.parametrize("shape", ["path", "cycle", "tree"])
def test_half_the_independence_number(shape, n):
    nodes = np.arange(n)
    parent = np.random.default_rng(n).integers(0, np.maximum(nodes, 1)) if shape == "tree" else (nodes - 1) % n
    first = int(shape != "cycle")
    edges = sp.coo_array((np.ones(n - first), (nodes[first:], parent[first:])), shape=(n, n))
    result = bh.solve(bh.Problem(-edges - sp.eye_array(n) / 2, np.ones(n), sense="max"))
    assert result.status == "optimal"
    assert result.objective == pytest.approx((n // 2 if shape == "cycle" else independence_number(parent)) / 2, 1e-4)


def test_a_range_of_a_billion_is_not_listed():
    q, target = np.array([[2, 1, 0], [1, 2, 1], [0, 1, 2.0]]), np.array([1234, 5678, 42])
    result = bh.solve(bh.Problem(q, -2 * q @ target, 0, 1e9, target @ q @ target, integrality=1), "cells", 0)
    assert (result.status, result.x.tolist()) == ("optimal", target.tolist())


def test_the_gap_holds_for_the_whole_when_components_cancel():
    (q, c), (r, d) = make("grid", 120, 3, "all"), make("band", 100, 2, "half")
    parts = [bh.solve(bh.Problem(*data), gap=1e-9).objective for data in ((q, c), (r, d))]
    offset = -sum(parts) + 1  # the cost of one more variable, which is fixed at 1
    problem = bh.Problem(sp.block_diag([q, r, [[0]]]), np.r_[c, d, offset], np.r_[np.zeros(220), 1])
    result = bh.solve(problem)
    assert result.status == "optimal" and 1 - 1e-4 - 1e-5 <= result.bound <= result.objective <= 1 + 1e-4


def test_the_point_is_polished_to_full_precision():
    problem = bh.Problem(*make("grid", 200, 4, "all"))
    x = bh.solve(problem, gap=1e-2).x
    gradient = 2 * problem.Q @ x + problem.c
    assert abs(gradient[(x > 0) & (x < 1)]).max() < 1e-10


def test_a_memory_limit_leaves_a_point_and_a_bound():
    problem = bh.Problem(*make("band", 60, 5, "all"))
    result = bh.solve(problem, "cells", memory_limit=2e5)
    assert result.status == "memory_limit"
    assert_sound(problem, result, bh.solve(problem, gap=1e-9).objective)


@pytest.mark.parametrize("extra", [{"terms": {(0, 1, 2): 1}}, {"functions": {2: bh.functions.Exp()}}])
def test_other_terms_never_reach_the_methods_for_quadratics(extra):
    with pytest.raises(bh.InputError, match="quadratics alone"):
        bh.solve(bh.Problem([[1, 1, 0], [1, 1, 0], [0, 0, 0]], **extra))
    with pytest.raises(bh.InputError, match="quadratics alone"):
        bh.solve(bh.Problem(np.zeros((3, 3)), **extra), "cells")
    # Presolve, seeing only the linear terms, would fix all three at 0.
    assert bh.solve(bh.Problem(np.zeros((3, 3)), [1, 1, 1], terms={(0, 1, 2): -4})).objective == -1


@pytest.mark.parametrize("seed", range(30))
def test_the_first_bound_needs_no_time(seed):
    problem = random_problem(seed, 6, in_class=False)
    result = bh.solve(problem, time_limit=0)
    assert np.isfinite(result.bound) and sign_of(problem) * (result.objective - result.bound) >= 0
    assert_sound(problem, result, enumerate_faces(problem)[0])


@needs_instances
@pytest.mark.parametrize("row", [row for row in table("families.tsv") if row["plus"] in ("half", "all")], ids=str)
def test_families(row):
    problem = bh.Problem(*make(row["shape"], int(row["n"]), int(row["width"]), row["plus"], int(row["seed"])))
    result, lower, upper = bh.solve(problem, gap=1e-6), float(row["lower"]), float(row["upper"])
    assert result.status == "optimal"
    assert lower + 1e-10 * lower <= result.objective <= upper - 1e-6 * upper
    assert result.bound <= upper - 1e-10 * upper


@needs_instances
@pytest.mark.parametrize("name", [row["file"] for row in table("optima.tsv") if row["file"].startswith("cutest")])
def test_cutest(name):
    value, wide = known_optimum(name), "BQPGAUSS" in name

    def reached(progress):
        return wide and progress.objective <= value * (1 - 1e-7)

    result = bh.solve(bh.read(FOLDER / name), gap=1e-6, callback=reached, time_limit=120)
    assert wide or result.status == "optimal"
    assert result.objective == pytest.approx(value, rel=1e-6, abs=1e-12)
    assert -np.inf < result.bound <= value + 1e-9 * abs(value)


def test_finished_components_keep_their_share_of_the_gap(monkeypatch):
    monkeypatch.setattr(rounds, "descend", lambda model, x: x)
    monkeypatch.setattr(Refinement, "_finish_convex", lambda self: False)
    block = np.array([[1, 0.99, 0.99], [0.99, 1, 0.99], [0.99, 0.99, 1]])
    scales = np.r_[np.ones(20), 1e3]
    q, best = sp.block_diag([scale * block for scale in scales]), np.r_[np.full(60, 0.31), 0.4, 0.4, 0.4]
    model = Model.of(bh.Problem(q, -2 * q @ best))
    part = Part.of(model, start_point(model))
    part.tolerance = lambda: 50.0 if not refinement.gap_used else 0.0
    refinement = Refinement(part, np.arange(model.n), Control())
    for _ in range(12):
        refinement.round()
    assert refinement.gap_used > 0 and part.bound <= model.value(best) < part.value - 0.01
