"""What the user says of a file that does not say it itself: the flags for bare matrices."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from boxhull.errors import InputError
from boxhull.formats import VARIABLES
from boxhull.support.checks import real_array


class Choices(NamedTuple):
    """The arguments of `read` of the same names. `None` is no choice."""

    half: bool | None = None
    variables: str | None = None
    lb: Any = None
    ub: Any = None
    mirror: bool | None = None

    def checked(self) -> Choices:
        for name in ("half", "mirror"):
            if getattr(self, name) not in (None, True, False):
                raise InputError(f"{name} must be True or False, not {getattr(self, name)!r}")
        kind = self.variables.lower() if isinstance(self.variables, str) else self.variables
        if kind not in (None, *VARIABLES):
            raise InputError(f"variables must be one of {', '.join(VARIABLES)}, not {self.variables!r}")
        lb, ub = (
            None if given is None else real_array(given, name) for name, given in (("lb", self.lb), ("ub", self.ub))
        )
        if kind in ("binary", "spin") and not (lb is None and ub is None):
            raise InputError(f"{kind} variables have their own two values, so lb and ub do not apply")
        return self._replace(variables=kind, lb=lb, ub=ub)

    @property
    def made(self) -> list[str]:
        return [name for name, value in self._asdict().items() if value is not None]

    @property
    def domain(self) -> str:
        """The variables of a bare matrix, in words."""
        if self.variables in ("binary", "spin"):
            return "over binaries" if self.variables == "binary" else "over spins"
        low, high = (default if given is None else given for given, default in ((self.lb, 0), (self.ub, 1)))
        box = "the given box" if np.ndim(low) or np.ndim(high) else f"[{low:.15g}, {high:.15g}]"
        return f"over integers in {box}" if self.variables == "integer" else f"on {box}"
