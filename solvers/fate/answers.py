"""The methods of Fate by name, and how their answers become one `Fate`."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from solvers.algebra.walk import NONE
from solvers.arrays import Floats, Ints
from solvers.continuum.taylor import TAYLOR
from solvers.continuum.wkb import WKB, is_absent
from solvers.errors import NotApplicable, Notice
from solvers.fate.diffusion import Diffusion
from solvers.fate.exact import Exact
from solvers.fate.lasting import Lasting
from solvers.fate.passage import Passage
from solvers.fate.question import Answers, Question
from solvers.fate.rare import Rare
from solvers.methods import CHAIN, merged
from solvers.model import Model

ANSWERS: dict[str, type[Answers]] = {CHAIN: Exact, WKB.name: Rare, TAYLOR.name: Diffusion}
PARTS = "lasting", "passage"
LN_10 = float(np.log(10))
_DOUBT = np.log(1.05)
_NOUNS = {method.name: method.noun for method in (WKB, TAYLOR)}


class FromStart(dict[str, float]):
    """`probability`, `mean_time` and `log10_mean_time`, as keys and as attributes."""

    @np.errstate(over="ignore")
    def __init__(self, chance: float = np.nan, time: float = np.nan) -> None:
        self.probability, self.log10_probability = float(np.exp(chance)), chance / LN_10
        self.mean_time = float(np.exp(time))
        self.log10_mean_time = time / LN_10 if time > NONE else np.nan
        keys = "probability", "mean_time", "log10_mean_time"
        super().__init__((key, getattr(self, key)) for key in keys)


@dataclass(frozen=True)
class Fate:
    """Each table maps a method to its answer, and lacks one that cannot give it.

    An array is aligned with `n`, and `arrived` with `times`. What is undefined is NaN, and a mean
    time past 1e308 is infinite. The `log10_…` tables hold what is too small or large for a float.
    """

    model: Model = field(repr=False)
    target: str | None
    n: Ints = field(repr=False)
    times: Floats
    on_target: np.ndarray = field(repr=False)
    growth_rate: dict[str, float] = field(default_factory=dict)
    log10_abs_growth_rate: dict[str, float] = field(default_factory=dict)
    distribution: dict[str, Floats] = field(default_factory=dict, repr=False)
    log10_distribution: dict[str, Floats] = field(default_factory=dict, repr=False)
    reproductive_value: dict[str, Floats] = field(default_factory=dict, repr=False)
    log10_reproductive_value: dict[str, Floats] = field(default_factory=dict, repr=False)
    probability: dict[str, Floats] = field(default_factory=dict, repr=False)
    log10_probability: dict[str, Floats] = field(default_factory=dict, repr=False)
    mean_time: dict[str, Floats] = field(default_factory=dict, repr=False)
    log10_mean_time: dict[str, Floats] = field(default_factory=dict, repr=False)
    from_start: dict[str, FromStart] = field(default_factory=dict)
    arrived: dict[str, Floats] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()

    @property
    def scale(self) -> str:
        return self.model.scale

    @property
    def s(self) -> Floats:
        return self.n / self.model.N


def answer(
    question: Question,
    methods: Sequence[str],
    classes: Ints,
    times: Floats,
    parts: Collection[str] = PARTS,
) -> Fate:
    """`times` are in any order. Of the `PARTS`, only those in `parts` are found."""
    system, target = question.system, question.target
    on_target = target.holds(classes) if target else np.zeros(len(classes), bool)
    fate = Fate(system.model, target.text if target else None, classes, times, on_target)
    notices, started = list(question.notices), True
    if target and not (started := not all(map(is_absent, system.start))):
        message = "The start is empty, so there is no individual to follow from it."
        notices.append(Notice("empty-start", message))
    if len(times) and not target:
        message = "Every class can be left, and no target is given, so nobody can arrive."
        notices.append(Notice("no-target", message))
    for name in methods:
        with _left_out(name, notices):
            method = ANSWERS[name](question)
            if "lasting" in parts:
                with _left_out(name, notices):
                    _keep_lasting(fate, name, method.lasting(classes))
            if target and "passage" in parts:
                with _left_out(name, notices):
                    _keep_passage(fate, name, *method.passage(classes))
            if target and started:
                with _left_out(name, notices):
                    rising, order = np.unique(times, return_inverse=True)
                    fate.arrived[name] = method.arrived(rising)[order] if len(times) else rising
            notices += method.notices
    return replace(fate, notices=merged(_judged(fate, notices)))


@contextmanager
def _left_out(method: str, notices: list[Notice]) -> Iterator[None]:
    try:
        yield
    except NotApplicable as reason:
        notices.append(Notice(reason.code, reason.message, (method,), "left-out"))


@np.errstate(over="ignore")
def _keep_lasting(fate: Fate, method: str, found: Lasting) -> None:
    fate.growth_rate[method] = found.rate
    fate.log10_abs_growth_rate[method] = found.log_rate / LN_10 if found.log_rate > NONE else np.nan
    shape = found.distribution + (0 if fate.model.in_counts else np.log(fate.model.N))
    fate.distribution[method], fate.log10_distribution[method] = np.exp(shape), shape / LN_10
    if found.value is not None:
        fate.reproductive_value[method] = np.exp(found.value)
        fate.log10_reproductive_value[method] = found.value / LN_10


@np.errstate(over="ignore")
def _keep_passage(fate: Fate, method: str, found: Passage, start: tuple[float, float]) -> None:
    fate.probability[method] = np.exp(found.chance)
    fate.log10_probability[method] = found.chance / LN_10
    fate.mean_time[method] = np.exp(found.time)
    fate.log10_mean_time[method] = np.where(found.time > NONE, found.time / LN_10, np.nan)
    if not np.isnan(start[0]):
        fate.from_start[method] = FromStart(*start)


def _headlines(fate: Fate, method: str) -> Mapping[str, float]:
    """The logarithms of the figures by which a method is judged."""
    start = fate.from_start.get(method, FromStart())
    return {
        "mean time from the start": start.log10_mean_time,
        "chance from the start": start.log10_probability,
        "growth rate": fate.log10_abs_growth_rate.get(method, np.nan),
    }


def _judged(fate: Fate, notices: list[Notice]) -> Iterator[Notice]:
    """Beside the chain, a doubt is measured. Without it WKB has its own; Taylor is unchecked."""
    exact, measured = _headlines(fate, CHAIN), set()
    for name in ANSWERS.keys() & {*fate.growth_rate, *fate.probability} - {CHAIN}:
        gaps = {what: x - exact[what] for what, x in _headlines(fate, name).items()}
        gaps = {what: gap for what, gap in gaps.items() if not np.isnan(gap)}
        measured |= {name} if gaps else set()
        for what, gap in gaps.items():
            if abs(gap) * LN_10 > _DOUBT:
                message = f"The {_NOUNS[name]}'s {what} is {out_by(gap)}."
                notices.append(Notice("inaccurate", message, (name,), "doubt"))
                break
    if TAYLOR.name in fate.probability.keys() - measured and CHAIN not in fate.probability:
        message = (
            "The Taylor closure is wrong about rare events by a factor that grows exponentially "
            "with N. Ask for discrete too, to see by how much."
        )
        notices.append(Notice("unchecked", message, (TAYLOR.name,), "doubt"))
    return (n for n in notices if not (n.code == "wkb-shallow" and WKB.name in measured))


def out_by(decades: float) -> str:
    """How a figure compares with the right one, given log₁₀ of their ratio."""
    way = "too high" if decades > 0 else "too low"
    if abs(decades) < np.log10(2):
        return f"{float(f'{100 * abs(10**decades - 1):.2g}'):g} % {way}"
    if not np.isfinite(decades):
        return "not 0, as it should be" if decades > 0 else "0, as it should not be"
    size = abs(decades)
    factor = f"{float(f'{10**size:.2g}'):,g}" if size < 5 else f"10^{size:,.0f}"
    return f"{way} by a factor of {factor}"
