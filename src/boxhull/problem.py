"""The immutable problem: checked and put in canonical form once."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, NoReturn

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from boxhull.errors import InputError
from boxhull.evaluation.squares import Squares
from boxhull.functions import Function
from boxhull.inputs.bounds import meet
from boxhull.inputs.labels import SQUARE, Argument, by_name, default_names, hashable, point
from boxhull.inputs.rows import Constraints, absorb_bounds, gather_rows, line_up_with_rows, rows_by_name
from boxhull.inputs.terms import Frozen, Monomial, gather_functions, gather_terms
from boxhull.support.arrays import Bools, Floats, Ints, compressed, freeze, is_symmetric
from boxhull.support.checks import finite_matrix, is_pandas, limits, matrix, number, vector
from boxhull.support.text import listing

Sense = Literal["min", "max"]
_OBJECTIVE = {"Q", "c", "constant", "terms", "functions"}


class Problem:
    """Minimise or maximise  x'Qx + c'x + constant  over  lb <= x <= ub  and any linear rows.  There is no factor 1/2.

    Args:
        Q: A square matrix, array-like or SciPy-sparse. It need not be symmetric: it means what x'Qx means.
        c: The linear coefficients; zero by default.
        lb, ub: The bounds, one for all variables or one each. `None` is no bound, also as an entry. Bounds that
            cross, or miss an integer, by a few ulps are made to meet.
        constant: Added to the objective.
        sense: "min" or "max".
        integrality: 0 for continuous and 1 for integer, as in `scipy.optimize.milp`. A binary
            variable is an integer in [0, 1].
        names: Distinct labels of any hashable type; "x0", "x1", ... by default, or the labels of pandas arguments,
            which are lined up by label. Arguments without labels follow Q, and are refused if their order is in doubt.
        constraints: Linear rows, as in `scipy.optimize.milp`. A row on one variable becomes a bound.
        terms: Multilinear terms to add, by the indices of their variables: {(0, 1, 2): -3} is -3 x0 x1 x2.
            Those of degree 2 or less go into `Q`, `c` and `constant`.
        functions: For the index of a variable, a function from `boxhull.functions` to add in place of its square.

    The attributes of the same names are read-only copies. `Q` is stored symmetric, in CSR form.
    """

    c: Floats
    lb: Floats
    ub: Floats
    constant: float
    sense: Sense
    integrality: Bools
    constraints: Constraints | None
    terms: Mapping[Monomial, float]
    functions: Mapping[int, Function]
    _names: tuple[Hashable, ...] | None
    _squares: Squares | None = None
    """From `least_squares`: the objective itself, of which Q, c and the constant are the rounded expansion."""

    def __init__(
        self,
        Q: Any,
        c: ArrayLike | None = None,
        lb: ArrayLike | None = 0,
        ub: ArrayLike | None = 1,
        constant: float = 0,
        sense: str = "min",
        integrality: ArrayLike | None = None,
        names: Iterable[Hashable] | None = None,
        constraints: Any = None,
        *,
        terms: Mapping[Monomial, float] | None = None,
        functions: Mapping[int, Function] | None = None,
    ) -> None:
        given = {"c": c, "lb": lb, "ub": ub, "integrality": integrality, "terms": terms, "functions": functions}
        arguments = [Argument("Q", Q, SQUARE), *map(Argument, given, given.values())]
        (Q, c, lb, ub, integrality, _, _), blocks, names = line_up_with_rows(arguments, constraints, names)
        q = _symmetric(matrix(Q, "Q") if sp.issparse(Q) else finite_matrix(Q, "Q"))
        n = q.shape[0]
        linear = vector(0 if c is None else c, n, "c")
        lower, upper = limits(lb, n, "lb", -np.inf), limits(ub, n, "ub", np.inf)
        integer = _integer_mask(integrality, n)
        rows = gather_rows(blocks, n)
        if rows is not None:
            rows = absorb_bounds(rows, lower, upper)
        lower, upper = meet(lower, upper, integer)
        constant = number(constant, "constant")
        products = {} if terms is None else gather_terms(terms, integer & (lower > -1) & (upper < 2))
        if products:
            constant += products.pop((), 0.0)
            q = _absorb_terms(products, q, linear)
        by_variable = {} if functions is None else gather_functions(functions, q.diagonal(), lower, upper)
        freeze(q.data, q.indices, q.indptr, linear, lower, upper, integer)
        vars(self).update(
            Q=q,
            c=linear,
            lb=lower,
            ub=upper,
            constant=constant,
            sense=parse_sense(sense),
            integrality=integer,
            constraints=rows,
            terms=Frozen(products),
            functions=Frozen(by_variable),
            _names=None if names is None else _distinct(names, n),
        )

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a Problem cannot be changed; use problem.replace({name}=...)")

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "Q": self.Q}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of format 1 holds its bounds as they were given."""
        lb, ub = meet(state["lb"], state["ub"], state["integrality"])
        vars(self).update(state, lb=lb, ub=ub)

    @cached_property
    def Q(self) -> sp.csr_array:
        """The symmetric matrix. The constructor stores it, except for a wide fit, which forms it when it is first read."""
        assert self._squares is not None
        q = compressed(self._squares.gram())
        freeze(q.data, q.indices, q.indptr)
        return q

    @property
    def _q_is_deferred(self) -> bool:
        return "Q" not in vars(self)

    def _as_fit(self, squares: Squares, *, defer_q: bool) -> Problem:
        """Finish a problem that has just been made. With `defer_q`, the Q that it was made with was a stand-in."""
        vars(self)["_squares"] = squares
        if defer_q:
            del vars(self)["Q"]
        return self

    @property
    def n(self) -> int:
        """The number of variables."""
        return len(self.c)

    @cached_property
    def names(self) -> Sequence[Hashable]:
        """The variables' labels."""
        return default_names(self.n) if self._names is None else self._names

    def _listing(self, chosen: Bools) -> str:
        """The names of the first few chosen variables, for a message."""
        return listing((self.names[i] for i in np.flatnonzero(chosen).tolist()), int(chosen.sum()))

    def _row_listing(self, numbers: Ints) -> str:
        """Likewise for rows, as in "the rows a, b"."""
        assert self.constraints and self.constraints.names
        names = (self.constraints.names[k] for k in numbers.tolist())
        return f"the row{'s' * (len(numbers) > 1)} {listing(names, len(numbers))}"

    def evaluate(self, x: ArrayLike | Mapping[Any, float]) -> float:
        """The objective at `x`, whether or not it is feasible. It is right to an ulp or two, however the terms cancel.

        A Series or a mapping is read by name.
        """
        return math.fsum(self._value_terms(self._point(x, "x")))

    def _point(self, x: Any, what: str) -> Floats:
        return vector(point(x, self._names, self.n, what), self.n, what)

    def _value_terms(self, x: Floats) -> tuple[float, ...]:
        """Doubles that add up to the objective at x."""
        from boxhull.evaluation.objective import polynomial_terms, squares_terms  # late, since it loads Numba

        if self._squares is not None:
            return squares_terms(self._squares, x)
        return polynomial_terms(self.Q, self.c, self.constant, self.terms, self.functions, x)

    def replace(self, **changes: Any) -> Problem:
        """A copy with the given constructor arguments changed. A fit keeps its A and b unless the objective changes.

        pandas arguments are lined up with the problem's names.
        """
        if changes.get("names") is not None and not is_pandas(changes["names"]):
            changes["names"] = hashable(changes["names"])
        if changes.get("names", ()) is None and any(self._has_old_labels(value, ()) for value in changes.values()):
            del changes["names"]  # by default they are the labels
        for what, value in changes.items():
            if "names" not in changes or self._has_old_labels(value, changes["names"]):
                changes[what] = self._lined_up(what, value)
        same_objective = not changes.keys() & _OBJECTIVE and parse_sense(changes.get("sense", self.sense)) == self.sense
        defer_q = same_objective and self._q_is_deferred
        fields = ("c", "lb", "ub", "constant", "sense", "integrality", "constraints")
        kept: dict[str, Any] = {"names": self._names, "terms": self.terms or None, "functions": self.functions or None}
        kept.update({field: getattr(self, field) for field in fields}, **changes)
        if "Q" not in kept:
            kept["Q"] = sp.csr_array((self.n, self.n)) if defer_q else self.Q
        copy = Problem(**kept)
        return copy._as_fit(self._squares, defer_q=defer_q) if same_objective and self._squares else copy

    def _has_old_labels(self, value: Any, names: Any) -> bool:
        """And not those of the new names."""
        new = () if names is None else names
        return is_pandas(value) and set(value.index) == set(self._names or ()) != set(new)

    def _lined_up(self, what: str, value: Any) -> Any:
        if what == "constraints":
            return rows_by_name(value, self._names)
        if is_pandas(value) and what in ("Q", "c", "lb", "ub", "integrality"):
            return by_name(Argument(what, value, SQUARE if what == "Q" else None), self._names)
        return value

    def __repr__(self) -> str:
        rows = 0 if self.constraints is None else len(self.constraints.lb)
        products = (self.Q.nnz + np.count_nonzero(self.Q.diagonal())) // 2
        more = f", {len(self.terms)} multilinear terms" if self.terms else ""
        more += f", {len(self.functions)} functions" if self.functions else ""
        return (
            f"<Problem: {self.sense}, {self.n} variables ({self.integrality.sum()} integer), "
            f"{products} quadratic terms{more}, {rows} rows>"
        )


