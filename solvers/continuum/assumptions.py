"""The paper's assumptions, each checked on a model, with what a broken one means for the curves."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from solvers.arrays import Floats
from solvers.continuum.escape import log_escape_time
from solvers.errors import NotApplicable, Notice
from solvers.flow.coupling import is_rough
from solvers.flow.flow import ENDS, SURVEY, Flow, flow_of
from solvers.flow.stagnation import branches
from solvers.flow.start import start_of
from solvers.formulas.tree import Apply, symbols, walk
from solvers.model.problem import Problem
from solvers.tolerances import AT_REST, SAME_PLACE, TINY, VANISHES

_ALL = ("outer", "composite", "corrected")
_FEW_CLASSES = 5  # an end layer is this wide, and the drift must be level across it


@dataclass(frozen=True)
class Assumption:
    """`finding` is what this model does. `methods` are the curves that it puts in doubt."""

    code: str
    statement: str
    holds: bool
    finding: str
    methods: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Broken:
    finding: str
    methods: tuple[str, ...] = _ALL


def check(problem: Problem, t_end: float) -> tuple[Assumption, ...]:
    try:
        return _checked(flow_of(problem, t_end))
    except NotApplicable as reason:
        return (Assumption(reason.code, "The model has a continuum limit.", False, reason.message),)


def notices_for(method: str, flow: Flow, steady: bool) -> tuple[Notice, ...]:
    """A notice for each broken assumption that puts the method's curve in doubt."""
    found = (a for a in _checked(flow) if method in a.methods)
    timeless = (a for a in found if not (steady and a.code == "rough-start"))
    return tuple(Notice(a.code, a.finding, (method,)) for a in timeless)


@lru_cache(maxsize=16)
def _checked(flow: Flow) -> tuple[Assumption, ...]:
    def assumption(code: str, statement: str, test: Callable[[Flow], _Broken | str]) -> Assumption:
        found = test(flow)
        if isinstance(found, str):
            return Assumption(code, statement, True, found)
        return Assumption(code, statement, False, found.finding, found.methods)

    with np.errstate(all="ignore"):
        return tuple(assumption(*row) for row in _ASSUMPTIONS)


def _times(flow: Flow) -> Floats:
    return flow.survey_times if flow.moves else flow.survey_times[:1]


def _closed_ends(flow: Flow) -> _Broken | str:
    t = _times(flow)
    for end, name in (1, "k⁺(1)"), (0, "k⁻(0)"):
        leak = np.abs(flow.spread(ENDS[end], t) - flow.inflow(end, t)).max() / 2
        term = flow.problem.forward if end else flow.problem.backward
        if flow.period > 1:
            leak = np.abs(term(ENDS[end], t)).max()
        if leak > VANISHES * flow.speed:
            return _Broken(
                f"{name} reaches {leak:.3g}. The chain closes that end all the same, and the "
                "continuum takes its end value from the drift there. The corrected composite falls "
                "to order 1/√N.",
                ("corrected",),
            )
    return "Both are 0."


def _inward_ends(flow: Flow) -> _Broken | str:
    t, findings = _times(flow), []
    for end, name in (0, "class 0"), (1, "class N"):
        inflow, inner = flow.inflow(end, t), abs(end - min(_FEW_CLASSES / flow.problem.N, 0.1))
        change = np.abs(flow.drift(inner, t) - flow.drift(ENDS[end], t))
        if inflow.min() < -VANISHES * flow.speed:
            findings.append(f"the drift points out of the chain at {name}")
        elif inflow.min() <= VANISHES * flow.speed:
            findings.append(f"the drift vanishes at {name}")
        elif np.any(inflow < change):
            findings.append(f"the drift at {name} is as small as its change over a few classes")
        elif inflow.min() * flow.problem.N < _FEW_CLASSES * np.abs(flow.loss(ENDS[end], t)).max():
            findings.append(f"cells are removed or divide about as fast as they leave {name}")
    if not findings:
        return "The drift points inward at both ends."
    cause = ", and ".join(findings)
    return _Broken(
        f"{cause[0].upper()}{cause[1:]}. Mass can collect there, which only the chain describes; "
        "the continuum curves cover the classes away from it."
    )


def _monotone(flow: Flow) -> _Broken | str:
    t = _times(flow)[:, None]
    for term, sign, words in (
        (flow.problem.forward, 1, "k⁺ rises"),
        (flow.problem.backward, -1, "k⁻ falls"),
    ):
        values = term(SURVEY, t)
        wrong = (sign * np.diff(values) > AT_REST * np.nanmax(np.abs(values))).any(axis=0)
        if wrong.any():
            return _Broken(
                f"{words} with s near s = {SURVEY[wrong.argmax()]:.2g}. The paper assumes this "
                "only to have one stagnation point; the curves do not need it.",
                (),
            )
    return "They do."


