import numpy as np
import pytest

from solvers.methods import METHODS
from tests.models import model, solved


def random_rate(rng, closing):
    a, b, phase = rng.uniform(0, 1), rng.uniform(0, 9), rng.uniform(0, 6)
    clock = rng.choice(["0", "t", "2*t"])
    return f"{rng.uniform(0.2, 2)}*(1 + {a}*sin({b}*s + {phase} + {clock}))*{rng.choice(closing)}"


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow_after(1)
def test_on_random_smooth_rates_every_method_has_finite_numbers_or_a_notice(seed):
    rng = np.random.default_rng(seed)
    N, removal, f = 200, rng.uniform(0, 2), rng.uniform(0, 1)
    forward = random_rate(rng, ["(1 - s)", "(1 - s)", "s*(1 - s)", "1"])
    backward = random_rate(rng, ["s", "s", "s*(1 - s)", "1"])
    times = np.array([0.3, 3])
    random = model(N, forward=forward, backward=backward, removal=removal, left=f)
    solution = solved(random, times, METHODS)
    decay = np.exp(-removal * times)
    mass = decay * (N + 1) / N + f / removal * (1 - decay)
    np.testing.assert_allclose(solution.moments.total, mass, rtol=1e-6)
    for method in METHODS:
        warned = any(method in notice.methods for notice in solution.notices)
        if method not in solution.density:
            assert warned
            continue
        density = solution.density[method]
        gaps = any(notice.code == "taylor-unresolved" for notice in solution.notices)
        assert np.isfinite(density).all() or (method == "taylor" and gaps)
        if method in ("composite", "corrected") and not warned:
            np.testing.assert_allclose(density.sum(axis=1) / N, mass, rtol=0.03)
