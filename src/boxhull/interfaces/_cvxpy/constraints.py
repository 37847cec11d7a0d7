"""A model's constraints as bounds, linear rows, and the few values that a variable may take."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from boxhull.errors import InputError
from boxhull.inputs.bounds import room_for
from boxhull.inputs.rounded_rows import forgiven, loosest_box
from boxhull.inputs.rows import Constraints, absorb_bounds
from boxhull.interfaces._cvxpy.arrays import as_form, flat, is_constant
from boxhull.interfaces._cvxpy.atoms import Translator
from boxhull.interfaces._cvxpy.forms import Form, add, stack
from boxhull.interfaces._cvxpy.graph import NotQuadraticError, cp, describe
from boxhull.interfaces._cvxpy.levels import Values
from boxhull.interfaces._cvxpy.parabolas import Parabolas
from boxhull.interfaces._cvxpy.reductions import Reduction, pieces
from boxhull.interfaces._cvxpy.variables import Columns
from boxhull.support.arrays import Floats, owners

_ZERO = cp.Constant(0.0)


class _Rows(NamedTuple):
    """body <= 0, or body = 0."""

    body: Form
    equal: bool
    size: Floats
    """For each row, the sizes of the constants that were added up in it."""


def restrict(
    constraints: list[Any], translator: Translator, columns: Columns
) -> tuple[Constraints | None, list[Values]]:
    """Narrow the columns' bounds, and return what bounds cannot say."""
    blocks, values = [], list[Values]()
    for constraint in constraints:
        try:
            if type(constraint).__name__ == "FiniteSet":
                values += _members(constraint, translator)
            else:
                blocks.append((constraint, _rows(constraint, translator)))
        except NotQuadraticError as error:
            raise _not_linear(constraint) from error
    if not blocks:
        return None, values
    sources, counts = [constraint for constraint, _ in blocks], [rows.body.size for _, rows in blocks]
    source, equal = np.arange(len(blocks)).repeat(counts), np.repeat([rows.equal for _, rows in blocks], counts)
    body, n = stack([rows.body for _, rows in blocks]), columns.n
    side, size = 0.0 - body.constant, np.concatenate([rows.size for _, rows in blocks])
    matrix = body.matrix(translator.products.end)
    if len(bad := np.r_[np.flatnonzero(np.isnan(side)), owners(matrix.indptr)[~np.isfinite(matrix.data)]]):
        raise InputError(f"the constraint {describe(sources[source[bad[0]]])} has a NaN, or an infinite coefficient")
    if body.quadratic:
        curved = np.diff(matrix[:, n:].indptr) > 0
        parabolas = Parabolas(matrix[curved], side[curved], size[curved], translator.products)
        if not (taken := parabolas.single & (equal[curved] | (parabolas.curvature > 0))).all():
            raise _not_linear(sources[source[curved][taken.argmin()]])
        values += parabolas.restrict(equal[curved], columns)
        matrix, side, size, equal, source = (part[~curved] for part in (matrix, side, size, equal, source))
    linear = Constraints(matrix[:, :n], np.where(equal, side, -np.inf), side, source)  # type: ignore[arg-type]
    listed = [one.column for one in values]
    lower, upper, discrete = columns.lower, columns.upper, columns.integer.copy()
    discrete[listed] = True
    if listed:
        lower, upper = loosest_box(linear, size, lower, upper)
    linear = forgiven(linear, size, columns.lower, columns.upper, discrete)
    rest = absorb_bounds(linear, columns.lower, columns.upper)
    columns.lower[listed], columns.upper[listed] = lower[listed], upper[listed]  # these only choose among the values
    if rest is None:
        return None, values
    kept: Any = rest.names
    names = {k: describe(sources[k]) for k in set(kept)}
    return rest._replace(names=[names[k] for k in kept]), values


def _rows(constraint: Any, translator: Translator) -> _Rows:
    kind, sides = type(constraint).__name__, constraint.args
    if kind not in ("Inequality", "Equality", "NonPos", "NonNeg", "Zero"):
        raise InputError(f"the constraint {describe(constraint)} is of the kind {kind}, which Boxhull does not take")
    if len(sides) == 1:
        sides = [_ZERO, *sides] if kind == "NonNeg" else [*sides, _ZERO]
    shape, equal, spread = constraint.expr.shape, kind in ("Equality", "Zero"), translator.positions.broadcast
    items = [spread(translator.item(side), side.shape, shape) for side in sides]
    if 0 in shape:
        return _Rows(stack([]), equal, np.zeros(0))
    (left, left_width), (right, right_width) = (
        pieces(item if isinstance(item, Reduction) and not equal else as_form(item), sign)
        for item, sign in zip(items, (1, -1), strict=True)
    )
    if left_width == right_width == 1 and not any(isinstance(item, Reduction) for item in items):
        size = sum(flat(spread(_constant_size(side, translator), side.shape, shape)) for side in sides)
    else:  # each piece of one side against each of the other
        entry, i, j = np.indices((left.size // left_width, left_width, right_width)).reshape(3, -1)
        left, right = left.take(entry * left_width + i), right.take(entry * right_width + j)
        size = abs(left.constant) + abs(right.constant)
    body = add([left, right])
    if body.is_complex:
        return _Rows(stack([body.each(np.real), body.each(np.imag)]), equal, np.tile(size, 2))
    return _Rows(body, equal, np.asarray(size))


def _constant_size(side: Any, translator: Translator) -> Any:
    while type(side).__name__ == "NegExpression":
        side = side.args[0]
    terms = side.args if type(side).__name__ == "AddExpression" else [side]
    sizes = (abs(as_form(translator.item(term)).constant) for term in terms)
    return sum(
        translator.positions.broadcast(size, term.shape, side.shape) for size, term in zip(sizes, terms, strict=True)
    )


def _members(constraint: Any, translator: Translator) -> list[Values]:
    """Of a `FiniteSet` whose entries are each on one variable."""
    body, members = as_form(translator.item(constraint.args[0])), translator.item(constraint.args[1])
    rows = body.matrix()
    if body.quadratic or body.is_complex or not is_constant(members) or (np.diff(rows.indptr) != 1).any():
        raise InputError(f"the constraint {describe(constraint)} must have one variable in each entry")
    constant, coefficient = body.constant[:, None], rows.data[:, None]
    rooms = room_for((_member_sizes(flat(members)) + abs(constant)) / abs(coefficient))
    return list(map(Values, rows.indices.tolist(), (flat(members) - constant) / coefficient, rooms))


def _member_sizes(members: Floats) -> Floats:
    """To which their rounding is proportional. `np.arange` adds up that of its steps, so its 0 may be -2e-16."""
    steps = np.diff(np.unique(members[np.isfinite(members)]))
    if len(steps) < 2:
        return abs(members)
    return np.where(members == np.rint(members), abs(members), len(steps) * (abs(members) + len(steps) * steps.min()))


def _not_linear(constraint: Any) -> InputError:
    return InputError(f"the constraint {describe(constraint)} is not linear")
