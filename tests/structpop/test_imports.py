"""A solve must not wait for libraries that it does not use."""

import subprocess
import sys
from pathlib import Path

import pytest

SLOW = {
    *(f"scipy.{name}" for name in ("optimize", "integrate", "interpolate", "sparse", "stats")),
    *("solvers.fit", "solvers.fate", "sympy", "dash", "flask", "matplotlib", "plotly"),
}


def modules(code):
    command = [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"]
    return set(subprocess.check_output(command, cwd=Path(__file__).parents[2]).decode().split())


@pytest.mark.parametrize(
    "code",
    [
        "import structpop; structpop.solve(structpop.load_model('atherosclerosis'), [1])",
        "from structpop._cli import main; main(['solve', 'atherosclerosis', '--times', '1'])",
    ],
)
@pytest.mark.slow_after(1)
def test_a_solve_loads_no_slow_library(code):
    loaded = modules(code)
    assert "scipy.linalg" in loaded
    assert loaded & SLOW <= modules("import scipy.linalg")  # some SciPys load `sparse` with it
