import math
import os

import numpy as np
import pytest

import boxhull as bh
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.solver.bounds.semidefinite.cliques import Cliques
from boxhull.solver.tables.contraction import Contraction
from boxhull.solver.tables.contraction_plan import ContractionPlan
from boxhull.structure.annealing import annealed
from boxhull.structure.ordering import find_order
from boxhull.structure.tree import measure
from boxhull.support.jit import eagerly
from tests.command import EXAMPLE, run
from tests.process import python

KERNELS = """
from boxhull.support.jit import heavy_kernel, helper

@helper
def _twice(a):
    return 2 * a

@heavy_kernel(lambda a, visits: visits)
def double(a, visits):
    return _twice(a)
"""
NO_CLOCK = "import time; time.thread_time = lambda: 0.0\n"
"""Kernels then choose by their estimates alone, whatever the machine's speed."""


@pytest.fixture
def module(tmp_path):
    """Runs a program that has the kernel `double`."""
    (tmp_path / "doubling.py").write_text(KERNELS)
    head = f"import sys; sys.path.append({str(tmp_path)!r}); from doubling import double\n"
    return lambda program, cache="cache": python(NO_CLOCK + head + program, NUMBA_CACHE_DIR=cache and tmp_path / cache)


def test_a_small_problem_compiles_nothing_and_leaves_numba_unimported(tmp_path):
    program = """
import sys, numpy as np, boxhull as bh
r = np.random.default_rng(0)
a, b = r.normal(size=(12, 8)), 10 * r.normal(size=12)
problems = bh.read(sys.argv[1]), bh.Problem(a[:8], b[:8], -1, 1), bh.least_squares(a, b, 0), bh.least_squares(a, b, integrality=1)
print(*{bh.solve(problem).status for problem in problems}, "numba" in sys.modules)
"""
    done = python(NO_CLOCK + program, EXAMPLE, NUMBA_CACHE_DIR=tmp_path)
    assert (done.stdout, done.stderr, list(tmp_path.iterdir())) == ("optimal False\n", "", [])


def test_the_notice_comes_only_with_a_wait(module, tmp_path):
    assert module("assert double(2.0, 5e5) == 4").stderr == "" and not list(tmp_path.rglob("*.nbi"))
    first = module("assert double(2.0, 1e9) == double(2, 1e9) == 4").stderr
    assert first.count("compiling") == 1 and "may need more" in first and "boxhull compile" in first
    # Once it is cached, less work is enough to load it.
    again = module("double(2.0, 5e5); print(len(double.dispatcher().stats.cache_hits))")
    assert (again.stdout, again.stderr) == ("1\n", "")


NOT_WRITABLE = """
import os, tempfile
usual = tempfile.TemporaryFile
def refuse(dir):
    if {everywhere} or dir.endswith("__pycache__"):
        raise PermissionError
    return usual(dir=dir)
tempfile.TemporaryFile, os.access = refuse, lambda *_: False
"""


def test_the_notice_says_when_nothing_can_be_kept(module):
    done = module(NOT_WRITABLE.format(everywhere=True) + "assert double(2.0, 1e9) == 4")
    assert "every run will wait again" in done.stderr


def test_the_cache_of_a_read_only_installation_serves(module):
    assert "compiling" in module("double(2.0, 1e9)", cache="").stderr
    assert module(NOT_WRITABLE.format(everywhere=False) + "assert double(2.0, 1e9) == 4").stderr == ""


def test_compiling_is_off_the_clock(module):
    program = """
from boxhull.core import control
ticks = iter(range(10**9))
time.monotonic = lambda: 1e6 * ("numba" in sys.modules) + 1e-9 * next(ticks)
solve = control.Control()
double(2.0, 1e9)
assert solve.elapsed() < 1
"""
    assert "compiling" in module(program).stderr


@pytest.mark.parametrize("module", ["numba.core.cgutils", "numba.cpython.unicode_support"])
def test_ctrl_c_waits_for_the_imports_of_numba(module):
    program = """
import signal, sys, boxhull as bh
class Press:
    def find_spec(self, name, *_):
        if name == sys.argv[1]:
            sys.meta_path.remove(self)
            signal.raise_signal(signal.SIGINT)
signal.signal(signal.SIGINT, signal.default_int_handler)
problem = bh.generate("band", 40, 18, "none")
sys.meta_path.insert(0, Press())
try:
    bh.solve(problem)
except bh.Interrupted:
    imported = sys.argv[1] in sys.modules
    import numba
    print("interrupted", bh.solve(problem).status, imported, numba.njit(lambda x: x + 1)(1))
"""
    assert python(NO_CLOCK + program, module).stdout == "interrupted optimal True 2\n"


