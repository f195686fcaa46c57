import numpy as np
import pytest

from solvers.flow.flow import flow_of
from solvers.flow.periodic import cell_averaged, period_of
from solvers.methods import run
from solvers.solution import Sampling
from solvers.system import Problem
from tests.models import codes, model, slopes, solved


@pytest.mark.parametrize(
    ("terms", "period"),
    [
        ({"forward": "(1 - n/N)*(1.5 - mod(n, 2))"}, 2),
        ({"forward": "(1 - s)*(2 + (-1)^n)"}, 2),
        ({"forward": "(1 - s)*(1 + n - 3*floor(n/3))"}, 3),
        ({"forward": "(1 - s)*(1 + (mod(n, 2) == 0))", "removal": "2 + sin(2pi n/3 + t)"}, 6),
        ({"forward": "(1 - s)*(2 + cos(2pi n/N))"}, 1),
        ({"forward": "(1 - s)*(1 + (n > 300))"}, 1),
        ({"forward": "(1 - s)*(1 + mod(floor(n/200), 2))"}, 1),
    ],
)
def test_the_period_is_found_from_the_formulas(terms, period):
    assert period_of(Problem.of(model(**terms))) == period


def test_a_slow_pattern_in_n_is_not_taken_for_a_constant():
    flow = flow_of(Problem.of(model(forward="1 + mod(floor(n/200), 2)", backward=0)), 1)
    assert flow.drift([0.1, 0.5], 0).tolist() == [1, 2]


@pytest.mark.parametrize("period", [2, 3, 5])
def test_drift_and_spread_are_derivatives_of_the_leading_eigenvalue(period):
    terms = {
        "forward": f"(1 - s)*(1 + mod(n, {period}))",
        "backward": f"s/(1 + mod(n + 1, {period}))",
    }
    j, s, h = np.arange(period), 0.3, 1e-3
    up, down = (1 - s) * (1 + j), s / (1 + (j + 1) % period)

    def leading(theta):
        shift = np.roll(np.eye(period), 1, axis=0)
        generator = (
            shift * up * np.exp(theta) + shift.T * down * np.exp(-theta) - np.diag(up + down)
        )
        return np.linalg.eigvals(generator).real.max()

    flow = flow_of(Problem.of(model(**terms)), 1)
    assert flow.drift(s, 0) == pytest.approx((leading(h) - leading(-h)) / (2 * h), rel=1e-5)
    assert flow.spread(s, 0) == pytest.approx((leading(h) + leading(-h)) / h**2, rel=1e-5)
    slope = (flow.drift(s + 1e-6, 0) - flow.drift(s - 1e-6, 0)) / 2e-6
    assert flow.drift(s, 0, 1) == pytest.approx(slope, rel=1e-7)


@pytest.mark.parametrize("forward", ["(1 - s)*(1.5 - mod(n, 2))", "(1 - s)*(1 + mod(n, 3))"])
def test_the_composite_keeps_its_order_class_by_class(forward):
    np.testing.assert_allclose(slopes([0.5, 8], forward=forward), -0.5, atol=0.1)


def test_the_corrected_composite_is_left_out():
    solution = solved(model(forward="(1 - s)*(1.5 - mod(n, 2))"), [1], ["corrected"])
    assert not solution.density
    assert "order-not-kept" in codes(solution)


def test_the_cell_average_is_the_mean_of_one_period():
    problem = Problem.of(model(60, forward="(1 - s)*(1 + mod(n, 3))"))
    sampling = Sampling(np.array([1.0]), np.array([0, 1, 30, 60]))
    average = cell_averaged(problem, sampling, lambda at: run("discrete", problem, at)).density[0]
    every = solved(problem.model, [1], ["discrete"]).density["discrete"][0]
    np.testing.assert_allclose(average, [every[i : i + 3].mean() for i in (0, 0, 29, 58)])
