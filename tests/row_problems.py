"""Seeded small problems with linear rows.

Most are made of whole and dyadic numbers. So each is feasible or clearly not, and the rows' tolerance decides nothing.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.linalg

import boxhull as bh
from tests import rows_oracle
from tests.fractions_oracle import Quadratic

INF = np.inf


class Case(NamedTuple):
    problem: bh.Problem
    twin: bh.Problem
    """With the same optimum, in plain numbers and a finite box."""
    function: Quadratic | None = None
    """The objective, where the problem's Q and c are only its rounding."""
    exact: bool = True
    """False if the problem's rows are the twin's, rounded."""

    def optimum(self):
        return rows_oracle.optimum(self.twin, self.function)

    def assert_true(self, result, gap=1e-4):
        rows_oracle.assert_true(self.problem, result, self.optimum(), self.function, gap, self.exact)
        self._assert_bound_as_given(result)

    def assert_solved(self, result, gap=1e-4):
        rows_oracle.assert_solved(self.problem, result, self.optimum(), self.function, gap, self.exact)
        self._assert_bound_as_given(result)

    def _assert_bound_as_given(self, result):
        if not self.exact and (value := rows_oracle.optimum(self.problem, self.function)) is not None:
            sign = rows_oracle.sign_of(self.problem)
            assert sign * float(result.bound) <= sign * value


def rows_of(problem):
    """Dense A, lb and ub."""
    rows = problem.constraints
    return (np.zeros((0, problem.n)), np.zeros(0), np.zeros(0)) if rows is None else (rows.A.toarray(), *rows[1:3])


def with_rows(problem, *blocks):
    """With these blocks (A, lb, ub) after its own rows."""
    return problem.replace(constraints=[rows_of(problem), *blocks])


def scaled(rows, factors):
    a, lb, ub = rows
    factors = np.broadcast_to(factors, len(a))
    ends = lb * factors, ub * factors
    return a * factors[:, None], np.minimum(*ends), np.maximum(*ends)


def _curvature(rng, n, shape):
    if shape in ("definite", "singular", "concave"):
        factor = rng.integers(-2, 3, (rng.integers(1, n) if shape == "singular" else n, n))
        return (-1 if shape == "concave" else 1) * (factor.T @ factor + np.eye(n) * (shape == "definite"))
    if shape == "linear":
        return np.zeros((n, n))
    if shape == "sparse":  # a tree, or a little more
        q = np.zeros((n, n))
        for i in [*range(1, n), *rng.integers(1, n, rng.integers(3))]:
            q[rng.integers(i), i] = rng.choice([-4, -3, -2, -1, 1, 2, 3, 4])
        return q + q.T + np.diag(rng.integers(-4, 5, n) * (rng.random(n) < 0.7))
    q = np.triu(rng.integers(-4, 5, (n, n)) * (rng.random((n, n)) < rng.uniform(0.5, 1)), 1)
    return q + q.T + np.diag(rng.integers(-4, 7, n) * (rng.random(n) < 0.8))


def _box(rng, continuous=0, binary=0, integer=0, shape="any", unit=False):
    """A minimisation without rows, whose gradient is mostly small at the centre, and a point in it."""
    kind = rng.permutation(np.repeat([0, 1, 2], [continuous, binary, integer]))
    n, plain = len(kind), (kind == 1) | (kind == 0) & (unit or rng.random() < 0.5)
    lb = np.where(plain, 0, rng.integers(-3, 2, n))
    ub = lb + np.where(plain, 1, np.where(kind == 0, rng.choice([0.5, 1, 2, 4], n), rng.integers(2, 5, n)))
    q = _curvature(rng, n, shape)
    c = rng.integers(-4, 5, n) - q @ (lb + ub) * (rng.random() < 0.7)
    point = np.where(kind == 0, lb + (ub - lb) * rng.integers(0, 5, n) / 4, rng.integers(lb, np.floor(ub) + 1))
    return bh.Problem(q, c, lb, ub, rng.integers(-2, 3), integrality=kind > 0), point


