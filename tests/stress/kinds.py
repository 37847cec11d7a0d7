"""Problems as users write them: in decimals, cents, timestamps and mixed units, with big Ms and stand-ins for no bound."""

from functools import partial

import numpy as np

from tests import problems, row_problems
from tests.stress.draw import INF, Draw
from tests.stress.forcing import BOX_BOUNDS, ROW_BOUNDS

_NO_BOUND = [INF, INF, INF, 1e6, 1e9, 1e20, 1e20, 1e30]
_FARTHEST = [1e100, 1e200, 1e300, np.finfo(float).max]
_OFFSETS = [100, 273.15, 2024, 1e4, 101325, 1e6, 20240101, 1.7e9]


def _decimals(rng, *shape, size=5):
    """Whole, or with one to three places."""
    return np.round(rng.normal(size=shape) * size, rng.choice([0, 1, 1, 2, 2, 3]))


def _cents(rng, *shape, most=100):
    return rng.integers(1, 100 * most, shape) / 100


def _units(rng, n):
    return 10.0 ** (rng.integers(-3, 5, n) * (rng.random(n) < rng.choice([0, 0.5, 1])))


def _no_bound(rng):
    return rng.choice(_FARTHEST if rng.random() < 0.04 else _NO_BOUND)


def _opened(rng, draw, share=0.6):
    """With some bounds of the continuous variables left out, or some of the integers' too."""
    far, free = _no_bound(rng), ~draw.integer | (draw.ub - draw.lb > 1) & (rng.random() < 0.3)
    below, above = (rng.random((2, draw.n)) < share) & free
    return draw.but(lb=np.where(below, -far, draw.lb), ub=np.where(above, far, draw.ub))


def _rows_around(rng, draw, m):
    """Decimal rows that the point meets, to rounding where it is tight."""
    for _ in range(m):
        row = _decimals(rng, draw.n, size=3) * (rng.random(draw.n) < 0.8) if rng.random() < 0.7 else np.ones(draw.n)
        side, room = np.round(row @ draw.point, 9), rng.choice([0, 0.1, 0.5, 2])
        sides = [(-INF, side + room), (side - room, INF), (side, side), (side - room, side + 1)]
        draw = draw.with_rows(row, *sides[rng.integers(4)])
    return draw


def _often_with_rows(rng, draw, share=0.4):
    return _rows_around(rng, draw, rng.integers(1, 3) * (rng.random() < share))


def _design(rng, m, n):
    """Measurements in mixed units; perhaps an intercept, an offset, powers, dummies, a total or a repeated column."""
    a, way = _decimals(rng, m, n) * _units(rng, n), rng.integers(9)
    if way < 4:
        a[:, 0] = 1
    if way == 0:
        a[:, 1] = rng.choice(_OFFSETS) + np.arange(m) * rng.choice([1, 1, 60, 0.1])
    elif way == 1:
        a = np.vander(np.round(rng.uniform(0, rng.choice([1, 10, 100]), m), 1), n, increasing=True)
    elif way == 2:
        a[:, 1:] = rng.integers(1, n, (m, 1)) == np.arange(1, n)
    elif way == 4:
        a[:, -1] = a[:, :-1].sum(axis=1)
    elif way == 5:
        a[:, -1] = a[:, 0] * rng.choice([1, -1, 2.54, 0.1, 1000])
    return a


def _observed(rng, a, truth):
    b = a @ truth + rng.normal(size=len(a)) * rng.choice([0, 1e-6, 0.01, 1, 1])
    return np.round(b, rng.choice([2, 6])) if rng.random() < 0.6 else b


def _regression(rng):
    n = rng.integers(2, 5)
    a, truth = _design(rng, rng.integers(n - 1, 9), n), _decimals(rng, n, size=2)
    lb = np.floor(truth) - rng.integers(0, 3, n) if rng.random() < 0.6 else np.zeros(n)
    ub = lb + rng.choice([1, 3, 10, 1000], n)
    draw = Draw(a, _observed(rng, a, truth), lb, ub, point=np.clip(truth, lb, ub), fit=True)
    return _often_with_rows(rng, _opened(rng, draw, rng.choice([0, 0.5, 1, 1])))


