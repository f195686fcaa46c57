import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import erfc, gammainc
from scipy.stats import norm

from tests.exact import exact_density, exact_fronts
from tests.models import CURVED, MOVING, codes, errors, model, slopes, solved

TIMES = [0.1, 0.5, 2, 8]
# The errors that the method is known to reach on the paper's case, to two digits, by N and time.
KNOWN = {
    "composite": {
        100: [1.1e-1, 3.6e-2, 1.5e-2, 6.6e-3],
        400: [5.5e-2, 1.8e-2, 5.2e-3, 3.2e-3],
        1600: [2.8e-2, 9.0e-3, 1.9e-3, 1.6e-3],
        6400: [1.4e-2, 4.5e-3, 9.2e-4, 7.8e-4],
    },
    "corrected": {
        100: [8.2e-3, 3.3e-3, 3.9e-3, 5.4e-3],
        400: [1.4e-3, 8.3e-4, 7.2e-4, 1.2e-3],
        1600: [3.3e-4, 2.1e-4, 1.5e-4, 2.7e-4],
        6400: [8.2e-5, 5.2e-5, 3.6e-5, 5.9e-5],
    },
}


@pytest.mark.parametrize("N", [100, 400, 1600, 6400])
@pytest.mark.parametrize("method", KNOWN)
def test_the_errors_against_the_exact_solution(method, N):
    exact = exact_density(N, TIMES)
    found = solved(model(N), TIMES, [method]).density[method]
    error = np.abs(found - exact).max(axis=1) / exact.max(axis=1)
    assert all(
        float(f"{e:.1e}") <= known for e, known in zip(error, KNOWN[method][N], strict=True)
    ), error


CASES = {
    "paper": {},
    "curved": CURVED,
    "a jump in U": {"density": "1 + 2*(s < 0.3)"},
}


@pytest.mark.parametrize("terms", CASES.values(), ids=CASES)
@pytest.mark.parametrize(("method", "order"), [("composite", -0.5), ("corrected", -1)])
def test_the_order_at_early_middle_and_late_times(terms, method, order):
    np.testing.assert_allclose(slopes([0.2, 0.5, 8], method, **terms), order, atol=0.1)


@pytest.mark.parametrize(("method", "order"), [("composite", -0.5), ("corrected", -1)])
def test_recruitment_switched_on_later_makes_a_front_of_the_same_order(method, order):
    np.testing.assert_allclose(
        slopes([1.2], method, left="step(t - 1)", density=0), order, atol=0.1
    )


def test_the_order_with_recruitment_into_every_class():
    found = slopes([0.5, 8], distributed="5*exp(-((s - 0.3)/0.2)^2)")
    np.testing.assert_allclose(found, -0.5, atol=0.1)


def test_the_corrected_composite_with_such_recruits_is_close_and_says_what_is_left():
    faint_at_the_ends = model(6400, distributed="40*s^2*(1 - s)^3", left=0, density=0)
    assert errors(faint_at_the_ends, [0.5, 2, 8], "corrected").max() < 1e-4
    assert "further-terms" in codes(solved(faint_at_the_ends, [1], ["corrected"], classes=[0]))


@pytest.mark.parametrize(("method", "order"), [("composite", -0.5), ("corrected", -1)])
@pytest.mark.slow_after(1)
def test_the_order_when_c_moves_quickly(method, order):
    early, middle, late = slopes([0.2, 0.5, 6], method, **MOVING)
    np.testing.assert_allclose([early, middle], order, atol=0.1)
    assert late < order + 0.1  # the next term of the error still counts here, and falls faster


def test_the_orders_with_proliferation():
    terms = {"proliferation": "2*(1 - s)", "removal": 2}
    np.testing.assert_allclose(slopes([0.5, 8], **terms), -0.5, atol=0.1)
    # An O(1/N) error in a cohort's weight grows with its age, which in the layer is about ln N.
    expected = [-1, -1 + 1 / np.log(3200)]
    np.testing.assert_allclose(slopes([0.5, 8], "corrected", **terms), expected, atol=0.1)


def test_a_threshold_in_the_removal_is_right_to_three_digits():
    assert errors(model(1600, removal="1 + 2*(s > 0.4)"), [0.5, 8]).max() < 1e-3


def test_a_bistable_model_converges_before_switching_sets_in():
    terms = {"forward": "(0.12 + 4*s^4/(0.55^4 + s^4))*(1 - s)", "backward": "s"}
    small, large = (
        errors(model(N, removal=0, left=0, **terms), [0.5, 2, 8]) for N in (1600, 25600)
    )
    assert small.max() < 2e-3
    assert np.all(large < small / 2)


def test_a_short_pulse_into_an_empty_system_keeps_its_mass():
    pulse = model(400, 20, left="50*(3 < t < 3.02)", density=0, removal=0)
    assert solved(pulse, [20], ["composite"]).density["composite"].sum() / 400 == pytest.approx(1)


