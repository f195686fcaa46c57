"""The paper's assumptions, each checked on a model, with what a broken one means for the curves.

A finding names a cause. Whether a curve is in doubt is for its measured error to say.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from solvers.continuum.escape import log_escape_time
from solvers.errors import NotApplicable, Notice
from solvers.flow.breaks import picks_classes
from solvers.flow.coefficients import ENDS
from solvers.flow.flow import SURVEY, Flow, flow_of
from solvers.flow.stagnation import branches
from solvers.flow.start import start_of
from solvers.patches.ends import end_trouble, leak
from solvers.patches.plan import JUDGED_AT, can_plan, is_selective, violations, wrong_way
from solvers.system import Problem
from solvers.tolerances import AT_REST, SAME_PLACE, TINY, VANISHES

_ALL = ("outer", "composite", "corrected")
_PATCHED = " The composites allow for that."
_ROUGH_TOTALS = 1e-5


@dataclass(frozen=True)
class Assumption:
    """`finding` is what this model does. `methods` are the curves that it bears on."""

    code: str
    statement: str
    holds: bool
    finding: str
    methods: tuple[str, ...] = ()


class _Broken(NamedTuple):
    finding: str
    methods: tuple[str, ...] = _ALL


def check(problem: Problem, t_end: float) -> tuple[Assumption, ...]:
    try:
        return _checked(flow_of(problem, t_end))
    except NotApplicable as reason:
        return (Assumption(reason.code, "The model has a continuum limit.", False, reason.message),)


def notices_for(method: str, flow: Flow, steady: bool) -> tuple[Notice, ...]:
    """A notice for each broken assumption that bears on the method's curve."""
    found = (a for a in _checked(flow) if method in a.methods)
    timeless = (a for a in found if not (steady and a.code == "rough-start"))
    return tuple(Notice(a.code, a.finding, (method,)) for a in timeless)


@lru_cache(maxsize=16)
def _checked(flow: Flow) -> tuple[Assumption, ...]:
    def assumption(code: str, statement: str, test: Callable[[Flow], _Broken | str]) -> Assumption:
        found, seeds = test(flow), [seed for seed in patched if seed.code == code]
        if isinstance(found, str) and not seeds:
            return Assumption(code, statement, True, found)
        found = _Broken(seeds[0].cause) if isinstance(found, str) else found
        finding = found.finding + _PATCHED if seeds else found.finding
        return Assumption(code, statement, False, finding, found.methods)

    with np.errstate(all="ignore"):
        patched = violations(flow) if can_plan(flow) else ()
        return tuple(assumption(*row) for row in _ASSUMPTIONS)


def _closed_ends(flow: Flow) -> _Broken | str:
    for end, name in (1, "k⁺(1)"), (0, "k⁻(0)"):
        if (rate := leak(flow, end)) > VANISHES * flow.speed:
            return _Broken(
                f"{name} reaches {rate:.3g}. The chain closes that end all the same, so it "
                "reflects whoever gets there.",
                ("corrected",),
            )
    return "Both are 0."


def _inward_ends(flow: Flow) -> _Broken | str:
    findings = [end_trouble(flow, end, max(flow.problem.N, JUDGED_AT)) for end in (0, 1)]
    if not any(findings):
        return "The drift points inward at both ends."
    cause = ", and ".join(filter(None, findings))
    return _Broken(
        f"{cause[0].upper()}{cause[1:]}. Mass can collect in a few classes there, which neither "
        "the outer solution nor a Gaussian describes."
    )


def _monotone(flow: Flow) -> _Broken | str:
    if not (wrong := wrong_way(flow)):
        return "They do."
    return _Broken(
        f"{wrong[0]} with s near s = {wrong[1]:.2g}. The paper assumes this only to have one "
        "stagnation point; the curves do not need it.",
        (),
    )


def _weak_selection(flow: Flow) -> _Broken | str:
    if not is_selective(flow):
        return "They do."
    finding = (
        "Survival favours one flank of a cohort, which moves it and changes its growth. The outer "
        "solution misses that."
    )
    return _Broken(f"{finding} The composites' paths allow for it." if can_plan(flow) else finding)


def _one_stagnation_point(flow: Flow) -> _Broken | str:
    t = flow.drift_times
    found = branches(flow, t)
    counts = np.isfinite(found.s).sum(axis=1)
    if np.all(counts == 1) and np.all(found.stable.any(axis=1)):
        c = found.s[np.isfinite(found.s)]
        if np.ptp(c) < SAME_PLACE:
            return f"c = {c[0]:.4g}."
        return f"c is from {c.min():.3g} to {c.max():.3g}."
    unstable = np.isfinite(found.s) & ~found.stable
    if not unstable.any():
        return _Broken("The drift has no isolated zero for some or all of the time.", ())
    row = int(np.argmax(np.where(unstable.any(axis=1), counts, 0)))
    places = ", ".join(f"{s:.3g}" for s in found.s[row, unstable[row]])
    finding = (
        f"The drift has an unstable zero at s = {places}. Cohorts near it widen exponentially, so "
        "a Gaussian fails there"
    )
    escapes = [
        log_escape_time(flow, t[i], found.s[i], found.stable[i]) for i in range(0, len(t), 4)
    ]
    if not np.isfinite(log_time := min(escapes)):
        return _Broken(finding + ".")
    power, rest = divmod(log_time / np.log(10), 1)
    time = f"{np.exp(log_time):.2g}" if power < 2 else f"{10**rest:.1f}e{power:.0f}"
    return _Broken(
        f"{finding}. The chain also carries mass across it by rare runs of jumps, which "
        f"cohorts miss: that matters from about t = {time} on."
    )