def _integer_fit(rng):
    n = rng.integers(2, 5)
    integer = (rng.random(n) < 0.7) | (np.arange(n) == 1)
    truth = np.round(rng.normal(size=n) * rng.choice([2, 2, 50, 1e4]), 1)
    a, point = _design(rng, rng.integers(n, 8), n), np.where(integer, np.rint(truth), truth)
    lb, ub = np.floor(point) - rng.integers(0, 3, n), np.ceil(point) + rng.integers(0, 3, n)
    draw = Draw(a, _observed(rng, a, truth), lb, ub, integer, point=point, fit=True)
    draw = _often_with_rows(rng, _opened(rng, draw, rng.choice([0, 0, 1])), 0.3)
    return draw if rng.random() < 0.6 else draw.multiplied_out()


def _best_subset(rng):
    """At most k coefficients, by a big M."""
    n, big = rng.integers(2, 4), rng.choice([10, 100, 1e3, 1e4, 1e6])
    on, eye = rng.permutation(n) < (k := rng.integers(1, n)), np.eye(n)
    a, truth = _decimals(rng, rng.integers(n, 8), n) * _units(rng, n), np.clip(_decimals(rng, n, size=2), -9, 9) * on
    far, switch = rng.choice([big, big, INF]), np.arange(2 * n) >= n
    box = np.where(switch, 0, -far), np.where(switch, 1, far)
    draw = Draw(np.c_[a, 0 * a], _observed(rng, a, truth), *box, switch, point=np.r_[truth, on], fit=True)
    draw = draw.with_rows(np.c_[eye, -big * eye], high=0).with_rows(np.c_[eye, big * eye], 0).with_rows(switch, high=k)
    return draw if rng.random() < 0.7 else draw.multiplied_out()


def _penalty(rng):
    """Costs, and a weight times the squares of some equations: mostly a QUBO."""
    binary = rng.random() < 0.7
    n, m = rng.integers(4, 10) if binary else rng.integers(2, 5), rng.integers(1, 4)
    a = [1.0 * (rng.random((m, n)) < 0.5), rng.integers(1, 50, (m, n)), _cents(rng, m, n)][rng.integers(3)]
    point, weight = rng.integers(0, 2, n), rng.choice([10, 250.5, 1e3, 1e4, 1e6, 1e9])
    b = np.round(a @ point, 2) + (rng.random(m) < 0.2)
    q = weight * a.T @ a + np.triu(_decimals(rng, n, n), 1) * (rng.random() < 0.4)
    c = _decimals(rng, n) * rng.choice([1, 1, 0.01, 0]) - 2 * weight * a.T @ b
    draw = Draw(q, c, 0, 1, binary or rng.random(n) < 0.3, point=point, constant=weight * b @ b * rng.integers(2))
    return draw if binary else _opened(rng, draw.but(ub=rng.choice([1, 4])), rng.choice([0, 0.5]))


def _portfolio(rng):
    """A sample covariance, which may be singular; in shares or in money, and perhaps with few holdings."""
    few = rng.random() < 0.35
    n, wealth = rng.integers(2, 4 if few else 6), rng.choice([1, 1, 100, 1e4, 1e6])
    returns = np.round(rng.normal(0.01, rng.choice([0.01, 0.05, 0.2]), (rng.integers(2, 12), n)), 4)
    q, mean = np.cov(returns.T), returns.mean(axis=0)
    q = np.round(q, 6) if rng.random() < 0.3 else q
    c, point = -mean * wealth * rng.choice([0, 0.1, 1]), np.eye(n)[0] * wealth
    if few:
        eye, switch = np.eye(n), np.arange(2 * n) >= n
        fees = np.full(n, rng.choice([0, 1e-4]) * wealth**2)
        draw = Draw(
            np.pad(q, (0, n)), np.r_[c, fees], 0, np.where(switch, 1, wealth), switch, point=np.r_[point, eye[0]]
        )
        draw = draw.with_rows(np.c_[eye, -wealth * eye], high=0).with_rows(np.c_[eye, -0.05 * wealth * eye], 0)
        return draw.with_rows(switch, high=n - 1).with_rows(~switch, wealth, wealth)
    far = _no_bound(rng)
    lb, ub = rng.choice([0, 0, -0.3 * wealth, -far]), rng.choice([wealth, 0.4 * wealth, far])
    draw = Draw(q, c, lb, ub, point=point).with_rows(np.ones(n), wealth, wealth)
    return draw.with_rows(mean, np.round(rng.choice(mean), 3) * wealth) if rng.random() < 0.4 else draw


