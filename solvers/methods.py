"""The methods by name, and how their curves become one `Solution`."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from solvers.chain.discrete import DISCRETE
from solvers.continuum.composite import COMPOSITE, CORRECTED
from solvers.continuum.outer import OUTER
from solvers.continuum.taylor import TAYLOR
from solvers.continuum.trajectories import trajectories
from solvers.continuum.wkb import WKB
from solvers.errors import ModelError, NotApplicable, Notice
from solvers.model.scale import Units
from solvers.solution import Curve, Method, Sampling, Solution, Trajectories
from solvers.system import System
from solvers.system.reach import reach_notices
from solvers.system.slips import model_notices
from solvers.system.timeline import settled_time
from solvers.system.validity import check_terms, limit_notices

__all__ = ["CHAIN", "METHODS", "run", "solution_of", "trajectories"]

CHAIN = DISCRETE.name
METHODS: dict[str, Method] = {}


def register(*methods: Method) -> None:
    METHODS.update((method.name, method) for method in methods)


register(DISCRETE, OUTER, COMPOSITE, CORRECTED, TAYLOR, WKB)


def default_methods() -> tuple[str, ...]:
    return tuple(name for name, method in METHODS.items() if method.default)


def approximations(steady: bool | None = None) -> tuple[str, ...]:
    """Every method but the chain; given `steady`, those that work then."""
    usable = (m for m in METHODS.values() if steady is None or m.works(steady))
    return tuple(method.name for method in usable if not method.exact)


def by_trust() -> list[str]:
    """The methods, from the most accurate to the least."""
    return sorted(METHODS, key=lambda name: (-METHODS[name].order, not METHODS[name].default))


def run(method: str, system: System, sampling: Sampling) -> Curve:
    """One method's curve. If the method does not apply it is empty, and its notice says why."""
    try:
        check_terms(system, _last_change(system, sampling))
        _require_within_reach(METHODS[method], system, sampling.steady)
        return METHODS[method].function(METHODS[method].admitted(system), sampling)
    except NotApplicable as reason:
        return left_out(method, reason)


def left_out(method: str, reason: NotApplicable) -> Curve:
    return Curve(np.empty((0, 0)), (Notice(reason.code, reason.message, (method,), "left-out"),))


def _last_change(system: System, sampling: Sampling) -> float:
    return settled_time(system) if sampling.steady else float(sampling.times[-1])


def _require_within_reach(method: Method, system: System, steady: bool) -> None:
    if not method.works(steady):
        raise NotApplicable("other-times", out_of_season(method))
    if (limit := method.limit(system, steady)) < system.N:
        raise NotApplicable(
            f"{method.name}-too-large",
            f"The {method.noun} costs more than the chain, so it stops at N = {limit:,}.",
        )


def out_of_season(method: Method) -> str:
    when = "in time" if method.in_time else "at steady state"
    return f"The {method.noun} is solved {when} only."


def solution_of(
    system: System, sampling: Sampling, curves: Mapping[str, Curve], paths: Trajectories
) -> Solution:
    _raise_if_all_failed(curves.values())
    model, chain = system.model, curves.get(CHAIN)
    feedback = chain.feedback if chain else {}
    stretch = Units(model).stretch
    density = {name: curve.density for name, curve in curves.items() if curve.density.size}
    if model.in_counts:  # or a large output would be copied for nothing
        density = {name: rho / stretch for name, rho in density.items()}
    notices = [*model_notices(system), *(n for curve in curves.values() for n in curve.notices)]
    with suppress(NotApplicable):  # of formulas that never settle
        notices += limit_notices(system, _last_change(system, sampling))
    notices += reach_notices(system, sampling.times, feedback or paths.feedback)
    return Solution(
        model=model,
        times=sampling.times,
        n=sampling.classes,
        density=density,
        trajectories=paths,
        moments=chain.moments.stretched(stretch) if chain and chain.moments else None,
        notices=merged([*notices, *paths.notices]),
        variables={name: x for name, x in feedback.items() if name in model.variables},
        totals={name: x for name, x in feedback.items() if name not in model.variables},
    )


def _raise_if_all_failed(curves: Collection[Curve]) -> None:
    """Feedback that fails in the continuum is a notice beside the chain, else an error."""
    if not any(curve.density.size for curve in curves):
        for notice in (n for curve in curves for n in curve.notices if n.code == "feedback-fails"):
            raise ModelError(*notice.message.split(": ", 1))


def merged(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """Each notice once, naming all the methods that gave it."""
    found: dict[tuple[str, str, str], Notice] = {}
    for notice in notices:
        first = found.setdefault((notice.code, notice.message, notice.kind), notice)
        methods = tuple(dict.fromkeys(first.methods + notice.methods))
        found[notice.code, notice.message, notice.kind] = replace(first, methods=methods)
    return tuple(found.values())
