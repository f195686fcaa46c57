"""The WKB steady state, against the product of the chain's own ratios."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import logsumexp

from solvers.continuum.wkb import wkb
from solvers.errors import NotApplicable
from solvers.solution import STEADY, Sampling
from solvers.system import Problem
from tests.fates import SWITCH, closed


def steady(m, classes=None):
    classes = np.arange(m.N + 1) if classes is None else np.array(classes)
    return wkb(Problem.of(m), Sampling(np.array([STEADY]), classes)).density[0]


def log_error(m):
    """The greatest in ln ρ, and the lowest ln ρ at which it is measured."""
    problem, n = Problem.of(m), np.arange(m.N + 1)
    with np.errstate(divide="ignore"):
        up, down = (np.log(x.at_classes(n, 0.0)) for x in (problem.forward, problem.backward))
    exact = np.append(0, np.cumsum(up[:-1] - down[1:]))
    exact += np.log(problem.initial.at_classes(n, 0.0).sum()) - logsumexp(exact)
    seen, density = exact > -700, steady(m)
    assert not density[np.isinf(exact)].any()
    return np.abs(np.log(density[seen]) - exact[seen]).max(), exact[seen].min()


@pytest.mark.parametrize(
    "rates",
    [
        ("(1 - s)/(0.5 + s)", "0.3*s + s^2"),
        SWITCH,
        ("(1 - s)^2*exp(s)", "sqrt(s)"),
        ("(1 - s)*exp(s)*(1 + (s > 0.5))", "s"),
        ("max(0, 1 - 2*s)", "s^2"),
    ],
)
def test_error_falls_as_one_over_n_far_into_the_tail(rates):
    errors, depths = zip(*(log_error(closed(*rates, N, "2 + s")) for N in (100, 400)), strict=True)
    assert errors[1] < 0.003 and depths[1] < -90
    assert np.log(errors[0] / errors[1]) / np.log(4) == approx(1, abs=0.15)


def test_two_stable_points_are_weighed_rightly():
    m = closed(
        "s*(1 - s)*exp(9*(0.2 - s)*(s - 0.501)*(s - 0.8)) + 1e-3*(1 - s)", "s*(1 - s) + 1e-3*s", 600
    )
    assert 0.02 < steady(m)[:300].sum() / 601 < 0.98 and log_error(m)[0] < 0.002


def test_any_n():
    N = 10**12
    n = N // 2 + np.array([0, 10**6, 5 * 10**6])
    gaussian = np.sqrt(2 * N / np.pi) * np.exp(-2 * (n - N // 2) ** 2 / N)
    assert steady(closed("1 - s", "s", N), n) == approx(gaussian, rel=1e-4)
    assert steady(closed("1 - s", "s", N, "3*N*(n == 12345)"), n) == approx(3 * gaussian, rel=1e-3)


def test_the_final_rates_count():
    same = steady(closed("1 - s", "s"))
    assert steady(closed("(1 + exp(-t))*(1 - s)", "s", removal="0*s")) == approx(same)
    store = {"X": {"initial": "3", "rate": "1 - X"}}
    assert steady(closed("X*(1 - s)", "s", variables=store)) == approx(same, rel=1e-3)


@pytest.mark.parametrize(
    ("terms", "code"),
    [
        ({"removal": "s"}, "wkb-not-closed"),
        ({"proliferation": "n == 3"}, "wkb-not-closed"),
        ({"left": "1"}, "wkb-not-closed"),
        ({"forward": "2*s*(1 - s)"}, "wkb-absorbing"),
        ({"forward": "0"}, "wkb-one-way"),
        ({"forward": "1 + mod(n, 2)"}, "wkb-not-smooth"),
        ({"forward": "2 + cos(pi*n)"}, "wkb-not-smooth"),
    ],
)
def test_left_out_with_the_reason(terms, code):
    with pytest.raises(NotApplicable) as caught:
        steady(closed(**{"forward": "1 - s", "backward": "s"} | terms))
    assert caught.value.code == code
