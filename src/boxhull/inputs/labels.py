"""pandas labels: they become names, and arguments that carry them are lined up by label and not by position."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from boxhull.errors import InputError
from boxhull.support.checks import is_pandas
from boxhull.support.text import listing

Labels = list[Hashable]
ROWS, COLUMNS, SQUARE = (0,), (-1,), (-1, 0)
_BY_POSITION = "to go by position, call .to_numpy()"


class Argument(NamedTuple):
    """A value with an entry for each of the things to be lined up: the variables, or the rows of a matrix."""

    what: str
    value: Any
    axes: tuple[int, ...] | None = None
    """Those that run over the things. By default it is a vector, as a row or as a column."""

    def along(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        if self.axes is None:
            return COLUMNS if len(shape) == 2 and shape[1] != 1 else ROWS
        return self.axes

    def labels(self) -> list[Labels]:
        """For each axis, if it is a pandas object."""
        if not is_pandas(self.value):
            return []
        return [self.value.axes[axis].tolist() for axis in self.along(self.value.shape)]


def stacked(rows: Any) -> Any:
    """A list of Series as a DataFrame, so that their labels count. Anything else stays as it is."""
    if not (isinstance(rows, list | tuple) and rows and len(_series_in(rows)) == len(rows)):
        return rows
    _require_same_labels([(Argument(f"row {k}", row), row.index.tolist()) for k, row in enumerate(rows)])
    import pandas

    return pandas.DataFrame(list(rows)).reset_index(drop=True)


def line_up(arguments: list[Argument], names: Any = None) -> tuple[list[Any], Any]:
    """The values as plain arrays in one order, and the names. Those that are given win.

    The order is that of the names, if they are the labels; or else of the first argument that has labels. Values with no
    labels go by position, and are refused if it matters which of several orders those positions follow.
    """
    axes = [(one, labels) for one in arguments for labels in one.labels()]
    labelled = [(one, labels) for one, labels in axes if not _is_counting(labels)]
    _require_no_hidden_labels(arguments, [labels for _, labels in labelled])
    if not labelled:
        return [_plain(one.value) for one in arguments], names
    _require_same_labels(labelled)
    known = set(labelled[0][1])
    labelled = [(one, labels) for one, labels in axes if set(labels) == known]  # 0, 1, … too, beside 1, 0, …

    # The first argument is the matrix, and vectors are written to go with it.
    orders = [(one.what, labels) for one, labels in labelled if one is arguments[0]]
    if is_pandas(names) and set(names.index) == known and set(names) != known:
        values, order = line_up(arguments)
        return values, _reordered(Argument("names", names), order).tolist()
    names = None if names is None else hashable(names)
    named = names is not None and set(names) == known
    if named:
        orders.insert(0, ("names", names))
    elif not orders:
        orders = [(one.what, labels) for one, labels in labelled]
        if known == set(range(len(known))) and not any(_is_counting(labels) for _, labels in axes):
            orders.append(("0, 1, 2, …", list(range(len(known)))))

    positional = [one for one in arguments if not any(one is other for other, _ in labelled)]
    if names is not None and not named:
        _require_renaming(names, *orders[0])
        positional.append(Argument("names", np.arange(len(names))))
    _require_no_doubt(positional, orders)
    order = orders[0][1]
    return [_plain(_reordered(one, order)) for one in arguments], order if names is None else names


def line_up_rows(matrix: Argument, sides: list[Argument]) -> tuple[list[Any], Labels | None]:
    """The sides in the order of the matrix's rows, and the labels of those. Labels may repeat if all agree."""
    axes = [(one, labels) for one in (matrix, *sides) for labels in one.labels()]
    if not axes:
        return [side.value for side in sides], None
    first = axes[0][1]
    if len(set(first)) < len(first) and all(labels == first for _, labels in axes):
        return [_plain(side.value) for side in sides], first
    if matrix.labels() and set(first) & set(range(len(first))):  # rows 1, 2, … beside 0, 1, … may be a lag
        _require_same_labels(axes)
    (_, *values), labels = line_up([matrix, *sides])
    return values, labels


def by_name(argument: Argument, names: Sequence[Hashable] | None) -> Any:
    """A value for a problem that exists, in the order of its variables. Without names they are 0, 1, … or x0, x1, ….

    Other labels say nothing of a problem without names, and are left on the value.
    """
    value = argument.value
    for axis, labels in zip(argument.along(getattr(value, "shape", ())), argument.labels(), strict=False):
        order: Labels = list(default_names(len(labels)) if names is None else names)
        if names is None and set(labels) == set(range(len(labels))):
            order = list(range(len(labels)))
        if _is_counting(labels) and set(labels) != set(order):
            continue
        if names is None and set(labels).isdisjoint(order):
            continue
        _require_same_labels([(Argument("the problem", None), order), (argument, labels)])
        axis %= value.ndim
        value = value.take(_places(labels, order), axis=axis).set_axis(range(len(order)), axis=axis)
    return value