@pytest.mark.parametrize("N", [10**9, 10**12])
def test_a_front_is_the_erfc_at_huge_sizes(N):
    left = exact_fronts(0.5)[0]
    width = np.sqrt(left * (1 - left) / N)
    classes = np.rint(N * (left + width * np.linspace(-5, 5, 41)))
    behind, ahead = 0.5 * np.exp(0.125), np.exp(0.125)
    expected = ahead + (behind - ahead) / 2 * erfc((classes / N - left) / (width * np.sqrt(2)))
    for density in solved(model(N), [0.5], ["composite", "corrected"], classes).density.values():
        np.testing.assert_allclose(density[0], expected, atol=1e-4)


@pytest.mark.parametrize("N", [10**3, 10**5, 10**7])
def test_each_rule_of_quadrature_gives_the_integral_that_defines_the_method(N):
    def integral(s):
        def cohort(a):
            x = exact_fronts(a)[0]
            return 0.5 * np.exp(-1.25 * a) * norm.pdf(s, x, np.sqrt(x * (1 - x) / N))

        age = np.log(1 / (1 - 1.5 * s)) / 1.5
        near = (age + np.linspace(-120, 120, 25) / np.sqrt(N)).clip(1e-12, 2)
        return quad(cohort, near[0], near[-1], points=near, epsabs=1e-12, limit=200)[0]

    classes = np.rint(N * np.array([0.002, 0.1, 0.4, exact_fronts(2)[0]]))
    found = solved(model(N, density=0), [2], ["composite"], classes).density["composite"][0]
    np.testing.assert_allclose(found, [integral(n / N) for n in classes], rtol=2e-6)


@pytest.mark.parametrize("N", [10**6, 10**12])
def test_away_from_the_layers_it_is_the_outer_solution_up_to_the_ends(N):
    classes = np.unique(np.rint(np.r_[0:9, np.geomspace(10, N / 5, 60)]))
    classes = np.append(classes, N - classes[:40][::-1])
    density = solved(model(N, **MOVING), [0.6], ["outer", "composite"], classes).density
    np.testing.assert_allclose(density["composite"], density["outer"], rtol=3e-5)


@pytest.mark.parametrize("method", KNOWN)
@pytest.mark.parametrize("steps", [0.01, 0.5, 3, 20])
def test_the_first_moments_are_a_poisson_process(method, steps):
    N, n = 10**6, np.arange(60)
    found = solved(model(N), [steps / N], [method], n).density[method][0]
    np.testing.assert_allclose(found, 1 - gammainc(n + 1, steps) / 2, atol=2e-3)


def test_the_error_stays_small_while_the_fronts_leave_the_ends():
    times = np.geomspace(1e-4, 0.3, 25)
    assert errors(model(1600), times).max() < 0.37 / np.sqrt(1.3 * 40 / 2)
    assert errors(model(1600), times, "corrected").max() < 2e-3


def test_at_time_zero_every_method_is_the_start():
    density = solved(model(20, density="N*(n == 3) + s"), [0], ["outer", "composite"]).density
    for curve in density.values():
        np.testing.assert_allclose(curve[0], np.arange(21) / 20 + 20 * np.eye(21)[3])


def test_a_very_late_time_is_the_steady_state():
    late, steady = (solved(model(), [t], ["composite"]).density["composite"] for t in (1e8, np.inf))
    np.testing.assert_allclose(late, steady, atol=1e-7)


@pytest.mark.parametrize(
    "terms",
    [
        {"forward": "0.8*s*(1 - s)", "backward": "s", "left": 0},
        {"forward": 1, "backward": 0.5},
        {"backward": 0},
        {"forward": 0, "backward": 0},
    ],
    ids=["extinction", "outflow", "exhaustion", "no movement"],
)
def test_an_end_that_holds_mass_leaves_the_rest_right_and_gives_a_notice(terms):
    solution = solved(model(1600, **terms), [0.5], ["discrete", "outer", "composite", "corrected"])
    assert "end-holds-mass" in codes(solution)
    assert all(np.isfinite(density).all() for density in solution.density.values())
    chain, composite = (solution.density[m][0, 80:-80] for m in ("discrete", "composite"))
    assert np.abs(composite - chain).max() < 0.02 * chain.max()


def test_mass_held_at_an_end_is_let_go_when_the_drift_turns():
    terms = {"forward": "(1 - s)*step(t - 1)", "backward": "0.3 + s"}
    assert errors(model(1600, **terms), [1.5])[0] < 0.01


def test_growth_past_the_range_of_numbers_is_a_notice():
    solution = solved(model(proliferation=100), [25], ["composite"])
    assert not solution.density
    assert "overflow" in codes(solution)
