"""Reading solution files: ours, and those of SCIP, Gurobi, CPLEX and HiGHS."""

from __future__ import annotations

import csv
import json
import re
from collections.abc import Iterable
from typing import Any, NamedTuple
from xml.etree import ElementTree

from boxhull.errors import InputError
from boxhull.formats.source import load

_SCIP_HEAD = re.compile(r"\s*(?:solution status:.*\s*)?objective value:.*")
_HIGHS_HEAD = re.compile(r"\s*Model status\n(?:.*\n)*?# Columns (-?[0-9]{1,9}).*\n")
_NO_VALUE = re.compile(r"\s*|#(?!\S++\s++[-+.0-9e]++\s*$).*")
"""A blank line, or a comment. A name may start with "#" too."""


class Values(NamedTuple):
    by_name: dict[str, float]
    omits_zeros: bool


def read_solution(path: str) -> Values:
    source = load(path)
    try:
        pairs, omits_zeros = _pairs(source.text)
        return Values({str(name): float(value) for name, value in pairs}, omits_zeros)
    except (ValueError, TypeError, LookupError, OverflowError, RecursionError, csv.Error, ElementTree.ParseError):
        raise InputError(
            f'{source.name}: expected a solution, as JSON, as CSV, as lines "name value", or from SCIP, CPLEX or HiGHS'
        ) from None


def _pairs(text: str) -> tuple[Iterable[Any], bool]:
    if text.lstrip().startswith("{"):
        found = json.loads(text)
        if "SolutionInfo" in found:  # Gurobi's
            return [(one["VarName"], one["X"]) for one in found["Vars"]], True
        if "status" in found and found.get("x", ()) is None:  # ours, of a solve without a point
            return [], False
        return (found["x"] if isinstance(found.get("x"), dict) else found).items(), False
    if text.startswith("name,value"):
        rows = filter(None, csv.reader(text.split("\n")[1:]))
        return [(re.sub(r"^'(?=\s*[=+\-@])", "", name), value) for name, value in rows], False
    if "<CPLEXSolution" in text[:200]:
        first, *_ = ElementTree.fromstring(text).iter("CPLEXSolution")
        omits_zeros = any(header.get("writeLevel") == "3" for header in first.iter("header"))
        return [(one.attrib["name"], one.attrib["value"]) for one in first.iter("variable")], omits_zeros
    if head := _SCIP_HEAD.match(text):
        return _lines(re.sub(r"\(obj:[^()\n]*\)$", "", text[head.end() :], flags=re.MULTILINE)), True
    if head := _HIGHS_HEAD.match(text):
        count = int(head[1])  # in the sparse style it is negated, and each line ends in an index
        sparse = count <= 0
        return [line.rsplit(None, 1 + sparse)[:2] for line in text[head.end() :].split("\n")[: abs(count)]], sparse
    return _lines(text), False


def _lines(text: str) -> list[list[str]]:
    return [line.strip().rsplit(None, 1) for line in text.split("\n") if not _NO_VALUE.fullmatch(line)]
