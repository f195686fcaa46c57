from functools import partial

import numpy as np
import pytest

from solvers.layers import own_scale
from tests.models import model, solved

N = 400
COUNTS = model(N, scale="counts", forward="N - n", backward="n/2", density="1/N")


@pytest.mark.parametrize(
    "layer_of",
    [
        partial(own_scale.end_layer, t=1),
        partial(own_scale.corner_layer, t=0.01),
        partial(own_scale.front_layer, t=0.5),
        partial(own_scale.stagnation_layer, t=0.5),
        own_scale.steady_layer,
    ],
)
def test_in_counts_a_layer_is_the_number_in_each_class(layer_of):
    layer = layer_of(COUNTS)
    np.testing.assert_allclose(layer.density, layer_of(model=model(N)).density / N, rtol=1e-6)
    chain = solved(COUNTS, [layer.t], ["discrete"]).density["discrete"][0]
    near = np.interp(layer.s * N, np.arange(N + 1), chain)
    assert np.abs(layer.density - near).max() < 0.06 * chain.max()


def test_the_coefficients_still_give_the_density():
    end, front = own_scale.end_layer(COUNTS, 1), own_scale.front_layer(COUNTS, 0.5)
    assert end.coefficients["recruitment"] / end.coefficients["speed"] == end.density[0]
    assert front.coefficients["left"] == pytest.approx(front.density[0], rel=1e-5)
