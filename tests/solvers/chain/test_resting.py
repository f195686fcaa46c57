import numpy as np
import pytest

import structpop
from solvers.chain.ode import Chain
from solvers.chain.readings import read_in_time
from solvers.chain.resting import read_at_rest
from solvers.solution import Sampling
from solvers.system import Problem
from tests.exact import exact_density, peak_error


def read(reader, model, *times):
    return reader(Chain(Problem.of(model)), Sampling(np.array(times), np.arange(model.N + 1)))


def paper(**tables):
    data = structpop.load_model("atherosclerosis").with_values(N=100).to_dict()
    return structpop.load_model(data | {key: data[key] | x for key, x in tables.items()})


def test_a_chain_at_rest_is_the_closed_form():
    found = read(read_at_rest, paper(), 22.0, 25.0)
    assert peak_error(found.density, exact_density(100, np.array([22.0, 25.0]))) < 1e-8


@pytest.mark.parametrize(
    "tables",
    [
        {"rates": {"removal": "0.3"}},
        {"rates": {"removal": "5*s"}},
        {"initial": {"density": "1e12"}},
        {"recruitment": {"left": "0"}},
        {"recruitment": {"left": "1 + sin(t)"}},
    ],
)
def test_one_that_may_remember_its_start_or_is_driven_is_marched(tables):
    assert read(read_at_rest, paper(**tables), 25.0) is None


def test_an_early_time_among_the_late_ones_is_marched():
    assert read(read_at_rest, paper(), 1.0, 25.0) is None


@pytest.mark.parametrize("preset", ["both-ends", "saturating-uptake", "dividing-macrophages"])
def test_it_agrees_with_the_march(preset):
    model = structpop.load_model(preset).with_values(N=60, t_end=400)
    found, marched = (read(reader, model, 400.0) for reader in (read_at_rest, read_in_time))
    assert peak_error(found.density, marched.density) < 1e-6
    assert found.moments.variance == pytest.approx(marched.moments.variance, rel=1e-6)
