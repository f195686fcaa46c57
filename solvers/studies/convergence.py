"""How fast each approximation approaches the chain as N grows, and from which N it is good enough.

An error is the greatest, or the mean, |ρ − ρ_chain| over the classes, divided by the chain's peak.
The `overall` one is that of `solvers.studies.errors`, which every solve reports, but for the
outer solution it counts the layers too.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.continuum.patched import patches_of
from solvers.errors import ModelError, NotApplicable, Notice
from solvers.layers.arguments import (
    finite_list,
    number_between,
    one_of,
    positive_time,
    problem_of,
    time_or_steady,
    whole_between,
)
from solvers.layers.layer import smoothed
from solvers.layers.width import width_of
from solvers.methods import CHAIN, METHODS, approximations, left_out
from solvers.model import Model
from solvers.model.values import MAX_N
from solvers.solution import STEADY, Curve, Sampling
from solvers.studies.errors import distance, with_doubts
from solvers.studies.frames import frame_times
from solvers.studies.sizes import is_cut_off
from solvers.system import Problem
from solvers.tolerances import NEUTRAL

NORMS = ("max", "mean", "overall")
# The error of a layer fills a width √ε, which gains the mean norm half an order.
_GAIN = {"max": 0.0, "mean": 0.5, "overall": 0.0}
DEFAULT_SIZES = (25, 50, 100, 200, 400, 800, 1600, 3200, 6400)
LARGEST_SIZE = 10**6
FITTED_POINTS = 4  # the slope is asymptotic, so it is fitted to the largest N only
STALLED_SLOPE = -0.15  # an error that falls more slowly than this is not extrapolated
# Where in the film a whole run is sampled. The error grows towards t = 0, where a front is only a
# few classes old whatever N is, so the first tenth is left out.
RUN_FRACTIONS = (0.1, 0.25, 0.45, 0.65, 0.8)
NOISE = 1e-6  # the chain's own accuracy: a smaller error says nothing of the method
CUT_OFF = Notice(
    "cut-off-only",
    "In this model N is only a cut-off: a larger N adds empty classes to the same chain, so the "
    "error cannot fall. For it to fall, the rates and the numbers they act on must grow with N.",
)


@dataclass(frozen=True)
class Measurement:
    """The errors at one N, as `errors[method][norm]`. A method that does not apply is missing.

    `width` is the paper's w_ε/√ε for the chain, if its profile has one. `patched` is the share of
    the classes that lie in patches, if the composite rests on any.
    """

    N: int
    errors: Mapping[str, Mapping[str, float]]
    width: float | None = None
    notices: tuple[Notice, ...] = ()
    patched: float = 0.0


@dataclass(frozen=True)
class Verdict:
    """The N from which a method is within a tolerance, what that rests on, and both in words."""

    N: int | None
    basis: Literal["measured", "everywhere", "extrapolated", "not converging", "unknown"]
    sentence: str


@dataclass(frozen=True)
class Convergence:
    """The errors of the approximations at time `t` (infinite for the steady state), by rising N."""

    t: float
    measurements: tuple[Measurement, ...]

    @property
    def sizes(self) -> Ints:
        return np.array([point.N for point in self.measurements], dtype=np.int64)

    @property
    def notices(self) -> tuple[Notice, ...]:
        """One of each kind for each method, as worded at the largest N."""
        every = (notice for point in self.measurements for notice in point.notices)
        return tuple({(notice.code, notice.methods): notice for notice in every}.values())

    @property
    def cut_off(self) -> bool:
        """Whether N is only a cut-off, so that the errors cannot fall with it."""
        return CUT_OFF in self.notices

    @property
    def on_patches(self) -> str:
        """The sentence that ends a verdict which rests on patches. It is empty without any."""
        points = [point for point in self.measurements if point.patched]
        if not points:
            return ""
        ends = points if len(points) == 1 else [points[0], points[-1]]
        shares = " and ".join(f"{100 * x.patched:.3g} % at N = {x.N:,}" for x in ends)
        return f"That is not the PDE alone: of the classes, patches take {shares}."

    def errors(self, method: str = "composite", norm: str = "max") -> Floats:
        """The error at each size, NaN where the method has no answer."""
        method, norm = one_of(method, "method", approximations()), one_of(norm, "norm", NORMS)
        found = [point.errors.get(method, {}).get(norm, np.nan) for point in self.measurements]
        return np.array(found, dtype=float)

    def slope(self, method: str = "composite", norm: str = "max") -> float | None:
        """The fitted slope of log(error) against log(N), or None without two errors to fit."""
        errors = self.errors(method, norm)
        usable = np.flatnonzero(errors > NOISE)[-FITTED_POINTS:]
        if len(usable) < 2:
            return None
        return float(np.polyfit(np.log(self.sizes[usable]), np.log(errors[usable]), 1)[0])

    def predicted_slope(self, method: str = "composite", norm: str = "max") -> float:
        """The theory's slope. A solution whose layers are weak does better."""
        order = METHODS[one_of(method, "method", approximations())].order
        return 0.0 - order - _GAIN[one_of(norm, "norm", NORMS)]

    def within(
        self, tolerance: float = 0.01, method: str = "composite", norm: str = "max"
    ) -> Verdict:
        """The N from which the error stays below `tolerance`, a fraction of the peak."""
        tolerance = number_between(tolerance, "tolerance", NOISE, 1)
        errors = self.errors(method, norm)
        known = np.isfinite(errors)
        patched = self.on_patches and any(_is_patches(x, method) for x in self.notices)
        name = METHODS[method].noun + (", with patches," if patched else "")
        slope = self.slope(method, norm)
        found = _verdict(f"The {name}", self.sizes[known], errors[known], slope, tolerance)
        if self.cut_off and found.basis in ("extrapolated", "not converging"):
            sentence = (
                f"The {name} is {100 * errors[known][-1]:,.3g} % out, and a larger N cannot mend "
                "that: here N is only a cut-off."
            )
            found = Verdict(None, "not converging", sentence)
        elif known.any() and not known[-1]:
            gone = f" Past N = {self.sizes[known][-1]:,} it is left out."
            found = replace(found, sentence=found.sentence + gone)
        if patched and found.N is not None:
            found = replace(found, sentence=f"{found.sentence} {self.on_patches}")
        return found


