"""Dense problems with rows, at sizes that only the lifted and perspective bounds close, against enumeration."""

from itertools import combinations, islice, permutations, product

import networkx as nx
import numpy as np
import pytest

import boxhull as bh
from benchmarks import instances
from boxhull.core.control import Control
from boxhull.core.frame import Frame
from boxhull.core.model import Model
from boxhull.core.rows import LinearRows
from boxhull.solver.bounds.lifted.bound import LiftedBound
from boxhull.solver.bounds.lifted.form import Equalities, Lifting
from boxhull.solver.bounds.lifted.proof import Proof
from boxhull.solver.bounds.linear.rows import RowBound
from boxhull.solver.bounds.protocol import Root
from boxhull.solver.methods.branch.contest import Contest
from boxhull.solver.methods.branch.splitting import RowSplitter
from boxhull.structure.exclusions import exclusions
from tests import rows_oracle
from tests.fractions_oracle import Quadratic
from tests.instances import needs_instances
from tests.row_problems import KINDS
from tests.solver.rows.test_bounds import force


def assignment(rng, n=7):
    """Its rows are dependent."""
    flow, distance = rng.integers(0, 9, (n, n)) * rng.integers(0, 2, (n, n)), rng.integers(1, 99, (n, n))
    rows = np.r_[np.kron(np.eye(n), np.ones(n)), np.kron(np.ones(n), np.eye(n))], 1, 1
    points = np.eye(n)[[*permutations(range(n))]].reshape(-1, n * n)
    return bh.Problem(np.kron(flow, distance), integrality=1, constraints=rows), points


def cluster(rng, n=20):
    k = rng.choice([4, 5, 16])
    points = np.eye(n)[[*combinations(range(n), k)]].sum(axis=1)
    return bh.Problem(rng.normal(size=(n, n)), integrality=1, sense="max", constraints=(np.ones(n), k, k)), points


def knapsack(rng, n=16):
    weights, points = rng.integers(1, 50, (2, n)) / 10, np.array([*product([0, 1], repeat=n)])
    capacity = np.floor(weights.sum(axis=1) * rng.uniform(0.3, 0.7)) + 0.05
    problem = bh.Problem(-rng.integers(0, 100, (n, n)), integrality=1, constraints=(weights, None, capacity))
    return problem, points[(points @ weights.T <= capacity).all(axis=1)]


def ordering(rng, n=6):
    """x_ij says that i comes before j, so all rows are short."""
    pairs = [*combinations(range(n), 2)]
    column = dict(zip(pairs, np.eye(len(pairs)), strict=True))
    rows = [column[i, j] + column[j, k] - column[i, k] for i, j, k in combinations(range(n), 3)]
    points = np.array([[place[i] < place[j] for i, j in pairs] for place in permutations(range(n))], float)
    return bh.Problem(rng.normal(size=(len(pairs),) * 2), integrality=1, constraints=(rows, 0, 1)), points


@pytest.mark.parametrize("make", [assignment, cluster, knapsack, ordering])
def test_the_lifted_search_agrees_with_enumeration(make, monkeypatch):
    used = force("lifted", monkeypatch)
    for seed in range(4):
        problem, points = make(np.random.default_rng(seed))
        values = (points @ problem.Q * points).sum(axis=1)
        optimum = values.min() if problem.sense == "min" else values.max()
        result = bh.solve(problem, threads=1)
        assert result.status == "optimal" and result.objective == pytest.approx(optimum, rel=1e-4)
        assert rows_oracle.sign_of(problem) * (result.bound - optimum) <= 1e-13 * abs(optimum)
    assert used[True] >= 4


