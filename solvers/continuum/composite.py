"""`composite` and `corrected`: one formula for all regions, as Gaussians along characteristics.

    ρ(s, t) = ∫U(x₀)·G dx₀ + ∫f(τ)·G dτ + ∫g(τ)·G dτ + ∬h(x₀, τ)·G dx₀ dτ

G is the Green's function of the paper's inner equation, so `composite` is its outer solution
outside the layers and its inner ones inside, with an error O(N^(−1/2)). `corrected` keeps the next
term of G and the half-classes at the ends, and its error is O(1/N). Both fail near an unstable
stagnation point, once mass switches between stable ones, and at an end that holds mass.
"""

from functools import partial

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.cohorts.equations import LOG_WEIGHT, POSITION, SKEW, VARIANCE
from solvers.cohorts.families import population
from solvers.cohorts.gaussians import ONE_CLASS, Gaussians, superpose
from solvers.cohorts.paths import follow
from solvers.continuum.corners import mend_ends
from solvers.continuum.curves import continuum_curve
from solvers.errors import NotApplicable
from solvers.flow.flow import ENDS, Flow
from solvers.flow.panels import HAIR
from solvers.flow.periodic import period_of
from solvers.flow.start import start_of
from solvers.model.problem import Problem
from solvers.solution import Curve, Method, Sampling


def composite(problem: Problem, sampling: Sampling) -> Curve:
    return continuum_curve("composite", problem, sampling, partial(_density, corrected=False))


def corrected(problem: Problem, sampling: Sampling) -> Curve:
    if problem.has_feedback:
        raise NotApplicable(
            "order-not-kept",
            "The corrected composite is left out: with feedback it would need the totals to order "
            "1/N, and the continuum has them to leading order.",
        )
    if period_of(problem) > 1:
        raise NotApplicable(
            "order-not-kept",
            "The corrected composite is left out: rates periodic in n are homogenised to leading "
            "order only.",
        )
    return continuum_curve("corrected", problem, sampling, partial(_density, corrected=True))


def _density(flow: Flow, times: Floats, classes: Ints, corrected: bool) -> Floats:
    density = superpose(population(flow, times).sheet, flow.problem.N, classes, corrected)
    density += _single_cohorts(flow, times, classes, corrected)
    mend_ends(flow, times, classes, density, corrected)
    # The bracket turns negative far out in a tail, where the true density is all but 0.
    return np.maximum(density, 0)


def _single_cohorts(flow: Flow, times: Floats, classes: Ints, corrected: bool) -> Floats:
    """The Gaussians of the masses by which the sum over classes exceeds ∫U ds."""
    N, start = flow.problem.N, start_of(flow.coefficients)
    places, masses = start.places, start.masses
    if corrected:
        places = np.append(places, ENDS)
        left = [flow.inflow(end, 0.0) > 0 for end in (0, 1)]
        masses = np.append(masses, flow.coefficients.start(np.abs(ENDS - HAIR)) * left / (2 * N))
    places, masses = places[masses != 0], masses[masses != 0]
    density = np.zeros(classes.shape)
    if len(places):
        paths = follow(flow, places, np.zeros(len(places)), np.full(len(places), times[-1]))
        for cohort, mass in enumerate(masses):
            state = paths.at(cohort, times)[..., None, None]
            widths = state[VARIANCE : SKEW + 1 if corrected else VARIANCE + 1]
            weight = mass * np.exp(state[LOG_WEIGHT])
            gaussians = Gaussians.of(N, state[POSITION], weight, *widths, least=ONE_CLASS)
            density += gaussians.summed(classes.astype(float))
    return density


COMPOSITE = Method(
    name="composite",
    label="Composite",
    noun="composite",
    about="is the continuum with its layers, good to 1/√N.",
    order=0.5,
    function=composite,
    default=True,
)
CORRECTED = Method(
    name="corrected",
    label="Corrected",
    noun="corrected composite",
    about="is the composite one order higher, good to 1/N.",
    order=1,
    function=corrected,
)
