"""The steppers need nothing of A but what `Operator` lists, so a dense matrix serves."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.linalg import expm

from solvers.chain.ode import Chain
from solvers.chain.readings import read_in_time
from solvers.chain.settling import read_steady
from solvers.solution import STEADY, Sampling
from solvers.system import Problem
from tests.models import model

SIZE = 21


@dataclass
class Dense:
    matrix: np.ndarray
    size, varies = SIZE, False

    @property
    def fastest(self):
        return np.abs(self.matrix).max()

    @property
    def favoured(self):
        return self.matrix.sum(axis=0).max()

    def apply(self, rho):
        return rho @ self.matrix.T

    def within(self, window):
        return Dense(self.matrix[window, window])

    def shifted(self, poles, h, extra=0, depth=1.0):
        systems = poles[:, None, None] / h * np.eye(SIZE) - self.matrix
        return lambda modes: np.linalg.solve(systems, modes[..., None])[..., 0]

    def steady(self, source, start):
        return np.linalg.solve(-self.matrix, source)


@pytest.mark.parametrize("t", [0.3, STEADY])
def test_any_operator_can_be_stepped_and_settled(t):
    rates = np.random.default_rng(0).random((SIZE, SIZE))
    A = rates - np.diag(rates.sum(axis=0) + 1)
    chain = Chain(Problem.of(model(SIZE - 1, left="1")))
    chain.generator = lambda *_: Dense(A)
    read = read_steady if t == STEADY else read_in_time
    found = read(chain, Sampling(np.array([t]), np.arange(SIZE))).density[0]
    steady = np.linalg.solve(-A, (SIZE - 1) * np.eye(SIZE)[0])
    exact = steady + expm(A * min(t, 100)) @ (1 - steady)
    np.testing.assert_allclose(found, exact, rtol=1e-6)
