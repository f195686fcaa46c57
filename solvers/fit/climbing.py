"""From one point to the top of its hill.

Differences of each value's ln p give the gradient of ln L and, at no further cost, its curvature:
the scores' covariance (Berndt, Hall, Hall and Hausman, 1974), mended by the last steps' secants.
SciPy's trust-region method steps by these, and Nelder–Mead takes over at kinks, steps and edges.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import least_squares, lsq_linear, minimize

from solvers.arrays import Floats
from solvers.fit.approach import approach
from solvers.fit.surface import STEP, Stop, Surface, TrialPoint
from solvers.tolerances import ROUNDING

_GREATEST_CHANGE = 1e-2  # of ln p over a difference's step, at a typical value
RIDGE = 1e-4  # added to the curvature, so that a flat direction has a step of finite length
SINGULAR = 1e-7  # an eigenvalue of the scores' correlations that is 0 but for their errors
_ILL_CONDITIONED = 1e-3  # with one below this, one-sided differences would lead along the ridge
_SECANT_REACH = 0.5  # a longer step says little about the curvature at its end
_SURPRISE = 100  # a secant that changes the curvature by a greater factor has crossed a kink
_MISSED = 0.5  # of a sample: with so many in its tails, the model misses it
_ROUGH_TOLERANCE = 0.3
_POLISHED, _NEWTON_STEPS = 1e-7, 5  # the gain in ln L below which Newton goes on unchecked
_SETTLED = 1e-7  # of a coordinate
_STUCK = 1e-3  # a climb that ends with more than this to gain has met a kink or an edge
_JAGGED = 0.1  # of ln L: where it jumps as each value changes class, less has no meaning
_NO_CHANGE = 1e-9  # of ln p: rounding
_STRIDE = 0.3  # of a coordinate: the first simplex, and the test of a name with no gradient
_SAME_HILL = 0.01  # a squared distance from a peak, in deviations of one individual
_PACED = 4  # steps, over which a climb's pace is judged
_MAX_STEPS, _MAX_MISSES, _SIMPLEX_STEPS = 100, 8, 80  # the last is for each name


@dataclass(frozen=True)
class Peak:
    """`curvature` is that of −ln L over all coordinates, and 0 in those that did not move."""

    x: Floats
    height: float
    curvature: Floats
    lost: float


def climb(
    surface: Surface,
    start: TrialPoint,
    moving: list[int],
    tolerance: float,
    lost: float = 0,
    known: Sequence[Peak] = (),
) -> Peak:
    """The top, to within `tolerance` in ln L, or a `known` peak if the climb is heading for it.

    If more than `lost` individuals are out in the tails, the rough likelihood leads the way.
    """
    if not moving:
        return Peak(start.x, start.height, np.zeros((len(start.x),) * 2), start.chances.lost)
    if start.chances.lost > lost + _MISSED * surface.likelihood.smallest:
        start = approach(surface, start, moving, lost)
    if start.chances.lost > lost:
        rough = _Ascent(surface, start, moving, known, rough=True).run(_ROUGH_TOLERANCE)
        if rough.met:
            return rough.met
        start = max(rough.here, start, key=lambda trial: trial.height)
    ascent = _Ascent(surface, start, moving, known).run(tolerance)
    if ascent.met:
        return ascent.met
    if not ascent.hopeless and (ascent.gain > max(_STUCK, tolerance) or ascent.is_stepped()):
        top = _simplex(surface, ascent.here, moving, tolerance)
        ascent = _Ascent(surface, top, moving).run(tolerance)
    return ascent.peak(tolerance)


def correlations(curvature: Floats) -> tuple[Floats, Floats]:
    """The rising eigenvalues, and the eigenvectors, of the curvature with a unit diagonal."""
    spread = np.sqrt(np.diag(curvature)) + RIDGE
    return np.linalg.eigh(curvature / np.outer(spread, spread))


def polish(surface: Surface, peak: Peak, moving: list[int]) -> Peak:
    """Newton's steps on central differences, which go on where ln L is level to rounding."""
    trial = surface.at(peak.x)
    if trial is None or not moving:
        return peak
    ascent = _Ascent(surface, trial, moving, central=True).run(_POLISHED)
    best = ascent.here
    for _ in range(_NEWTON_STEPS):
        trial = surface.at(ascent.moved(ascent.step))
        if trial is None or trial.height < best.height - _STUCK:
            break
        ascent.here = trial  # even if it overshoots, for its secant
        if trial.height > best.height - 10 * ROUNDING * abs(best.height):
            best = trial
        if np.abs(ascent.step).max() < _SETTLED:
            break
        ascent.survey()
    ascent.here = best
    return ascent.peak(0.0)


