"""A few generated models. `python -m benchmarks.generated` checks many."""

import pytest

from tests.generator import recipe
from tests.properties import faults


@pytest.mark.parametrize("seed", [*range(8), 123, 453, 529, 649, 2734, 2865])
@pytest.mark.slow_after(1)
def test_the_chain_has_every_property(seed):
    assert list(faults(recipe(seed), dense=seed % 4 == 1)) == []


@pytest.mark.parametrize(("method", "seed"), [("outer", 8), ("composite", 8), ("taylor", 3)])
@pytest.mark.slow_after(1)
def test_so_do_the_approximations(method, seed):
    assert list(faults(recipe(seed), method)) == []
