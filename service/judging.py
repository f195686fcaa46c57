"""The curves of one solve with their errors, found with as little further solving as can be."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from service.limits import within
from service.settings import settings
from solvers.methods import CHAIN
from solvers.model import Model
from solvers.solution import Curve, Sampling
from solvers.studies.errors import (
    Errors,
    Run,
    has_every_class,
    judging_classes,
    measure,
    with_doubts,
)
from solvers.studies.estimates import estimate
from solvers.system import Problem

# The most that errors may add to a solve without the chain. Past it they are left unchecked.
ESTIMATE_SECONDS = 20.0


class _Curves:
    """Runs each method once for each model and sampling, whether or not there is a cache."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._known: dict[tuple[object, ...], Curve] = {}

    @staticmethod
    def _key(method: str, model: Model, sampling: Sampling) -> tuple[object, ...]:
        return method, model.meaning, sampling.times.tobytes(), sampling.classes.tobytes()

    def __call__(self, method: str, model: Model, sampling: Sampling) -> Curve:
        key = self._key(method, model, sampling)
        if key not in self._known:
            self._known[key] = self._run(method, model, sampling)
        return self._known[key]

    def chain_at_both(self, model: Model, first: Sampling, second: Sampling) -> None:
        """One march serves two sets of classes."""
        if np.array_equal(first.classes, second.classes):
            return
        classes = np.hstack([first.grid, second.grid])
        order = np.argsort(classes, axis=1, kind="stable")
        curve = self._run(
            CHAIN, model, Sampling(first.times, np.take_along_axis(classes, order, 1))
        )
        parts = [curve.density] * 2
        if curve.density.size:
            density = np.take_along_axis(curve.density, np.argsort(order, axis=1), 1)
            parts = np.split(density, [first.grid.shape[1]], axis=1)
        for sampling, part in zip((first, second), parts, strict=True):
            self._known[self._key(CHAIN, model, sampling)] = replace(curve, density=part)


def judged_curves(
    model: Model, sampling: Sampling, methods: Sequence[str], run: Run, judged: bool
) -> tuple[dict[str, Curve], Errors]:
    """Unless they are to be `judged`, the curves have their errors only if those are free."""
    curve_of, with_chain = _Curves(run), CHAIN in methods
    others = [name for name in methods if name != CHAIN]
    judged = judged or (with_chain and has_every_class(model.N, sampling))
    if with_chain:  # it goes first, since it may be refused
        if judged and others:
            judging = judging_classes(Problem.of(model), sampling)
            curve_of.chain_at_both(model, sampling, judging)
        curve_of(CHAIN, model, sampling)
    curves = {name: curve_of(name, model, sampling) for name in methods}
    shown = [name for name in others if curves[name].density.size]
    if not (judged and shown):
        return curves, Errors({})
    if with_chain:
        errors = Errors(measure(model, judging, shown, curve_of))
    else:
        work = partial(estimate, model, sampling, shown, curve_of, settings().max_chain_n)
        errors = within(ESTIMATE_SECONDS, work) or Errors.unknown(shown, sampling.times)
    for name, error in errors.by_method.items():
        curves[name] = with_doubts(name, curves[name], error, sampling.times)
    return curves, errors
