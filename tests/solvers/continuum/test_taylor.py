"""The Taylor closure is solved as the PDE that it is, so that its error is the closure's."""

import numpy as np
import pytest
from scipy.integrate import cumulative_simpson, solve_bvp
from scipy.linalg import expm

from solvers import methods
from solvers.continuum.taylor import extrapolated, taylor
from solvers.solution import Sampling
from tests.exact import exact_density, peak_error
from tests.solvers.chain.cases import CLOSED, problem, run, steady


def spectral_solution(N, times, order=90):
    """The paper's case with g = 0.2, by Chebyshev collocation with the flux set at both ends."""
    s = (1 - np.cos(np.pi * np.arange(order + 1) / order)) / 2
    weights = (-1.0) ** np.arange(order + 1) * np.r_[0.5, np.ones(order - 1), 0.5]
    slope = weights / weights[:, None] / (s[:, None] - s + np.eye(order + 1))
    slope -= np.diag(slope.sum(axis=1))
    flux = np.diag(1 - 1.5 * s) - slope * (1 - 0.5 * s) / (2 * N)
    ends = [0, order]
    whole = np.eye(order + 1, order, k=-1)  # ρ from its inner values and a constant 1
    whole[ends] = np.linalg.solve(flux[np.ix_(ends, ends)], np.c_[-flux[ends, 1:-1], [0.5, -0.2]])
    L = np.vstack([((-slope @ flux - 1.25 * np.eye(order + 1)) @ whole)[1:-1], np.zeros(order)])
    values = [whole @ expm(L * t) @ np.ones(order) for t in times]
    series = np.polynomial.chebyshev.chebfit(2 * s - 1, np.transpose(values), order)
    return np.polynomial.chebyshev.chebval(np.linspace(-1, 1, N + 1), series)


def test_the_grids_error_is_far_below_the_closures():
    N, times = 60, [0.1, 0.5, 2, 10]
    density, pde = run(problem(N, right=0.2), times, taylor).density, spectral_solution(N, times)
    for ours, theirs, chain in zip(density, pde, exact_density(N, times, g=0.2), strict=True):
        assert peak_error(ours, theirs) < 0.02 * peak_error(theirs, chain)


def test_the_extrapolation_has_fourth_order():
    case, sampling = problem(30, right=0.2), Sampling(np.array([0.5]), np.arange(31))
    pde = spectral_solution(30, [0.5])
    coarse, fine = (peak_error(extrapolated(case, sampling, m)[0], pde) for m in (2, 4))
    assert np.log2(coarse / fine) == pytest.approx(4, abs=0.1)


def test_the_steady_state_solves_the_boundary_value_problem():
    N, s = 40, np.linspace(0, 1, 41)

    def slopes(s, y):
        forward, backward = (1 - s) ** 2, 0.5 * s
        rho = y[0] / (forward + backward)
        return [2 * N * ((forward - backward) * rho - y[1]), s - (1 + s) * rho]

    bvp = solve_bvp(
        slopes, lambda a, b: [a[1] - 0.5, b[1]], s, np.ones((2, 41)), tol=1e-7, max_nodes=9999
    )
    case = problem(N, forward="(1 - s)^2", removal="1 + s", distributed="s")
    pde = bvp.sol(s)[0] / ((1 - s) ** 2 + 0.5 * s)
    closure = peak_error(pde, steady(case).density[0])
    assert peak_error(steady(case, taylor).density[0], pde) < 0.02 * closure


def test_the_equilibrium_has_no_flux():
    N, s = 50, np.linspace(0, 1, 5001)
    rho = np.exp(2 * N * cumulative_simpson((1 - 1.5 * s) / (1 - 0.5 * s), x=s, initial=0))
    rho /= 1 - 0.5 * s
    rho /= np.trapezoid(rho, s)
    assert peak_error(steady(problem(N, **CLOSED), taylor).density[0], rho[::100]) < 2e-5


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"density": "2*(s < 0.3)"},
        {"density": "N*(n == N/4)", "left": "0"},
        {"forward": "(1 + 0.5*sin(3t))*(1 - s)"},
        {"forward": "L*(1 - s)", "variables": {"L": (2, "1 - L*total(1 - s)")}},
    ],
)
def test_it_tends_to_the_chain_like_one_over_root_N(terms):
    cases = [problem(N, **terms) for N in (200, 800)]
    coarse, fine = (peak_error(run(c, [0.3], taylor).density, run(c, [0.3]).density) for c in cases)
    assert np.log(coarse / fine) / np.log(4) == pytest.approx(0.5, abs=0.1)


def test_it_starts_from_the_initial_density():
    density = run(problem(10, density="N*(n == 3) + 1"), [0, 1], taylor).density
    assert list(density[0]) == [1, 1, 1, 11, *[1] * 7]


def test_mass_held_at_a_point_is_left_out_with_a_notice():
    curve = run(problem(forward="0.5*s*(1 - s)", backward="s", **CLOSED), [8], taylor)
    assert [notice.code for notice in curve.notices] == ["taylor-unresolved"]
    assert list(np.flatnonzero(np.isnan(curve.density))) == [0]


@pytest.mark.parametrize(
    ("terms", "code"),
    [
        ({"N": 10**9}, "taylor-too-large"),
        ({"forward": "(1 - s)*(1.5 - mod(n, 2))"}, "taylor-not-smooth"),
        ({"removal": "1 + cos(2*n)"}, "taylor-not-smooth"),
        ({"removal": "N*(n == 7)"}, "taylor-not-smooth"),
        ({"forward": "s*(n - 1)", "backward": "0"}, "taylor-undefined"),
        ({"forward": "sqrt(0.999 - s)"}, "taylor-undefined"),
    ],
)
def test_says_why_it_does_not_apply(terms, code):
    curve = methods.run("taylor", problem(**terms), Sampling(np.array([1.0]), np.arange(3)))
    assert ([notice.code for notice in curve.notices], curve.density.size) == ([code], 0)
