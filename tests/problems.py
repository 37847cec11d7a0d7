"""Seeded problems."""

import numpy as np

import boxhull as bh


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


def cancelling_problem(seed):
    """A problem, and a point where nearly nothing is left of its value and its gradient."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 9))
    q = rng.normal(size=(n, n)) * (rng.random((n, n)) < rng.choice([0.4, 1])) * 10.0 ** rng.integers(-20, 20, (n, n))
    q, x = (q + q.T) * rng.choice([1, 1e-150, 1e150]), rng.normal(size=n) * 10.0 ** rng.integers(0, 12, n)
    return bh.Problem(q, -2 * q @ x, x - 1, x + 1, x @ q @ x), x


def integer_problem(seed, nearly=False):
    """With correlated columns, so that rounding the relaxation is not enough. Some are singular, and some mixed."""
    rng = np.random.default_rng(seed)
    a = rng.random((int(rng.integers(3, 7)), 4)) * 10.0 ** rng.integers(-3, 4)
    lb = rng.integers(-3, 1, 4) + rng.choice([0, 1000])
    b, q = a @ (lb + rng.uniform(-1, 4, 4)), a.T @ a
    q -= np.diag(q.diagonal()) * nearly * 10.0 ** -rng.integers(3, 7)
    return bh.Problem(q, -2 * a.T @ b, lb, lb + rng.integers(1, 5, 4), integrality=np.arange(4) >= seed % 3)
