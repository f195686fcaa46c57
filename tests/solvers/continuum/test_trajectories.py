import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, minimize_scalar

from solvers.methods import trajectories
from solvers.system import Problem
from tests.exact import exact_fronts
from tests.models import MOVING, model


def paths(times, **terms):
    return trajectories(Problem.of(model(**terms)), np.array(times, dtype=float))


def test_the_linear_model_has_its_closed_form_to_ten_digits():
    times = [0, 1e-6, 0.1, 0.5, 2, 25, 1e6]
    found = paths(times)
    np.testing.assert_allclose([found.left, found.right], exact_fronts(times), atol=1e-10, rtol=0)
    np.testing.assert_allclose(found.stagnation, np.full((7, 1), 2 / 3), atol=1e-14, rtol=0)
    assert found.stable.all()


def test_curved_moving_rates_agree_with_a_general_solver():
    def v(t, s):
        return (1 + np.sin(2 * t) / 2) * (1 - s) / (0.5 + s) - 0.3 * s - s * s

    times = np.linspace(0, 10, 21)
    found = paths(times, **MOVING)
    expected = solve_ivp(v, (0, 10), [0, 1], "DOP853", times, rtol=1e-12, atol=1e-13).y
    np.testing.assert_allclose([found.left, found.right], expected, atol=1e-9, rtol=0)
    roots = [brentq(lambda s, t=t: v(t, s), 0, 1, xtol=1e-15) for t in times]
    np.testing.assert_allclose(found.stagnation[:, 0], roots, atol=1e-13, rtol=0)


@pytest.mark.parametrize(
    ("drift", "zeros", "stable"),
    [
        ("-(s - 0.2)*(s - 0.5)*(s - 0.9)", [0.2, 0.5, 0.9], [True, False, True]),
        ("-(s - 0.3001)*(s - 0.3002)*(s - 0.9)", [0.3001, 0.3002, 0.9], [True, False, True]),
        ("(s - 0.3)^2*(0.8 - s)", [0.3, 0.8], [False, True]),
        ("s*(0.6 - s)", [0, 0.6], [False, True]),
        ("1 - s", [1], [True]),
        ("1", [], []),
        ("0", [], []),
    ],
)
def test_every_zero_of_the_drift_is_listed(drift, zeros, stable):
    found = paths([1], forward=f"1 + {drift}", backward=1)
    np.testing.assert_allclose(found.stagnation[0], zeros, atol=1e-7)
    assert found.stable[0].tolist() == stable


def test_branches_keep_their_columns_and_end_at_the_fold():
    def cubic(s):
        return -(s - 0.2) * (s - 0.5) * (s - 0.9)

    dip = minimize_scalar(cubic, bounds=(0.2, 0.5), options={"xatol": 1e-10})
    found = paths([0, 1, 3], forward="1 - (s - 0.2)*(s - 0.5)*(s - 0.9) + t/100", backward=1)
    assert np.isfinite(found.stagnation).tolist() == [[1, 1, 1], [1, 1, 1], [0, 0, 1]]
    np.testing.assert_allclose(found.folds, [[-100 * dip.fun, dip.x]], atol=1e-4)


def test_a_front_waits_at_an_end_while_the_drift_points_out():
    found = paths([0.5, 1, 2], forward="(1 - s)*step(t - 1)", backward="0.25 + s/4")
    np.testing.assert_allclose(found.left, [0, 0, 0.6 * (1 - np.exp(-1.25))], atol=1e-9)


def test_a_front_crosses_a_jump_in_the_drift():
    found = paths([0.2, 0.4], forward="1 + (s > 0.3)", backward=0)
    np.testing.assert_allclose(found.left, [0.2, 0.5], atol=1e-9)
