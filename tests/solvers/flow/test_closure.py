import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from solvers.errors import ModelError, NotApplicable
from solvers.flow.closure import close
from solvers.flow.feedback import integration
from solvers.system import Problem
from tests.models import codes, errors, model, slopes, solved

CLOSED = {"forward": "1 - s", "backward": "s", "removal": 0, "left": 0}


def closed(t_end, **terms):
    return close(Problem.of(model(**CLOSED | {"N": 10**9} | terms)), t_end)


def settle(problem):
    return close(problem, np.inf)


def pool(rate, initial=2, name="L"):
    return {name: {"initial": initial, "rate": rate}}


PLAQUE = {
    "forward": "L*(1 - s)",
    "removal": "0.5 + total(1)/4",
    "left": "total(s)/(0.2 + total(s))",
    "variables": pool("0.5 - L*total(1 - s)"),
}


def closure(times, **terms):
    return solved(model(**terms), times, ["outer"], classes=[0]).trajectories.feedback


@pytest.mark.parametrize("h", [0, 1])
def test_for_linear_rates_the_totals_obey_closed_equations(h):
    def moments(t, y):
        L, cells, load = y
        removal, uptake = 0.5 + cells / 4, L * (cells - load)
        arrivals = load / (0.2 + load) + 0.1 + h * L / 2
        gains = uptake + 0.1 + h * L / 3
        return [0.5 - uptake, arrivals - removal * cells, gains - (0.5 + removal) * load]

    times = np.linspace(0, 10, 11)
    expected = solve_ivp(moments, (0, 10), [2, 1, 0.5], "DOP853", times, rtol=1e-12, atol=1e-13).y
    found = closure(times, right=0.1, distributed="L*s" if h else 0, **PLAQUE)
    np.testing.assert_allclose(
        [found[k] for k in ("L", "total(1)", "total(s)")], expected, rtol=1e-7
    )


def test_lipid_is_conserved_between_pool_and_cells():
    terms = {"forward": "L*(1 - s)^2", "backward": "s^2", "removal": "1 + 0*total(s)"}
    found = closure([0, 1, 5], variables=pool("total(s^2 + s) - L*total((1 - s)^2)"), **terms)
    np.testing.assert_allclose(found["L"] + found["total(s)"], 2.5, rtol=1e-7)


def test_the_continuum_takes_nothing_from_the_chain():
    small, huge = (closure([3], N=N, **PLAQUE)["L"] for N in (5, 10**12))
    assert small == huge


@pytest.mark.slow
def test_the_composite_keeps_its_order():
    np.testing.assert_allclose(slopes([0.5, 1, 6], **PLAQUE), -0.5, atol=0.1)


@pytest.mark.slow
def test_a_fast_variable_is_followed():
    fast = model(1600, forward="L*(1 - s)", variables=pool("1000*(1 - L*total(1))"))
    assert errors(fast, [2])[0] < 0.01


@pytest.mark.slow
def test_the_steady_state_is_where_the_system_settles():
    crowded = model(3200, removal="total(1)", left=2)
    solution = solved(crowded, [np.inf])
    assert solution.trajectories.feedback["total(1)"] == pytest.approx(np.sqrt(2), rel=1e-6)
    assert errors(crowded, [np.inf])[0] < 0.01


def test_an_oscillation_is_reported():
    cycle = {"x": {"initial": 1, "rate": "y"}, "y": {"initial": 0, "rate": "-x"}}
    solution = solved(model(left=0, density=0, variables=cycle), [np.inf], ["composite"])
    assert any("oscillates" in notice.message for notice in solution.notices)


@pytest.mark.parametrize(
    ("terms", "field"),
    [
        ({"forward": "L*(1 - s)", "variables": pool("-1")}, "rates.forward"),
        ({"variables": pool("L^2/4")}, "variables.L.rate"),
    ],
)
def test_a_failure_is_an_error_with_its_time(terms, field):
    with pytest.raises(ModelError, match=r"t = (2|1\.9999\d*)\b") as caught:
        solved(model(**terms), [5], ["composite"])
    assert caught.value.field == field


def test_a_switch_that_flips_without_end_is_refused():
    solution = solved(model(left="total(1) < 0.5"), [5], ["composite"], classes=[0])
    assert codes(solution) == {"too-long"}


def test_a_window_of_a_variable_is_not_stepped_over():
    for window in "40*(0.18 < X < 0.19)", "40*(abs(X - 0.185) < 0.005)":
        found = closed(1, removal=window, variables=pool("0.4", 0, "X"))
        assert found.mass(1) == pytest.approx(np.exp(-1), rel=1e-7)


def test_a_smooth_pulse_in_a_variable_is_not_stepped_over():
    pulse = "0.4*exp(-(X - 0.185)^2/(2*0.0001^2))/(0.0001*sqrt(2pi))"
    found = closed(1, removal=pulse, variables=pool("0.4", 0, "X"))
    assert found.mass(1) == pytest.approx(np.exp(-1), rel=1e-6)


