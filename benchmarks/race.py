"""The chain solver against general ODE solvers, in one process and at the same accuracy."""

from collections.abc import Iterator

import numpy as np

from benchmarks.cases import Case, Equations
from benchmarks.peers import ACCURACY, PEERS, Run, cvode, timed, tuned
from benchmarks.tables import duration, table, verdict
from tests.exact import peak_error

# How many times faster than a peer, or than the best of them, each case should be.
TARGETS = {
    Case(500, 25): {"CVODE": 1, "RK45": 30},
    Case(10_000, 5): {"best": 10},
    Case(100_000, 5): {"best": 50},
    Case(10_000, 5, "f"): {"best": 5},
    Case(500, 12, "rates"): {"best": 1},
    Case(10_000, 5, "rates"): {"best": 1},
}
_SMALL, _LARGE = 1000, 50_000
_PATIENCE = 1.1  # on a big case, a peer is stopped after this many times the best one's time


def race(slow: bool) -> None:
    header = "case", "structpop", "its error", *PEERS, "times faster", "target", ""
    table("The chain against general solvers", header, _rows(slow))


def _rows(slow: bool) -> Iterator[list[str]]:
    for case, targets in TARGETS.items():
        wanted = ", ".join(f"{factor} × {name}" for name, factor in targets.items())
        if case.N > _LARGE and not slow:
            seconds, density = case.solve()
            error = peak_error(density[1::40], case.exact(slice(1, None, 40)))
            yield [
                str(case),
                duration(seconds),
                f"{error:.0e}",
                *[""] * 5,
                wanted,
                "needs `--slow`",
            ]
            continue
        seconds, error, runs = _measure(case)
        theirs = {name: run.seconds for name, run in runs.items()}
        theirs["best"] = min(theirs.values())
        ratios = {name: theirs[name] / seconds for name in targets}
        met = error <= ACCURACY and all(ratios[name] >= targets[name] for name in targets)
        yield [
            str(case),
            duration(seconds),
            f"{error:.0e}",
            *(
                ("> " if np.isinf(run.error) else "") + duration(run.seconds)
                for run in runs.values()
            ),
            ", ".join(f"{ratio:.1f}" for ratio in ratios.values()),
            wanted,
            verdict(met),
        ]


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
