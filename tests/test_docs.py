"""The manual's code runs, and what it points to exists."""

import importlib
import re
import shlex
import shutil
from pathlib import Path

import pytest

import boxhull as bh
from benchmarks.suites import STUDY, TABLES
from tests.command import run

ROOT = Path(__file__).parents[1]
PAGES = {path.relative_to(ROOT / "docs").as_posix(): path for path in sorted(ROOT.glob("docs/**/*.md"))}
PAGES["README.md"] = ROOT / "README.md"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page].read_text(), re.DOTALL | re.MULTILINE)


@pytest.fixture
def in_a_checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python") and page != "tutorial.md"])
def test_python(page, in_a_checkout):
    """The tutorial has a test of its own, which also reads what it prints."""
    names = {"__name__": "__main__"}
    exec(compile("\n".join(blocks(page, "python")), page, "exec"), names)
    assert "bh" in names


def test_commands(in_a_checkout):
    lines = [line for page in PAGES for block in blocks(page, "sh") for line in block.splitlines()]
    codes = {line: run(*shlex.split(line, comments=True)[1:]).code for line in lines if line.startswith("boxhull ")}
    assert len(codes) >= 8 and codes == dict.fromkeys(codes, 0)


@pytest.mark.parametrize("page", [page for page in PAGES if "](" in PAGES[page].read_text()])
def test_links(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", PAGES[page].read_text()):
        target = PAGES[page].parent / file if file else PAGES[page]
        assert target.exists()
        if anchor:
            assert anchor in [
                re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
                for title in re.findall("^#+ (.*)", target.read_text(), re.M)
            ]


def test_the_papers_table_names_real_code_and_tests():
    rows = re.findall(r"`(\S+\.py)` \| `(test_\w+)`", PAGES["paper.md"].read_text())
    tests = "".join(path.read_text() for path in ROOT.glob("tests/**/*.py"))
    assert len(rows) > 10
    assert all((ROOT / "src/boxhull" / file).exists() and f"def {test}(" in tests for file, test in rows)


def test_constants_are_tuned_on_tables_that_exist():
    source = "".join(path.read_text() for path in ROOT.glob("src/**/*.py"))
    named = {name for line in re.findall("Tuned on (.*)", source) for name in re.findall("`([a-z-]+)`", line)}
    assert len(named) > 10 and named <= set(TABLES)


def test_each_table_of_the_study_has_one_place():
    pages = "".join(path.read_text() for name, path in PAGES.items() if name.startswith("benchmarks"))
    assert sorted(re.findall("<!-- (?!end )(.*) -->", pages)) == sorted(STUDY)


def test_the_architecture_names_real_files():
    paths = re.findall(r"`([\w/]+(?:/|\.py))`", PAGES["architecture.md"].read_text())
    folders = (ROOT, ROOT / "src/boxhull", ROOT / "src/boxhull/solver")
    assert len(paths) > 20 and [path for path in paths if not any((folder / path).exists() for folder in folders)] == []


def test_the_reference_has_every_public_name():
    listed = re.findall(r"^::: (\S+)", "".join(path.read_text() for path in PAGES.values()), re.MULTILINE)
    modules = ["functions", "plots", "interfaces.cvxpy", "interfaces.pyomo", "interfaces.dimod"]
    assert {f"boxhull.{name}" for name in (*bh.__all__, *modules)} <= set(listed)
    # A module's entry shows the names in its `__all__`.
    for module in (bh, *(importlib.import_module(f"boxhull.{name}") for name in modules)):
        assert [name for name in module.__all__ if not getattr(module, name).__doc__] == []
