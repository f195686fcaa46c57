"""How far out the composite is on ordinary models, and whether it says so.

gallery.jsonl has the models, one a line. They are model-written, and stand for no real system.
"""

import json
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import structpop
from benchmarks.tables import duration, table

GALLERY = Path(__file__).with_name("gallery.jsonl")
SHARES = np.array([0.1, 0.3, 0.6, 1])  # of t_end
WRONG, RIGHT = 0.07, 0.03  # a doubt is owed above the first, and is a false alarm below the second
LARGE_N, LARGE_EVERY = 100_000, 3  # estimates are checked at this N, on every third model


class Outcome(NamedTuple):
    """The greatest error over the times: the true one, and the one that the product gives."""

    name: str
    error: float
    claimed: float
    doubts: tuple[str, ...]
    seconds: float


def models(path: Path = GALLERY) -> list[structpop.Model]:
    lines = path.read_text(encoding="utf-8").splitlines()
    return [structpop.load_model(json.loads(line)) for line in lines]


def outcome(model: structpop.Model) -> Outcome:
    """The composite is asked for alone, and its true error is worked out here."""
    times, started = SHARES * model.t_end, time.process_time()
    result = structpop.solve(model, times, ["composite"])
    seconds = time.process_time() - started
    if "composite" not in result.density:
        return Outcome(model.name, np.inf, np.inf, ("left-out",), seconds)
    chain = structpop.solve(model, times, ["discrete"]).density["discrete"]
    living = chain.max(axis=1) > 0
    chain, gap = chain[living], np.abs(result.density["composite"] - chain)[living]
    error = np.maximum(gap.max(axis=1) / chain.max(axis=1), gap.sum(axis=1) / chain.sum(axis=1))
    doubts = tuple(notice.code for notice in result.notices if notice.kind == "doubt")
    claimed = np.fmax.reduce(result.errors["composite"])
    return Outcome(model.name, float(error.max(initial=0)), float(claimed), doubts, seconds)


def gallery(slow: bool) -> None:
    header = "measure", "models", "which"
    table("The composite on the gallery, N = 1600", header, _counts(list(map(outcome, models()))))
    if slow:
        large = [outcome(model.with_values(N=LARGE_N)) for model in models()[::LARGE_EVERY]]
        table(f"Estimated errors, N = {LARGE_N:,}", header, _estimates(large))


def _row(words: str, some: list[Outcome], of: list[Outcome], named: bool = True) -> list[str]:
    names = ", ".join(f"{x.name} ({100 * x.error:.2g} %)" for x in some if named)
    return [words, f"{len(some)} of {len(of)}", names]


def _counts(found: list[Outcome]) -> Iterator[list[str]]:
    yield _row("within 5 %", [x for x in found if x.error <= 0.05], found, named=False)
    yield _row("within 2 %", [x for x in found if x.error <= 0.02], found, named=False)
    yield _row("further out, or left out", [x for x in found if x.error > 0.05], found)
    yield _row(
        "over 7 % out in silence", [x for x in found if x.error > WRONG and not x.doubts], found
    )
    yield _row("doubted, but within 3 %", [x for x in found if x.error < RIGHT and x.doubts], found)
    slowest = max(found, key=lambda x: x.seconds)
    yield ["slowest, with its error", duration(slowest.seconds), slowest.name]


def _estimates(found: list[Outcome]) -> Iterator[list[str]]:
    unchecked = [x for x in found if {"unchecked", "left-out"} & set(x.doubts)]
    checked = [x for x in found if x not in unchecked]
    good = [
        x for x in checked if 1 / 3 <= x.claimed / x.error <= 3 or max(x.claimed, x.error) < 0.01
    ]
    yield _row("within a factor of 3, or both under 1 %", good, found, named=False)
    yield _row("unchecked or left out", unchecked, found)
    yield _row("further off", [x for x in checked if x not in good], found)
