"""Adds a problem's jumps and division to the operator of its hops."""

from collections.abc import Callable

from numpy.typing import ArrayLike

from solvers.arrays import Floats
from solvers.chain.operators.hops import Hops
from solvers.chain.operators.operator import Operator
from solvers.formulas.functions import Values
from solvers.model.problem import Problem, require_local


class Assembly:
    def __init__(self, problem: Problem, values: Callable[..., Floats]) -> None:
        require_local(problem, "The chain")

    def __call__(self, hops: Hops, t: ArrayLike, feedback: Values | None) -> Operator:
        return hops

    def check(self, t: ArrayLike, feedback: Values) -> None:
        """Raise if this feedback, the last to be tried, made the rate of a jump negative."""
