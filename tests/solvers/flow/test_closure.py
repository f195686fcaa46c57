import numpy as np
import pytest
from scipy.integrate import solve_ivp

from solvers.errors import ModelError
from tests.models import codes, errors, model, slopes, solved


def pool(rate, initial=2):
    return {"L": {"initial": initial, "rate": rate}}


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
    def closed(t, y):
        L, cells, load = y
        removal, uptake = 0.5 + cells / 4, L * (cells - load)
        arrivals = load / (0.2 + load) + 0.1 + h * L / 2
        gains = uptake + 0.1 + h * L / 3
        return [0.5 - uptake, arrivals - removal * cells, gains - (0.5 + removal) * load]

    times = np.linspace(0, 10, 11)
    expected = solve_ivp(closed, (0, 10), [2, 1, 0.5], "DOP853", times, rtol=1e-12, atol=1e-13).y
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


def test_the_composite_keeps_its_order():
    np.testing.assert_allclose(slopes([0.5, 1, 6], **PLAQUE), -0.5, atol=0.1)


def test_a_fast_variable_is_followed():
    fast = model(1600, forward="L*(1 - s)", variables=pool("1000*(1 - L*total(1))"))
    assert errors(fast, [2])[0] < 0.01


def test_a_total_with_a_jump_is_good_to_two_digits_and_says_so():
    solution = solved(model(3200, removal="0.5 + total(s > 0.5)"), [1])
    assert "uneven-rates" in codes(solution)
    key = "total(s > 0.5)"
    assert solution.trajectories.feedback[key] == pytest.approx(solution.totals[key], rel=0.01)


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


def test_a_mean_over_an_empty_start_is_an_error_of_its_rate():
    with pytest.raises(ModelError, match=r"rates\.removal: This is not finite .* t = 0\."):
        closure([1], removal="total(s)/total(1)", density=0)


def test_a_switch_that_flips_without_end_is_refused():
    solution = solved(model(left="total(1) < 0.5"), [5], ["composite"], classes=[0])
    assert codes(solution) == {"too-long"}
