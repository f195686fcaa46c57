"""The chain solver against general ODE solvers, in one process and at the same accuracy."""

from collections.abc import Iterator

import numpy as np

from benchmarks.cases import Case, Equations
from benchmarks.peers import PEERS, Run, cvode, timed, tuned
from benchmarks.tables import duration, table
from tests.exact import peak_error

CASES = (
    Case(500, 25),
    Case(10_000, 5),
    Case(100_000, 5),
    Case(10_000, 5, "f"),
    Case(500, 12, "rates"),
    Case(10_000, 5, "rates"),
)
_SMALL, _LARGE = 1000, 50_000
_PATIENCE = 1.1  # on a big case, a peer is stopped after this many times the best one's time


def race(slow: bool) -> None:
    header = "case", "structpop", "its error", *PEERS, "times faster than the best"
    table("The chain against general solvers", header, _rows(slow))


def _rows(slow: bool) -> Iterator[list[str]]:
    for case in CASES:
        if case.N > _LARGE and not slow:
            seconds, density = case.solve()
            error = peak_error(density[1::40], case.exact(slice(1, None, 40)))
            theirs = [*[""] * len(PEERS), "needs `--slow`"]
        else:
            seconds, error, runs = _measure(case)
            theirs = [
                ("> " if np.isinf(x.error) else "") + duration(x.seconds) for x in runs.values()
            ]
            theirs.append(f"{min(run.seconds for run in runs.values()) / seconds:.1f}")
        yield [str(case), duration(seconds), f"{error:.0e}", *theirs]


def _measure(case: Case) -> tuple[float, float, dict[str, Run]]:
    """Our time and error, and each peer's run. A short run is repeated, and its best time kept."""
    reference = cvode(Equations(case), 1e-11) if case.varying else case.exact()
    runs: dict[str, Run] = {}
    for name, peer in PEERS.items():
        best = min((run.seconds for run in runs.values()), default=np.inf)
        runs[name] = tuned(peer, case, reference, np.inf if case.N < _SMALL else _PATIENCE * best)
    seconds = np.inf
    for _ in range(7 if case.N < _SMALL else 3):
        ours, density = case.solve()
        seconds = min(seconds, ours)
        for name, run in runs.items():
            if run.seconds < 0.6:
                again = timed(PEERS[name], case, reference, run.tolerance, np.inf)
                runs[name] = min(run, again, key=lambda r: r.seconds)
    return seconds, peak_error(density, reference), runs