def _one_stagnation_point(flow: Flow) -> _Broken | str:
    t = _times(flow)
    found = branches(flow, t)
    counts = np.isfinite(found.s).sum(axis=1)
    if np.all(counts == 1) and np.all(found.stable.any(axis=1)):
        c = found.s[np.isfinite(found.s)]
        return (
            f"c = {c[0]:.4g}."
            if np.ptp(c) < SAME_PLACE
            else f"c is from {c.min():.3g} to {c.max():.3g}."
        )
    unstable = np.isfinite(found.s) & ~found.stable
    if not unstable.any():
        return _Broken("The drift has no isolated zero for some or all of the time.", ())
    row = int(np.argmax(counts * unstable.any(axis=1)))
    places = ", ".join(f"{s:.3g}" for s in found.s[row, unstable[row]])
    finding = (
        f"The drift has an unstable zero at s = {places}. Cohorts near it widen exponentially, so "
        "the Gaussians fail there"
    )
    escapes = [
        log_escape_time(flow, t[i], found.s[i], found.stable[i]) for i in range(0, len(t), 4)
    ]
    if not np.isfinite(log_time := min(escapes)):
        return _Broken(finding + ".")
    power, rest = divmod(log_time / np.log(10), 1)
    time = f"{np.exp(log_time):.2g}" if power < 2 else f"{10**rest:.1f}e{power:.0f}"
    return _Broken(
        f"{finding}. The chain also carries mass across it by rare runs of jumps, which the "
        f"continuum misses: that matters from about t = {time} on."
    )


def _slow_stagnation_point(flow: Flow) -> _Broken | str:
    t = _times(flow)
    if not flow.moves:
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
    problem, t = flow.problem, _times(flow)[:, None]
    for term in *problem.rates, problem.distributed:
        values = term(SURVEY, flow.survey_times[:, None] if term.uses_time else 0.0)
        inner = values[..., 1:-1]
        if not np.all(inner >= -AT_REST * np.abs(np.nan_to_num(values)).max()):
            return _Broken(f"{term.field} is negative or undefined between some classes.")
        picks = (
            x for x in walk(term.formula.tree) if isinstance(x, Apply) and x.op in ("==", "!=")
        )
        if term.uses_position and any(symbols(x) & {"s", "n"} for x in picks):
            return _Broken(f"{term.field} singles out a class, which the continuum cannot see.")
    if len(jumps := flow.breaks[flow.jumps_at(flow.breaks, t).any(axis=0)]):
        return _Broken(
            f"The drift jumps at s = {jumps[0]:.4g}. The chain changes within a few classes there, "
            "and the composites smear that change over a layer."
        )
    if flow.period > 1:
        return _Broken(
            f"The rates repeat every {flow.period} classes. The continuum uses the drift and "
            "spread of the walk through a whole period, and so do c, ℓ and r.",
            ("outer", "composite"),
        )
    if flow.closure and is_rough(problem.model):
        return _Broken(
            "A rate or a total jumps or kinks in s. The continuum's totals are then good to about "
            "two digits only."
        )
    if flow.has_moving_breaks:
        return _Broken(
            "A rate has a jump or kink in s that moves with time. The continuum is then good to "
            "about two digits, and the corrected composite falls to order 1/√N."
        )
    if np.abs(flow.drift(ENDS, t, 1)).max() > 100 * flow.pace:
        return _Broken(
            "The drift is infinitely steep at an end. The corrected composite falls to order "
            "1/√N or below.",
            ("corrected",),
        )
    if len(flow.breaks):
        return _Broken(
            f"A rate jumps or kinks at s = {flow.breaks[0]:.4g}. The corrected composite falls to "
            "order 1/√N there.",
            ("corrected",),
        )
    return "They do."


def _smooth_start(flow: Flow) -> _Broken | str:
    start = start_of(flow.coefficients)
    if start.single:
        return _Broken(
            "The start has mass in a single class. The composites follow it as one cohort, and are "
            "rough until it is a few classes wide. The outer solution has no density for it."
        )
    if len(start.jumps):
        return _Broken(f"U jumps at s = {start.jumps[0]:.4g}, which starts a further front.", ())
    narrow = np.diff(start.knots).min() * flow.problem.N < 2 and flow.problem.N >= 20
    if narrow:
        return _Broken("U changes within a class or two, which the continuum takes as smooth.")
    return "It is."


def _papers_terms(flow: Flow) -> _Broken | str:
    added = {
        "recruitment into every class": flow.coefficients.gathers,
        "proliferation": not flow.problem.proliferation.is_zero,
        "feedback": flow.closure is not None,
    }
    if not any(added.values()):
        return "The model has no other terms."
    terms = " and ".join(name for name, present in added.items() if present)
    finding = f"The model has {terms}. The curves extend the paper's theory to that."
    if not flow.coefficients.gathers:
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
    ("rough-start", "The initial density is smooth.", _smooth_start),
    ("further-terms", "Recruits enter at the ends, and the rates are given.", _papers_terms),
)
