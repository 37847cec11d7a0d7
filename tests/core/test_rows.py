import numpy as np

import boxhull as bh
from boxhull.core.model import Model
from boxhull.core.rows import LinearRows
from tests.fractions_oracle import fractions
from tests.row_problems import tight_decimals


def ugly_rows(rng):
    a, side = rng.normal(size=(3, 4)), rng.normal(size=3)
    return LinearRows.of(bh.Problem(np.eye(4), constraints=(a, side, side + 1)))


def test_shifted_sides_are_off_by_no_more_than_they_say():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        rows, origin = ugly_rows(rng), 1e6 * rng.normal(size=4)
        shifted, activity = rows.shifted(origin), fractions(rows.a.toarray()) @ fractions(origin)
        for old, new in ((rows.lower, shifted.lower), (rows.upper, shifted.upper)):
            assert (abs(fractions(old) - activity - fractions(new)) <= fractions(shifted.sides.error)).all()


def test_priced_slopes_are_off_by_no_more_than_they_say():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        rows, y = ugly_rows(rng), 1e6 * rng.normal(size=3)
        slope = y @ rows.a * (seed % 2) + rng.normal(size=4)
        priced, error = map(fractions, rows.priced(slope, y))
        assert (abs(fractions(slope) - fractions(y) @ fractions(rows.a.toarray()) - priced) <= error).all()


def test_the_one_sided_rows_hold_exactly_where_rounding_is_forgiven():
    for seed in range(20):
        problem, point = tight_decimals(seed)
        g, h, _ = LinearRows.of(problem).one_sided(Model.of(problem))
        assert (fractions(g.toarray()) @ fractions(point) >= fractions(h)).all()
