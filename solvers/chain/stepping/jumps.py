"""What a step's own estimate of its error misses, and what it overrates.

A step notices a kink or a narrow pulse that its nodes touch, because its polynomial then
fits badly. One that lies between two nodes, or before the first, needs a look of its own.
"""

import numpy as np

from solvers.arrays import Floats
from solvers.chain.accuracy import TOLERANCE
from solvers.chain.stepping.collocation import NODES, STAGES, through_nodes
from solvers.chain.stepping.events import GRID
from solvers.chain.stepping.holding import Part, magnitude
from solvers.chain.stepping.newton import Step, Trial
from solvers.chain.stepping.regime import Regime
from solvers.tolerances import ULP

# A step over a kink, or one that is cut, is no better at its end than inside, so the errors of all
# such steps add up.
CAUTION = 20
NO_HINTS = np.empty(0)

_PLACES = np.array([0.0, 0.13, 0.37, 0.52, 0.71, 0.94, 1.0])  # in s, where a hint is watched
_CUTS, _PASSES = np.linspace(0, 1, 33), 5  # each pass narrows a hint's time so many times
_MOST = 24  # hints in one step: it must be cut short to see any more
_ROUNDED = 100 * ULP  # what rounding does to a step's estimate of its error
_CANCELLED = 1e-6  # of the numbers in its formula: a source that is smaller shows their rounding
_MOST_BLUR = 1e-3  # of a step's change: if rounded times spoil more, the step is too short
_WIDEST_GAP = float(np.diff(NODES).max())


def hinted(regime: Regime, trial: Trial, step: Step) -> Floats:
    """The parts of the step after which a kink or the middle of a pulse may lie."""
    found = NO_HINTS
    if not regime.held.hints:
        return found
    classes = (_PLACES * (regime.chain.size - 1)).astype(int)
    places = regime.s[classes]

    def read(theta: Floats) -> tuple[Floats, dict[str, Floats]]:
        t, states = trial.at(theta, step)
        feedback = regime.feedback(t, states)
        return t, {name: x[..., classes] if x.shape[-1] > 1 else x for name, x in feedback.items()}

    def changes(hint: Part, t: Floats, feedback: dict[str, Floats], rows: int) -> np.ndarray:
        levels = hint.term.part(hint.node, places if hint.local else places[:1], t, feedback)
        levels = np.nan_to_num(levels).reshape(rows, -1, levels.shape[-1])
        return (levels[:, 1:] != levels[:, :-1]).any(axis=2)

    theta, readings = GRID, read(GRID)
    for hint in regime.held.hints:  # inner ones first, and their times join the grid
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


def unseen_change(regime: Regime, trial: Trial, step: Step, hints: Floats) -> Floats:
    """What the step may have missed on its window, at the hints and before its first node."""
    theta = np.append(0.0, hints)
    times, stages = trial.at(np.append(NODES, theta), step)
    frozen = np.broadcast_to(trial.state, stages.shape)
    shares = np.repeat(step.shares[-1:], len(times), axis=0)
    change = regime.slopes(times, frozen, stages, shares).change[:, step.window]
    surprise = np.abs(change[STAGES:] - through_nodes(theta) @ change[:STAGES])
    return trial.h * np.maximum(
        NODES[0] * surprise[0], _WIDEST_GAP * surprise[1:].max(axis=0, initial=0)
    )


def blur(regime: Regime, trial: Trial, step: Step) -> float:
    """The least peak that can be followed, given how the times and the sources are rounded.

    A source such as 1 + tanh(t − 30) starts as a staircase of rounding errors.
    """
    chain = regime.chain
    change = np.abs(step.increments[:, : chain.size]).max()
    noise = min(_ROUNDED * trial.t / trial.h, _MOST_BLUR) * change
    for term in (x for x in chain.problem.sources if x.uses_time or x.uses_feedback):
        feedback = regime.feedback(*trial.at(NODES, step))
        most = np.abs(chain.values(term, trial.times, feedback)).max()
        numbers = Part(term, magnitude(term.formula.tree), term.uses_position)
        size = np.nan_to_num(regime.value(numbers, trial.times, feedback), posinf=0).max()
        if 0 < most < _CANCELLED * size:
            noise += _ROUNDED * size * trial.h * (1 if term.home is None else chain.cells)
    return float(noise / TOLERANCE)
