"""Solve one draw, and say what came of it."""

import logging
import signal
import traceback
import warnings
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import NamedTuple

import pytest

import boxhull as bh
from boxhull.core.control import Control
from tests.stress.contract import BrokenPromiseError, Contract, meets_rows
from tests.stress.forcing import force, record_bounds

_REFUSALS = ("no finite bounds follow", "pass 1e150", 'the method "')
"""Words of the errors that the manual announces."""


class Trial(NamedTuple):
    status: str
    """The result's, or "refused" or "failed"."""
    failure: str = ""
    """The check that failed."""
    details: str = ""
    remarks: frozenset = frozenset()
    """What was excused, and which methods and bounds were reached."""


class _Hang(BaseException):
    pass


def run(draw, patience=0):
    """A solve that takes more than `patience` seconds of processor time hangs; 0 is no limit."""
    reached, notes = set(), []
    try:
        with _watched(draw, patience, reached, notes):
            problem = draw.problem()
            start = draw.point if draw.start and meets_rows(problem, draw.point, room=False) else None
            result = bh.solve(problem, threads=1, start=start, **draw.options)
    except KeyboardInterrupt as interrupt:
        if not draw.stop:
            raise
        if not isinstance(interrupt, bh.Interrupted):
            return Trial("failed", "Ctrl-C without a result")
        result = interrupt.result
    except _Hang:
        return Trial("failed", "hang")
    except Exception as error:
        if isinstance(error, bh.InputError) and any(words in str(error) for words in _REFUSALS):
            by_method = {"refused by the method that was asked for"} if _REFUSALS[-1] in str(error) else ()
            return Trial("refused", details=str(error), remarks=frozenset(by_method))
        frame = [one for one in traceback.extract_tb(error.__traceback__) if "boxhull" in one.filename][-1:]
        where = "".join(f" in {Path(one.filename).name}, {one.name}" for one in frame)
        return Trial("failed", type(error).__name__ + where, str(error))
    try:
        remarks = Contract(draw, problem, result, notes).check()
    except BrokenPromiseError as broken:
        return Trial("failed", broken.args[0], f"{result.status}: {broken.args[1]}")
    remarks |= {f"reached: {name}" for name in (result.method, *reached)}
    if result.status == "stalled" and draw.bound:
        remarks.add("stalled with a forced bound")
    return Trial(str(result.status), details="; ".join(notes), remarks=frozenset(remarks))


@contextmanager
def _watched(draw, patience, reached, notes):
    """With the draw's bound and stop, warnings as errors, and the notes kept."""
    check, calls = Control.check, count(1)

    def stopping(control, phase, fraction=None):
        if next(calls) == draw.stop:
            raise KeyboardInterrupt
        check(control, phase, fraction)

    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(), _limited(patience, patch):
        warnings.simplefilter("error", RuntimeWarning)
        patch.setattr(logging.getLogger("boxhull"), "handle", lambda record: notes.append(record.getMessage()))
        patch.setattr(Control, "check", stopping)
        if draw.bound:
            force(draw.bound, patch)
        record_bounds(reached, patch)
        yield


@contextmanager
def _limited(seconds, patch):
    """The solve ends at its next check; or wherever it is, if none comes in as long again."""

    def hang(*_):
        raise _Hang

    def ring(*_):
        patch.setattr(Control, "check", hang)
        signal.signal(signal.SIGVTALRM, hang)

    if not seconds:
        yield
        return
    before = signal.signal(signal.SIGVTALRM, ring)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
