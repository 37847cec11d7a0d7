"""The cuts of the lifted bound: products of two literals, and triangles of three.

A literal is a quantity's distance from one end of its range, as a fraction: 2·(quantity + 1) from the lower end, and 1 more
from the upper. The literals 0 and 1 are the numbers 1 and 0. For any a, b, c in [0, 1], with ā = 1 - a,

    āb̄ + ca - cb̄ = c·ab + c̄·āb̄ >= 0,

which is a triangle, and a product if c = 0. A cut is only these three names, so it is made afresh for each node's box.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from boxhull.solver.bounds.lifted._kernels import Cuts, expand
from boxhull.solver.bounds.lifted.form import LiftedForm
from boxhull.solver.bounds.semidefinite.cliques import violated_triangles
from boxhull.support.arrays import ROUNDOFF, Bools, Floats, Ints, largest

_ZERO = 1
_SHIFTS = np.array([42, 21, 0])
"""Of the three literals in a key."""

# Tuned on `rows-dense`.
_NEW_PRODUCTS, _NEW_TRIANGLES = 8, 10
"""What a round may add, for each node."""
_TERMS, _TERMS_ENTRY = 1e5, 12
"""Terms in all cuts, at most: once, and for each entry of Y."""
_LEAST_VIOLATION = 1e-5
"""In the solver's units of Y: the least for which a product is added."""


class CutPool:
    """The first are the nodes' own t·(1 - t) >= 0, which always stay, and are equalities for two-valued variables."""

    def __init__(self, form: LiftedForm, scale: Floats, keys: Ints) -> None:
        self.form, self.scale, self._forms = form, scale, form.literals()
        self._literal = np.r_[0, _literals(form, form.quantity)]
        """Of each node, the one that is its t."""
        own = self._literal[1:] & ~1
        self.fixed = len(own)
        self._set(np.r_[_keys(own, own + 1, _ZERO), keys])

    def _set(self, keys: Ints) -> None:
        self.keys, terms = keys, self._terms(keys)
        self.most_terms = int(terms.max(initial=0))
        self.cuts: Cuts = expand(*self._forms, literals_of(keys), self.scale, int(terms.sum()))
        self.floor = np.zeros(len(keys))
        self.floor[: self.form.n][self.form.two_valued] = -np.inf

    def _terms(self, keys: Ints) -> Ints:
        """Of each cut, before like ones are added up."""
        a, b, c = (np.diff(self._forms[0].start)[literals_of(keys) >> 1] + 1).T
        return a * b + c * (a + b)

    def in_use(self, multiplier: Floats) -> Bools:
        return (multiplier != 0) | (np.arange(len(multiplier)) < self.fixed)

    def renew(self, y: Floats, multiplier: Floats) -> Floats:
        """Drop those without a multiplier, and add what Y violates most. Returns the multipliers for the new list."""
        kept = self.in_use(multiplier)
        old, found = self.keys[kept], np.sort(np.r_[self._products(y), self._triangles(y)])
        known = np.sort(old)
        fresh = (known[known.searchsorted(found) % len(known)] != found) & (np.diff(found, prepend=-1) > 0)
        found, room = found[fresh], _TERMS + _TERMS_ENTRY * y.size - self._terms(old).sum()
        if (terms := self._terms(found)).sum() > room:  # long rows without a node would swamp it
            order = terms.argsort(kind="stable")
            found = found[order[terms[order].cumsum() <= room]]
        self._set(np.r_[old, found])
        return np.r_[multiplier[kept], np.zeros(len(found))]

    def gains(self, keys: Ints, multiplier: Floats, z: Floats) -> Floats:
        """For v = 0, 1 and each variable, a form in the nodes that the cuts times their multipliers are at least if t = v.

        A cut is abc + āb̄c̄, and where one literal of such a term is 1, the other two have a product of at least p + q - 1.
        That is used where it is well above 0 at z.
        """
        (start, column, value), constant = self._forms
        forms = sp.csr_array((value, column, start), (len(constant), len(z)))
        means = constant + forms @ z
        means = np.c_[means, 1 - means].ravel()
        literals, weight = literals_of(keys[self.fixed :]), np.tile(multiplier[self.fixed :], 6)
        literals = np.r_[literals, literals ^ 1]
        own, p, q = np.r_[literals, literals[:, [1, 2, 0]], literals[:, [2, 0, 1]]].T
        n, place = self.form.n, np.full(len(means), -1)
        place[self._literal[1 : n + 1] ^ 1], place[self._literal[1 : n + 1]] = np.arange(n), np.arange(n, 2 * n)
        used = (place[own] >= 0) & (means[p] + means[q] > 1.2) & (weight > 0)
        row, weight, others = np.tile(place[own[used]], 2), np.tile(weight[used], 2), np.r_[p[used], q[used]]
        signed = sp.csr_array((weight * (1 - 2 * (others & 1)), (row, others >> 1)), (2 * n, len(constant)))
        gains = (signed @ forms).toarray()
        doubt = ROUNDOFF * (len(row) + len(z) + 8) * (1 + abs(constant) + abs(forms).sum(axis=1))[others >> 1]
        gains[:, 0] += signed @ constant + np.bincount(row, weight * ((others & 1) - 0.5 - doubt), 2 * n)
        return gains.reshape(2, n, -1)

    def _products(self, y: Floats) -> Ints:
        """Of each node or short row with each node, and of a short row with itself."""
        form, scale, nodes = self.form, self.scale, len(y)
        both = np.r_[y, form.short_forms @ y[: form.n + 1]]
        left, right = both[:, :1], y[0]
        weight = np.r_[scale, 1 / np.linalg.norm(form.short_forms[:, 1:], axis=1)]
        kinds = np.array([-both, both - right, both - left, left + right - both - 1])
        missed = kinds.max(axis=0) * weight[:, None] * scale
        missed[:nodes] = np.tril(missed[:nodes], -1)
        i, j = np.divmod(largest(missed.ravel(), _LEAST_VIOLATION, _NEW_PRODUCTS * nodes), nodes)
        kind, literal = kinds[:, i, j].argmax(axis=0), np.r_[self._literal, _literals(form, form.short)]
        one, other = literal[i] ^ (kind & 1) ^ 1, self._literal[j] ^ (kind >> 1) ^ 1
        squares = (both[nodes:, : form.n + 1] * form.short_forms).sum(axis=1) - both[nodes:, 0]
        own = literal[nodes + largest(squares * weight[nodes:] ** 2, _LEAST_VIOLATION, _NEW_PRODUCTS * nodes)] & ~1
        return np.r_[_keys(np.minimum(one, other), np.maximum(one, other), _ZERO), _keys(own, own + 1, _ZERO)]

    def _triangles(self, y: Floats) -> Ints:
        n = self.form.n
        t = y[0, 1 : n + 1]
        spins = (4 * y[1 : n + 1, 1 : n + 1] - 2 * t - 2 * t[:, None] + 1).astype(np.float32)
        found = violated_triangles(spins, *np.triu_indices(n, 1), _NEW_TRIANGLES * n)
        literals = np.sort(self._literal[(found >> 1) + 1] ^ (found & 1), axis=1)
        return _keys(*(literals ^ (literals[:, :1] & 1)).T)


def literals_of(keys: Ints) -> Ints:
    return keys[:, None] >> _SHIFTS & (1 << _SHIFTS[1]) - 1


def _keys(a: Ints, b: Ints, c: Ints | int) -> Ints:
    return a << _SHIFTS[0] | b << _SHIFTS[1] | c


def _literals(form: LiftedForm, quantity: Ints) -> Ints:
    return 2 * quantity + 2 + form.flipped[quantity]
