"""One input of the stress test: a problem in plain arrays, and the way in which it is solved."""

from dataclasses import dataclass, field, fields, replace

import numpy as np

import boxhull as bh

INF = np.inf


@dataclass(frozen=True, eq=False)
class Draw:
    """The objective is x'·matrix·x + vector·x + constant; or, in a fit, ‖matrix·x − vector‖²."""

    matrix: np.ndarray
    vector: np.ndarray
    lb: np.ndarray = 0
    ub: np.ndarray = 1
    integer: np.ndarray = False
    rows: np.ndarray = ()
    low: np.ndarray = -INF
    high: np.ndarray = INF
    point: np.ndarray = 0
    """The one that the problem was built around. It need not be feasible."""
    constant: float = 0.0
    sense: str = "min"
    fit: bool = False
    options: dict = field(default_factory=dict)
    """Those of `solve`."""
    start: bool = False
    """Whether the solve starts from the point, if that is feasible."""
    bound: str = ""
    """The one that a search is forced to use."""
    stop: int = 0
    """At which of the solve's checks Ctrl-C comes; 0 is never."""

    def __post_init__(self):
        n = np.shape(self.matrix)[1]
        rows = np.array(self.rows, float).reshape(-1, n)
        sizes = {"vector": len(self.matrix), "lb": n, "ub": n, "point": n, "low": len(rows), "high": len(rows)}
        arrays = {name: np.full(size, getattr(self, name), float) for name, size in sizes.items()}
        arrays |= {"matrix": np.array(self.matrix, float), "rows": rows, "integer": np.full(n, self.integer, bool)}
        vars(self).update(arrays, constant=float(self.constant))

    @property
    def n(self):
        return len(self.lb)

    def but(self, **changes):
        return replace(self, **changes)

    def with_rows(self, rows, low=-INF, high=INF):
        rows = np.reshape(rows, (-1, self.n))
        low, high = np.full(len(rows), low, float), np.full(len(rows), high, float)
        return self.but(rows=np.r_[self.rows, rows], low=np.r_[self.low, low], high=np.r_[self.high, high])

    def multiplied_out(self):
        a, b = self.matrix, self.vector
        return self.but(matrix=a.T @ a, vector=-2 * a.T @ b, constant=b @ b, fit=False)

    def problem(self):
        rows = (self.rows, self.low, self.high) if len(self.rows) else None
        if self.fit:
            return bh.least_squares(self.matrix, self.vector, self.lb, self.ub, self.integer, None, rows)
        return bh.Problem(
            self.matrix, self.vector, self.lb, self.ub, self.constant, self.sense, self.integer, None, rows
        )

    def __repr__(self):
        """Python that makes the same draw, given `Draw` and `INF`."""
        plain, arguments = Draw(self.matrix, self.vector, rows=self.rows), []
        for name in (one.name for one in fields(self)):
            value = getattr(self, name)
            if name in ("matrix", "vector"):
                arguments.append(_literal(value))
            elif len(value) if name == "rows" else np.any(value != getattr(plain, name)):
                same = np.ndim(value) == 1 and len(set(value)) == 1
                arguments.append(f"{name}={_literal(value[0] if same else value)}")
        return f"Draw({', '.join(arguments)})"


def _literal(value):
    if np.ndim(value):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, float | np.bool_):
        return repr(float(value) + 0.0).removesuffix(".0").replace("inf", "INF")
    return repr(value)
