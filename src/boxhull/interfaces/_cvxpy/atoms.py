"""Expressions as forms: a rule for each of cvxpy's atoms that can be affine or quadratic."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import scipy.sparse as sp

from boxhull.errors import InputError
from boxhull.interfaces._cvxpy import arrays
from boxhull.interfaces._cvxpy.arrays import Item, Positions, as_form, flat, is_constant
from boxhull.interfaces._cvxpy.forms import Form, Products, add, interleave, stack
from boxhull.interfaces._cvxpy.graph import Atom, NotQuadraticError, after_arguments, cp, describe
from boxhull.interfaces._cvxpy.reductions import Reduction, pieces
from boxhull.interfaces._cvxpy.variables import Columns, parameter_value

_MINUS_ONE = np.array([-1.0])


class Translator:
    """Each rule takes a node and the items of its arguments, of which at least one is not constant."""

    def __init__(self, columns: Columns) -> None:
        self.products, self.positions = Products(columns.n), Positions()
        self._columns, self._items = columns, dict[int, Item]()

    def item(self, root: Any) -> Item:
        items = self._items
        for node in after_arguments([root], items):
            items[id(node)] = self._translate(node)
        return items[id(root)]

    def squares(self, item: Item, node: Any) -> Form:
        """The squared modulus of each entry."""
        if not isinstance(item, Reduction):
            return self.products.squared_moduli(_affine(item, node))
        if not item.euclidean:
            raise NotQuadraticError(item.node)
        return self.products.squared_moduli(item.inner).grouped(item.width).scaled(item.factor**2)

    def _translate(self, node: Any) -> Item:
        if 0 in node.shape:
            return np.zeros(node.shape)
        if (rule := _rule(node.__class__)) in _LEAVES:
            return rule(self, node)
        arguments = [self._items[id(argument)] for argument in node.args]
        if all(map(is_constant, arguments)):
            return arrays.constant(node.numeric(arguments), node.shape)
        return rule(self, node, *arguments)

    def _variable(self, node: Any) -> Item:
        return self._columns.form(node)

    def _constant(self, node: Any) -> Item:
        return arrays.constant(parameter_value(node) if isinstance(node, cp.Parameter) else node.value, node.shape)

    def _refuse(self, node: Any, *_: Item) -> Item:
        raise NotQuadraticError(node)

    def _refuse_transform(self, node: Any) -> Item:
        raise InputError(f"the model has a term of the kind {type(node).__name__}, which Boxhull does not take")

    def _spread(self, node: Any, items: tuple[Item, ...]) -> list[Any]:
        pairs = zip(items, node.args, strict=True)
        return [self.positions.broadcast(item, argument.shape, node.shape) for item, argument in pairs]

    def _select(self, node: Any, item: Any) -> Item:
        """The atom itself, applied to the entries' positions, says where each one goes."""
        return item.take(np.ravel(node.numeric([self.positions[node.args[0].shape]]), "F").astype(np.int64))

    def _arrange(self, node: Any, *items: Item) -> Item:
        """The same for atoms that join several arguments, or fill in zeros."""
        forms, first, positions = [Form.of_constant(np.zeros(1))], 1, []
        for item, argument in zip(items, node.args, strict=True):
            forms.append(as_form(item))
            positions.append(self.positions[argument.shape] + first)
            first += forms[-1].size
        return stack(forms).take(np.ravel(node.numeric(positions), "F").astype(np.int64))

    def _add(self, node: Any, *items: Item) -> Item:
        terms = self._spread(node, items)
        extremes = [item for item in terms if isinstance(item, Reduction)]
        if len(extremes) != 1:
            return add([as_form(item) for item in terms])
        rest = add([as_form(item) for item in terms if item is not extremes[0]])
        sign = np.sign(extremes[0].factor.sum()) or 1
        rows, width = pieces(extremes[0], sign)  # max(a, b) + c = max(a + c, b + c)
        rest = pieces(rest, sign)[0].take(np.arange(rest.size).repeat(width))
        return Reduction.of(False, add([rows, rest]), width, extremes[0].node, sign)

    def _negate(self, _: Any, item: Any) -> Item:
        return item.scaled(_MINUS_ONE)

    def _part(self, node: Any, item: Item) -> Item:
        return as_form(item).each(getattr(np, type(node).__name__))

    def _sum(self, node: Any, item: Item) -> Item:
        rows, width = self.positions.group(as_form(item), node)
        return rows.grouped(width)

    def _trace(self, node: Any, item: Item) -> Item:
        diagonals = np.diagonal(self.positions[node.args[0].shape], axis1=-2, axis2=-1)
        return as_form(item).take(np.moveaxis(diagonals, -1, 0).ravel("F")).grouped(diagonals.shape[-1])

    def _cumsum(self, node: Any, item: Item) -> Item:
        return as_form(item).mapped(arrays.running_sums(self.positions[node.args[0].shape], node.axis))

    def _convolve(self, node: Any, kernel: Item, item: Item) -> Item:
        taps, size = flat(kernel), as_form(item).size
        bands = sp.diags_array(list(taps), offsets=-np.arange(len(taps)), shape=(size + len(taps) - 1, size))
        return as_form(item).mapped(bands)

    def _times(self, node: Any, left: Any, right: Any) -> Item:
        """Entry by entry."""
        if is_constant(left):
            return right.scaled(flat(left))
        if is_constant(right):
            return left.scaled(flat(right))
        if left is right and isinstance(left, Reduction):
            return self.squares(left, node)
        return self.products.multiply(_affine(left, node), _affine(right, node))

    def _multiply(self, node: Any, *items: Item) -> Item:
        return self._times(node, *self._spread(node, items))

    def _divide(self, node: Any, *items: Item) -> Item:
        above, below = self._spread(node, items)
        if not is_constant(below):
            raise NotQuadraticError(node)
        if not flat(below).all():
            raise InputError(f"the term {describe(node)} divides by zero")
        return above.scaled(flat(below), np.divide)

    def _matmul(self, node: Any, left: Item, right: Item) -> Item:
        shapes = node.args[0].shape, node.args[1].shape
        if () in shapes:
            return self._multiply(node, left, right)
        if max(map(len, shapes)) <= 2 and (is_constant(left) or is_constant(right)):
            return arrays.matrix_product(left, right, *shapes)
        i, j = arrays.matmul_pairs(self.positions[shapes[0]], self.positions[shapes[1]])
        return as_form(self._times(node, arrays.take(left, i), arrays.take(right, j))).grouped(shapes[0][-1])

    def _kron(self, node: Any, left: Item, right: Item) -> Item:
        i, j = (self.positions[argument.shape] for argument in node.args)
        i, j = np.kron(i, np.ones_like(j)), np.kron(np.ones_like(i), j)
        return self._times(node, arrays.take(left, i.ravel("F")), arrays.take(right, j.ravel("F")))

    def _power(self, node: Any, item: Item) -> Item:
        exponent = float(parameter_value(node.p))
        if exponent == 0:
            return np.ones(node.shape)
        if exponent == 1:
            return item
        if exponent == 2:
            return self._times(node, item, item)
        raise NotQuadraticError(node)

    def _quad_over_lin(self, node: Any, item: Item, divisor: Item) -> Item:
        if not is_constant(divisor) or is_constant(item):
            raise NotQuadraticError(node)
        if not flat(divisor)[0] > 0:
            raise InputError(f"the second argument of {describe(node)} must be positive")
        return as_form(self._sum(node, self.squares(item, node))).scaled(flat(divisor), np.divide)

    def _quad_form(self, node: Any, item: Item, middle: Item) -> Item:
        if not is_constant(middle):
            raise NotQuadraticError(node)
        x, order = _affine(item, node), node.args[1].shape[0]
        image = arrays.matrix_product(middle, x, (order, order), (order, x.size // order))
        return self.products.multiply(x.each(np.conj), image).grouped(x.size).each(np.real)

    def _matrix_frac(self, node: Any, item: Item, divisor: Item) -> Item:
        if not is_constant(divisor):
            raise NotQuadraticError(node)
        try:
            return self._quad_form(node, item, np.linalg.inv(flat(divisor).reshape(node.args[1].shape, order="F")))
        except np.linalg.LinAlgError:
            raise InputError(f"the matrix of {describe(node)} is singular") from None

    def _prod(self, node: Any, item: Item) -> Item:
        rows, width = self.positions.group(as_form(item), node)
        if width > 2:
            raise NotQuadraticError(node)
        factors = [rows.take(np.arange(k, rows.size, width)) for k in range(width)]
        return rows if width == 1 else self._times(node, *factors)

    def _logic(self, node: Any, *items: Item) -> Item:
        forms, kind = [as_form(item) for item in self._spread(node, items)], type(node).__name__
        if kind == "Not":
            return add([Form.of_constant(np.ones(forms[0].size)), forms[0].scaled(_MINUS_ONE)])
        if len(forms) != 2:
            raise NotQuadraticError(node)
        both = as_form(self._times(node, *forms))
        return both if kind == "And" else add([*forms, both.scaled(_MINUS_ONE * (1 if kind == "Or" else 2))])

    def _abs(self, node: Any, item: Item) -> Item:
        return Reduction.of(True, as_form(item), 1, node)

    def _norm(self, node: Any, item: Item) -> Item:
        rows, width = self.positions.group(as_form(item), node)
        order = getattr(node, "p", math.inf if type(node).__name__ == "norm_inf" else 1)
        if order == 2 or (width == 1 and order >= 1):
            return Reduction.of(True, rows, width, node)
        if order == math.inf:
            return Reduction.of(False, interleave([rows, rows.scaled(_MINUS_ONE)]), 2 * width, node)
        raise NotQuadraticError(node)

    def _extreme(self, node: Any, item: Any) -> Item:
        sign, (entries, count) = 1 if type(node).__name__ == "max" else -1, self.positions.group(item, node)
        rows, width = pieces(entries, sign)
        return Reduction.of(False, rows, count * width, node, sign)

    def _entrywise_extreme(self, node: Any, *items: Item) -> Item:
        sign = 1 if type(node).__name__ == "maximum" else -1
        each = (
            pieces(item if isinstance(item, Reduction) else as_form(item), sign) for item in self._spread(node, items)
        )
        forms = [rows.take(np.arange(k, rows.size, width)) for rows, width in each for k in range(width)]
        return Reduction.of(False, interleave(forms), len(forms), node, sign)


def _affine(item: Item, node: Any) -> Form:
    if (form := as_form(item)).quadratic:
        raise NotQuadraticError(node)
    return form


_LEAVES = (Translator._variable, Translator._constant, Translator._refuse_transform)
_RULES: dict[Callable[..., Item], str] = {
    Translator._variable: "Variable",
    Translator._constant: "Constant Parameter",
    Translator._select: "index special_index reshape transpose Promote broadcast_to diag_mat upper_tri Wrap",
    Translator._arrange: "Hstack Vstack Concatenate diag_vec",
    Translator._add: "AddExpression",
    Translator._negate: "NegExpression",
    Translator._part: "real imag conj",
    Translator._sum: "Sum",
    Translator._trace: "Trace trace",
    Translator._cumsum: "cumsum",
    Translator._convolve: "conv convolve",
    Translator._multiply: "multiply",
    Translator._divide: "DivExpression",
    Translator._matmul: "MulExpression",
    Translator._kron: "kron",
    Translator._power: "Power power",
    Translator._quad_over_lin: "quad_over_lin",
    Translator._quad_form: "QuadForm",
    Translator._matrix_frac: "MatrixFrac",
    Translator._prod: "Prod",
    Translator._logic: "Not And Or Xor",
    Translator._abs: "abs",
    Translator._norm: "Pnorm norm1 norm_inf",
    Translator._extreme: "max min",
    Translator._entrywise_extreme: "maximum minimum",
}
"""By the names of the classes, since each version of cvxpy has only some of them."""


@cache
def _rule(kind: type) -> Callable[..., Item]:
    for base in kind.__mro__:
        for rule, names in _RULES.items():
            if base.__name__ in names.split() and base.__module__.startswith("cvxpy."):
                return rule
    return Translator._refuse if issubclass(kind, Atom) else Translator._refuse_transform
