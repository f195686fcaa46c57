"""How soon the command line answers, from the start of its process to the end.

Set EARLIER_CHECKOUT to the folder of an earlier release to time its sweeps too.
"""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks.scaling import ROOT
from benchmarks.tables import duration, table

_LIBRARIES = "import scipy.linalg, scipy.special"
_SOLVE = "structpop solve atherosclerosis --times 1"
_IN_PYTHON = "import structpop; structpop.solve(structpop.load_model('atherosclerosis'), [1])"
_SWEEP = "structpop sweep atherosclerosis --vary kf=0.5:2:20 --vary kb=0.2:1:20"
_SWEEPS = {
    "a 20 × 20 sweep, at rest by t_end = 25": _SWEEP,
    "the same, still moving at t_end = 2": f"{_SWEEP} --set t_end=2",
}

Command = tuple[list[str], Path]  # Python's arguments, and the folder in which it starts


def startup() -> None:
    table("Commands", ("measure", "time", "beside", "its time", "ratio"), _rows())


def _rows() -> Iterator[tuple[str, ...]]:
    yield _alone("`structpop --help`", _module("structpop --help"), 7)
    libraries = f"`{_LIBRARIES}`", (["-c", _LIBRARIES], ROOT)
    yield _beside(f"`{_SOLVE}`", _module(_SOLVE), *libraries, 7)
    yield _beside("the same from Python", (["-c", _IN_PYTHON], ROOT), *libraries, 7)
    for name, sweep in _SWEEPS.items():
        if earlier := os.environ.get("EARLIER_CHECKOUT"):
            yield _beside(
                name, _module(sweep), "an earlier release", _module(sweep, Path(earlier)), 3
            )
        else:
            yield _alone(name, _module(sweep), 3)


def _module(line: str, folder: Path = ROOT) -> Command:
    return ["-m", *line.split()], folder


def _alone(name: str, command: Command, runs: int) -> tuple[str, ...]:
    return name, duration(median(_seconds(command) for _ in range(runs))), "", "", ""


def _beside(name: str, command: Command, peer: str, other: Command, runs: int) -> tuple[str, ...]:
    """The two take turns, so that a busy spell slows both."""
    pairs = [(_seconds(command), _seconds(other)) for _ in range(runs)]
    ours, theirs = map(median, zip(*pairs, strict=True))
    return name, duration(ours), peer, duration(theirs), f"{ours / theirs:.2f}"


def _seconds(command: Command) -> float:
    started = time.perf_counter()
    subprocess.check_output([sys.executable, *command[0]], cwd=command[1])
    return time.perf_counter() - started
