"""The optimum of a QUBO with whole coefficients, by plain bucket elimination. It shares no code with Boxhull's engines.

Any order gives the optimum, so the proof takes nothing on trust from where the order came.
"""

from __future__ import annotations

import numba
import numpy as np
import scipy.sparse as sp

_LOW_BITS = 12


def least_value(upper: sp.coo_array, linear: np.ndarray, order: np.ndarray) -> int:
    """Of x'·upper·x + linear'x over binary x, for a strictly upper triangle. A table's first variable is its highest bit."""
    terms = np.r_[upper.data, linear]
    assert (terms == np.rint(terms)).all() and abs(terms).sum() < 2**15 and sorted(order) == list(range(len(linear)))
    step, total = np.argsort(order), 0
    buckets = [[([t], np.array([0, linear[v]], np.int16))] for t, v in enumerate(order)]
    for i, j, weight in zip(step[upper.row], step[upper.col], upper.data, strict=True):
        buckets[min(i, j)].append((sorted((i, j)), np.array([0, 0, 0, weight], np.int16)))
    for t in range(len(order)):
        tables, buckets[t] = buckets[t], []
        scope = sorted({v for variables, _ in tables for v in variables[1:]})
        strides = np.zeros((len(tables), len(scope)), np.int64)
        for k, (variables, _) in enumerate(tables):
            for bit, v in enumerate(reversed(variables[1:])):
                strides[k, len(scope) - 1 - scope.index(v)] = 1 << bit
        message = _eliminate(numba.typed.List([values for _, values in tables]), strides)
        if scope:
            buckets[scope[0]].append((scope, message))
        else:
            total += int(message[0])
    return total


@numba.njit
def _offset(strides: np.ndarray, index: int) -> int:
    offset = 0
    for bit in range(len(strides)):
        offset += strides[bit] * (index >> bit & 1)
    return offset


@numba.njit
def _eliminate(tables: list[np.ndarray], strides: np.ndarray) -> np.ndarray:
    """The least sum of the tables over their first variable, for each state of the others."""
    message, length = np.empty(1 << strides.shape[1], np.int16), 1 << min(strides.shape[1], _LOW_BITS)
    low = np.array([[_offset(own, j) for j in range(length)] for own in strides]).astype(np.uint32)
    for high in range(0, len(message), length):
        zero, one = np.zeros(length, np.int16), np.zeros(length, np.int16)
        for k in range(len(tables)):
            at, table = _offset(strides[k], high), tables[k]
            first, second, offsets = table[at:], table[len(table) // 2 + at :], low[k]
            for j in range(length):
                zero[j] += first[offsets[j]]
                one[j] += second[offsets[j]]
        message[high : high + length] = np.minimum(zero, one)
    return message
