import numpy as np
import pytest

from service.files import load_model
from solvers.layers.closeup import close_up
from solvers.layers.regions import regions
from solvers.studies.sizes import refined
from tests.models import model

CLOSED = {"removal": 0, "left": 0}
EPIDEMIC = model(1600, 3, forward="2*s*(1 - s)", backward="s", density="N*(n == 1)", **CLOSED)
RIDGE = model(
    1600,
    2,
    forward="(1 - s)*(0.02 + s^3/(s^3 + (1 - s)^3))",
    backward="s*(0.02 + (1 - s)^3/(s^3 + (1 - s)^3))",
    density="N*(n == N/2)",
    **CLOSED,
)


@pytest.mark.parametrize("own", [EPIDEMIC, RIDGE, load_model("queue")])
def test_the_regions_tile_the_chain_with_patches_among_them(own):
    chart = regions(own)
    assert len(chart.lifetime("P")) == len(chart.times)
    covered = sum(np.nan_to_num(band.upper - band.lower) for band in chart.bands)
    np.testing.assert_allclose(covered, 1, atol=1e-9)


def test_a_patch_takes_less_of_the_chain_as_N_grows():
    def share(N):
        bands = regions(EPIDEMIC.with_values(N=N), [1]).bands
        return sum(band.upper[0] - band.lower[0] for band in bands if band.region == "P")

    assert share(10**8) < share(10**4) / 100


@pytest.mark.parametrize(("own", "s", "exponent"), [(EPIDEMIC, 0, 0), (RIDGE, 0.5, 0.5)])
def test_chains_of_every_N_collapse_in_a_patchs_variable(own, s, exponent):
    views = [
        close_up(own, "P", s, 0.5, refined(own, N), refined(own, 6400)) for N in (400, 1600, 6400)
    ]
    assert views[0].layer.coefficients["exponent"] == exponent
    last = views[-1]
    gaps = [np.abs(np.interp(x.inner, last.inner, last.chain) - x.chain).max() for x in views[:2]]
    assert gaps[1] < gaps[0] < 0.01 * last.peak
    assert last.error < 0.01


def test_a_patch_has_the_numbers_of_its_own_equation():
    end = close_up(EPIDEMIC, "P", 0, 0.5, EPIDEMIC, EPIDEMIC).layer.coefficients
    rates = [end[k] for k in ("forward", "forward_slope", "backward", "backward_slope")]
    assert rates == pytest.approx([0, 2, 0, 1], abs=1e-9)
    ridge = close_up(RIDGE, "P", 0.5, 0.5, RIDGE, RIDGE).layer.coefficients
    assert (ridge["spread_left"], ridge["drift_1"]) == pytest.approx((0.52, 1.96))


def test_a_patch_that_a_larger_N_does_without_is_shown_along_s():
    moran = load_model("moran")
    view = close_up(moran, "P", 0.5, 50, refined(moran, 400), refined(moran, 6400))
    assert [notice.code for notice in view.layer.notices] == ["patch-of-this-size"]
    assert view.inner[[0, -1]].tolist() == [0, 1]
    assert view.error < 0.01
