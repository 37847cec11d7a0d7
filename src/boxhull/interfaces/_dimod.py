"""dimod's models as problems.

A spin is a variable in [-1, 1]: without a square, some optimum has it at an end. A row could hold it inside, so a spin
in a row is 2b - 1 for a binary b. A discrete variable is a binary for each case, with a row that chooses one.
"""

from __future__ import annotations

import sys
from collections.abc import Hashable, Iterable
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from boxhull.errors import InputError
from boxhull.inputs.bounds import meet
from boxhull.inputs.rounded_rows import forgiven, in_steps
from boxhull.inputs.rows import Constraints
from boxhull.problem import Problem
from boxhull.support.arrays import Bools, Floats, Ints
from boxhull.support.optional import require
from boxhull.support.text import printable

dimod = require("dimod", "dimod")


class Translation(NamedTuple):
    problem: Problem
    spin: Bools
    """Those that the problem has as integers are its binaries b."""

    @property
    def labels(self) -> list[Hashable]:
        return list(self.problem.names)

    def point(self, sample: Floats) -> Floats:
        """The problem's variables for the model's."""
        return np.where(self.spin & self.problem.integrality, (sample + 1) / 2, sample)

    def sample(self, x: Floats) -> Floats:
        """The way back. A spin that a tie has left inside its range moves to the better end."""
        x, binary = x.copy(), self.spin & self.problem.integrality
        for i in np.flatnonzero(self.spin & ~binary & (abs(x) != 1)).tolist():
            ends = [np.r_[x[:i], end, x[i + 1 :]] for end in (self.problem.ub[i], self.problem.lb[i])]
            x = min(ends, key=self.problem.evaluate)
        return np.where(binary, 2 * x - 1, x)


class Cases(NamedTuple):
    """The translation of a discrete model."""

    problem: Problem
    labels: list[Hashable]
    first: Ints
    """Each variable's first binary."""

    @property
    def spin(self) -> Bools:
        return np.zeros(len(self.labels), bool)

    def point(self, sample: Floats) -> Floats:
        wrong = ~((sample >= 0) & (sample < np.diff(np.r_[self.first, self.problem.n])) & (sample == np.rint(sample)))
        if wrong.any():
            k = int(wrong.argmax())
            raise InputError(f"the variable {printable(self.labels[k])} has no case {sample[k]:g}")
        x = np.zeros(self.problem.n)
        x[self.first + sample.astype(np.int64)] = 1
        return x

    def sample(self, x: Floats) -> Floats:
        return (np.flatnonzero(x) - self.first).astype(float)


def translate(model: Any) -> Translation | Cases:
    try:
        return _translate(model)
    except OverflowError:
        raise InputError("a bias of the model is too large for a double; rescale it") from None


def _translate(model: Any) -> Translation | Cases:
    if isinstance(model, dimod.BinaryQuadraticModel):
        labels = list(model.variables)
        linear, (i, j, weight), offset = model.to_numpy_vectors(labels)
        q = sp.coo_array((weight.astype(float), (i, j)), shape=(len(labels),) * 2)
        return _two_valued(model.vartype, labels, q, c=linear.astype(float), constant=float(offset))
    if isinstance(model, dimod.BinaryPolynomial):
        index = {label: k for k, label in enumerate(sorted(model.variables, key=repr))}  # a set, in no fixed order
        _require_sampled(index)
        terms = {tuple(index[label] for label in term): float(bias) for term, bias in model.items()}
        return _two_valued(model.vartype, list(index), sp.coo_array((len(index),) * 2), terms=terms)
    if isinstance(model, dimod.QuadraticModel):
        return _quadratic(model, model, {})
    if isinstance(model, dimod.ConstrainedQuadraticModel):
        return _quadratic(model, model.objective, model.constraints)
    if isinstance(model, dimod.DiscreteQuadraticModel):
        return _discrete(model)
    raise InputError(f"expected a model of dimod's, but got {type(model).__name__}")


def _require_sampled(labels: Iterable[Hashable]) -> None:
    """A polynomial takes labels that dimod's other models, and its sample sets, do not."""
    for label in labels:
        if isinstance(label, Integral) and not -sys.maxsize - 1 <= int(label) <= sys.maxsize:
            raise InputError(f"the label {label} is too large for dimod's sample sets; make it a string")