def _normals(rng, m, n, most=None):
    """Each has two entries or more, since a row on one variable would become a rounded bound."""
    a = np.zeros((m, n))
    for row in a:
        at = rng.choice(n, rng.integers(2, min(most or n, n) + 1), replace=False)
        row[at] = rng.choice([-3, -2, -1, -1, 1, 1, 1, 2, 3], len(at))
    return a


def _around(rng, point, m=None, senses="<<>>=r", most=None, room=(0, 0.25, 0.5, 1, 2)):
    """Rows that the point meets: at most, at least, equal, or a range."""
    m = m or rng.integers(1, 4)
    a, sense = _normals(rng, m, len(point), most), rng.choice(list(senses), m)
    below, above = rng.choice(room, (2, m)) * (sense != "=")
    return a, np.where(sense == "<", -INF, a @ point - below), np.where(sense == ">", INF, a @ point + above)


def _budgets(rng, box, m):
    weights = rng.integers(1, 17, (m, box.n)) / 16
    return weights, -INF, np.round(weights @ (box.lb + rng.uniform(0.2, 0.6) * (box.ub - box.lb)) * 32) / 32


def _mix(rng):
    """Numbers of continuous, binary and general integer variables."""
    return [(3, 0, 0), (4, 0, 0), (0, 6, 0), (0, 1, 3), (2, 2, 0), (2, 1, 1), (1, 3, 1)][rng.integers(7)]


def _continuous(rng, shape="any"):
    box, point = _box(rng, rng.integers(2, 6), shape=shape)
    return with_rows(box, _around(rng, point))


def _general(rng, counts=None, shape="any", **rows):
    box, point = _box(rng, *counts or _mix(rng), shape=shape)
    return with_rows(box, _around(rng, point, **rows))


def _labels(rng, short=False, budget=False):
    """One of k, or at most one; with a few binaries in no group."""
    sizes, loose = rng.integers(2, 5, rng.integers(2, 5)), rng.integers(3)
    box, _ = _box(rng, binary=sizes.sum() + loose, shape=rng.choice(["any", "sparse"]))
    group = rng.permutation(np.r_[np.repeat(np.arange(len(sizes)), sizes), np.full(loose, -1)])
    a, point = 1.0 * (group == np.arange(len(sizes))[:, None]), np.zeros(box.n)
    point[[rng.choice(np.flatnonzero(row)) for row in a]] = 1
    blocks = [(a, np.where(rng.random(len(a)) < rng.choice([0, 0.5, 1, 1]), 1, -INF), 1)]
    if short:
        conflicts = abs(np.sign(_normals(rng, rng.integers(1, 4), box.n, 3)))
        blocks += [_around(rng, point, most=3, room=(0, 0, 1)), (conflicts, -INF, conflicts.sum(axis=1) - 1)]
    return with_rows(box, *blocks, *[_budgets(rng, box, rng.integers(1, 3))] * budget)


def _assignment(rng):
    """One-of-k rows that overlap, and are dependent."""
    box, _ = _box(rng, binary=9) if rng.random() < 0.8 else _box(rng, 4, unit=True)
    eye, ones = np.eye(side := round(box.n**0.5)), np.ones(side)
    return with_rows(box, (np.kron(eye, ones), 1, 1), (np.kron(ones, eye), rng.choice([1, -INF]), 1))


def _cardinality(rng):
    """Or a simplex."""
    box, _ = _box(rng, *[(0, 8), (5, 0), (2, 3)][rng.integers(3)], unit=True)
    k = rng.integers(1, 4)
    return with_rows(box, (np.ones(box.n), *[(k, k), (-INF, k), (k, INF)][rng.integers(3)]))


def _simplex(rng):
    """One or two budgets, on a graph's ties or any curvature; some variables have caps, or another row."""
    n, kind = rng.integers(3, 7), rng.integers(3)
    box, _ = _box(rng, n, unit=True)
    if kind == 0:
        edges = np.triu(rng.random((n, n)) < 0.5, 1)
        box = box.replace(Q=edges + edges.T + np.eye(n), c=np.zeros(n))
    weights = rng.choice([0.5, 1, 2, 3], n) if kind == 1 else np.ones(n)
    group, total = np.arange(n) % rng.integers(1, 2 + (n > 3)), rng.choice([1, 1, 2])
    box = box.replace(ub=np.where(rng.random(n) < 0.15, 0.75, 4) * total)
    rows = (group == np.unique(group)[:, None]) * weights, total, total
    return with_rows(box, rows, *[(np.eye(n)[0] - np.eye(n)[1], -INF, 0.25)] * (rng.random() < 0.2))