def _slow_stagnation_point(flow: Flow) -> _Broken | str:
    t = flow.drift_times
    if not flow.drift_varies:
        return "It does not move."
    found = branches(flow, t)
    c, now = np.where(found.stable, found.s, np.nan), t[1:, None]
    known = np.nan_to_num(c[1:], nan=0.5)
    pull = np.abs(flow.drift(known, now, 1))
    lag = np.abs(np.diff(c, axis=0)) / np.maximum(np.diff(t)[:, None] * pull, TINY)
    lag = np.minimum(lag, np.nanmax(c, axis=0, initial=0) - np.nanmin(c, axis=0, initial=1))
    if not np.any(lag > 2 * np.sqrt(flow.spread(known, now) / (2 * pull * flow.problem.N))):
        return "It moves slowly enough for its layer to keep up."
    return _Broken(
        "c moves faster than its layer can follow, so the layer stays with ℓ and r, which lag "
        "behind c. The composite allows for that; the paper's inner equation at c does not.",
        ("composite", "corrected"),
    )


def _smooth_rates(flow: Flow) -> _Broken | str:
    t = flow.drift_times[:, None]
    for term in flow.terms:
        values = term(SURVEY, flow.survey_times[:, None] if term.uses_time else 0.0)
        inner = values[..., 1:-1]
        if not np.all(inner >= -AT_REST * np.abs(np.nan_to_num(values)).max()):
            return _Broken(f"{term.field} is negative or undefined between some classes.")
        if picks_classes(term):
            return _Broken(f"{term.field} singles out a class, which cohorts cannot see.")
    if len(jumps := flow.breaks[flow.jumps_at(flow.breaks, t).any(axis=0)]):
        return _Broken(
            f"The drift jumps at s = {jumps[0]:.4g}. The chain changes within a few classes there, "
            "which a Gaussian would smear over a layer."
        )
    if (period := flow.coefficients.period) > 1:
        return _Broken(
            f"The rates repeat every {period} classes. The continuum uses the drift and "
            "spread of the walk through a whole period, and so do c, ℓ and r.",
            ("outer", "composite"),
        )
    if flow.closure and flow.closure.tolerance > _ROUGH_TOTALS:
        return _Broken(
            "A rate jumps or kinks in s. The continuum's totals are then good to three or four "
            "digits."
        )
    if flow.has_moving_breaks:
        return _Broken(
            "A rate has a jump or kink in s that moves with time. The continuum is then good to "
            "about two digits, and the corrected composite falls to order 1/√N."
        )
    if np.abs(flow.drift(ENDS, t, 1)).max() > 100 * flow.pace:
        return _Broken(
            "The drift is infinitely steep at an end, which can lower a curve's order.",
            ("corrected",),
        )
    if len(flow.breaks):
        return _Broken(
            f"A rate jumps or kinks at s = {flow.breaks[0]:.4g}, which can lower a curve's order.",
            ("corrected",),
        )
    return "They do."


def _smooth_start(flow: Flow) -> _Broken | str:
    start = start_of(flow.coefficients)
    if start.single:
        return _Broken(
            "The start has mass in a single class, for which the outer solution has no density."
        )
    if len(start.jumps):
        return _Broken(f"U jumps at s = {start.jumps[0]:.4g}, which starts a further front.", ())
    narrow = np.diff(start.knots).min() * flow.problem.N < 2 and flow.problem.N >= 20
    if narrow:
        return _Broken("U changes within a class or two, which the outer solution takes as smooth.")
    return "It is."


def _papers_terms(flow: Flow) -> _Broken | str:
    added = {
        "recruitment into every class": flow.coefficients.has_distributed,
        "proliferation": not flow.problem.proliferation.is_zero,
        "division": flow.coefficients.founders_only,
        "long jumps": not flow.coefficients.moves.only_hops,
        "feedback": flow.closure is not None,
    }
    if not any(added.values()):
        return "The model has no other terms."
    terms = " and ".join(name for name, present in added.items() if present)
    finding = f"The model has {terms}. The curves extend the paper's theory to that."
    if not flow.coefficients.has_distributed:
        return _Broken(finding, ())
    return _Broken(
        f"{finding} At the fronts the corrected composite keeps a small error of order 1/√N.",
        ("corrected",),
    )


_ASSUMPTIONS: tuple[tuple[str, str, Callable[[Flow], _Broken | str]], ...] = (
    ("open-ends", "No rate leads out of the chain: k⁺(1) = k⁻(0) = 0.", _closed_ends),
    ("end-holds-mass", "The ends are left quickly: k⁺(0) and k⁻(1) are not small.", _inward_ends),
    ("not-monotone", "k⁺ falls with s, and k⁻ rises.", _monotone),
    ("unstable-stagnation", "There is one stagnation point, a stable one.", _one_stagnation_point),
    ("fast-stagnation", "The stagnation point moves slowly.", _slow_stagnation_point),
    ("uneven-rates", "The rates vary slowly from class to class.", _smooth_rates),
    ("selection", "Removal and proliferation differ little across a layer.", _weak_selection),
    ("rough-start", "The initial density is smooth.", _smooth_start),
    ("further-terms", "Recruits enter at the ends, and the rates are given.", _papers_terms),
)
