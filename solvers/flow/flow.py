"""The flow that carries cohorts: the coefficients, and where in s and t they are not smooth."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Floats, finite
from solvers.errors import NotApplicable
from solvers.flow.breaks import breaks_of, moving_parts
from solvers.flow.closure import Closure, close
from solvers.flow.coefficients import ENDS, INWARD, Coefficients, coefficients_of
from solvers.flow.panels import HAIR
from solvers.flow.refusals import remembered
from solvers.system import Problem, Term
from solvers.system.switches import changes
from solvers.system.timeline import distinct, settled_time, switch_times, timeline
from solvers.tolerances import AT_REST, JUMP

SURVEY = np.linspace(0, 1, 257)  # the s at which a coefficient is looked over
_EARLY = 1e-3  # of t_end: before then a term may be huge, if it is infinite at t = 0
_INSTANT = 1e-12  # how long a flow lasts that is asked for at t = 0 alone

Ramps = tuple[tuple[float, float], ...]


@dataclass(frozen=True, eq=False)
class Flow:
    """The continuum of a problem up to `t_end`, with no feedback left in it.

    Cohorts are followed on the `span` of s. That is the whole chain, unless the flow is that of a
    `subdomain` between patches, whose ends may be gates into them. A cohort that has passed a gate
    goes on under the span's rates, continued along their tangents, so that the tail which it has
    left behind never feels what lies in the patch. If the flow `selects`, a cohort's path feels
    that survival favours one of its flanks.
    """

    coefficients: Coefficients
    t_end: float
    closure: Closure | None = None
    subdomain: bool = False
    selects: bool = False
    span: Floats = field(default_factory=ENDS.copy)
    ramps: Ramps = ()

    @property
    def problem(self) -> Problem:
        return self.coefficients.problem

    @property
    def terms(self) -> list[Term]:
        """Those that a cohort feels on its way: the rates, and h."""
        return [*self.problem.all_rates, self.problem.distributed]

    def share(self, s: Floats) -> Floats:
        """The part of the start and of h at s that is given to cohorts, and not to a patch."""
        return cohorts_share(self.ramps, s)

    def is_gate(self, end: int) -> bool:
        return bool(self.span[end] != end)

    def drift(self, s: ArrayLike, t: ArrayLike, order: int = 0) -> Floats:
        return self.coefficients.drift(s, t, order)

    def spread(self, s: ArrayLike, t: ArrayLike, order: int = 0) -> Floats:
        return self.coefficients.spread(s, t, order)

    def loss(self, s: ArrayLike, t: ArrayLike, order: int = 0) -> Floats:
        return self.coefficients.loss(s, t, order)

    def inflow(self, end: int, t: ArrayLike) -> Floats:
        """The drift into the chain at its left (0) or right (1) end."""
        return INWARD[end] * self.drift(self.span[end], t)

    def recruits(self, end: int) -> Term:
        return self.problem.sources[end]

    @cached_property
    def drift_varies(self) -> bool:
        """Whether the drift depends on t."""
        return any(term.uses_time for term in self.problem.drift_rates)

    @cached_property
    def autonomous(self) -> bool:
        """Whether the fate of a cohort depends on its age alone."""
        return not any(term.uses_time for term in self.terms)

    @cached_property
    def settled(self) -> float:
        """From when on the flow is autonomous, if it is worth knowing; else infinity."""
        if self.autonomous:
            return 0.0
        if self.closure or self.pace * self.t_end < 100:
            return np.inf
        try:
            return settled_time(self.problem)
        except NotApplicable:
            return np.inf

    @cached_property
    def survey_times(self) -> Floats:
        """Enough times to see all that the formulas do."""
        if not any(term.uses_time for term in self.problem.dynamics):
            return np.zeros(1)
        knots = self._formula_knots
        shares = np.linspace(0, len(knots) - 1, min(max(33, 8 * len(knots) - 7), 2001))
        return np.interp(shares, np.arange(len(knots)), knots)

    @property
    def later_times(self) -> Floats:
        """The same, but none so early that a term may be huge."""
        return np.maximum(self.survey_times, _EARLY * self.t_end)

    @property
    def drift_times(self) -> Floats:
        """Enough of them to see all that the drift does."""
        return self.survey_times if self.drift_varies else self.survey_times[:1]

    @cached_property
    def _surveyed(self) -> Floats:
        singular = self.drift_varies and np.isinf(self.drift(SURVEY[8:-8:8], 0.0)).any()
        times = self.later_times if singular else self.drift_times
        return finite(self.drift(SURVEY[::8], times[:, None]))

    @cached_property
    def speed(self) -> float:
        """The greatest |v|."""
        return float(np.abs(self._surveyed).max())

    @cached_property
    def pace(self) -> float:
        """About the greatest |v′|: the rate at which cohorts close up or part."""
        return float(np.abs(np.diff(self._surveyed)).max() / SURVEY[8])

    @cached_property
    def switches(self) -> Floats:
        return switch_times(self.problem, self.t_end)[0]

    @cached_property
    def _formula_knots(self) -> Floats:
        if self.closure:
            return self._joined(self.closure.knots, self.switches)
        return timeline(self.problem, self.t_end).knots

    @cached_property
    def knots(self) -> Floats:
        """The times, from 0 to `t_end`, between which the flow is smooth and slow."""
        return self._joined(self._formula_knots, *self.releases)

    def _joined(self, *times: Floats) -> Floats:
        return np.concatenate([[0.0], distinct(np.concatenate(times), self.t_end), [self.t_end]])

    @cached_property
    def releases(self) -> tuple[Floats, ...]:
        """For each end, the times at which it lets go of what an outward drift has held there."""
        return self._releases(0), self._releases(1)

    def _releases(self, end: int) -> Floats:
        if not self.drift_varies:
            return np.empty(0)
        if self.inflow(end, self.survey_times).min() >= -AT_REST * self.speed:
            return np.empty(0)
        _, turns = sign_changes(partial(self.inflow, end), self.survey_times)
        return turns[self.inflow(end, turns) >= 0]

    @cached_property
    def breaks(self) -> Floats:
        """The fixed s inside the span at which a rate, or the `share` of h, jumps or kinks."""
        found = breaks_of(self.terms)
        if self.coefficients.has_distributed:
            found = np.union1d(found, np.ravel(self.ramps))
        return found[(found > self.span[0]) & (found < self.span[1])]

    @cached_property
    def has_moving_breaks(self) -> bool:
        return any(map(moving_parts, self.terms))

    def jumps_at(self, s: Floats, t: ArrayLike) -> np.ndarray:
        """Whether the drift jumps across each s."""
        return np.abs(self.drift(s + HAIR, t) - self.drift(s - HAIR, t)) > JUMP * self.speed


def cohorts_share(ramps: Ramps, s: Floats) -> Floats:
    """It rises from 0 at the first s of each ramp to 1 at the second, and is level at both.

    The ramps are in order of s. Those that face away from each other have a patch between them.
    """
    begins_in_patch = bool(ramps) and ramps[0][0] < ramps[0][1]
    share = np.full(np.shape(s), 0.0 if begins_in_patch else 1.0)
    for none, whole in ramps:
        x = np.clip((s - none) / (whole - none), 0, 1)
        step = x * x * (3 - 2 * x)
        share += step if none < whole else step - 1
    return share


def sign_changes(function: Callable[[Floats], Floats], grid: Floats) -> tuple[Floats, Floats]:
    """The numbers just before and just after each."""
    return changes(lambda x: np.heaviside(function(x), 1.0), grid)


@remembered
def flow_of(problem: Problem, t_end: float) -> Flow:
    """The flow up to `t_end`. Raises `NotApplicable` if the problem has no continuum."""
    t_end = max(float(t_end), _INSTANT)
    closure = close(problem, t_end) if problem.has_feedback else None
    return closed_flow(problem, t_end, closure)


def closed_flow(problem: Problem, t_end: float, closure: Closure | None) -> Flow:
    """The flow whose variables and totals, if it has any, are those of the closure."""
    flow = Flow(coefficients_of(problem.driven_by(closure) if closure else problem), t_end, closure)
    for term in filter(moving_parts, flow.problem.drift_rates):
        for t in flow.survey_times[:: max(1, len(flow.survey_times) // 8)]:
            places = breaks_of([term], t, moving=True)
            if len(places) and flow.jumps_at(places, t).any():
                raise NotApplicable(
                    "moving-jump",
                    f"{term.field} has a jump in s that moves with time, which the continuum "
                    "cannot follow. Smooth it, with tanh for example. The chain is exact.",
                )
    return flow
