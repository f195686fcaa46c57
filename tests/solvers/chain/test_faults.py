"""Inputs that are easy to get wrong, each with its right value."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.stats import binom

from solvers.continuum.taylor import taylor
from solvers.errors import ModelError, NotApplicable
from solvers.methods import run as run_method
from solvers.progress import watching
from solvers.solution import Sampling
from tests.exact import dense_density, peak_error
from tests.solvers.chain.cases import problem, run, steady

START = 21 / 20  # the total of a density of 1 in 21 classes
EMPTY = {"density": "0"}
STILL = {"forward": "0", "backward": "0"}
SIS = {"forward": "0.3s(1 - s)", "backward": "0.2s", "density": "N*(n == 10)"}


def case(N=20, X=None, Y=None, **terms):
    variables = {name: x for name, x in (("X", X), ("Y", Y)) if x}
    return problem(N, variables, **{"backward": "s", "removal": "0", "left": "0"} | terms)


def solved(terms, t):
    """The chain at one time, as a user gets it, in a modest number of steps."""
    made, ticks = case(**terms), []
    with watching(ticks.append):
        curve = run_method("discrete", made, Sampling(np.array([t], float), np.arange(made.N + 1)))
    assert ticks.count(None) < 700
    return curve


def survivors(hazard):
    return START * np.exp(-hazard)


TOTALS = {
    "window in a variable": ({"X": (0, "0.4"), "removal": "40*(0.18 < X < 0.19)"}, 1, survivors(1)),
    "smooth pulse in a variable": (
        {"X": (0, "0.4"), "removal": "0.4*normal(X, 0.18, 1e-5)"},
        1,
        survivors(1),
    ),
    "tent in a variable": (
        {"X": (0, "0.4"), "removal": "4000*max(0, 1 - abs(X - 0.18)/1e-4)"},
        1,
        survivors(1),
    ),
    "windows by mod": ({"X": (0, "1"), "removal": "100*(mod(X, 0.1) < 0.001)"}, 0.95, survivors(1)),
    "staircase": ({"X": (0, "1"), "removal": "floor(X) + ceil(X) + round(X)"}, 2, survivors(6)),
    "threshold grazed": (
        {"X": (0, "cos(t)"), "removal": "10*(X > 0.99999)"},
        3,
        survivors(20 * np.arccos(0.99999)),
    ),
    "threshold that jumps": ({"X": (0, "1"), "removal": "X > 2 - 1.5*(t > 1)"}, 3, survivors(2)),
    "window that sweeps in t": (
        STILL | {"removal": "500*(abs(t - 5 - s) < 0.001)"},
        9,
        survivors(1),
    ),
    "window that sweeps in X": (
        STILL | {"X": (0, "1"), "removal": "500*(abs(X - 5 - s) < 0.001)"},
        9,
        survivors(1),
    ),
    "smooth pulse that sweeps": (STILL | {"removal": "normal(t, 5 + s, 1e-4)"}, 9, survivors(1)),
    "window in a total": (EMPTY | {"left": "1 - 0.999*(0.5 < total(1) < 0.501)"}, 2.501, 1.502),
    "switch into nobody": (EMPTY | {"X": (0, "0.4"), "left": "X > 0.18"}, 1, 0.55),
    "late pulse into nobody": (
        EMPTY | {"left": "exp(-(t - 370)^2/(2*0.001^2))/(0.001*sqrt(2pi))"},
        1000,
        1,
    ),
    "pulse on a knot": (EMPTY | {"left": "normal(t, 10, 1e-5)"}, 20, 1),
    "tanh into nobody": (EMPTY | {"left": "(1 + tanh(10*(t - 5)))/2"}, 10, 5),
    "tanh of a variable into nobody": (
        EMPTY | {"X": (0, "1"), "left": "(1 + tanh(10*(X - 5)))/2"},
        10,
        5,
    ),
    "late pulse into a variable": (
        {"X": (0, "normal(t, 370, 0.001)"), "removal": "X"},
        371,
        survivors(1),
    ),
    "predator and prey": (
        {"N": 50, "proliferation": "1", "removal": "X", "X": (0.2, "X*(total(1) - 1)")},
        60,
        0.8034824,
    ),
    "trough": ({"X": (1, "X*(t - 60)/30"), "removal": "X"}, 120, 0.3829845),
    "root in a hop": (
        {
            "N": 100,
            "forward": "(1 - s)/(1 + total(s))",
            "backward": "0.5*sqrt(s)",
            "removal": "1",
            "left": "1",
        },
        5,
        1.0000674,
    ),
    "total over a part": (
        {"N": 100, "backward": "s/2", "removal": "1", "left": "1 + total(s > 0.6)"},
        5,
        1.2361051,
    ),
    "store runs out": ({"X": (1, "-(X > 0)"), "removal": "X"}, 3, survivors(0.5)),
    "store is found empty": ({"X": (1, "-(X > 0)"), "removal": "X == 0"}, 3, survivors(2)),
    "store drains by a root": ({"X": (1, "-sqrt(X)"), "removal": "sqrt(X)"}, 3, survivors(1)),
    "store drains by a low power": ({"X": (1, "-X^0.3"), "removal": "X^0.3"}, 3, survivors(1)),
    "tank fills by a root": ({"X": (0, "sqrt(1 - X)"), "removal": "sqrt(1 - X)"}, 3, survivors(1)),
    "store is used as it comes": (
        {"X": (1, "0.5 - (X > 0)"), "removal": "step(2*X)"},
        4,
        survivors(3),
    ),
    "store fills again": ({"X": (0, "t - (X > 0)"), "removal": "X > 0"}, 3, survivors(2.5)),
    "store is left alone": ({"X": (0, "0.5 - (X > 0)*(t < 2)"), "removal": "X"}, 4, survivors(1)),
    "store is closed": (
        {"X": (0, "(0.5 - (X > 0))*(Y < 2)"), "Y": (0, "1"), "removal": "X > 0"},
        4,
        survivors(1),
    ),
    "two stores": (
        {"X": (0, "0.5 - (X > 0)"), "Y": (0, "0.3 - (Y > 0)"), "removal": "(X > 0) + (Y > 0)"},
        2,
        survivors(1.6),
    ),
    "harvest above a quota": ({"left": "1", "removal": "3*(total(1) > 0.8)"}, 5, 0.8),
    "mean of nobody": (EMPTY | {"removal": "total(s)/total(1)", "left": "1"}, 5, 2.213144),
    "mean of nobody for a while": (
        EMPTY | {"removal": "total(s)/total(1)", "left": "t > 1"},
        6,
        2.213144,
    ),
    "Weibull hazard": ({"removal": "0.5/sqrt(t)"}, 1, survivors(1)),
    "steep Weibull hazard": ({"removal": "0.1*t^-0.9"}, 1, survivors(1)),
    "delayed Weibull hazard": ({"removal": "0.5/sqrt(t - 1) if t > 1 else 0"}, 2, survivors(1)),
    "singular hazard that comes on late": (
        {"removal": "9 + (t > 1)*0.5/sqrt(t)"},
        4,
        survivors(37),
    ),
    "singular hazard behind a switch": (
        {"X": (2, "0"), "removal": "(X > 1)*0.5/sqrt(t)"},
        1,
        survivors(1),
    ),
    "singular hops": ({"removal": "-log(t)", "forward": "(1 - s)/sqrt(t)"}, 1, survivors(1)),
    "singular source": (EMPTY | {"left": "0.5/sqrt(t)"}, 1, 1),
    "singular variable": ({"X": (0, "0.5/sqrt(t)"), "removal": "X"}, 1, survivors(2 / 3)),
}


@pytest.mark.parametrize("name", TOTALS)
@pytest.mark.slow_after(14)
def test_the_total_is_right(name):
    terms, t, total = TOTALS[name]
    assert solved(terms, t).moments.total[0] == pytest.approx(total, rel=4e-7, abs=0)


STEADY_TOTALS = {
    "recruits fade": (EMPTY | {"N": 100, "removal": "1", "left": "exp(-t)"}, 0),
    "recruits fade as a power": (EMPTY | {"left": "1/(1 + t)^2"}, 1),
    "recruits fade in waves": (EMPTY | {"left": "exp(-t)*(1 + cos(t))"}, 1.5),
    "recruits saturate": (EMPTY | {"removal": "1", "left": "exp(t)/(1 + exp(t))"}, 1),
    "recruits saturate slowly": ({"removal": "total(1)", "left": "t/(1 + t)"}, 1),
    "removal fades": ({"removal": "exp(-t)"}, survivors(1)),
    "removal fades too slowly": ({"removal": "1/(1 + t)"}, 0),
    "crowding alone": ({"removal": "total(1)", "left": "exp(-t)"}, 0),
    "slow beside the hops": ({"removal": "1e-9*total(1)", "proliferation": "2e-9"}, 2),
    "slow beside the turnover": ({"removal": "1 + 1e-9*total(1)", "proliferation": "1 + 2e-9"}, 2),
    "slow variable": ({"removal": "X", "left": "1", "X": (1, "1e-10*(2 - X)")}, 0.5),
    "back from a deep trough": (
        {"removal": "X + total(1)", "proliferation": "1", "X": (9, "-X/30")},
        1,
    ),
    "store shared with the cells": (
        {
            "forward": "(1 - s)*(X > 0)",
            "X": (0.3, "total(s) - total(1 - s)*(X > 0)"),
            "density": "N*(n == 0)",
        },
        1,
    ),
    "nobody, and a store that runs out": (
        EMPTY | {"removal": "X", "X": (0.22, "0.3*(t < 1) - 0.2*(X > 0)")},
        0,
    ),
    "on a switch": ({"left": "1", "removal": "3*(total(1) > 0.8)"}, 0.8),
}


@pytest.mark.parametrize("name", STEADY_TOTALS)
@pytest.mark.slow_after(5)
def test_the_steady_total_is_right(name):
    terms, total = STEADY_TOTALS[name]
    curve = solved(terms, np.inf)
    moments = curve.moments
    assert [notice.code for notice in curve.notices] == ["empty-steady-state"] * bool(total == 0)
    assert moments.total[0] == pytest.approx(total, rel=4e-7, abs=0)
    assert np.isnan(moments.mean[0]) == (total == 0)


def test_recruits_that_fade_leave_a_binomial():
    density = steady(case(100, left="exp(-t)", **EMPTY)).density[0]
    assert peak_error(density, 100 * binom.pmf(np.arange(101), 100, 0.5)) < 1e-7


def test_a_slow_extinction_is_waited_for():
    curve = steady(case(200, X=(0, "total(n > 0)"), **SIS))
    assert curve.feedback["X"][0] == pytest.approx(10_201_552, rel=1e-7)


@pytest.mark.parametrize(
    "terms", [SIS | {"N": 1000, "X": (0, "total(n > 0)")}, {"left": "1/(1 + t)"}]
)
def test_a_search_that_gives_up_says_so(terms):
    with pytest.raises(NotApplicable, match="The search gave up at t = "):
        steady(case(**terms))


def test_a_state_that_is_left_too_seldom_to_wait_for_is_called_metastable():
    curve = steady(case(1000, **SIS | {"forward": "0.3s(1 - s)*total(1)"}))
    assert [notice.code for notice in curve.notices] == ["metastable"]


@pytest.mark.parametrize("pace", [30, 5])
def test_a_variable_keeps_its_relative_accuracy_through_a_trough(pace):
    t = np.linspace(0, 120, 13)
    X = run(case(X=(1, f"X*(t - 60)/{pace}")), t).feedback["X"]
    np.testing.assert_allclose(X, np.exp(t * (t - 120) / (2 * pace)), rtol=1e-6)


@pytest.mark.parametrize("rate", ["-(X > 0)", "-sqrt(X)", "0.3 - 2*(X > 0)*total(1)"])
def test_a_store_that_has_run_out_is_exactly_empty(rate):
    X = run(case(X=(1, rate)), np.linspace(0, 3, 301)).feedback["X"]
    assert X.min() == 0
    assert not X[201:].any()


@pytest.mark.slow
def test_sliding_is_the_limit_of_a_steep_switch():
    def terms(switch):
        return {"X": (0, f"0.5 + sin(t) - {switch}"), "backward": f"s*(1 + {switch})"}

    sliding, times = run(case(**terms("(X > 0)")), [2, 5, 9]).density, [2, 5, 9]
    errors = [
        peak_error(sliding, dense_density(case(**terms(f"(1 + tanh(X/{w}))/2")), times))
        for w in (1e-3, 1e-4)
    ]
    assert errors[1] < 2e-3
    assert errors[1] < errors[0] / 5


def test_a_variable_that_a_far_tail_feeds_is_right():
    curve = run(case(X=(0, "total(n == 20)"), density="N*(n == 0)"), [1.0])
    exact = solve_ivp(
        lambda t, _: [(-np.expm1(-2 * t) / 2) ** 20], (0, 1), [0], rtol=1e-11, atol=1e-22
    )
    assert curve.feedback["X"][0] == pytest.approx(exact.y[0, -1], rel=1e-6, abs=0)


def test_a_limit_is_noted_and_what_has_none_is_refused():
    curve = run(case(removal="total(s)/total(1)", left="1", **EMPTY), [1])
    assert [notice.code for notice in curve.notices] == ["limit-taken"]
    for terms in {"X": (0, "total(s)/total(1)")}, {"removal": "1/total(1)", "left": "1"}:
        with pytest.raises(ModelError, match="not finite"):
            run(case(**terms, **EMPTY), [1])


def test_a_hazard_whose_integral_is_infinite_is_refused():
    with pytest.raises(ModelError, match=r"not finite at .* t = 0\."):
        solved({"removal": "1/t"}, 1)


def test_a_closed_end_says_how_much_it_holds():
    curve = run(case(30, forward="40/N", backward="n/N", density="N*(n == 0)"), [10])
    assert (
        "Class 30 holds 30 % of the mass at t = 10. If N is only a cut-off"
        in curve.notices[0].message
    )


def test_a_walk_against_a_wall_is_right():
    curve = run(case(100, forward="0.9/N", backward="(n > 0)/N", density="N*(n == 0)"), [50])
    assert curve.density[0, 0] / 100 == pytest.approx(0.1376686, abs=1e-7)


@pytest.mark.parametrize(
    ("terms", "t", "method", "most"),
    [
        ({"N": 4, "X": (0, "total(1) - X"), "left": "2*(X < 1)", "removal": "1"}, 25, run, 2600),
        ({"N": 4, "X": (1, "Y"), "Y": (0, "-X")}, 1e6, lambda *x: run(*x, taylor), 600),
    ],
)
@pytest.mark.slow
def test_a_run_without_end_gives_up(terms, t, method, most):
    ticks = []
    with watching(ticks.append), pytest.raises(NotApplicable, match="gave up at t") as caught:
        method(case(**terms), [t])
    assert caught.value.code == "gave-up"
    assert ticks.count(None) < most
