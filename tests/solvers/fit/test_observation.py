"""The chance of a value, against quadrature and closed forms."""

import numpy as np
import pytest
from scipy import integrate, stats

from solvers.fit.data import Sample, gathered
from solvers.fit.observation import Cells, Observer
from solvers.model import Model
from solvers.system import Problem

N = 12
WEIGHTS = stats.binom.pmf(np.arange(N + 1), N, 0.4)


def observer(scale="counts", axes=None, **observation):
    table = {"N": N, "t_end": 1, "scale": scale, "rates": {"forward": 0, "backward": 0}}
    model = Model.from_dict(table | {"observation": observation, "axes": axes or {}})
    return Observer.of(Problem.of(model), Cells.around(np.arange(N + 1)), 0.0)


def data_at(values, width=None):
    values = np.array(values, float)
    return gathered([Sample(1.0, values, np.ones(len(values)), np.arange(len(values)))], width)


def test_the_default_reading_is_the_axis():
    n = np.arange(N + 1.0)
    assert observer().chances(WEIGHTS, n, 1.0) == pytest.approx(WEIGHTS, rel=1e-14)
    density = observer("density").chances(WEIGHTS, (n + 0.2) / N, None)
    assert density == pytest.approx(N * WEIGHTS)
    falling = observer(axes={"from": 80, "to": 20}).chances(WEIGHTS, 20 + 5 * n, 5.0)
    assert falling == pytest.approx(WEIGHTS[::-1])


def test_a_saturated_reading_sits_at_one_value():
    capped = observer(reading="min(n, 5)")
    top = WEIGHTS[6:].sum() + WEIGHTS[5]
    assert capped.chances(WEIGHTS, np.array([4.0, 5, 6]), 1.0) == pytest.approx(
        [WEIGHTS[4], top, 0]
    )
    off_grid = capped.chances(WEIGHTS, np.array([4.7, 5]), None)
    assert off_grid == pytest.approx([2 * WEIGHTS[5], WEIGHTS[6:].sum()])


def test_a_root_is_read_from_0():
    assert observer(reading="sqrt(n)").low[:2] == pytest.approx([0, np.sqrt(0.5)])


@pytest.mark.parametrize("width", [None, 1e-7, 0.3, 4.0])
def test_noise_matches_quadrature_far_into_the_tails(width):
    noisy = observer(reading="2*n", noise="0.5 + 0.1*n")
    values = np.array([-9.0, 0.3, 7.1, 30.0, 45.0])

    def chance(x, n):
        law = stats.norm(scale=0.5 + 0.1 * n)

        def given(y):
            d = -abs(x - y)
            if not width or width < 1e-3:
                return law.pdf(d) * (width or 1)
            return law.cdf(d + width / 2) - law.cdf(d - width / 2)

        nodes = integrate.fixed_quad(given, 2 * n - 1, 2 * n + 1, n=60)
        return nodes[0] / 2

    exact = [sum(w * chance(x, n) for n, w in enumerate(WEIGHTS)) for x in values]
    assert noisy.chances(WEIGHTS, values, width) == pytest.approx(exact, rel=1e-7, abs=0)


def test_many_noisy_values_are_interpolated_without_loss():
    noisy = observer(noise="0.05 + 0.05*n")
    values = np.sort(np.random.default_rng(0).normal(5, 2, 20_000))
    direct = noisy.matrix(values, None) @ WEIGHTS
    kept = direct > 1e-30
    assert noisy.chances(WEIGHTS, values, None)[kept] == pytest.approx(
        direct[kept], rel=1e-7, abs=0
    )


@pytest.mark.parametrize(
    ("values", "width"),
    [
        ([0, 3, 7], 1),
        ([5, 15, 25, 35], 1),
        ([0.1, 0.2, 0.1 + 0.2, 0.3, 0.7], 0.1),
        ([2.5, 7.5, 17.5], 5),
        (np.round(np.arange(1, 9) / 3, 3), 1 / 3),
        ([0.31, 0.77, 1.9, 2.04], None),
    ],
)
def test_the_grid_is_found(values, width):
    assert data_at(values).bin == (width and pytest.approx(width, rel=1e-3))


def test_a_given_width_keeps_middles_and_collects_the_rest():
    assert data_at([5, 15, 25, 35]).notices[0].code == "bin-width"
    assert data_at([5, 15, 35], 10).samples[0].values.tolist() == [5, 15, 35]
    (raw,) = data_at([0.31, 0.77, 0.9, 2.04], 1).samples
    assert (raw.values.tolist(), raw.counts.tolist()) == ([0, 1, 2], [1, 2, 1])
    (whole,) = data_at(range(2, 10), 4).samples  # no edge goes through a whole number
    assert (whole.values.tolist(), whole.counts.tolist()) == ([3.5, 7.5], [4, 4])
