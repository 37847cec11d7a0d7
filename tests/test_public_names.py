"""A public name is a promise. Add to these lists freely; never take away or reorder."""

import importlib
import inspect
import pkgutil
import subprocess
import sys

import pytest
import typer

import boxhull as bh
from boxhull.cli.main import app
from boxhull.interfaces import cvxpy, dimod, pyomo

SIGNATURES = {
    "Problem": "Q c lb ub constant sense integrality names constraints terms functions",
    "solve": "problem method gap time_limit memory_limit threads executor structure start callback seed absolute_gap",
    "least_squares": "A b lb ub integrality names constraints",
    "solve_qp": "P q G h A b lb ub options",
    "analyze": "problem decomposition",
    "hull": "problem structure memory_limit semidefinite",
    "relax": "problem families level sets memory_limit lazy width",
    "compare": "problem relaxations levels time_limit memory_limit semidefinite lazy width",
    "separate": "problem x z block tolerance semidefinite",
    "strengthen": "problem path format form level time_limit memory_limit",
    "read": "path format sense half variables lb ub mirror",
    "max_cut": "graph weight",
    "write": "problem path format",
    "generate": "family n width plus seed",
}
MEMBERS = {
    "Problem": "Q c lb ub constant sense integrality constraints terms functions n names evaluate replace",
    "Result": "status x objective bound gap method seconds problem names to_dict to_scipy violation",
    "Progress": "seconds phase fraction objective bound gap nodes seconds_left",
    "Structure": "in_class plus_nodes adjacent_plus_nodes order width work memory hull_size decomposition to_dict"
    + " largest_cluster has_semidefinite_hull semidefinite_hull_size rows",
    "TreeDecomposition": "bags edges width check",
    "Formulation": "is_exact products size solve separate write to_cvxpy",
    "Solution": "status bound is_exact x products seconds",
    "Cut": "x products lower violation",
    "Comparison": "rows best to_dict",
    "Constraints": "A lb ub names",
}
HOMES = {
    "_families": "generate",
    "_rows": "Constraints",
    "errors": "BoxhullError InputError Interrupted MissingExtraError TooLargeError",
    "formats.reading": "read",
    "formats.writing": "write",
    "formulations.cuts": "Cut",
    "formulations.formulation": "Formulation Solution",
    "formulations.hull": "hull",
    "formulations.relax": "relax",
    "formulations.separation": "separate",
    "formulations.strengthen": "strengthen",
    "interfaces._qp": "solve_qp",
    "problem": "Problem",
    "result": "Progress Result Status",
    "solver.comparison": "Comparison compare",
    "solver.solve": "solve",
    "structure.analysis": "Structure analyze",
    "structure.decomposition": "TreeDecomposition",
}
"""The modules that have defined public names in a release."""
READING = " --format --sense --half --variables --lb --ub --mirror"
FLAGS = {
    "solve": "--output --json --time-limit --gap --method --threads --memory-limit --seed --start --scheduler --plot --quiet"
    + " --absolute-gap"
    + READING,
    "analyze": "--json --plot" + READING,
    "hull": "--output --using --level --keep-integers --to --memory-limit --semidefinite --lazy --width" + READING,
    "bound": "--using --level --time-limit --memory-limit --json --plot --semidefinite --lazy --width" + READING,
    "strengthen": "--output --form --level --to --time-limit --memory-limit" + READING,
    "convert": "--output --to" + READING,
    "compile": "",
    "generate": "--width --plus --seed --output --to",
}


def test_the_names():
    errors = {"BoxhullError", "InputError", "TooLargeError", "MissingExtraError", "Interrupted"}
    assert set(bh.__all__) == {*SIGNATURES, *MEMBERS, *errors, "Status"}
    assert " ".join(bh.Status) == "optimal time_limit memory_limit infeasible unbounded interrupted stalled"
    assert bh.plots.__all__ == ["decomposition", "graph", "progress", "relaxations", "structure"]
    assert {"Power", "Exp", "NegLog", "XLogX", "PiecewiseLinear"} <= set(dir(bh.functions))
    assert [*cvxpy.__all__, *dimod.__all__, *pyomo.__all__] == [
        "to_problem",
        "BoxhullSampler",
        "BoxhullSolver",
        "to_problem",
    ]


@pytest.mark.parametrize("name", SIGNATURES)
def test_the_arguments(name):
    assert " ".join(inspect.signature(getattr(bh, name)).parameters) == SIGNATURES[name]


@pytest.mark.parametrize("name", MEMBERS)
def test_the_members(name):
    kind = getattr(bh, name)
    public = {member for member in (*vars(kind), *kind.__annotations__) if not member.startswith("_")}
    assert public == set(MEMBERS[name].split())


@pytest.mark.parametrize("home", HOMES)
def test_a_name_can_still_be_imported_from_where_it_was_released(home):
    module = importlib.import_module(f"boxhull.{home}")
    assert all(getattr(module, name) is getattr(bh, name) for name in HOMES[home].split())


def test_no_module_hides_a_name():
    """Importing a module `boxhull.compare` would put it in the place of the function."""
    assert not {module.name for module in pkgutil.iter_modules(bh.__path__)} & set(bh.__all__)


def test_the_installed_script_has_its_entry_point():
    script = "from boxhull.cli.main import program; program()"
    done = subprocess.run([sys.executable, "-c", script, "--version"], capture_output=True, text=True, check=True)
    assert bh.__version__ in done.stdout


def test_the_flags():
    commands = typer.main.get_command(app).commands
    found = {
        name: {one.opts[0] for one in command.params if one.opts[0][0] == "-"} for name, command in commands.items()
    }
    assert found == {name: set(flags.split()) for name, flags in FLAGS.items()}
