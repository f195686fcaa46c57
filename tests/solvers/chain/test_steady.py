"""The chain's steady state, without feedback."""

import numpy as np
import pytest
from scipy.linalg import expm, solve_banded
from scipy.stats import binom

from solvers.chain.operators.hops import Hops
from solvers.chain.operators.jumping import Jumping
from solvers.chain.operators.leaps import Leaps
from solvers.errors import NotApplicable
from tests.dense import generator
from tests.exact import dense_density, exact_density, peak_error
from tests.solvers.chain.cases import CLOSED, problem, steady


@pytest.mark.parametrize("N", [1, 2, 5, 500, 10_000])
@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"forward": "(1 - s)^2", "removal": "0.1 + 3*s^2", "right": "0.2"},
        {"removal": "3*s", "proliferation": "0.6", "distributed": "1 - s", "backward": "0.1*s"},
        {"forward": "(1 - s)*(1.5 - mod(n, 2))"},
    ],
)
def test_matches_a_direct_solve(N, terms):
    case, n = problem(N, **terms), np.arange(N + 1)
    up, down, removal, growth = (term.at_classes(n, 0) for term in case.rates)
    b = case.distributed.at_classes(n, 0)
    b[[0, N]] += N * np.array([case.left(0, 0), case.right(1, 0)])
    direct = solve_banded((1, 1), [-N * down, N * (up + down) + removal - growth, -N * up], b)
    assert peak_error(steady(case).density[0], direct) < 1e-8


def test_matches_the_closed_form():
    exact = exact_density(500, np.inf, g=0.2)
    assert peak_error(steady(problem(500, right=0.2)).density[0], exact) < 1e-10


@pytest.mark.parametrize("N", [7, 100_000])
def test_a_closed_chain_keeps_its_starting_mass(N):
    exact = (N + 1) * binom.pmf(np.arange(N + 1), N, 2 / 3)
    assert peak_error(steady(problem(N, **CLOSED)).density[0], exact) < 1e-8


def test_schloegl_obeys_detailed_balance_in_every_class():
    N, n = 1000, np.arange(1001)
    rates = {"forward": "0.015*s*(n-1) + 200/N", "backward": "1e-4/6*s*(n-1)*(n-2) + 3.5*s"}
    case = problem(N, density="N*(n == 250)", **rates, **CLOSED)
    curve = steady(case)
    rho = curve.density[0]
    up, down = case.forward.at_classes(n, 0) * rho, case.backward.at_classes(n, 0) * rho
    assert up[:-1] == pytest.approx(down[1:], rel=1e-9, abs=0)
    assert list(n[1:-1][(rho[1:-1] > rho[:-2]) & (rho[1:-1] > rho[2:])]) == [82, 563]
    assert N * curve.moments.mean[0] == pytest.approx(454.861, abs=5e-4)
    assert curve.moments.total[0] == pytest.approx(1, rel=1e-9)


def test_basins_share_the_mass_though_switching_takes_longer_than_any_float():
    rates = {"forward": "(1 - s)*(0.02 + s^2)", "backward": "s*(0.02 + (1 - s)^2)"}
    curve = steady(problem(20_000, density="N*(n == 5)", **rates, **CLOSED))
    assert curve.moments.mean[0] == pytest.approx(0.5, abs=1e-8)


def test_two_absorbing_ends_share_the_mass_as_in_the_gamblers_ruin():
    rates = {"forward": "s*(1 - s)", "backward": "s*(1 - s)"}
    rho = steady(problem(50, density="N*(n == 15)", **rates, **CLOSED)).density[0]
    assert rho == pytest.approx([35, *[0] * 49, 15], rel=1e-10)


@pytest.mark.parametrize(
    "terms",
    [
        CLOSED | {"forward": "(1 - s)*(n != 9)", "backward": "s*(n != 10)", "density": "1 + s"},
        {"forward": "(1 - s)*(s < 0.5)", "backward": "s*(s < 0.7)", "removal": "(s < 0.6)"},
        {"forward": "(1 - s)*(n != 9)", "proliferation": "99*(n > 9)", "density": "(n < 5)"},
        {"forward": "0", "backward": "0", "removal": "(s < 0.5)"},
        {"removal": "0", "left": "(t < 2)"},
        {"removal": "1 + exp(-t)", "left": "1 + (t > 3)"},
    ],
)
def test_is_where_the_chain_goes_in_time(terms):
    case = problem(20, **terms)
    late = dense_density(case, [60], breaks=[2, 3])
    assert peak_error(steady(case).density, late) < 1e-7


def test_a_population_without_recruits_is_empty_and_says_so():
    curve = steady(problem(left=0))
    assert not curve.density.any()
    assert [notice.code for notice in curve.notices] == ["empty-steady-state"]


@pytest.mark.parametrize(
    ("terms", "reason"),
    [
        ({"removal": "0"}, "none are ever removed"),
        ({"proliferation": "1.25"}, "none are ever removed"),
        ({"removal": "(n == 3)", "backward": "0"}, "none are ever removed"),
        ({"N": 3000, "removal": "(n == 0)"}, "so seldom removed"),
        ({"proliferation": "2*s"}, "proliferation outweighs removal"),
        ({"proliferation": "2", "left": "0"}, "proliferation outweighs removal"),
        ({"left": "1 + sin(t)"}, "recruitment.left never stops changing"),
    ],
)
def test_says_why_there_is_none(terms, reason):
    with pytest.raises(NotApplicable, match=reason) as caught:
        steady(problem(**terms))
    assert caught.value.code == "no-steady-state"


@pytest.mark.parametrize("seed", range(20))
def test_a_chain_in_separate_parts_shares_out_its_start(seed):
    """Most moves are missing, so there are several sets that are never left, and some leak."""
    rng, N = np.random.default_rng(seed), 24
    up, down, far, loss, start = rng.uniform(0.5, 2, (5, N + 1)) * (
        rng.random((5, N + 1)) < [[0.6], [0.6], [0.2 * (seed % 2)], [0.1], [0.8]]
    )
    up[-1] = down[0] = far[-3:] = 0
    A = Hops(up, down, loss)
    if far.any():
        A = Jumping(A, (Leaps(np.array([3]), np.ones((1, 1)), np.ones(N + 1), far),))
    exact = expm(1e5 * generator(N, up, down, loss, {3: far})) @ start
    np.testing.assert_allclose(A.steady(0 * start, start), exact, rtol=1e-8, atol=1e-12)
