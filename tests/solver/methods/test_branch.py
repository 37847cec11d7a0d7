from itertools import islice

import numpy as np
import pytest

import boxhull as bh
from boxhull.core.control import Control
from boxhull.core.face import Face
from boxhull.core.model import Model, sign_of
from boxhull.solver.bounds.convex import ConvexBound
from boxhull.solver.bounds.linear.bound import LinearBound
from boxhull.solver.bounds.semidefinite import bound as sdp
from boxhull.solver.bounds.semidefinite.bound import SemidefiniteBound
from boxhull.solver.heuristics.annealing import Heuristics
from boxhull.solver.heuristics.subgraphs import best_on_subgraph, crossover
from boxhull.solver.methods.branch import search
from boxhull.solver.methods.branch.node import split_box
from boxhull.synthetic import make
from tests.instances import FOLDER, known_optimum, needs_instances
from tests.oracle import (
    assert_sound,
    assert_within_gap,
    awkward_problem,
    dense_problem,
    enumerate_faces,
    random_problem,
    size_of,
)
from tests.solver.helpers import as_problem, root_of

BOTH = pytest.mark.parametrize("kind", [SemidefiniteBound, LinearBound])


@pytest.fixture
def bare(monkeypatch):
    """A search that has to branch: no heuristics, one step of the bound, and no narrow method for a node."""
    monkeypatch.setattr(Heuristics, "work", lambda self, total: None)
    monkeypatch.setattr(search, "_MOST_STEPS", 2)
    monkeypatch.setattr(search, "_FINISHING", 0)
    return lambda kind: monkeypatch.setattr(search, "bound_for", lambda root: ConvexBound if root.convexity else kind)


@pytest.mark.parametrize("batch", range(4))
def test_agrees_with_enumeration(batch):
    for seed in range(75 * batch, 75 * batch + 75):
        problem = awkward_problem(seed)
        assert_within_gap(problem, bh.solve(problem, "branch", 1e-6, threads=1), enumerate_faces(problem)[0], 1e-6)


@BOTH
def test_a_bare_search_agrees_with_elimination(kind, bare):
    bare(kind)
    for seed in range(8):
        problem = bh.Problem(*make("band", 12, 7, ["none", "stable"][seed % 2], seed))
        assert_within_gap(
            problem, bh.solve(problem, "branch", threads=1), bh.solve(problem, "elimination").objective, 1e-4
        )


@BOTH
def test_no_node_is_bounded_above_its_optimum(kind, bare, monkeypatch):
    bare(kind)
    bound, seen = search.Search._solve_relaxation, []

    def checked(self, number, node, relaxation):
        node, box = bound(self, number, node, relaxation), relaxation.box
        seen.append(node.bound - optimum_of(box) <= 1e-12 * box.sizes().sum())
        return node

    monkeypatch.setattr(search.Search, "_solve_relaxation", checked)
    for seed in range(40):
        problem = random_problem(seed, 7, in_class=False, density=1)
        assert_within_gap(problem, bh.solve(problem, "branch", 1e-3, threads=1), enumerate_faces(problem)[0], 1e-3)
    assert len(seen) > 40 and all(seen)


def optimum_of(box):
    return enumerate_faces(as_problem(box))[0]


@pytest.mark.parametrize("variant", ["dense", "cut short", "sparse", "lp"])
def test_every_step_is_valid_down_a_path_of_warm_starts(variant, monkeypatch):
    if variant == "cut short":
        minimise = sdp.minimise
        monkeypatch.setattr(sdp, "minimise", lambda problem, state, w, steps: minimise(problem, state, w, 1))
    if variant == "sparse":
        monkeypatch.setattr(sdp, "MOST_DENSE", 0)
    tight = 0
    for seed in range(60):
        rng, problem = np.random.default_rng(seed), awkward_problem(seed)
        box = root = Face.of(Model.of(problem)).model
        warm = None
        while box.free.any() and rng.random() < 0.8:
            relaxation = (LinearBound if variant == "lp" else SemidefiniteBound)(root_of(root, rng), box, warm)
            bounds = [step.bound for step in islice(relaxation.steps(lambda: -np.inf if seed % 2 else np.inf), 6)]  # noqa: B023
            optimum, best = enumerate_faces(as_problem(box))
            bound = max(*bounds, relaxation.conclude())
            assert bound <= optimum + 1e-13 * size_of(problem)
            tight += bound > optimum - 1e-2 * size_of(problem)
            narrow = relaxation.tightened(optimum + 1e-9 * size_of(problem))
            assert (narrow.lower - 1e-9 <= best).all() and (best <= narrow.upper + 1e-9).all()
            lower, upper = split_box(box, rng.random(box.n), box.centre)[rng.integers(2)]
            box, warm = box._replace(lower=lower, upper=upper), relaxation.warm()
    assert tight > 30


