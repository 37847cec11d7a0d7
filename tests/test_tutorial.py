import re

from tests import tutorial


def test_the_page_shows_what_its_code_prints_and_draws(tmp_path):
    """If a change to Boxhull outdates the page, `make tutorial` renews it."""
    steps = tutorial.run(tmp_path)
    assert sum(bool(step.shown) and not step.varies for step in steps) >= 6
    for step in steps:
        if step.varies:  # a result, which has no violation if it has no point
            printed, shown = (set(re.findall(r"^\w+", text, re.MULTILINE)) for text in (step.printed, step.shown))
            assert printed | {"violation"} == shown
        else:
            assert step.printed == step.shown
    shown = re.findall(r"\]\(figures/(.*)\)", tutorial.PAGE.read_text(encoding="utf-8"))
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(shown)
