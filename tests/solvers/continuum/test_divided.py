"""The continuum with division or long jumps, against the chain and closed forms."""

import numpy as np
import pytest
from scipy.special import ndtr
from scipy.stats import poisson

from solvers.flow.coefficients import coefficients_of
from solvers.flow.division.cells import MovingCells
from solvers.flow.division.mesh import Resolution
from solvers.flow.division.population import DividingPopulation
from solvers.flow.division.spreading import spread
from solvers.solution import STEADY
from solvers.system import Problem
from tests.models import MOVING, codes, errors, model, solved

STILL = {"forward": "0", "backward": "0", "removal": "0", "left": "0"}
BURSTS = {"forward": "0", "jumps": {"rate": "(1 - s)*0.5^j*(j > 0)/2", "reach": 30}}
BOTH_WAYS = {"right": "0.3", "jumps": {"rate": "((1 - s)*(j > 0) + s*(j < 0))/10", "reach": 3}}


def dividing(rate="s", split="binomial"):
    return {"division": {"rate": rate, "split": split}}


@pytest.mark.parametrize(
    "terms", [dividing(), dividing(split="half"), dividing(split="uniform"), BURSTS, BOTH_WAYS]
)
@pytest.mark.slow_after(1)
def test_the_composite_is_close_and_converges(terms):
    small, large = (errors(model(N, **terms), [0.1, 0.5, 1, 3]) for N in (1600, 6400))
    assert small.max() < 0.02
    assert np.log(large / small).max() / np.log(4) < -0.44


@pytest.mark.parametrize(
    "terms",
    [
        MOVING | dividing("s*(1 + sin(t))", "half"),
        dividing("8*(s > 0.55)"),
        dividing("2*s") | {"removal": "total(1)", "left": "0"},
        dividing() | {"distributed": "s*(t < 2)", "left": "0.5*(t > 1)"},
        dividing() | BOTH_WAYS,
        dividing("y*s") | {"variables": {"y": {"initial": 1, "rate": "50*(2 - y - total(s))"}}},
        STILL | dividing("0.5") | {"forward": "1", "backward": "0.2"},
        STILL
        | dividing("40/(1 + (0.3/(s + 1e-9))^12)", "half")
        | {"forward": "s", "density": "normal(s, 0.15, 0.015)"},
        {"jumps": {"rate": "(1 + sin(t)/2)*(1 - s)*(j == 3)/(1 + total(1))", "reach": 3}},
        {"jumps": {"rate": "(1 - s)*geometric(j, 0.5 + s/2)/2", "reach": 30}},
    ],
)
@pytest.mark.slow_after(1)
def test_the_composite_follows_other_models(terms):
    assert errors(model(1000, **terms), [0.5, 1.5, 3]).max() < 0.02


@pytest.mark.parametrize(
    "terms", [dividing(), dividing("2*s") | {"removal": "total(1)", "left": "0"}, BURSTS]
)
@pytest.mark.slow
def test_steady_states_and_late_times(terms):
    for times in [STEADY], [200]:
        assert errors(model(300, **terms), times)[0] < 0.01


def test_the_outer_solution_is_the_limit_of_the_chain():
    """Away from ℓ = 0.52 and r = 0.74, and from the kinks that they leave."""
    N = 8000
    classes = np.array([0.05, 0.15, 0.22, 0.32, 0.45, 0.68]) * N
    density = solved(model(N, **dividing()), [1], ["discrete", "outer"], classes).density
    assert np.allclose(density["outer"], density["discrete"], rtol=4e-3)


@pytest.mark.parametrize("N", [10**4, 10**9])
def test_each_echo_of_a_front_has_its_own_layer(N):
    """With no drift, generation k has the share Poisson(2Bt), and σ² → σ²/4 + x/4."""
    case = model(N, **STILL | dividing("0.5") | {"density": "s < 0.8"})
    k = np.arange(30)[:, None]
    x, weight = 0.8 / 2.0**k, np.exp(0.5) * poisson.pmf(k, 1.0) * 2.0**k
    width = np.sqrt(x * (1 - 0.5**k) / N) + 1e-20
    classes = np.unique(np.rint(N * (x + width * np.linspace(-3, 3, 25))[1:4]))
    exact = (weight * ndtr((x - classes / N) / width)).sum(axis=0)
    found = solved(case, [1], ["composite"], classes).density["composite"][0]
    assert np.abs(found / exact - 1).max() < 0.01


def test_the_outer_echoes_are_sharp_where_growth_is_in_proportion():
    case = model(10**9, **STILL | dividing("1") | {"forward": "s", "density": "0.3 < s < 0.31"})
    s = np.exp(0.5) * np.array([0.2999, 0.3001, 0.3099, 0.3101]) / 2
    found = solved(case, [0.5], ["outer"], np.rint(s * 1e9)).density["outer"][0]
    assert found == pytest.approx(2 * np.exp(-1) * np.array([0, 1, 1, 0]), abs=3e-3)


