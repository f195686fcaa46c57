"""The chain in time, without feedback."""

import re
import tracemalloc

import mpmath
import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import binom, poisson

from solvers.chain.discrete import discrete
from solvers.errors import ModelError
from solvers.progress import watching
from solvers.solution import Sampling
from tests.exact import dense_density, exact_density, exact_fronts, peak_error
from tests.solvers.chain.cases import CLOSED, problem, run

TIMES = [0, 1e-5, 0.004, 0.02, 0.1, 0.5, 2, 8, 25]


def test_the_closed_form_gives_the_reference_values():
    rho = exact_density(500, [0.1, 2])
    assert rho[0, [0, 50, 475]] == pytest.approx([0.49925137, 0.88841528, 0.70895558], abs=1e-8)
    assert rho[1, [317, 333, 350]] == pytest.approx([1.19789720, 1.26481914, 0.35627634], abs=1e-8)


@pytest.mark.parametrize("N", [1, 2, 3, 17, 500, 3001])
@pytest.mark.parametrize(
    ("gamma", "f", "g", "U"),
    [(1.25, 0.5, 0, 1), (0, 0.5, 0.3, 1), (2, 0, 0.7, 0), (5, 0, 0, 1), (-1.5, 0.5, 0, 1e-40)],
)
def test_matches_the_closed_form(N, gamma, f, g, U):
    loss = {"removal": max(gamma, 0), "proliferation": max(-gamma, 0)}
    density = run(problem(N, left=f, right=g, density=U, **loss), TIMES).density
    assert peak_error(density, exact_density(N, TIMES, gamma=gamma, f=f, g=g, U=U)) < 1e-6
    assert density.min() >= 0


def test_times_inside_steps_are_as_exact_as_any():
    times = np.linspace(0, 3, 301)
    assert peak_error(run(problem(400), times).density, exact_density(400, times)) < 1e-6


def test_a_faint_front_is_followed_as_well_as_a_strong_one():
    times, f = np.linspace(0, 1, 11), 1 + 2e-5
    case = problem(2000, removal=1.5, left=f, right=0.5)
    exact = exact_density(2000, times, gamma=1.5, f=f, g=0.5)
    assert peak_error(run(case, times).density, exact) < 1e-6


@pytest.mark.parametrize("k", [1e3, 1e6, 1e9, 1e12])
def test_slow_removal_is_not_lost_beside_very_fast_hops(k):
    times = [1e-7, 1e-3, 1, 25]
    density = run(problem(200, forward=f"{k}*(1 - s)", backward=f"{k}/2*s"), times).density
    assert peak_error(density, exact_density(200, times, kf=k, kb=k / 2)) < 1e-6


def test_classes_that_change_very_slowly_are_not_taken_for_still():
    case = problem(1000, forward=0, backward=0, left=0, removal="(s < 0.1) + 2e-7")
    exact = np.exp(-25 * ((np.arange(1001) < 100) + 2e-7))
    assert peak_error(run(case, [25]).density[0], exact) < 1e-6


def test_mass_balances_over_the_longest_time():
    total = run(problem(200, removal=0), [1e9]).moments.total
    assert total == pytest.approx(1.005 + 0.5e9, rel=1e-8)


@pytest.mark.parametrize("power", [0.1, 0.5, 12])
@pytest.mark.parametrize("start", [0, 0.5])
def test_recruitment_that_starts_as_a_power_of_time(power, start):
    case = problem(left=f"max(0, t - {start})^{power}", removal=0, density=0)
    ages = np.array([0.01, 1])
    mass = ages ** (power + 1) / (power + 1)
    assert run(case, start + ages).moments.total == pytest.approx(mass, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("terms", "field"),
    [
        ({"backward": "1e30*s"}, "rates.backward"),
        ({"forward": "1e307*(1 - s)"}, "rates.forward"),
        ({"right": "1e307"}, "recruitment.right"),
        ({"density": "1e300"}, "initial.density"),
    ],
)
def test_numbers_beyond_double_precision_are_refused(terms, field):
    with pytest.raises(ModelError, match=r"double precision|Rescale") as caught:
        run(problem(**terms), [1])
    assert caught.value.field == field


def test_a_start_in_one_class_is_binomial():
    N = 2000
    curve = run(problem(N, density="N*(n == 0)", **CLOSED), TIMES)
    x = exact_fronts(TIMES)[0]
    assert peak_error(curve.density, N * binom.pmf(np.arange(N + 1), N, x[:, None])) < 1e-6
    assert curve.moments.total == pytest.approx(1, abs=1e-7)
    assert curve.moments.mean == pytest.approx(x, abs=1e-7)
    assert curve.moments.variance[2:] == pytest.approx((x * (1 - x) / N)[2:], rel=1e-4)
    assert curve.moments.peak == pytest.approx(curve.density.max(axis=1))


def test_immigration_and_death_is_poisson():
    N, times = 3000, np.array([1, 10, 50.0])
    case = problem(N, forward="200/N", backward="0.1*s", density="N*(n == 0)", **CLOSED)
    means = 2000 * -np.expm1(-0.1 * times[:, None])
    assert peak_error(run(case, times).density, N * poisson.pmf(np.arange(N + 1), means)) < 1e-6


