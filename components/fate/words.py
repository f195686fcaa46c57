"""What a fate says in sentences."""

import math

import numpy as np

from components.fate.axes import spelled
from components.fate.shown import ZERO, Shown, Sizes
from solvers.continuum.taylor import TAYLOR
from solvers.continuum.wkb import WKB, is_absent
from solvers.fate.answers import out_by
from solvers.methods import CHAIN
from solvers.model.scale import Units
from solvers.studies.errors import class_weights
from solvers.system import system_of

ALMOST = 1 - 1e-9
AGREES = math.log10(1.001)  # a mean time this near to the chain's is as good as right


def share(decades: float) -> str:
    """Two digits, and more where they would round a near certainty to one."""
    fraction = 10**decades
    if decades <= ZERO or fraction == 1:
        return "all" if fraction == 1 else "none"
    if fraction < 1e-4:
        return f"a share of {spelled(decades, 2)}"
    if fraction > 0.9999:
        return "over 99.99 %"
    digits = 2 + max(int(-math.log10(1 - fraction) - 0.3), 0)
    return f"{float(f'{100 * fraction:.{digits}g}'):g} %"


def _duration(decades: float, units: Units) -> str:
    digits = 3 if abs(decades) < 4 else 2
    return f"{spelled(decades, digits)} {units.model.axes.time_unit}".rstrip()


def verdict(shown: Shown, units: Units, within: float, arrived: float | None) -> tuple[str, str]:
    """The answer, and what else a reader needs before quoting it."""
    growth, frozen = _growth(shown, units), [n for n in shown.notices if n.code == "rates-frozen"]
    caveats = " ".join(notice.message for notice in frozen)
    if shown.target is None:
        invitation = "There is no target. Type one, or drag a threshold in from a side of the plot."
        return growth or shown.why_missing(CHAIN), f"{caveats} {invitation}".strip()
    if not (passage := _passage(shown, units, within, arrived)):
        reasons = [n.message for n in shown.notices if n.code in ("empty-start", "rates-change")]
        return " ".join(reasons) or "There is no answer, as explained below.", growth
    if shown.already > 1e-3:
        caveats += f" At t = 0, {share(math.log10(shown.already))} are already on the target."
    return passage, f"{growth or shown.why_missing(CHAIN)} {caveats.strip()}".strip()


def _passage(shown: Shown, units: Units, within: float, arrived: float | None) -> str:
    method = CHAIN if CHAIN in shown.table("probability") else WKB.name
    start = shown.from_start.get(method)
    who = "Of the recruits" if shown.recruits else "From the start"
    verb = "die out" if shown.dies else f"reach {_pretty(shown.target or '')}"
    soon = portion = ""
    if arrived is not None:
        # At no finite time is it certain, or impossible, whatever the rounding.
        portion = share(math.log10(min(arrived, ALMOST))) if arrived > 0 else "next to none"
        soon = f"{portion} {verb} within t = {units.time(within)}"
    if start is None or start.probability is None:
        return f"{who}, {soon}." if soon else ""
    if start.probability <= ZERO:
        return f"{who}, none ever {verb}."
    finally_ = share(start.probability)
    sentence = f"{soon}, and {finally_} in the end" if soon else f"{finally_} {verb} in the end"
    if soon and finally_ == portion:
        sentence = f"{soon}, and hardly any later"
    if start.mean_time is not None:
        whose = "the" if finally_ == "all" else "their"
        sentence += f"; {whose} mean time is {_duration(start.mean_time, units)}"
    return f"{who}, {sentence}." if method == CHAIN else f"{who}, {sentence}, by WKB."


def _pretty(target: str) -> str:
    if len(target) > 30:
        return "the target"
    return target.replace(">=", "≥").replace("<=", "≤").replace("==", "=").replace("!=", "≠")


def _growth(shown: Shown, units: Units) -> str:
    method = CHAIN if CHAIN in shown.growth_rate else WKB.name
    if method not in shown.growth_rate or method not in (shapes := shown.table("distribution")):
        return ""
    size, grows = shown.growth_decades.get(method), method not in shown.falling
    n, shape = np.array(shown.n), np.nan_to_num(shapes[method], nan=-np.inf, neginf=ZERO)
    weights = 10 ** (shape - shape.max()) * class_weights(n)
    mean = units.along_axis(float(weights @ n / weights.sum()) / units.model.N)
    place = f"{float(f'{mean:.3g}'):,.13g}".replace("-", "−")
    where = f"the shape that lasts has its mean at {units.symbol} = {place}"
    who = "Off the target, the population" if shown.target else "The population"
    system = system_of(units.model)
    if shown.dies and all(is_absent(move.rate) for move in system.moves if move.growth):
        # Here n is the population, and what falls is the chance that there still is one.
        who = "In the long run the chance of not having died out"
    if not shown.target and not all(map(is_absent, system.sources)):
        who = "Without recruits, the population"
    if size is None:
        return f"{who} stays the same, and {where}."
    unit = units.model.axes.time_unit
    rate = f"{spelled(size)} {unit}⁻¹" if unit else spelled(size)
    change, twice = ("grows", "doubling") if grows else ("falls", "halving")
    every = _duration(math.log10(math.log(2)) - size, units)
    return f"{who} {change} at the rate {rate}, {twice} every {every}; {where}."


def closure_errors(found: Sizes, N: int) -> str:
    """By how much Taylor and WKB are out at this N."""
    here = {m: x[found.N.index(N)] for m, x in found.mean_time.items() if N in found.N[: len(x)]}
    if (exact := here.get(CHAIN)) is None:
        return "Without the chain's mean time at this N, there is nothing to judge the others by."
    parts = []
    for method in TAYLOR, WKB:
        name = "the Taylor closure's mean time" if method is TAYLOR else "WKB's"
        if (time := here.get(method.name)) is None:
            parts.append(f"{name} is left out")
        else:
            gap = time - exact
            parts.append(f"{name} is {'within 0.1 %' if abs(gap) < AGREES else out_by(gap)}")
    return f"At N = {N:,}, {parts[0]}, and {parts[1]}."
