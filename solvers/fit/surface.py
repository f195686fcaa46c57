"""ln L over the free names' coordinates, with the points at which the model is invalid as holes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from solvers.arrays import Floats
from solvers.errors import ModelError, NotApplicable
from solvers.fit.free import FARTHEST, Free
from solvers.fit.likelihood import Chances, Draw, Likelihood
from solvers.progress import abandoned_if, held_at, tick

# Hears of each better point: its values, its ln L, and what the samples are drawn from there.
OnBest = Callable[[dict[str, float], float, list[Draw]], None]

STEP = 1e-4  # of a coordinate, for differences: well above the solvers' noise
ON_BOUND = 1e-9  # a coordinate so near to its limit is on it
# A trial is given up after so many ticks, or so many times those of the best point. Rates that are
# far too fast would otherwise take the whole time limit.
_LEAST_PATIENCE, _PATIENCE = 5000, 20


class Stop(Exception):
    """Ends one of SciPy's optimisers from inside."""


@dataclass(frozen=True)
class TrialPoint:
    x: Floats
    chances: Chances
    height: float
    rough_height: float


class Surface:
    """`progress` is what the ticks of its solves report. `refusal` is that of the first hole."""

    def __init__(
        self, likelihood: Likelihood, names: Sequence[Free], on_best: OnBest | None = None
    ) -> None:
        self.likelihood, self.names, self._on_best = likelihood, names, on_best
        limits = [name.within(FARTHEST) for name in names]
        self.low, self.high = np.reshape(limits, (-1, 2)).T
        self.start = np.array([name.coordinate(name.start) for name in names])
        self.smooth = [i for i, name in enumerate(names) if not name.whole]
        self.progress = 0.0
        self.refusal: ModelError | None = None
        self._highest, self._patience = -np.inf, np.inf

    def values(self, x: Floats) -> dict[str, float]:
        return {name.name: name.value(at) for name, at in zip(self.names, x, strict=True)}

    def room(self, x: Floats, moving: list[int]) -> tuple[Floats, Floats]:
        """The shifts that the given bounds allow. SciPy must start strictly inside them."""
        low, high = np.array([self.names[i].within(np.inf) for i in moving]).T - x[moving]
        return np.minimum(low, -ON_BOUND), np.maximum(high, ON_BOUND)

    def at(self, x: Floats) -> TrialPoint | None:
        tick(self.progress)  # out here, lest a time limit be taken for an invalid point
        x = np.where(x < self.low + ON_BOUND, self.low, x)
        x = np.where(x > self.high - ON_BOUND, self.high, x)
        ticks, chances = count(), None
        patience = abandoned_if(lambda: next(ticks) >= self._patience)
        try:
            with held_at(self.progress), patience, np.errstate(all="ignore"):
                draws = self.likelihood.draws(self.values(x))
                chances = self.likelihood.chances(draws)
        except (ModelError, NotApplicable) as error:
            field = getattr(error, "field", "method")
            self.refusal = self.refusal or ModelError(field, error.message)
        except (ArithmeticError, np.linalg.LinAlgError):
            pass
        if chances is None:
            return None
        counts = self.likelihood.counts
        trial = TrialPoint(
            x, chances, float(counts @ chances.logs), float(counts @ chances.rough_logs)
        )
        if not np.isfinite(trial.height + trial.rough_height):
            return None
        if trial.height > self._highest:
            self._highest = trial.height
            self._patience = max(_LEAST_PATIENCE, _PATIENCE * next(ticks))
            if self._on_best:
                self._on_best(self.values(x), trial.height, draws)
        return trial

    def deepen(self, x: Floats) -> bool:
        """As the likelihood's. Heights from before are then too high."""
        with held_at(self.progress):
            changed = self.likelihood.deepen(self.values(x))
        if changed:
            self._highest, self._patience = -np.inf, np.inf
        return changed