CURVED = {"forward": "(1 - s)^2*(1 + s)", "backward": "0.7*s^1.5", "removal": "0.5 + s^2"}
GENERAL = {
    "curved": CURVED | {"right": "0.2", "density": "1 + cos(5s)"},
    "meals": {"forward": "(1 + 0.9*sin(3t))*(1 - s)^2", "removal": "1 + s*cos(t)"},
    "backward in time": {"backward": "s*(1 + sin(t + 4s))", "right": "exp(-t)"},
    "recruitment in time": {"left": "1 + sin(4t)", "right": "t/(1 + t)", "density": "0"},
    "root of time": {"left": "sqrt(t)", "density": "0"},
    "switches": {
        "forward": "(1 - s)*(1 < t < 2.5)",
        "left": "step(t - 2)",
        "removal": "abs(t - 1)",
    },
    "moving jump": {"removal": "2*(s > t/5)"},
    "distributed": {"distributed": "exp(-30*(s - 0.3)^2)*(1 + sin(2t))", "density": "0"},
    "growth": {"proliferation": "3*s*(1 + cos(t))", "removal": "0.2"},
    "bistable": {"forward": "(1 - s)*(0.05 + 4*s^2)", "backward": "s", **CLOSED},
    "extinction": {"forward": "0.8*s*(1 - s)", "backward": "s", **CLOSED},
    "outward drift": {"forward": "1", "backward": "0.1*s"},
    "period 2": {"forward": "(1 - s)*(1.5 - mod(n, 2))"},
    "period 3": {"backward": "s*(0.1 + mod(n, 3))", "forward": "(1 - s)*(2 + sin(t))"},
    "no hops": {"forward": "0", "backward": "0", "removal": "s"},
}


@pytest.mark.parametrize("name", GENERAL)
@pytest.mark.slow_after(5)
def test_matches_an_independent_solver(name):
    case, times = problem(24 if name == "moving jump" else 50, **GENERAL[name]), [0.01, 0.4, 2, 4]
    reference = dense_density(case, times, breaks=[1, 2, 2.5])
    assert peak_error(run(case, times).density, reference) < 1e-6


def test_rates_that_change_together_only_change_the_clock():
    times, pace = np.linspace(0, 2, 21), "(1 + 0.9*sin(5t))"
    terms = {"forward": "(1 - s)", "backward": "0.5*s", "removal": "1.25", "left": "0.5"}
    case = problem(2000, **{key: f"{pace}*{term}" for key, term in terms.items()})
    clock = times + 0.18 * (1 - np.cos(5 * times))
    assert peak_error(run(case, times).density, exact_density(2000, clock)) < 1e-6


@pytest.mark.parametrize(
    ("pulse", "mass"),
    [
        ("(7 < t < 7.02)", 0.02),
        ("step(t - 13.3) - step(t - 13.32)", 0.02),
        ("exp(-((t - 7)/0.005)^2)", 0.005 * np.sqrt(np.pi)),
        ("max(0, 1 - abs(t - 7)/0.01)", 0.01),
        ("(mod(t, 5) > 4.98)", 0.08),
    ],
)
def test_a_short_pulse_into_an_empty_system_is_not_missed(pulse, mass):
    curve = run(problem(100, left=pulse, removal=0, density=0), [1, 20])
    assert curve.moments.total == pytest.approx([0, mass], rel=1e-6)
    assert np.isnan(curve.moments.mean[0])


def test_a_short_pulse_of_removal_is_not_missed():
    curve = run(problem(100, left=0, removal="100*exp(-((t - 11)/0.004)^2)"), [20])
    assert curve.moments.total == pytest.approx(1.01 * np.exp(-0.4 * np.sqrt(np.pi)), rel=1e-6)


@pytest.mark.parametrize(
    "terms",
    [
        {"removal": "60*(s < 0.7)", "density": "N*(n == 0)"},
        {"removal": "200*(1 - s)", "density": "N*(n == 0)", "forward": "0.02*(1 - s)"},
        {"removal": "0", "proliferation": "90*(n == N)", "density": "N*(n == 0)"},
    ],
)
def test_a_far_tail_that_becomes_the_population_is_right(terms):
    case, n = problem(20, left=0, **terms), np.arange(21)
    up, down = 20 * case.forward.at_classes(n, 0), 20 * case.backward.at_classes(n, 0)
    loss = case.removal.at_classes(n, 0) - case.proliferation.at_classes(n, 0)
    A = np.diag(up[:-1], -1) + np.diag(down[1:], 1) - np.diag(up + down + loss)
    with mpmath.workdps(120):
        flow = np.array(mpmath.expm(mpmath.matrix(A / 4)).tolist(), dtype=float)
    exact = [20 * np.linalg.matrix_power(flow, k)[:, 0] for k in range(1, 9)]
    assert peak_error(run(case, np.arange(1, 9) / 4).density, exact) < 1e-6


