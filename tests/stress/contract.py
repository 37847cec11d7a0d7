"""What the manual promises of a result, checked in exact fractions. It shares no code with the package."""

import math
from fractions import Fraction
from itertools import combinations
from types import SimpleNamespace

import numpy as np

from tests import row_problems, rows_oracle
from tests.fractions_oracle import Quadratic, fractions

_EPSILON = Fraction(1, 2**52)
_FAR, _FARTHER = 2.0**200, 2.0**400
"""Where infinite bounds stand. An optimum that differs between them is taken to be unbounded."""
_MOST_VALUES, _WINDOW = 8, 2
"""An integer with more values is enumerated only this far from the known points, which can miss a failure but not make one."""
_BY_TOLERANCE = "excused: feasible only by the rows' tolerance"
_PARALLEL = "excused: rows that are parallel but for rounding"


class BrokenPromiseError(AssertionError):
    """Its arguments are the name of the check, and the details."""


def _require(holds, check, details=""):
    if not holds:
        raise BrokenPromiseError(check, details)


def _shown(value):
    return repr(float(value)) if abs(value) < 1e308 else "inf" if value > 0 else "-inf"


def meets_rows(problem, x, room=True):
    """And the box. Without `room`, a row is forgiven only half of the rounding of its sum."""
    if not ((problem.lb <= x) & (x <= problem.ub) & np.isfinite(x)).all() or (x[problem.integrality] % 1).any():
        return False
    return all(miss <= (rounding + more if room else rounding / 8) for _, miss, rounding, more in _misses(problem, x))


def _misses(problem, x):
    with np.errstate(over="ignore"):
        return list(rows_oracle._misses(problem, x))


def _with_parallel_rows(problem):
    """With a row that is a rounded multiple of another made that other, or `None` if there is none."""
    a, low, high = (np.array(part) for part in row_problems.rows_of(problem))
    for j, k in combinations(range(len(a)), 2):
        factor = a[j] @ a[k] / (a[j] @ a[j] or 1)
        if factor and (a[j] != a[k]).any() and (abs(a[k] - factor * a[j]) <= 1e-15 * abs(a[k])).all():
            sides = np.sort(np.array([low[k], high[k]]) / factor)
            a[k], (low[k], high[k]) = a[j], sides + 1e-15 * abs(sides) * np.array([-1, 1])
            return problem.replace(constraints=(a, low, high))
    return None