def require_problem(given: object) -> Problem:
    if not isinstance(given, Problem):
        raise InputError(f"expected a Problem, from Problem(Q, c) or read(path), but got {type(given).__name__}")
    return given


def parse_sense(sense: object) -> Sense:
    word = sense.lower() if isinstance(sense, str) else None
    if word in ("min", "minimize", "minimise"):
        return "min"
    if word in ("max", "maximize", "maximise"):
        return "max"
    raise InputError(f'sense must be "min" or "max", not {sense!r}')


def _symmetric(q: Any) -> sp.csr_array:
    if q.shape[0] != q.shape[1]:
        raise InputError(f"Q must be square, but its shape is {q.shape}")
    if isinstance(q, np.ndarray):
        return compressed(q if is_symmetric(q) else q * 0.5 + q.T * 0.5)
    mirror = q.T.tocsr()
    if all(np.array_equal(getattr(q, part), getattr(mirror, part)) for part in ("indptr", "indices", "data")):
        return q
    return sp.csr_array(q * 0.5 + mirror * 0.5)  # halved first, so that the sum cannot overflow


def _absorb_terms(terms: dict[Monomial, float], q: sp.csr_array, linear: Floats) -> sp.csr_array:
    """Move the terms of degree 1 into `linear`, and those of degree 2 into the matrix that is returned."""
    for term in [term for term in terms if len(term) == 1]:
        linear[term[0]] += terms.pop(term)
    pairs = [term for term in terms if len(term) == 2]
    if not pairs:
        return q
    added = sp.coo_array(([terms.pop(pair) for pair in pairs], tuple(zip(*pairs, strict=True))), shape=q.shape)
    return matrix(q + _symmetric(sp.csr_array(added)), "Q")


def _integer_mask(integrality: ArrayLike | None, n: int) -> Bools:
    kind = vector(0 if integrality is None else integrality, n, "integrality")
    bad = (kind != 0) & (kind != 1)
    if bad.any():
        raise InputError(
            f"integrality[{bad.argmax()}] is {kind[bad.argmax()]:g}, but must be 0 (continuous) or 1 (integer); "
            "semi-continuous and semi-integer variables are not supported"
        )
    return np.asarray(kind == 1)


def _distinct(names: Iterable[Hashable], n: int) -> tuple[Hashable, ...]:
    labels = tuple(hashable(names))
    if len(labels) != n:
        raise InputError(f"there are {n} variables but {len(labels)} names")
    if len(set(labels)) < n:
        raise InputError(f"the name {Counter(labels).most_common(1)[0][0]!r} is given to more than one variable")
    return labels
