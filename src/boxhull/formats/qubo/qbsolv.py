"""The .qubo files of qbsolv: minimise over binaries. A line that starts with "c" is a comment.

p qubo topology maxNodes nNodes nCouplers
i i w       nNodes of these; i counts from 0 and is below maxNodes, and a number that is not used is no variable
i j w       nCouplers of these, each of which adds w·x_i·x_j
"""

from __future__ import annotations

import re

import numpy as np

from boxhull.formats.comments import note_settings
from boxhull.formats.pairs import EdgeBuffer, repeated
from boxhull.formats.qubo.biases import bias_problem, renumbered
from boxhull.formats.records import Records
from boxhull.formats.source import Source, quoted
from boxhull.problem import Problem

_HEAD = re.compile(r"(?:\s++|[c#%].*+)*+p[^\S\n]++qubo\s", re.IGNORECASE)
_HEADER = '"p qubo topology maxNodes nNodes nCouplers"'


def likeness(source: Source) -> int:
    return 3 * bool(_HEAD.match(source.text))


def parse(source: Source) -> Problem:
    records = Records(source, "cC#%")
    header = records.fields(f"the line {_HEADER}")
    if len(header) != 6 or [word.lower() for word in header[:2]] != ["p", "qubo"]:
        raise records.error(f"expected {_HEADER}, but found {quoted(' '.join(header))}")
    most = records.size(header[3], "nodes")
    declared = [records.count(header[4], "the number of nodes"), records.count(header[5], "the number of couplers")]
    buffer = EdgeBuffer()
    while fields := records.next():
        if len(fields) != 3:
            raise records.error(f'expected "i j value", but found {quoted(" ".join(fields))}')
        i, j = (records.count(field, "the number of a node") for field in fields[:2])
        if max(i, j) >= most:
            raise records.error(f"node {max(i, j)} is out of range: {most:,} nodes count from 0")
        buffer.add(i, j, records.number(fields[2], "the biases"))
    biases = buffer.edges(most)
    couplers = np.count_nonzero(biases.i != biases.j)
    for what, said, found in zip(("nodes", "couplers"), declared, (len(buffer) - couplers, couplers), strict=True):
        if said != found:
            raise records.error(f"the header declares {said:,} {what}, but there are {found:,}")
    if (again := repeated(biases)).any():
        pair = f"{biases.i[again.argmax()]} {biases.j[again.argmax()]}"
        raise source.refusal(f'"{pair}" is listed twice, in one order or the other, which qbsolv forbids')
    note_settings(source)
    biases, numbers = renumbered(biases)
    return bias_problem(source, biases, [f"x{k}" for k in numbers], spin=False)