class Contract:
    def __init__(self, draw, problem, result, notes):
        self.draw, self.problem, self.result, self.notes = draw, problem, result, notes
        self.sign = rows_oracle.sign_of(problem)
        self.function = Quadratic.of_fit(draw.matrix, draw.vector) if draw.fit else Quadratic.of(problem)
        self.rounding = 4 * (draw.n + 2) * _EPSILON
        """The manual's "about n·ε"."""
        self.wide = problem.integrality & (problem.ub / 2 - problem.lb / 2 >= _MOST_VALUES / 2)
        self.remarks = {"wide integers, checked near the known points"} if self.wide.any() else set()

    def check(self):
        """Raises `BrokenPromiseError`, or returns remarks on what had to be excused."""
        result = self.result
        _require(not np.isnan([result.objective, result.bound, result.gap, result.violation]).any(), "nan")
        self._check_without_point() if result.x is None else self._check_point()
        if result.status == "unbounded":
            self._check_unbounded()
        elif self.sign * result.bound > -math.inf:
            self._check_bound()
        stopped = {
            "interrupted": self.draw.stop,
            "time_limit": "time_limit" in self.draw.options,
            "memory_limit": False,
        }
        _require(stopped.get(result.status, True), "status", f"{result.status} without a cause")
        _require(result.status != "stalled" or any("stalled" in note for note in self.notes), "status", "no note")
        return self.remarks

    def _check_without_point(self):
        result, worst = self.result, self.sign * math.inf
        _require(result.status != "optimal" and result.violation == 0, "fields", "no point")
        _require(result.objective == (-worst if result.status == "unbounded" else worst), "fields", "objective")
        _require(
            result.status not in ("infeasible", "unbounded") or result.bound == result.objective, "fields", "bound"
        )
        if result.status != "unbounded" and self.draw.start:
            _require(not meets_rows(self.problem, self.draw.point, room=False), "start", "it was lost")

    def _check_point(self):
        problem, result, sign = self.problem, self.result, self.sign
        _require(result.status not in ("infeasible", "unbounded"), "fields", "a point")
        _require(meets_rows(problem, result.x), "point", result.x.tolist())
        misses = [(0, 0), *((miss, rounding) for _, miss, rounding, _ in _misses(problem, result.x))]
        _require(max(a - b for a, b in misses) <= result.violation <= max(a + b for a, b in misses), "violation")
        value = self.function(result.x)
        _require(math.isfinite(result.objective), "objective", f"{result.objective}, not {_shown(value)}")
        ulps = 2 * Fraction(math.ulp(result.objective))
        _require(
            abs(Fraction(result.objective) - value) <= ulps, "objective", f"{result.objective!r}, not {_shown(value)}"
        )
        _require(sign * result.bound <= sign * result.objective, "fields", "the bound is past the objective")
        if self.draw.start and meets_rows(problem, self.draw.point, room=False):
            _require(sign * (value - self.function(self.draw.point)) <= ulps, "start", "it was better")
        if result.status == "optimal":
            _require(math.isfinite(result.bound), "optimal", "no bound")
            distance = abs(value - Fraction(result.bound)) - ulps
            _require(self._is_optimal(value, distance), "optimal", f"{result.objective!r} against {result.bound!r}")
        else:
            _require(result.gap > self.draw.options.get("gap", 1e-4), "fields", "the gap is closed")

    def _is_optimal(self, value, distance):
        """By the three rules. The median coefficient is at most that of the problem as given."""
        options, q = self.draw.options, self.problem.Q.toarray()
        sizes = abs(np.r_[2 * np.triu(q, 1).ravel(), q.diagonal(), self.problem.c])
        negligible = 1e-8 * np.median(sizes[sizes > 0]) if sizes.any() else 0
        size, d = min(abs(value), abs(value - self.function.constant)), distance * (1 - Fraction(1, 10**9))
        if d <= Fraction(options.get("gap", 1e-4)) * size or d <= options.get("absolute_gap", min(1e-6, negligible)):
            return True
        rounding = 4 * _EPSILON * self._terms(self.result.x)
        return d <= negligible and size <= min(rounding, 11 * abs(self.result.objective - self.result.bound))

    def _check_unbounded(self):
        f, point = self.function, self.draw.point
        near, far = self._relaxed_optima(f)
        if near == math.inf and meets_rows(self.problem, point):
            self.remarks.add(_BY_TOLERANCE)
        elif not far < near and (twin := _with_parallel_rows(self.problem)) is not None:
            self.remarks |= {_PARALLEL, *Contract(self.draw, twin, self.result, self.notes).check()}
        elif not far < near:
            details = f"the optimum is {_shown(self.sign * near)}"
            _require(any("least curvature counts as zero" in note for note in self.notes), "unbounded", details)
            _require(
                near < self.sign * f(point) - self._terms(point), "unbounded", details + ", as of a sum of squares"
            )
            softened = f.q - self.sign * self.rounding * np.diag(abs(f.q.diagonal()))
            near, far = self._relaxed_optima(Quadratic(softened, f.c, f.constant))
            _require(far < near, "unbounded", details + ", by more than rounding")
            self.remarks.add("excused: rounding in the data, with a note")

    def _relaxed_optima(self, function):
        """With the infinite bounds far and farther away, and the wide integers continuous."""
        return [self._optimum(function, end, integer=self.problem.integrality & ~self.wide) for end in self._ends()]

    def _terms(self, x):
        f = self.function
        return Quadratic(abs(f.q), abs(f.c), abs(f.constant))(abs(x))

    def _check_bound(self):
        """For an infeasible result, it is infinite."""
        problem, result = self.problem, self.result
        bound, optimum = self.sign * result.bound, self._best(self.function, self._ends()[1])
        if result.status == "infeasible":
            _require(not meets_rows(problem, self.draw.point, room=False), "infeasible", "the point is feasible")
        if optimum == math.inf and result.x is not None:
            self.remarks.add(_BY_TOLERANCE)
        if bound <= optimum:
            return
        has_rows, check = problem.constraints is not None, "infeasible" if bound == math.inf else "bound"
        details = f"{result.bound!r} is past {_shown(self.sign * optimum)}"
        if bound == math.inf:
            whole = (
                not has_rows
                or not (np.r_[problem.constraints.A.data, np.nan_to_num(problem.constraints[1:3]).ravel()] % 1).any()
            )
            _require(not whole and self._best(self.function, 1e12) == math.inf, check, details)
            self.remarks.add(_PARALLEL)
            return
        noted = any("rounding size count as zero" in note for note in self.notes)
        _require(noted or (has_rows and max(abs(problem.lb).max(), abs(problem.ub).max()) >= 1e6), check, details)
        _require(bound <= self._best(self._stiffened(), self._ends()[1]), check, details + ", by more than rounding")
        self.remarks.add("excused: rounding in the data, " + ("with a note" if noted else "under rows on wide ranges"))

    def _stiffened(self):
        """A function that is nowhere better than one whose data differ from the draw's by rounding.

        It pays for slopes by |x| <= (x²/t + t)/2, with t the size of the result's point.
        """
        f, share = self.function, self.rounding
        t = fractions(np.maximum(abs(self.draw.point if self.result.x is None else self.result.x), 1))
        curvature = abs(f.q.diagonal())
        if self.draw.fit and self.problem.constraints is None:  # (r + e)² <= (1 + h)·r² + (1 + 1/h)·e²
            error = share**2 * (curvature @ t**2 + f.constant)
            h = Fraction(math.sqrt(error / (error + Fraction(self.result.objective)))) if error else 1
            more = (1 + 1 / h) * share**2
            return Quadratic((1 + h) * f.q + np.diag(more * curvature), (1 + h) * f.c, (1 + h + more) * f.constant)
        share *= self.sign
        return Quadratic(
            f.q + np.diag(share * (curvature + abs(f.c) / t / 2)), f.c, f.constant + share * abs(f.c) @ t / 2
        )

    def _ends(self):
        ends = abs(np.r_[self.problem.lb, self.problem.ub])
        return (_FAR, _FARTHER) if ends[ends < math.inf].max(initial=0) < 1e40 else (1e305, np.finfo(float).max)

    def _best(self, function, end):
        """The optimum as a minimum, which is infinite without a point."""
        points = [self.draw.point, *([] if self.result.x is None else [self.result.x])]
        centres = {tuple(np.rint(np.clip(x, self.problem.lb, self.problem.ub)) * self.wide) for x in points}
        return min(self._optimum(function, end, np.array(centre)) for centre in centres)

    def _optimum(self, function, end, centre=None, integer=None):
        problem = self.problem
        lb, ub = (np.where(np.isinf(ends), np.sign(ends) * end, ends) for ends in (problem.lb, problem.ub))
        if centre is not None:
            lb = np.where(self.wide, np.maximum(lb, centre - _WINDOW), lb)
            ub = np.where(self.wide, np.minimum(ub, centre + _WINDOW), ub)
        integer = problem.integrality if integer is None else integer
        box = SimpleNamespace(n=problem.n, sense=problem.sense, constraints=problem.constraints)
        box.lb, box.ub, box.integrality = lb, ub, integer
        value = rows_oracle.optimum(box, function) if (lb <= ub).all() else None
        return math.inf if value is None else self.sign * value
