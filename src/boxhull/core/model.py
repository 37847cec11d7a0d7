"""The problem as the methods see it: a minimisation over a graph, in plain arrays that kernels can take."""

from __future__ import annotations

from itertools import permutations
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from boxhull.problem import Problem
from boxhull.support.arrays import Bools, Floats, Ints, owners, read_only, starts
from boxhull.support.jit import kernel

# Tuned on `convex-integers`.
_HUGE = 500.0
"""The radius, in the user's units, past which a range is huge."""
SMALL = 24
"""Variables up to which the shape of the graph hardly matters."""
_DENSE = 0.25
"""The fraction of Q's entries past which it is dense."""


class Model(NamedTuple):
    """Minimise the sum of diagonal_i x_i² + linear_i x_i over nodes, and of weight_ij x_i x_j over edges.

    The coordinates are the user's. Each edge is listed at both its ends. The bounds of integers are whole.
    Multilinear terms and functions are in `Nonquadratic`, and show here only as edges of weight 0 and in `plus_loop`.
    """

    start: Ints
    neighbour: Ints
    weight: Floats
    diagonal: Floats
    linear: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    plus_loop: Bools
    """Whether the objective curves upward along the variable, as it does if q_ii > 0."""

    @staticmethod
    def of(problem: Problem) -> Model:
        """The problem without its constant and rows, negated if it maximises."""
        sign, integer = sign_of(problem), problem.integrality.copy()
        if problem._squares and problem._q_is_deferred:
            start, neighbour, weight, diagonal = _split_dense(problem._squares.gram())
        else:
            start, neighbour, weight, diagonal = _split_sparse(sign, problem.Q)
        lower = np.where(integer, np.ceil(problem.lb) + 0.0, problem.lb)
        upper = np.where(integer, np.floor(problem.ub), problem.ub)
        plus_loop = diagonal > 0
        for i, function in problem.functions.items():
            plus_loop[i] = sign * function.weight > 0
        if problem.terms:
            start, neighbour, weight = _with_cliques(start, neighbour, weight, problem)
        return Model(start, neighbour, weight, diagonal, sign * problem.c, lower, upper, integer, plus_loop)

    @staticmethod
    def binary(start: Ints, neighbour: Ints, weight: Floats, linear: Floats) -> Model:
        """With binary variables and no squares."""
        n = len(linear)
        return Model(
            start, neighbour, weight, np.zeros(n), linear, np.zeros(n), np.ones(n), np.ones(n, bool), np.zeros(n, bool)
        )

    @property
    def n(self) -> int:
        return len(self.linear)

    @property
    def free(self) -> Bools:
        return self.lower < self.upper

    @property
    def plus(self) -> Bools:
        """The plus nodes: the free continuous variables with a plus loop."""
        return self.plus_loop & ~self.integer & self.free

    @property
    def general_integer(self) -> Bools:
        """The integers whose best value may lie strictly inside their range."""
        return self.plus_loop & self.integer & (self.lower + 1 < self.upper)

    @property
    def degree(self) -> Ints:
        return self.start[1:] - self.start[:-1]

    def neighbour_sum(self, x: Floats) -> Floats:
        """For each i, the sum of weight_ij x_j."""
        return _neighbour_sum(self.start, self.neighbour, self.weight, x, False)

    def neighbours_among(self, chosen: Bools) -> Ints:
        """For each node, how many of its neighbours are chosen."""
        return _count(self.start, self.neighbour, chosen)

    def node_values(self, x: Floats) -> Floats:
        """The objective at x, split among the nodes with half of an edge to each end."""
        return x * (self.diagonal * x + self.linear + 0.5 * self.neighbour_sum(x))

    def value(self, x: Floats) -> float:
        return float(self.node_values(x).sum())

    def abs_neighbour_sum(self, size: Floats) -> Floats:
        """For each i, the sum of |weight_ij| size_j."""
        return _neighbour_sum(self.start, self.neighbour, self.weight, size, True)

    def box_magnitudes(self) -> Floats:
        """For each variable, a bound over the box on the sum of the sizes of the terms that it is in."""
        max_abs = self.max_abs
        return max_abs * (abs(self.diagonal) * max_abs + abs(self.linear) + self.abs_neighbour_sum(max_abs))

    def magnitudes(self, x: Floats) -> Floats:
        """Like `node_values`, for the terms' sizes."""
        size = abs(x)
        return size * (abs(self.diagonal) * size + abs(self.linear) + 0.5 * self.abs_neighbour_sum(size))

    def magnitude(self, x: Floats) -> float:
        return float(self.magnitudes(x).sum())

    def gradient(self, x: Floats) -> Floats:
        return 2 * self.diagonal * x + self.linear + self.neighbour_sum(x)

    def slope_sizes(self, x: Floats) -> Floats:
        """Like `gradient`, for the terms' sizes."""
        return 2 * abs(self.diagonal * x) + abs(self.linear) + self.abs_neighbour_sum(abs(x))

    def inside(self, x: Floats | float) -> Bools:
        """The variables that are at neither end of their range."""
        return (self.lower < x) & (x < self.upper)

    def clip(self, x: Floats) -> Floats:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    @property
    def centre(self) -> Floats:
        return self.lower / 2 + self.upper / 2

    @property
    def radius(self) -> Floats:
        return self.upper / 2 - self.lower / 2

    @property
    def infinite(self) -> Bools:
        return np.isinf(self.max_abs)

    @property
    def open_side(self) -> Floats:
        """1 for a range that is infinite only upward, -1 for one that is only downward, and else 0."""
        return np.isinf(self.upper) * 1.0 - np.isinf(self.lower)

    @property
    def huge(self) -> Bools:
        """The infinite ranges, and those of plus loops that are long enough to be stand-ins for no bound."""
        radius = self.radius
        return (radius > _HUGE) & (self.plus_loop | (radius == np.inf))

    @property
    def multivalued(self) -> Bools:
        """The free variables that are not two-valued."""
        return self.plus | self.general_integer

    @property
    def is_dense(self) -> bool:
        """Or small, so that no narrow method will be cheaper than the convex ones."""
        return self.n <= SMALL or len(self.neighbour) > _DENSE * self.n**2

    @property
    def size(self) -> int:
        """The work of one pass."""
        return self.n + len(self.neighbour)

    @property
    def max_abs(self) -> Floats:
        """The largest size of each variable."""
        return np.maximum(abs(self.lower), abs(self.upper))

    def scaled(self, factor: float) -> Model:
        if factor == 1:
            return self
        return self._replace(weight=factor * self.weight, diagonal=factor * self.diagonal, linear=factor * self.linear)

    def couplings(self) -> sp.csr_array:
        """The weights as a symmetric matrix, which is twice Q off the diagonal."""
        return sp.csr_array((self.weight, self.neighbour, self.start), (self.n, self.n))

    def hessian(self) -> Floats:
        """Twice Q, dense."""
        return self.couplings().toarray() + np.diag(2 * self.diagonal)

    def sparse_hessian(self) -> sp.csr_array:
        return self.couplings() + sp.diags_array(2 * self.diagonal)

    def adjacency(self) -> sp.csr_array:
        """The same with a 1 for each edge."""
        return self._replace(weight=np.ones(len(self.weight))).couplings()

    def best_response(self, x: Floats, chosen: Bools) -> Floats:
        """x with the chosen plus nodes, no two adjacent, at their best values given the rest."""
        with np.errstate(all="ignore"):
            best = (self.linear + self.neighbour_sum(x)) / (-2 * self.diagonal) + 0.0
        return np.where(chosen, self.clip(best), x)

    def with_ranges(self, index: Ints | Bools | int, low: Floats | float, high: Floats | float) -> Model:
        """With these ranges for some variables."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[index], upper[index] = low, high
        return self._replace(lower=lower, upper=upper)

    def restrict(self, keep: Ints, x: Floats) -> Model:
        """The model over the variables `keep`, which ascend, with the others held at x. Their own terms are dropped."""
        if len(keep) == self.n:
            return self
        start, neighbour, weight, held = _subgraph(self.start, self.neighbour, self.weight, keep, x)
        rest = (part[keep] for part in (self.lower, self.upper, self.integer, self.plus_loop))
        return Model(start, neighbour, weight, self.diagonal[keep], self.linear[keep] + held, *rest)  # type: ignore[arg-type]


def sign_of(problem: Problem) -> float:
    """The factor that makes the objective one to minimise."""
    return 1.0 if problem.sense == "min" else -1.0


def start_point(model: Model) -> Floats:
    """The point of the box nearest to 0."""
    return model.clip(np.zeros(model.n))


def _split_sparse(sign: float, q: sp.csr_array) -> tuple[Ints, Ints, Floats, Floats]:
    """The edges of sign·Q, and its diagonal."""
    kind = np.int32 if q.nnz < 2**31 else np.int64  # whichever SciPy chose, so that one compilation serves
    return _split(sign, *read_only(q.indptr.astype(kind, copy=False), q.indices.astype(kind, copy=False), q.data))


def _split_dense(q: Floats) -> tuple[Ints, Ints, Floats, Floats]:
    """The same for a matrix that may be overwritten, and with no more than two arrays of its size at a time."""
    diagonal = q.diagonal().copy()
    np.fill_diagonal(q, 0)
    edge = q != 0
    weight = q[edge]
    del q
    weight *= 2
    return starts(edge.sum(axis=1)), np.broadcast_to(np.arange(len(edge)), edge.shape)[edge], weight, diagonal


def _with_cliques(start: Ints, neighbour: Ints, weight: Floats, problem: Problem) -> tuple[Ints, Ints, Floats]:
    n = problem.n
    pairs = [i * n + j for term in problem.terms for i, j in permutations(term, 2)]
    edges, edge = np.unique(np.r_[owners(start) * n + neighbour, pairs], return_inverse=True)
    weights = np.zeros(len(edges))
    weights[edge[: len(weight)]] = weight
    return starts(np.bincount(edges // n, minlength=n)), edges % n, weights


@kernel
def _split(sign: float, indptr: Ints, indices: Ints, data: Floats) -> tuple[Ints, Ints, Floats, Floats]:
    n = len(indptr) - 1
    start, diagonal = np.zeros(n + 1, np.int64), np.zeros(n)
    neighbour, weight, size = np.empty(len(data), np.int64), np.empty(len(data)), 0
    for i in range(n):
        for e in range(indptr[i], indptr[i + 1]):
            if indices[e] == i:
                diagonal[i] = sign * data[e]
            else:
                neighbour[size], weight[size] = indices[e], 2 * sign * data[e]
                size += 1
        start[i + 1] = size
    return start, neighbour[:size], weight[:size], diagonal


@kernel
def _count(start: Ints, neighbour: Ints, chosen: Bools) -> Ints:
    count = np.zeros(len(chosen), np.int64)
    for i in range(len(chosen)):
        for e in range(start[i], start[i + 1] if chosen[i] else 0):
            count[neighbour[e]] += 1
    return count


@kernel
def _neighbour_sum(start: Ints, neighbour: Ints, weight: Floats, x: Floats, absolute: bool) -> Floats:
    result = np.zeros(len(x))
    for i in range(len(x) if x.any() else 0):
        total = 0.0
        for e in range(start[i], start[i + 1]):
            total += (abs(weight[e]) if absolute else weight[e]) * x[neighbour[e]]
        result[i] = total
    return result


@kernel
def _subgraph(start: Ints, neighbour: Ints, weight: Floats, keep: Ints, x: Floats) -> tuple[Ints, Ints, Floats, Floats]:
    place = np.zeros(len(x), np.int64)  # one more than the new index
    room = 0
    for k in range(len(keep)):
        place[keep[k]] = k + 1
        room += start[keep[k] + 1] - start[keep[k]]
    new_start, held = np.zeros(len(keep) + 1, np.int64), np.zeros(len(keep))
    new_neighbour, new_weight = np.zeros(room, np.int64), np.zeros(room)
    size = 0
    for k in range(len(keep)):
        for e in range(start[keep[k]], start[keep[k] + 1]):
            j = neighbour[e]
            if place[j]:
                new_neighbour[size], new_weight[size] = place[j] - 1, weight[e]
                size += 1
            else:
                held[k] += weight[e] * x[j]
        new_start[k + 1] = size
    return new_start, new_neighbour[:size], new_weight[:size], held
