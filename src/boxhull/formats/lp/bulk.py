"""Long runs of plainly written LP terms and bounds, taken many at a time.

Each pattern takes a strict subset of the general syntax and means the same by it. Its last branch swallows the rest of
the window, so one `split` gives the run and where it ends. Whatever stops a run is left to the general reader.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from boxhull.formats.draft import Draft, Terms
from boxhull.formats.program import INFINITE_FROM

BULK_EVERY = 16
"""How many items the general reader takes between tries. Tuned on `reading`."""
_NUMBER, _NAME = r"[0-9]++\.?+[0-9]*+(?:[eE][+-]?[0-9]++)?+", r"([A-Za-z_][\w.,#@()]*+)"
_FACTOR = rf"\s*+([+-])\s*+(?:({_NUMBER})\s++)?+{_NAME}"
_LINEAR, _QUADRATIC, _RANGE = (
    re.compile(pattern + r"|(.+)", re.ASCII | re.DOTALL)
    for pattern in (
        rf"{_FACTOR}(?=\s*+[+-])",
        rf"{_FACTOR} ?+(?:\^ ?+2|\* ?+{_NAME})(?=\s*+[+-])",
        rf"\s*+(-?{_NUMBER}) <= {_NAME} <= (-?{_NUMBER})(?= *+\n)",
    )
)


def _runs(pattern: re.Pattern[str], text: str, position: int, end: int) -> Iterator[tuple[list[Any], int]]:
    """The groups of the matches, by column, and the position after them. The window grows while the run goes on."""
    window = 1000
    while True:
        stop = min(position + window, end)
        parts, step = pattern.split(text[position:stop]), pattern.groups + 1
        rest = parts[-2] if len(parts) > 1 else None
        position, length = stop - len(rest or ""), len(parts) - 1 - step * bool(rest)
        if not length:
            return
        yield [parts[k:length:step] for k in range(1, step)], position
        window = min(2 * window, 100_000)


def take_terms(text: str, position: int, end: int, index: dict[str, int], terms: Terms, bracketed: bool) -> int:
    """Returns the position after them."""
    for (signs, numerals, names, *others), after in _runs(_QUADRATIC if bracketed else _LINEAR, text, position, end):
        values = np.array([numeral or "1" for numeral in numerals] if None in numerals else numerals, float)
        values *= 44.0 - np.frombuffer("".join(signs).encode(), np.uint8)  # "+" is 43 and "-" is 45
        if not np.isfinite(values).all():
            break
        if bracketed:
            seconds = [other or name for name, other in zip(names, others[0], strict=True)]
            columns = list(map(index.__getitem__, chain.from_iterable(zip(names, seconds, strict=True))))
            terms.left.fromlist(columns[::2])
            terms.right.fromlist(columns[1::2])
            terms.product.frombytes(values.tobytes())
        else:
            terms.column.fromlist(list(map(index.__getitem__, names)))
            terms.weight.frombytes(values.tobytes())
        position = after
    return position


def take_ranges(text: str, position: int, end: int, draft: Draft) -> int:
    """Lines "lower <= name <= upper". Returns the position after them."""
    for (low, names, high, _), after in _runs(_RANGE, text, position, end):
        lower, upper = list(map(float, low)), list(map(float, high))
        if max(map(abs, lower + upper)) >= INFINITE_FROM:
            break
        columns = list(map(draft.index.__getitem__, names))
        draft.lower.update(zip(columns, lower, strict=True))
        draft.upper.update(zip(columns, upper, strict=True))
        position = after
    return position