def _knapsack(rng):
    """Weights of either sign, against a capacity or a demand."""
    box, point = _box(rng, binary=rng.integers(6, 11))
    a = rng.integers(1, 30, (rng.integers(1, 3), box.n)) * rng.choice([1, 1, 1, -1], box.n) / rng.choice([1, 8])
    below, above = rng.integers(0, 9, (2, len(a))) + np.eye(3)[rng.integers(3), :2, None] * 1e9
    return with_rows(
        box, (a, np.where(below > 9, -INF, a @ point - below), np.where(above > 9, INF, a @ point + above))
    )


def _on_off(rng):
    """A convex objective, where a switch holds its variables at some value, or else lets them into a range."""
    k, switches = rng.integers(2, 5), rng.integers(2, 4)
    box, _ = _box(rng, k + switches, shape=rng.choice(["definite", "definite", "singular"]), unit=True)
    own = np.arange(box.n) < k + switches * (rng.random() < 0.3)
    held, low = rng.choice([0, 0, 0, 1, -0.5], k), rng.choice([0, 0, 0.25, -1], k)
    high, owner = low + rng.choice([1, 2], k), np.eye(switches)[np.arange(k) % switches]
    inverted = owner @ (rng.random(switches) < 0.3)
    blocks = [
        (np.c_[np.eye(k), ((2 * inverted - 1) * end)[:, None] * owner], *sides)
        for end, sides in ((low, (held + inverted * low, INF)), (high, (-INF, held + inverted * high)))
    ]
    blocks += [(np.repeat([0, 1], [k, switches]), -INF, switches - 1)] * (rng.random() < 0.7)
    blocks += [(np.repeat([1, 0], [k, switches]), *[held.sum() + 0.5] * 2)] * (rng.random() < 0.6)
    ranges = {"lb": np.r_[held - 1, np.zeros(switches)], "ub": np.r_[held + 3, np.ones(switches)]}
    whole = np.r_[rng.random(k) < 0.1, np.ones(switches, bool)]
    return with_rows(box.replace(Q=box.Q.toarray() * np.outer(own, own), integrality=whole, **ranges), *blocks)


def _sparse(rng, m):
    box, _ = _box(rng, *[(5, 0, 0), (6 - m, 1, 0), (0, 9, 0), (2, 4, 0), (2, 1, 1)][rng.integers(5)], shape="sparse")
    return with_rows(box, _budgets(rng, box, m))


def _infeasible(rng):
    """A row is out of the box's reach, or contradicts a sum of others, or asks for an odd sum of even numbers."""
    way = rng.integers(4)
    box, point = _box(rng, *((0, 3, 2) if way == 0 else _mix(rng)))
    a, _, ub = rows = _around(rng, point, rng.integers(2, 4), "<<=r")
    row, margin = _normals(rng, 1, box.n)[0], rng.choice([1, 0.25, 2.0**-10])
    if way == 0:
        return with_rows(box, rows, (2 * row, 2 * row @ point + 1, 2 * row @ point + 1))
    weights = rng.integers(1, 3, len(a))
    if way == 1 or np.count_nonzero(weights @ a) < 2:
        return with_rows(box, rows, (row, np.maximum(row * box.lb, row * box.ub).sum() + margin, INF))
    return with_rows(box, rows, (weights @ a, weights @ ub + margin, INF))


def _unplanted(rng):
    """Each row has a point of its own, so that about a third are infeasible."""
    box, _ = _box(rng, *_mix(rng))
    points = box.lb + (box.ub - box.lb) * rng.integers(0, 3, (rng.integers(2, 5), box.n)) / 2
    return with_rows(box, *(_around(rng, point, 1) for point in points))


