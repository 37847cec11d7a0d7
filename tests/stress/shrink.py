"""Make a draw smaller and plainer for as long as it fails in the same way."""

import numpy as np

from tests.stress.draw import INF

_NUMBERS = ("matrix", "vector", "rows", "lb", "ub", "low", "high", "point")


def shrink(draw, fails, most=1000):
    """Greedily, with at most so many calls of `fails`. No change is tried twice in one pass."""
    changed = True
    while changed:
        changed, tried = False, set()
        while step := next(((key, one) for key, one in _simpler(draw) if key not in tried), None):
            if (most := most - 1) < 0:
                return draw
            tried.add(step[0])
            if fails(step[1]):
                draw, changed = step[1], True
    return draw


def _simpler(draw):
    """Each draw that is one change away, with a key for the change. The larger changes come first."""
    for name, plain in (("stop", 0), ("bound", ""), ("start", False), ("constant", 0)):
        if getattr(draw, name) != plain:
            yield name, draw.but(**{name: plain})
    for name in draw.options:
        yield name, draw.but(options={key: value for key, value in draw.options.items() if key != name})
    if draw.sense == "max":
        yield "sense", draw.but(matrix=-draw.matrix, vector=-draw.vector, constant=-draw.constant, sense="min")
    for k in reversed(range(len(draw.rows))):
        yield ("row", k), _without(draw, k, "rows", "low", "high")
    for j in reversed(range(draw.n if draw.n > 1 else 0)):
        yield ("variable", j), _held(draw, j)
    for k in reversed(range(len(draw.matrix) if draw.fit and len(draw.matrix) > 1 else 0)):
        yield ("observation", k), _without(draw, k, "matrix", "vector")
    for digits in (0, 1, 3, 8):
        for name in _NUMBERS:
            values = getattr(draw, name)
            for at in np.ndindex(values.shape):
                if (plain := _plainer(values[at], digits, name)) != values[at]:
                    changed = values.copy()
                    changed[at] = plain
                    yield (name, at, digits), draw.but(**{name: changed})


def _plainer(value, digits, name):
    """With so many significant digits. With none, a term or a side is dropped."""
    if not digits:
        return {"low": -INF, "high": INF}.get(name, 0.0)
    rounded = float(f"{value:.{digits}g}")
    return rounded if np.isfinite(rounded) else value


def _without(draw, k, *names):
    return draw.but(**{name: np.delete(getattr(draw, name), k, axis=0) for name in names})


def _held(draw, j):
    """Without one variable, which is held at the point."""
    keep, value, q = np.arange(draw.n) != j, draw.point[j], draw.matrix
    changes = {name: getattr(draw, name)[keep] for name in ("lb", "ub", "integer", "point")}
    activity = draw.rows[:, j] * value
    changes |= {"rows": draw.rows[:, keep], "low": draw.low - activity, "high": draw.high - activity}
    if draw.fit:
        return draw.but(matrix=q[:, keep], vector=draw.vector - q[:, j] * value, **changes)
    return draw.but(matrix=q[np.ix_(keep, keep)], vector=(draw.vector + (q[j] + q[:, j]) * value)[keep], **changes)
