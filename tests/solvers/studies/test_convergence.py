import math

import numpy as np
import pytest

from solvers.errors import ModelError
from solvers.studies.convergence import (
    Convergence,
    Measurement,
    convergence,
    measure,
    run_times,
    worst_of,
)
from tests.exact import exact_density, peak_error
from tests.solvers.layers.models import density_at, model

SIZES = [100, 400, 1600]


@pytest.fixture(scope="module")
def study():
    return convergence(model(), 0.5, [400, 800, 1600, 3200])


def made_up(errors):
    points = (Measurement(N, {"composite": {"max": e}}) for N, e in zip(SIZES, errors, strict=True))
    return Convergence(1.0, tuple(points))


def test_the_errors_are_those_against_the_closed_form(study):
    exact = exact_density(400, 0.5)
    composite, _ = density_at("composite", model(400), 0.5, np.arange(401) / 400)
    assert study.errors()[0] == pytest.approx(peak_error(composite, exact), rel=1e-3)
    mean = np.abs(composite - exact).mean() / exact.max()
    assert study.errors(norm="mean")[0] == pytest.approx(mean, rel=1e-3)


def test_a_whole_run_is_judged_by_its_worst_time():
    times = run_times(model(200))
    assert times[0] <= 0.1 and times[-1] == model().t_end and len(times) >= 5
    measured = measure(model(200), times, ["composite"])
    errors = [
        peak_error(density_at("composite", model(200), t, np.arange(201) / 200)[0], exact)
        for t in times
        for exact in [exact_density(200, t)]
    ]
    assert [m.errors["composite"]["max"] for m in measured] == pytest.approx(errors, rel=1e-3)
    worst = worst_of(measured)
    assert worst.errors["composite"]["max"] == pytest.approx(max(errors), rel=1e-3)
    assert worst.width == measured[-1].width


@pytest.mark.parametrize("norm", ["max", "mean"])
@pytest.mark.parametrize("method", ["outer", "composite", "corrected", "taylor"])
def test_the_fitted_slopes_are_the_predicted_ones(study, method, norm):
    assert study.slope(method, norm) == pytest.approx(study.predicted_slope(method, norm), abs=0.1)


def test_the_verdict_is_borne_out_at_the_N_that_it_names(study):
    verdict = study.within(0.01)
    assert verdict.sentence == f"The composite is within 1 % from N ≈ {verdict.N:,}."
    before, at = convergence(
        model(), 0.5, [int(0.85 * verdict.N), verdict.N], ["composite"]
    ).errors()
    assert before > 0.01 >= at
    assert study.within(0.01, "outer").basis == "not converging"


@pytest.mark.parametrize(
    ("errors", "N", "basis"),
    [
        ([0.04, 0.02, 0.005], 800, "measured"),
        ([0.005, 0.02, 0.005], 800, "measured"),
        ([0.008, 0.004, 0.002], 100, "everywhere"),
        ([0.0, 0.0, 0.0], 100, "everywhere"),
        ([0.16, 0.08, 0.04], 26_000, "extrapolated"),
        ([0.3, 0.29, 0.28], None, "not converging"),
        ([0.9, 0.9, 0.1], None, "not converging"),
        ([4000, 2800, 2000], None, "not converging"),
        ([0.3, 0.02, 0.03], None, "not converging"),
        ([0.001, 0.005, 0.02], None, "not converging"),
        ([math.nan, math.nan, 0.001], None, "unknown"),
    ],
)
def test_a_verdict_says_what_it_rests_on(errors, N, basis):
    verdict = made_up(errors).within(0.01)
    assert (verdict.N, verdict.basis) == (N, basis)
    assert ("extrapolation" in verdict.sentence) == (basis == "extrapolated")


def test_the_steady_state_converges_too():
    steady = convergence(model(), "steady", [500, 2000, 8000], ["composite"])
    assert steady.errors()[0] <= 8.05e-3
    assert steady.slope() == pytest.approx(-0.5, abs=0.1)
    assert steady.measurements[0].width == pytest.approx(2.147, abs=5e-4)


def test_periodic_rates_are_compared_by_cell_averages():
    case = model(forward="(1 - s)*(1.5 - mod(n, 2))")
    assert convergence(case, 0.5, SIZES, ["composite"]).slope() == pytest.approx(-0.5, abs=0.1)


def test_a_method_that_does_not_apply_is_left_out_with_its_reason():
    study = convergence(model(forward="(1 - s)*(1.5 + sin(n))"), 0.5, [50, 100], ["composite"])
    assert np.isnan(study.errors()).all()
    assert study.slope() is None
    assert any(notice.methods == ("composite",) for notice in study.notices)


@pytest.mark.parametrize(
    ("arguments", "field"),
    [
        ({"t": 0}, "t"),
        ({"t": "late"}, "t"),
        ({"sizes": []}, "sizes"),
        ({"sizes": [10.5]}, "sizes"),
        ({"sizes": [10**9]}, "sizes"),
        ({"methods": ["discrete"]}, "methods"),
    ],
)
def test_bad_input_names_its_field(arguments, field):
    with pytest.raises(ModelError) as error:
        convergence(model(), **arguments)
    assert error.value.field == field


def test_a_verdict_says_where_a_method_stops():
    found = {100: {"composite": {"max": 0.1}}, 200: {"composite": {"max": 0.001}}, 400: {}}
    study = Convergence(1.0, tuple(Measurement(N, errors) for N, errors in found.items()))
    assert study.within().sentence.endswith("Past N = 200 it is left out.")
