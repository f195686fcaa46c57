import mpmath
import numpy as np
import pytest
from scipy.special import gamma

from solvers.layers.cylinder import scaled_cylinder
from solvers.layers.steady import steady_layer
from tests.exact import exact_density, peak_error
from tests.models import CURVED, codes, errors, model, slopes, solved

STEADY = [np.inf]


@pytest.mark.parametrize("removal", [0.01, 0.75, 1.5, 4])
@pytest.mark.slow_after(1)
def test_the_composite_is_within_a_percent_below_at_and_above_mu_of_one(removal):
    found = solved(model(10**4, removal=removal, right=0.1), STEADY, ["composite"]).density
    assert peak_error(found["composite"], exact_density(10**4, STEADY, gamma=removal, g=0.1)) < 0.01


@pytest.mark.parametrize(("method", "order"), [("composite", -0.5), ("corrected", -1)])
def test_the_order_for_curved_rates(method, order):
    np.testing.assert_allclose(slopes(STEADY, method, **CURVED), order, atol=0.1)


def test_the_outer_solution_is_a_power_of_the_distance_from_c():
    solution = solved(model(300), STEADY, ["outer"])
    density, s = solution.density["outer"][0], solution.s
    np.testing.assert_allclose(density[:200], 0.5 * (1 - 1.5 * s[:200]) ** (-1 / 6), rtol=1e-7)
    assert np.isnan(density[200])
    assert "unbounded" in codes(solution)
    assert not density[201:].any()


def test_without_removal_or_recruits_it_keeps_the_mass_that_it_has():
    closed = model(1600, removal=0, left="2*(t < 1)")
    assert errors(closed, STEADY)[0] < 0.01
    assert "point-mass" in codes(solved(closed, STEADY, ["outer"]))


def test_the_final_rates_count():
    switched = model(backward="(0.5 + step(t - 3))*s")
    assert errors(switched, STEADY)[0] < 0.01
    assert solved(switched, STEADY, ["outer"]).trajectories.left[0] == pytest.approx(0.4)


@pytest.mark.parametrize(
    "terms", [{"removal": 0}, {"proliferation": 2}, {"left": "1 + sin(t)"}, {"removal": "s < 0.5"}]
)
def test_where_there_is_none_it_says_so(terms):
    solution = solved(model(**terms), STEADY, ["outer", "composite"])
    assert not solution.density
    assert "no-steady-state" in codes(solution)


def test_the_layers_coefficients_for_linear_rates():
    layer = steady_layer(model(right=0.2))
    c, mu = 2 / 3, 5 / 6
    numbers = layer.coefficients
    found = layer.centre, numbers["sigma"] ** 2, numbers["mu"], numbers["left"], numbers["right"]
    expected = c, c * (1 - c), mu, 0.5 * c ** (1 - mu), 0.4 * (1 - c) ** (1 - mu)
    np.testing.assert_allclose(found, expected, rtol=1e-5)


@pytest.mark.parametrize("mu", [0.01, 5 / 6, 1, 2.5, 30])
def test_the_scaled_cylinder_function(mu):
    z = [-30, -10.5, -9, -1, 0, 2, 20]
    expected = [float(mpmath.exp(-x * x / 4) * mpmath.pcfd(-mu, x)) for x in z]
    np.testing.assert_allclose(scaled_cylinder(mu, z), expected, rtol=1e-9)
    far = np.sqrt(2 * np.pi) * 1e6 ** (mu - 1) / gamma(mu)
    assert scaled_cylinder(mu, -1e6) == pytest.approx(far, rel=1e-8)


def test_an_endemic_state_that_dies_out_in_the_end_is_not_given_as_steady():
    epidemic = model(forward="2*s*(1 - s)", backward="s", removal=0, left=0)
    assert codes(solved(epidemic, STEADY, ["composite"])) == {"no-continuum-equilibrium"}
