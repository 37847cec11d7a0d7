"""The checks on what a problem has beyond a quadratic: multilinear terms, and convex functions."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from numbers import Integral
from typing import Any, TypeVar

import numpy as np

from boxhull.errors import InputError
from boxhull.functions import Function
from boxhull.support.arrays import Bools, Floats
from boxhull.support.checks import number

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")
Monomial = tuple[int, ...]


class Frozen(Mapping[_Key, _Value]):
    """A read-only mapping that, unlike `MappingProxyType`, can be pickled."""

    def __init__(self, items: dict[_Key, _Value]) -> None:
        self._items = items

    def __getitem__(self, key: _Key) -> _Value:
        return self._items[key]

    def __iter__(self) -> Iterator[_Key]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)


def index_of(value: Any, n: int, where: str) -> int:
    if not isinstance(value, Integral) or not 0 <= int(value) < n:
        raise InputError(f"{where}: {value!r} is not the index of a variable, from 0 to {n - 1}")
    return int(value)


def gather_terms(given: Any, binary: Bools) -> dict[Monomial, float]:
    """Terms of any degree, with sorted indices and repeats added up."""
    if not isinstance(given, Mapping) or not all(isinstance(key, tuple) for key in given):
        raise InputError("terms must map tuples of indices to coefficients, as in {(0, 1, 2): -3}")
    terms: dict[Monomial, float] = {}
    for key, value in given.items():
        where = f"the term {key}"
        factors = sorted(index_of(i, len(binary), where) for i in key)
        if len(factors) > 2:  # a binary equals its powers
            factors = [i for k, i in enumerate(factors) if not (binary[i] and i in factors[:k])]
        if len(factors) > 2 and len(set(factors)) < len(factors):
            raise InputError(f"{where} is not multilinear: it repeats a variable that is not binary")
        terms[tuple(factors)] = number(terms.get(tuple(factors), 0.0) + number(value, where), where)
    return {key: value for key, value in terms.items() if value}


def gather_functions(given: Any, diagonal: Floats, lb: Floats, ub: Floats) -> dict[int, Function]:
    if not isinstance(given, Mapping) or not all(isinstance(value, Function) for value in given.values()):
        raise InputError("functions must map indices to functions from boxhull.functions, as in {0: Exp()}")
    functions = {index_of(key, len(lb), "functions"): value for key, value in given.items()}
    for i, function in functions.items():
        if diagonal[i]:
            raise InputError(
                f"variable {i} has a function, which takes the place of its square, but Q[{i}, {i}] is not 0"
            )
        if not np.isfinite([lb[i], ub[i], *function([lb[i], ub[i]])]).all():
            raise InputError(f"{function} is not finite on all of [{lb[i]:g}, {ub[i]:g}], the range of variable {i}")
    return dict(sorted(functions.items()))
