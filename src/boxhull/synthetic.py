"""Seeded box QPs, min x'Qx + c'x on [0, 1]^n, on graphs of known shape.

Couplings have random signs and the gradient nearly vanishes at the centre of the box, so
bound tightening fixes little and many variables end up strictly inside their bounds. That makes
these instances hard for McCormick-based solvers on purpose: say so wherever they are quoted.
"""

from numbers import Integral

import numpy as np
import scipy.sparse as sp

from boxhull.errors import InputError
from boxhull.problem import Problem

SHAPES = ("tree", "cycle", "band", "grid", "ktree", "hubs", "star", "smooth")
PLUS_RULES = ("none", "stable", "half", "all")
NCVXBQP = ("ncvxbqp1", "ncvxbqp2", "ncvxbqp3")
_MOST_ENTRIES = 10**8
_MOST_PLUS_DEGREE = 10


def generate(family: str, n: int, width: int = 4, plus: str = "stable", seed: int = 0) -> Problem:
    """A synthetic problem on a graph of known shape. The same arguments always give the same one.

    The random families are hard for McCormick-based solvers on purpose.

    Args:
        family: "tree", "cycle", "band", "grid", "ktree", "hubs", "star" or "smooth"; or CUTEst's "ncvxbqp1",
            "ncvxbqp2" or "ncvxbqp3", which take only n.
        n: The number of variables.
        width: The width of a "band", "grid" or "ktree"; the number of "hubs"; or the weight of "smooth".
        plus: Which variables are plus nodes: "none", "stable" (no two adjacent), "half" or "all".
    """
    family = str(family).lower()
    for name, value, choices in (("family", family, SHAPES + NCVXBQP), ("plus", plus, PLUS_RULES)):
        if value not in choices:
            raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    has_width = family in ("band", "grid", "ktree", "hubs")
    for name, number, least in (("width", width, 1), ("n", n, 3), ("seed", seed, 0)):
        if not isinstance(number, Integral) or not least <= number < 2**32:
            raise InputError(f"{name} must be a whole number from {least} to {2**32 - 1:,}, not {number!r}")
    if has_width and n <= width:
        raise InputError(f"n must be larger than the width, {width}")
    if n * (5 + width * (has_width and family != "grid")) > _MOST_ENTRIES:
        raise InputError(f"that would have about {_MOST_ENTRIES:,} entries or more, which is the limit")
    return _ncvxbqp(n, int(family[-1])) if family in NCVXBQP else Problem(*make(family, n, width, plus, seed))


def _ncvxbqp(n: int, k: int) -> Problem:
    """Σ ±(i/2)·(x_i + x_(2i mod n) + x_(3i mod n))² on [0.1, 10], with the first k quarters of the terms convex."""
    i = np.arange(1, n + 1)
    sums = sp.coo_array((np.ones(3 * n), (np.tile(i - 1, 3), (np.r_[i, 2 * i, 3 * i] - 1) % n)), shape=(n, n)).tocsr()
    convex = (n // 4, n // 2, 3 * (n // 4))[k - 1]
    return Problem(sums.T @ sp.diags_array(np.where(i <= convex, i, -i) / 2) @ sums, None, 0.1, 10)


def make(shape: str, n: int, width: int, plus: str, seed: int = 0) -> tuple[sp.csr_array, np.ndarray]:
    """Return (Q, c). `plus` picks the positive diagonal; "stable" gives the paper's class."""
    rng = np.random.RandomState(seed)  # its stream is frozen across NumPy versions
    if shape == "smooth":
        return _smoothing_chain(n, width, rng)
    i, j = _edges(shape, n, width, rng)
    weight = rng.randint(1, 51, len(i)) * rng.choice([-1.0, 1.0], len(i))
    half = sp.coo_array((weight, (i, j)), shape=(n, n))
    coupling = (half + half.T).tocsr()
    size = np.sqrt((coupling * coupling).sum(axis=1)) + 1
    positive = np.ceil(size * rng.uniform(0.5, 2, n))
    negative = -np.floor(size * rng.uniform(0, 0.5, n))
    noise = np.round(size * rng.uniform(-0.3, 0.3, n))
    diagonal = np.where(_plus_nodes(plus, coupling, rng), positive, negative)
    q = (coupling + sp.diags_array(diagonal)).tocsr()
    q.eliminate_zeros()
    return q, noise - q.sum(axis=1)


def _smoothing_chain(n: int, weight: int, rng: np.random.RandomState) -> tuple[sp.csr_array, np.ndarray]:
    """A badly conditioned path of plus nodes: smooth a noisy signal, with a tenth of the fit terms concave."""
    signal = np.clip(0.5 + 0.3 * np.sin(np.arange(n) / 20) + 0.1 * rng.randn(n), 0, 1)
    fit = np.where(rng.rand(n) < 0.1, -1.5 * weight**0.5, 1)
    step = sp.diags_array([np.ones(n - 1), -np.ones(n - 1)], offsets=[0, 1], shape=(n - 1, n))
    return (weight * step.T @ step + sp.diags_array(fit)).tocsr(), -2 * fit * signal


def _edges(shape: str, n: int, width: int, rng: np.random.RandomState) -> tuple[np.ndarray, np.ndarray]:
    node = np.arange(n)
    if shape == "tree":
        return node[1:] - 1 - rng.randint(0, np.minimum(node[1:], 20)), node[1:]
    if shape == "cycle":
        return node, (node + 1) % n
    if shape == "star":
        return np.zeros(n - 1, dtype=int), node[1:]
    if shape == "band":
        steps = range(1, width + 1)
        return np.concatenate([node[:-k] for k in steps]), np.concatenate([node[k:] for k in steps])
    if shape == "grid":
        left = node[:-1][node[1:] % width > 0]
        return np.r_[left, node[:-width]], np.r_[left + 1, node[width:]]
    if shape == "hubs":
        spoke, hub = np.nonzero(rng.rand(n - width, width) < 0.6)
        return hub, spoke + width
    bags, pairs = [list(range(width))], []  # a ktree
    for new in range(width, n):
        bag = list(bags[rng.randint(max(0, len(bags) - 5), len(bags))])
        pairs += [(old, new) for old in bag if rng.rand() < 0.6]
        bag.pop(rng.randint(0, min(3, width)))
        bags.append([*bag, new])
    return np.array([a for a, _ in pairs], int), np.array([b for _, b in pairs], int)


def _plus_nodes(rule: str, coupling: sp.csr_array, rng: np.random.RandomState) -> np.ndarray:
    n = coupling.shape[0]
    if rule == "half":
        return rng.rand(n) < 0.5
    return _stable_set(coupling, rng.permutation(n)) if rule == "stable" else np.full(n, rule == "all")


def _stable_set(graph: sp.csr_array, order: np.ndarray) -> np.ndarray:
    """What a greedy pass in this order takes of the nodes of low degree. A round takes all that wait for no other."""
    turn = np.empty_like(order)
    turn[order] = np.arange(len(order))
    edges = graph.tocoo()
    forward = turn[edges.row] < turn[edges.col]
    earlier, later = edges.row[forward], edges.col[forward]
    chosen, undecided = np.zeros(len(order), bool), np.diff(graph.indptr) <= _MOST_PLUS_DEGREE
    while undecided.any():
        live = undecided[earlier] & undecided[later]
        earlier, later, taken = earlier[live], later[live], undecided.copy()
        taken[later] = False
        chosen |= taken
        undecided &= ~taken
        undecided[later[taken[earlier]]] = False
    return chosen
