"""The nonlinear chain: rates that depend on totals and variables."""

import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from solvers.errors import ModelError, NotApplicable
from solvers.progress import watching
from tests.exact import dense_solution, exact_density, peak_error
from tests.solvers.chain.cases import CLOSED, problem, run, steady

POOL = {
    "forward": "L*(1 - s)",
    "left": "0.1 + total(s)/(1 + total(s))",
    "variables": {"L": (2, "1 - L - L*total(1 - s)")},
}
CASES = {
    "pool": POOL,
    "pool from empty": POOL | {"density": "0", "variables": {"L": (0, "t^3 - L*total(1 - s)")}},
    "crowding": {"proliferation": "2*(1 - s)", "removal": "total(1)*(1 + s)", "left": "0"},
    "stiff variable": POOL | {"variables": {"L": (2, "1e6*(1/(1 + total(s^2)) - L)")}},
    "stiff total": {"proliferation": "500", "removal": "500*total(1)"},
    "threshold": {"removal": "1 + 3*(L > 1)", "variables": {"L": (0, "total(s)")}},
    "signed variables": {
        "backward": "s*(1 + x^2)",
        "distributed": "s*total(s*y^2*cos(t)^2)",
        "variables": {"x": (1, "3*y"), "y": (0, "-3*x + total(s - 0.5)")},
    },
    "pool that runs dry": POOL | {"variables": {"L": (1, "-20*L*total(1)")}},
    "mean as a ratio": {"forward": "(1 - s)*total(s)/total(1)", "left": "0", "removal": "2"},
    "twenty variables": {
        "forward": "(1 - s)*(0.2 + x19)",
        "variables": {"x0": (0, "9*(total(s) - x0)")}
        | {f"x{i + 1}": (0, f"9*(x{i} - x{i + 1})") for i in range(19)},
    },
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow_after(4)
def test_matches_an_independent_solver(name):
    case, times = problem(30, **CASES[name]), [0.05, 0.5, 1.5, 4]
    curve, (density, feedback) = run(case, times), dense_solution(case, times)
    assert peak_error(curve.density, density) < 1e-6
    assert curve.feedback.keys() == feedback.keys()
    for key, values in feedback.items():
        assert curve.feedback[key] == pytest.approx(values, abs=1e-6 * np.abs(values).max())


def test_totals_of_linear_rates_obey_closed_odes():
    N, times = 1000, np.linspace(0, 6, 13)

    def closed(t, y):
        L, mass, load = y
        return [
            1 - L - L * (mass - load),
            0.1 + load / (1 + load) - 1.25 * mass,
            L * (mass - load) - 1.75 * load,
        ]

    start = [2, 1 + 1 / N, (1 + 1 / N) / 2]
    L, mass, load = solve_ivp(closed, (0, 6), start, "DOP853", times, rtol=1e-11, atol=1e-13).y
    curve = run(problem(N, **POOL), times)
    assert curve.feedback["L"] == pytest.approx(L, rel=1e-6)
    assert curve.feedback["total(s)"] == pytest.approx(load, rel=1e-6)
    assert curve.moments.total == pytest.approx(mass, rel=1e-6)


def test_lipid_is_conserved_between_pool_and_cells():
    pool = {"L": (1, "0.5*total(s) - L*total(1 - s)")}
    curve = run(problem(300, forward="L*(1 - s)", variables=pool, **CLOSED), np.linspace(0, 9, 19))
    lipid = curve.feedback["L"] + curve.feedback["total(s)"]
    assert lipid == pytest.approx(lipid[0], rel=1e-7)
    assert curve.feedback["L"][-1] < 0.9


def test_the_root_of_an_empty_total_is_zero():
    curve = run(problem(forward="(1 - s)*sqrt(total(s > 0.5))", density=0), [25])
    assert curve.density[0] == pytest.approx([0.4 * 60, *[0] * 60], abs=1e-6)


def test_fast_feedback_does_not_force_short_steps():
    ticks = []
    with watching(ticks.append):
        run(problem(30, proliferation="1e4", removal="1e4*total(1)"), [25])
    assert len(ticks) < 300


@pytest.mark.parametrize(
    ("terms", "field", "words", "time"),
    [
        ({"forward": "L*(1 - s)", "variables": {"L": (3, "-1")}}, "rates.forward", "negative", 3),
        ({"left": "sqrt(L)", "variables": {"L": (2, "-1")}}, "recruitment.left", "not finite", 2),
        ({"removal": "0.5 - total(1)"}, "rates.removal", "negative", 0),
        ({"variables": {"L": (0.5, "L^2")}}, "variables.L.rate", "L blows up", 2),
        ({"variables": {"L": (1, "100*L")}}, "variables.L.rate", "L grows past", 4.6),
        ({"proliferation": "total(1)", **CLOSED}, "rates.proliferation", "blows up", 60 / 61),
        ({"variables": {"L": (1, "-1/L")}}, "variables.L.rate", "blows up|not finite", 0.5),
    ],
)
def test_a_failure_is_an_error_with_its_time(terms, field, words, time):
    with pytest.raises(ModelError, match=words) as caught:
        run(problem(**terms), [10])
    assert caught.value.field == field
    reported = float(re.search(r"t = ([\d.e+-]*\d)", caught.value.message)[1])
    assert reported == pytest.approx(time, rel=0.01)


def test_a_steady_state_is_that_of_the_linear_chain_at_its_own_feedback():
    curve = steady(problem(200, **POOL))
    L, load, room = (curve.feedback[key][0] for key in ("L", "total(s)", "total(1 - s)"))
    assert L * (1 + room) == pytest.approx(1, rel=1e-8)
    exact = exact_density(200, np.inf, kf=L, f=0.1 + load / (1 + load))
    assert peak_error(curve.density[0], exact) < 1e-8


@pytest.mark.parametrize(
    ("terms", "total"),
    [
        ({"proliferation": "2", "density": "1e-12"}, 2),
        ({"proliferation": "0.002"}, 0.002),
        ({"removal": "1 + total(1)"}, 0),
        ({"removal": "L*total(1)", "left": "4", "variables": {"L": (1, "0"), "M": (1, "-M")}}, 2),
    ],
)
def test_a_crowded_population_settles_at_its_capacity(terms, total):
    curve = steady(problem(**{"removal": "total(1)", "left": "0"} | terms))
    assert curve.moments.total[0] == pytest.approx(total, rel=1e-7, abs=0)


@pytest.mark.parametrize(
    ("terms", "reason"),
    [
        (
            {"proliferation": "x", "left": "0", "variables": {"x": (1, "x*(1 - total(1))")}},
            "oscill",
        ),
        ({"left": "x^2", "variables": {"x": (1, "y"), "y": (0, "2*(1 - x^2)*y - x")}}, "oscill"),
        (
            {"removal": "0", "left": "1/(1 + total(1))"},
            "gave up .* the population was still growing",
        ),
        ({"left": "3*total(1)"}, "still growing"),
        ({"proliferation": "2*total(1)"}, "no steady state: the population blows up"),
    ],
)
def test_oscillation_and_growth_are_reported(terms, reason):
    with pytest.raises(NotApplicable, match=reason) as caught:
        steady(problem(10, **terms))
    assert caught.value.code == "no-steady-state"


def test_deep_tails_are_followed_with_feedback_too():
    ticks = []
    with watching(ticks.append):
        curve = run(problem(300, removal="total(1)", left="0", proliferation="2*s"), [1000])
    assert curve.moments.total[0] == pytest.approx(2 * curve.moments.mean[0], rel=1e-6)
    assert len(ticks) < 2000
