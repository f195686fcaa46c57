import math

import numpy as np
import pytest
from scipy.linalg import expm

from solvers.errors import ModelError
from solvers.studies.paradigm import paradigm, taylor_closure


def dense(a, b, N, t):
    """The chain as the paper writes it, with both ends held, by the matrix exponential."""
    A = np.zeros((N + 1, N + 1))
    for n in range(1, N):
        A[n, n - 1 : n + 2] = N * (b - a / 2), -2 * N * b, N * (b + a / 2)
    return expm(A * t) @ np.r_[0.0, np.ones(N)]


def test_the_two_decay_rates_are_the_papers_and_no_N_mends_the_closure():
    for N in (50, 500, 5000):
        result = paradigm(1, 0.6, N)
        assert result.decay_rate == pytest.approx(math.log(11))
        assert result.taylor_decay_rate == pytest.approx(1 / 0.6)
        for curve, rate in ((result.exact, math.log(11)), (result.taylor, 1 / 0.6)):
            assert np.log((1 - curve[1]) / (1 - curve[2])) == pytest.approx(rate)
        gap = np.abs(result.taylor - result.exact).max()
        assert gap == pytest.approx(math.exp(-1 / 0.6) - 1 / 11)
        assert np.abs(result.multiscale - result.exact).max() < 1e-14


@pytest.mark.parametrize("seed", range(12))
def test_the_chain_agrees_with_a_matrix_exponential(seed):
    rng = np.random.default_rng(seed)
    (a, b), N = 10 ** rng.uniform(-1, 0.7, 2), int(rng.integers(2, 40))
    for t in (0, 0.3 / N, 4 / N, 3.0):
        assert paradigm(a, b, N, t).exact == pytest.approx(dense(a, b, N, t), abs=1e-7)
    assert paradigm(a, b, N).exact == pytest.approx(dense(a, b, N, 1e4), abs=1e-7)


def test_the_chain_overshoots_when_2b_is_below_a_and_the_closure_cannot():
    result = paradigm(1, 0.1, 60)
    assert result.oscillates
    assert result.exact[1:3] == pytest.approx([5 / 3, 5 / 9])
    assert result.multiscale == pytest.approx(result.exact, abs=1e-9)
    assert (np.diff(result.taylor) >= 0).all()


def test_the_layer_is_one_class_wide_when_2b_equals_a():
    result = paradigm(1, 0.5, 10)
    assert result.decay_rate == math.inf
    assert result.exact.tolist() == [0] + [1] * 10


@pytest.mark.parametrize(
    ("a", "b", "N", "t"), [(1, 0.6, 20, 0.1), (0.1, 2, 6, 1.5), (3, 0.2, 9, 0.02)]
)
def test_the_closure_in_time_solves_its_equation_and_meets_both_ends(a, b, N, t):
    n, dn, dt = np.linspace(0.05, N - 0.05, 40), 1e-3, 1e-6

    def x(n, t):
        return taylor_closure(a, b, N, n, t)

    x_t = (x(n, t + dt) - x(n, t - dt)) / (2 * dt)
    x_n = (x(n + dn, t) - x(n - dn, t)) / (2 * dn)
    x_nn = (x(n + dn, t) - 2 * x(n, t) + x(n - dn, t)) / dn**2
    assert x_t == pytest.approx(N * (a * x_n + b * x_nn), abs=1e-3 * N * a * x_n.max())
    assert x(np.array([0.0, N]), t) == pytest.approx([0, 1], abs=1e-12)
    assert x(n, 1e-9) == pytest.approx(1)
    assert x(n, 1e4) == pytest.approx(x(n, math.inf))


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("a", 0),
        ("a", "1"),
        ("b", math.nan),
        ("N", 1),
        ("N", 2.5),
        ("N", 10**7),
        ("t", -1),
        ("t", "soon"),
    ],
)
def test_bad_input_names_its_field(field, value):
    with pytest.raises(ModelError) as error:
        paradigm(**{field: value})
    assert error.value.field == field
