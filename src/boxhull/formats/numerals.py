"""Numbers as files spell them. Each becomes the nearest double."""

from __future__ import annotations

import math
import re

import numpy as np

from boxhull.support.arrays import Floats

NUMERAL = r"(?>(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++|[dD][+-][0-9]{2,3}(?!\S))?)"
"""An unsigned number in running text. Fortran's exponent counts only in full, as in 1.0D+02: "2d1" is 2 times d1."""
NUMBER = re.compile(rf"[+-]?(?:{NUMERAL}|(?i:nan|inf(?:inity)?))")
"""A whole field that is meant as a number, finite or not."""
INFINITE_FROM = 1e20
"""Writers stand a huge bound in for none at all, and HiGHS and SCIP draw the line here."""


def to_float(numeral: str) -> float:
    """Like `float`, but with Fortran's exponent and without Python's underscores."""
    if "_" in numeral:
        raise ValueError(numeral)
    try:
        return float(numeral)
    except ValueError:
        return float(numeral.lower().replace("d", "e"))


def as_limit(value: float) -> float:
    """A bound or a side as a file means it."""
    return value if abs(value) < INFINITE_FROM else math.copysign(math.inf, value)


def as_limits(values: Floats, infinite_from: float = INFINITE_FROM) -> Floats:
    return np.where(abs(values) < infinite_from, values, np.copysign(math.inf, values))


def numeral(value: float) -> str:
    """The shortest text that reads back as the same double, also for a NumPy scalar."""
    return repr(float(value) + 0.0).removesuffix(".0")
