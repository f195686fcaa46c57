"""From a model that misses the data altogether to one that overlaps them.

Out there the likelihood is level. The gaps between the means and between the deviations are not,
however narrow the distributions are, so those are closed first, by least squares.
"""

from contextlib import suppress

import numpy as np
from scipy.optimize import least_squares

from solvers.arrays import Floats
from solvers.fit.surface import STEP, Stop, Surface, TrialPoint

_MAX_STEPS = 30
_LITTLE = 1e-3  # of the sum of squares: a step that gains less ends the approach


def approach(surface: Surface, start: TrialPoint, moving: list[int], lost: float) -> TrialPoint:
    """It ends once no more than `lost` individuals are out in the model's tails."""
    latest: TrialPoint | None = start
    best = start

    def shifted(trial: TrialPoint, shift: Floats) -> TrialPoint | None:
        x = trial.x.copy()
        x[moving] += shift
        return surface.at(x)

    def gaps(shift: Floats) -> Floats:
        nonlocal latest, best
        latest = shifted(start, shift) if shift.any() else start
        if latest is None:
            return np.inf + start.chances.gaps
        best = max(best, latest, key=lambda trial: trial.rough_height)
        if best.chances.lost <= lost:
            raise Stop
        return latest.chances.gaps

    def derivatives(k: int) -> Floats:
        assert latest is not None
        for h in STEP, -STEP:
            trial = shifted(latest, h * np.eye(len(moving))[k])
            if trial and trial.x[moving[k]] != latest.x[moving[k]]:
                return (trial.chances.gaps - latest.chances.gaps) / (trial.x - latest.x)[moving[k]]
        return 0 * latest.chances.gaps

    def jacobian(_: Floats) -> Floats:
        return np.transpose([derivatives(k) for k in range(len(moving))])

    room = surface.room(start.x, moving)
    with suppress(Stop), np.errstate(all="ignore"):
        least_squares(
            gaps, np.zeros(len(moving)), jacobian, room, ftol=_LITTLE, max_nfev=_MAX_STEPS
        )
    return best
