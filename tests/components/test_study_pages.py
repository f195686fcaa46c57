"""The figures and calls of the pages beside Explore, without a server."""

import itertools
import json
from dataclasses import asdict
from unittest.mock import ANY

import pytest
from plotly.graph_objects import Figure
from plotly.io.json import to_json_plotly

from components.convergence.words import remarks, verdict
from components.equations import number, terms
from components.layers.choice import choose, region_chart
from components.layers.close_up import LayerProfile, close_up_figure, solve_close_up
from components.layers.explanations import explanation
from components.layers.region_map import map_figure
from components.study import scaffold
from components.study.form import Form
from components.study.report import Report
from components.study.wording import Wording
from components.sweep import page as sweep
from components.sweep.figures import sweep_figure
from components.sweep.grid import SweptAxis, names_of, read_axes, usual_range
from service.files import load_model, presets
from solvers.errors import ModelError, Notice
from solvers.layers.regions import REGIONS
from solvers.studies.convergence import Convergence, Measurement, measure
from solvers.system import Problem
from tests.components.page_calls import answer, draft, shown

PAPER = load_model("atherosclerosis")
SIS = {"forward": "2*n*(1 - n/N)", "backward": "n"}
EPIDEMIC = load_model(
    {"N": 100, "t_end": 9, "scale": "counts", "rates": SIS, "initial": {"density": "n == 2"}}
)
SETTINGS = ["a", "axis", "count1", "free", "from1", "largest", "name1", "name2", "norm", "region"]
SETTINGS += ["s", "show", "t", "target", "tolerance", "when", "within"]
JUNK = [None, "", "x", 3, True, [1], {"id": "j", "status": "done", "results": {"0": "x"}}]


@pytest.mark.parametrize("name", presets())
@pytest.mark.slow_after(3)
def test_every_preset_has_a_map_and_a_close_up_or_a_reason_for_every_region(name):
    model = presets()[name]
    words = Wording(model)
    labels = map_figure(region_chart(model), words, True, "IN2", None)["layout"]["annotations"]
    assert len(labels) >= (1 if model.in_counts else 3)
    for region in REGIONS:
        choice = choose(model, region, None, None)
        assert region_chart(model).at(choice.s, choice.t) == choice.region
        if choice.region != region:
            assert f"has no region {region}" in choice.note
            continue
        try:
            profile = LayerProfile(
                **solve_close_up(asdict(choice) | {"model": model.to_dict(), "N": 100})
            )
        except ModelError as error:
            assert error.field == "region"
            continue
        json.dumps(close_up_figure(region, [profile], words), allow_nan=False)
        told = to_json_plotly(
            explanation(region, words, choice.t, profile.centre, profile.coefficients)
        )
        assert "\\\\" not in told
        assert "nan" not in told.replace("Stagnan", "")


def test_a_notice_that_holds_at_some_sizes_names_them():
    crowded = Notice("end-holds-mass", "Mass collects.", ("composite",))
    points = [Measurement(N, {}, None, (crowded,) * (N < 100)) for N in (25, 50, 100)]
    notes = remarks(Convergence(1.0, tuple(points)), {200: "Too slow.", 400: "Too slow."})
    assert [(a.children, b.children, c) for a, b, c in (note.children for note in notes)] == [
        ("Note", "Composite at N = 25 to 50. ", "Mass collects."),
        ("Left out", "N = 200 to 400. ", "Too slow."),
    ]


def test_plotly_knows_every_property_of_the_figures():
    figures = [
        map_figure(region_chart(PAPER), Wording(PAPER), log, "B1", (0.1, 1))
        for log in (True, False)
    ]
    page = shown("paradigm", settings={"b": 0.1, "t": "0.1"})
    for figure in [*figures, page["paradigm-layer"]["figure"], page["paradigm-decay"]["figure"]]:
        assert Figure(figure).data


def test_a_time_outside_a_regions_life_is_replaced_and_said_to_be():
    choice = choose(PAPER, "IN2", None, 20.0)
    assert choice.t < 1
    assert "There is no IN2 on the map at t = 20" in choice.note.replace("\xa0", " ")


def test_equations_drop_zero_terms_and_unit_factors():
    assert terms((-1, "a"), (0, "b"), (2.5, "c"), (1, "")) == r"-a+2.5\,c+1\,"
    assert terms((0, "a")) == "0"
    assert number(-1.5e-7) == r"-1.5\times 10^{-7}"


def sweep_form(**settings):
    return Form(model=draft(), settings=settings)


@pytest.mark.parametrize(
    ("settings", "field"),
    [
        ({"from1": "0,5"}, "from1"),
        ({"from1": "0", "spacing1": "log"}, "from1"),
        ({"from1": "2", "to1": "2"}, "to1"),
        ({"count1": "2.5"}, "count1"),
        ({"count1": "1e9"}, "count1"),
        ({"to1": []}, "to1"),
        ({"name1": "gone"}, "name1"),
    ],
)
def test_a_bad_range_is_marked_at_its_box(settings, field):
    with pytest.raises(ModelError) as error:
        read_axes(sweep_form(**settings))
    assert error.value.field == field