def _two_valued(vartype: Any, labels: list[Hashable], q: Any, **objective: Any) -> Translation:
    spin = vartype is dimod.SPIN
    return Translation(
        Problem(q, lb=-1 if spin else 0, integrality=not spin, names=labels, **objective), np.full(len(labels), spin)
    )


def _quadratic(model: Any, objective: Any, constraints: Any) -> Translation:
    index = {label: k for k, label in enumerate(model.variables)}
    n, kinds = len(index), np.array([model.vartype(label).name for label in index], str)
    c, pairs = np.zeros(n), list(objective.iter_quadratic())
    for label, bias in objective.iter_linear():
        c[index[label]] = bias
    places = [index[u] for u, _, _ in pairs], [index[v] for _, v, _ in pairs]
    low, high = (np.array([end(label) for label in index], float) for end in (model.lower_bound, model.upper_bound))
    spin, integer = kinds == "SPIN", (kinds == "BINARY") | (kinds == "INTEGER")
    problem = Problem(
        sp.coo_array(([float(bias) for _, _, bias in pairs], places), shape=(n, n), dtype=float),
        c,
        low,
        high,
        float(objective.offset),
        integrality=integer,
        names=index,
        constraints=forgiven(*_rows(constraints, index), low, high, integer | spin) if constraints else None,
    )
    low, high = meet(problem.lb, problem.ub, spin)
    lb = np.where(spin & (low > -1), np.maximum(low, 1), low)
    ub = np.where(spin & (high < 1), np.minimum(high, -1), high)
    return Translation(_with_binaries(problem.replace(lb=lb, ub=ub), spin), spin)


def _with_binaries(problem: Problem, spin: Bools) -> Problem:
    """In place of the spins that are in rows."""
    rows = problem.constraints
    if rows is None or not (moved := spin & (abs(rows.A).sum(axis=0) > 0)).any():
        return problem
    origin, step = np.where(moved, -1.0, 0), np.where(moved, 2.0, 1)
    return problem.replace(
        Q=sp.diags_array(step) @ problem.Q @ sp.diags_array(step),
        c=step * (problem.c + 2 * (problem.Q @ origin)),
        constant=problem.evaluate(origin),
        lb=(problem.lb - origin) / step,
        ub=(problem.ub - origin) / step,
        integrality=problem.integrality | moved,
        constraints=in_steps(rows, origin, step, abs(origin)),
    )


def _discrete(model: Any) -> Cases:
    # A `CaseLabelDQM` withholds this method, though its cases are numbered like any others.
    first, linear, (i, j, weight), labels, offset = dimod.DiscreteQuadraticModel.to_numpy_vectors(model, True)
    n, labels, first = len(linear), list(labels), first.astype(np.int64)
    ends = np.r_[first, n]
    one_each = sp.csr_array((np.ones(n), np.arange(n), ends), shape=(len(labels), n))
    problem = Problem(
        sp.coo_array((weight.astype(float), (i, j)), shape=(n, n)),
        linear.astype(float),
        constant=float(offset),
        integrality=True,
        names=[(label, case) for label, count in zip(labels, np.diff(ends), strict=True) for case in range(count)],
        constraints=Constraints(one_each, 1, 1, labels),
    )
    return Cases(problem, labels, first)


def _rows(constraints: Any, index: dict[Hashable, int]) -> tuple[Constraints, Floats]:
    """And the sizes of their offsets."""
    start, column, value, lower, upper, size = [0], [], [], [], [], []
    for label, comparison in constraints.items():
        body, sense = comparison.lhs, comparison.sense.value
        if body.is_soft() or not body.is_linear():
            fault = "is soft; add its penalty to the objective" if body.is_soft() else "is not linear"
            raise InputError(f"the constraint {printable(label)} {fault}")
        for variable, bias in body.iter_linear():
            column.append(index[variable])
            value.append(float(bias))
        start.append(len(column))
        side = float(comparison.rhs) - float(body.offset)
        size.append(abs(float(body.offset)))
        lower.append(-np.inf if sense == "<=" else side)
        upper.append(np.inf if sense == ">=" else side)
    a = sp.csr_array((value, column, start), shape=(len(lower), len(index)), dtype=float)
    return Constraints(a, np.array(lower), np.array(upper), list(constraints)), np.array(size)
