"""What the Fate page says and draws, without a browser."""

import csv
import io
import json

import numpy as np
import pytest
from pytest import approx

from components.fate import figures, words
from components.fate.axes import spelled
from components.fate.job import Findings, solve_part
from components.fate.tables import table_file
from service.fate import fate
from service.files import load_model
from solvers.fate.survey import suggestions
from solvers.model.scale import Units
from tests.fates import closed, counted, sis


def part(name, model, target, within=20):
    order = {"part": name, "model": model.to_dict(), "target": target, "within": within}
    # A browser hands −0 back as 0.
    text = json.dumps(solve_part(order), allow_nan=False).replace("-0.0,", "0,")
    return getattr(Findings.model_validate_json(text), name)


def said(model, target):
    shown = part("answer", model, target)
    return " ".join(words.verdict(shown, Units(model), 20, shown.within))


@pytest.mark.parametrize(
    ("model", "target", "expected"),
    [
        (
            load_model("logistic"),
            "n == 0",
            "From the start, 41 % die out within t = 20, and all in the end; the mean time is "
            "4.6e13.",
        ),
        (sis(10_000, 2), "n == 0", "3.4e837. In the long run the chance of not having died out"),
        (sis(100, 2), "n <= 5", "Off the target, the population falls"),
        (sis(10**9, 2), "n == 0", "all die out in the end; the mean time is 10^83,882,751, by WKB"),
        (counted("1", "0", 9, "n == 5"), "n <= 2", "From the start, none ever reach n ≤ 2."),
        (closed("1 - s", "s", removal="1"), "s > 0.5", "50 % are already on the target"),
        (load_model("crowding"), "s >= 0.5", "Of the recruits"),
        (load_model("crowding"), "none", "frozen at the chain's steady state"),
        (load_model("treatment"), "s >= 0.5", "depends on t"),
        (
            counted("40", "0", 300, division={"rate": "2"}, axes={"time_unit": "h"}),
            "none",
            "grows at the rate 2 h⁻¹, doubling every 0.347 h; the shape that lasts has its "
            "mean at n = 20.",
        ),
    ],
)
def test_the_answer_as_a_sentence(model, target, expected):
    assert expected in said(model, target)


def test_numbers_are_spelled():
    numbers = [spelled(np.log10(x)) for x in (0.25, 1234.5, 4.6e13, 9.999e20, 1.5e-9)]
    assert numbers == ["0.25", "1,230", "4.6e13", "1e21", "1.5e−9"]
    shares = [words.share(np.log10(x)) for x in (1, 0.99999, 0.9991, 0.406, 2e-7)]
    assert shares == ["all", "over 99.99 %", "99.91 %", "41 %", "a share of 2e−7"]


@pytest.mark.parametrize(
    ("preset", "target"),
    [
        ("logistic", "n == 0"),
        ("bistable", "s >= 0.53"),
        ("atherosclerosis", "s >= 0.67"),
        ("dividing-macrophages", "none"),
    ],
)
def test_the_target_that_is_proposed(preset, target):
    assert next(iter(suggestions(load_model(preset)))) == target


def test_arrivals_go_on_past_the_largest_float():
    found = part("arrivals", sis(4000, 2, "n == 1"), "n == 0")
    x, share = np.array(found.x), np.array(found.share)
    wait = fate(sis(4000, 2)).from_start["discrete"].log10_mean_time
    late = x > 100
    assert x[-1] > wait > 308 and (np.diff(x) > 0).all()
    assert share[late] == approx(1 - np.exp(-(10 ** (x[late] - wait))) / 2, abs=1e-3)
    assert np.diff(share).max() < 0.06


def test_a_threshold_keeps_its_place_at_other_sizes():
    model = counted("2*(N - n)", "n", 200, "n == 0")
    found = part("sizes", model, "n >= 160")
    twice = fate(model.with_values(N=400), "n >= 320").from_start["discrete"]
    assert found.N[-1] == 400 and found.mean_time["discrete"][-1] == approx(twice.log10_mean_time)
    assert words.closure_errors(part("sizes", sis(1000, 2), "n == 0"), 1000) == (
        "At N = 1,000, the Taylor closure's mean time is too low by a factor of 56, "
        "and WKB's is 0.41 % too low."
    )


def test_the_table_has_the_figures_of_the_command():
    model = sis(30, 2)
    shown = part("answer", model, "n == 0")
    rows = list(csv.DictReader(io.StringIO(table_file(model, shown, Findings(), "csv").decode())))
    result = fate(model)
    for key in "distribution", "reproductive_value", "probability", "mean_time":
        column = [float(row[f"{key}.discrete"]) for row in rows]
        assert column == approx(getattr(result, key)["discrete"], rel=1e-13)


def test_a_result_is_plotted_with_the_models_own_labels():
    model = sis(40, 2, axes={"label": "<b>Cases", "time_unit": "d"})
    result = fate(model, times=[1, 1e4], methods=["discrete", "wkb"])
    figure = figures.fate_figure(result)
    assert figure["layout"]["xaxis"]["title"]["text"] == "&lt;b&gt;Cases"
    assert figure["layout"]["xaxis5"]["title"]["text"] == "t (d)"
    assert figure["data"][0]["y"] == approx(result.distribution["discrete"])
    assert figure["data"][-1]["y"] == approx(result.arrived["discrete"])