def convergence(
    model: Model,
    t: float | Literal["steady"] | None = None,
    sizes: Sequence[int] = DEFAULT_SIZES,
    methods: Iterable[str] | None = None,
) -> Convergence:
    """Measure each method against the chain at every N in `sizes`, at time t (by default t_end)."""
    problem_of(model)
    time = study_time(model.t_end if t is None else t)
    checked = {whole_between(N, "sizes", 2, LARGEST_SIZE) for N in finite_list(sizes, "sizes")}
    methods = approximations(time == STEADY) if methods is None else methods
    methods = [methods] if isinstance(methods, str) else methods
    names = [one_of(method, "methods", approximations()) for method in methods]
    points = (measure(model.with_values(N=N), [time], names)[0] for N in sorted(checked))
    return Convergence(time, tuple(points))


def study_time(t: object) -> float:
    return STEADY if time_or_steady(t) == STEADY else positive_time(t)


def run_times(model: Model) -> list[float]:
    """A few round times that span what happens in the model's run. The last is t_end."""
    film = frame_times(Problem.of(model), 101)
    rounded = {float(f"{t:.1g}") for t in np.quantile(film, RUN_FRACTIONS)}
    return [*sorted(t for t in rounded if 0 < t < model.t_end), model.t_end]


def measure(model: Model, times: Sequence[float], methods: Iterable[str]) -> list[Measurement]:
    """The errors at each time, at the model's own N, over the classes where there is a value."""
    problem = Problem.of(model)
    sampling = Sampling(np.array(times, dtype=float), np.arange(model.N + 1))
    try:
        chain = smoothed(CHAIN, problem, sampling).density
    except NotApplicable as reason:
        raise ModelError("t", reason.message) from None
    curves, notices = {}, [CUT_OFF] if is_cut_off(model) else []
    for method in methods:
        try:
            curves[method] = smoothed(method, problem, sampling)
        except NotApplicable as reason:
            notices += left_out(method, reason).notices
    for method, curve in curves.items():
        notices += _causes(method, curve, chain, sampling)
    points = [
        _compared(exact, {name: curve.density[i] for name, curve in curves.items()}, [*notices])
        for i, exact in enumerate(chain)
    ]
    if not any(_is_patches(notice, method) for notice in notices for method in curves):
        return points
    return [replace(x, patched=_patched(problem, t)) for x, t in zip(points, times, strict=True)]


def _is_patches(notice: Notice, method: str) -> bool:
    return notice.code == "patches" and method in notice.methods


def _patched(problem: Problem, t: float) -> float:
    classes = sum((patch.high - patch.low) * problem.N + 1 for patch in patches_of(problem, t))
    return min(classes / (problem.N + 1), 1.0)


