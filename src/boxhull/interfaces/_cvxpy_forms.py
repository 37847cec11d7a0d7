"""cvxpy expressions as matrices. Arrays are flattened by columns, as cvxpy does, and parameters are read at their values."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from boxhull.errors import InputError
from boxhull.support.arrays import Floats, real_array
from boxhull.support.optional import require

cp = require("cvxpy", "cvxpy")
_SELECTIONS = ("index", "special_index", "Promote", "broadcast_to", "reshape", "transpose")


def flat(value: Any) -> Floats:
    return real_array(value, "a constant of the model").ravel("F")


class Forms:
    """Over (x, 1), where x lists the entries of all the variables."""

    def __init__(self, variables: list[Any]) -> None:
        ends = np.cumsum([0, *(variable.size for variable in variables)]).tolist()
        self.first, self.n = {variable.id: end for variable, end in zip(variables, ends, strict=False)}, ends[-1]

    def affine(self, expression: Any) -> sp.csr_array:
        """A row for each entry."""
        size = expression.size
        if expression.is_constant():
            return self._column(flat(expression.value))
        if isinstance(expression, cp.Variable):
            columns = self.first[expression.id] + np.arange(size)
            return sp.csr_array((np.ones(size), columns, np.arange(size + 1)), shape=(size, self.n + 1))
        parts, constant = _linearise(expression)
        return sum((jacobian @ self.affine(argument) for argument, jacobian in parts), self._column(constant))

    def _column(self, values: Floats) -> sp.csr_array:
        size = len(values)
        return sp.csr_array((values, np.full(size, self.n), np.arange(size + 1)), shape=(size, self.n + 1))

    def quadratic(self, expression: Any) -> sp.csr_array:
        """The matrix M with (x, 1)'M(x, 1) equal to a scalar expression. Weights are passed down to the products."""
        pending, terms = [(expression, np.ones(1))], []
        while pending:
            node, weight = pending.pop()
            if node.is_affine():
                terms.append(self._column(weight).T @ self.affine(node))
            elif product := self._product(node, weight):
                terms.append(self._factor(product[0], node).T @ product[1] @ self._factor(product[2], node))
            else:
                parts, constant = _linearise(node)
                pending += [(argument, jacobian.T @ weight) for argument, jacobian in parts]
                pending.append((cp.Constant(constant @ weight), np.ones(1)))
        entries = [sp.coo_array(term) for term in terms]
        data, row, column = (
            np.concatenate([getattr(term, part) for term in entries]) for part in ("data", "row", "col")
        )
        return sp.csr_array((data, (row, column)), shape=(self.n + 1,) * 2)

    def _factor(self, factor: Any, node: Any) -> sp.csr_array:
        if not factor.is_affine():
            raise _not_quadratic(node)
        return self.affine(factor)

    def _product(self, node: Any, weight: Floats) -> tuple[Any, Any, Any] | None:
        """The weighted sum of the node's entries as left'·middle·right, if it multiplies variables."""
        kind, (left, *rest) = type(node).__name__, node.args
        if kind.lower().startswith("power") and float(node.p.value) == 2:
            if type(left).__name__.startswith("Pnorm") and left.p == 2 and left.size == 1:
                return left.args[0], weight[0] * sp.eye_array(left.args[0].size), left.args[0]
            return left, sp.diags_array(weight), left
        if kind == "QuadForm" and rest[0].is_constant():
            return left, weight[0] * sp.csr_array(rest[0].value, dtype=float), left
        if kind == "quad_over_lin" and rest[0].is_constant() and rest[0].value > 0:
            summed = _linearise(cp.sum(cp.Variable(left.shape), getattr(node, "axis", None)))[0][0][1]
            return left, sp.diags_array(summed.T @ weight / float(rest[0].value)), left
        if kind not in ("multiply", "MulExpression") or left.is_constant() or rest[0].is_constant():
            return None
        if kind == "multiply":
            return left, _spread(left, node).T @ sp.diags_array(weight) @ _spread(rest[0], node), rest[0]
        if max(left.ndim, rest[0].ndim) > 2:
            raise _not_quadratic(node)
        inner = left.shape[-1] if left.ndim else 1
        rows, columns = left.size // inner, rest[0].size // inner
        i, k, j = np.indices((rows, inner, columns)).reshape(3, -1)
        return (
            left,
            sp.csr_array((weight[i + rows * j], (i + rows * k, k + inner * j)), (left.size, rest[0].size)),
            rest[0],
        )


def _linearise(node: Any) -> tuple[list[tuple[Any, Any]], Floats]:
    """An atom that is affine in its varying arguments, as a Jacobian for each of them and a constant."""
    kind, varying = type(node).__name__, [argument for argument in node.args if not argument.is_constant()]
    zero = np.zeros(node.size)
    # The common atoms are done directly, since cvxpy takes a millisecond over each Jacobian.
    if kind == "AddExpression":
        return [(argument, _spread(argument, node)) for argument in node.args], zero
    if kind == "NegExpression":
        return [(varying[0], -sp.eye_array(node.size))], zero
    if kind in _SELECTIONS:
        return [(varying[0], _selection(node.numeric([_positions(varying[0])]), varying[0]))], zero
    if kind == "multiply" and len(varying) == 1:
        factor = node.args[node.args[0] is varying[0]]
        return [
            (varying[0], sp.diags_array(_spread(factor, node) @ flat(factor.value)) @ _spread(varying[0], node))
        ], zero
    stand_ins = [
        cp.Constant(part.value) if part.is_constant() else cp.Variable(part.shape, value=np.zeros(part.shape))
        for part in node.args
    ]
    if not (copy := node.copy(stand_ins)).is_affine() or copy.is_complex():
        raise _not_quadratic(node)
    gradients, fresh = copy.grad, [part for part in stand_ins if not part.is_constant()]
    jacobians = [
        gradients[part] if sp.issparse(gradients[part]) else np.reshape(gradients[part], (part.size, -1))
        for part in fresh
    ]
    return [(argument, sp.csr_array(jacobian.T)) for argument, jacobian in zip(varying, jacobians, strict=True)], flat(
        copy.value
    )


def _positions(expression: Any) -> Any:
    return np.arange(expression.size, dtype=float).reshape(expression.shape, order="F")


def _selection(positions: Any, source: Any) -> sp.csr_array:
    columns = np.ravel(positions, "F").astype(np.int64)
    return sp.csr_array((np.ones(len(columns)), columns, np.arange(len(columns) + 1)), (len(columns), source.size))


def _spread(argument: Any, node: Any) -> sp.csr_array:
    """The matrix that broadcasts an argument to its atom's shape."""
    return _selection(np.broadcast_to(_positions(argument), node.shape), argument)


def _not_quadratic(node: Any) -> InputError:
    return InputError(f"the term {node!s:.100} is not quadratic")
