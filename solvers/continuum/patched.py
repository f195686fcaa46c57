"""The composite of a model that has a plan, in time and at steady state.

Its steady state is the same sum under the rates that hold in the end, run until it stops changing.
"""

from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.chain.accuracy import NOTHING
from solvers.cohorts.families import population
from solvers.cohorts.gaussians import superpose
from solvers.continuum import steady
from solvers.continuum.corners import mend_ends
from solvers.continuum.curves import CurveValues
from solvers.errors import NotApplicable
from solvers.flow.coefficients import ENDS, INWARD
from solvers.flow.flow import Flow
from solvers.flow.refusals import remembered
from solvers.flow.stagnation import fixed_zeros
from solvers.patches.exits import Emigrants
from solvers.patches.hybrid import Hybrid, hybrid, mass_of
from solvers.patches.patch import Patch
from solvers.patches.plan import PatchPlan, can_plan, needs_plan, plan_of, planned, plans_for
from solvers.patches.system import Patches
from solvers.solution import STEADY
from solvers.system import Problem
from solvers.tolerances import TINY, VANISHES

_SLIGHT = 0.01  # of the population: patches that never hold more are not worth a note
_SETTLED = 1e-4  # the change in mass over the second half of a run
_LONGER, _RUNS = 30.0, 6  # a run that has not settled is made so much longer, so many times


def patches_of(problem: Problem, t: float) -> tuple[Patch, ...]:
    """Those that the composite has at the time t, which may be `STEADY`."""
    if t == STEADY:
        return found.plan.patches if (found := settled(problem)) else ()
    plan = plans_for(problem, np.array([t]))[0][1]
    return plan.patches if plan else ()


def in_time(plan: PatchPlan, times: Floats, classes: Ints) -> CurveValues:
    solved = hybrid(plan, tuple(times.tolist()))
    values = _summed(solved, classes)
    if closure := plan.flow.closure:
        # Feedback that holds the mass steady would not undo a slight error in the rate of growth.
        scale = (closure.mass(times) / (mass_of(solved) + TINY)).clip(0.5, 2)
        return values._replace(density=scale[:, None] * values.density)
    return values


def _summed(solved: Hybrid, classes: Ints) -> CurveValues:
    """The patches' own ρ, and in each subdomain its Gaussians, mended at its ends and exits."""
    times, density, resolved = solved.times, np.zeros(classes.shape), True
    for patch, values in solved.patches.items():
        for row, n in enumerate(classes):
            density[row] += np.interp(n, patch.nodes, values[row], left=0, right=0)
    for domain, sources in solved.domains.items():
        found = population(domain, times, sources)
        own = superpose(found.snapshot, domain.problem.N, classes, corrected=True)
        mend_ends(domain, times, classes, own, corrected=True)
        own += sum(x.correction(times, classes) for x in sources if isinstance(x, Emigrants))
        low, high = domain.problem.N * domain.span
        density += np.where((classes >= low) & (classes <= high), own, 0)
        resolved &= found.resolved
    return CurveValues(np.where(density < NOTHING, 0, density), resolved, _on_patches(solved))


def _on_patches(solved: Hybrid) -> str:
    """How much of the curve is the patches' work, so that it is not put down to the PDE."""
    patches = solved.patches
    held = sum(np.abs(x) @ patch.widths / patch.N for patch, x in patches.items())
    if not patches or (share := np.max(held / (np.abs(mass_of(solved)) + TINY))) < _SLIGHT:
        return ""
    N, covered = next(iter(patches)).N, sum(patch.high - patch.low for patch in patches)
    classes = sum(patch.classes for patch in patches)
    return (
        f"Patches cover {100 * covered:.3g} % of the chain, keep {classes:,} of its {N + 1:,} "
        f"classes discrete, and hold up to {100 * min(share, 1):.0f} % of the population. Where "
        "they do, agreement with the chain does not show that the paper's PDE holds."
    )


