import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import boxhull as bh
from boxhull.core import control as clock
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.core.part import Part
from boxhull.options import Options
from boxhull.solver.methods import contraction, narrow
from boxhull.solver.methods.contraction import Contractor
from boxhull.solver.methods.elimination import Elimination, eliminate
from boxhull.solver.methods.protocol import Outcome
from boxhull.solver.tables.contraction_plan import ContractionPlan
from tests.instances import FOLDER, needs_instances
from tests.solver.helpers import corner_values, two_valued


def contracted(model, tolerance=0.0, **options):
    part = Part.of(model, model.lower, tolerance)
    Contractor(model, np.arange(model.n)).run(part, Control(Options(**options)), 1e6)
    return part


def by_doubles(problem):
    """The other engine's optimum."""
    model, control = Model.of(problem), Control()
    part = Part.of(model, model.lower)
    eliminate(part, Elimination.of(model, None, control, quadratic=False).ordering.tree(model), control)
    return part.value


def lattice(seed, side, kind):
    """A square grid with mirror symmetry, or with fields for odd seeds."""
    rng, q = np.random.default_rng(seed), np.triu(bh.generate("grid", side**2, side, "none").Q.toarray() != 0, 1)
    q = q * (rng.choice([-1, 1], q.shape) if kind == "signs" else rng.normal(size=q.shape))
    return bh.Problem(2 * q, seed % 2 * rng.integers(-1, 2, side**2) - (q + q.T).sum(axis=1), integrality=1)


@pytest.mark.parametrize("seed", range(24))
def test_it_agrees_with_enumeration(seed):
    model = Model.of(two_valued(seed, 14, 8))
    optimum, size = corner_values(model).min(), model.magnitude(model.max_abs)
    for tolerance in (0.0, 1e-5 * size):
        part = contracted(model, tolerance)
        assert part.bound <= optimum + 1e-15 * size and part.value <= part.bound + max(tolerance, 1e-11 * size)
    assert seed % 3 or part.bound == part.value == optimum


@pytest.mark.parametrize(("scale", "size"), [(1, 1), (2**20, 1), (0.1, 1), (None, 4)])
def test_a_common_factor_costs_no_bytes_and_real_weights_get_a_grid(scale, size):
    problem = lattice(0, 6, "signs" if scale else "normal")
    model = Model.of(problem).scaled(scale or 1)
    contractor = Contractor(model, np.arange(model.n))
    assert ContractionPlan(contractor.tree, abs(contractor.grids(np.inf)[0].weights)).size == size
    assert not contractor.form.graph.degree[-1]


def test_a_huge_penalty_rounds_nothing():
    problem = two_valued(3, 12, 8)
    model = Model.of(problem.replace(Q=problem.Q.toarray() + 2.0**38 * np.eye(12, k=1), c=problem.c - 2.0**37))
    part = contracted(model)
    assert part.bound == part.value == corner_values(model).min()


@pytest.mark.parametrize(("seed", "kind"), [(0, "signs"), (1, "signs"), (2, "normal")])
def test_shuffling_or_mirroring_changes_no_value(seed, kind):
    problem, rng = lattice(seed, 20, kind), np.random.default_rng(seed)
    assert Elimination.of(Model.of(problem), None, Control()).contracts
    q, order, sign = problem.Q.toarray(), rng.permutation(400), rng.choice([-1, 1], 400)
    shuffled = bh.Problem(q[order][:, order], problem.c[order], integrality=1)
    mirrored = bh.Problem(
        q * np.outer(sign, sign), problem.c * sign, np.minimum(sign, 0), np.maximum(sign, 0), integrality=1
    )
    optimum = by_doubles(problem)
    for one in (problem, shuffled, mirrored):
        result = bh.solve(one, "elimination", 1e-9, threads=1)
        assert result.status == "optimal" and result.objective == pytest.approx(optimum, rel=1e-9)
        assert result.bound == optimum if kind == "signs" else result.bound <= optimum


