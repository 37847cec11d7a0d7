"""Clusters: the connected components of the plus nodes, and whether they are small enough for an exact hull.

In the class each is a single node. With semidefinite cones it may have up to three.
"""

from __future__ import annotations

import numpy as np

from boxhull.core.model import Model
from boxhull.errors import InputError
from boxhull.problem import Problem
from boxhull.structure.tree import components
from boxhull.support.arrays import Bools, Ints, owners
from boxhull.support.text import listing, printable

LARGEST = 3
"""Plus nodes in a cluster up to which its moment matrices have a known exact description."""


def cluster_numbers(model: Model) -> Ints:
    """For each variable the number of its cluster, from 0; or -1 if it is no plus node."""
    plus, number = np.flatnonzero(model.plus), np.full(model.n, -1)
    number[plus] = components(model.restrict(plus, np.zeros(model.n)))
    return number


def cluster_sizes(number: Ints) -> Ints:
    """From `cluster_numbers`: for each variable the size of its cluster; or 0 if it is no plus node."""
    return np.bincount(number + 1)[number + 1] * (number >= 0)


def plus_edges(model: Model) -> Ints:
    i, j, plus = owners(model.start), model.neighbour, model.plus
    return np.c_[i, j][plus[i] & plus[j] & (i < j)]


def class_breakers(model: Model) -> Bools:
    plus = model.plus
    return model.general_integer | (plus & (model.neighbours_among(plus) > 0))


def class_breach(problem: Problem, model: Model) -> str | None:
    """Why the problem is outside the class, in words that name the variables; `None` if it is in it."""
    if not class_breakers(model).any():
        return None
    names, pairs, general, reasons = problem.names, plus_edges(model), model.general_integer, []
    if len(pairs):
        shown = (f"({printable(names[i])}, {printable(names[j])})" for i, j in pairs)
        reasons.append(f"these plus nodes are adjacent: {listing(shown, len(pairs))}")
    if general.any():
        reasons.append(_integer_breach(problem, general))
    return "; ".join(reasons)


def require_class(problem: Problem, model: Model, what: str, instead: str) -> None:
    if breach := class_breach(problem, model):
        raise InputError(f"{what} needs a problem in the class, but {breach}. {instead}")


def _integer_breach(problem: Problem, general: Bools) -> str:
    return f"these integers have three or more values and may be best inside: {problem._listing(general)}"


def cluster_breach(problem: Problem, model: Model) -> str | None:
    """Why the problem has no semidefinite hull, in words that name the variables; `None` if it has one."""
    number = cluster_numbers(model)
    size, reasons = cluster_sizes(number), []
    if size.max(initial=0) > LARGEST:
        largest, others = number == number[size.argmax()], len(np.unique(number[size > LARGEST])) - 1
        reasons.append(
            f"these {size.max():,} plus nodes form a cluster, and it may have only three: {problem._listing(largest)}"
            + f" (other clusters that are too large: {others:,})" * (others > 0)
        )
    if model.general_integer.any():
        reasons.append(_integer_breach(problem, model.general_integer))
    # A moment matrix holds only squares, and products of two of its nodes.
    with_function = np.isin(np.arange(model.n), list(problem.functions)) & (size > 1)
    if with_function.any():
        reasons.append(
            f"these plus nodes have a function and are adjacent to another: {problem._listing(with_function)}"
        )
    plus = (size > 0).tolist()
    if cubic := [term for term in problem.terms if sum(plus[i] for i in term) > 2]:
        shown = ("·".join(printable(problem.names[i]) for i in term) for term in cubic)
        reasons.append(f"these terms multiply three or more plus nodes: {listing(shown, len(cubic))}")
    return "; ".join(reasons) or None
