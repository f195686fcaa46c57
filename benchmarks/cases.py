"""The models that are timed, each as structpop takes it and as a general ODE solver does."""

import time
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import Literal

import numpy as np

import structpop
from solvers.arrays import Floats
from tests.exact import exact_density

OUTPUTS = 201
_fresh = count(1)


@dataclass(frozen=True)
class Case:
    """The paper's model. With `varying`, f or k⁺ is multiplied by the factor of periodic meals."""

    N: int
    t_end: float
    varying: Literal["", "f", "rates"] = ""

    def __str__(self) -> str:
        name = {"": "paper", "f": "f(t)", "rates": "k⁺(s, t)"}[self.varying]
        return f"{name}, N = {self.N:,}, t_end = {self.t_end:g}"

    @cached_property
    def times(self) -> Floats:
        return np.linspace(0, self.t_end, OUTPUTS)

    def model(self) -> structpop.Model:
        """Each call nudges a parameter by a rounding error, so that nothing cached can serve it."""
        data = structpop.load_model("atherosclerosis").to_dict()
        meals = "(1 + 0.6*sin(2*pi*t/3))"
        if self.varying == "f":
            data["recruitment"]["left"] = f"{meals}/2"
        if self.varying == "rates":
            data["rates"]["forward"] = f"kf*{meals}*(1 - s)"
        gamma = 1.25 + 1e-15 * next(_fresh)
        return structpop.load_model(data).with_values(N=self.N, t_end=self.t_end, gamma=gamma)

    def solve(self, points: int | None = None) -> tuple[float, Floats]:
        """The seconds that `structpop.solve` takes for the chain, and ρ."""
        model, started = self.model(), time.process_time()
        result = structpop.solve(model, self.times, ["discrete"], points=points)
        return time.process_time() - started, result.density["discrete"]

    def exact(self, rows: slice = slice(None)) -> Floats:
        return exact_density(self.N, self.times[rows])


class Equations:
    """The case's right-hand side and banded Jacobian, written as a careful user would."""

    def __init__(self, case: Case) -> None:
        self.case, self.size = case, case.N + 1
        n = np.arange(self.size, dtype=float)
        self._up, self._down = case.N - n, 0.5 * n
        self._rest = -self._down - 1.25
        self._diagonal = self._rest - self._up
        self.deadline = np.inf

    def __call__(self, t: float, rho: Floats) -> Floats:
        if time.process_time() > self.deadline:
            raise TimeoutError
        if self.case.varying == "rates":
            rising = self._up * rho
            rising *= _meals(t)
            change = self._rest * rho
            change -= rising
            change[1:] += rising[:-1]
        else:
            change = self._diagonal * rho
            change[1:] += self._up[:-1] * rho[:-1]
        change[:-1] += self._down[1:] * rho[1:]
        change[0] += self.case.N / 2 * (_meals(t) if self.case.varying == "f" else 1)
        return change

    def bands(self, t: float) -> Floats:
        """The Jacobian's upper, main and lower diagonals, each under its column."""
        up = self._up * (_meals(t) if self.case.varying == "rates" else 1)
        return np.array([self._down, self._rest - up, up])


def _meals(t: float) -> float:
    return 1 + 0.6 * np.sin(2 * np.pi * t / 3)
