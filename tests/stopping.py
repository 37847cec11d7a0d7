"""Stopping a solve at chosen moments, on a clock that the test moves."""

from itertools import count

import pytest

import boxhull as bh
from boxhull.core.control import Control


def stopped_results(problem, method, expected, monkeypatch, **options):
    """By a time limit and by Ctrl-C: at the start of each phase, of which some are `expected`, midway, and at the end."""
    phases, check = [], Control.check
    monkeypatch.setattr(
        Control, "check", lambda self, phase, fraction=None: phases.append(phase) or check(self, phase, fraction)
    )
    bh.solve(problem, method, **options)
    assert expected <= set(phases)
    moments = {phases.index(phase) for phase in phases} | {len(phases) // 2, len(phases) - 1}

    for moment in moments:
        for fault in (None, KeyboardInterrupt):
            calls, now = count(), [0.0]

            def checked(self, phase, fraction=None, calls=calls, now=now, moment=moment, fault=fault):
                if next(calls) == moment:
                    now[0] = 2e6
                    if fault:
                        raise fault
                check(self, phase, fraction)

            monkeypatch.setattr("boxhull.core.control.now", lambda now=now: now[0])
            monkeypatch.setattr(Control, "check", checked)
            if fault:
                with pytest.raises(bh.Interrupted) as caught:
                    bh.solve(problem, method, time_limit=1e6, **options)
                result = caught.value.result
            else:
                result = bh.solve(problem, method, time_limit=1e6, **options)
            assert next(calls) == moment + 1
            assert result.status == ("optimal" if result.gap <= 1e-4 else "interrupted" if fault else "time_limit")
            yield result
