"""Adds a problem's jumps and division to the operator of its hops."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Floats
from solvers.chain.operators.dividing import Dividing
from solvers.chain.operators.hops import Hops
from solvers.chain.operators.jumping import Jumping
from solvers.chain.operators.leaps import Leaps
from solvers.chain.operators.limits import felt, require_room
from solvers.chain.operators.splits import SPLITS
from solvers.formulas.functions import Values
from solvers.model.jumps import JumpRate
from solvers.model.problem import Problem

# Feedback is known only to the solver's accuracy, so a rate that it takes to zero may dip this far
# below, relative to the rate's largest value so far.
_DIP = 1e-7


class Assembly:
    """`values(term, t, feedback)` gives a term on the classes, as (K,) or (S, K), or 1 for K."""

    def __init__(self, problem: Problem, values: Callable[..., Floats]) -> None:
        require_room(problem)
        self._problem, self._values = problem, values
        self._split = SPLITS[problem.split]() if problem.split else None
        self._jumps = _JumpParts(problem.jumps, problem.N) if problem.jumps else None

    def __call__(
        self, hops: Hops, t: ArrayLike, feedback: Values | None = None
    ) -> Hops | Jumping | Dividing:
        if self._split:
            rate = self._values(self._problem.division, t, feedback) + np.zeros(hops.size)
            hops = hops._replace(loss=hops.loss + rate)
        parts = self._jumps.at(t, feedback) if self._jumps else ()
        rest = Jumping(hops, parts) if parts else hops
        return Dividing(rest, rate, self._split) if self._split else rest

    def check(self, t: ArrayLike, feedback: Values) -> None:
        """Raise if this feedback, the last to be tried, made the rate of a jump negative."""
        if self._jumps:
            self._jumps.check(t, feedback)


class _JumpParts:
    def __init__(self, rate: JumpRate, N: int) -> None:
        self._rate, self._N, self._n = rate, N, np.arange(N + 1.0)
        # A trial value of the feedback may make a rate negative: `check` sees the true one.
        self._trial = replace(rate, signed=True) if rate.uses_feedback else rate
        self._kernels = [self._kernel(product.kernel) for product in rate.products or ()]
        self._fixed: tuple[Leaps, ...] | None = None
        self._least = self._largest = 0.0

    def at(self, t: ArrayLike, feedback: Values | None) -> tuple[Leaps, ...]:
        if self._rate.uses_time or self._rate.uses_feedback:
            return self._parts(t, feedback)
        if self._fixed is None:
            self._fixed = self._parts(0.0, None)
        return self._fixed

    def check(self, t: ArrayLike, feedback: Values) -> None:
        if self._least < -_DIP * self._largest:
            self._rate.at_classes(self._n, t, feedback)

    def _parts(self, t: ArrayLike, feedback: Values | None) -> tuple[Leaps, ...]:
        factors = self._trial.factors_at(self._n, t, feedback)
        if factors is None:
            parts = [self._table(t, feedback)]
        else:
            pairs = zip(self._kernels, factors, strict=True)
            parts = [part._replace(factor=self._N * factor) for part, factor in pairs]
        parts = [part for part in parts if len(part.lengths)]
        if self._rate.uses_feedback and parts:
            corners = [np.outer(_range(part.kernel), _range(part.factor)) for part in parts]
            self._least, self._largest = np.min(corners), max(self._largest, np.max(corners))
        return tuple(parts)

    def _kernel(self, kernel: Floats) -> Leaps:
        kept = felt(kernel, self._rate.lengths, self._N)
        lengths, kernel = self._rate.lengths[kept].astype(np.int64), kernel[kept]
        up, down = lengths > 0, lengths < 0
        # Each side is summed outwards, so that a class near an end keeps its digits.
        ahead, behind = (np.append(0, np.cumsum(x)) for x in (kernel[up], kernel[down][::-1]))
        leaving = ahead[np.searchsorted(lengths[up], self._N - self._n, side="right")]
        leaving += behind[np.searchsorted(-lengths[down][::-1], self._n, side="right")]
        return Leaps(lengths, kernel[:, None], leaving, np.ones(len(leaving)))

    def _table(self, t: ArrayLike, feedback: Values | None) -> Leaps:
        lengths = self._rate.lengths[np.abs(self._rate.lengths) <= self._N]
        rates = self._trial.between_classes(self._n, t, feedback, lengths)
        kept = felt(np.abs(rates).reshape(len(lengths), -1).max(axis=1), lengths, self._N)
        kernel = np.moveaxis(rates[kept], 0, -2)
        factor = np.full(self._N + 1, float(self._N))
        return Leaps(lengths[kept].astype(np.int64), kernel, kernel.sum(axis=-2), factor)


def _range(values: Floats) -> list[float]:
    return [values.min(), values.max()]