@dataclass(frozen=True)
class Settled:
    """The last of the times in `solved`, times `scale`, is the steady state."""

    plan: PatchPlan
    solved: Hybrid
    scale: float

    def values(self, _: Floats, classes: Ints) -> CurveValues:
        found = _summed(self.solved, np.repeat(classes, len(self.solved.times), axis=0))
        return found._replace(density=self.scale * found.density[-1:])


@remembered
def settled(problem: Problem) -> Settled | None:
    """None where the plain cohorts serve, or can say why there is no steady state."""
    final = steady.final_flow(problem)
    fed, traps = steady.is_fed(final), _traps(final)
    absorbing = _absorbing(final, traps)
    if not fed and absorbing.any() and not absorbing.all():
        return None  # the rest die out in the end, which no run is long enough to see
    if not fed and final.closure and len(traps) > 1:
        return None  # their shares depend on the whole history of the feedback
    levels_off = not np.any(final.loss(traps, 0.0) < 0) if fed else steady.is_balanced(final, traps)
    if not (can_plan(final) and levels_off):
        return None
    if final.closure:
        if not (plan := plan_of(problem, 2 * steady.changing_until(problem, final))):
            return None
        final = steady.final_flow(problem, plan.flow.closure)
    elif not needs_plan(steady.run_to_steady(problem, final, final.t_end)):
        return None
    for wait in final.t_end * _LONGER ** np.arange(_RUNS):
        if not (plan := planned(steady.run_to_steady(problem, final, wait))):
            return None
        try:
            solved = hybrid(plan, (plan.flow.t_end - wait / 2, plan.flow.t_end))
        except NotApplicable as refusal:
            raise steady.unbounded() if refusal.code == "overflow" else refusal from None
        mass = mass_of(solved)
        scale = np.ones(2)
        if final.closure and not fed:
            scale = final.closure.mass(np.inf) / (mass + TINY)
        moved = 0.0
        for patch, (halfway, end) in solved.patches.items():
            moved += np.abs(scale[1] * end - scale[0] * halfway) @ patch.widths
        if max(np.ptp(scale * mass), moved / problem.N) <= _SETTLED * scale[1] * mass[1]:
            last = solved if fed else _after_rare_jumps(solved, final, traps)
            return Settled(plan, last, float(scale[1])) if last else None
    raise steady.unbounded()


def _traps(final: Flow) -> Floats:
    """Where mass collects: the stable zeros, and the ends that the drift does not leave."""
    found = fixed_zeros(final)
    holding = INWARD * final.drift(ENDS, 0.0) <= VANISHES * final.speed
    # A zero at an end that repels holds mass only if nothing hops out of the end class.
    leaves = INWARD * final.drift(np.abs(ENDS - 1 / final.problem.N), 0.0) > 0
    ends = ENDS[holding & (~leaves | _absorbing(final, ENDS))]
    return np.union1d(found.s[found.stable], ends)


def _absorbing(final: Flow, s: Floats) -> np.ndarray:
    problem, n = final.problem, np.rint(s * final.problem.N)
    return np.sum([term.at_classes(n, 0.0) for term in problem.drift_rates], axis=0) == 0


def _after_rare_jumps(solved: Hybrid, final: Flow, traps: Floats) -> Hybrid | None:
    """Rare jumps share the mass out among several traps. One patch that has them all knows how."""
    if len(traps) < 2 or _absorbing(final, traps).all():
        return solved
    for patch, density in solved.patches.items():
        closed = not any(join.leaves for join in patch.joins)
        if closed and patch.low <= traps[0] and traps[-1] <= patch.high:
            mesh = Patches(final, (patch,), {}, first=False)
            mass = mesh.generator(0.0).steady(0 * patch.nodes, density[-1].clip(0) * mesh.widths)
            last = np.broadcast_to(mass / mesh.widths, density.shape)
            return replace(solved, patches={**solved.patches, patch: last})
    return None