def _causes(method: str, curve: Curve, chain: Floats, sampling: Sampling) -> list[Notice]:
    """The method's own notices, as doubts if its errors call for that. One that has no layers is
    far out by design, which is no doubt."""
    if not METHODS[method].smooth:
        return [replace(note, methods=(method,)) for note in curve.notices]
    errors, own = distance(curve.density, chain, sampling.grid), {x.code for x in curve.notices}
    judged = with_doubts(method, curve, errors, sampling.times)
    return [replace(note, methods=(method,)) for note in judged.notices if note.code in own]


def _compared(chain: Floats, densities: Mapping[str, Floats], notices: list[Notice]) -> Measurement:
    errors, width = {}, None
    for method, density in densities.items():
        try:
            errors[method] = _norms(density, chain)
        except NotApplicable as reason:
            notices += left_out(method, reason).notices
    try:
        width = width_of(chain).scaled
    except NotApplicable as reason:
        notices.append(Notice(reason.code, reason.message))
    return Measurement(len(chain) - 1, errors, width, tuple(notices))


def worst_of(measurements: Sequence[Measurement]) -> Measurement:
    """Of one N at several times: each method's greatest errors, and the width at the last time."""
    errors: dict[str, dict[str, float]] = {}
    for point in measurements:
        for method, norms in point.errors.items():
            before = errors.get(method, norms)
            errors[method] = {norm: max(error, before[norm]) for norm, error in norms.items()}
    earlier = [note for point in measurements[:-1] for note in point.notices if note.methods]
    last = measurements[-1]
    patched = max(point.patched for point in measurements)
    return Measurement(last.N, errors, last.width, (*earlier, *last.notices), patched)


def _norms(approximate: Floats, chain: Floats) -> dict[str, float]:
    known = np.isfinite(approximate)
    peak = chain[known].max(initial=0.0)
    if peak <= 0:
        raise NotApplicable(
            "nothing-to-compare", "The chain is empty wherever this method has a value."
        )
    difference = np.abs(approximate - chain)[known] / peak
    (overall,) = distance(approximate[None], chain[None], np.arange(len(chain)))
    errors = {"max": difference.max(), "mean": difference.mean(), "overall": overall}
    return {norm: float(error) for norm, error in errors.items()}


def _verdict(
    name: str, sizes: Ints, errors: Floats, slope: float | None, tolerance: float
) -> Verdict:
    """Read the last crossing of the tolerance off the measured points, or extend their line."""
    if len(sizes) < 2:
        return Verdict(None, "unknown", f"{name} has too few measured errors for a verdict.")
    within, above = f"within {100 * tolerance:.3g} %", np.flatnonzero(errors > tolerance)
    if not above.size:
        tried = f"at every N tried, from {sizes[0]:,} to {sizes[-1]:,}"
        return Verdict(int(sizes[0]), "everywhere", f"{name} is {within} {tried}.")
    last = above[-1]
    if last < len(sizes) - 1:
        pair = [last + 1, last]
        logs = np.log(np.maximum(errors[pair], NOISE / 2)), np.log(sizes[pair])
        N = _rounded_up(math.exp(np.interp(math.log(tolerance), *logs)))
        return Verdict(N, "measured", f"{name} is {within} from N ≈ {N:,}.")
    still = f"still {100 * errors[-1]:,.{1 if errors[-1] > 0.01 else 4}f} % at N = {sizes[-1]:,}"
    steps = np.diff(np.log(np.maximum(errors, NOISE))) / np.diff(np.log(sizes))
    if slope is None or steps[1 - FITTED_POINTS :].max() > STALLED_SLOPE:
        sentence = f"{name} has not come {within}: its error is {still}, and is not falling"
        return Verdict(None, "not converging", sentence + " steadily.")
    needed = sizes[-1] * (tolerance / errors[-1]) ** (1 / slope)
    if needed > MAX_N:
        sentence = f"{name} would not come {within} by N = 1e12: its error is {still}."
        return Verdict(None, "not converging", sentence)
    N = _rounded_up(needed)
    about = f"{N:,}" if N < 10**9 else f"{N:.1e}"
    sentence = f"{name} should be {within} from N ≈ {about}, by extrapolation"
    return Verdict(N, "extrapolated", f"{sentence}: its error is {still}.")


def _rounded_up(N: float) -> int:
    """To two figures: no more is known."""
    unit = 10 ** max(math.floor(math.log10(N)) - 1, 0)
    return math.ceil(N / unit - NEUTRAL) * unit
