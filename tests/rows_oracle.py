"""Optima under linear rows, in exact arithmetic, and what a result must meet. It shares no code with the package."""

import math
from fractions import Fraction
from operator import mul

import numpy as np

from tests import fractions_oracle
from tests.fractions_oracle import Quadratic, fractions


def sign_of(problem):
    return 1 if problem.sense == "min" else -1


def rows_of(problem):
    """Each as (coefficients, lb, ub), in floats."""
    rows = problem.constraints
    return [] if rows is None else list(zip(rows.A.toarray().tolist(), rows.lb.tolist(), rows.ub.tolist(), strict=True))


def optimum(problem, function=None):
    """Over the rows exactly as they are stored, in a finite box; `None` if no point meets them."""
    function, sign, n = function or Quadratic.of(problem), sign_of(problem), problem.n
    lower, upper, integer = problem.lb.tolist(), problem.ub.tolist(), problem.integrality
    assert np.isfinite([lower, upper]).all()
    form = np.empty((n + 1, n + 1), object)  # the objective is z'·form·z, with z = (x, 1)
    form[:n, :n], form[n, n] = function.q, function.constant
    form[n, :n] = form[:n, n] = function.c / 2
    entries, scale = _whole(form.ravel())
    form = sign * np.array(entries, object).reshape(form.shape)

    sides, equal = [], []  # each side g means g'z >= 0
    bounds = [(np.eye(n)[j].tolist(), lower[j], upper[j]) for j in np.flatnonzero(~integer)]
    for a, low, high in bounds + rows_of(problem):
        equal += [len(sides)] * (low == high)
        ends = [(way, end) for way, end in ((1, low), (-1, high)) if math.isfinite(end)]
        sides += [[way * entry for entry in _whole([*a, -end])[0]] for way, end in ends]
    sides = np.array(sides, object).reshape(-1, n + 1)

    rest, search = np.flatnonzero(~integer), _Faces()
    curvature, normals = form[np.ix_(rest, rest)].tolist(), sides[:, rest].tolist()
    columns, slacks = _assignments(form, sides, lower, upper, integer)
    if not len(rest):
        return sign * Fraction(columns[:, n].min(), scale) if len(columns) else None
    for column, slack in zip(columns[:, [*rest, n]].tolist(), slacks.tolist(), strict=True):
        h = [[*row, entry] for row, entry in zip(curvature, column, strict=False)] + [column]
        rows, divisor = [[*normal, entry] for normal, entry in zip(normals, slack, strict=True)], scale
        for k in equal:
            if any(rows[k][:-1]):
                h, divisor, rows = _restrict(rows[k], h, divisor, rows)
        search.visit(h, divisor, rows, [])
    return None if search.best is None else sign * search.best


