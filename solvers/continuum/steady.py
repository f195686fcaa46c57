"""The continuum's steady state: the recruits of all ages under the rates that hold in the end.

A cohort that has reached a stagnation point is carried on in closed form, so the integral over all
ages costs no more than a short one, whatever μ = β(c)/|v′(c)| > 0 is. With no removal and no
recruitment the steady state is the starting mass at c.
"""

from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Floats
from solvers.cohorts.equations import GATHERED, LOG_STRETCH, LOG_WEIGHT, POSITION
from solvers.cohorts.families import population
from solvers.cohorts.paths import end_paths
from solvers.errors import NotApplicable
from solvers.flow.closure import Closure, close
from solvers.flow.coefficients import coefficients_of
from solvers.flow.flow import SURVEY, Flow, flow_of
from solvers.flow.refusals import remembered
from solvers.flow.stagnation import fixed_zeros, zeros
from solvers.formulas import parse
from solvers.model.fading import final_system
from solvers.model.problem import Problem
from solvers.model.timeline import settled_time
from solvers.solution import STEADY
from solvers.tolerances import AT_REST, NEUTRAL, SPECK

_FORGOTTEN = 45.0  # e-foldings after which nothing is left of the start
_BALANCED = 1e-6  # of the drift: a net loss that settled feedback leaves is none
_SETTLED = 1e-5  # the change in mass over the second half of the run
_CLOSE = 1e-7  # in s: near enough to c for the power law, and far enough to keep its digits


@dataclass(frozen=True)
class LongRun:
    """A flow that has reached its steady state by `time`, and whether it keeps its mass.

    Its density is to be multiplied by `scale`.
    """

    flow: Flow
    time: float
    conserves: bool
    scale: float = 1.0


@dataclass(frozen=True)
class SteadyLayer:
    """The layer at c, of width σ√ε, between the outer limits A·|s − c|^(μ − 1) on its two sides."""

    c: float
    sigma: float
    mu: float
    amplitude_left: float
    amplitude_right: float


def _stable_points(flow: Flow, t: float) -> tuple[Floats, Floats, Floats]:
    """Each stable zero c, with |v′| and β − p there."""
    found = zeros(flow, np.array([t]))
    c = found.s[found.stable]
    return c, np.abs(flow.drift(c, t, 1)), flow.loss(c, t)


@remembered
def final_flow(problem: Problem, closure: Closure | None = None) -> Flow:
    """The flow of the final rates, from an empty start, for as long as it takes to settle."""
    if problem.has_feedback:
        closure = closure or close(problem, STEADY)
        problem = problem.driven_by(closure).frozen_at(float(closure.knots[-1]))
    else:
        problem = final_system(problem)
    empty = replace(problem, start=(replace(problem.initial, formula=parse("0")),))
    flow = Flow(coefficients_of(empty), 1.0, closure)
    c, contraction, loss = _stable_points(flow, 0.0)
    everywhere = np.abs(np.nan_to_num(flow.loss(SURVEY, 0.0))).mean()
    spreading = np.nanmax(flow.spread(SURVEY, 0.0)) / problem.N
    felt = loss if is_fed(flow) or not is_balanced(flow, c) else loss[:0]
    rates = np.concatenate([contraction, felt, [flow.speed / 10 or everywhere or spreading]])
    slowest = rates[rates > AT_REST * rates.max()].min() if rates.any() else 1 / problem.model.t_end
    return replace(flow, t_end=2 * _FORGOTTEN / slowest)


def is_fed(final: Flow) -> bool:
    return not all(term.is_zero for term in final.problem.sources)


def is_balanced(final: Flow, c: Floats) -> bool:
    """Whether, without recruits, the mass stays as it is when it has collected at the places c."""
    if final.closure:
        scale = final.speed + np.abs(final.problem.removal(c, 0.0)).max(initial=0)
        return bool(len(c) and np.abs(final.loss(c, 0.0)).min() <= _BALANCED * scale)
    held = len(c) and not final.spread(c, 0.0).any()
    return not np.any(final.loss(c if held else SURVEY, 0.0))


