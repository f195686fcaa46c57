import pytest

from solvers.errors import NotApplicable
from solvers.layers.width import layer_width, layer_width_limit
from tests.solvers.layers.models import model


def test_the_papers_width_at_N_500():
    width = layer_width(model())
    assert (width.start, width.end, width.width) == (309, 357, 0.096)
    assert width.scaled == pytest.approx(2.147, abs=5e-4)


def test_the_width_tends_to_that_of_the_steady_layer():
    limit = layer_width_limit(model())
    assert limit == pytest.approx(2.0987, abs=5e-5)
    assert layer_width(model(100)).scaled == pytest.approx(2.2)
    assert layer_width(model(10**4), "steady").scaled == pytest.approx(2.11)
    # Rounding each bound outward to a class widens it by less than two classes.
    assert layer_width(model(10**6), "steady").scaled == pytest.approx(limit, abs=2e-3)


def test_recruits_born_beyond_c_leave_a_tail_and_so_no_limit():
    with pytest.raises(NotApplicable, match="does not fall so far"):
        layer_width_limit(model(distributed="1"))


@pytest.mark.parametrize("measure", [layer_width, layer_width_limit])
@pytest.mark.parametrize(
    "terms",
    [{"removal": "1.5"}, {"removal": "3"}, {"right": "0.5"}],
    ids=["μ = 1", "μ > 1", "tail"],
)
def test_a_profile_without_a_peak_or_a_fall_has_no_width(measure, terms):
    with pytest.raises(NotApplicable) as reason:
        measure(model(**terms))
    assert reason.value.code == "no-width"
