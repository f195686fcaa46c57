import math

import numpy as np
import pytest
from scipy.optimize import brentq

from solvers.errors import ModelError
from solvers.layers.regions import REGIONS, region_bands, regions
from solvers.methods import trajectories
from solvers.solution import STEADY
from solvers.system import Problem
from tests.exact import exact_fronts
from tests.solvers.layers.models import BISTABLE, model


def across(chart, t):
    """The bands at the nearest time from left to right, as (region, lower, upper)."""
    i = np.argmin(np.abs(chart.times - t))
    alive = [(b.region, b.lower[i], b.upper[i]) for b in chart.bands if np.isfinite(b.lower[i])]
    return sorted(alive, key=lambda band: band[1:])


def names(chart, t):
    return " ".join(name for name, *_ in across(chart, t))


def test_the_papers_case_passes_through_all_thirteen_regions():
    chart = regions(model())
    assert {band.region for band in chart.bands} == set(REGIONS) - {"P"}
    assert names(chart, 0.005) == "B3 O2 IN1 O3 B4"
    assert names(chart, 0.3) == "B1 O1 IN2 O2 IN1 O3 IN3 O4 B2"
    assert names(chart, 2) == "B1 O1 IN4 O4 B2"
    assert names(chart, 25) == "B1 O1 IN5 O4 B2"
    assert [chart.at(s, 25) for s in (0, 0.3, 2 / 3, 1)] == ["B1", "O1", "IN5", "B2"]


@pytest.mark.parametrize("N", [500, 10**6, 10**12])
def test_each_layer_reaches_three_deviations_from_its_centre(N):
    bands = {name: edges for name, *edges in across(regions(model(N), [0.3]), 0.3)}
    left, right = exact_fronts(0.3)
    variances = left * (1 - left), right * (1 - right), 2 / 9 * (1 - math.exp(-0.9))
    for name, x, variance in zip(
        ("IN2", "IN3", "IN1"), (left, right, 2 / 3), variances, strict=True
    ):
        assert np.mean(bands[name]) == pytest.approx(x, abs=1e-6)
        assert np.ptp(bands[name]) == pytest.approx(6 * math.sqrt(variance / N), rel=1e-4)


def test_the_corner_ends_and_the_fronts_merge_at_the_right_times():
    times = np.geomspace(1e-3, 4, 2000)
    chart = regions(model(), times)

    def clearance(t):
        left = exact_fronts(t)[0]
        return left - 3 * math.sqrt(left * (1 - left) / 500)

    assert chart.lifetime("B3")[-1] == pytest.approx(brentq(clearance, 1e-3, 1), rel=5e-3)
    merged = -math.log(math.sqrt(2 / 9 / 500)) / 1.5
    assert chart.lifetime("IN5")[0] == pytest.approx(merged, rel=5e-3)


def test_each_stable_point_has_a_layer_and_the_unstable_one_divides_the_outer_region():
    chart = regions(model(10**6, **BISTABLE))
    assert names(chart, 0.02) == "B1 O1 IN2 O2 IN1 O3 P O2 IN1 O3 IN3 O4 B2"
    assert across(chart, 0.02)[6][1:] == pytest.approx((0.49, 0.51), abs=0.002)
    assert names(chart, 8) == "B1 O1 IN5 O3 P O2 IN5 O4 B2"


def test_recruitment_switched_on_later_starts_a_further_front():
    chart = regions(model(10**4, 8, left="t > 5"), [4.9, 5.0001, 5.3])
    assert names(chart, 4.9) == "B1 O1 IN5 O4 B2"
    assert names(chart, 5.0001) == "B3 O1 IN5 O4 B2"
    assert names(chart, 5.3) == "B1 O1 IN2 O1 IN5 O4 B2"


def test_the_steady_map_has_one_merged_layer():
    problem, times = Problem.of(model()), np.array([STEADY])
    bands = region_bands(problem, times, trajectories(problem, times))
    assert sorted(band.region for band in bands) == ["B1", "B2", "IN5", "O1", "O4"]
    layer = next(band for band in bands if band.region == "IN5")
    assert layer.upper - layer.lower == pytest.approx(6 * math.sqrt(2 / 9 / 500))


@pytest.mark.parametrize("seed", range(10))
def test_the_bands_of_any_model_tile_the_range_at_every_time(seed):
    a, b, c, d = np.random.default_rng(seed).uniform(0, 1, 4).round(2)
    case = model(
        int(10 ** (0.5 + 5 * a)),
        3,
        forward=f"({c} * {seed % 2} + 1 - s)*(1 + {b}*sin(9*s + t))",
        backward=f"({d} * {seed % 3} + s)*(1 + {c}*cos(7*s))",
    )
    chart = regions(case, np.linspace(0, 3, 25))
    for t in chart.times:
        _, lower, upper = zip(*across(chart, t), strict=True)
        assert (0, *upper) == (*lower, 1)


@pytest.mark.parametrize("times", [[], [-1], [2, 1], "steady", [math.inf]])
def test_bad_times_are_refused(times):
    with pytest.raises(ModelError, match="times"):
        regions(model(), times)
