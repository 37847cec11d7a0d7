"""What a solve returns, and what it reports on the way."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING, Any

from boxhull.support.text import finite_or_none, html_table, plain_names

if TYPE_CHECKING:
    from boxhull.problem import Problem
    from boxhull.support.arrays import Floats


class Status(StrEnum):
    """How a solve ended. The bound is valid in every case."""

    OPTIMAL = "optimal"
    """The point is proven to be within the requested relative or absolute gap of the global optimum."""
    TIME_LIMIT = "time_limit"
    """The time limit came first."""
    MEMORY_LIMIT = "memory_limit"
    """The proof would need more memory than the limit."""
    INFEASIBLE = "infeasible"
    """No point meets the bounds, the rows and integrality."""
    UNBOUNDED = "unbounded"
    """The objective improves without end along a ray of feasible points."""
    INTERRUPTED = "interrupted"
    """Ctrl-C or the callback stopped the solve."""
    STALLED = "stalled"
    """Rounding keeps the gap open, in the arithmetic or in the data. A note says which."""


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of `solve`, in the problem's own sense and units. `str()` gives a summary."""

    status: Status
    """How the solve ended. It compares equal to its text, as in `result.status == "optimal"`."""
    x: Floats | None
    """The best point: exactly in the box, with exact integers. `None` if infeasible or unbounded, or if a solve with rows
    stopped before it found one."""
    objective: float
    """The objective at `x`, recomputed from the problem's data. Without a point it is infinite."""
    bound: float
    """No feasible point is better than this."""
    gap: float
    """|objective - bound| / min(|objective|, |objective - constant|), or 0 if the difference is negligible."""
    method: str
    """The method that was asked for, or under "auto" the most general one that was needed."""
    seconds: float
    """Wall time, less any spent on compiling."""
    problem: Problem = field(repr=False)
    """The problem that was solved."""
    violation: float = 0.0
    """The most by which `x` misses a linear row, in that row's units. It is 0 without rows, or without a point."""

    @property
    def names(self) -> Sequence[Hashable]:
        """The variables' labels, in the order of `x`."""
        return self.problem.names

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain JSON values: `x` maps names to values, and infinities are `None`."""
        return {
            "status": self.status.value,
            "objective": finite_or_none(self.objective),
            "bound": finite_or_none(self.bound),
            "gap": finite_or_none(self.gap),
            "method": self.method,
            "seconds": self.seconds,
            "violation": self.violation,
            "x": None if self.x is None else dict(zip(plain_names(self.names), self.x.tolist(), strict=True)),
        }

    def to_scipy(self) -> Any:
        """As the `OptimizeResult` that `scipy.optimize.milp` would return."""
        from scipy.optimize import OptimizeResult  # late, for start-up

        code = {"optimal": 0, "time_limit": 1, "memory_limit": 1, "infeasible": 2, "unbounded": 3}.get(self.status, 4)
        fields = {"x": self.x, "fun": None if self.x is None else self.objective, "success": code == 0, "status": code}
        return OptimizeResult(fields, message=self.status.value, mip_dual_bound=self.bound, mip_gap=self.gap)

    def _repr_html_(self) -> str:
        rows = [line.split() for line in str(self).split("\n")]
        if self.x is not None:
            rows += [[str(name), f"{value:.9g}"] for name, value in zip(self.names, self.x[:10], strict=False)]
            rows += [["…", f"{len(self.x) - 10:,} more"]] * (len(self.x) > 10)
        return html_table(rows)

    def __str__(self) -> str:
        has_rows = self.problem.constraints is not None and self.x is not None
        violation = f"violation  {self.violation:.3g}\n" if has_rows else ""
        return (
            f"status     {self.status.value}\n"
            f"objective  {self.objective:.12g}\n"
            f"bound      {self.bound:.12g}\n"
            f"gap        {self.gap:.3g}\n"
            f"{violation}"
            f"method     {self.method}\n"
            f"seconds    {self.seconds:.3g}"
        )


@dataclass(frozen=True)
class Progress:
    """A running solve as the callback sees it, in the problem's own sense and units."""

    seconds: float
    """Since the solve began, less any spent on compiling."""
    phase: str
    """What is being done, in a word or two."""
    fraction: float | None
    """The share of the phase that is done, where that is known."""
    objective: float
    """The value of the best point so far. It is infinite, like the gap, until a point meets the rows."""
    bound: float
    """The best bound that is proven so far."""
    gap: float
    """Their relative difference, as in `Result`."""
    nodes: int = 0
    """The nodes that branch and bound has solved."""
    seconds_left: float | None = None
    """The time that the phase still needs at its pace so far, where that is known."""
