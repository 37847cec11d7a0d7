"""Slow, plain answers that share no code with the package, and assertions against them."""

import itertools

import numpy as np


def enumerate_faces(problem):
    """The optimum and a point that attains it, from the stationary point of every face of a finite box.

    A face whose block is singular can be skipped: if it holds an optimum, so does a smaller face.
    """
    sign = 1 if problem.sense == "min" else -1
    q, c = sign * problem.Q.toarray(), sign * problem.c
    choices = []
    for i, (low, high) in enumerate(zip(problem.lb, problem.ub, strict=True)):
        if problem.integrality[i]:
            choices.append(np.arange(np.ceil(low), np.floor(high) + 1).tolist())
        else:
            choices.append(sorted({low, high}) + [np.nan] * bool(low < high and q[i, i] > 0))
    points = np.array(list(itertools.product(*choices)), dtype=float, ndmin=2)
    masks = np.isnan(points)
    for free in np.unique(masks, axis=0) if problem.n else []:
        block = q[np.ix_(free, free)]
        if free.any() and np.linalg.matrix_rank(block) == free.sum():
            rows = (masks == free).all(axis=1)
            slope = c[free] + 2 * points[np.ix_(rows, ~free)] @ q[np.ix_(~free, free)]
            points[np.ix_(rows, free)] = np.linalg.solve(2 * block, -slope.T).T
    points = np.clip(points[~np.isnan(points).any(axis=1)], problem.lb, problem.ub)
    values = ((points @ q + c) * points).sum(axis=1)
    return sign * values.min() + problem.constant, points[values.argmin()]


def assert_within_gap(problem, result, optimum, gap):
    assert_sound(problem, result, optimum)
    assert result.status == "optimal"
    assert abs(result.objective - optimum) <= gap * abs(optimum - problem.constant) + 1e-8 * size_of(problem)


def size_of(problem):
    """The most that the terms' sizes add up to on the box: what tolerances are relative to."""
    max_abs = np.maximum(abs(problem.lb), abs(problem.ub))
    return max_abs @ (abs(problem.Q) @ max_abs + abs(problem.c)) + abs(problem.constant)


def assert_sound(problem, result, optimum):
    """Whatever the status: a feasible point, its true value, and a bound on the right side of the optimum."""
    sign = 1 if problem.sense == "min" else -1
    assert (problem.lb <= result.x).all() and (result.x <= problem.ub).all()
    assert (result.x[problem.integrality] % 1 == 0).all()
    assert result.objective == problem.evaluate(result.x)
    assert sign * (result.bound - result.objective) <= 0
    assert sign * (result.bound - optimum) <= 1e-13 * size_of(problem)


def assert_solved(problem, result, optimum, tolerance=1e-12):
    assert_sound(problem, result, optimum)
    assert result.status == "optimal"
    assert abs(result.objective - optimum) <= tolerance * size_of(problem)
