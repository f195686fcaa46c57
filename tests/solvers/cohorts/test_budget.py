"""The budget counts all the work that takes time."""

import numpy as np
import pytest

from solvers.cohorts.budget import allowance
from solvers.cohorts.families import population
from solvers.errors import NotApplicable
from solvers.flow.flow import flow_of
from solvers.system import Problem
from tests.models import model


def test_reading_the_same_cohorts_at_many_times_is_work():
    flow = flow_of(Problem.of(model(400, 2)), 2.0)
    with allowance(2e4):
        assert population(flow, np.array([2.0])).resolved
    with allowance(2e4), pytest.raises(NotApplicable, match="too often"):
        population(flow, np.linspace(0.1, 2, 1000))
