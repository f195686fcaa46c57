"""What is worth asking of a model: likely targets, and the classes, times and sizes to show."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.continuum.wkb import is_absent, start_of
from solvers.errors import ModelError, NotApplicable
from solvers.fate.question import Question, pose
from solvers.fate.target import NO_TARGET, Target, read_target
from solvers.model import Model
from solvers.system import Problem, system_of
from solvers.tolerances import AT_REST

GROWTH_ALONE = "growth alone"
_ALL_CLASSES, _EVEN_CLASSES, _MAX_MARKS = 1500, 500, 12
_FIRST_TIMES = 12
_FLAT, _STEP = 1e-3, 0.02  # of the whole rise: what is cut off the ends, and the largest step
_FINEST, _COARSEST = 1 / 400, 1 / 30  # of the axis of time
_SIZES = np.array([0.1, 0.2, 0.35, 0.5, 0.75, 1, 1.5, 2])  # times the model's own N


def _turning_points(problem: Problem) -> tuple[Floats, np.ndarray, bool]:
    """Roughly: the s at which the drift changes sign, if each is stable, and if it first rises."""
    s = np.union1d(np.linspace(0, 1, 2001), np.geomspace(1 / problem.N, 1, 400))[1:-1]
    drifts = (move.drift(s, 0.0, move.rate.typical_feedback) for move in problem.moves)
    drift = sum(map(np.nan_to_num, drifts), np.zeros(len(s)))
    moving = np.abs(drift) > AT_REST * np.abs(drift).max()
    s, drift = s[moving], drift[moving]
    i = np.flatnonzero(np.sign(drift[:-1]) != np.sign(drift[1:]))
    zeros = s[i] + (s[i + 1] - s[i]) * drift[i] / (drift[i] - drift[i + 1])
    return zeros, drift[i] > 0, bool(drift[:1].sum() >= 0)


def suggestions(model: Model) -> dict[str, str]:
    """Targets with what each means. The first is the one to propose."""
    problem, found = Problem.of(model), {}
    natural = read_target(problem, None, every_class=False)
    if any(move.growth > 0 and move.reach for move in problem.moves):
        found[NO_TARGET] = GROWTH_ALONE
    if natural and natural.is_whole:
        found[natural.text] = "where nobody leaves"
    if not is_absent(problem.proliferation):
        found[NO_TARGET] = GROWTH_ALONE
    zeros, stable, rises = _turning_points(problem)
    n, start = start_of(problem)
    lowest = n[(start > start.max() - 10).argmax()] / model.N
    barriers = np.flatnonzero(~stable)[:2]
    if len(zeros) > _MAX_MARKS:  # rates that alternate have no barriers to speak of
        barriers = barriers[:0]
        found[_threshold(model, ">=", 0.5)] = "the upper half"
    for i in barriers:
        around = np.concatenate([[0], zeros, [1]])[i : i + 3]
        ways = [(">=", around[1:].mean()), ("<=", around[:2].mean())]
        for sign, s in ways if lowest < around[1] else ways[::-1]:
            found.setdefault(_threshold(model, sign, s), "over the barrier")
    if len(zeros) == 1 and stable[0]:
        sign = ">=" if lowest < zeros[0] else "<="
        found.setdefault(_threshold(model, sign, zeros[0]), "the stable point")
    ends = {"n == N": "the top", "n == 0": "the bottom"}
    for text in ends if rises else reversed(ends):
        found.setdefault(text, ends[text])
    return found | {NO_TARGET: GROWTH_ALONE}


def _threshold(model: Model, sign: str, s: float) -> str:
    n = int(np.clip(float(f"{s * model.N:.2g}"), sign == ">=", model.N - (sign == "<=")))
    if model.in_counts:
        return f"n {sign} {n}"
    return f"s {sign} {s:.{2 + max(int(-np.log10(1 - s)), 0)}g}"


def telling_classes(question: Question) -> Ints:
    """Enough to draw from: even, and closer at the ends, the target's edges and any peak."""
    N = question.problem.N
    if N <= _ALL_CLASSES:
        return np.arange(N + 1)
    edges = question.target.edges[:_MAX_MARKS] if question.target else np.empty(0)
    peaks = np.rint(N * _turning_points(question.problem)[0][:_MAX_MARKS])
    around = np.linspace(-6, 6, 61) * np.sqrt(peaks * (1 - peaks / N))[:, None] + peaks[:, None]
    offsets = np.append(0, np.geomspace(1, N / 20, 70))
    beside = np.add.outer([0, N, *edges], [offsets, -offsets])
    classes = np.concatenate([np.linspace(0, N, _EVEN_CLASSES), around.ravel(), beside.ravel()])
    return np.unique(np.rint(classes).clip(0, N)).astype(np.int64)


def arrival_curve(
    arrived: Callable[[Floats], Floats], first: float, last: float, one: float, most: int
) -> tuple[Floats, Floats]:
    """log₁₀t from `first` to `last`, and the share that has arrived, at no more than `most` times.

    They are close where it rises, and `one` is among them.
    """
    x = np.union1d(np.linspace(first, last, _FIRST_TIMES), [one])
    share = arrived(10.0**x)
    while (rise := share[-1] - share[0]) > 0 and len(x) < most:
        rising = np.flatnonzero((share > share[0] + _FLAT * rise)[1:])[0]
        level = np.flatnonzero((share < share[-1] - _FLAT * rise)[:-1])[-1] + 1
        steps, widths = np.diff(share) / rise, np.diff(x) / (x[level] - x[rising])
        coarse = (steps > _STEP) | (steps > _FLAT) & (widths > _COARSEST)
        coarse |= (steps > _FLAT) & (np.diff(x) > 0.25)
        cut = np.flatnonzero(coarse & ((widths > _FINEST) | (np.diff(x) > 0.1)))
        if not len(cut):
            break
        cut = np.sort(cut[np.argsort(-steps[cut])][: most - len(x)])
        middle = (x[cut] + x[cut + 1]) / 2
        x, share = np.insert(x, cut + 1, middle), np.insert(share, cut + 1, arrived(10.0**middle))
    return x, share


def keeps_its_shape(model: Model) -> bool:
    """Whether k±(s) stay the same as N grows, so that N is more than a cut-off."""
    s, values = np.linspace(0.1, 0.9, 5), []
    for N in model.N, max(model.N // 2, 1) if model.N > 10**6 else 2 * model.N:
        problem = Problem.of(model.with_values(N=N))
        values.append([x(s, 0.0, x.typical_feedback) for x in (problem.forward, problem.backward)])
    return not model.in_counts or bool(np.allclose(values[0], values[1], rtol=0.1, atol=0))


def other_sizes(model: Model, target: Target, largest: int, chain: bool) -> Iterator[Question]:
    """The question at other N. A threshold keeps its place in s, if the rates keep their shape."""
    text = target.text
    if keeps_its_shape(model) and len(target.edges) <= 4:
        text = " or ".join(
            _in_s(first, stop, model.N) for first, stop in target.edges.reshape(-1, 2)
        )
    for N in np.unique(np.rint(_SIZES * model.N).clip(2, largest)):
        with suppress(ModelError, NotApplicable):
            system = system_of(model.with_values(N=N))
            yield pose(system, text if model.N != N else target.text, chain)


def _in_s(first: int, stop: int, N: int) -> str:
    low = "0" if first == 0 else "N" if first == N else f"round({first}*N/{N})"
    high = "0" if stop == 1 else "N" if stop > N else f"round({stop - 1}*N/{N})"
    return f"{low} <= n <= {high}"