class _Ascent:
    """After `survey`, `step` leads from `here` to the top of the local quadratic, `gain` higher."""

    def __init__(
        self,
        surface: Surface,
        start: TrialPoint,
        moving: list[int],
        known: Sequence[Peak] = (),
        rough: bool = False,
        central: bool = False,
    ) -> None:
        self.surface, self.here, self.moving = surface, start, moving
        self._known, self._rough, self._central = known, rough, central
        self._counts = surface.likelihood.counts
        self._steps = np.full(len(moving), STEP)
        self._past: list[tuple[Floats, Floats]] = []
        self.information = np.zeros((len(moving),) * 2)
        self.gain, self.step = np.inf, np.zeros(len(moving))
        self.met: Peak | None = None
        self.hopeless = False

    def moved(self, step: Floats) -> Floats:
        x = self.here.x.copy()
        x[self.moving] += step
        return x

    def peak(self, tolerance: float) -> Peak:
        """A last step that gains less than the tolerance is counted without being tried."""
        curvature = np.zeros((len(self.here.x),) * 2)
        curvature[np.ix_(self.moving, self.moving)] = self.information
        height = self.here.height + (self.gain if self.gain < tolerance else 0.0)
        return Peak(self.here.x, height, curvature, self.here.chances.lost)

    def run(self, tolerance: float) -> "_Ascent":
        """`least_squares` minimises ½|r|² by the gradient Jᵀr and the curvature JᵀJ.

        So −ln L, plus a constant that keeps it positive, is given as the square of one residual,
        and a root of the curvature as the Jacobian of others that are 0.
        """
        origin, size = self.here.x[self.moving], len(self.moving)
        ceiling = self._height(self.here) + 1e3 * self._counts.sum() - min(self.here.height, 0)
        latest: TrialPoint | None = self.here
        misses, heights = 0, []

        def root(trial: TrialPoint) -> float:
            return np.sqrt(2 * (ceiling - self._height(trial)))

        def residuals(shift: Floats) -> Floats:
            nonlocal latest, misses
            if shift.any():
                misses += 1
                if misses > (_MAX_MISSES if self.gain > _STUCK else 2):
                    raise Stop
                latest = self.surface.at(self.moved(origin + shift - self.here.x[self.moving]))
            return np.append(root(latest) if latest else np.inf, np.zeros(size))

        def jacobian(_: Floats) -> Floats:
            nonlocal misses
            assert latest is not None
            self.here, misses = latest, 0
            self.met = next(filter(self._is_below, self._known), None)
            heights.append(self._height(latest))
            self.hopeless = self._is_hopeless(heights)
            if self.met or self.hopeless:
                raise Stop
            gradient, factor = self.survey()
            if self.gain < tolerance:
                raise Stop
            return np.vstack([-gradient / root(latest), factor])

        room = self.surface.room(self.here.x, self.moving)
        with suppress(Stop), np.errstate(all="ignore"):
            least_squares(
                residuals, np.zeros(size), jacobian, room, ftol=None, gtol=None, max_nfev=_MAX_STEPS
            )
        return self

    def survey(self) -> tuple[Floats, Floats]:
        """The gradient here, and a triangular root of the curvature."""
        each = [self._score(k) for k in range(len(self.moving))]
        scores, steps = map(np.array, zip(*each, strict=True))
        gradient, starts = scores @ self._counts, self.surface.likelihood.starts
        means = np.add.reduceat(scores * self._counts, starts[:-1], axis=1)
        means /= np.add.reduceat(self._counts, starts[:-1])
        scores -= np.repeat(means, np.diff(starts), axis=1)
        self.information = (scores * self._counts) @ scores.T
        if not self._central and correlations(self.information)[0][0] < _ILL_CONDITIONED:
            self._central = True
            return self.survey()
        gradient += steps / 2 * np.diag(self.information)  # the error of a one-sided difference
        x = self.here.x[self.moving]
        curvature = self._with_secants(self.information + RIDGE * np.eye(len(x)), x, gradient)
        sizes, axes = np.linalg.eigh(curvature + SINGULAR * np.diag(np.diag(curvature)))
        sizes = np.sqrt(sizes.clip(0) + RIDGE)
        factor, target = sizes[:, None] * axes.T, axes.T @ gradient / sizes
        room = self.surface.low[self.moving] - x, self.surface.high[self.moving] - x
        self.step = lsq_linear(factor, target, room, method="bvls", tol=1e-14).x
        self.gain = gradient @ self.step - np.sum((factor @ self.step) ** 2) / 2
        return gradient, factor

    def _with_secants(self, curvature: Floats, x: Floats, gradient: Floats) -> Floats:
        """The BFGS update, by each of the last steps."""
        self._past = [*self._past[-len(x) :], (x, gradient)]
        for (a, before), (b, after) in pairwise(self._past):
            s, y = b - a, before - after
            bent = curvature @ s
            credible = s @ bent / _SURPRISE < s @ y < _SURPRISE * (s @ bent + s @ s)
            if credible and np.abs(x - a).max() < _SECANT_REACH:
                curvature = curvature + np.outer(y, y) / (s @ y) - np.outer(bent, bent) / (s @ bent)
        return curvature

    def _score(self, k: int) -> tuple[Floats, float]:
        """Each ln p's derivative by one coordinate, and the step, if it was to one side only."""
        logs = self._logs(self.here)
        for _ in range(2):
            h = self._steps[k]
            ahead = self._beside(k, h)
            behind = self._beside(k, -h) if self._central or ahead is None else None
            if ahead is not None and behind is not None:
                score, side = (ahead - behind) / (2 * h), 0.0
            elif (other := behind if ahead is None else ahead) is not None:
                side = -h if ahead is None else h
                score = (other - logs) / side
            else:
                return np.zeros(len(logs)), 0.0
            change = h * (self._counts @ np.minimum(np.abs(score), 1 / h)) / self._counts.sum()
            if change <= _GREATEST_CHANGE:
                break
            self._steps[k] *= max(_GREATEST_CHANGE / change / 10, STEP)
        return score, side

    def _beside(self, k: int, h: float) -> Floats | None:
        x, i = self.here.x.copy(), self.moving[k]
        x[i] += h
        trial = self.surface.at(x) if self.surface.low[i] <= x[i] <= self.surface.high[i] else None
        return self._logs(trial) if trial else None

    def is_stepped(self) -> bool:
        """Whether ln L moves in steps, as with a threshold in n, so that its gradient misleads."""
        likelihood = self.surface.likelihood
        if likelihood.stepped_names & {self.surface.names[i].name for i in self.moving}:
            return True
        level = np.diag(self.information) < self._counts.sum() * (_NO_CHANGE / STEP) ** 2
        here = self._logs(self.here)
        for k in np.flatnonzero(level).tolist():
            for logs in (self._beside(k, h * _STRIDE) for h in (1, -1)):
                if logs is not None and abs(self._counts @ (logs - here)) > _STUCK:
                    return True
        return False

    def _is_below(self, peak: Peak) -> bool:
        apart = self.here.x - peak.x
        near = apart @ peak.curvature @ apart < max(_SAME_HILL * self._counts.sum(), 1.0)
        return bool(near and np.abs(apart).max() < _STRIDE) and self.here.height <= peak.height

    def _is_hopeless(self, heights: list[float]) -> bool:
        """Whether at its present pace the climb would never reach the highest known peak."""
        if len(heights) <= _PACED or not self._known:
            return False
        pace = (heights[-1] - heights[-1 - _PACED]) / _PACED
        return max(peak.height for peak in self._known) - heights[-1] > _MAX_STEPS * (pace + 1)

    def _logs(self, trial: TrialPoint) -> Floats:
        return trial.chances.rough_logs if self._rough else trial.chances.logs

    def _height(self, trial: TrialPoint) -> float:
        return trial.rough_height if self._rough else trial.height


def _simplex(
    surface: Surface, start: TrialPoint, moving: list[int], tolerance: float
) -> TrialPoint:
    best, origin = start, start.x[moving]

    def depth(moved: Floats) -> float:
        nonlocal best
        x = start.x.copy()
        x[moving] = moved
        trial = surface.at(x)
        if trial and trial.height > best.height:
            best = trial
        return -trial.height if trial else np.inf

    low, high = surface.low[moving], surface.high[moving]
    strides = np.minimum(_STRIDE, (high - low) / 2)
    strides *= np.where(origin + strides <= high, 1, -1)
    options = {
        "initial_simplex": np.vstack([origin, origin + np.diag(strides)]),
        "xatol": _STRIDE / 10,
        "fatol": _JAGGED if surface.likelihood.stepped_names else max(tolerance, STEP),
        "maxfev": _SIMPLEX_STEPS * len(moving),
    }
    with np.errstate(invalid="ignore"):
        minimize(depth, origin, method="Nelder-Mead", bounds=np.c_[low, high], options=options)
    return best
