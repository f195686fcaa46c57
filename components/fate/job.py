"""The three parts of the page's job: the answer, the arrivals in time, and the other sizes."""

from contextlib import suppress
from typing import Any

import numpy as np
from pydantic import BaseModel

from components.fate.shown import Arrivals, Shown, Sizes, packed
from service.files import model_from_dict
from service.jobs import task
from service.settings import settings
from solvers.algebra.walk import logs
from solvers.continuum.landscape import log_total
from solvers.continuum.taylor import TAYLOR
from solvers.continuum.wkb import WKB, is_absent, start_of
from solvers.errors import NotApplicable, Notice
from solvers.fate.answers import ANSWERS, LN_10, answer
from solvers.fate.arrival import POINTS_PER_TIME
from solvers.fate.exact import Exact
from solvers.fate.question import Question, pose
from solvers.fate.survey import arrival_curve, keeps_its_shape, other_sizes, telling_classes
from solvers.fate.target import read_target
from solvers.methods import CHAIN
from solvers.model import Model
from solvers.model.values import MAX_N
from solvers.system import system_of

PARTS = "answer", "arrivals", "sizes"
QUICK_TAYLOR = 20_000  # past this N its six grids' worth of classes would hold the answer back
QUICK_ARRIVAL = 100_000  # and past this one, so would the share that has arrived
EFFORT = 1e8  # what the curve of arrivals may cost, in classes eliminated
FEWEST_TIMES, MOST_TIMES, STEPPED_TIMES = 24, 140, 201
LATEST = 299.0  # log₁₀ of the last time that is solved for
NOTHING = np.empty(0)


class Findings(BaseModel):
    answer: Shown | None = None
    arrivals: Arrivals | None = None
    sizes: Sizes | None = None


@task
def solve_part(order: dict[str, Any]) -> dict[str, Any]:
    model = model_from_dict(order["model"])
    asked = pose(system_of(model), order["target"], _has_chain(model))
    question = _started(asked)
    if order["part"] == "answer":
        found = Findings(answer=_answer(question, order["within"], question is not asked))
    elif order["part"] == "arrivals":
        found = Findings(arrivals=_arrivals(question, order["within"]))
    else:
        found = Findings(sizes=_sizes(question))
    return found.model_dump(mode="json")


def _has_chain(model: Model) -> bool:
    return settings().max_chain_n >= model.N


def _started(question: Question) -> Question:
    """With an empty start, the individual to follow is a recruit."""
    return (is_absent(question.problem.initial) and question.about_recruits()) or question


def _answer(question: Question, within: float, recruits: bool) -> Shown:
    problem, target, classes = question.problem, question.target, telling_classes(question)
    methods = [CHAIN, WKB.name] if _has_chain(problem.model) else [WKB.name]
    if problem.N <= QUICK_TAYLOR:
        methods.append(TAYLOR.name)
    fate = answer(question, methods, classes, NOTHING)
    shown = Shown.of(fate)
    shown.recruits = recruits
    shown.start = packed(logs(problem.initial.at_classes(classes, 0.0)) / LN_10)
    if CHAIN not in methods:
        message = f"N = {problem.N:,} is over this server's limit for it."
        shown.notices.append(Notice("chain-limit", message, (CHAIN,), "left-out"))
    if target:
        natural = read_target(problem, None, every_class=False)
        shown.edges = target.edges[:5].tolist()
        shown.dies = shown.edges == [0, 1] and bool(natural and natural.holds(classes[:1])[0])
    if target and not is_absent(problem.initial):
        n, start = start_of(problem, np.append(target.edges - 1, target.edges).clip(0, problem.N))
        there = log_total(n, np.where(target.holds(n), start, -np.inf))
        shown.already = float(np.exp(there - log_total(n, start)))
    if CHAIN in fate.arrived and problem.N <= QUICK_ARRIVAL and not question.changing:
        with suppress(NotApplicable):
            shown.within = float(Exact(question).arrived(np.array([within]))[0])
    return shown


def _arrivals(question: Question, within: float) -> Arrivals:
    problem = question.problem
    if not _has_chain(problem.model):
        return Arrivals(remark="Only the chain gives this, and N is over its limit.")
    if is_absent(problem.initial):
        return Arrivals(remark="The start is empty, so there is nobody to follow.")
    chain = Exact(question)
    try:
        with suppress(NotApplicable):
            return _over_decades(chain, question, within)
        times = np.linspace(0, within, STEPPED_TIMES)
        return Arrivals(x=times.tolist(), share=chain.arrived(times).tolist(), logarithmic=False)
    except NotApplicable as refusal:
        return Arrivals(remark=refusal.message)


def _over_decades(chain: Exact, question: Question, within: float) -> Arrivals:
    ends = np.array([0, question.problem.N])
    each, (chance, time) = chain.passage(telling_classes(question))
    if not np.isfinite(time):
        return Arrivals(remark="Nobody who starts off the target ever reaches it.")
    mean, here = time / LN_10, np.log10(within)
    longest = max(mean, each.time[np.isfinite(each.time)].max(initial=-np.inf) / LN_10)
    most = int(np.clip(EFFORT / (POINTS_PER_TIME * chain.walk.effort), FEWEST_TIMES, MOST_TIMES))
    last = min(max(longest + 1.5, here), LATEST)
    x, share = arrival_curve(chain.arrived, min(mean, here) - 3, last, here, most)
    final = float(np.exp(chance))
    if last < LATEST or share[-1] > 0.999 * final:
        return Arrivals(x=x.tolist(), share=share.tolist())
    # Those still to come wait longer than any float. If it is one mode, the wait is exponential.
    wait = mean - np.log10(1 - share[-1] / final)
    if abs(wait + chain.lasting(ends).log_rate / LN_10) > 1e-3:
        remark = "The rest arrive after t = 1e299."
        return Arrivals(x=x.tolist(), share=share.tolist(), remark=remark)
    later = np.linspace(max(-3, LATEST - wait), 1, 41)[1:]
    rest = final - (final - share[-1]) * np.exp(-(10**later) + 10 ** (LATEST - wait))
    return Arrivals(x=[*x, *(wait + later)], share=[*share, *rest])


def _sizes(question: Question) -> Sizes:
    model, target = question.problem.model, question.target
    if question.changing or not target:
        return Sizes()
    chain = _has_chain(model)
    methods = list(ANSWERS) if chain else [WKB.name]
    sizes, times = [], []
    for other in other_sizes(model, target, settings().max_chain_n if chain else MAX_N, chain):
        found = answer(_started(other), methods, np.zeros(1, int), NOTHING, ["passage"]).from_start
        sizes.append(other.problem.N)
        times.append([found[name].log10_mean_time if name in found else np.nan for name in methods])
    columns = zip(methods, np.reshape(times, (-1, len(methods))).T, strict=True)
    known = {name: packed(x) for name, x in columns if np.isfinite(x).any()}
    return Sizes(N=sizes, mean_time=known, keeps_shape=keeps_its_shape(model))
