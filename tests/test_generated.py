"""A few generated models. `python -m benchmarks.generated` checks many."""

import pytest

from tests.generator import recipe
from tests.properties import faults


@pytest.mark.parametrize("seed", range(12))
def test_the_chain_has_every_property(seed):
    assert list(faults(recipe(seed), dense=seed % 3 == 0)) == []