def answers():
    """Of seeded problems, with ugly numbers too, that between them call every kernel."""
    r = np.random.default_rng(int(os.environ.get("BOXHULL_SEED", 0)))
    a, b, seed = r.normal(size=(14, 9)) * 10.0 ** r.integers(-2, 3, 9), 10 * r.normal(size=14), int(r.integers(99))
    cases = [
        (bh.least_squares(a, b, 0), "auto"),
        (bh.least_squares(a, b + 1e6 * a.sum(axis=1), 1e6 - 2, 1e6 + 2, 1), "auto"),
        (bh.least_squares(a, b, integrality=1), "auto"),
        (bh.Problem(a[:9], b[:9] / 3, -0.3, 7, integrality=r.integers(2, size=9)), "auto"),
        (bh.generate("ktree", 25, 11, "none", seed), "auto"),
        (bh.Problem(r.normal(size=(40, 40)) * (r.random((40, 40)) < 0.08) * (1 - np.eye(40))), "elimination"),
        (bh.generate("smooth", 20, 30, "all", seed), "cells"),
        (bh.generate("grid", 18, 3, "half", seed), "cells"),
        (bh.generate("band", 14, 13, "half", seed), "branch"),
        (bh.generate("grid", 144, 12, "none", seed), "branch"),
        (
            labelled := bh.Problem(
                r.normal(size=(15, 15)), integrality=1, constraints=(np.kron(np.eye(5), [1, 1, 1]), 1, 1)
            ),
            "auto",
        ),
        (labelled, "branch"),
        (bh.generate("grid", 18, 3, "stable", seed).replace(constraints=(r.random(18), None, 2.7)), "auto"),
        (bh.Problem(a[:5, :5], b[:5], constraints=(r.random((3, 5)), 0.5, 1)), "auto"),
        (bh.Problem(r.normal(size=(26, 26)), integrality=1, constraints=(np.ones(26), 13, 13)), "branch"),
        (bh.least_squares(a[:, :6] / abs(a[:, :6]).max(axis=0), b, -9, 9, 1, constraints=(np.ones(6), 1, 1)), "branch"),
    ]
    results = [bh.solve(problem, method, threads=1) for problem, method in cases]
    flat = r.normal(size=(2, 8))  # with a face of minimisers, for the semidefinite bound in doubles
    results.append(bh.solve(bh.Problem(flat.T @ flat - np.diag(np.eye(8)[0]), -flat[0]), "branch", 1e-7, threads=1))
    return [(one.status.value, one.objective, one.bound, one.x.tolist()) for one in results], by_hand(r, seed)


def by_hand(rng, seed):
    """A solve would anneal, contract and grow pentagons only on what is too large for plain Python."""
    model, two = Model.of(bh.generate("ktree", 20, 12, "none", seed)), np.full(20, 2.0)
    tree = annealed(model, measure(model, np.arange(20), two), model.plus, two, 2e4, rng, Control())
    weights = rng.integers(-(10**5), 10**5, tree.leaves)
    run = Contraction(ContractionPlan(tree, abs(weights)), Control(), "")
    v = rng.normal(size=(9, 3))
    cuts = Cliques(np.array([[0, 2, 4, -1, -1], [2, 7, 11, -1, -1]]), np.ones(2))
    cuts, _ = cuts.with_violated(v / np.linalg.norm(v, axis=1)[:, None], *np.triu_indices(9, 1), rng, pentagons=True)
    order = find_order(model, model.plus, two, Control(), passes=math.inf, most_visits=0).order
    return tree.order.tolist(), order.tolist(), run.minimum(weights), run.labels().tolist(), cuts.literals.tolist()


def test_plain_python_gives_the_same_bits():
    program = """
from boxhull.support.jit import Kernel, eagerly
from tests.support.test_jit import answers
with eagerly():
    print(answers())
print(*sorted(kernel.__name__ for kernel in Kernel.all if kernel._call == kernel._choose and kernel.__name__ != "evaluate"))
"""
    plain, unused = python(program, NUMBA_DISABLE_JIT=1).stdout.split("\n")[:2]
    with eagerly():
        assert (plain, unused) == (str(answers()), "")


def test_time_limits_hold_without_the_compiler():
    program = "import boxhull as bh; print(bh.solve(bh.generate('band', 60, 59, 'half'), time_limit=0.2).status)"
    assert python(program, NUMBA_DISABLE_JIT=1).stdout == "time_limit\n"


def test_the_command_compiles_every_kernel():
    program = """
import importlib, pkgutil, boxhull
from boxhull.support.jit import Kernel
from tests.command import run
done = run("compile")
for module in pkgutil.walk_packages(boxhull.__path__, "boxhull."):
    if "__main__" not in module.name and "interfaces" not in module.name:
        importlib.import_module(module.name)
print(done.code, "cached under" in done.out, "note" in done.err, len(Kernel.all) > 30)
print(*[kernel.__name__ for kernel in Kernel.all if not kernel.dispatcher().signatures])
assert len(boxhull.solver.bounds.semidefinite._kernels.minimise.dispatcher().signatures) == 2
"""
    # `evaluate` is compiled into `minimise`, its only caller.
    assert python(program).stdout in ("0 True False True\n\n", "0 True False True\nevaluate\n")


def test_the_command_says_when_it_cannot_compile(monkeypatch):
    monkeypatch.setattr("boxhull.support.compiler.disabled", True)
    code, _, err = run("compile")
    assert code == 1 and "NUMBA_DISABLE_JIT" in err
