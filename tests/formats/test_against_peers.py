"""Other programs as oracles: for the files that they ship or write, and for the files that we write."""

import shutil

import dimod
import highspy
import numpy as np
import pyomo.environ as pyo
import pyscipopt
import pytest
import scipy.sparse as sp

import boxhull as bh
from tests.formats.helpers import assert_same
from tests.instances import FOLDER
from tests.oracle import enumerate_faces

FILES = sorted(path for path in FOLDER.glob("formats/*/*") if path.suffix != ".cbf")
WITH_QUADRATIC_ROWS = """
    test_integer.lp test_quadratic_binary.lp test_quadratic_variables.lp qcqp.lp model1_tricky.lp tricky_quadratic.lp
    column_ordering_quadratic.lp column_ordering_quadratic.mps column_ordering_quadratic_v2.lp
    no_column_ordering_quadratic.lp no_column_ordering_quadratic.mps no_column_ordering_quadratic_v2.lp sample.lp
    test_quadratic_program.lp bip_cross_min.10.10.10.1.pip circle.lp meanvarx.mps meanvarxsc.lp tltr.mps
"""
REFUSED = dict.fromkeys(WITH_QUADRATIC_ROWS.split(), "quadratic rows") | {
    "2821-summation.mps": "ambiguous",
    "qjh_quadobj_qmatrix.mps": "given twice",
    "test.mps": '"x3" has not been declared',
    "test.pip": "polynomial rows",
}


def by_highs(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    model = highs.getModel()
    lp, hessian, n = model.lp_, model.hessian_, model.lp_.num_col_
    lower = (
        sp.csc_array((hessian.value_, hessian.index_, hessian.start_), (n, n)) if hessian.dim_ else sp.csc_array((n, n))
    )
    a = sp.csc_array((lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_), (lp.num_row_, n))
    return bh.Problem(
        lower - sp.diags_array(lower.diagonal()) / 2, lp.col_cost_, lp.col_lower_, lp.col_upper_, lp.offset_,
        "min" if lp.sense_ == highspy.ObjSense.kMinimize else "max", [int(kind) for kind in lp.integrality_] or 0,
        lp.col_names_, (a, lp.row_lower_, lp.row_upper_) if lp.num_row_ else None,
    )  # fmt: skip


def in_order_of(problem, other):
    """Without a variable that only carries the constant."""
    order = [problem.names.index(name) for name in other.names]
    rest = np.delete(np.arange(problem.n), order)
    assert (problem.lb[rest] == 1).all() and (problem.ub[rest] == 1).all() and problem.Q[rest].nnz == 0
    rows = problem.constraints and problem.constraints._replace(A=problem.constraints.A[:, order])
    vectors = {part: getattr(problem, part)[order] for part in ("c", "lb", "ub", "integrality")}
    constant = problem.constant + problem.c[rest].sum()
    return problem.replace(
        Q=problem.Q[order][:, order], names=other.names, constraints=rows, constant=constant, **vectors
    )


def by_scip(path):
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    return model


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_other_projects_files(path, tmp_path):
    if path.name in REFUSED:
        with pytest.raises(bh.InputError, match=REFUSED[path.name]):
            bh.read(path)
    else:
        copy = shutil.copyfile(path, tmp_path / path.name.replace(".qps", ".mps"))  # HiGHS goes by the name
        assert_same(ours := bh.read(path), in_order_of(by_highs(copy), ours))


PROBLEM = bh.Problem(
    [[1, -3, 0], [0, -1, 2], [0, 0, 0.5]], [1, -2, 0.25], [-1, 0, 0], [2, 1, 4], 7, "max", [0, 1, 1], "xyz"
)
OPTIMUM = enumerate_faces(PROBLEM)[0]


@pytest.mark.parametrize("name", ["a.lp", "a.mps"])
def test_peers_read_what_we_write(name, tmp_path):
    bh.write(problem := PROBLEM.replace(constraints=([1, 1, 2], -5, 50)), tmp_path / name)
    assert_same(in_order_of(by_highs(tmp_path / name), problem), problem)
    (model := by_scip(tmp_path / name)).optimize()
    assert model.getObjVal() == pytest.approx(OPTIMUM)


@pytest.mark.parametrize("name", ["b.lp", "b.mps"])
def test_what_highs_writes(name, tmp_path):
    bh.write(PROBLEM, tmp_path / "a.mps")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / "a.mps"))
    highs.writeModel(str(tmp_path / name))
    assert_same(in_order_of(bh.read(tmp_path / name), PROBLEM), PROBLEM)


@pytest.mark.parametrize("name", ["b.lp", "b.mps", "b.pip"])
def test_what_scip_writes(name, tmp_path):
    """SCIP holds a quadratic objective as a row, which is refused by name."""
    linear = PROBLEM.replace(Q=np.zeros((3, 3)), constraints=([1, 1, 2], -np.inf, 5))
    for problem in (linear, PROBLEM):
        bh.write(problem, tmp_path / "a.mps")
        by_scip(tmp_path / "a.mps").writeProblem(str(tmp_path / name), verbose=False)
        if problem is linear:
            assert_same(in_order_of(bh.read(tmp_path / name), linear), linear)
    with pytest.raises(bh.InputError, match="quadratic rows"):
        bh.read(tmp_path / name)


@pytest.mark.parametrize("name", ["a.lp", "a.mps"])
def test_what_pyomo_writes(name, tmp_path):
    model = pyo.ConcreteModel()
    model.x, model.y, model.z = (
        pyo.Var(bounds=(-1, 2)),
        pyo.Var(domain=pyo.Binary),
        pyo.Var(domain=pyo.Integers, bounds=(0, 4)),
    )
    x, y, z = model.x, model.y, model.z
    model.goal = pyo.Objective(
        expr=x**2 - 3 * x * y - y**2 + 2 * y * z + z**2 / 2 + x - 2 * y + z / 4 + 7, sense=pyo.maximize
    )
    model.write(str(tmp_path / name), io_options={"symbolic_solver_labels": True})
    assert_same(in_order_of(bh.read(tmp_path / name), PROBLEM), PROBLEM)


def test_what_dimod_writes(tmp_path):
    bqm = dimod.generators.gnp_random_bqm("uvwxyz", 0.8, "BINARY", random_state=1)
    (tmp_path / "a.lp").write_text(dimod.lp.dumps(dimod.ConstrainedQuadraticModel.from_bqm(bqm)))
    assert bh.solve(bh.read(tmp_path / "a.lp")).objective == pytest.approx(dimod.ExactSolver().sample(bqm).first.energy)
