import numpy as np
import pytest

from solvers.flow.moves import Moves
from solvers.system import Problem
from tests.models import model


@pytest.mark.parametrize("terms", [{}, {"jumps": {"rate": "(4 + j*s)/8", "reach": 3}}])
def test_the_moments_are_those_of_the_rates_with_the_hops_among_them(terms):
    moves = Moves(Problem.of(model(forward="1 - s", backward="s/2", **terms)))
    lengths, s = np.union1d([-1, 1], moves.jump_lengths), np.linspace(0.1, 0.9, 5)
    v, D, third = (lengths**power @ moves.rates(lengths, s, 0.0) for power in (1, 2, 3))
    assert moves.reach == lengths.max()
    np.testing.assert_allclose(moves.moment(1, s, 0.0), v)
    np.testing.assert_allclose(moves.moment(2, s, 0.0), D)
    np.testing.assert_allclose(moves.third_moment(s, 0.0, v), third)
