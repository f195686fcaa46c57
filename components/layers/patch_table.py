"""A model's patches, each with its place, its size and its cause."""

from functools import lru_cache

from dash import html
from dash.development.base_component import Component

from components.layers.glossary import PATCH_KINDS
from components.spelling import percent, unbroken, with_unit
from components.study import Wording, blocks
from service.limits import time_limit
from solvers.continuum.patched import patches_of
from solvers.errors import ModelError, NotApplicable
from solvers.patches.patch import Patch
from solvers.system import Problem


@lru_cache(maxsize=16)
def patch_table(words: Wording) -> list[Component]:
    """Nothing, for a model within the paper's assumptions."""
    try:
        with time_limit():
            patches = patches_of(Problem.of(words.model), words.model.t_end)
    except (ModelError, NotApplicable):
        return []
    if not patches:
        return []
    head = ["Patch", with_unit(words.symbol, words.unit.strip()), "Size", "Why"]
    rows = [
        [
            PATCH_KINDS[patch.seed.kind].capitalize(),
            f"{words.place(patch.low)} to {words.place(patch.high)}",
            _size(patch, words.model.N),
            patch.seed.cause,
        ]
        for patch in patches
    ]
    return [html.H2(unbroken(f"Patches at N = {words.model.N:,}")), blocks.table(head, rows)]


def _size(patch: Patch, N: int) -> str:
    classes = round((patch.high - patch.low) * N) + 1
    cells = f", as {len(patch.nodes):,} unknowns" if len(patch.nodes) < classes else ""
    return unbroken(f"{classes:,} classes ({percent(classes / (N + 1))}){cells}")