def with_even_start(final: Flow, t_end: float) -> Flow:
    """The final rates with an even start, for when only the shape that it tends to is wanted."""
    start = replace(final.problem.initial, formula=parse("1"))
    return Flow(coefficients_of(replace(final.problem, start=(start,))), t_end)


def changing_until(problem: Problem, final: Flow) -> float:
    return float(final.closure.knots[-1] if final.closure else settled_time(problem))


@remembered
def long_run(problem: Problem) -> LongRun:
    flow = final_flow(problem)
    c, _, loss = _stable_points(flow, 0.0)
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
        raise NotApplicable(
            "no-steady-state",
            "The continuum has no steady state: recruits arrive faster than they are removed.",
        )
    return LongRun(flow, flow.t_end, False)


def _equilibrium(problem: Problem, final: Flow, c: Floats) -> LongRun:
    """The mass depends on all that went before: a closure knows it, or else we follow it all."""
    if len(c) != 1 or len(fixed_zeros(final).s) != 1 or not 0 < c[0] < 1:
        raise NotApplicable(
            "no-continuum-equilibrium",
            "With no removal the equilibrium needs a single stagnation point, inside the chain. "
            "Here it is set by rare jumps or by an end, which only the chain describes.",
        )
    if final.closure:
        flow = with_even_start(final, final.t_end)
        mass = population(flow, np.array([flow.t_end])).snapshot.totals(1)[0]
        return LongRun(flow, flow.t_end, True, float(final.closure.mass(np.inf) / mass))
    time = changing_until(problem, final) + final.t_end
    return LongRun(flow_of(problem, time), time, True)


def unbounded_at(flow: Flow, t: float) -> Floats:
    """The stagnation points with μ < 1."""
    c, contraction, loss = _stable_points(flow, t)
    return c[loss < contraction * (1 - NEUTRAL)]


def steady_layer(final: Flow) -> SteadyLayer:
    """The coefficients of the steady inner solution, given a problem's `final_flow`."""
    points, contractions, losses = _stable_points(final, 0.0)
    if len(points) != 1 or not 0 < points[0] < 1 or not contractions[0] > 0:
        raise NotApplicable(
            "no-steady-layer",
            "The steady layer needs one stable stagnation point inside the chain.",
        )
    c, contraction, mu = points[0], contractions[0], losses[0] / contractions[0]
    if not mu > 0:
        raise NotApplicable("no-steady-layer", "The steady layer needs removal at c: μ > 0.")
    sigma = np.sqrt(final.spread(c, 0.0) / (2 * contraction))
    amplitudes = (_amplitude(final, end, c, mu) for end in (0, 1))
    return SteadyLayer(float(c), float(sigma), float(mu), *amplitudes)


def _amplitude(flow: Flow, end: int, c: float, mu: float) -> float:
    """The limit of ρ/|s − c|^(μ − 1) along the recruits' path, taken close to c."""
    if flow.inflow(end, 0.0) <= 0:
        return 0.0
    state = end_paths(flow).at(end, np.linspace(0, 20 / abs(float(flow.drift(c, 0.0, 1))), 201))
    near = state[:, np.argmin(np.abs(np.log(np.abs(state[POSITION] - c) + SPECK) - np.log(_CLOSE)))]
    mass = flow.recruits(end)(0.0, 0.0) / flow.inflow(end, 0.0) * np.exp(near[LOG_WEIGHT])
    if flow.coefficients.has_distributed:
        if mu >= 1:
            raise NotApplicable(
                "no-steady-layer",
                "With recruitment into every class and μ ≥ 1, the recruits born near c outweigh "
                "the layer of those that came from afar.",
            )
        smooth = flow.coefficients.distributed(c, 0.0) / (flow.loss(c, 0.0) + flow.drift(c, 0.0, 1))
        mass = mass + near[GATHERED] - smooth * np.exp(near[LOG_STRETCH])
    return float(mass * np.exp(-near[LOG_STRETCH]) * abs(near[POSITION] - c) ** (1 - mu))