def test_an_lp_that_is_cut_short_still_gives_a_bound():
    problem = bh.Problem(*make("grid", 36, 6, "stable"))
    model, optimum = Model.of(problem), bh.solve(problem).objective
    relaxation = LinearBound(root_of(model), model, None)
    list(islice(relaxation.steps(lambda: np.inf), 8))
    assert optimum * 1.02 < relaxation.conclude() <= optimum
    for noise in np.random.default_rng(0).random((20, len(relaxation.dual))):
        relaxation.dual = relaxation.dual * (0.9 + 0.2 * noise)
        assert relaxation.conclude() <= optimum


def test_the_cones_raise_the_lp_bound(monkeypatch):
    model, bounds = Model.of(bh.Problem(*make("grid", 36, 6, "stable"))), []
    for cones in (False, True):
        monkeypatch.setattr(LinearBound, "cones", cones)
        bounds.append([*islice(LinearBound(root_of(model), model, None).steps(lambda: 0), 30)][-1].bound)
    assert bounds[1] > bounds[0] + 1


def test_symmetry_is_used_only_where_it_is_exact():
    rng = np.random.default_rng(0)
    w = np.triu(rng.normal(size=(12, 12)), 1)
    for asymmetry in (0, 1e-3, -1e-3):
        problem = bh.Problem(w, asymmetry - (w + w.T).sum(axis=1) / 2)
        assert_within_gap(problem, bh.solve(problem, "branch", 0), enumerate_faces(problem)[0], 0)


def test_large_moves_never_lose_and_mostly_gain():
    model, rng = Model.of(bh.Problem(*make("grid", 400, 20, "half"))), np.random.default_rng(0)
    x, *others = rng.integers(0, 2, (4, 400)).astype(float)
    assert model.value(best_on_subgraph(model, x, rng, Control())[0]) < model.value(x)
    child = crossover(model, x, others, rng, Control())[0]
    assert model.value(child) < min(map(model.value, (x, *others)))


def test_a_starting_point_is_never_lost():
    problem = dense_problem(40, 1)
    best = bh.solve(problem)
    for start in (best.x, dict(zip(problem.names, best.x, strict=True))):
        assert bh.solve(problem, time_limit=0, start=start).objective <= best.objective + 1e-9
    with pytest.raises(bh.InputError, match="x0 the value 2"):
        bh.solve(problem, start=np.full(40, 2))
    with pytest.raises(bh.InputError, match="no value for x1"):
        bh.solve(problem, start={"x0": 0})


def test_the_same_seed_gives_the_same_run():
    one, two = (bh.solve(dense_problem(70, 2), threads=1, seed=5) for _ in range(2))
    assert (one.bound, one.x.tolist()) == (two.bound, two.x.tolist())


def test_the_callback_sees_true_bounds_and_can_stop(monkeypatch):
    monkeypatch.setattr("boxhull.core.control.REPORT_EVERY", 0)
    problem, seen = dense_problem(70, 2).replace(sense="max", constant=7), []
    result = bh.solve(problem, threads=1, callback=lambda progress: seen.append(progress) or progress.nodes > 0)
    optimum = bh.solve(problem, gap=1e-7).objective
    assert result.status == "interrupted" and seen[-1].nodes > 0 and sign_of(problem) == -1
    assert all(progress.objective - 1e-6 <= optimum <= progress.bound for progress in seen)
    assert_sound(problem, result, optimum)


def test_auto_falls_back_on_elimination(bare, monkeypatch):
    bare(LinearBound)
    monkeypatch.setattr("boxhull.core.cost.search", lambda model: 1e3)
    problem = bh.Problem(*make("band", 200, 12, "none"))
    assert_within_gap(problem, bh.solve(problem, threads=1), bh.solve(problem, "elimination").objective, 0)


@needs_instances
@pytest.mark.parametrize(
    "name",
    [f"boxqp/spar{name}.in" for name in ("020-100-1", "040-100-3", "070-075-2", "100-025-1", "125-075-1")]
    + [f"maxcut/{name}.mc" for name in ("t2g15_5555", "t2g20_5555", "t3g5_5555", "pm1s_80.0", "pm1s_100.0")]
    + ["maxcut/G12.txt", "qubo/gka1d.sparse", "qubo/gka7b.sparse", "qubo/bqp100-1.sparse"],
)
def test_public_instances(name):
    problem, optimum = bh.read(FOLDER / name), known_optimum(name)
    result = bh.solve(problem)
    assert result.status == "optimal" and result.objective == pytest.approx(optimum, rel=1e-4)
    assert sign_of(problem) * (result.bound - optimum) <= 1e-8 * abs(optimum)