def test_recruitment_starts_when_a_variable_says():
    found = closed(1, left="X > 0.18", density=0, variables=pool("0.4", 0, "X"))
    assert found.mass(1) == pytest.approx(0.55, rel=1e-8)


@pytest.mark.parametrize(
    ("rate", "removal", "dose"),
    [("-(X > 0)", "X", 1 / 2), ("-(X > 0)", "sqrt(X)", 2 / 3), ("-sqrt(X)", "X", 2 / 3)],
)
def test_a_store_may_run_out(rate, removal, dose):
    found = closed(3, removal=removal, variables=pool(rate, 1, "X"))
    assert found.mass(3) == pytest.approx(np.exp(-dose), rel=1e-6)
    assert found(np.linspace(0, 3, 301))["X"].min() == 0


def test_a_variable_that_sinks_and_recovers_keeps_its_digits():
    found = closed(120, removal="X", variables=pool("X*(t - 60)/30", 1, "X"))
    t = np.array([30.0, 60, 120])
    np.testing.assert_allclose(found(t)["X"], np.exp(t * (t - 120) / 60), rtol=1e-5)


def test_prey_and_predators_keep_their_invariant():
    found = closed(60, proliferation=1, removal="P", variables=pool("P*(total(1) - 1)", 0.2, "P"))
    P, M = found(np.linspace(0, 60, 50)).values()
    np.testing.assert_allclose(P + M - np.log(P * M), 1.2 - np.log(0.2), rtol=1e-7)


def test_a_mean_over_an_empty_start_takes_its_limit():
    def moments(t, y):
        return [1 - y[1], y[0] - 2 * y[1] - y[1] ** 2 / y[0]]

    expected = solve_ivp(moments, (1e-9, 5), [1e-9, 0], "DOP853", rtol=1e-11, atol=1e-14).y[0, -1]
    terms = CLOSED | {"removal": "total(s)/total(1)", "left": 1, "density": 0}
    assert closed(5, **terms).mass(5) == pytest.approx(expected, rel=1e-7)
    density = solved(model(1600, **terms), [5], ["composite"]).density["composite"]
    assert density.sum() / 1600 == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("threshold", ["0.6", "0.3 + t/10", "X"])
def test_a_total_with_a_jump_in_s_has_five_digits(threshold):
    t = np.linspace(0, 3, 61)
    phi = f"total(s > {threshold})"
    found = closed(
        3, backward="s/2", removal=f"1 + 0*{phi}", left=2, variables=pool("0.1", 0.3, "X")
    )
    b = 0.6 if threshold == "0.6" else 0.3 + t / 10
    first = np.clip(1 / 3 - (b - 2 / 3) * np.exp(1.5 * t), 0, 1) * np.exp(-t)
    recruits = 2 * np.maximum((1 - 1.5 * b) ** (2 / 3) - np.exp(-t), 0)
    np.testing.assert_allclose(found(t)[phi], first + recruits, atol=1e-5)
    assert len(found.knots) < 20


def test_a_renewal_equation_grows_at_its_exact_rate():
    births = "total(4*(s > 0.2)*(s < 0.5))"
    found = closed(8, forward=1, backward=0, removal=0.5, left=births)
    root = brentq(lambda r: 4 * (np.exp(-0.2 * r) - np.exp(-0.5 * r)) / r - 1, 0.01, 5)
    early, late = found(np.array([7.0, 8]))[births]
    assert np.log(late / early) == pytest.approx(root - 0.5, abs=1e-5)


@pytest.mark.parametrize("h", [0, 1])
def test_a_root_at_an_end_is_no_obstacle(h):
    def path(t, y):
        return [1 - y[0] - np.sqrt(abs(y[0])) / 2, np.exp(-t) * y[0]]

    terms = {"backward": "sqrt(s)/2", "removal": "1 + 0*total(s)", "left": 1, "density": 0}
    found = closed(5, distributed=h, **terms)
    assert found.mass(5) == pytest.approx((1 + h) * (1 - np.exp(-5)), rel=1e-5)
    assert len(found.knots) < 20
    if not h:
        load = solve_ivp(path, (0, 5), [0, 0], "DOP853", rtol=1e-11, atol=1e-13).y[1, -1]
        assert found(np.array([5.0]))["total(s)"] == pytest.approx(load, rel=1e-5)


def test_a_rate_with_a_jump_in_s_has_three_digits():
    found = closed(0.9, forward=1, backward=0, removal="2*(s > 0.5) + 0*total(1)", left=1)
    t = np.linspace(0, 0.5, 11)
    # Half are past the jump at first, and one crosses it in unit time.
    expected = 0.5 + 0.5 * np.exp(-2 * t) + (1 - np.exp(-2 * t)) / 2
    np.testing.assert_allclose(found(t)["total(1)"], expected, rtol=5e-4)


@pytest.mark.parametrize("N", [200, 10**9])
def test_an_end_class_has_its_own_removal_and_share_in_a_total(N):
    outflow = "total(N*(n == N))"
    found = closed(2, N=N, forward=1, backward=0, removal="N*(n == N)", left=f"2*{outflow}")
    np.testing.assert_allclose(found(np.array([0.5, 1.5]))[outflow], [1, 2], rtol=1e-5)