def _degenerate(rng):
    """More rows than variables through one point, which is often a corner and sometimes all that is feasible."""
    box, point = _box(rng, *[(2, 0), (3, 0), (3, 0), (2, 2)][rng.integers(4)], shape=rng.choice(["any", "singular"]))
    point = np.where(rng.random(box.n) < 0.5, box.lb, point)
    a = _normals(rng, box.n + rng.integers(1, 3), box.n)
    if rng.random() < 0.7:
        a *= np.where(a @ (box.lb + box.ub - 2 * point) > 0, -1, 1)[:, None]
    return with_rows(box, (a, -INF, a @ point))


def _dependent(rng):
    """With multiples and sums of the rows, and each equality also as two inequalities."""
    twin = _general(rng, m=2, senses="==<r")
    a, lb, ub = rows = rows_of(twin)
    weights = rng.integers(1, 4, 2)
    blocks = [scaled(rows, rng.choice([1, -1, 2, -3, 0.5], 2)), (a, lb, INF), (a, -INF, ub)]
    blocks = [block for block in blocks if rng.random() < 0.6]
    if np.count_nonzero(weights @ a) != 1:
        blocks.append((weights @ a, weights @ lb, weights @ ub))
    return Case(with_rows(twin, *blocks), twin)


def _big_m(rng):
    """Each binary switches a continuous variable, or a row on two of them."""
    k = rng.integers(1, 4)
    (box, _), big = _box(rng, 2 * k, unit=True), 10.0 ** rng.choice([3, 6, 9, 12])
    box = box.replace(ub=np.r_[rng.choice([1, 4, 100], k), np.ones(k)], integrality=np.arange(2 * k) >= k)
    box = box.replace(c=box.c + np.r_[-rng.integers(0, 5, k), rng.integers(0, 9, k)])
    switched = np.eye(k) + np.roll(np.eye(k), 1, 1) * rng.choice([0, 0, 1, -2], (k, 1)) * (k > 1)
    on = rng.random(k) < 0.7
    blocks = [(np.c_[switched, np.diag(np.where(on, -big, big))], -INF, np.where(on, 0, big))]
    if k > 1 and rng.random() < 0.6:
        blocks.append((np.repeat([1, 0], k), 0.5, INF) if rng.random() < 0.5 else (np.repeat([0, 1], k), -INF, k - 1))
    return with_rows(box, *blocks)


def _any(rng):
    makers = [_general, _general, _continuous, _degenerate, _unplanted, _cardinality, partial(_labels, short=True)]
    return makers[rng.integers(len(makers))](rng)


def _rounded(rng, factors):
    """Each row times a factor that rounds it. One comes twice, so that equalities may disagree in the last place."""
    twin = _any(rng)
    rows = rows_of(twin)
    blocks = [scaled(rows, rng.choice(factors, len(rows[0]))), scaled([part[:1] for part in rows], rng.choice(factors))]
    return Case(twin.replace(constraints=blocks[: rng.integers(1, 3)]), twin, exact=False)


def _offset(rng):
    """Moved far from the origin, exactly."""
    twin = _general(rng)
    shift = rng.choice([-1, 0, 1, 1], twin.n) * np.where(twin.integrality, 10.0 ** rng.integers(3, 7), 1e4)
    (a, lb, ub), q = rows_of(twin), twin.Q.toarray()
    constant = twin.constant + shift @ q @ shift - twin.c @ shift
    moved = twin.replace(c=twin.c - 2 * q @ shift, lb=twin.lb + shift, ub=twin.ub + shift, constant=constant,
                         constraints=(a, lb + a @ shift, ub + a @ shift))  # fmt: skip
    return Case(moved, twin)