def test_a_population_that_underflows_ends_as_zero():
    curve = run(problem(left=0, removal=100), [5, 25])
    assert peak_error(curve.density[0], exact_density(60, 5, gamma=100, f=0)) < 1e-6
    assert not curve.density[1].any()


@pytest.mark.parametrize("seed", range(12))
def test_random_smooth_rates_match_the_matrix_exponential_and_balance_mass(seed):
    rng = np.random.default_rng(seed)

    def smooth():
        return "{:.3f}*(1 + sin({:.3f}*s + {:.3f}))".format(*rng.uniform(0, [2, 9, 6]))

    N, gamma, f = int(rng.integers(2, 90)), rng.uniform(0.1, 2), rng.uniform()
    case = problem(N, forward=smooth(), backward=smooth(), removal=gamma, right=f, density=smooth())
    n, times = np.arange(N + 1), np.sort(rng.uniform(0, 6, 4))
    up, down = N * case.forward.at_classes(n, 0), N * case.backward.at_classes(n, 0)
    A = np.zeros((N + 2, N + 2))
    A[:-1, :-1] = np.diag(up[:-1], -1) + np.diag(down[1:], 1) - np.diag(up + down + gamma)
    A[[0, N], -1] = 0.5 * N, f * N
    start = np.append(case.initial.at_classes(n, 0), 1)
    curve, decay = run(case, times), np.exp(-gamma * times)
    assert peak_error(curve.density, [(expm(A * t) @ start)[:-1] for t in times]) < 1e-6
    mass = start[:-1].sum() / N * decay + (0.5 + f) / gamma * (1 - decay)
    assert curve.moments.total == pytest.approx(mass, rel=2e-7)


def test_only_the_classes_asked_for_are_returned_and_moments_use_all():
    case, times = problem(200), np.array([0.3, 1.0])
    whole, classes = run(case, times), np.array([[0, 7, 7, 90], [3, 120, 199, 200]])
    for chosen in classes, classes[1]:
        curve = discrete(case, Sampling(times, chosen))
        grid = np.broadcast_to(chosen, classes.shape)
        assert np.array_equal(curve.density, np.take_along_axis(whole.density, grid, axis=1))
        assert np.array_equal(curve.moments.total, whole.moments.total)


def test_time_zero_alone_is_the_initial_density():
    assert run(problem(4, density="1 + s"), [0]).density[0] == pytest.approx(
        [1, 1.25, 1.5, 1.75, 2]
    )


def test_memory_does_not_grow_with_classes_times_outputs():
    N, times = 20_000, np.linspace(0, 1e-3, 1000)
    tracemalloc.start()
    discrete(problem(N), Sampling(times, np.arange(0, N, 200)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.2 * 8 * N * len(times)


@pytest.mark.parametrize(
    ("terms", "symbols"),
    [
        ({}, []),
        ({"forward": "cos(pi*s/2)"}, []),
        ({"forward": "1"}, ["k⁺"]),
        ({"forward": "0.99 - s*(n < N - 1) - (n == N)"}, ["k⁺"]),
        ({"forward": "1", "backward": "s + 0.1*(0.3 < t < 0.31)"}, ["k⁺", "k⁻"]),
    ],
)
def test_a_rate_that_would_lead_out_of_the_chain_gets_a_notice(terms, symbols):
    curve = run(problem(**terms | CLOSED), [1])
    assert [(n.code, n.message[:2]) for n in curve.notices] == [("closed-end", x) for x in symbols]
    assert curve.moments.total == pytest.approx(61 / 60, rel=1e-8)


@pytest.mark.parametrize(
    ("terms", "field", "words", "time"),
    [
        ({"backward": "s - 0.5"}, "rates.backward", "negative .* s = 0.0166", 0),
        ({"removal": "1/(s - 0.5)^2"}, "rates.removal", "not finite at s = 0.5", 0),
        ({"forward": "(1 - s)*(3 - t)"}, "rates.forward", "negative .* s = 0", 3),
        ({"left": "sqrt(2 - t)"}, "recruitment.left", "not finite", 2),
        ({"forward": "(1 - s)/(pi - t)"}, "rates.forward", "blows up", np.pi),
        ({"forward": "(1 - s)/(pi - t)^2"}, "rates.forward", "blows up", np.pi),
        ({"removal": "1/(pi - t)^2"}, "rates.removal", "blows up", np.pi),
        ({"backward": "s/sqrt(abs(2 - t^2))"}, "rates.backward", "blows up", np.sqrt(2)),
        ({"left": "tan(t)^2"}, "recruitment.left", "blows up", np.pi / 2),
        ({"proliferation": "101.25"}, "rates.proliferation", "grows past", 4.6),
    ],
)
def test_a_bad_rate_is_an_error_with_its_field_place_and_time(terms, field, words, time):
    ticks = []
    with watching(ticks.append), pytest.raises(ModelError, match=words) as caught:
        run(problem(**terms), [10])
    assert caught.value.field == field
    reported = float(re.search(r"t = ([\d.e+-]*\d)", caught.value.message)[1])
    assert reported == pytest.approx(time, rel=0.02)
    assert len(ticks) < 5000