def _budget(rng):
    """Items or lots at prices in cents, with synergies. The budget often fits a choice exactly."""
    most = rng.choice([1, 1, 3])
    n = rng.integers(3, 10 if most == 1 else 6)
    point, prices = rng.integers(0, most + 1, n), _cents(rng, rng.integers(1, 3), n, most=rng.choice([1, 100, 10**5]))
    q = np.triu(_decimals(rng, n, n) * (rng.random((n, n)) < rng.choice([0, 0.3, 1])))
    total = np.round(prices @ point + rng.choice([0, 0, 0.01, -0.01, 0.5]), 2)
    draw = Draw(-q, -_cents(rng, n), 0, most, np.arange(n) >= rng.choice([0, 0, 1, 2]), point=point)
    return draw.with_rows(prices, total if rng.random() < 0.25 else -INF, total)


def _assignment(rng):
    """Jobs to places, with flows times distances; each place takes one job, or has a capacity."""
    jobs, places = [(2, 2), (2, 3), (3, 3), (3, 3), (4, 2), (3, 4)][rng.integers(6)]
    q = np.kron(abs(_decimals(rng, jobs, jobs)), _cents(rng, places, places) * (1 - np.eye(places)))
    c = np.where(rng.random(jobs * places) < 0.1, rng.choice([1e6, 1e9]), _cents(rng, jobs * places))
    point = np.eye(places)[np.arange(jobs) % places].ravel()
    draw = Draw(q * (rng.random() < 0.8), c, 0, 1, jobs * places > 4 or rng.random() < 0.3, point=point)
    loads = np.kron(np.ones(jobs) if rng.random() < 0.6 else _cents(rng, jobs, most=1), np.eye(places))
    return draw.with_rows(np.kron(np.eye(jobs), np.ones(places)), 1, 1).with_rows(loads, high=1)


def _on_off(rng):
    """Plants with a fixed cost, a least output and a curved cost, which must meet a demand."""
    n, unit = rng.integers(1, 4), rng.choice([1, 1, 1e3])
    cap, eye, switch = rng.integers(5, 60, n) * 10.0 * unit, np.eye(n), np.arange(2 * n) >= n
    big = cap if rng.random() < 0.4 else np.full(n, rng.choice([1e6, 1e7, 1e9]))
    curve = rng.integers(0, 99, n) / 1e4 / unit * rng.choice([1, 1, -1])
    c, ub = np.r_[_cents(rng, n, most=40), _cents(rng, n, most=900)], cap if rng.random() < 0.6 else np.full(n, INF)
    demand = np.round(cap.sum() * rng.uniform(0.01, 1.1), 1)
    point = np.r_[demand * eye[0], eye[0]]
    draw = Draw(np.diag(np.r_[curve, 0 * curve]), c, 0, np.r_[ub, np.ones(n)], switch, point=point)
    draw = draw.with_rows(np.c_[eye, -big * eye], high=0).with_rows(~switch, demand, rng.choice([demand, INF]))
    return draw.with_rows(np.c_[eye, -0.2 * cap * eye], 0) if rng.random() < 0.5 else draw


def _box(rng, n, shape=None):
    """In decimals, and with a slope that is small near the point."""
    shape = shape or rng.choice(["any", "any", "sparse", "convex"])
    root, q = _decimals(rng, rng.integers(1, n + 2), n, size=2), np.triu(_decimals(rng, n, n))
    q = {"any": q, "sparse": np.tril(q, 1), "convex": root.T @ root, "linear": 0 * q}[shape]
    integer, lb = rng.random(n) < rng.choice([0, 0, 0.4, 1]), _decimals(rng, n, size=2)
    lb = np.where(integer, np.rint(lb), lb)
    ub = lb + np.where(integer, rng.integers(1, 4, n), rng.choice([0.1, 1, 2.5, 10], n))
    point = np.round(lb + (ub - lb) * rng.choice([0, 0.3, 0.5, 1], n), 4)
    point = np.clip(np.where(integer, np.rint(point), point), lb, ub)
    c = np.round(_decimals(rng, n) * rng.choice([0, 1, 1]) - (q + q.T) @ point, 10)
    return Draw(q, c, lb, ub, integer, point=point, constant=_decimals(rng))


def _moved(draw, shift):
    """By x → x + shift, in floating point as a user would."""
    q, activity = draw.matrix, draw.rows @ shift
    objective = {
        "vector": draw.vector - (q + q.T) @ shift,
        "constant": draw.constant + (q @ shift - draw.vector) @ shift,
    }
    sides = {"low": draw.low + activity, "high": draw.high + activity}
    return draw.but(lb=draw.lb + shift, ub=draw.ub + shift, point=draw.point + shift, **objective, **sides)


def _shifted(rng):
    draw = _often_with_rows(rng, _box(rng, rng.integers(2, 6)))
    shift = rng.choice(_OFFSETS) * rng.choice([0, 1, 1, 1, -1], draw.n)
    return _moved(draw, np.where(draw.integer, np.rint(shift), shift))


