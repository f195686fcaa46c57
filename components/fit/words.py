"""A fit in words and rounded numbers."""

import math
import re
from collections.abc import Container

from solvers.fit.data import Data
from solvers.fit.result import POOR_FIT, Estimate
from solvers.formulas import display

_DOUBTFUL = 0.05  # the p-value below which a match is called marginal


def number(value: float, digits: int = 4) -> str:
    text = (
        f"{float(f'{value:.{digits}g}'):.15g}"
        if 1e-4 <= abs(value) < 1e7
        else f"{value:.{digits}g}"
    )
    return text.replace("e+0", "e").replace("e+", "e").replace("e-0", "e-").replace("-", "−")


def height(value: float) -> str:
    """ln L or AIC, whose differences matter to a hundredth."""
    return f"{value:.2f}".replace("-", "−")


def spelt(estimate: Estimate) -> tuple[str, str]:
    """The value and its interval, with the digits that tell them apart."""
    value, low, high = estimate.value, estimate.low, estimate.high
    gaps = [abs(end - value) for end in (low, high) if end is not None and end != value]
    digits = 2 + math.ceil(math.log10(abs(value) / min(gaps))) if gaps and value else 4
    digits = 15 if estimate.whole else min(max(digits, 3), 12)
    start, stop = (None if end is None else number(end, digits) for end in (low, high))
    if start and stop:
        interval = f"{start} only" if start == stop else f"{start} to {stop}"
    elif start or stop:
        interval = f"above {start}" if start else f"below {stop}"
    else:
        interval = "not determined"
    return number(value, digits), interval


def with_symbols(message: str, names: Container[str]) -> str:
    """The names as the panel shows them: τ for tau."""
    return re.sub(r"\w+", lambda word: display(word[0]) if word[0] in names else word[0], message)


def chance(p: float | None) -> str:
    if p is None:
        return "none"
    return "< 0.0001" if p < 1e-4 else f"{p:.2g}"


def verdict(p: float | None) -> str:
    if p is None:
        return "The data fill too few bins to test whether the model fits."
    figure = f"p {chance(p)}" if p < 1e-4 else f"p = {chance(p)}"
    if p < POOR_FIT:
        return f"The model does not fit: chance would seldom leave gaps so large ({figure})."
    if p < _DOUBTFUL:
        return f"The model barely fits: the gaps are rather large for chance ({figure})."
    return f"The model fits: the gaps are no larger than chance would leave ({figure})."


def summary(data: Data) -> str:
    times = {sample.time for sample in data.samples}
    groups = {tuple(sample.settings.items()) for sample in data.samples}
    when = f"at {len(times)} times" if len(times) > 1 else f"at t = {min(times):g}"
    parts = [
        f"{data.individuals:,} individuals" if data.individuals > 1 else "1 individual",
        "at steady state" if all(sample.steady for sample in data.samples) else when,
        f"in {len(groups)} groups" if len(groups) > 1 else "",
    ]
    bins = f"in bins of {number(data.bin)}" if data.bin else "on no grid"
    return f"{' '.join(filter(None, parts))}, {bins}"
