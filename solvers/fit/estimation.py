"""A whole fit: the search, the intervals, the test, and what a reader must know about them."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

import numpy as np

from solvers.errors import ModelError, Notice
from solvers.fit.data import Data
from solvers.fit.free import Free
from solvers.fit.goodness import histogram, p_value
from solvers.fit.likelihood import Likelihood
from solvers.fit.population import name_of
from solvers.fit.profile import End, Higher, Profile, profile
from solvers.fit.result import POOR_FIT, Estimate, Fit
from solvers.fit.search import SEARCHED, Search
from solvers.fit.surface import OnBest, Surface
from solvers.model import Model
from solvers.progress import held_at

_RESTARTS = 4  # from a higher point that a profile has met
_PROFILED = 0.95  # the share of the work that is done once the intervals are
_HURRIED = Notice(
    "few-starts",
    "The search tried fewer starts than usual, to end within the time limit. It may have missed a "
    "higher peak: try other starting values, or a smaller N.",
    kind="doubt",
)


def estimate(
    model: Model,
    data: Data,
    names: Sequence[Free],
    method: str,
    on_best: OnBest | None = None,
    seconds: float = np.inf,
) -> Fit:
    """The notices are the data's and the fit's, without those of the solver.

    No further start is tried after so many `seconds`.
    """
    likelihood = Likelihood(model, data, method)
    _require_sound(likelihood, names)
    surface = Surface(likelihood, names, on_best)
    search = Search(surface, seconds)
    search.run()
    with held_at(SEARCHED):
        draws = likelihood.draws(surface.values(search.peaks[0].x))
    likelihood.require_possible(draws, " at the best values that were found")
    profiles = _profiles(search)
    values = surface.values(search.peaks[0].x)
    with held_at(_PROFILED):
        draws = likelihood.draws(values)
        chances, p = likelihood.chances(draws), p_value(data, draws, len(names))
        histograms = tuple(histogram(data, *pair) for pair in zip(data.samples, draws, strict=True))
    each = list(zip(names, profiles, strict=True))
    notices = (
        *data_notices(model, data),
        *_jagged(likelihood, names),
        *likelihood.notices(chances),
        *_unbounded(each),
        *(n for name, found in each for n in _at_bound(name, values[name.name], found)),
        *_poor_fit(p),
        *([_HURRIED] if search.hurried else []),
    )
    return Fit(
        model=model.with_values(**values),
        method=method,
        individuals=data.individuals,
        log_likelihood=float(likelihood.counts @ chances.logs),
        parameters={name.name: _estimate(name, values[name.name], found) for name, found in each},
        p_value=p,
        notices=notices,
        histograms=histograms,
        label=data.label,
    )


def _require_sound(likelihood: Likelihood, names: Sequence[Free]) -> None:
    """The refusals that need no search."""
    free = {name.name for name in names}
    if grouped := free & likelihood.experiments[0].settings.keys():
        name = min(grouped)
        raise ModelError("free", f"{name} is set by a column of the data, so it cannot be free.")
    if not free & likelihood.observed_names:
        draws = None
        with suppress(ModelError), held_at(0.0):  # the model may be valid at another start
            draws = likelihood.draws({name.name: name.start for name in names})
        if draws:
            likelihood.require_possible(draws)


def _profiles(search: Search) -> list[Profile]:
    surface, restarts = search.surface, 0
    profiles: list[Profile] = []
    while (done := len(profiles)) < len(surface.names):
        surface.progress = SEARCHED + (_PROFILED - SEARCHED) * done / len(surface.names)
        try:
            profiles.append(profile(surface, search.peaks, done, restarts < _RESTARTS))
        except Higher as higher:
            search.settle(higher.x)
            profiles, restarts = [], restarts + 1
    return profiles


def _estimate(name: Free, value: float, found: Profile) -> Estimate:
    def number(x: float) -> float:
        return int(x) if name.whole else float(x)

    def side(end: End) -> float | None:
        return number(name.value(end.x)) if end.cause == "data" else None

    places = np.array([name.value(x) for x in found.x])
    return Estimate(
        number(value), side(found.low), side(found.high), places, found.heights, name.whole
    )


def _listed(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def _unbounded(each: list[tuple[Free, Profile]]) -> Iterator[Notice]:
    level = [name.name for name, found in each if found.level and found.causes != ("data", "data")]
    if len(level) > 1:
        message = (
            f"The data cannot tell {_listed(level)} apart: other values of them fit just as well. "
            "Fix one, or add data of another kind, such as another time."
        )
        yield Notice("not-identifiable", message, kind="doubt")
    for name, found in each:
        if len(level) > 1 and name.name in level:
            continue
        if "data" not in found.causes or name.name in level:
            message = f"The data do not determine {name.name}: other values fit about as well."
        elif "open" in found.causes:
            side, values = (
                ("lower", "smaller") if found.low.cause == "open" else ("upper", "larger")
            )
            message = f"The data set no {side} limit to {name.name}: far {values} values fit too."
        else:
            continue
        yield Notice("not-identifiable", message, kind="doubt")


def _at_bound(name: Free, value: float, found: Profile) -> Iterator[Notice]:
    for side, end in ("lower", found.low), ("upper", found.high):
        edge = name.value(end.x)
        if end.cause == "invalid" and "open" not in found.causes:
            shown = 0.0 if abs(edge) < 1e-4 * name.scale else edge
            message = (
                f"The interval of {name.name} has no {side} end: it reaches {shown:.4g}, "
                "beyond which the model is invalid or cannot be solved."
            )
            yield Notice("at-bound", message)
        elif end.cause == "bound" and value == edge:
            message = f"{name.name} is at its {side} bound, {edge:g}. The best may lie beyond it."
            yield Notice("at-bound", message, kind="doubt")
        elif end.cause == "bound":
            message = f"The interval of {name.name} reaches its {side} bound, {edge:g}."
            yield Notice("at-bound", message)


def _poor_fit(p: float | None) -> Iterator[Notice]:
    if p is not None and p < POOR_FIT:
        shown = f"p = {p:.2g}" if p > 1e-12 else "p < 1e-12"
        message = (
            f"The data differ from the fitted model by more than chance explains ({shown}). "
            "The intervals assume that the model is right, so they may be too narrow."
        )
        yield Notice("poor-fit", message, kind="doubt")


def _jagged(likelihood: Likelihood, names: Sequence[Free]) -> Iterator[Notice]:
    if stepped := [x.name for x in names if x.name in likelihood.stepped_names and not x.whole]:
        message = (
            f"ln L jumps whenever {_listed(stepped)} moves a value into another class, so the "
            "estimates and their intervals are rough. Give the reading some noise, or bin the data."
        )
        yield Notice("jagged-likelihood", message, kind="doubt")


def data_notices(model: Model, data: Data) -> Iterator[Notice]:
    yield from data.notices
    for heading in data.unused:
        if (name := name_of(heading, model)) and name != "N":
            message = (
                f"The column {heading!r} has the name of {name}, but is not used: all the rows "
                f"have one {name}. Group by the column to set it for each row."
            )
            yield Notice("pooled-rows", message, kind="doubt")
