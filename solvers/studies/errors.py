"""How far out a curve is, and the doubt that follows. With Δ its difference from the chain,

    error = max(max|Δ| / max ρ, Σ|Δ| / Σρ)

over all classes. The first term sees a wrong peak, and the second sees mass in the wrong place when
one class towers over the rest. A method with no layers counts in the outer regions only.
"""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.chain.accuracy import NOTHING
from solvers.errors import NotApplicable, Notice
from solvers.layers.regions import in_layers
from solvers.methods import CHAIN, METHODS
from solvers.model import Model
from solvers.solution import Curve, Sampling
from solvers.studies.frames import screen_classes
from solvers.system import Problem

DOUBT = 0.05  # a curve that is further out than this is in doubt
FILM_CLASSES = 400  # a film is judged on as many classes as it shows

_ALL_VALUES = 400_000  # times × classes: up to here every class is compared
_MOST_VALUES = 20_000_000  # and up to here, if a sample of the classes misses some of the mass
_SAMPLE = 2000  # classes, dense in the layers: the error is then good to about three digits
_SEEN = 0.03  # how closely a sample must give the population's mass and peak
# These notices are about a few classes or about the theory, and explain no error.
_NO_CAUSE = frozenset({"unbounded", "taylor-unresolved", "fast-stagnation", "patches"})

Run = Callable[[str, Model, Sampling], Curve]  # a method's curve, perhaps from a cache


@dataclass(frozen=True)
class Errors:
    """For each method its error (T,): NaN if nobody is there, and infinite if it is not known."""

    by_method: Mapping[str, Floats]
    measured: bool = True

    @staticmethod
    def unknown(methods: Iterable[str], times: Floats) -> "Errors":
        return Errors({name: np.full(len(times), np.inf) for name in methods}, measured=False)

    @property
    def figures(self) -> dict[str, Floats]:
        return {name: np.where(np.isinf(x), np.nan, x) for name, x in self.by_method.items()}


def every_class(N: int, times: Floats) -> Sampling:
    return Sampling(times, np.arange(N + 1))


def film_sampling(model: Model, times: Floats) -> Sampling:
    return Sampling(times, screen_classes(Problem.of(model), times, FILM_CLASSES))


def has_every_class(N: int, sampling: Sampling) -> bool:
    return sampling.classes.shape == (N + 1,)


def judging_classes(problem: Problem, sampling: Sampling) -> Sampling:
    """Where the curves of `sampling` are compared with the chain, whatever its window."""
    N, times, film = problem.N, sampling.times, sampling.classes.ndim == 2
    if has_every_class(N, sampling) or (len(times) * N <= _ALL_VALUES and not film):
        return every_class(N, times)
    return Sampling(times, screen_classes(problem, times, FILM_CLASSES if film else _SAMPLE))


def class_weights(classes: Ints) -> Floats:
    """How many classes each of a rising sample stands for, by the trapezium rule."""
    edges = np.concatenate([classes[..., :1] - 1, classes, classes[..., -1:] + 1], axis=-1)
    return (edges[..., 2:] - edges[..., :-2]) / 2


@np.errstate(all="ignore")
def distance(density: Floats, truth: Floats, classes: Ints) -> Floats:
    """The error (T,) of `density` (T, K). Classes at which it is NaN do not count."""
    gap, weights = np.abs(density - truth), class_weights(classes)
    gap[~np.isfinite(gap)] = 0
    peak = truth.max(axis=1)
    error = np.maximum(gap.max(axis=1) / peak, (gap * weights).sum(1) / (truth * weights).sum(1))
    # Beside an empty population, a curve that shows somebody is wholly wrong.
    return np.where(peak > 0, error, np.where(gap.max(axis=1) > NOTHING / DOUBT, 1.0, np.nan))


def compared(
    model: Model, sampling: Sampling, truth: Floats, curves: Mapping[str, Curve]
) -> dict[str, Floats]:
    """Each curve's error against `truth`. It is unknown for one that is left out."""
    errors = {}
    for name, curve in curves.items():
        if not curve.density.size:
            errors[name] = np.full(len(truth), np.inf)
            continue
        density = curve.density
        if not METHODS[name].smooth:
            with suppress(NotApplicable):
                inner = in_layers(Problem.of(model), sampling.times, sampling.grid / model.N)
                density = np.where(inner, np.nan, density)
        errors[name] = distance(density, truth, sampling.grid)
    return errors


def measure(
    model: Model, sampling: Sampling, methods: Iterable[str], run: Run
) -> dict[str, Floats]:
    """The errors against the model's own chain, on `judging_classes`."""
    chain, N, times = run(CHAIN, model, sampling), model.N, sampling.times
    if chain.moments is None:
        return dict(Errors.unknown(methods, times).by_method)
    mass = (chain.density * class_weights(sampling.grid)).sum(axis=1) / N
    seen = np.isclose(mass, chain.moments.total, rtol=_SEEN, atol=0)
    seen &= chain.density.max(axis=1) >= (1 - _SEEN) * chain.moments.peak
    curves = {name: run(name, model, sampling) for name in methods}
    errors = compared(model, sampling, chain.density, curves)
    if seen.all() or has_every_class(N, sampling):
        return errors
    again: Mapping[str, Floats | float] = dict.fromkeys(errors, np.inf)
    if (~seen).sum() * N <= _MOST_VALUES:
        again = measure(model, every_class(N, times[~seen]), list(errors), run)
    for name, error in errors.items():
        error[~seen] = again[name]
    return errors


def with_doubts(method: str, curve: Curve, errors: Floats, times: Floats) -> Curve:
    """The curve with the notices that its errors call for. Its own notes name the causes."""
    known, noun = np.where(np.isfinite(errors), errors, 0), METHODS[method].noun
    causes = [x for x in curve.notices if known.max() > DOUBT and x.code not in _NO_CAUSE]
    notices = [replace(x, kind="doubt") if x in causes else x for x in curve.notices]
    if known.max() > DOUBT and not causes:
        worst = times[known.argmax()]
        when = "at steady state" if np.isinf(worst) else f"at t = {worst:.3g}"
        message = f"The {noun} is {100 * known.max():,.0f} % out {when}. A larger N may mend that."
        notices.append(Notice("inaccurate", message, (method,), "doubt"))
    if np.isinf(errors).any():
        message = (
            "Its error is not known: the chain gives no answer at this N, and no smaller model "
            "stands for this one."
        )
        notices.append(Notice("unchecked", message, (method,), "doubt"))
    return replace(curve, notices=tuple(notices))
