"""Burer's BoxQP files: n, then c, then all of Q. They maximise x'Qx/2 + c'x on [0, 1]."""

from __future__ import annotations

import re

from boxhull.formats.matrices.bare import matrix_problem
from boxhull.formats.names import numbered
from boxhull.formats.records import Records
from boxhull.formats.source import Source
from boxhull.problem import Problem

_HEAD = re.compile(r"(?:\s++|[#%].*+)*+[0-9]++[^\S\n]*+\n(?:\s++|[#%].*+)*+[-+.0-9]")


def likeness(source: Source) -> int:
    return 2 * bool(_HEAD.match(source.text))


def parse(source: Source) -> Problem:
    records = Records(source, "#%")
    first = records.fields("the number of variables")
    n = records.size(first[0], "variables")
    if len(first) > 1:
        raise records.error("the number of variables must be alone on its line")
    values = records.numbers(n + n * n, "c and Q")
    return matrix_problem(source, values[n:].reshape(n, n), half=True, c=values[:n], sense="max", names=numbered(n))
