"""`composite` and `corrected`: one formula for all regions, as Gaussians along characteristics.

    ρ(s, t) = ∫U(x₀)·G dx₀ + ∫f(τ)·G dτ + ∫g(τ)·G dτ + ∬h(x₀, τ)·G dx₀ dτ

G is the Green's function of the paper's inner equation, so `composite` is its outer solution
outside the layers and its inner ones inside, with an error O(N^(−1/2)). `corrected` keeps the next
term of G and the half-classes at the ends, and its error is O(1/N).

A model outside the paper's assumptions may have a plan: patches where a Gaussian cannot serve, and
paths that allow for selection. Both methods then keep the next term, and are the same curve.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.cohorts.cumulative import superpose_cumulatively
from solvers.cohorts.families import population
from solvers.cohorts.snapshot import joined
from solvers.cohorts.sources import PointMasses
from solvers.continuum.corners import mend_ends
from solvers.continuum.curves import continuum_curve, curve_of, in_turn
from solvers.continuum.divided import divided_composite
from solvers.continuum.jump_ends import add_jump_layers
from solvers.continuum.patched import in_time, settled
from solvers.errors import NotApplicable, Notice
from solvers.flow.flow import Flow
from solvers.flow.periodic import period_of
from solvers.patches.plan import PatchPlan, plans_for
from solvers.solution import Curve, Method, Sampling
from solvers.system import Problem
from solvers.system.moves import ON_A_LINE

_NO_PATCHES = (
    "This model needs patches or selection, but they would take too long to follow. The curve is "
    "that of the plain cohorts."
)


def composite(problem: Problem, sampling: Sampling) -> Curve:
    if problem.division:
        return divided_composite(problem, sampling)
    return _curve("composite", problem, sampling)


def corrected(problem: Problem, sampling: Sampling) -> Curve:
    if not problem.is_local:
        why = (
            "the daughters of division, and the ends of a chain with long jumps, are known to "
            "leading order only"
        )
    elif problem.has_feedback:
        why = (
            "with feedback it would need the totals to order 1/N, and the continuum has them to "
            "leading order"
        )
    elif period_of(problem) > 1:
        why = "rates periodic in n are homogenised to leading order only"
    else:
        return _curve("corrected", problem, sampling)
    raise NotApplicable("order-not-kept", f"The corrected composite is left out: {why}.")


def _curve(method: str, problem: Problem, sampling: Sampling) -> Curve:
    if sampling.steady:
        return _part(method, problem, sampling, None)
    parts = (
        _part(method, problem, Sampling(sampling.times[rows], sampling.grid[rows]), plan)
        for rows, plan in plans_for(problem, sampling.times)
    )
    return in_turn(list(parts))


def _part(method: str, problem: Problem, sampling: Sampling, plan: PatchPlan | None) -> Curve:
    notices: tuple[Notice, ...] = ()
    try:
        if plan:
            return curve_of(method, plan.flow, sampling, partial(in_time, plan))
        if sampling.steady and (found := settled(problem)):
            return curve_of(method, found.plan.flow, sampling, found.values)
    except NotApplicable as reason:
        if reason.code not in ("too-long", "gave-up"):
            raise
        notices = (Notice("no-patches", _NO_PATCHES, (method,)),)
    curve = continuum_curve(method, problem, sampling, partial(_density, method))
    return replace(curve, notices=curve.notices + notices)


def _density(method: str, flow: Flow, times: Floats, classes: Ints) -> Floats:
    # Long jumps skew a cohort far more than hops do, so there it keeps its Edgeworth correction.
    corrected = method == "corrected" or not flow.coefficients.moves.only_hops
    snapshot, singles = population(flow, times).snapshot, PointMasses(flow, halves=corrected)
    if len(singles.born[0]):
        snapshot = joined([snapshot, *singles.snapshots(singles.labels(times), times)])
    density = superpose_cumulatively(flow, snapshot, times, classes, corrected)
    mend_ends(flow, times, classes, density, corrected)
    for row, t, n in zip(density, times, classes, strict=True):
        add_jump_layers(row, flow.coefficients, t, n)
    # The correction turns negative far out in a tail, where the true density is all but 0.
    return np.maximum(density, 0)


COMPOSITE = Method(
    name="composite",
    label="Composite",
    noun="composite",
    about="is the continuum with its layers, good to 1/√N.",
    order=0.5,
    function=composite,
    takes=ON_A_LINE,
    default=True,
)
CORRECTED = Method(
    name="corrected",
    label="Corrected",
    noun="corrected composite",
    about="is the composite one order higher, good to 1/N.",
    order=1,
    function=corrected,
    takes=ON_A_LINE,  # to say why it is left out
)