def test_the_perspective_search_finds_the_best_subset(monkeypatch):
    used, n, k = force("perspective", monkeypatch), 14, 4
    for seed in range(4):
        rng = np.random.default_rng(seed)
        a = (rng.normal(size=(25, n)) + rng.normal(size=(25, 1))) * 10.0 ** rng.integers(-1, 2, n)
        b, eye, whole = rng.normal(size=25), np.eye(n), np.arange(2 * n) >= n
        rows = [(np.c_[eye, -50 * eye], None, 0), (np.c_[eye, 50 * eye], 0, None), (1.0 * whole, None, k)]
        problem = bh.least_squares(np.c_[a, 0 * a], b, -50 * ~whole, np.where(whole, 1, 50), whole, constraints=rows)
        best = min((a[:, chosen] for chosen in combinations(range(n), k)), key=lambda a: np.linalg.lstsq(a, b)[1][0])
        optimum = rows_oracle.optimum(bh.least_squares(best, b, -50, 50), Quadratic.of_fit(best, b))
        result = bh.solve(problem, threads=1)
        assert result.status == "optimal" and result.bound <= optimum
        assert result.objective == pytest.approx(float(optimum), rel=1e-4)
    assert used[True] >= 4


def test_the_proof_holds_for_any_matrix():
    """With dependent and nearly dependent equalities. What it excludes holds no point below the limit."""
    corners, excluded = np.c_[np.ones(2**8), [*product([0, 1], repeat=8)]], 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        a = rng.integers(-1, 2, (rng.integers(3), 8)) * 1.0
        a = np.r_[a, a[:1] * 3 + 2.0**-30 * (rng.random(8) < 0.2) * (seed % 2)]
        rows = np.c_[-a @ rng.integers(0, 2, 8), a]
        points = corners[~(corners @ rows.T).any(axis=1)]
        slack = rng.normal(size=(9, 9)) * 10.0 ** rng.integers(-1, 2, 9) * 10.0 ** rng.integers(-8, 9)
        proof = Proof(slack := slack + slack.T, equalities := Equalities.of(rows, np.zeros(len(rows))))
        values, gains = (points @ slack * points).sum(axis=1), rng.random((2, 8, 9)) * abs(slack).mean()
        assert not equalities.refuted() and -np.inf < proof.bound <= values.min()
        out = proof.ellipsoid(limit := values.min() + abs(slack).mean()).excluded(gains)
        for v, i in np.argwhere(out):
            assert (values + points @ gains[v, i] > limit)[points[:, i + 1] == v].all()
        excluded += out.sum()
    assert excluded > 100


def test_some_optimum_has_no_pair_that_excludes_itself():
    pairs = 0
    for seed in range(60):
        problem = KINDS["simplex"](seed).problem
        exclusive = exclusions(Model.of(problem), LinearRows.of(problem)).toarray()
        supports = nx.find_cliques(nx.complement(nx.from_numpy_array(exclusive)))
        boxes = (problem.replace(ub=problem.ub * np.isin(np.arange(problem.n), support)) for support in supports)
        assert rows_oracle.optimum(problem) in map(rows_oracle.optimum, boxes)
        pairs += exclusive.sum()
    assert pairs > 100


@pytest.mark.parametrize("cap", [1, 0.4], ids=["by supports", "by ranges"])
def test_a_continuum_of_optima_ends_at_a_tiny_gap(cap):
    """Motzkin and Straus: the optimum is one over the largest independent set, and is reached between any two such sets."""
    for graph in (nx.cycle_graph(9), nx.petersen_graph(), nx.icosahedral_graph()):
        n, largest = len(graph), max(map(len, nx.find_cliques(nx.complement(graph))))
        problem = bh.Problem(nx.to_numpy_array(graph) + np.eye(n), ub=cap, constraints=(np.ones(n), 1, 1))
        result = bh.solve(problem, gap=1e-9, threads=1, time_limit=60)
        assert result.status == "optimal" and result.bound <= 1 / largest == pytest.approx(result.objective, rel=1e-9)


def test_the_labels_of_a_row_are_split_by_their_weight():
    problem = bh.Problem(np.ones((6, 6)), integrality=1, constraints=(np.ones(6), 1, 1))
    model, guide = Model.of(problem), np.array([0.4, 0.3, 0.2, 0.1, 0, 0])
    children = RowSplitter(model, LinearRows.of(problem)).split(model, guide, guide, True)
    uppers = np.array([upper for _, upper in children])
    assert (uppers.sum(axis=0) == 1).all() and uppers @ guide == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize("seed", [2, 3])
