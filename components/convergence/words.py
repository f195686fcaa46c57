"""What a convergence study says in sentences."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from dash import html
from dash.development.base_component import Component

from components import theme
from components.spelling import unbroken
from components.study import Wording, blocks
from solvers.errors import Kind
from solvers.methods import METHODS, approximations
from solvers.solution import STEADY
from solvers.studies.convergence import CUT_OFF, Convergence


def when(t: float, words: Wording) -> str:
    return "At steady state" if t == STEADY else f"At {words.moment(t)}"


def verdict(
    study: Convergence, times: Sequence[float], norm: str, tolerance: float, words: Wording
) -> list[Component]:
    """The composite's, and under it what else a reader needs before quoting it."""
    span = f"At {len(times)} times from t = {times[0]:g} to {words.time(times[-1])}"
    opening = span if len(times) > 1 else when(study.t, words)
    if norm == "mean":
        opening += ", in the mean,"
    found = study.within(tolerance, "composite", norm)
    further, largest = [], study.measurements[-1].notices
    sentence = found.sentence.removesuffix(study.on_patches).rstrip()
    if sentence != found.sentence:
        further.append(study.on_patches)
    if study.cut_off and found.N is not None:
        further.append("Here N is only a cut-off, so a larger one does no better.")
    if any("composite" in note.methods and note.kind != "note" for note in largest):
        further.append("The notices below say why.")
    # Beside patches, the reader's question is whether a plain PDE would do instead.
    other = study.within(tolerance, "taylor" if study.on_patches else "corrected", norm)
    if other.basis != "unknown":
        further.append(other.sentence)
    if len(times) > 1 and not (study.cut_off or study.on_patches):
        further.append("Earlier times, when the fronts are young, may need a larger N.")
    if not np.isfinite(study.errors("composite", norm)).any():
        sentence = "The composite does not apply to this model."
    return [
        html.P(unbroken(f"{opening} t{sentence[1:]}")),
        html.P(unbroken(" ".join(further)), className="caption"),
    ]


def remarks(study: Convergence, failures: Mapping[int, str]) -> Iterator[Component]:
    """Each notice once, the gravest first, with the methods and sizes that it concerns. It has
    the kind that it has at the largest of them. Then come the failures by N."""
    methods: dict[tuple[Kind, str, str], list[str]] = {}
    smooth = {name for name in approximations() if METHODS[name].smooth}
    shared = {notice.code for notice in study.notices if smooth & {*notice.methods}}
    for notice in study.notices:
        # What explains another curve's error does not explain that of one with no layers.
        own = notice.kind == "left-out" or notice.code not in shared
        for method in {*notice.methods} & ({*approximations()} if own else smooth):
            sizes = [
                point.N
                for point in study.measurements
                if any(n.code == notice.code and method in n.methods for n in point.notices)
            ]
            only = f" at N = {_listed(sizes)}" if len(sizes) < len(study.measurements) else ""
            key = notice.kind, notice.message, only
            methods.setdefault(key, []).append(theme.pens()[method].label)
    if study.cut_off:
        yield blocks.notice(CUT_OFF.message, kind="note")
    for kind, message, only in sorted(methods, key=lambda key: list(blocks.KINDS).index(key[0])):
        yield blocks.notice(message, ", ".join(methods[kind, message, only]) + only, kind)
    for message in dict.fromkeys(failures.values()):
        sizes = [N for N, cause in failures.items() if cause == message]
        yield blocks.notice(message, f"N = {_listed(sizes)}", "left-out")


def _listed(sizes: Sequence[int]) -> str:
    return f"{sizes[0]:,} to {sizes[-1]:,}" if len(sizes) > 1 else f"{sizes[0]:,}"
