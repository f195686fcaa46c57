"""The methods by name, and how their curves become one `Solution`."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace

import numpy as np

from solvers.chain.discrete import discrete
from solvers.continuum.composite import composite, corrected
from solvers.continuum.outer import outer
from solvers.continuum.trajectories import trajectories
from solvers.errors import ModelError, NotApplicable, Notice
from solvers.model import Model
from solvers.problem import Problem
from solvers.solution import Curve, Sampling, Solution, Trajectories
from solvers.taylor import taylor
from solvers.timeline import settled_time
from solvers.validity import check_terms

__all__ = ["DEFAULT_METHODS", "METHODS", "assemble", "run", "solve", "trajectories"]

METHODS: dict[str, Callable[[Problem, Sampling], Curve]] = {
    "discrete": discrete,
    "outer": outer,
    "composite": composite,
    "corrected": corrected,
    "taylor": taylor,
}
DEFAULT_METHODS = ("discrete", "outer", "composite")


def run(method: str, problem: Problem, sampling: Sampling) -> Curve:
    """One method's curve. If the method does not apply it is empty, and its notice says why."""
    try:
        check_terms(
            problem, settled_time(problem) if sampling.steady else float(sampling.times[-1])
        )
        return METHODS[method](problem, sampling)
    except NotApplicable as reason:
        return Curve(np.empty((0, 0)), (Notice(reason.code, reason.message, (method,)),))


def assemble(
    model: Model, sampling: Sampling, curves: Mapping[str, Curve], paths: Trajectories
) -> Solution:
    _raise_if_all_failed(curves.values())
    chain = curves.get("discrete")
    feedback = chain.feedback if chain else {}
    return Solution(
        model=model,
        times=sampling.times,
        n=sampling.classes,
        density={method: curve.density for method, curve in curves.items() if curve.density.size},
        trajectories=paths,
        moments=chain.moments if chain else None,
        notices=_merged([*(n for curve in curves.values() for n in curve.notices), *paths.notices]),
        variables={name: x for name, x in feedback.items() if name in model.variables},
        totals={name: x for name, x in feedback.items() if name not in model.variables},
    )


def solve(model: Model, sampling: Sampling, methods: Iterable[str] = DEFAULT_METHODS) -> Solution:
    problem = Problem.of(model)
    curves = {method: run(method, problem, sampling) for method in methods}
    return assemble(model, sampling, curves, trajectories(problem, sampling.times))


def _raise_if_all_failed(curves: Collection[Curve]) -> None:
    """Feedback that fails in the continuum is a notice beside the chain, else an error."""
    if not any(curve.density.size for curve in curves):
        for notice in (n for curve in curves for n in curve.notices if n.code == "feedback-fails"):
            raise ModelError(*notice.message.split(": ", 1))


def _merged(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """Each notice once, naming all the methods that gave it."""
    merged: dict[tuple[str, str], Notice] = {}
    for notice in notices:
        first = merged.setdefault((notice.code, notice.message), notice)
        methods = tuple(dict.fromkeys(first.methods + notice.methods))
        merged[notice.code, notice.message] = replace(first, methods=methods)
    return tuple(merged.values())