def _scaled(rng):
    """Each variable, each row and the objective has its own unit."""
    draw = _often_with_rows(rng, _box(rng, rng.integers(2, 6)))
    unit = np.where(draw.integer, 1, 10.0 ** rng.integers(-6, 7, draw.n))
    money, factor = 10.0 ** rng.integers(-9, 10), _units(rng, len(draw.rows))
    objective = {"matrix": money * draw.matrix / np.outer(unit, unit), "vector": money * draw.vector / unit}
    rows = {"rows": draw.rows * factor[:, None] / unit, "low": draw.low * factor, "high": draw.high * factor}
    return draw.but(lb=draw.lb * unit, ub=draw.ub * unit, point=draw.point * unit, **objective, **rows)


def _open_ended(rng):
    """Many are unbounded."""
    draw = _box(rng, rng.integers(1, 5), rng.choice(["any", "sparse", "convex", "convex", "linear"]))
    return _often_with_rows(rng, _opened(rng, draw, rng.choice([0.3, 0.7])), 0.6)


def _degenerate(rng):
    """Convex or linear, with many tight rows, stand-ins for no bound, and often an offset."""
    draw = _box(rng, rng.integers(2, 5), rng.choice(["convex", "convex", "linear"])).but(integer=False)
    draw = _rows_around(rng, draw, rng.integers(1, 4))
    return _opened(rng, _moved(draw, np.full(draw.n, rng.choice([0, 0, 100, 1e4, 1e6]))), 0.8)


def _blend(rng):
    """Shares of ingredients that must meet specifications. Many are infeasible, some narrowly."""
    n, batch = rng.integers(2, 6), rng.choice([1, 100, 2500])
    content, point = _cents(rng, rng.integers(1, 4), n, most=1), rng.multinomial(10, np.ones(n) / n) * batch / 10
    wanted = np.round(content @ point / batch + rng.choice([0, 0, 0.001, 0.05, 0.3], len(content)), 3)
    q = np.diag(_decimals(rng, n)) * rng.choice([0, 0.1]) / batch
    draw = Draw(q, _cents(rng, n), 0, rng.choice([batch, 0.6 * batch, _no_bound(rng)]), point=point)
    rows, side = (content, wanted * batch) if rng.random() < 0.5 else (content - wanted[:, None], 0 * wanted)
    return draw.with_rows(np.ones(n), batch, batch).with_rows(
        rows, side, np.where(rng.random(len(side)) < 0.3, side, INF)
    )


def _schedule(rng):
    """Times, perhaps as timestamps, near their targets and some way apart; a binary may choose the order of two."""
    n, epoch, far = rng.integers(2, 5), rng.choice([0, 0, 480, 45000, 1.7e9]), _no_bound(rng)
    targets, weights = epoch + np.round(rng.uniform(0, 60, n), 1), rng.choice([0.5, 1, 1, 2, 10], n)
    lb, ub = rng.choice([epoch, 0, -far]), rng.choice([epoch + 60, epoch + 3600, far])
    steps, length = np.diff(np.eye(n + 1)[:n], axis=0), np.round(rng.uniform(1, 30), 1)
    switch, point = np.arange(n + 1) == n, np.r_[epoch + length * np.arange(n), 1]
    box = np.where(switch, 0, lb), np.where(switch, 1, ub)
    draw = Draw(weights[:, None] * np.eye(n + 1)[:n], weights * targets, *box, switch, point=point, fit=True)
    draw, big = draw.with_rows(steps[1:], length), rng.choice([0, 1e3, 1e6])
    draw = draw.with_rows(steps[0] - big * switch, length - big)
    draw = draw.with_rows(big * switch - steps[0], length) if big else draw
    return draw if rng.random() < 0.6 else draw.multiplied_out()


