"""`wkb`: the steady state of a closed chain, right in its tails and in the weight of each peak.

    ρ ∝ (k⁺k⁻)^(−1/2)·e^(−N·S),    S = ∫ ln(k⁻/k⁺) ds

It has the start's mass, and its error in ln ρ is O(1/N) everywhere. Every expansion in powers of
1/N has another exponent, and so is out by a factor that grows exponentially with N in a tail.
"""

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.continuum.landscape import Landscape, log_total, mesh_for
from solvers.continuum.steady import final_flow
from solvers.errors import NotApplicable, Notice
from solvers.solution import Curve, Method, Sampling
from solvers.system import Problem, Term
from solvers.system.timeline import settled_time


def wkb(problem: Problem, sampling: Sampling) -> Curve:
    for term in (problem.removal, problem.proliferation, *problem.sources):
        if not is_absent(term):
            raise NotApplicable(
                "wkb-not-closed",
                f"The WKB steady state is that of a closed chain, and this one has {term.field}.",
            )
    final, notices = _final_rates(problem)
    land = Landscape(final)
    if not (land.can_leave(land.bottom) and land.can_leave(land.top)):
        raise NotApplicable(
            "wkb-absorbing",
            "The WKB steady state needs a chain in which every class can be left. Here all end up "
            "where they cannot: Fate gives how long that takes, and the shape until then.",
        )
    mass = log_total(*start_of(problem)) - log_total(land.nodes, land.weight(land.nodes))
    return Curve(np.exp(land.weight(sampling.grid[0]) + mass)[None], notices)


def is_absent(term: Term) -> bool:
    """Whether it is 0 everywhere, as `beta*s` is with a slider at 0."""
    if not (term.is_constant and term.uses_position):
        return term.is_zero
    return not term.at_classes(mesh_for([term], int(term.constants["N"])), 0.0).any()


@np.errstate(divide="ignore")
def start_of(problem: Problem, marks: Ints | None = None) -> tuple[Ints, Floats]:
    """A mesh that resolves the start and holds the classes in `marks`, and ln ρ there."""
    n = mesh_for([problem.initial], problem.N)
    n = n if marks is None else np.union1d(n, marks)
    return n, np.log(problem.initial.at_classes(n, 0.0))


def _final_rates(problem: Problem) -> tuple[Problem, tuple[Notice, ...]]:
    if not any(term.uses_feedback for term in problem.rates):
        return problem.frozen_at(settled_time(problem)), ()
    message = (
        "The WKB steady state takes the feedback at which the continuum settles. That is the "
        "chain's to O(1/N), which shifts a far tail by a factor that does not fall with N."
    )
    return final_flow(problem).problem, (Notice("wkb-feedback", message, ("wkb",)),)


WKB = Method(
    name="wkb",
    label="WKB",
    noun="WKB approximation",
    about="is the steady state of a closed chain, right far into its tails.",
    order=1,
    function=wkb,
    in_time=False,
)
