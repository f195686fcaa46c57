"""Kinks and narrow pulses in the feedback, or that sweep over s.

A step notices one that its nodes touch, because its polynomial then fits badly. One that lies
between two nodes, or before the first, needs a look of its own.
"""

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.chain.ode import Feedback
from solvers.chain.stepping.collocation import NODES, STAGES, through_nodes
from solvers.chain.stepping.events import GRID
from solvers.chain.stepping.holding import Subformula
from solvers.chain.stepping.newton import Step, Trial
from solvers.chain.stepping.regime import Regime

NO_HINTS = np.empty(0)

_PLACES = np.array([0.0, 0.13, 0.37, 0.52, 0.71, 0.94, 1.0])  # in s, where a hint is watched
_CUTS, _PASSES = np.linspace(0, 1, 33), 5  # each pass narrows a hint's time so many times
_SEVERAL = 3  # classes
_MOST = 24  # hints in one step: it must be cut short to see any more
_WIDEST_GAP = float(np.diff(NODES).max())


class Lookout:
    """Finds the parts of a step after which a kink or the middle of a pulse may lie.

    A hint that differs between classes is watched at a few of them. A pulse that is narrower than a
    class would slip between those, so others join them until a step has passed several unharmed.
    """

    def __init__(self, regime: Regime) -> None:
        self._regime = regime
        self._usual = (_PLACES * (len(regime.s) - 1)).astype(int)
        self.restart()

    def restart(self) -> None:
        """Something has switched, and may have brought in a pulse."""
        self._suspects = [hint for hint in self._regime.held.hints if hint.local]
        self._passed: list[Subformula] = []

    def cleared(self) -> None:
        """The last step was accurate at its hints."""
        self._suspects = [hint for hint in self._suspects if hint not in self._passed]

    def __call__(self, trial: Trial, step: Step) -> Floats:
        regime, found = self._regime, NO_HINTS
        hints = [x for x in regime.held.hints if self._suspects or not x.timed]
        if not hints:
            return found
        classes = self._classes(trial, step)

        def read(theta: Floats) -> tuple[Floats, Feedback]:
            t, states = trial.at(theta, step)
            feedback = regime.feedback(t, states)
            return t, {k: x[..., classes] if x.shape[-1] > 1 else x for k, x in feedback.items()}

        def changes(hint: Subformula, t: Floats, feedback: Feedback, rows: int) -> np.ndarray:
            s = regime.s[classes if hint.local else classes[:1]]
            levels = np.nan_to_num(hint.term.part(hint.node, s, t, feedback))
            levels = levels.reshape(rows, -1, levels.shape[-1])
            return (levels[:, 1:] != levels[:, :-1]).any(axis=2)

        theta, readings = GRID, read(GRID)
        for hint in hints:  # inner ones first, and their times join the grid
            before = np.flatnonzero(changes(hint, *readings, 1))[:_MOST]
            if not len(before):
                continue
            start, width = theta[before], np.diff(theta)[before]
            for _ in range(_PASSES):
                points = start[:, None] + width[:, None] * _CUTS
                first = changes(hint, *read(points.ravel()), len(start)).argmax(axis=1)
                start, width = start + width * _CUTS[first], width * _CUTS[1]
            found = np.append(found, start + width)
            theta = np.union1d(GRID, found)
            readings = read(theta)
        return found

    def _classes(self, trial: Trial, step: Step) -> Ints:
        """The usual classes, and a few of those that each suspect passes in this step."""
        classes, self._passed = [self._usual], []
        if self._suspects:
            t, states = trial.at(np.linspace(0, 1, 5), step)
            feedback = self._regime.feedback(t, states)
        for hint in self._suspects:
            passed = np.flatnonzero(np.ptp(self._regime.value(hint, t, feedback), axis=0) > 0)
            classes.append(passed[:: max(len(passed) // _SEVERAL, 1)])
            if len(passed) >= _SEVERAL:
                self._passed.append(hint)
        return np.unique(np.concatenate(classes))


def unseen_change(regime: Regime, trial: Trial, step: Step, hints: Floats) -> Floats:
    """What the step may have missed on its window, at the hints and before its first node."""
    theta = np.append(0.0, hints)
    times, stages = trial.at(np.append(NODES, theta), step)
    frozen = np.broadcast_to(trial.state, stages.shape)
    shares = np.repeat(step.shares[-1:], len(times), axis=0)
    change = regime.derivatives(times, frozen, stages, shares).change[:, step.window]
    surprise = np.abs(change[STAGES:] - through_nodes(theta) @ change[:STAGES])
    return trial.h * np.maximum(
        NODES[0] * surprise[0], _WIDEST_GAP * surprise[1:].max(axis=0, initial=0)
    )
