import tracemalloc
from fractions import Fraction

import numpy as np
import pytest

import boxhull as bh
from boxhull.core.control import Control
from boxhull.core.model import Model, start_point
from boxhull.core.part import Part
from boxhull.options import Options
from boxhull.solver.methods.elimination import Elimination
from boxhull.synthetic import make
from tests.instances import FOLDER, known_optimum, needs_instances, table
from tests.oracle import assert_solved, enumerate_faces
from tests.problems import random_problem


@pytest.mark.parametrize("method", ["auto", "elimination", "socp"])
@pytest.mark.parametrize("batch", range(4))
def test_agrees_with_enumeration(method, batch):
    for seed in range(100 * batch, 100 * batch + 100):
        problem = random_problem(seed)
        assert_solved(
            problem, bh.solve(problem, method), enumerate_faces(problem)[0], 1e-9 if method == "socp" else 1e-12
        )


@pytest.mark.parametrize("method", ["elimination", "socp"])
def test_no_variables_and_one(method):
    assert bh.solve(bh.Problem(np.zeros((0, 0)), constant=3), method).objective == 3
    assert bh.solve(bh.Problem([[1]], [-1]), method).x.tolist() == [0.5]
    assert bh.solve(bh.Problem([[0]]), method).status == "optimal"


def test_tied_optima_are_not_averaged():
    ring = np.roll(np.eye(7), 1, axis=1)
    cut = bh.Problem(-2 * ring, np.full(7, 2), sense="max")
    assert bh.solve(cut, "socp").objective == 6


@pytest.mark.parametrize("method", ["elimination", "socp"])
def test_outside_the_class_is_refused_by_name(method):
    with pytest.raises(bh.InputError, match=r"\(p, q\)"):
        bh.solve(bh.Problem([[1, 3], [0, 1]], names="pq"), method)


def test_permuting_switching_and_scaling_change_nothing():
    q, c = make("grid", 120, 6, "stable", 3)
    rng, optimum = np.random.default_rng(0), bh.solve(bh.Problem(q, c)).objective
    order, stretch, shift = rng.permutation(120), rng.choice([-4, -1, 0.5, 3], 120), rng.normal(size=120)
    # x = stretch·y + shift
    q, ends = q.toarray(), np.array([-shift, 1 - shift]) / stretch
    moved = (q * np.outer(stretch, stretch))[np.ix_(order, order)], (stretch * (c + 2 * q @ shift))[order]
    problem = bh.Problem(*moved, ends.min(axis=0)[order], ends.max(axis=0)[order], shift @ q @ shift + c @ shift)
    assert bh.solve(problem).objective == pytest.approx(optimum, rel=1e-12)


def test_the_bound_holds_in_exact_arithmetic():
    rng = np.random.default_rng(0)
    for _ in range(40):
        q, c = np.triu(rng.normal(size=(5, 5)), 1), rng.normal(size=5)
        problem = bh.Problem(q, c - (q + q.T) @ np.full(5, 1000.5), 1000, 1001)
        result = bh.solve(problem)
        x, exact = np.array([Fraction(v) for v in result.x]), np.vectorize(Fraction)
        assert Fraction(result.bound) <= x @ exact(problem.Q.toarray()) @ x + exact(problem.c) @ x


def test_a_gap_of_zero_is_reached_on_a_long_chain():
    result = bh.solve(bh.Problem(*make("cycle", 50_000, 2, "stable")), gap=0)
    assert (result.status, result.gap) == ("optimal", 0)


def test_a_huge_penalty_does_not_hide_a_small_optimum():
    q, c = make("cycle", 30, 2, "stable")
    q = q.tolil()
    i, j = np.flatnonzero(q.diagonal() <= 0)[[0, 5]]
    q[i, j] = 1e18
    assert bh.solve(bh.Problem(q, c), gap=1e-9).status == "optimal"


def test_threads_share_large_tables():
    problem = bh.Problem(*make("band", 40, 21, "none"))
    one, three = (bh.solve(problem, "elimination", threads=threads) for threads in (1, 3))
    assert one.status == three.status == "optimal"
    assert one.x.tolist() == three.x.tolist()


@pytest.mark.parametrize(("n", "width", "limit"), [(26, 20, 1e6), (900, 16, 3.5e6)])
def test_past_the_memory_limit_it_carries_on(n, width, limit):
    problem = bh.Problem(*make("band", n, width, "none"))
    structure = bh.analyze(problem)
    assert structure.memory > 2 * limit
    optimum = bh.solve(problem, "elimination").objective
    tracemalloc.start()
    result = bh.solve(problem, "elimination", memory_limit=limit, structure=structure)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_solved(problem, result, optimum)
    assert peak < 1.2 * limit


@pytest.mark.parametrize("seed", range(20))
def test_conditioning_agrees_with_enumeration(seed):
    problem = random_problem(seed, 10, density=0.9)
    assert_solved(problem, bh.solve(problem, "elimination", memory_limit=600), enumerate_faces(problem)[0])


@needs_instances
@pytest.mark.parametrize("row", [row for row in table("families.tsv") if row["plus"] in ("stable", "none")], ids=str)
def test_families(row):
    result = bh.solve(bh.Problem(*make(row["shape"], int(row["n"]), int(row["width"]), row["plus"], int(row["seed"]))))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(float(row["upper"]), rel=1e-10)


@needs_instances
@pytest.mark.parametrize(
    "name",
    [f"maxcut/{name}.mc" for name in ("imgseg_138032_s8r", "imgseg_271031", "imgseg_35058", "imgseg_374020")]
    + ["maxcut/bio-diseasome.mc", "maxcut/ego-facebook.mc", "maxcut/G11.txt"]
    + [f"qplib/QPLIB_{number}.lp" for number in (3852, 3565, 3745, 3705, 3506)],
)
def test_public_instances(name):
    result = bh.solve(bh.read(FOLDER / name), "elimination")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(known_optimum(name), rel=1e-9)


def test_conditioning_takes_the_least_of_its_cases():
    for seed in range(10):
        problem = bh.generate("band", 12, 9, "none", seed)
        model, control = Model.of(problem), Control(Options(memory_limit=1000))
        part = Part.of(model, start_point(model))
        Elimination.of(model, None, Control()).run(part, control, np.inf)
        assert part.bound <= enumerate_faces(problem)[0]
