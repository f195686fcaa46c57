"""How time and memory grow with N, and two things that spoil them: denormals and BLAS threads."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import structpop
from benchmarks.cases import Case
from benchmarks.tables import duration, table
from service.processes import ONE_THREAD

ROOT = Path(__file__).parents[1]
_SIZES = 3000, 10_000, 30_000, 100_000
_MEMORY = """
from benchmarks.cases import Case
Case(100_000, 5).solve(points=1000)
print(next(line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line))
"""
_WORKER = """
import sys, time
from benchmarks.cases import Case
from service.processes import use_one_blas_thread
if sys.argv[1] == "one":
    use_one_blas_thread()
Case(100, 1).solve()
started = time.perf_counter()
Case(30_000, 5).solve()
print(time.perf_counter() - started)
"""


def scaling() -> None:
    table("Growth with N", ("measure", "figure"), _rows())


def _rows() -> Iterator[tuple[str, str]]:
    Case(100, 1).solve()
    seconds = [Case(N, 5).solve(points=1000)[0] for N in _SIZES]
    power = np.polyfit(np.log(_SIZES), np.log(seconds), 1)[0]
    name = f"chain's time, N = {_SIZES[0]:,} to {_SIZES[-1]:,}"
    yield name, f"N^{power:.2f}"

    if sys.platform == "linux":
        megabytes = _in_processes(_MEMORY, 1) / 1000
        name = "whole process, N = 100,000, 1000 points"
        yield name, f"{megabytes:.0f} MB"

    small, large = (min(_composite(N) for _ in range(7)) for N in (10**3, 10**9))
    figure = f"{duration(large)} / {duration(small)} = {large / small:.2f}"
    yield "`composite` with its error, N = 1e9 / N = 1000", figure

    empty, full = (min(_with_tail(U) for _ in range(3)) for U in (0, 1e-30))
    yield "denormals: an empty tail / one of 1e-30", f"{empty / full:.2f}"

    one, many = (_in_processes(_WORKER, os.cpu_count() or 1, mode) for mode in ("one", "many"))
    name = "a solve on every core: one BLAS thread each, as served / BLAS's default"
    yield name, f"{duration(one)} / {duration(many)}"


def _composite(N: int) -> float:
    model, started = Case(N, 25).model(), time.process_time()
    structpop.solve(model, methods=["composite"], points=400)
    return time.process_time() - started


def _with_tail(U: float) -> float:
    """Recruits entering a chain that is empty, or as good as empty, with rates that depend on t."""
    data = Case(5000, 1, "rates").model().to_dict() | {"initial": {"density": U}}
    model, started = structpop.load_model(data), time.process_time()
    structpop.solve(model, [1], ["discrete"])
    return time.process_time() - started


def _in_processes(code: str, processes: int, *arguments: str) -> float:
    """The greatest number that the code prints, in so many new processes at once."""
    environment = {name: value for name, value in os.environ.items() if name not in ONE_THREAD}
    command = [sys.executable, "-c", code, *arguments]
    running = [
        subprocess.Popen(command, cwd=ROOT, env=environment, stdout=subprocess.PIPE)
        for _ in range(processes)
    ]
    return max(float(process.communicate()[0]) for process in running)
