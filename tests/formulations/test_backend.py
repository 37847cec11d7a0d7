import boxhull as bh
from boxhull.formulations import clarabel_limits
from tests.process import python


def test_clarabels_child_finds_packages_that_only_sys_path_names(tmp_path):
    program = """
import os, sys
import boxhull as bh
from boxhull.formulations import clarabel_limits
os.environ.update(PYTHONPATH="", PYTHONUSERBASE=sys.argv[2])
sys.executable, clarabel_limits._SMALL = sys.argv[1], 0
print(bh.hull(bh.generate("tree", 9)).solve(time_limit=100).status)
"""
    # An environment of its own has none of our packages.
    python("import sys, venv; venv.create(sys.argv[1], symlinks=True)", tmp_path)
    assert python(program, tmp_path / "bin" / "python", tmp_path).stdout == "optimal\n"


def test_clarabel_keeps_to_the_memory_limit():
    """The formulation fits, and its factorisation does not."""
    formulation = bh.hull(bh.generate("grid", 160, 8))
    assert formulation.size.nonzeros < clarabel_limits._LARGE
    formulation._memory = 1e6
    assert formulation.solve().status == "memory_limit"
