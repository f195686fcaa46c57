"""What is asked of a method, and what comes back. T counts times, K positions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.errors import Notice
from solvers.model import Model
from solvers.model.values import MAX_N
from solvers.system import System, as_line
from solvers.system.moves import LOCAL, Kinds

STEADY = np.inf  # the time that stands for the steady state


@dataclass(frozen=True)
class Sampling:
    """Where to report the density.

    `times` (T,) rise strictly, or are the single value `STEADY`. `classes` rise along their last
    axis: they are (K,) if the same at each time, or (T, K) for a set that follows the fronts.
    """

    times: Floats
    classes: Ints

    @property
    def steady(self) -> bool:
        return bool(self.times[0] == STEADY)

    @property
    def grid(self) -> Ints:
        """The classes as (T, K), whichever way they were given."""
        return np.broadcast_to(self.classes, (len(self.times), self.classes.shape[-1]))


@dataclass(frozen=True)
class Moments:
    """Σuₙ, the mean and variance of s under uₙ, and the greatest ρ, over all classes. Each (T,)."""

    total: Floats
    mean: Floats
    variance: Floats
    peak: Floats

    def stretched(self, factor: float) -> "Moments":
        """Those of the same population along an axis that is `factor` times as long."""
        return Moments(
            self.total, factor * self.mean, factor**2 * self.variance, self.peak / factor
        )


@dataclass(frozen=True)
class Curve:
    """One method's answer: ρ as (T, K), NaN where the method has no value.

    Only the chain gives `moments`, and `feedback`: its variables and totals by name, each (T,).
    If there are several `populations`, those have their own ρ, and `density` is the sum.
    """

    density: Floats
    notices: tuple[Notice, ...] = ()
    moments: Moments | None = None
    feedback: Mapping[str, Floats] = field(default_factory=dict)
    populations: Mapping[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True)
class Method:
    """All that the rest of the product knows of one way to solve a model.

    `label` names its curve, `noun` follows "the" in a sentence, and `about` follows the label in
    the help. Its greatest error falls as N^(−`order`). It costs as much as so many `chains`, or
    with 0 the same at any N. Past `max_n` it is left out; a steady state without feedback, which
    needs no stepping, may go on to `max_n_steady`.

    It is given only the systems that it `takes`: those with such moves, and with one population
    unless it has `populations`. Its `function` gets the first sort as a `Problem`.
    """

    name: str
    label: str
    noun: str
    about: str
    order: float
    function: Callable[[Any, Sampling], Curve]
    takes: Kinds = LOCAL
    populations: bool = False
    in_time: bool = True
    at_steady_state: bool = True
    default: bool = False
    chains: float = 0
    max_n: int = MAX_N
    max_n_steady: int = 0

    @property
    def exact(self) -> bool:
        return self.order == np.inf

    @property
    def smooth(self) -> bool:
        """Whether it approximates the chain everywhere, in its layers too."""
        return 0 < self.order < np.inf

    def works(self, steady: bool) -> bool:
        return self.at_steady_state if steady else self.in_time

    def limit(self, system: System, steady: bool) -> int:
        if steady and not system.has_feedback:
            return max(self.max_n, self.max_n_steady)
        return self.max_n

    def admitted(self, system: System) -> Any:
        """The system as the method reads it. Raises `NotApplicable` if it does not take it."""
        system.require(self.takes, f"The {self.noun}", self.populations)
        return system if self.populations else as_line(system)


@dataclass(frozen=True)
class Trajectories:
    """The wavefronts ℓ and r as (T,), and the zeros of the drift as (T, B).

    A column of `stagnation` is one branch followed through time, NaN while it does not exist;
    `stable` (T, B) is v′ < 0 there. `folds` (F, 2) holds the (t, s) at which a pair of branches is
    born or dies. `feedback` has the continuum's own variables and totals by name, each (T,).
    """

    left: Floats
    right: Floats
    stagnation: Floats
    stable: np.ndarray
    folds: Floats
    feedback: Mapping[str, Floats] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class Solution:
    """A solved model. `density[method]` is ρ, or in counts uₙ, indexed [time, position].

    In counts the `moments` are those of n. `errors[method]` (T,) is each approximation's distance
    from the chain, NaN where unknown; unless `errors_measured`, some are estimates.
    `variables` and `totals` are the chain's, by name; the continuum's are in `trajectories`.
    """

    model: Model = field(repr=False)
    times: Floats
    n: Ints
    density: Mapping[str, Floats]
    trajectories: Trajectories
    moments: Moments | None
    notices: tuple[Notice, ...]
    variables: Mapping[str, Floats] = field(default_factory=dict)
    totals: Mapping[str, Floats] = field(default_factory=dict)
    errors: Mapping[str, Floats] = field(default_factory=dict)
    errors_measured: bool = True

    @property
    def scale(self) -> str:
        return self.model.scale

    @property
    def s(self) -> Floats:
        return self.n / self.model.N

    @property
    def steady(self) -> bool:
        return bool(self.times[0] == STEADY)
