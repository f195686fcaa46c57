"""The part of a chain in counts that holds the mass. Its N is often only a cut-off, far above."""

import math

import numpy as np

from components.explore.measures import leading
from service.solving import solve_sampled
from solvers.arrays import Floats
from solvers.methods import CHAIN
from solvers.model import Model
from solvers.solution import Sampling, Solution
from solvers.studies.errors import FILM_CLASSES
from solvers.studies.frames import occupied, screen_classes
from solvers.system import Problem

Span = tuple[float, float]  # in s
WHOLE: Span = 0.0, 1.0

PILOT_N = 2000  # a chain this long takes a few milliseconds a frame
FEWEST_CLASSES = 10
WIDEST = 0.6  # of the chain; past that, its end is worth more than the room
DEVIATIONS = 4  # hold all but a sixteenth of any distribution


def span_of(solution: Solution) -> Span:
    """Where the view opens: on the whole chain, unless the mass keeps to a small part of it."""
    return _rounded(_reached(solution), solution.model.N) if solution.model.in_counts else WHOLE


def scouted(model: Model, times: Floats, chain: bool) -> Span:
    """The span, before there is a solution. `chain` says if the chain at this N may be solved."""
    cut_off = not any(formula.names & {"N", "s"} for formula in model.formulas.values())
    if cut_off and model.N > 2 * PILOT_N:
        low, high = _scouted(model.with_values(N=PILOT_N), times, CHAIN)
        if high < 1:
            return low * PILOT_N / model.N, high * PILOT_N / model.N
    return _scouted(model, times, CHAIN if chain else "composite")


def _scouted(model: Model, times: Floats, method: str) -> Span:
    classes = screen_classes(Problem.of(model), times, FILM_CLASSES)
    solution = solve_sampled(model, Sampling(times, classes), [method], judged=False)
    reached = _reached(solution)
    if solution.moments:  # these are of all classes, and find a peak that falls between scouts
        mean, reach = solution.moments.mean, DEVIATIONS * np.sqrt(solution.moments.variance.clip(0))
        places = np.concatenate([mean - reach, mean + reach, reached or ()])
        places = places[np.isfinite(places)].clip(0, model.N)
        reached = (int(places.min()), int(places.max())) if len(places) else None
    return _rounded(reached, model.N)


def _reached(solution: Solution) -> tuple[int, int] | None:
    method = leading(solution)
    return occupied(solution.n, solution.density[method]) if method else None


def _rounded(classes: tuple[int, int] | None, N: int) -> Span:
    """With round ends, so that an axis keeps still through small changes."""
    if classes is None:
        return WHOLE
    first, last = classes
    first = 0 if first < last / 2 else first
    width = max(last - first, FEWEST_CLASSES)
    decade = 10 ** math.floor(math.log10(width))
    step = decade // (5 if width < 2 * decade else 2 if width < 5 * decade else 1)
    first, last = first // step * step, min(-(-(first + width) // step) * step, N)
    return (first / N, last / N) if last - first <= WIDEST * N else WHOLE
