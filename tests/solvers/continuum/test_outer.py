import numpy as np
import pytest
from scipy.integrate import quad

from solvers.continuum.outer import outer_at
from solvers.flow.flow import flow_of
from solvers.system import Problem
from tests.exact import exact_fronts
from tests.models import MOVING, model, solved

K, C = 1.5, 2 / 3


def outer(t, s, **terms):
    return outer_at(flow_of(Problem.of(model(**terms)), t), np.array([t]), np.asarray(s))[0]


def closed_form(t, s, gamma=1.25, f=lambda t: 0.5, g=0.0, U=lambda s: 1.0):
    left, right = exact_fronts(t)
    if left <= s <= right:
        return U(C + (s - C) * np.exp(K * t)) * np.exp((K - gamma) * t)
    age = np.log((C if s < C else 1 - C) / abs(s - C)) / K
    return (f(t - age) if s < C else g / 0.5) * np.exp((K - gamma) * age)


@pytest.mark.parametrize("t", [0.004, 0.1, 0.5, 2, 8, 25])
def test_the_papers_case_has_its_closed_form(t):
    s = np.append(np.linspace(0, 1, 501), C - np.array([1e-4, 1e-6]))
    expected = [closed_form(t, x) for x in s]
    np.testing.assert_allclose(outer(t, s), expected, rtol=1e-5, atol=1e-12)


@pytest.mark.parametrize("removal", ["0.7", "0.7 + 0*t"])  # recruits by age, and by birth
def test_recruitment_in_time_and_a_sloping_start_have_theirs(removal):
    s = np.linspace(0, 1, 200)
    found = outer(1.3, s, removal=removal, left="1 + sin(9t)", right=0.2, density="1 + s^2")
    expected = [
        closed_form(1.3, x, 0.7, lambda t: 1 + np.sin(9 * t), 0.2, lambda s: 1 + s * s) for x in s
    ]
    np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-7)


def test_jumps_are_sharp():
    s = np.add.outer(exact_fronts(0.5), [-1e-9, 1e-9]).ravel()
    np.testing.assert_allclose(outer(0.5, s), [closed_form(0.5, x) for x in s], rtol=1e-7)


def test_on_the_stagnation_point_it_is_the_first_cohorts_value():
    assert outer(20.0, [0.5], backward="s", removal=1.5)[0] == pytest.approx(np.exp(10), rel=1e-6)


def test_recruitment_into_every_class_is_gathered_along_the_characteristic():
    def expected(s):
        age = min(2, np.log((C if s < C else 1 - C) / abs(s - C)) / K)
        return quad(lambda a: (C + (s - C) * np.exp(K * a)) * (3 - a) * np.exp(0.25 * a), 0, age)[0]

    s = np.linspace(0, 1, 41)
    found = outer(2.0, s, left=0, density=0, distributed="s*(1 + t)")
    np.testing.assert_allclose(found, [expected(x) for x in s], atol=1e-7)


def test_the_flux_is_continuous_across_a_jump_in_the_drift():
    found = outer(2.0, [0.2, 0.4], forward="1 + (s > 0.3)", backward=0, removal=0, density=0)
    np.testing.assert_allclose(found, [0.5, 0.25], rtol=1e-7)


def test_away_from_the_layers_the_chain_tends_to_it_as_one_over_n():
    def error(N):
        density = solved(model(N, **MOVING), [0.6], ["discrete", "outer"], [N // 5]).density
        return abs(density["outer"] - density["discrete"]).item()

    assert np.log(error(3200) / error(800)) / np.log(4) == pytest.approx(-1, abs=0.1)
