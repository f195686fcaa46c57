from itertools import pairwise

import numpy as np

from solvers.flow import panels
from solvers.flow.closure import Closure
from solvers.flow.fitting import Samples
from solvers.system import Problem
from tests.models import model

ONE_TOTAL = Problem.of(model(removal="total(1)"))


def closure_of(function, knots, tolerance=1e-6, corners=()):
    times = (np.interp(panels.FRACTIONS, [0, 1], ends) for ends in pairwise(knots))
    steps = [Samples(t, np.array([function(t)] * 2), tolerance, t[-1] in corners) for t in times]
    return Closure(ONE_TOTAL, steps)


def test_noise_within_the_tolerance_is_fitted_away():
    found = closure_of(lambda t: 2 + np.sin(t) + 1e-6 * np.sin(900 * t), np.linspace(0, 2, 101))
    t = np.linspace(0, 2, 57)
    assert found.knots.tolist() == [0, 2]
    np.testing.assert_allclose(found.mass(t), 2 + np.sin(t), atol=2e-7)


def test_no_polynomial_crosses_a_corner():
    found = closure_of(np.exp, np.arange(9) / 8, corners=[0.25])
    assert found.knots.tolist() == [0, 0.25, 1]


def test_a_signal_that_dies_out_keeps_its_digits():
    found = closure_of(lambda t: np.exp(-t), np.linspace(0, 60, 121))
    t = np.linspace(0, 60, 1001)
    assert len(found.knots) < 20
    np.testing.assert_allclose(found.mass(t), np.exp(-t), rtol=3e-5)
