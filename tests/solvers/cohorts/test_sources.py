from dataclasses import dataclass

import numpy as np
from scipy.integrate import quad
from scipy.stats import norm

from solvers.cohorts.births import Labels, followed
from solvers.cohorts.families import population
from solvers.cohorts.gaussians import superpose
from solvers.cohorts.paths import Birth
from solvers.cohorts.sources import Cohorts, Source
from solvers.flow import panels
from solvers.flow.flow import flow_of
from solvers.system import Problem
from tests.models import model


@dataclass(frozen=True)
class Spring(Source):
    """Born at s = 0.2 at the rate t, with σ² = 3."""

    def labels(self, times):
        return Labels(np.arange(len(times)), 0 * times, times)

    def cohorts(self, labels, times):
        state = followed(self.flow, lambda time: Birth(0.2, time, 3.0), labels, times)
        return Cohorts(state, panels.inside(labels.start, labels.end), np.zeros(state.shape[1:]))


def test_a_new_source_needs_only_its_births():
    N, t, n = 10_000, 0.5, np.arange(1500, 5000, 100)
    flow = flow_of(Problem.of(model(N, forward="1", backward="0.5", removal="0")), t)
    snapshot = population(flow, np.array([t]), (Spring(flow),)).snapshot

    def born(age, s):
        return (t - age) * norm.pdf(s, 0.2 + age / 2, np.sqrt((3 + 1.5 * age) / N))

    exact = [quad(born, 0, t, args=(s,))[0] for s in n / N]
    np.testing.assert_allclose(superpose(snapshot, N, n[None], False)[0], exact, atol=1e-6)
