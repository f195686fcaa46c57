"""How soon the command line answers, and what `import structpop` loads."""

import subprocess
import sys
import time
from collections.abc import Iterator
from statistics import median

from benchmarks.scaling import ROOT
from benchmarks.tables import duration, table, verdict

_LOADS_DASH = "import sys, structpop; structpop.solve; print('dash' in sys.modules)"


def startup() -> None:
    table("Starting", ("measure", "figure", "target", ""), _rows())


def _rows() -> Iterator[tuple[str, str, str, str]]:
    seconds = median(_python("-m", "structpop", "--help")[0] for _ in range(7))
    yield "`structpop --help`", duration(seconds), "300 ms", verdict(seconds <= 0.3)
    seconds = median(_python("-m", "structpop", "solve", "atherosclerosis")[0] for _ in range(3))
    yield "`structpop solve atherosclerosis`", duration(seconds), "", ""
    loaded = _python("-c", _LOADS_DASH)[1] == "True"
    yield "`import structpop` loads Dash", "yes" if loaded else "no", "no", verdict(not loaded)


def _python(*arguments: str) -> tuple[float, str]:
    started = time.perf_counter()
    output = subprocess.check_output([sys.executable, *arguments], cwd=ROOT, encoding="utf-8")
    return time.perf_counter() - started, output.strip()
