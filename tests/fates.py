"""Models for the tests of Fate, and their answers by dense algebra."""

import numpy as np
from scipy.stats import binom

from service.fate import fate
from solvers.system import Problem
from tests.models import model

EVERY = ["discrete", "wkb", "taylor"]
SWITCH = "(0.12 + 4*s^4/(0.55^4 + s^4))*(1 - s)", "s"  # stable at 0.113 and 0.766, not at 0.291


def closed(forward, backward, N=100, density="1", **terms):
    terms = {"removal": "0", "left": "0"} | terms
    return model(N, 20, forward=forward, backward=backward, density=density, **terms)


def counted(forward, backward, N=100, start="n == 1", **terms):
    return closed(forward, backward, N, start, scale="counts", **terms)


def sis(N, R, start="n == N", **terms):
    return counted(f"{R}*n*(1 - n/N)", "n", N, start, **terms)


def codes(result, method=None):
    return {n.code for n in result.notices if method is None or method in n.methods}


def ratio(m, target, method, n):
    """A method's mean time from class n, over the chain's."""
    times = fate(m, target, methods=["discrete", method]).log10_mean_time
    return 10 ** (times[method][n] - times["discrete"][n])


def _split(kind, m):
    n = np.arange(m + 1)
    if kind == "half":
        return ((n == m // 2) * 1.0 + (n == (m + 1) // 2)) / 2
    return binom.pmf(n, m, 0.5) if kind == "binomial" else np.full(m + 1, 1 / (m + 1))


def generator(m, lineage=False):
    """Rows are where from. A `lineage` has proliferation and both daughters."""
    problem, N = Problem.of(m), m.N
    n = np.arange(N + 1)
    Q = np.diag(N * problem.forward.at_classes(n, 0.0)[:-1], 1)
    Q += np.diag(N * problem.backward.at_classes(n, 0.0)[1:], -1)
    if problem.jumps:
        rates = N * problem.jumps.between_classes(n, 0.0)
        for j, row in zip(problem.jumps.lengths.astype(int), rates, strict=True):
            Q += row[:, None] * np.eye(N + 1, k=j)
    Q -= np.diag(Q.sum(axis=1) + problem.removal.at_classes(n, 0.0))
    if problem.division:
        for k, rate in enumerate(problem.division.at_classes(n, 0.0)):
            Q[k, : k + 1] += (1 + lineage) * rate * _split(problem.split, k)
            Q[k, k] -= rate
    return Q + lineage * np.diag(problem.proliferation.at_classes(n, 0.0))
