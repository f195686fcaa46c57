"""What the continuum and its errors add to the chain in a film, with nothing cached."""

import time
from collections.abc import Iterator
from itertools import count

import numpy as np

import structpop
from benchmarks.tables import duration, table
from service.solving import solve_sampled
from solvers.methods import CHAIN, default_methods
from solvers.solution import Sampling
from solvers.studies.frames import frame_times
from solvers.system import Problem

FRAMES = 121
_PRESETS = "atherosclerosis", "both-ends", "periodic-meals", "bistable"
_REPEATS = 9
_fresh = count(1)


def film() -> None:
    header = "preset", "with outer, composite and errors", "the chain alone", "ratio"
    table(f"A film of {FRAMES} times, at every class", header, _rows())


def _rows() -> Iterator[tuple[str, ...]]:
    for name in _PRESETS:
        model = structpop.load_model(name)
        sampling = Sampling(frame_times(Problem.of(model), FRAMES), np.arange(model.N + 1))
        pairs = [
            [_seconds(model, sampling, methods) for methods in (default_methods(), (CHAIN,))]
            for _ in range(_REPEATS)
        ]
        whole, chain = np.min(pairs, axis=0)
        yield f"{name}, N = {model.N}", duration(whole), duration(chain), f"{whole / chain:.1f}"


def _seconds(model: structpop.Model, sampling: Sampling, methods: tuple[str, ...]) -> float:
    """A parameter is nudged by a rounding error, so that nothing cached can serve."""
    name, parameter = next(iter(model.parameters.items()))
    model = model.with_values(**{name: parameter.value * (1 + 1e-14 * next(_fresh))})
    started = time.process_time()
    solve_sampled(model, sampling, methods)
    return time.process_time() - started