def _ugly(rng):
    """Normal numbers. The point has room in each inequality, and lies inside the box for the equality."""
    box, point = _box(rng, *_mix(rng))
    n, loose, m = box.n, ~box.integrality, rng.integers(1, 4)
    lb, ub = box.lb - loose * rng.uniform(0.1, 1, n), box.ub + loose * rng.uniform(0.1, 1, n)
    q, a = rng.normal(size=(n, n)), rng.normal(size=(m, n)) * 10.0 ** rng.integers(-2, 3, (m, 1))
    room = rng.uniform(0.01, 0.5, (2, m)) * abs(a).max(axis=1)
    room[0, rng.random(m) < 0.7] = INF
    if loose.any() and rng.random() < 0.5:
        room[:, 0] = 0
    c, rows = rng.normal(size=n) - (q + q.T) @ (lb + ub) / 2, (a, a @ point - room[0], a @ point + room[1])
    return box.replace(Q=q, c=c, lb=lb, ub=ub, constant=rng.normal(), constraints=rows)


def _objective_scale(rng):
    problem, scale = _any(rng), rng.choice([1e-100, 1e-10, 1e-4, 1e5, 1e12, 1e100])
    return problem.replace(Q=problem.Q * scale, c=problem.c * scale, constant=problem.constant * scale)


def _fixed(rng):
    box, point = _box(rng, *[(5, 0, 0), (3, 2, 1), (0, 5, 2)][rng.integers(3)])
    fixed = rng.random(box.n) < rng.choice([0.3, 0.6, 1], p=[0.5, 0.4, 0.1])
    box = box.replace(lb=np.where(fixed, point, box.lb), ub=np.where(fixed, point, box.ub))
    return with_rows(box, _around(rng, point + (rng.random() < 0.15)))


def _components(rng):
    """Some have rows and some none, and sometimes a row joins them."""
    counts = [(2, 0, 0), (0, 3, 0), (1, 1, 0), (0, 1, 1)]
    boxes, points = zip(*(_box(rng, *counts[k]) for k in rng.choice(4, rng.integers(2, 4), False)), strict=True)
    point = np.concatenate(points)
    vectors = {part: np.concatenate([getattr(box, part) for box in boxes]) for part in ("c", "lb", "ub", "integrality")}
    whole = bh.Problem(scipy.linalg.block_diag(*(box.Q.toarray() for box in boxes)), **vectors)
    blocks, columns = [], np.split(np.eye(whole.n), np.cumsum([box.n for box in boxes])[:-1])
    for k, own in enumerate(points):
        if k == 0 or rng.random() < 0.5:
            a, lb, ub = _around(rng, own, 1)
            blocks.append((a @ columns[k], lb, ub))
    return with_rows(whole, *blocks, *[_around(rng, point, 1)] * (rng.random() < 0.3))


def _fit(rng):
    """Of any rank, in whole or normal numbers."""
    box, point = _box(rng, *[(3, 0, 0), (4, 0, 0), (0, 1, 3), (2, 1, 1)][rng.integers(4)])
    shape = (rng.integers(2, 7), box.n)
    a = rng.integers(-3, 4, shape) if rng.random() < 0.5 else rng.normal(size=shape)
    b = a @ (point + rng.integers(-2, 3, box.n)) + rng.integers(-2, 3, len(a))
    problem = bh.least_squares(a, b, box.lb, box.ub, box.integrality, constraints=_around(rng, point))
    return Case(problem, problem, Quadratic.of_fit(a, b))


def _implied_bounds(rng):
    """Infinite bounds that the rows make finite: a budget, a defining equality, or a diamond that no one row bounds."""
    way = rng.integers(3)
    box, point = _box(rng, *[(2, 0, 0), (3, 0, 0), (2, 1, 0), (1, 0, 2)][rng.integers(4)])
    n, lb, ub = box.n, box.lb.copy(), box.ub.copy()
    if way == 0:
        weights = rng.integers(1, 4, n)
        total = weights @ point + rng.integers(0, 3)
        rows, ub[rng.permutation(n)[: rng.integers(1, n + 1)]] = (weights, rng.choice([-INF, total]), total), INF
        reach = box.lb, box.lb + total - weights @ box.lb
    elif way == 1:
        row, j = rng.choice([-2, -1, 1, 2], n), rng.integers(n)
        rows, lb[j], ub[j] = (row, row @ point, row @ point), -INF, INF
        reach = point - abs(row) @ (box.ub - box.lb), point + abs(row) @ (box.ub - box.lb)
    else:
        a, pair, radius = np.zeros((2, n)), rng.permutation(n)[:2], rng.integers(1, 3)
        a[:, pair], lb[pair], ub[pair] = [[1, 1], [1, -1]], -INF, INF
        rows, reach = (a, a @ point - radius, a @ point + radius), (point - radius, point + radius)
    problem = with_rows(box.replace(lb=lb, ub=ub), rows, *[_around(rng, point, 1)] * (rng.random() < 0.5))
    finite = {"lb": np.where(np.isinf(lb), reach[0] - 1, lb), "ub": np.where(np.isinf(ub), reach[1] + 1, ub)}
    return Case(problem, problem.replace(**finite))


