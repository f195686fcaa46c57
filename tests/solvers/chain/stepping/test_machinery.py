"""The parts of a step, and what is assumed of LAPACK."""

from math import factorial

import numpy as np
import pytest
from scipy.linalg import solve_banded

from solvers.algebra.tridiagonal import Tridiagonal
from solvers.chain.cost import chain_seconds
from solvers.chain.stepping.collocation import (
    NODES,
    POLES,
    STAGES,
    interpolation,
    to_modes,
    to_stages,
)
from solvers.progress import watching
from tests.solvers.chain.cases import problem, run


def one_step(z):
    """The increments of ẏ = zy, y(0) = 1, over a step of length 1."""
    return to_stages(to_modes(np.array([z])) / (POLES[:, None] - z))[:, 0]


@pytest.mark.parametrize("z", [-1e6, -40.0, -9.0, -0.3, 2.0])
def test_a_step_is_the_pade_approximant(z):
    def series(k, j, z):
        f = factorial
        return sum(f(k) * f(k + j - i) / (f(k - i) * f(k + j) * f(i)) * z**i for i in range(k + 1))

    pade = series(STAGES - 1, STAGES, z) / series(STAGES, STAGES - 1, -z)
    assert 1 + one_step(z)[-1] == pytest.approx(pade, abs=2e-9)


def test_interpolation_has_order_eleven():
    theta = np.linspace(0.01, 1, 100)
    errors = [
        np.abs(interpolation(theta) @ np.expm1(1j * w * NODES) - np.expm1(1j * w * theta)).max()
        for w in (2, 1)
    ]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(STAGES + 1, abs=0.1)


def test_every_pole_is_in_the_right_half_plane_so_the_diagonal_dominates():
    assert len(POLES) == STAGES // 2
    assert POLES.real.min() > 0


@pytest.mark.parametrize("stiff", [False, True])
@pytest.mark.parametrize("size", [1, 2, 3, 4, 7, 1300, 1301, 11_111])
def test_tridiagonal_solves_again_and_again_and_keeps_its_arguments(size, stiff):
    rng = np.random.default_rng(size)
    up, down = 50 * rng.random((2, size)) + 0j
    up[-1] = down[0] = 0
    loss = rng.random(size) + POLES[0]
    system = Tridiagonal(up, down, loss, stiff)
    for b in rng.random((2, size)) + 1j:
        direct = solve_banded((1, 1), [-down, up + down + loss, -up], b.copy())
        assert system.solve(b) == pytest.approx(direct, rel=1e-11)


def steps(case, times):
    ticks = []
    with watching(ticks.append):
        run(case, times)
    return [fraction for fraction in ticks if fraction is not None]


def test_steps_grow_like_root_N_and_not_with_the_outputs():
    few, many = (len(steps(problem(N), [5])) for N in (1000, 16_000))
    assert np.log(many / few) / np.log(16) == pytest.approx(0.5, abs=0.1)
    assert len(steps(problem(1000), np.linspace(0, 5, 2000))) <= few + 2


def test_progress_rises_even_with_one_output():
    fractions = steps(problem(500), [5])
    assert fractions == sorted(fractions)
    assert fractions[-1] > 0.7


def test_the_cost_estimate_ranks_problems_and_takes_any_N():
    times, meals = np.array([5.0]), "(1 + sin(t))*(1 - s)"
    cases = problem(500), problem(500, forward=meals), problem(10**5), problem(10**12)
    seconds = [chain_seconds(case, times) for case in cases]
    assert seconds == sorted(seconds)
    assert chain_seconds(cases[2], np.array([np.inf])) < seconds[2]
