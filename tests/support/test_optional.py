import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("package", "code", "extra"),
    [
        ("cvxpy", "import boxhull.interfaces.cvxpy", "cvxpy"),
        ("pyomo", "import boxhull.interfaces.pyomo", "pyomo"),
        ("dimod", "import boxhull.interfaces.dimod", "dimod"),
        ("matplotlib", "import boxhull as bh; bh.plots.graph(bh.Problem([[1]]))", "plots"),
    ],
)
def test_a_missing_extra_gives_the_install_command(package, code, extra):
    done = subprocess.run(
        [sys.executable, "-c", f"import sys; sys.modules['{package}'] = None; {code}"], capture_output=True
    )
    assert f"pip install 'boxhull[{extra}]'" in done.stderr.decode().splitlines()[-1]
