"""pandas labels: they become names, and arguments that carry them are lined up by label and not by position."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from boxhull.errors import InputError
from boxhull.support.text import listing


def line_up(given: dict[str, Any], names: Any) -> tuple[dict[str, Any], Any]:
    """The arguments as plain arrays in one order, and the names. Those that are given win."""
    if not any(hasattr(value, "iloc") for value in given.values()):
        return given, names
    axes = [
        (what, list(axis))
        for what, value in given.items()
        if hasattr(value, "iloc")
        for axis in value.axes[::-1]
        if len(axis) > 1 or value.size == 1
    ]
    labelled = [(what, axis) for what, axis in axes if axis != list(range(len(axis)))]
    order: list[Hashable] = labelled[0][1] if labelled else []
    if names is not None and labelled and set(names := list(names)) == set(order):
        order = names
    for what, axis in labelled:
        if len(set(axis)) < len(axis):
            raise InputError(f"the labels of {what} repeat")
        if odd := set(axis) ^ set(order):
            raise InputError(
                f"the labels of {what} and {labelled[0][0]} differ in {listing(sorted(map(str, odd)), len(odd))}"
            )
    return {what: _plain(value, order) for what, value in given.items()}, names if names is not None else order or None


def line_up_fit(a: Any, b: Any, given: dict[str, Any], names: Any) -> tuple[Any, Any, dict[str, Any], Any]:
    """Like `line_up` for a fit: A's rows go with b, and its columns with the other arguments. A keeps its own order."""
    if not hasattr(a, "columns") or not hasattr(a, "iloc"):
        return a, _plain(b, []), given, names
    if hasattr(b, "iloc") and len(b) == len(a) and not b.index.equals(a.index):
        if not a.index.is_unique or set(b.index) != set(a.index):
            raise InputError(
                "the labels of b and of the rows of A differ or repeat; to go by position, pass b.to_numpy()"
            )
        b = b.loc[a.index]
    columns, names = list(a.columns), None if names is None else list(names)
    if names is not None and names != columns and set(names) == set(columns):
        raise InputError("names lists the columns of A in another order; reorder A itself")
    if columns == list(range(len(columns))):
        return _plain(a, []), _plain(b, []), given, names
    plain, _ = line_up({"A": a.iloc[:0].sum(), **given}, None)
    del plain["A"]
    return _plain(a, []), _plain(b, []), plain, columns if names is None else names


def _plain(value: Any, order: list[Hashable]) -> Any:
    if not hasattr(value, "iloc"):
        return value
    wanted = set(order)
    for number, axis in enumerate(value.axes):
        if order and set(axis) == wanted:
            place = {label: k for k, label in enumerate(axis)}
            value = value.take([place[label] for label in order], axis=number)
    kinds = value.dtypes if value.ndim == 2 else [value.dtype]
    return (
        value.to_numpy(float, na_value=float("nan")) if all(kind.kind in "biuf" for kind in kinds) else value.to_numpy()
    )
