import math
from decimal import Decimal, localcontext

import numpy as np
import pytest
from scipy import stats

from solvers.errors import ModelError
from solvers.system import Problem
from tests.models import model


def term(text, N, **parameters):
    return Problem.of(model(N, removal=text, parameters=parameters)).removal


@pytest.mark.parametrize("seed", range(12))
def test_each_agrees_with_scipy(seed):
    random = np.random.default_rng(seed)
    m, p, w = 10 ** random.uniform(-2, 3), random.uniform(), 10 ** random.uniform(-1, 1)
    size, n = int(random.integers(1, 1500)), np.arange(-3.0, 2000)
    for text, exact in {
        "poisson(n - 3, m)": stats.poisson.pmf(n, m),
        f"binomial(n - 3, {size}, p)": stats.binom.pmf(n, size, p),
        "geometric(n - 3, m)": stats.geom.pmf(n + 1, 1 / (1 + m)),
        "normal(n - 3, m, w)": stats.norm.pdf(n, m, w),
        "lognormal(n - 3, m, w)": stats.lognorm.pdf(n, w, scale=m),
    }.items():
        values = term(text, 2002, m=m, p=p, w=w).at_classes(n + 3, 0.0)
        np.testing.assert_allclose(values, exact, rtol=2e-11, atol=1e-280)


@pytest.mark.parametrize("mean", [1e6, 1e11])
def test_they_keep_their_digits_at_any_size(mean):
    def log_factorial(x):
        return (x + Decimal("0.5")) * x.ln() - x + Decimal(2 * math.pi).ln() / 2 + 1 / (12 * x)

    for n in np.rint(mean + math.sqrt(mean) * np.array([-6, 0, 0.3, 2])):
        with localcontext(prec=50):
            k, m = Decimal(n), Decimal(mean)
            poisson = (k * m.ln() - m - log_factorial(k)).exp()
            ways = log_factorial(4 * m) - log_factorial(k) - log_factorial(4 * m - k)
            binomial = (ways - 4 * m * Decimal(4).ln() + (4 * m - k) * Decimal(3).ln()).exp()
        for text, exact in ("poisson(n, N/4)", poisson), ("binomial(n, N, 1/4)", binomial):
            value = term(text, int(4 * mean)).at_classes(n, 0.0)
            assert value == pytest.approx(float(exact), rel=1e-13, abs=0)


@pytest.mark.parametrize(
    ("text", "chances"),
    [
        ("poisson(n, 0)", [1, 0, 0, 0]),
        ("geometric(n, 0)", [1, 0, 0, 0]),
        ("binomial(n, 2, 0)", [1, 0, 0, 0]),
        ("binomial(n, 2, 1)", [0, 0, 1, 0]),
        ("binomial(n, 0, 0.3)", [1, 0, 0, 0]),
        ("binomial(1, n, 0.5)", [0, 0.5, 0.5, 0.375]),
    ],
)
def test_the_edges_of_their_ranges(text, chances):
    np.testing.assert_allclose(term(text, 3).at_classes(np.arange(4), 0.0), chances, rtol=1e-14)


def test_they_are_smooth_between_classes():
    n = np.linspace(0, 60, 1201)
    exact = [math.exp(x * math.log(20) - 20 - math.lgamma(x + 1)) for x in n]
    np.testing.assert_allclose(term("poisson(n, 20)", 60)(n / 60, 0.0), exact, rtol=1e-12)


@pytest.mark.parametrize("text", ["poisson(n, -1)", "binomial(n, N, 1.5)", "normal(s, 0, 0)"])
def test_a_parameter_out_of_range_is_refused(text):
    with pytest.raises(ModelError, match="A distribution needs"):
        term(text, 10).at_classes(np.arange(11), 0.0)
