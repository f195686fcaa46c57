"""What a convergence study says in sentences."""

from collections.abc import Iterator, Mapping, Sequence

from dash import html
from dash.development.base_component import Component

from components import theme
from components.spelling import unbroken
from components.study import parts
from solvers.methods import approximations
from solvers.solution import STEADY
from solvers.studies.convergence import Convergence


def when(t: float) -> str:
    return "At steady state" if t == STEADY else f"At t = {t:g}"


def verdict(
    study: Convergence, times: Sequence[float], norm: str, tolerance: float
) -> list[Component]:
    """The composite's, and under it what else a reader needs before quoting it."""
    span = f"At {len(times)} times from t = {times[0]:g} to {times[-1]:g}"
    opening = (span if len(times) > 1 else when(study.t)) + ", in the mean," * (norm == "mean")
    sentence = study.within(tolerance, "composite", norm).sentence
    further = []
    if any("composite" in notice.methods for notice in study.notices):
        further.append("See the notes below.")
    if (corrected := study.within(tolerance, "corrected", norm)).basis != "unknown":
        further.append(corrected.sentence)
    if len(times) > 1:
        further.append("Earlier times, when the fronts are young, may need a larger N.")
    return [
        html.P(unbroken(f"{opening} t{sentence[1:]}")),
        html.P(unbroken(" ".join(further)), className="caption"),
    ]


def remarks(study: Convergence, failures: Mapping[int, str]) -> Iterator[Component]:
    """Each notice once with the methods and sizes that it concerns, then the failures by N."""
    methods: dict[tuple[str, str], list[str]] = {}
    for notice in study.notices:
        for method in set(notice.methods) & set(approximations()):
            sizes = [
                point.N
                for point in study.measurements
                if any(n.code == notice.code and method in n.methods for n in point.notices)
            ]
            only = f" at N = {_listed(sizes)}" * (len(sizes) < len(study.measurements))
            methods.setdefault((notice.message, only), []).append(theme.pens()[method].label)
    for (message, only), labels in methods.items():
        yield parts.notice(message, ", ".join(labels) + only)
    for message in dict.fromkeys(failures.values()):
        sizes = [N for N, cause in failures.items() if cause == message]
        yield parts.notice(message, f"N = {_listed(sizes)}")


def _listed(sizes: Sequence[int]) -> str:
    return f"{sizes[0]:,}" + f" to {sizes[-1]:,}" * (len(sizes) > 1)
