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
