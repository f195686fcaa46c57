"""The figures and callbacks of the pages beside Explore, without a server."""

import json

import pytest
from dash.exceptions import PreventUpdate
from plotly.graph_objects import Figure
from plotly.io.json import to_json_plotly

from components.convergence import page as convergence
from components.convergence.words import remarks
from components.equations import number, terms
from components.layers import page as layers
from components.layers.choice import choose, region_chart
from components.layers.close_up import Shot, close_up_figure, shoot
from components.layers.explanations import explanation
from components.layers.region_map import map_figure
from components.paper.page import draw_paradigm
from components.sweep import page as sweep
from components.sweep.plan import read_axis, usual_range
from service.files import load_model, presets
from solvers.errors import ModelError, Notice
from solvers.layers.regions import REGIONS
from solvers.studies.convergence import Convergence, Measurement

PAPER = load_model("atherosclerosis")
JUNK = [None, "", "x", 3, True, [1], {"id": "j", "status": "done", "results": {"0": "x"}}]


@pytest.mark.parametrize("name", presets())
def test_every_preset_has_a_map_and_a_close_up_or_a_reason_for_every_region(name):
    model = presets()[name]
    labels = map_figure(region_chart(model), True, "IN2", None)["layout"]["annotations"]
    assert len(labels) >= 3
    for region in REGIONS:
        choice = choose(model, region, None, None)
        assert region_chart(model).at(choice.s, choice.t) == choice.region
        if choice.region != region:
            assert f"has no region {region}" in choice.note
            continue
        try:
            shot = Shot(**shoot(choice.model_dump() | {"model": model.to_dict(), "N": 100}))
        except ModelError as error:
            assert error.field == "region"
            continue
        json.dumps(close_up_figure(region, [shot]), allow_nan=False)
        words = to_json_plotly(explanation(region, model, choice.t, shot.centre, shot.coefficients))
        assert "\\\\" not in words
        assert "nan" not in words.replace("Stagnan", "")


def test_a_notice_that_holds_at_some_sizes_names_them():
    crowded = Notice("end-holds-mass", "Mass collects.", ("composite",))
    points = [Measurement(N, {}, None, (crowded,) * (N < 100)) for N in (25, 50, 100)]
    notes = remarks(Convergence(1.0, tuple(points)), {200: "Too slow.", 400: "Too slow."})
    assert [(note.children[0].children, note.children[1]) for note in notes] == [
        ("Composite at N = 25 to 50. ", "Mass collects."),
        ("N = 200 to 400. ", "Too slow."),
    ]


def test_plotly_knows_every_property_of_the_figures():
    figures = [map_figure(region_chart(PAPER), log, "B1", (0.1, 1)) for log in (True, False)]
    for figure in [*figures, *draw_paradigm(1, 0.1, 50, "0.1")[:2]]:
        assert Figure(figure).data


def test_a_time_outside_a_regions_life_is_replaced_and_said_to_be():
    choice = choose(PAPER, "IN2", None, 20.0)
    assert choice.t < 1
    assert "There is no IN2 on the map at t = 20" in choice.note


def test_equations_drop_zero_terms_and_unit_factors():
    assert terms((-1, "a"), (0, "b"), (2.5, "c"), (1, "")) == r"-a+2.5\,c+1\,"
    assert terms((0, "a")) == "0"
    assert number(-1.5e-7) == r"-1.5\times 10^{-7}"


@pytest.mark.parametrize(
    ("boxes", "logarithmic", "field"),
    [
        (["0,5", "", ""], False, "0.from"),
        (["0", "", ""], True, "0.from"),
        (["2", "2", ""], False, "0.to"),
        (["", "", "2.5"], False, "0.count"),
        (["", "", "1e9"], False, "0.count"),
        (["", [], ""], False, "0.to"),
    ],
)
def test_a_bad_range_is_marked_at_its_box(boxes, logarithmic, field):
    with pytest.raises(ModelError) as error:
        read_axis("kf", (0.5, 2, 5), boxes, logarithmic, 0)
    assert error.value.field == field


def test_an_empty_range_surrounds_the_present_value():
    usual = (*usual_range(PAPER, "kf"), 3)
    assert read_axis("kf", usual, ["", None, " "], True, 0).values == [0.5, 1, 2]


@pytest.mark.parametrize(
    ("count", "error_for", "found"),
    [("150", "small", True), ("151", "small", False), ("151", "any", True)],
)
def test_a_large_sweep_finds_the_error_only_on_request(monkeypatch, count, error_for, found):
    jobs = []
    monkeypatch.setattr(sweep, "visitor", lambda: "someone")
    monkeypatch.setattr(sweep, "submit", lambda task, parts, *_: jobs.append(task(parts[0])))
    sweep.start("slot", PAPER.to_dict(), error_for, "kf", "1", "2", count, *[None] * 6)
    assert jobs[0]["c"] == pytest.approx(2 / 3)
    assert ("composite_error" in jobs[0]) == found


@pytest.mark.parametrize("junk", JUNK)
def test_what_a_browser_should_not_send_is_refused_and_never_a_fault(junk):
    plan = {"job": "j", "choice": {"region": "O1"}, "axes": []}
    calls = [
        lambda: layers.start("slot", junk, junk, junk, junk)[0]["job"] is None,
        lambda: layers.draw_map(plan, junk, junk)["data"] == [],
        lambda: layers.draw_close_up(junk, junk, junk) is None,
        lambda: convergence.start("slot", junk, junk, junk, junk)[1] is None,
        lambda: convergence.draw(plan, junk, junk, junk)["errors"]["data"] == [],
        lambda: sweep.start("slot", *[junk] * 12) is None,
        lambda: sweep.download("csv", plan, junk) is None,
        lambda: sweep.open_point(junk, plan) is None,
        lambda: not isinstance(draw_paradigm(junk, junk, junk, junk)[0], dict),
    ]
    for call in calls:
        try:
            assert call()
        except PreventUpdate:
            continue
