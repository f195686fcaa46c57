import numpy as np
import pytest

from solvers.cohorts.cumulative import superpose_cumulatively
from solvers.cohorts.families import population
from solvers.cohorts.gaussians import superpose
from solvers.flow.flow import flow_of
from solvers.system import Problem
from structpop import load_model


@pytest.mark.parametrize("corrected", [False, True])
@pytest.mark.parametrize("preset", ["atherosclerosis", "both-ends", "periodic-meals"])
def test_slices_add_up_to_the_whole_at_each_times_own_classes(preset, corrected):
    times, N = 8 * np.linspace(0.02, 1, 20) ** 3, 300
    flow = flow_of(Problem.of(load_model(preset).with_values(N=N)), times[-1])
    # The end classes are left to `mend_ends`: the newborn have no width, and no sum is exact there.
    classes = np.arange(1, N - 2, 3) + np.arange(len(times))[:, None] % 3
    snapshot = population(flow, times).snapshot
    whole = superpose(snapshot, N, classes, corrected)
    gap = superpose_cumulatively(flow, snapshot, times, classes, corrected) - whole
    assert (np.abs(gap).max(axis=1) < 1e-7 * whole.max(axis=1)).all()
