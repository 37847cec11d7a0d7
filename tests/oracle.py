"""Slow, plain answers that share no code with the package, and seeded problems to try them on."""

import itertools

import numpy as np

import boxhull as bh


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


def random_problem(seed, n=None, *, in_class=True, density=None):
    """A small problem with ties, zero diagonals, isolated, fixed and binary variables, and any box and scale."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(0, 9)) if n is None else n
    whole = rng.random() < 0.5  # small whole numbers make optima tie

    def draw(*shape):
        return rng.integers(-2, 3, shape).astype(float) if whole else rng.normal(size=shape)

    q = np.triu(draw(n, n) * (rng.random((n, n)) < (density or rng.uniform(0.2, 1))), 1)
    q += q.T
    diagonal = 2 * draw(n) * (rng.random(n) < 0.8)
    diagonal = np.where(rng.random(n) < 0.4, abs(diagonal), diagonal)
    binary = rng.random(n) < 0.15
    for i in rng.permutation(n) if in_class else []:
        if diagonal[i] > 0 and not binary[i] and ((q[i] != 0) & (diagonal > 0) & ~binary).any():
            diagonal[i] *= -1
    q += np.diag(diagonal)
    lb, ub = np.zeros(n), np.ones(n)
    if rng.random() < 0.5:
        lb = np.where(binary, 0, 2 * draw(n))
        ub = np.where(binary, 1, lb + rng.choice([0, 0.5, 1, 2, 3], n))
    # A gradient that is small at the centre leaves little for presolve to fix.
    c = draw(n) - (q @ (lb + ub) if rng.random() < 0.7 else 0)
    scale = rng.choice([1e-10, 1e-4, 1, 1, 1, 1e5, 1e12])
    sense = rng.choice(["min", "max"])
    scale *= 1 if sense == "min" else -1
    return bh.Problem(scale * q, scale * c, lb, ub, scale * draw(1)[0], sense, binary)


def awkward_problem(seed):
    """Outside the class: with general integers, singular blocks and continua of optima, or an optimum just inside a bound."""
    rng, kind = np.random.default_rng([seed, 1]), seed % 4
    problem = random_problem(seed, int(rng.integers(1, 8)), in_class=False)
    n, sign = problem.n, 1 if problem.sense == "min" else -1
    if kind == 1:
        integer = (rng.random(n) < 0.5) & (np.arange(n) < 4)
        lb = np.where(integer, rng.integers(-4, 1, n), problem.lb)
        ub = np.where(integer, lb + rng.integers(1, 7, n), problem.ub)
        return problem.replace(lb=lb, ub=ub, integrality=integer)
    if kind > 1:
        factor = rng.integers(-2, 3, (max(n - int(rng.integers(0, 3)), 1), n)) * (rng.random(n) < 0.9)
        q = factor.T @ factor - np.diag(rng.choice([0, 0, 0, 1, 9], n))
        target = rng.choice([0.5, 0.25, 1e-7, 1 - 1e-9, 1e-3], n) if kind == 2 else rng.integers(0, 5, n) / 4
        return bh.Problem(sign * q, sign * -2 * q @ target, sense=problem.sense)
    return problem


def dense_problem(n, seed):
    rng = np.random.default_rng(seed)
    q = np.triu(rng.integers(-50, 51, (n, n)))
    return bh.Problem(q, rng.integers(-20, 21, n) - (q + q.T).sum(axis=1) / 2)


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