def _whole(values):
    """As whole numbers over one denominator."""
    ratios = [value.as_integer_ratio() for value in values]
    scale = math.lcm(*(below for _, below in ratios))
    return [above * (scale // below) for above, below in ratios], scale


def _assignments(form, sides, lower, upper, integer):
    """The last columns of the form and of the sides, for all values of the integers that no single side rules out."""
    outer = np.array([[*map(math.floor, lower)], [*map(math.ceil, upper)]], object)
    reach = np.maximum(sides[:, :-1] * outer[0], sides[:, :-1] * outer[1])
    columns, slacks, left = form[-1:], sides[:, -1:].T, reach.sum(axis=1)
    for j in np.flatnonzero(integer):
        values = np.array(range(math.ceil(lower[j]), math.floor(upper[j]) + 1), object)
        parent, value = np.repeat(np.arange(len(columns)), len(values)), np.tile(values, len(columns))
        slacks, left = slacks[parent] + np.outer(value, sides[:, j]), left - reach[:, j]
        kept = (slacks + left >= 0).all(axis=1)
        slacks, old, value = slacks[kept], columns[parent[kept]], value[kept]
        columns = old + np.outer(value, form[j])
        columns[:, -1] = old[:, -1] + value * (old[:, j] + columns[:, j])
    kept = (slacks + left >= 0).all(axis=1)
    return columns[kept], slacks[kept]


def _restrict(g, h, divisor, rows):
    """To the plane g'z = 0, by substituting for one variable."""
    k = next(j for j, entry in enumerate(g) if entry)
    g = g if g[k] > 0 else [-entry for entry in g]
    pivot = g[k]

    def substituted(row):
        factor = row[k]
        new = [pivot * entry - factor * other for entry, other in zip(row, g, strict=True)]
        del new[k]
        return new

    h = [substituted(column) for column in zip(*map(substituted, h), strict=True)]
    return h, divisor * pivot * pivot, [substituted(row) for row in rows]


def _minimiser(h):
    """A positive multiple of z, and that multiple of the minimum; `None` unless the curvature is definite. By Bareiss."""
    rows, last = list(h), 1
    for k in range(len(h) - 1):
        top, pivot = rows[k], rows[k][k]
        if pivot <= 0:
            return None
        rows = [
            row if i == k else [(pivot * a - row[k] * b) // last for a, b in zip(row, top, strict=True)]
            for i, row in enumerate(rows)
        ]
        last = pivot
    return [-row[-1] for row in rows[:-1]] + [last], rows[-1][-1]


class _Faces:
    """Finds an optimum at which the most sides are tight. The curvature is definite on its face, or it could slide."""

    best = None

    def visit(self, h, divisor, rows, passed):
        """Minimise z'hz / divisor. The faces on which a passed side is tight have been seen."""
        if any(g[-1] < 0 and not any(g[:-1]) for g in rows) or any(g[-1] <= 0 and not any(g[:-1]) for g in passed):
            return
        rows = [g for g in rows if any(g[:-1])]
        if flat := [k for k in range(len(h) - 1) if h[k][k] <= 0]:  # some side must stop this variable
            tight = min(([g for g in rows if g[k]] for k in flat), key=len)
        elif (found := _minimiser(h)) is None:
            tight = rows[:]
        else:
            z, value = found[0], Fraction(found[1], found[0][-1] * divisor)
            if self.best is not None and value >= self.best:
                return
            tight = [g for g in rows if sum(map(mul, g, z)) < 0]  # one that the minimiser breaks must be tight
            if not tight and all(sum(map(mul, g, z)) >= 0 for g in passed):
                self.best = value
        for g in tight:
            rows.remove(g)
            face, below, sides = _restrict(g, h, divisor, rows + passed)
            self.visit(face, below, sides[: len(rows)], sides[len(rows) :])
            passed = [*passed, g]


def _misses(problem, x):
    """For each finite side: the row's name, its violation, the rounding of its sum, and the room on top of that."""
    if (rows := problem.constraints) is None:
        return
    sizes = np.where(problem.integrality, 0, np.maximum(abs(x), np.minimum(1, problem.ub - problem.lb)))
    x, sizes = fractions(x), fractions(sizes)
    for k, name in enumerate(rows.names):
        span = slice(*rows.A.indptr[k : k + 2])
        a, at = np.array([*map(Fraction, rows.A.data[span])], object), rows.A.indices[span]
        terms, room = a * x[at], Fraction(sum(abs(a) * sizes[at]), 10**9)
        for way, side in ((-1, rows.lb[k]), (1, rows.ub[k])):
            if math.isfinite(side):
                rounding = (len(terms) + 2) * (sum(abs(terms)) + abs(Fraction(side))) / 2**52
                yield name, max(way * (sum(terms) - Fraction(side)), 0), rounding, room


def assert_feasible(problem, x):
    """A row holds to the rounding of its sum, plus 1e-9·Σ |a_j|·max(|x_j|, min(1, range_j)) over continuous variables."""
    x = np.asarray(x, float)
    assert np.isfinite(x).all() and (problem.lb <= x).all() and (x <= problem.ub).all()
    assert (x[problem.integrality] % 1 == 0).all()
    for name, violation, rounding, room in _misses(problem, x):
        assert violation <= rounding + room, f"{name} is missed by {float(violation):g}"


def _coefficients(problem):
    return abs(np.r_[2 * problem.Q.data, problem.c, 0])


def _doubt(problem, optimum, exact):
    return 0 if exact else Fraction(1e-9 * max(abs(optimum), _coefficients(problem).max()))


def assert_true(problem, result, optimum, function=None, gap=1e-4, exact=True):
    """Whatever the status: a valid bound, and either no point or a feasible one with its exact value.

    The optimum is `None` if infeasible, and infinite if unbounded. Unless `exact`, it is only good to 1e-9.
    """
    sign = sign_of(problem)
    if optimum is None:
        optimum = sign * math.inf
    elif math.isfinite(optimum):
        optimum = Fraction(optimum) + sign * _doubt(problem, optimum, exact)
    assert sign * float(result.bound) <= sign * optimum, f"the bound {result.bound!r} is past {float(optimum)!r}"
    assert isinstance(result.violation, float)
    if result.status in ("infeasible", "unbounded"):
        assert result.x is None and result.violation == 0
        assert result.objective == optimum == (sign if result.status == "infeasible" else -sign) * math.inf
    elif result.x is None:
        assert result.status != "optimal" and result.objective == sign * math.inf and result.violation == 0
    else:
        assert_feasible(problem, result.x)
        fractions_oracle.assert_true(problem, result, optimum, function, gap)
        misses = [(0, 0), *((violation, rounding) for _, violation, rounding, _ in _misses(problem, result.x))]
        assert max(a - b for a, b in misses) <= result.violation <= max(a + b for a, b in misses)
        assert result.violation >= 0


def assert_solved(problem, result, optimum, function=None, gap=1e-4, exact=True):
    """And it is finished. A point that uses the rows' tolerance may beat the optimum."""
    expected = "infeasible" if optimum is None else "optimal" if math.isfinite(optimum) else "unbounded"
    assert result.status == expected, f"{result.status}, not {expected}"
    assert_true(problem, result, optimum, function, gap, exact)
    if expected == "optimal":
        optimum = Fraction(optimum)
        size = min(abs(optimum), abs(optimum - Fraction(problem.constant)))
        slack = max(1.001 * gap * size, min(1e-6, 1e-8 * _coefficients(problem).max()))
        if size < 1e-12 * _coefficients(problem).max():  # an optimum of 0 is met to what rounding leaves
            slack = max(slack, 1e-12 * _coefficients(problem).max())
        excess = sign_of(problem) * ((function or Quadratic.of(problem))(result.x) - optimum)
        assert excess <= slack + _doubt(problem, optimum, exact), f"{result.objective!r}, not {float(optimum)!r}"
