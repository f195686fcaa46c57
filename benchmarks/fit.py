"""Fits beside the same likelihood on SciPy, and how often an interval covers the truth.

The peer gets the start, and one run of Nelder–Mead to the accuracy of ours. Its chain is solved by
`odeint` with the band of its Jacobian, or by `expm_multiply`, whichever is the faster at the truth.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.integrate import odeint
from scipy.optimize import minimize
from scipy.sparse import diags_array
from scipy.sparse.linalg import expm_multiply

from benchmarks.tables import duration, table
from service.data.loading import load_data
from service.files import load_model
from service.fitting import plan_fit
from solvers.arrays import Floats
from solvers.fit.likelihood import Likelihood
from solvers.fit.search import Search
from solvers.fit.surface import Surface

RUNS = 200
_SAME = 1e-3  # of ln L
Evolve = Callable[[Floats, Floats, Floats, Floats], Floats]


def by_odeint(up: Floats, down: Floats, start: Floats, times: Floats) -> Floats:
    """At tolerances that keep ln L within about `_SAME`."""
    band = np.array([np.append(0, down[1:]), -up - down, np.append(up[:-1], 0)])

    def change(u: Floats, t: float) -> Floats:
        rate = band[1] * u
        rate[1:] += up[:-1] * u[:-1]
        rate[:-1] += down[1:] * u[1:]
        return rate

    options = {"ml": 1, "mu": 1, "rtol": 1e-7, "atol": 1e-12, "mxstep": 10**6}
    return odeint(change, start, np.append(0, times), Dfun=lambda u, t: band, **options)[1:]


def by_expm(up: Floats, down: Floats, start: Floats, times: Floats) -> Floats:
    A = diags_array([up[:-1], -up - down, down[1:]], offsets=[-1, 0, 1], format="csr")
    return np.array([start := expm_multiply(A * h, start) for h in np.diff(times, prepend=0)])


def crypt_chances(evolve: Evolve, times: Floats, rate: float, delay: float, N: int) -> Floats:
    """Of each eighth of a crypt, for a clone that drifts among N stem cells after a delay."""
    n = np.arange(N + 1)
    hops = rate * ((n > 0) & (n < N))
    u = evolve(hops, hops, 1.0 * (n == 1), np.maximum(times - delay, 0))[:, 1:]
    edges = np.minimum(8, 0.5 + 7 * n / (N - 1))
    below = np.clip((np.arange(0.5, 9)[:, None] - edges[:-1]) / np.diff(edges), 0, 1)
    return u @ np.diff(below, axis=0).T / u.sum(axis=1, keepdims=True)


def gene_chances(evolve: Evolve, times: Floats, made: float, lost: float, N: int) -> Floats:
    n = np.arange(N + 1)
    return evolve(made * (n < N), lost * n, 1.0 * (n == 0), times)


@dataclass(frozen=True)
class Case:
    """`chances(evolve, times, *values, N)` is for the values from `first` on."""

    name: str
    model: dict[str, Any]
    free: str
    truth: tuple[float, ...]
    sizes: range
    times: Floats
    each: int
    chances: Callable[..., Floats]
    first: int = 0

    def counts(self, seed: int) -> Floats:
        p = self.chances(by_odeint, self.times, *self.truth).clip(0)
        return np.random.default_rng(seed).multinomial(self.each, p / p.sum(axis=1, keepdims=True))

    def plan(self, counts: Floats) -> Any:
        columns = {"value": self.first + np.arange(counts.shape[1])}
        data = load_data(columns | dict(zip(self.times, counts, strict=True)), wide=True)
        return plan_fit(load_model(self.model), data, self.free)


def _gene(N: int, made: float, each: int) -> Case:
    model = {
        "N": N,
        "t_end": 8,
        "scale": "counts",
        "rates": {"forward": "made*(n < N)", "backward": "lost*n"},
        "initial": {"density": "n == 0"},
        "parameters": {"made": 1.2 * made, "lost": 0.65},
    }
    times, sizes = np.array([0.5, 1, 2, 4, 8]), range(N, N + 1)
    name = f"Gene, N = {N}, 5 times"
    return Case(name, model, "made,lost", (made, 0.6, N), sizes, times, each, gene_chances)


_HOP = "lambda*(0 < n < N)*(t > tau)"
CRYPTS = Case(
    "Crypts, N from 3 to 12",
    {
        "N": 6,
        "t_end": 21,
        "scale": "counts",
        "rates": {"forward": _HOP, "backward": _HOP},
        "initial": {"density": "n == 1"},
        "observation": {"seen": "n > 0", "reading": "min(8, 0.5 + 7*(n - 0.5)/(N - 1))"},
        "parameters": {"lambda": 0.2, "tau": 1},
    },
    "lambda,tau=0:4,N=3:12",
    (0.096, 0.87, 5),
    range(3, 13),
    np.array([4.0, 7, 10, 14, 21]),
    308,
    crypt_chances,
    first=1,
)
LARGE, SMALL = _gene(2000, 900, 300), _gene(60, 12, 40)


def _timed(work: Callable[[], Any]) -> tuple[Any, float]:
    started = time.process_time()
    return work(), time.process_time() - started


def _peer(case: Case, counts: Floats, evolve: Evolve) -> float:
    def depth(x: Floats, N: int) -> float:
        p = case.chances(evolve, case.times, *np.exp(x), N)
        return -np.sum(counts * np.log(np.maximum(p, 1e-300)))

    start = np.log(list(case.model["parameters"].values()))
    options = {"fatol": _SAME, "xatol": 1e-3, "initial_simplex": start + 0.2 * np.eye(3, 2)}
    runs = (minimize(depth, start, (N,), "Nelder-Mead", options=options) for N in case.sizes)
    return -min(run.fun for run in runs)


def _searched(plan: Any) -> float:
    search = Search(Surface(Likelihood(plan.model, plan.data, plan.method), plan.names))
    search.run()
    return search.peaks[0].height


def _race() -> Iterator[list[str]]:
    for case in CRYPTS, LARGE:
        counts = case.counts(seed=0)
        solvers = {"odeint": by_odeint, "expm_multiply": by_expm}
        once = {
            k: _timed(partial(case.chances, x, case.times, *case.truth)) for k, x in solvers.items()
        }
        name = min(once, key=lambda key: once[key][1])
        theirs, peer = _timed(partial(_peer, case, counts, solvers[name]))
        ours, search = _timed(partial(_searched, case.plan(counts)))
        _, whole = _timed(case.plan(counts).run)
        timings = [duration(whole), duration(search), f"{duration(peer)} ({name})"]
        yield [case.name, *timings, f"{peer / search:.2g}", f"{ours - theirs:+.0e}"]


def coverage(case: Case, runs: int) -> dict[str, float]:
    """The share of the runs in which each name's interval holds its true value."""
    hits: dict[str, list[bool]] = {}
    for seed in range(runs):
        found = case.plan(case.counts(seed)).run().parameters
        for (name, x), truth in zip(found.items(), case.truth, strict=False):
            inside = (x.low is None or x.low <= truth) and (x.high is None or truth <= x.high)
            hits.setdefault(name, []).append(inside)
    return {name: float(np.mean(each)) for name, each in hits.items()}


def fit() -> None:
    header = (
        "Fit",
        "With intervals",
        "Search alone",
        "Peer",
        "Peer / search",
        "ln L above the peer's",
    )
    table("Fitting, in processor time", header, _race())
    shares = coverage(SMALL, RUNS).items()
    rows = ([name, f"{share:.1%}"] for name, share in shares)
    table(f"95 % intervals in {RUNS} seeded runs", ("Name", "Cover the truth"), rows)
