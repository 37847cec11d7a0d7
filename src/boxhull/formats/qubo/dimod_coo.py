"""The COO files of dimod: lines "i j bias", and perhaps a comment "# vartype=SPIN" or "# vartype=BINARY".

The line "i i bias" is linear, any other adds bias·x_i·x_j, and repeats add up. The numbers are the variables' labels.
"""

from __future__ import annotations

import re

from boxhull.formats.comments import note_settings
from boxhull.formats.pairs import EdgeBuffer
from boxhull.formats.qubo.biases import bias_problem, renumbered
from boxhull.formats.records import Records
from boxhull.formats.source import Source, quoted
from boxhull.problem import Problem

_EARLY = 20_000
"""Characters that tell the format."""
_LABELS = 2**63
_HEAD = re.compile(r"(?:\s++|#.*+)*+(?:[0-9]++[^\S\n]++[0-9]++[^\S\n]++\S++[^\S\n]*+(?:#.*+)?$|\Z)", re.MULTILINE)
_VARTYPE = re.compile(r"^[^\S\n]*+#.*?vartype[^\S\n]*+[:=][^\S\n]*+([-.\w]*)", re.IGNORECASE | re.MULTILINE)
_LINEAR = re.compile(r"^[^\S\n]*+([0-9]++)[^\S\n]++\1\s", re.MULTILINE)
_SIX_DECIMALS = re.compile(r"\A(?:[0-9]++ [0-9]++ -?[0-9]++\.[0-9]{6}\n?)++.{0,100}\s*+\Z")


def likeness(source: Source) -> int:
    """With no vartype, what tells it from a graph is a linear term, or the six decimals that dimod writes."""
    if not _HEAD.match(source.text):
        return 0
    early = source.text[:_EARLY]
    if _VARTYPE.search(early):
        return 3
    return int(source.extension == ".coo" or bool(_LINEAR.search(early) or _SIX_DECIMALS.match(early)))


def parse(source: Source) -> Problem:
    spin = _is_spin(source)
    records, buffer = Records(source, "#"), EdgeBuffer()
    while fields := records.next():
        if len(fields) < 3 or (len(fields) > 3 and not fields[3].startswith("#")):
            raise records.error(f'expected "i j bias", but found {quoted(" ".join(fields))}')
        i, j = (records.count(field, "the number of a variable") for field in fields[:2])
        if max(i, j) >= _LABELS:
            raise records.error(f"the number {max(i, j)} is too large for a variable")
        buffer.add(i, j, records.number(fields[2], "the biases"))
    note_settings(source, honoured="vartype")
    return bias_problem(source, *renumbered(buffer.edges(0)), spin)


def _is_spin(source: Source) -> bool:
    chosen, stated = source.choices.variables, None
    if chosen not in (None, "binary", "spin"):
        raise source.refusal(f"a dimod model is binary or spin, so its variables cannot be {chosen}")
    for found in _VARTYPE.finditer(source.text):
        vartype = found[1].lower()
        if vartype not in ("binary", "spin"):
            raise source.error(found.start(), f"the vartype must be BINARY or SPIN, not {quoted(found[1])}")
        if vartype != (stated or chosen or vartype):
            other = "an earlier line" if stated else "variables"
            raise source.error(found.start(), f"the vartype is {vartype}, but {other} says {stated or chosen}")
        stated = vartype
    if not (stated or chosen):
        source.notes.append(
            "read as dimod's COO, in which a line counts once; there is no vartype, so the variables were taken as "
            'binary (for spins, give --variables spin; for a graph, the format "edgelist")'
        )
    return "spin" in (stated, chosen)
