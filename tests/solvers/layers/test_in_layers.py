import numpy as np
import pytest

from solvers.layers.regions import in_layers, region_bands
from solvers.methods import trajectories
from solvers.solution import STEADY
from solvers.system import Problem
from structpop import load_model


@pytest.mark.parametrize("times", [np.linspace(0, 2, 25) ** 2, np.array([STEADY])])
@pytest.mark.parametrize("preset", ["atherosclerosis", "both-ends", "bistable", "queue"])
def test_the_quick_mask_is_the_bands_that_are_not_outer(preset, times):
    problem = Problem.of(load_model(preset))
    s = np.tile(np.arange(problem.N + 1) / problem.N, (len(times), 1))
    inner = np.zeros(s.shape, bool)
    for band in region_bands(problem, times, trajectories(problem, times)):
        if not band.region.startswith("O"):
            inner |= (band.lower[:, None] <= s) & (s <= band.upper[:, None])
    assert np.array_equal(in_layers(problem, times, s), inner)