def test_a_huge_size_takes_the_same_steps_and_a_few_more_cells():
    def work(N):
        population = DividingPopulation(
            Problem.of(model(N, **dividing())), Resolution(1 / N, 1 / N, 1.0)
        )
        return len(population.at(4, 4).edges), len(population.trace)

    (few, steps), (many, same) = work(1600), work(10**9)
    assert same == pytest.approx(steps, rel=0.05) and many < 3 * few


def test_the_cells_converge_at_second_order():
    """With a constant B the number and the load obey two linear equations."""
    problem = Problem.of(model(**dividing("1") | {"removal": "0", "left": "0"}))
    load = 0.4 * np.exp(2) + 0.1 * np.exp(-3)

    def error(fineness):
        cells = DividingPopulation(problem, Resolution(0.0, 1e-4, fineness)).at(2, 2)
        assert cells.mass.sum() == pytest.approx(np.exp(2), rel=1e-6)
        return abs(cells.mass.sum(axis=0) @ cells.places / load - 1)

    assert error(1) < 2e-3 and np.log2(error(1) / error(2)) == pytest.approx(2, abs=0.3)


def test_a_point_mass_spreads_to_a_gaussian():
    cells = MovingCells(np.linspace(0, 1, 402), np.eye(1, 403, 201))
    after = spread(cells, cells.mass[:, 1:-1], np.full(401, 0.05**2))[0] / cells.widths
    exact = np.exp(-((cells.centres - 0.5) ** 2) / (2 * 0.05**2)) / (0.05 * np.sqrt(2 * np.pi))
    assert np.abs(after - exact).max() < 0.003 * exact.max()


@pytest.mark.parametrize("rate", ["(1 + s^2)*(j == 3)", "(j == 3)*(1 + s^(j - 1))"])
def test_the_coefficients_are_the_moments_of_the_jumps(rate):
    found = coefficients_of(Problem.of(model(jumps={"rate": rate, "reach": 4})))
    s = np.linspace(0.1, 1, 7)
    hops, w = 1 - 1.5 * s, 1 + s**2
    assert np.allclose(found.drift(s, 0.0), hops + 3 * w, rtol=1e-11)
    assert np.allclose(found.drift(s, 0.0, 2), 6, rtol=1e-11)
    assert np.allclose(found.spread(s, 0.0), 1 - s / 2 + 9 * w, rtol=1e-11)
    assert np.allclose(found.moves.third_moment(s, 0.0, hops + 3 * w), hops + 27 * w, rtol=1e-11)


def test_the_fronts_use_the_whole_drift():
    paths = solved(model(**BURSTS), [1.0], ["outer"]).trajectories
    assert paths.stagnation[0, 0] == pytest.approx(2 / 3)
    assert paths.left[0] == pytest.approx(2 / 3 * (1 - np.exp(-1.5)))


@pytest.mark.parametrize("terms", [dividing(), BURSTS])
def test_the_other_methods_are_left_out_with_a_reason(terms):
    solution = solved(model(100, **terms), [1], ["corrected", "taylor"])
    assert not solution.density and {"order-not-kept", "non-local"} <= codes(solution)


def test_a_growing_population_has_no_steady_state_but_any_time():
    case = model(300, **dividing("1") | {"removal": "0.9", "left": "0"})
    assert "no-steady-state" in codes(solved(case, [STEADY], ["composite"]))
    assert errors(case, [500])[0] < 0.02


@pytest.mark.parametrize("N", [1, 2, 5, 10**12])
@pytest.mark.parametrize("density", ["0", "n == 0", "n == N"])
@pytest.mark.slow_after(2)
def test_odd_sizes_and_starts_give_numbers(N, density):
    case = model(N, **dividing("1") | {"density": density, "left": "t > 0.2"})
    found = solved(case, [0, 1e-9, 0.3], ["outer", "composite"], [0, N]).density
    assert all(np.isfinite(x).all() and x.min() >= 0 for x in found.values()) and len(found) == 2


@pytest.mark.parametrize(
    "rate, reach, cut",
    [
        ("geometric(j, 5)", 20, True),
        ("geometric(j, 5)", 120, False),
        ("j == -4", 4, False),
        ("j == 9", 4, True),
        ("1", 500, False),
    ],
)
def test_a_reach_that_cuts_jumps_off_is_noted(rate, reach, cut):
    solution = solved(
        model(300, jumps={"rate": f"({rate})/N", "reach": reach}), [0.01], ["discrete"]
    )
    assert ("short-reach" in codes(solution)) == cut


@pytest.mark.slow
def test_growth_that_removal_balances_has_a_steady_state():
    """A sizer keeps the load, which grows at just the rate at which it is removed."""
    terms = {"forward": "s", "removal": "1", "density": "normal(s, 0.15, 0.015)"}
    case = model(600, **STILL | dividing("40*s^12/(s^12 + 0.3^12)", "half") | terms)
    assert errors(case, [STEADY])[0] < 0.02
