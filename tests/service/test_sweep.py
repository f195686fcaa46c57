import io

import openpyxl
import pytest

from service.files import load_model
from service.jobs import JobState
from service.solving import solve
from service.sweep import CONTINUUM, FATE, axis, grid, payloads, solve_point, table_file
from tests.exact import exact_density, peak_error
from tests.service.models import paper

MODEL = load_model(paper())


def test_axes_hold_the_numbers_that_people_expect():
    assert axis("kf", 0, 0.4, 5) == [0, 0.1, 0.2, 0.3, 0.4]
    assert axis("kf", 1 / 3, 1, 1) == [1 / 3]
    assert axis("kf", 100, 1, 3, log=True) == [100, 10, 1]
    assert axis("N", 10, 20, 4) == [10, 13, 17, 20]
    assert grid(MODEL, {"γ": [1, 2], "N": [5, 6]})[1] == {"γ": 1, "N": 6}


def test_a_point_has_c_and_the_composites_error_on_request():
    (both,), (only_c,) = (payloads(MODEL, [{"kf": 2}], extras) for extras in (CONTINUUM, ["c"]))
    composite = solve(MODEL.with_values(kf=2), [2], ["composite"]).density["composite"]
    row = solve_point(both)
    error = peak_error(composite, exact_density(50, [2], kf=2))
    assert (row["c"], row.pop("composite_error")) == pytest.approx((0.8, error), rel=1e-4)
    assert solve_point(only_c) == pytest.approx(row)


def test_what_is_undefined_is_none():
    empty = load_model(paper(kf=0, kb=0) | {"initial": {}, "recruitment": {}})
    row = solve_point(payloads(empty, [{}], CONTINUUM)[0])
    assert (row["total"], row["mean"], row["composite_error"]) == (0, None, None)


def test_a_workbook_marks_failed_and_missing_points():
    points = [{"kf": 1.0}, {"kf": 2.0}, {"kf": 3.0}]
    state = JobState("cancelled", 0.5, {1: {"total": 0.1}}, {0: {"field": "N", "message": "No."}})
    book = openpyxl.load_workbook(io.BytesIO(table_file(MODEL, points, state, "xlsx")))
    assert list(book["sweep"].values) == [
        ("kf", "total", "error"),
        (1, None, "N: No."),
        (2, 0.1, None),
        (3, None, "Not solved."),
    ]
    assert ("rates.forward", "kf*(1 - s)") in book["model"].values
    meanings = dict(book["columns"].values)
    assert list(meanings) == ["column", "kf", "total", "error"]
    assert meanings["total"].endswith(f"at t = {MODEL.t_end:g}.")


@pytest.mark.parametrize("extras", [(), CONTINUUM])
def test_a_point_in_counts_has_the_moments_of_n_and_the_error_of_a_solve(extras):
    logistic = load_model("logistic").with_values(t_end=5)
    row, solution = solve_point(payloads(logistic, [{}], extras)[0]), solve(logistic, [5])
    assert (row["mean"], row["peak"]) == pytest.approx((3.9691792, 0.3438980), rel=1e-6)
    if extras:
        assert row["composite_error"] == pytest.approx(solution.errors["composite"][0], rel=1e-6)
        assert row["c"] == pytest.approx(0.6)


def test_a_point_has_its_fate_on_request():
    sis = load_model("logistic").with_values(d=1)
    row = solve_point(payloads(sis, [{"b": 1.5}], target="")[0])
    assert list(row) == [*FATE, *FATE.values()]
    assert (row["probability"], row["mean_time"]) == pytest.approx((1, 737.089607))
    assert -1 / row["growth_rate"] == pytest.approx(2371.44012)
    escape = solve_point(payloads(sis, [{"b": 0}], target="n >= 5")[0])
    assert (escape["probability"], escape["mean_time"]) == (0, None)