def test_an_empty_range_surrounds_the_present_value():
    (axis,) = read_axes(sweep_form(from1="", to1=" ", count1="3", spacing1="log"))
    assert axis.values == [0.5, 1, 2]


@pytest.mark.parametrize(
    ("count", "error_for", "found"),
    [("150", "small", True), ("151", "small", False), ("151", "any", True)],
)
def test_a_large_sweep_finds_the_error_only_on_request(count, error_for, found):
    payloads = sweep.start(sweep_form(from1="1", to1="2", count1=count, error=error_for))
    row = sweep.JOB.task(payloads[0])
    assert row["c"] == pytest.approx(2 / 3)
    assert ("composite_error" in row) == found


@pytest.mark.parametrize("junk", JUNK)
@pytest.mark.parametrize("name", ["layers", "convergence", "sweep", "fate", "fit", "paradigm"])
def test_what_a_browser_should_not_send_is_refused_and_never_a_fault(monkeypatch, name, junk):
    monkeypatch.setattr(scaffold, "visitor", lambda: "someone")
    monkeypatch.setattr(scaffold.jobs, "submit", lambda *_: "job")
    good = {"name": name, "model": draft(N=30), "format": "csv"}
    bodies = [good | {key: junk} for key in ("name", "model", "data", "progress", "point")]
    bodies.append(good | {"settings": dict.fromkeys(SETTINGS, junk), "point": {"customdata": junk}})
    calls = "start_study", "show_study", "save_study", "pick_point"
    for call, body in itertools.product(calls, bodies):
        try:
            assert isinstance(answer(call, **body), dict)
        except ModelError as refusal:
            assert refusal.message


def test_a_model_that_the_panel_refuses_starts_no_job():
    started = answer("start_study", name="sweep", model=draft(rates={"removal": "-1"}))
    assert started == {"updates": [], "refusal": {"field": "rates.removal", "message": ANY}}


def drawn(model, name, rows, varied="N", values=(100, 200)):
    report = Report(results=dict(enumerate(rows)))
    return sweep_figure([SweptAxis(varied, list(values), False)], report, name, Wording(model))


def test_a_sweep_is_drawn_on_the_models_own_axis():
    corals = load_model("size-structured")  # from 1 to 81 cm
    rows = [{"mean": 50.0, "variance": 25.0, "c": 0.5}] * 2
    assert drawn(corals, "mean", rows)["data"][0]["y"] == pytest.approx([41, 21])
    assert drawn(corals, "variance", rows)["data"][0]["y"] == pytest.approx([16, 4])
    assert drawn(corals, "c", rows)["layout"]["yaxis"]["title"]["text"] == "Colony diameter (cm)"
    assert drawn(load_model("logistic"), "c", rows)["data"][0]["y"] == [50, 100]
    assert drawn(corals, "c", rows, "t_end")["layout"]["xaxis"]["title"]["text"] == "t_end (yr)"


def test_a_time_beyond_the_floats_is_drawn_by_its_decades():
    rows = [{"log10_mean_time": 0.5}, {"log10_mean_time": 837.25}]
    figure = drawn(PAPER, "mean_time", rows)
    assert figure["data"][0]["text"] == ["3.1623", "1.78 × 10<sup>837</sup>"]
    assert "10<sup>800</sup>" in figure["layout"]["yaxis"]["ticktext"]


def test_a_users_labels_stay_text_in_the_figures():
    marked = "<a href='x'>%{y}"
    axes = {"label": marked, "unit": marked, "time_unit": marked, "from": 1, "to": 2}
    model = load_model(PAPER.to_dict() | {"axes": axes})
    figures = [
        map_figure(region_chart(model), Wording(model), True, "IN2", None),
        drawn(model, "mean", [{"mean": 0.5}] * 2, "t_end"),
    ]
    for text in map(json.dumps, figures):
        assert "&lt;a href" in text
        assert "<a " not in text
        assert "%{y}" not in text


def test_a_variables_start_can_be_varied():
    plaque = load_model("plaque")
    name = next(iter(plaque.variables))
    start = Problem.of(plaque).variables_start[name]
    assert name in names_of(plaque)
    assert usual_range(plaque, name) == ((start / 2, 2 * start) if start else (0, 1))


@pytest.mark.parametrize(("model", "patched"), [(EPIDEMIC, True), (PAPER, False)])
def test_a_verdict_that_rests_on_patches_says_so(model, patched):
    study = Convergence(
        2,
        tuple(measure(model.with_values(N=N), [2], ["composite", "taylor"])[0] for N in (25, 400)),
    )
    lines = verdict(study, [2], "overall", 0.2, Wording(model))
    said, further = (" ".join(line.children.split()) for line in lines)
    assert ("the composite, with patches, is within" in said) == patched
    assert ("not the PDE alone" in further) == ("Taylor closure" in further) == patched
    assert ("not the PDE alone" in study.within(0.2).sentence) == patched
    assert "patches" not in study.within(0.2, "taylor").sentence
    small, large = (point.patched for point in study.measurements)
    assert (1 >= small > large > 0) == patched
