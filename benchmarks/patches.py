"""What patches give and what they take: their errors, their share of the chain, and their cost."""

import time

import numpy as np

from benchmarks.gallery import SHARES, models
from benchmarks.tables import duration, table
from solvers.continuum.patched import patches_of
from solvers.errors import NotApplicable
from solvers.methods import run
from solvers.model import Model
from solvers.solution import Sampling
from solvers.studies.errors import distance
from solvers.system import Problem

SIZES = 400, 1600, 6400, 25_600
PULSE = "exp(-(s - 0.3)^2/(2*0.04^2))/(0.04*sqrt(2*pi))"


def case(t_end: float, forward: str, backward: str, start: str, **rates: str) -> dict:
    return {
        "t_end": t_end,
        "rates": {"forward": forward, "backward": backward, **rates},
        "initial": {"density": start},
    }


KINDS = {
    "an end that releases": case(12, "2*s*(1 - s)", "s", "N*(n == 1)"),
    "an end that absorbs": case(10, "0.5*s*(1 - s)", "s", PULSE),
    "a wall": case(1, "0.5", "1", PULSE),
    "a repelling zero": case(
        5, "s*(1 - s)*(2*s + 0.5) + 0.1*(1 - s)", "s*(1 - s)*(2.5 - 2*s) + 0.1*s", "N*(n == N/2)"
    ),
    "a flat zero": case(400, "0.5 - 2*(s - 0.5)^3", "0.5 + 2*(s - 0.5)^3", PULSE),
    "no drift": case(10, "1", "1", "2*(s < 0.5)*(1 - s)"),
    "a jump in the drift": case(2, "(1 - s)*(1 - 0.6*(s > 0.4))", "0.1*s", PULSE),
    "a jump in D at c": case(8, "1 - s + 2*s*(1 - s)*(s > 0.5)", "s + 2*s*(1 - s)*(s > 0.5)", "1"),
    "a start in one class": case(1, "1 - s", "s", "N*(n == N/4)"),
    "selection": case(10, "1 - s", "s", "1", proliferation="10*s"),
}
# With the class to read, and its share in the limit.
CLOSED_FORMS = {
    "an epidemic from 3 cases, R = 2": (case(40, "2*s*(1 - s)", "s", "N*(n == 3)"), 0, 1 / 8),
    "a queue with k⁺/k⁻ = 0.7": (case(10, "0.7", "1", "1"), 0, 0.3),
    "a pulse at the right wall, k⁻/k⁺ = 0.4": (case(3, "1", "0.4", PULSE), 1, 0.6),
}


def problem_of(terms: dict, N: int) -> Problem:
    return Problem.of(Model.from_dict({**terms, "N": N}))


def error(terms: dict, N: int) -> float:
    """The composite's greatest error at the gallery's four times."""
    problem, sampling = problem_of(terms, N), Sampling(SHARES * terms["t_end"], np.arange(N + 1))
    composite, chain = (run(name, problem, sampling).density for name in ("composite", "discrete"))
    return float(distance(composite, chain, sampling.grid).max())


def end_share(terms: dict, end: int, N: int) -> float:
    sampling = Sampling(np.array([float(terms["t_end"])]), np.array([end * N]))
    return float(run("composite", problem_of(terms, N), sampling).density[0, 0] / N)


def patches() -> None:
    errors = {name: [error(terms, N) for N in SIZES] for name, terms in KINDS.items()}
    rows = (
        [name, *(f"{x:.1e}" for x in row), f"{-np.polyfit(np.log(SIZES), np.log(row), 1)[0]:.1f}"]
        for name, row in errors.items()
    )
    table("The error by cause", ("cause", *(f"N = {N:,}" for N in SIZES), "order"), list(rows))
    header = "N", "models with patches", "covered: median", "most", "discrete: median", "most"
    table("Patches in the gallery", header, [_shares(N) for N in (100, 1600, 10**5, 10**9)])
    header = "model", "share at N = 1e9", "limit", "time at 1e4", "at 1e9"
    table("Closed forms", header, [_closed_form(name, *x) for name, x in CLOSED_FORMS.items()])


def _shares(N: int) -> list[str]:
    shares = []
    for model in models():
        try:
            found = patches_of(Problem.of(model.with_values(N=N)), model.t_end)
        except NotApplicable:
            continue
        if found:
            shares.append([sum(x.high - x.low for x in found), sum(x.classes for x in found) / N])
    figures = np.array([np.median(shares, axis=0), np.max(shares, axis=0)]).T.ravel()
    return [f"{N:,}", str(len(shares)), *(f"{x:.2g}" for x in figures)]


def _closed_form(name: str, terms: dict, end: int, limit: float) -> list[str]:
    seconds = []
    for N in 10**4, 10**9:
        started = time.process_time()
        share = end_share(terms, end, N)
        seconds.append(duration(time.process_time() - started))
    return [name, f"{share:.6f}", f"{limit:g}", *seconds]
