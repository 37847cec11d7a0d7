import pytest

import boxhull as bh
from tests.formats.helpers import read_text


def test_pip_files():
    text = "Maximize\n obj: 2 + 3 a b * c - b^3 c a + 0.5 x^2 - x\n a\nBounds\n x <= 4\nBinary\n a b c\nEnd"
    problem = read_text(text, "model.pip")
    assert (dict(problem.terms), problem.evaluate([1, 1, 1, 4])) == ({(0, 1, 2): 2}, 8)
    assert read_text(text, "model.txt").terms
    with pytest.raises(bh.InputError, match=r'line 2: .*"x" has a power'):
        read_text(text.replace("x^2", "x^3"), "model.pip")