def test_a_search_that_rounding_stops_leaves_the_convex_ones_to_go_on(seed):
    """Over these ranges, the rounding of A'A is more than the gap."""
    rng = np.random.default_rng(seed)
    row, a, x = rng.integers(1, 6, 5), rng.normal(size=(8, 5)), rng.uniform(-1e4, 1e4, 5) / 2
    result = bh.solve(bh.least_squares(a, a @ x, -1e4, 1e4, 1, constraints=(row, *[row @ np.rint(x)] * 2)), threads=1)
    steps = np.array([step for step in product(range(-3, 4), repeat=5) if row @ step == 0])
    assert result.status == "optimal"
    assert result.objective == pytest.approx((((np.rint(x) - x + steps) @ a.T) ** 2).sum(axis=1).min(), rel=1e-4)


def test_a_point_that_gains_by_nearly_dependent_rows_does_not_undo_a_proof():
    rng = np.random.default_rng(2004)
    a = 1.0 * rng.integers(-5, 6, (4, 13))
    a = np.r_[a, [a[0] + a[1] + 1e-6 * rng.integers(-1, 2, 13)]]
    b = a @ (rng.integers(0, 9, 13) / 8)
    problem = bh.Problem(rng.normal(size=(13, 13)), rng.normal(size=13), constraints=(a, b, b))
    result = bh.solve(problem, threads=1)
    assert result.status == "optimal"
    rows_oracle.assert_feasible(problem, result.x)


def test_long_rows_without_a_node_do_not_swamp_the_cuts():
    rng, n = np.random.default_rng(0), 60
    a = rng.normal(size=(400, n))
    problem = bh.Problem(rng.normal(size=(n, n)), constraints=(a, None, a.sum(axis=1) / 2 + 1))
    model, rows = Model.of(problem), LinearRows.of(problem)
    bound = LiftedBound(Root(Frame.of(model), Control(), rng, rows=rows, prepared=Lifting.of(model, rows)), model, None)
    sizes = [len(bound.solver.pool.cuts.place) for _ in islice(bound.iterates(lambda: np.inf), 5)]
    assert max(sizes) > 1e4 and 20 * max(sizes) < LiftedBound.memory(model)


@pytest.fixture
def efforts(monkeypatch):
    """Of each bound in a solve."""

    def solve(problem):
        entries, run = [], Contest.run
        monkeypatch.setattr(Contest, "run", lambda self, *rest: entries.extend(self.entries) or run(self, *rest))
        assert bh.solve(problem, "branch", threads=1).status == "optimal"
        return {entry.search.search.relax: entry.search.spent for entry in entries if entry.search.search}

    return solve


def test_the_lifted_bound_leads_on_a_dense_problem(efforts):
    q = np.random.default_rng(0).integers(0, 10, (90, 90))
    spent = efforts(bh.Problem(q, integrality=1, constraints=(np.ones(90), 30, 30)))
    assert spent[LiftedBound] > 3 * spent[RowBound]


def test_the_lp_leads_on_a_sparse_problem(efforts):
    a = np.random.default_rng(0).integers(1, 50, (12, 144))
    problem = bh.generate("grid", 144, 12, "none").replace(integrality=1, constraints=(a, None, 0.46 * a.sum(axis=1)))
    spent = efforts(problem)
    assert spent[RowBound] > spent[LiftedBound]


@needs_instances
@pytest.mark.parametrize(
    "name", ["randqp/qp50_25_3_3", "stqp/stable8", "qap/had12", "qkp/jeu_100_50_2", "portfolio/port2_K10_lam0.9"]
)
def test_listed_optima(name):
    problem, value = instances.load(name := f"rows/{name}.lp.gz"), instances.known()[name].value
    result = bh.solve(problem, threads=1, time_limit=120)
    assert result.status == "optimal" and result.objective == pytest.approx(value, rel=1e-4)
    assert rows_oracle.sign_of(problem) * (result.bound - value) <= 1e-5 * abs(value)