@pytest.mark.parametrize("executor", [None, ThreadPoolExecutor, ProcessPoolExecutor])
def test_cases_on_workers(executor, monkeypatch):
    monkeypatch.setattr(contraction, "_WORTH_SHARING", 0)
    plans, solve = [], contraction._Crew.solve
    monkeypatch.setattr(
        contraction._Crew, "solve", lambda self, plan, *rest: plans.append(plan) or solve(self, plan, *rest)
    )
    model = Model.of(problem := two_valued(1, 24, 24, kind=0))
    with (executor or ThreadPoolExecutor)(2) as pool:
        part = contracted(model, threads=2, memory_limit=1e6, executor=executor and pool)
    assert part.bound == part.value == by_doubles(problem) and plans[0].cases > 2


def test_it_keeps_to_the_memory_limit():
    problem = two_valued(0, 30, 30, kind=0)
    roomy = bh.solve(problem, "elimination", threads=1)
    tracemalloc.start()
    result = bh.solve(problem, "elimination", threads=1, memory_limit=4e6)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.objective == result.bound == roomy.objective and peak < 4e6


def test_progress_tells_the_time_left(monkeypatch):
    ticks, seen = iter(range(10**9)), []
    monkeypatch.setattr(clock, "now", lambda: float(next(ticks)))
    result = bh.solve(two_valued(0, 32, 32, kind=0), "elimination", threads=1, callback=seen.append)
    timed = [one for one in seen if one.seconds_left is not None and one.phase == "elimination"]
    middle = timed[len(timed) // 2]
    assert result.status == "optimal" and [one.fraction for one in timed] == sorted(one.fraction for one in timed)
    assert 0.5 < middle.seconds_left / (timed[-1].seconds - middle.seconds) < 2


def test_a_stop_while_tracing_back_keeps_the_bound(monkeypatch):
    monkeypatch.setattr(clock, "REPORT_EVERY", 0)
    problem = lattice(1, 22, "signs")
    result = bh.solve(problem, "elimination", threads=1, callback=lambda progress: progress.phase == "tracing back")
    assert result.status == "interrupted" and result.bound == bh.solve(problem, "elimination").objective


def test_a_grid_that_is_too_coarse_is_not_what_is_priced():
    problem = lattice(0, 12, "normal")
    model = Model.of(problem.replace(Q=problem.Q.toarray() + 1e9 * np.eye(144, k=12) * (np.arange(144) == 50)))
    contractor = Contractor(model, np.arange(144))
    assert contractor.effort(1e-4) > contractor.effort(np.inf)


def test_a_search_comes_first_and_a_good_order_is_sought_only_later(monkeypatch):
    budgets, of = [], Elimination.of
    monkeypatch.setattr(Elimination, "of", lambda *given: budgets.append(given[3]) or of(*given))
    q = -abs(lattice(0, 36, "signs").Q)
    assert bh.solve(bh.Problem(-q, q.sum(axis=1), integrality=1), threads=1).status == "optimal"
    assert max(budgets) <= narrow.AT_ONCE
    monkeypatch.undo()
    part = Part.of(model := Model.of(problem := lattice(0, 12, "signs")), model.lower)
    fallback = narrow.Postponed(None)
    assert fallback.run(part, Control(), 1) is Outcome.PAUSED and part.bound == -np.inf
    assert fallback.run(part, Control(), 1) is Outcome.ROUNDING and part.value == by_doubles(problem)


@needs_instances
@pytest.mark.parametrize(
    ("name", "optimum"), [("qplib/QPLIB_3838.lp.gz", 746), ("chimera/chimera_k64maxcut-01.lp.gz", 23.6)]
)
def test_public_instances(name, optimum):
    result = bh.solve(bh.read(FOLDER / "wide" / name), threads=1)
    assert result.status == "optimal" and result.objective == pytest.approx(optimum, rel=1e-12)
