"""The optimum of a QUBO with whole coefficients, by plain bucket elimination. It shares no code with Boxhull's engines.

Any order gives the optimum, so the proof takes nothing on trust from where the order came.
"""

from __future__ import annotations

import itertools

import numpy as np
import scipy.sparse as sp

_LOW_BITS = 14

Table = tuple[list[int], np.ndarray]
"""Its variables, ascending, and its values. The first variable is the highest bit of the index."""


def least_value(upper: sp.coo_array, linear: np.ndarray, order: np.ndarray) -> int:
    """Of x'·upper·x + linear'x over binary x, for a sparse, strictly upper triangle."""
    terms = np.r_[upper.data, linear]
    assert (terms == np.rint(terms)).all() and abs(terms).sum() < 2**15 and sorted(order) == list(range(len(linear)))
    weights, total = (upper + upper.T).toarray()[order][:, order], 0
    buckets: list[list[Table]] = [[] for _ in order]
    for t, v in enumerate(order):
        later = (t + 1 + np.flatnonzero(weights[t, t + 1 :])).tolist()
        at_one = [linear[v] + weights[t, later] @ bits for bits in itertools.product((0, 1), repeat=len(later))]
        tables, buckets[t] = [([t, *later], np.r_[np.zeros(len(at_one)), at_one].astype(np.int16)), *buckets[t]], []
        scope = sorted({u for variables, _ in tables for u in variables[1:]})
        strides = np.zeros((len(tables), len(scope)), np.int64)
        for k, (variables, _) in enumerate(tables):
            for bit, u in enumerate(reversed(variables[1:])):
                strides[k, len(scope) - 1 - scope.index(u)] = 1 << bit
        message = _eliminate([values for _, values in tables], strides)
        if scope:
            buckets[scope[0]].append((scope, message))
        else:
            total += int(message[0])
    return total


def _offsets(strides: np.ndarray) -> np.ndarray:
    """In a table, of each index over these bits."""
    offsets = np.zeros(1, np.int64)
    for stride in strides:
        offsets = np.r_[offsets, offsets + stride]
    return offsets


def _eliminate(tables: list[np.ndarray], strides: np.ndarray) -> np.ndarray:
    """The least sum of the tables over their first variable, for each state of the others."""
    low, high = [_offsets(own[:_LOW_BITS]) for own in strides], [_offsets(own[_LOW_BITS:]) for own in strides]
    message = np.empty((len(high[0]), len(low[0])), np.int16)
    for row in range(len(message)):
        zero, one = (
            sum(
                table[side * len(table) // 2 + at[row] :].take(within)
                for table, at, within in zip(tables, high, low, strict=True)
            )
            for side in (0, 1)
        )
        message[row] = np.minimum(zero, one)
    return message.ravel()
