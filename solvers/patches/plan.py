"""What the composite does beyond the paper for one model: its patches, and whether it selects.

A model within the paper's assumptions has no plan, at any N. That is judged at N = 1600 or more, so
that a short chain is not taken for a strange model. The plan is made for the model's own t_end, so
that an answer does not depend on which other times are asked for.
"""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats
from solvers.errors import ModelError, NotApplicable
from solvers.flow.flow import SURVEY, Flow, flow_of
from solvers.flow.moves import Moves
from solvers.flow.refusals import remembered
from solvers.patches.feedback import FINER_UP_TO, closed_on_mesh, is_sensitive, stand_in
from solvers.patches.patch import Patch, Seed
from solvers.patches.placing import place
from solvers.patches.seeds import seeds_of
from solvers.patches.survey import sample_times, selection_matters
from solvers.system import Problem
from solvers.system.validity import check_terms
from solvers.tolerances import AT_REST

JUDGED_AT, _JUDGED_SOONER = 1600, 400
_KEPT_FOR = 30  # an end keeps its patch up to so many times the N at which it needs one
_BAR = 0.35  # of the bend that needs a patch: so much needs the Edgeworth correction
_SLIGHTER = 10  # a plan allows for selection that is so many times too weak to call for one
_SHORTEST_CHAIN = 12  # classes, below which there is no room for a gate and an exit


@dataclass(frozen=True, eq=False)
class PatchPlan:
    """With a plan, cohorts keep their Edgeworth correction even if there are no `patches`."""

    flow: Flow
    patches: tuple[Patch, ...]

    @property
    def selects(self) -> bool:
        return selection_matters(self.flow, min(self.flow.problem.N, JUDGED_AT) / _SLIGHTER)


def plans_for(problem: Problem, times: Floats) -> list[tuple[slice, PatchPlan | None]]:
    """The times in runs, each with its plan, whose horizon is t_end, doubled as needed."""
    own = problem.model.t_end
    ends = own * 2.0 ** np.ceil(np.log2(np.maximum(times / own, 1)) - 1e-9).clip(0)
    runs: list[tuple[slice, PatchPlan | None]] = []
    for horizon, first in zip(*np.unique(ends, return_index=True), strict=True):
        stop = int(np.searchsorted(ends, horizon, side="right"))
        try:
            check_terms(problem, float(horizon))
            plan = plan_of(problem, float(horizon))
        except (NotApplicable, ModelError):  # the model may go wrong only after these times
            plan = plan_of(problem, float(times[stop - 1]))
        if plan is None and runs and runs[-1][1] is None:
            first = runs.pop()[0].start
        runs.append((slice(first, stop), plan))
    return runs


@remembered
def plan_of(problem: Problem, horizon: float) -> PatchPlan | None:
    on_mesh = problem.has_feedback and Moves(problem).only_hops  # a mesh takes no long jumps
    try:
        flow = flow_of(problem, horizon)
    except NotApplicable as refusal:
        # The cohorts' closure may fail for the very want of a patch.
        if not on_mesh or refusal.code not in ("feedback-fails", "too-long"):
            raise
        if not (can_plan(rough := stand_in(problem, horizon)) and seeds_of(rough, problem.N)):
            raise
        return planned(closed_on_mesh(problem, rough, ()))
    if not (can_plan(flow) and (needs_plan(flow) or is_sensitive(problem, flow, JUDGED_AT))):
        return None
    plan = planned(flow)
    if plan and on_mesh and (problem.N <= FINER_UP_TO or _starts_in_patches(plan)):
        return planned(closed_on_mesh(problem, flow, plan.patches))
    return plan


def can_plan(flow: Flow) -> bool:
    whole = not flow.coefficients.founders_only
    return whole and flow.coefficients.period == 1 and flow.problem.N >= _SHORTEST_CHAIN


def needs_plan(flow: Flow) -> bool:
    """Whether the flow is outside the paper's assumptions in a way that a plan can mend."""
    # What is amiss at one N is kept in mind at a larger, or the error would rise on the way there.
    amiss = violations(flow) or (flow.problem.N > JUDGED_AT and seeds_of(flow, JUDGED_AT, _BAR))
    return bool(amiss or is_selective(flow) or wrong_way(flow))


def violations(flow: Flow) -> tuple[Seed, ...]:
    """The seeds that put a model outside the paper's assumptions.

    A short chain with terms that the paper has not is outside them anyway, and is judged sooner.
    """
    N, grows = flow.problem.N, not flow.problem.proliferation.is_zero
    if N < _JUDGED_SOONER and (grows or flow.closure or flow.coefficients.has_distributed):
        return seeds_of(flow, _JUDGED_SOONER, _BAR)
    return seeds_of(flow, max(N, JUDGED_AT), _BAR)


def is_selective(flow: Flow) -> bool:
    """The paper has no proliferation, so less selection counts where that causes it."""
    sooner = flow.problem.proliferation.uses_position
    return selection_matters(flow, _JUDGED_SOONER if sooner else JUDGED_AT)


def planned(flow: Flow) -> PatchPlan | None:
    """None if there are long jumps, and the patches that they need would be too large."""
    N = flow.problem.N
    seeds = seeds_of(flow, N)
    if N > JUDGED_AT:
        sooner = seeds_of(flow, max(N // _KEPT_FOR, JUDGED_AT))
        seeds += tuple(x for x in sooner if x.kind == "end" and x not in seeds)
    patches = place(flow, seeds)
    return None if patches is None else PatchPlan(flow, patches)


def _starts_in_patches(plan: PatchPlan) -> bool:
    """Whether the start peaks in a patch that it does not leave at once."""
    flow, U = plan.flow, plan.flow.problem.initial
    elsewhere = U(SURVEY, 0.0)[1:-1].max()
    slow = (x for x in plan.patches if abs(flow.drift(x.centre, 0.0)) < 0.01 * flow.speed)
    return any(U.at_classes(x.nodes, 0.0).max() > 10 * elsewhere for x in slow)


def wrong_way(flow: Flow) -> tuple[str, float] | None:
    """Which rate is not monotone as the paper has it, and the first s at which it is not."""
    forward, backward = flow.problem.forward, flow.problem.backward
    for term, sign, words in (forward, 1, "k⁺ rises"), (backward, -1, "k⁻ falls"):
        values = term(SURVEY, sample_times(flow))
        wrong = (sign * np.diff(values) > AT_REST * np.nanmax(np.abs(values))).any(axis=0)
        if wrong.any():
            return words, float(SURVEY[wrong.argmax()])
    return None
