"""Names that every reader of a format takes as names, and as nothing else."""

from __future__ import annotations

import logging
import re
from collections.abc import Hashable, Iterator, Sequence

from boxhull.support.text import listing

ONE = "ONE_VAR_CONSTANT"
"""Pyomo's name, and ours, for the variable that carries an LP file's constant. Gurobi's is "Constant"."""
_LONGEST = 200
_FOREIGN = re.compile(r"[^A-Za-z0-9_.,#@()]")
_PLAIN = re.compile(r"[A-Za-z_][A-Za-z0-9_.,#@]*+(?:\([A-Za-z0-9_.,#@]*+\)[A-Za-z0-9_.,#@]*+)*+")
# Words of the formats, and starts that some readers take for a number.
_RESERVED = re.compile(
    r"(?:inf|nan).*|(?:min|max)(?:imi[sz]e|imum)?|s\.?t\.?|subject|such|to|that|bounds?|free|end|gen(?:erals?|cons)?"
    r"|int(?:egers?)?|bin(?:ary|aries)?|semis?|sos[12]?|pwl(?:obj)?|lazy|user|obj|name|rows|columns|rhs|ranges|rng|bnd"
    r"|endata|objsense|objname|quadobj|qc?matrix|qsection|marker|one_var_constant|(?-i:Constant)",
    re.IGNORECASE,
)
# SCIP adds a variable of its own for a quadratic objective, and CPLEX takes the start of e1 or eel for an exponent.
RESERVED_IN_LP = re.compile(
    rf"{_RESERVED.pattern}|e(?:[0-9.e].*)?|bins|gens|ints|cones|g\.c\.|scenario|(?-i:quadobjvar)", re.IGNORECASE
)
RESERVED_IN_MPS = re.compile(rf"{_RESERVED.pattern}|csection|(?-i:qmatrixvar)", re.IGNORECASE)


def numbered(n: int, first: int = 1, letter: str = "x") -> list[str]:
    """For a file that has only numbers."""
    return [f"{letter}{k}" for k in range(first, first + n)]


def legal_names(labels: Sequence[Hashable], own: int | None = None, reserved: re.Pattern[str] = _RESERVED) -> list[str]:
    """Distinct legal names. Legal labels are kept, and the first `own` labels, the user's, are reported if they change."""
    names = [str(label) for label in labels]
    taken, changed = set[str](), []
    for k, name in enumerate(names):
        if len(name) > _LONGEST or name in taken or not _PLAIN.fullmatch(name) or reserved.fullmatch(name):
            changed.append(k)
        else:
            taken.add(name)
    tries: dict[str, int] = {}
    for k in changed:
        stem = _FOREIGN.sub("_", names[k].replace("[", "(").replace("]", ")"))[: _LONGEST - 20]
        stem = stem if _PLAIN.fullmatch(stem) and not reserved.fullmatch(stem) else "_" + re.sub("[()]", "_", stem)
        names[k] = stem
        while names[k] in taken:
            tries[stem] = tries.get(stem, 1) + 1
            names[k] = f"{stem}_{tries[stem]}"
        taken.add(names[k])
    if theirs := [k for k in changed if own is None or k < own]:
        shown = listing((f"{labels[k]!r} as {names[k]}" for k in theirs), len(theirs), 3)
        logging.getLogger("boxhull").warning("names that the format cannot hold were written differently: %s", shown)
    return names


def legend(labels: Sequence[Hashable], names: Sequence[str], comment: str) -> Iterator[str]:
    """Comment lines that say what each changed name stands for."""
    for label, name in zip(labels, names, strict=True):
        if str(label) != name:
            yield f"{comment} {name} stands for {ascii(label)[:_LONGEST]}"
