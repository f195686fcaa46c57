"""The continuum's steady state: the recruits of all ages under the rates that hold in the end.

A cohort that has reached a stagnation point is carried on in closed form, so the integral over all
ages costs no more than a short one, whatever μ = β(c)/|v′(c)| > 0 is. With no removal and no
recruitment the steady state is the starting mass at c.
"""

from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Floats
from solvers.cohorts.families import population
from solvers.errors import NotApplicable
from solvers.flow.closure import Closure, close
from solvers.flow.coefficients import Coefficients, coefficients_of
from solvers.flow.flow import SURVEY, Flow, flow_of
from solvers.flow.refusals import remembered
from solvers.flow.stagnation import fixed_zeros, stable_zeros
from solvers.formulas import parse
from solvers.solution import STEADY
from solvers.system import Problem
from solvers.system.fading import final_system
from solvers.system.timeline import settled_time
from solvers.system.validity import check_terms
from solvers.tolerances import AT_REST

_FORGOTTEN = 45.0  # e-foldings after which nothing is left of the start
_BALANCED = 1e-6  # of the drift: a net loss that settled feedback leaves is none
_SETTLED = 1e-5  # the change in mass over the second half of the run


@dataclass(frozen=True)
class LongRun:
    """A flow that is steady by its end, once multiplied by `scale`; and if it keeps its mass."""

    flow: Flow
    conserves: bool
    scale: float = 1.0


@remembered
def final_flow(problem: Problem, closure: Closure | None = None) -> Flow:
    """The flow of the final rates, from an empty start, for as long as it takes to settle."""
    if problem.has_feedback:
        closure = closure or close(problem, STEADY)
        problem = problem.driven_by(closure).frozen_at(float(closure.knots[-1]))
    else:
        problem = final_system(problem)
    flow = Flow(_starting_from("0", problem), 1.0, closure)
    c, contraction, loss = stable_zeros(flow, 0.0)
    everywhere = np.abs(np.nan_to_num(flow.loss(SURVEY, 0.0))).mean()
    spreading = np.nanmax(flow.spread(SURVEY, 0.0)) / problem.N
    felt = loss if is_fed(flow) or not is_balanced(flow, c) else loss[:0]
    rates = np.concatenate([contraction, felt, [flow.speed / 10 or everywhere or spreading]])
    slowest = rates[rates > AT_REST * rates.max()].min() if rates.any() else 1 / problem.model.t_end
    return replace(flow, t_end=2 * _FORGOTTEN / slowest)


def flow_until(problem: Problem, t: float) -> Flow:
    """The continuum up to time t, or that of the final rates. A bad rate is a ModelError."""
    check_terms(problem, settled_time(problem) if t == STEADY else t)
    return final_flow(problem) if t == STEADY else flow_of(problem, t)


def is_fed(final: Flow) -> bool:
    return not all(term.is_zero for term in final.problem.sources)


def is_balanced(final: Flow, c: Floats) -> bool:
    """Whether, without recruits, the mass stays as it is when it has collected at the places c."""
    if final.closure:
        scale = final.speed + np.abs(final.problem.removal(c, 0.0)).max(initial=0)
        return bool(len(c) and np.abs(final.loss(c, 0.0)).min() <= _BALANCED * scale)
    held = len(c) and not final.spread(c, 0.0).any()
    return not np.any(final.loss(c if held else SURVEY, 0.0))


def _starting_from(density: str, problem: Problem) -> Coefficients:
    start = replace(problem.initial, formula=parse(density))
    return coefficients_of(replace(problem, start=(start,)))


def run_to_steady(problem: Problem, final: Flow, wait: float) -> Flow:
    """The flow that ends in the steady state. Without recruits, that depends on the past."""
    if is_fed(final):
        return replace(final, t_end=wait, closure=None)
    if final.closure:  # it knows the mass, so any start will do for the shape
        return Flow(_starting_from("1", final.problem), wait)
    return flow_of(problem, changing_until(problem, final) + wait)


def changing_until(problem: Problem, final: Flow) -> float:
    return float(final.closure.knots[-1] if final.closure else settled_time(problem))


@remembered
def long_run(problem: Problem) -> LongRun:
    flow = final_flow(problem)
    c, _, loss = stable_zeros(flow, 0.0)
    fed = is_fed(flow)
    if not fed and (is_balanced(flow, c) or not flow.loss(SURVEY, 0.0).any()):
        return _equilibrium(problem, flow, c)
    if np.any(loss < 0) or (not fed and np.any(loss == 0)):
        where = c[np.argmin(loss)]
        raise NotApplicable(
            "no-steady-state",
            f"The continuum has no steady state: nothing is removed on balance at c = {where:.4g}, "
            "where the population collects.",
        )
    halfway, total = population(flow, np.array([0.5, 1]) * flow.t_end).snapshot.totals(2)
    if abs(total - halfway) > _SETTLED * total:
        raise unbounded()
    return LongRun(flow, conserves=False)


def unbounded() -> NotApplicable:
    return NotApplicable(
        "no-steady-state",
        "The continuum has no steady state: recruits arrive faster than they are removed.",
    )


def _equilibrium(problem: Problem, final: Flow, c: Floats) -> LongRun:
    """The mass depends on all that went before: a closure knows it, or else we follow it all."""
    if len(c) != 1 or len(fixed_zeros(final).s) != 1 or not 0 < c[0] < 1:
        raise NotApplicable(
            "no-continuum-equilibrium",
            "With no removal the equilibrium needs a single stagnation point, inside the chain. "
            "Here it is set by rare jumps or by an end, which only the chain describes.",
        )
    flow, scale = run_to_steady(problem, final, final.t_end), 1.0
    if final.closure:
        mass = population(flow, np.array([flow.t_end])).snapshot.totals(1)[0]
        scale = float(final.closure.mass(np.inf) / mass)
    return LongRun(flow, conserves=True, scale=scale)