def _maximising(problem):
    return problem.replace(Q=-problem.Q, c=-problem.c, constant=-problem.constant, sense="max")


def _case(name, make, seed):
    """Every third is turned into a maximisation, unless it is a fit."""
    made = make(np.random.default_rng([seed, *name.encode()]))
    case = made if isinstance(made, Case) else Case(made, made)
    if seed % 3 == 2 and case.function is None:
        return case._replace(problem=_maximising(case.problem), twin=_maximising(case.twin))
    return case


_MAKERS = {
    "nonconvex": _continuous,
    "concave": partial(_continuous, shape="concave"),
    "definite": partial(_continuous, shape="definite"),
    "singular": partial(_continuous, shape="singular"),
    "linear": partial(_general, shape="linear"),
    "binary": lambda rng: _general(rng, (0, rng.integers(3, 11), 0)),
    "integer": lambda rng: _general(rng, (0, 0, rng.integers(2, 5))),
    "mixed": lambda rng: _general(rng, (rng.integers(1, 4), rng.integers(1, 3), rng.integers(2))),
    "convex-integer": lambda rng: _general(rng, (rng.integers(3), 1, 2), rng.choice(["definite", "singular"])),
    "labels": _labels,
    "labels-short-rows": partial(_labels, short=True),
    "labels-budgets": lambda rng: _labels(rng, short=rng.random() < 0.3, budget=True),
    "assignment": _assignment,
    "cardinality": _cardinality,
    "simplex": _simplex,
    "knapsack": _knapsack,
    "on-off": _on_off,
    "one-budget": partial(_sparse, m=1),
    "two-budgets": partial(_sparse, m=2),
    "equalities": partial(_general, senses="="),
    "ranges": partial(_general, senses="r"),
    "infeasible": _infeasible,
    "often-infeasible": _unplanted,
    "degenerate": _degenerate,
    "dependent": _dependent,
    "big-m": _big_m,
    "scaled-rows": partial(_rounded, factors=[1e-10, 1e10, -1e-10, -1e10, 1]),
    "decimal-rows": partial(_rounded, factors=[0.1, 0.3, -0.7, 1 / 3, np.pi]),
    "offset": _offset,
    "ugly": _ugly,
    "scaled-objective": _objective_scale,
    "fixed": _fixed,
    "components": _components,
    "fit": _fit,
    "implied-bounds": _implied_bounds,
}
KINDS = {name: partial(_case, name, make) for name, make in _MAKERS.items()}
"""Each gives a `Case` for a seed."""


def tight_decimals(seed):
    """Binaries, and a point that was on every row before the decimals were rounded. The last variable is fixed, often far out."""
    rng = np.random.default_rng(seed)
    point = np.r_[rng.integers(0, 2, 6), rng.choice([0, 10**3, 10**7]) * rng.integers(1, 9)].astype(float)
    tenths = rng.integers(1, 10, (2, 7)) * rng.choice([-1, 1], (2, 1))
    tenths[0, :6] = np.sign(tenths[0, :6]) * np.where(point[:6], rng.integers(1, 4, 6), rng.integers(4, 10, 6))
    side, sense = tenths @ point / 10, rng.integers(3, size=2)
    rows = tenths / 10, np.where(sense < 2, side, -INF), np.where(sense > 0, side, INF)
    lb, ub = np.r_[np.zeros(6), point[-1]], np.r_[np.ones(6), point[-1]]
    return bh.Problem(np.eye(7, k=1), None, lb, ub, integrality=1, constraints=rows), point
