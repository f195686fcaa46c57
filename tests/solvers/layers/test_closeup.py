import numpy as np
import pytest

from solvers.layers.closeup import close_up
from solvers.studies.sizes import refined
from tests.solvers.layers.models import model, order

POINTS = {
    "O1": (0.1, 0.5),
    "B1": (0.0, 0.5),
    "B3": (0.0, 0.006),
    "B4": (1.0, 0.006),
    "IN2": (0.2, 0.3),
    "IN3": (0.9, 0.3),
    "IN4": (0.66, 2.0),
    "IN5": (0.66, 25.0),
}


def seen(own, region, s, t, N):
    return close_up(own, region, s, t, refined(own, N), own)


@pytest.mark.parametrize("region", POINTS)
def test_chains_of_two_sizes_fall_onto_one_solution(region):
    sizes = [1600, 6400]
    small, large = (seen(model(), region, *POINTS[region], N) for N in sizes)
    common = np.interp(small.layer.inner, large.layer.inner, large.layer.density)
    assert small.layer.density == pytest.approx(common, abs=2e-3 * common.max())
    assert large.error < 0.01
    expected = -0.5 if region.startswith("IN") else -1
    assert order(sizes, [small.error, large.error]) == pytest.approx(expected, abs=0.1)


def test_a_further_front_is_shown_where_it_is():
    view = seen(model(10**4, 8, left="t > 5"), "IN2", 0.25, 5.3, 1600)
    assert view.layer.centre == pytest.approx(2 / 3 * (1 - np.exp(-0.45)))
    assert view.error < 0.01


def test_a_merged_layer_that_is_not_yet_steady_is_not_given_the_steady_form():
    view = seen(model(removal="0.3"), "IN5", 0.66, 4.0, 1600)
    assert "not yet steady" in view.layer.notices[0].message
    assert view.error < 0.01


def test_a_merged_layer_with_no_steady_state_is_solved_in_time_and_says_so():
    view = seen(model(500, 8, forward="(1 - s)*(1 + sin(3*t)/2)"), "IN5", 0.66, 8.0, 1600)
    assert "no steady state" in view.layer.notices[0].message
    assert view.error < 0.02
