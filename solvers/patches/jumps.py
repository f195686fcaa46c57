"""Patches for long jumps. No grid can take those, so a patch has every class, and must be short."""

from dataclasses import replace

import numpy as np

from solvers.flow.flow import Flow
from solvers.patches.patch import Patch, Seed
from solvers.patches.placing import short_outlines
from solvers.patches.survey import reached

_DRAWN_IN = 1.0, 0.65, 0.4, 0.25
_CAUSE = "Long jumps give the end a layer as wide as they are."


def place_with_jumps(flow: Flow, seeds: tuple[Seed, ...]) -> tuple[Patch, ...] | None:
    """Those of the seeds, and of each end that anyone gets to; or None if they are too large."""
    N, (low, high) = flow.problem.N, reached(flow)
    ends = [Seed("end", "further-terms", n, n, _CAUSE) for n in (0, N) if low <= n <= high]
    if (outlines := short_outlines(flow, (*seeds, *ends), _DRAWN_IN)) is None:
        return None
    return tuple(replace(x, nodes=np.arange(x.nodes[0], x.nodes[-1] + 1)) for x in outlines)