def test_what_an_end_held_sets_out_when_the_drift_turns():
    terms = {"forward": "max(X, 0)", "backward": "max(-X, 0)", "removal": "0*total(s)"}
    found = closed(3, variables=pool("1", -2, "X"), **terms)
    t = np.array([0.2, 1.5, 3])
    expected = [(1 - 0.38) ** 2 / 2, 0, 0.5]
    np.testing.assert_allclose(found(t)["total(s)"], expected, atol=1e-5)


def test_the_edge_of_a_start_makes_no_total_negative():
    terms = {"forward": "0.01", "backward": 0, "left": "total(n >= 11)", "density": "10*(s < 0.1)"}
    assert "composite" in solved(model(100, removal=0, **terms), [30], ["composite"]).density


@pytest.mark.parametrize("unit", [1e-9, 1e9])
@pytest.mark.parametrize("phi", ["s", "s > 0.6"])
def test_the_unit_of_time_changes_nothing(unit, phi):
    def found(k):
        terms = {"forward": f"{k}*L*(1 - s)", "backward": f"{k}*s", "removal": k, "left": k}
        variables = pool(f"{k}*(1 - L*total({phi}))")
        return closed(4 / k, variables=variables, **terms)(np.array([1.0, 4]) / k)["L"]

    np.testing.assert_allclose(found(unit), found(1), rtol=1e-7)


@pytest.mark.slow
def test_a_later_end_changes_nothing_before_it():
    terms = {"backward": "s/2", "removal": 1, "left": "1 + total(s > 0.6)"}
    t = np.linspace(0, 1, 21)
    np.testing.assert_allclose(closed(1, **terms).mass(t), closed(50, **terms).mass(t), rtol=1e-5)


@pytest.mark.parametrize("phi", ["1", "2*s"])
def test_slow_is_not_steady(phi):
    slow = {"removal": f"1e-9*total({phi})", "proliferation": "2e-9", "density": "3*s^2"}
    assert settle(Problem.of(model(**CLOSED | slow))).mass(np.inf) == pytest.approx(2, rel=1e-6)


def test_a_search_that_gives_up_says_so():
    counting = model(**CLOSED, variables=pool("total(n > 0)", 0, "T"))
    with pytest.raises(NotApplicable, match=r"gave up its search .* T is still changing"):
        settle(Problem.of(counting))


def test_the_work_has_a_budget(monkeypatch):
    monkeypatch.setattr(integration, "_BUDGET", 5000)
    cycle = {"x": {"initial": 1, "rate": "y"}, "y": {"initial": 0, "rate": "-x"}}
    with pytest.raises(NotApplicable, match="gave up at t = "):
        closed(1e6, variables=cycle)


def test_a_drift_with_a_jump_carries_the_load_rightly():
    terms = {"forward": "1 + (s > 0.4)", "backward": 0, "removal": "0*total(s)"}
    found = closed(0.4, density="4*(s < 0.25)", **terms)
    # At t = 0.4 all have crossed, and lie evenly from 0.4 to 0.9.
    assert found(np.array([0.4]))["total(s)"] == pytest.approx(0.65, rel=1e-4)


def test_a_switch_in_a_curved_drift_is_thrown_at_its_time():
    def load(when):
        terms = {
            "forward": f"(1 - s)*(0.1 + s^2/(0.2 + s^2))*(1 + ({when}))",
            "removal": "0*total(s)",
        }
        return closed(2, variables=pool("2", 0, "X"), **terms)(np.array([2.0]))["total(s)"]

    assert load("X > 1") == pytest.approx(load("t > 0.5"), rel=1e-7)


@pytest.mark.parametrize(("window", "classes"), [("20 < n < 50", 29), ("20 <= n <= 50", 31)])
def test_a_total_counts_whole_classes(window, classes):
    found = closed(1, N=100, forward=0, backward=0, removal=f"0*total({window})")
    assert found(np.array([1.0]))[f"total({window})"] == pytest.approx(classes / 100)


def test_a_total_that_nobody_has_reached_yet_is_not_steady():
    terms = {"forward": "(1 - s)/1000", "backward": 0, "density": "10*(s < 0.1)", "left": 0}
    late = model(removal="0*total(s > 0.9)", variables=pool("1 - L"), **terms)
    assert settle(Problem.of(late))(np.array([np.inf]))["total(s > 0.9)"] == pytest.approx(0.99)


def test_with_division_a_total_that_jumps_does_not_overshoot():
    phi = "total(X > 0.5)"
    found = closed(2, removal=f"0*{phi}", division={"rate": "1"}, variables=pool("0.4", 0, "X"))
    t = np.append(np.linspace(0, 2, 201), np.linspace(1.24, 1.26, 2001))
    assert np.all(found(t)[phi] <= np.exp(t) * 1.002)
    assert found(np.array([2.0]))[phi] == pytest.approx(np.exp(2), rel=2e-3)