def _graph(rng):
    """A cut or an Ising model, with decimal weights of mixed sizes."""
    n = rng.integers(4, 11)
    w = np.triu(_decimals(rng, n, n) * (rng.random((n, n)) < rng.uniform(0.3, 1)), 1) * _units(rng, n)
    draw = Draw(w, -(w + w.T).sum(axis=1) / 2 + _decimals(rng, n) * rng.integers(2), integer=True)
    return draw.with_rows(np.ones(n), n // 2, n // 2) if rng.random() < 0.3 else draw


def _far_out(rng):
    """Bounds and sides near the end of the doubles. Some boxes lie out there altogether."""
    draw = [_regression, _integer_fit, _open_ended, _degenerate][rng.integers(4)](rng)
    far, way = 10.0 ** rng.choice([40, 70, 100, 149, 160, 200, 300]), rng.integers(8, size=draw.n)
    lb = np.select([way < 2, way == 2], [-far, np.where(draw.integer, -far, far)], draw.lb)
    ub = np.where((way > 0) & (way < 4), rng.choice([2 * far, INF]), draw.ub)
    return draw.but(lb=lb, ub=ub, low=np.maximum(draw.low, -far), high=np.minimum(draw.high, far))


def _from_other_tests(rng):
    seed = int(rng.integers(10**6, 10**9))
    if rng.random() < 0.7:
        problem = row_problems.KINDS[rng.choice(list(row_problems.KINDS))](seed).problem
    else:
        problem = problems.integer_problem(seed, rng.random() < 0.5) if seed % 2 else problems.random_problem(seed, 5)
    sign, rows = 1 if problem.sense == "min" else -1, row_problems.rows_of(problem)
    return Draw(sign * problem.Q.toarray(), sign * problem.c, problem.lb, problem.ub, problem.integrality, *rows)


def _with_options(rng, draw):
    options = {"seed": int(rng.integers(100))} if rng.random() < 0.3 else {}
    if rng.random() < 0.25:
        options["gap"] = float(rng.choice([0.1, 1e-2, 1e-6, 1e-6, 1e-8]))
    if rng.random() < 0.05:
        options["absolute_gap"] = float(rng.choice([1e-9, 1e-3, 1]))
    if rng.random() < 0.02:
        options["time_limit"] = 0
    way, bound, has_rows = rng.random(), "", len(draw.rows) > 0
    if way < 0.25 and (draw.ub / 2 - draw.lb / 2 <= 500).all():
        options["method"], bound = "branch", str(rng.choice(ROW_BOUNDS if has_rows else BOX_BOUNDS))
    elif way > 0.8:
        others = ["elimination"] * bool(draw.integer.all()) + ["cells", "cells", "elimination", "socp"] * (not has_rows)
        options["method"] = str(rng.choice(["branch", "branch", *others]))
    stop = int(rng.geometric(0.2)) if rng.random() < 0.08 else 0
    return draw.but(options=options, start=bool(rng.random() < 0.15), bound=bound, stop=stop)


def _with_habits(rng, draw):
    """Stand-ins for no side, a fixed variable, a row that comes again in other units, or all rows in other units."""
    if rng.random() < 0.15:
        far = rng.choice([1e9, 1e20, 1e30])
        draw = draw.but(low=np.where(draw.low == -INF, -far, draw.low), high=np.where(draw.high == INF, far, draw.high))
    if rng.random() < 0.1:
        fixed, at = np.arange(draw.n) == rng.integers(draw.n), np.clip(draw.point, draw.lb, draw.ub)
        draw = draw.but(lb=np.where(fixed, at, draw.lb), ub=np.where(fixed, at, draw.ub))
    factor, way = rng.choice([0.01, 0.1, 1 / 3, 1.19, 3600, 1e6]), rng.random()
    if way < 0.1 and len(draw.rows):
        k = rng.integers(len(draw.rows))
        return draw.with_rows(factor * draw.rows[k], factor * draw.low[k], factor * draw.high[k])
    if way > 0.9:
        return draw.but(rows=factor * draw.rows, low=factor * draw.low, high=factor * draw.high)
    return draw


def _drawn(name, make, seed):
    rng = np.random.default_rng([seed, *name.encode()])
    draw = make(rng)
    if not draw.fit and rng.random() < 0.3:
        draw = draw.but(matrix=-draw.matrix, vector=-draw.vector, constant=-draw.constant, sense="max")
    return _with_habits(rng, _with_options(rng, draw))


_MAKERS = {
    "regression": _regression,
    "multiplied-out": lambda rng: _regression(rng).multiplied_out(),
    "integer-fit": _integer_fit,
    "best-subset": _best_subset,
    "penalty": _penalty,
    "portfolio": _portfolio,
    "budget": _budget,
    "assignment": _assignment,
    "on-off": _on_off,
    "shifted": _shifted,
    "scaled": _scaled,
    "open-ended": _open_ended,
    "degenerate": _degenerate,
    "blend": _blend,
    "schedule": _schedule,
    "graph": _graph,
    "other-tests": _from_other_tests,
    "far-out": _far_out,
}
KINDS = {name: partial(_drawn, name, make) for name, make in _MAKERS.items()}
"""Each gives a `Draw` for a seed."""
