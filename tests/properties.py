"""What must hold of any model, whatever its answer. Each check yields what it finds wrong."""

from dataclasses import replace
from itertools import count

import numpy as np

from solvers.methods import run
from solvers.progress import watching
from solvers.solution import STEADY, Sampling
from solvers.system import Problem
from solvers.system.system import Inflow
from tests.exact import dense_density

SHARES = np.array([0.07, 0.43, 1.0])  # of t_end: the times that are compared
UNITS = 1e-6, 1e-3, 1e3, 1e6
CONTINUUM_N = 400
# How far two answers may differ, over the peak. Each of the chain's is within 1e-6.
AGREEMENT = {"discrete": 2e-6, "taylor": 1e-5, "outer": 2e-3, "composite": 2e-3, "corrected": 2e-3}
MOST_TICKS = 30_000
_MOST_SLOPES = 20_000  # for the dense solver, which cannot slide along a switch
_FAINT = 1e-12  # of the greatest peak: a source that starts as 1 + tanh is known no better


class Endless(Exception):
    pass


class Answer:
    """A method's density and feedback, or why there is none."""

    def __init__(self, recipe, method, times):
        ticks, self.density, self.refusal = count(), None, None

        def watch(_):
            if next(ticks) > MOST_TICKS:
                raise Endless

        sampling = Sampling(times * recipe.unit, np.arange(recipe.N + 1))
        try:
            with watching(watch):
                self.curve = run(method, Problem.of(recipe.model()), sampling)
        except Exception as error:  # a crash is a finding like any other
            self.refusal = repr(error)
            return
        if self.curve.density.size:
            self.density = self.curve.density[:, :: -1 if recipe.mirrored else 1]
        self.reason = None if self.curve.density.size else self.curve.notices[0].code


def faults(recipe, method="discrete", dense=False):
    """Pairs of a property that fails and by how much."""
    if method not in ("discrete", "taylor"):
        recipe = replace(recipe, N=CONTINUUM_N)
    times, unit = recipe.t_end * SHARES, UNITS[round(recipe.t_end * 100) % len(UNITS)]
    first = Answer(recipe, method, times)
    if first.refusal:
        yield "an answer", first.refusal
        return
    more = np.union1d(times, recipe.t_end * np.array([1e-5, 0.2, 0.77, 1.3]))
    others = {
        "unit of time": (replace(recipe, unit=unit), times, 1),
        "mirroring": (replace(recipe, mirrored=True), times, 1),
        "other times": (recipe, more, 1),
    }
    if recipe.linear:
        others["scaling"] = recipe.scaled(unit**2), times, unit**2
    for name, (other, asked, factor) in others.items():
        second = Answer(other, method, asked)
        if second.density is not None:
            second.density = second.density[np.isin(asked, times)] / factor
        yield from _differences(name, first, second, method)
    steady = [Answer(replace(recipe, unit=u), method, np.array([STEADY])) for u in (1, unit)]
    yield from _differences("unit of time, steady", *steady, method)
    if method == "discrete":
        yield from _mass(recipe, times)
        if dense and first.density is not None:
            yield from _against_dense(recipe, times, first.density)


def _differences(name, first, second, method):
    if first.refusal or second.refusal:
        yield name, first.refusal or second.refusal
    elif first.reason or second.reason:
        # A longer run may well be given up, where a shorter is not.
        if first.reason != second.reason and "gave-up" not in (first.reason, second.reason):
            yield name, f"left out: {first.reason} and {second.reason}"
    elif (gap := _gap(first.density, second.density, method)) > AGREEMENT[method]:
        yield name, f"{gap:.2g}"


def _gap(first, second, method="discrete"):
    """The outer solution jumps and has poles, so a few of its classes may differ."""
    first, second = (np.nan_to_num(x, posinf=0) for x in (first, second))
    most = 0.98 if method == "outer" else 1
    peaks = np.quantile(np.maximum(first, second), most, axis=1)
    floor = (_FAINT if method in ("discrete", "taylor") else 1e-6) * max(peaks.max(), 1e-3)
    gaps = np.quantile(np.abs(first - second), most, axis=1)
    return float((np.maximum(gaps - floor, 0) / (peaks + floor)).max())


def _mass(recipe, times):
    """Without removal and proliferation, the total is the start's and what has come in."""
    terms = recipe.terms | dict.fromkeys(("removal", "proliferation", "distributed"), "0")
    arrived = {"M": (0, f"{terms['left']} + {terms['right']}")}
    closed = replace(recipe, terms=terms, variables=recipe.variables | arrived)
    answer = Answer(closed, "discrete", np.append(0, times))
    if answer.refusal:
        yield "mass", answer.refusal
    elif answer.density is not None:
        total = answer.curve.moments.total
        gap = np.abs(total - total[0] - answer.curve.feedback["M"]).max()
        if gap > 1e-6 * total.max() + _FAINT:
            yield "mass", f"{gap / total.max():.2g}"


def _against_dense(recipe, times, density):
    problem, slopes = Problem.of(recipe.model()), count()
    if any("T^-" in text for text in recipe.terms.values()):
        return  # the dense solver cannot start on a singularity

    def left(*arguments):
        if next(slopes) > _MOST_SLOPES:
            raise Endless
        return problem.left(*arguments)

    try:
        reference = dense_density(
            replace(problem, inflows=(Inflow(left), *problem.inflows[1:])),
            times,
            breaks=recipe.sudden,
            max_step=recipe.t_end / 200,
            atol=1e-15,
        )
    except (Endless, ValueError, AssertionError):
        return  # it slides, or has stepped to where a store is negative
    gap = np.abs(density - reference).max(axis=1) / (reference.max(axis=1) + 1e-7)
    if gap.max() > 1e-6:
        yield "dense solver", f"{gap.max():.2g}"
