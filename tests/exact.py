"""References that share no numerics with the solvers: a closed form, and a general ODE solver.

With k⁺ = kf(1 − s) and k⁻ = kb·s an individual is N independent two-state switches, so its class
is binomial at every age. That gives `exact_density`. `dense_solution` takes any small model.
"""

from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import betainc
from scipy.stats import binom

NODES, WEIGHTS = np.polynomial.legendre.leggauss(10)
NODES, WEIGHTS = (NODES + 1) / 2, WEIGHTS / 2


def peak_error(density, reference):
    """max |difference| over classes, divided by that time's peak; the worst over times."""
    difference = np.abs(np.asarray(density) - reference).max(axis=-1)
    return float(np.max(difference / np.maximum(np.max(reference, axis=-1), 1e-300)))


def exact_fronts(t, kf=1.0, kb=0.5):
    """The wavefronts (ℓ, r) of the linear model."""
    c, decay = kf / (kf + kb), np.exp(-(kf + kb) * np.asarray(t, dtype=float))
    return c * (1 - decay), c + (1 - c) * decay


def exact_density(N, times, kf=1.0, kb=0.5, gamma=1.25, f=0.5, g=0.0, U=1.0):
    """ρ of the linear model as (T, N + 1), or (N + 1,) for one time. Defaults are the paper's.

    `times` rise, and `np.inf` is the steady state (γ > 0). U is a constant.
    """
    ages = np.atleast_1d(np.asarray(times, dtype=float))
    ages = np.where(np.isinf(ages), 40 / gamma if gamma else np.nan, ages)
    density = np.empty((len(ages), N + 1))
    recruits = np.zeros(N + 1)
    for row, (young, old) in enumerate(pairwise([0.0, *ages])):
        if f:
            recruits += f * _recruits(N, young, old, kf, kb, gamma)
        if g:
            recruits += g * _recruits(N, young, old, kb, kf, gamma)[::-1]
        density[row] = recruits + U * np.exp(-gamma * old) * _founders(N, old, kf, kb)
    return density if np.ndim(times) else density[0]


def _founders(N, t, kf, kb):
    """What becomes of U = 1: N + 1 times the average of Bin(n; N, x) over ℓ < x < r."""
    n = np.arange(N + 1)
    left, right = exact_fronts(t, kf, kb)
    if (right - left) * N < 0.5:
        return (N + 1) * _binomials(N, left + (right - left) * NODES, WEIGHTS)
    return (betainc(n + 1, N - n + 1, right) - betainc(n + 1, N - n + 1, left)) / (right - left)


def _recruits(N, young, old, kf, kb, gamma):
    """N ∫ e^(−γa) Bin(n; N, ℓ(a)) da, on panels in which ℓ moves by about the binomial's width."""
    K, c = kf + kb, kf / (kf + kb)
    x = np.sin(np.arange(0, np.pi / 2, 0.7 / np.sqrt(N))) ** 2
    ages = np.arange(40) / K, np.arange(old * abs(gamma)) / (abs(gamma) or 1), [young, old]
    edges = np.concatenate([-np.log1p(-x[x < c] / c) / K, *ages])
    total = np.zeros(N + 1)
    for start, end in pairwise(np.unique(edges[(edges >= young) & (edges <= old)])):
        a = start + (end - start) * NODES
        weights = N * (end - start) * WEIGHTS * np.exp(-gamma * a)
        total += _binomials(N, -c * np.expm1(-K * a), weights)
    return total


def _binomials(N, x, weights):
    """Σ weights·Bin(n; N, x), computed only within twelve deviations of the means."""
    reach = 6 * np.sqrt(N) + 30
    n = np.arange(max(0, int(N * x.min() - reach)), min(N, int(N * x.max() + reach)) + 1)
    total = np.zeros(N + 1)
    total[n] = weights @ binom.pmf(n, N, x[:, None])
    return total


def dense_solution(problem, times, breaks=(), max_step=np.inf, atol=1e-13):
    """(ρ as (T, N + 1), variables and totals by name) for any model with N up to a few hundred.

    LSODA with a dense difference Jacobian, restarted at the `breaks` where a formula jumps.
    """
    N, times = problem.N, np.asarray(times, dtype=float)
    n = np.arange(N + 1)
    state = np.concatenate(
        [problem.initial.at_classes(n, 0.0) + 0.0 * n, list(problem.variables_start.values())]
    )
    states = {0.0: state}
    for start, end in pairwise(sorted({0.0, *times, *(b for b in breaks if b < times[-1])})):
        inside = start + 1e-13 * (end - start), end - 1e-13 * (end - start)
        run = solve_ivp(
            lambda t, y, inside=inside: _derivative(problem, np.clip(t, *inside), y),
            (start, end),
            states[start],
            method="LSODA",
            rtol=1e-11,
            atol=atol,
            max_step=max_step,
        )
        assert run.success, run.message
        states[end] = run.y[:, -1]
    feedback = [_feedback(problem, t, states[t]) for t in times]
    by_name = {name: np.array([values[name] for values in feedback]) for name in feedback[0]}
    return np.array([states[t][: N + 1] for t in times]), by_name


def dense_density(problem, times, **options):
    """ρ alone, from `dense_solution`."""
    return dense_solution(problem, times, **options)[0]


def _feedback(problem, t, state):
    N = problem.N
    values = dict(zip(problem.variables_start, state[N + 1 :], strict=True))
    s, variables = np.arange(N + 1) / N, dict(values)
    for key, weight in problem.totals.items():
        values[key] = np.sum(weight(s, t, variables) * state[: N + 1]) / N
    return values


def _derivative(problem, t, state):
    N = problem.N
    n, rho, feedback = np.arange(N + 1), state[: N + 1], _feedback(problem, t, state)
    up = N * problem.forward.at_classes(n[:-1], t, feedback) * rho[:-1]
    down = N * problem.backward.at_classes(n[1:], t, feedback) * rho[1:]
    growth = problem.proliferation.at_classes(n, t, feedback)
    change = (growth - problem.removal.at_classes(n, t, feedback)) * rho
    change += problem.distributed.at_classes(n, t, feedback)
    change[:-1] += down - up
    change[1:] += up - down
    change[0] += N * problem.left(0.0, t, feedback)
    change[N] += N * problem.right(1.0, t, feedback)
    rates = [problem.variables[name](0.0, t, feedback) for name in problem.variables_start]
    return np.concatenate([change, np.ravel(rates)])
