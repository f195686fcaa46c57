import numpy as np
import pytest

from solvers.flow import panels


@pytest.mark.parametrize("count", [0, 3, 9000])
def test_what_is_carried_where_rising_and_falling_panels_cross_their_levels(count):
    rates, random = np.array([0.8, -0.5, 0.1, 1.0]), np.random.default_rng(1)
    values = 2 + np.exp(rates[:, None] * panels.NODES)
    carried = np.tile(np.cos(panels.NODES), (4, 1))
    panel, xi = random.integers(3, size=count), random.uniform(-1.01, 1.01, count)
    found = panels.where_crossing(values, carried, panel, 2 + np.exp(rates[panel] * xi))
    np.testing.assert_allclose(found, np.cos(xi.clip(-1, 1)), atol=1e-9)


def test_a_panel_that_has_closed_up_still_has_its_value():
    point, carried = np.full((1, 16), 0.4), np.full((1, 16), 7.0)
    assert panels.where_crossing(point, carried, np.array([0]), np.array([0.4])) == pytest.approx(7)


def test_the_crossing_is_the_first_of_several_from_either_side():
    values = np.cos(2 * (panels.NODES + 1)) * np.array([[1.0], [-1.0]])
    found = panels.crossing(values, np.array([-0.8, 0.8]))
    np.testing.assert_allclose(found, np.arccos(-0.8) / 2 - 1, atol=1e-7)


def test_a_level_that_is_never_reached_gives_the_nearer_end():
    found = panels.crossing(np.outer([1, 1, -1, -1], panels.NODES), np.array([-2.0, 2, 2, -2]))
    np.testing.assert_allclose(found, [-1, 1, -1, 1])


@pytest.mark.parametrize(("side", "panel", "share"), [("left", 0, 1.0), ("right", 1, 0.0)])
def test_a_knot_is_in_the_panel_to_the_side_that_is_asked_for(side, panel, share):
    found = panels.locate(np.array([0.0, 1.0, 3.0]), np.array([-1.0, 1.0, 2.0, 9.0]), side)
    np.testing.assert_array_equal(found, [[0, panel, 1, 1], [0, share, 0.5, 1]])
