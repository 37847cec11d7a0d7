import numpy as np
import pyscipopt
import pytest

import boxhull as bh
from tests.command import run


def scip(path):
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.setParams({"nlp/disable": True, "limits/gap": 1e-5})
    return model


@pytest.mark.parametrize(("form", "name"), [("cones", "b.lp"), ("cuts", "b.mps")])
@pytest.mark.parametrize("seed", range(6))
def test_scip_finds_the_same_optimum_in_both(seed, form, name, tmp_path):
    rng, problem = np.random.default_rng(seed), bh.generate("grid", 8, 2, ["stable", "half", "none"][seed % 3], seed)
    integer, sign = rng.random(8) < 0.3, (-1) ** seed
    problem = bh.Problem(
        sign * problem.Q, sign * problem.c, 0, np.where(rng.random(8) < 0.2, 2, 1), 5, "max" if seed % 2 else "min", integer,
        constraints=(rng.uniform(0.5, 1.5, 8), -np.inf, 2.5),
    )  # fmt: skip
    bh.write(problem, tmp_path / "a.lp")
    bh.strengthen(problem, tmp_path / name, form=form)
    plain, strong = scip(tmp_path / "a.lp"), scip(tmp_path / name)
    variables = {variable.name: variable for variable in strong.getVars()}
    assert [variables[name].vtype() != "CONTINUOUS" for name in problem.names] == integer.tolist()
    plain.optimize()
    strong.optimize()
    x = [strong.getVal(variables[name]) for name in problem.names]
    assert strong.getObjVal() == pytest.approx(plain.getObjVal(), rel=1e-4)
    assert problem.evaluate(x) == pytest.approx(plain.getObjVal(), rel=1e-4)


def test_the_hull_alone_would_not_be_equivalent(tmp_path):
    problem = bh.Problem(-np.eye(2), constraints=([1, 1], -np.inf, 1.5))
    assert bh.strengthen(problem, tmp_path / "a.lp").solve().bound == pytest.approx(-1.5)
    (model := scip(tmp_path / "a.lp")).optimize()
    assert model.getObjVal() == pytest.approx(-1.25, abs=1e-5)


def test_the_cuts_keep_the_bound_of_the_cones(tmp_path):
    problem = bh.generate("grid", 30, 3).replace(constraints=(np.ones(30), -np.inf, 9.5))
    bound = bh.strengthen(problem, tmp_path / "a.lp", form="cuts").solve().bound
    model = scip(tmp_path / "a.lp")
    for row in model.getConss():
        if row.name.startswith("tie_"):
            model.delCons(row)
    assert all(row.isLinear() for row in model.getConss())
    model.optimize()
    assert model.getObjVal() == pytest.approx(bound, rel=1e-5)


def test_a_wide_problem_gets_a_level(tmp_path):
    bh.write(bh.generate("grid", 400, 20), tmp_path / "a.lp")
    code, out, _ = run("strengthen", tmp_path / "a.lp", "-o", tmp_path / "b.lp")
    assert code == 0 and "level 3" in out