def point(value: Any, names: Sequence[Hashable] | None, n: int, what: str) -> Any:
    """A value for each of a problem's variables, from a vector, a Series or a mapping. Those two may hold more."""
    if is_pandas(value) and value.ndim == 1 and len(value) > n and value.index.is_unique:
        value = value.to_dict()
    if isinstance(value, Mapping):
        wanted = default_names(n) if names is None else names
        if missing := [name for name in wanted if name not in value]:
            raise InputError(f"{what} has no value for {listing(missing, len(missing))}")
        return [value[name] for name in wanted]
    return _plain(by_name(Argument(what, value), names))


def hashable(names: Any) -> Labels:
    try:
        labels = names.tolist() if isinstance(names, np.ndarray) else list(names)
        hash(tuple(labels))
    except TypeError:
        raise InputError("names must be a sequence of hashable labels, such as strings") from None
    return labels


def default_names(n: int) -> tuple[str, ...]:
    return tuple([f"x{i}" for i in range(n)])


def _is_counting(labels: Labels) -> bool:
    """Whether they are those that pandas gives when it is given none."""
    return labels == list(range(len(labels)))


def _require_same_labels(labelled: list[tuple[Argument, Labels]]) -> None:
    first, known = labelled[0][0], set(labelled[0][1])
    for one, labels in labelled:
        if len(set(labels)) < len(labels):
            raise InputError(f"the labels of {one.what} repeat; {_BY_POSITION}")
        if odd := set(labels) ^ known:
            whose = f"{one.what}'s rows and columns" if one is first else f"{one.what} and {first.what}"
            raise InputError(
                f"the labels of {whose} differ in {listing(sorted(map(str, odd)), len(odd))}; {_BY_POSITION}"
            )


def _series_in(value: Any) -> list[Any]:
    return [one for one in value if is_pandas(one) and one.ndim == 1] if isinstance(value, list | tuple) else []


def _require_no_hidden_labels(arguments: list[Argument], orders: list[Labels]) -> None:
    """Series in a list go by position, which is safe only if all agree on the order."""
    for one in arguments:
        own = [series.index.tolist() for series in _series_in(one.value)] if one.axes in (COLUMNS, SQUARE) else []
        if own and any(labels != own[0] and set(labels) == set(own[0]) for labels in (*own, *orders)):
            raise InputError(f"{one.what} is a list of Series whose order is in doubt; make it a DataFrame")


def _require_renaming(names: Labels, what: str, labels: Labels) -> None:
    """Names that are not the labels replace them by position, which must not move a label to another variable."""
    known = set(labels)
    if moved := [name for name, label in zip(names, labels, strict=False) if name != label and name in known]:
        raise InputError(
            f"names has only some of the labels of {what}, and puts {listing(moved, len(moved))} elsewhere; {_BY_POSITION}"
        )


def _require_no_doubt(positional: list[Argument], orders: list[tuple[str, Labels]]) -> None:
    (first, order), *rivals = orders
    for rival, labels in rivals:
        for one in positional if labels != order else ():
            if _changes(one, _places(labels, order)):
                whose = f"{first}'s rows and columns" if rival == first else f"{first} and {rival}"
                raise InputError(
                    f"the order of {one.what} is in doubt: it has no labels, and {whose} are in different orders. "
                    f"Label it too, or put those in one order; {_BY_POSITION} on each"
                )


def _changes(argument: Argument, places: list[int]) -> bool:
    """Whether reordering makes a difference. A value of the wrong shape is left for its own check."""
    value = _plain(argument.value)
    if isinstance(value, Mapping):  # keyed by positions
        return bool(value)
    try:
        moved = value = sp.csr_array(value) if sp.issparse(value) else np.asarray(value)
        for axis in argument.along(value.shape):
            moved = moved[places] if axis == 0 else moved[..., places]
    except (IndexError, ValueError):
        return False
    return moved.shape == value.shape and bool((moved != value).sum())


def _places(labels: Labels, order: Labels) -> list[int]:
    place = {label: k for k, label in enumerate(labels)}
    return [place[label] for label in order]


def _reordered(argument: Argument, order: Labels) -> Any:
    value = argument.value
    for axis, labels in zip(argument.along(getattr(value, "shape", ())), argument.labels(), strict=False):
        if labels != order and set(labels) == set(order):
            value = value.take(_places(labels, order), axis=axis % value.ndim)
    return value


def _plain(value: Any) -> Any:
    if not is_pandas(value):
        return value
    kinds = value.dtypes if value.ndim == 2 else [value.dtype]
    if all(kind.kind in "biuf" for kind in kinds):
        return value.to_numpy(float, na_value=float("nan"))
    return value.to_numpy()
