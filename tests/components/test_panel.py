import html
import json
import re

import numpy as np
import pytest

from components.panel import layout
from components.panel.draft import Draft, Slider
from components.panel.forms import CUSTOM, TERMS
from service.files import presets
from service.solving import solve
from solvers.errors import ModelError
from solvers.model.schema import TABLES
from solvers.system import Problem
from tests.components.page_calls import answer, draft

FORMS = [
    (scale, field, name)
    for scale in layout.SCALES
    for field, term in TERMS.items()
    for name in term.offered(scale)
]


def props(review, component):
    return {
        k: v for key, update in review["updates"] if key == component for k, v in update.items()
    }


def with_formula(field, text, scale="density"):
    table, key = field.split(".")
    return draft("logistic" if scale == "counts" else "atherosclerosis", **{table: {key: text}})


@pytest.mark.parametrize(("scale", "field", "form"), FORMS)
def test_each_form_makes_a_valid_model_and_is_recognised(scale, field, form):
    text = TERMS[field].offered(scale)[form]
    review = answer("review", model=with_formula(field, text, scale))
    assert review["faults"] == {}
    assert props(review, layout.control_of("form", field))["value"] == text
    assert props(review, layout.control_of("text", field))["description"] is None


@pytest.mark.parametrize("form", TERMS["rates.forward"].forms)
def test_the_forms_of_the_rates_keep_the_papers_assumptions(form):
    rates = {rate: TERMS[f"rates.{rate}"].forms[form] for rate in ("forward", "backward")}
    problem = Problem.of(Draft(**draft(rates=rates)).model)
    s = np.linspace(0, 1, 101)
    forward, backward = problem.forward(s, 0), problem.backward(s, 0)
    assert forward[-1] == backward[0] == 0
    assert (np.diff(forward) < 0).all() and (np.diff(backward) > 0).all()


@pytest.mark.parametrize(
    ("text", "form"),
    [
        ("a (1−s)", "kf*(1 - s)"),
        ("3(1 - s)", "kf*(1 - s)"),
        ("kf*(2 - s)", CUSTOM),
        ("kf*(", CUSTOM),
    ],
)
def test_the_menu_follows_the_formula(text, form):
    review = answer("review", model=with_formula("rates.forward", text))
    assert props(review, layout.control_of("form", "rates.forward"))["value"] == form


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("kf*(1 - s)^n/(K^n + (1 - s)^n)", "n is the class"),
        ("kf*(1 - S)", "structure variable is s"),
        ("kf*(1 - s)*(2 + (-1)^n)", None),
    ],
)
def test_a_likely_slip_is_solved_as_typed_with_a_hint(text, hint):
    review = answer("review", model=with_formula("rates.forward", text))
    said = props(review, layout.control_of("text", "rates.forward"))["description"]
    assert review["faults"] == {}
    assert hint in said if hint else said is None


def test_names_come_and_go_but_a_chosen_value_stays():
    first = answer("review", model=draft(rates={"removal": "a + b"}))["parameters"]
    assert list(first) == ["kf", "kb", "gamma", "a", "b"]
    first["b"]["value"] = "3"
    second = answer("review", model=draft(parameters=first))
    assert second["parameters"].keys() == {"kf", "kb", "gamma", "b"}
    assert len(props(second, layout.SLIDERS)["children"]) == 3


def test_every_fault_is_reported_and_the_sliders_stay():
    review = answer("review", model=draft(rates={"forward": "1/2s", "backward": "0,5*s"}))
    assert review["faults"].keys() == {"rates.forward", "rates.backward"}
    assert props(review, layout.PRESET)["value"] == "own"
    assert len(props(review, layout.SLIDERS)["children"]) == 3


@pytest.mark.parametrize("value", [0, 1e-300, 7, -7, "1e9", 1e307, "nonsense"])
@pytest.mark.parametrize("ends", [{}, {"min": 1, "max": 2}, {"max": -20}, {"min": 50}])
def test_a_slider_reaches_its_value(value, ends):
    slider = Slider(value=value, **ends).widened()
    track = slider.track()
    assert track["min"] <= (slider.number() or 0) <= track["max"]
    assert 100 <= round((track["max"] - track["min"]) / track["step"]) <= 1000


@pytest.mark.parametrize("preset", presets())
def test_a_preset_is_named_until_it_is_edited(preset):
    assert props(answer("review", model=draft(preset)), layout.PRESET)["value"] == preset
    edited = props(answer("review", model=draft(preset, t_end=1.5)), layout.PRESET)
    assert edited["data"][0] == {
        "value": edited["value"],
        "label": f"{presets()[preset].name} (edited)",
    }


def test_a_parameter_can_become_a_variable():
    model = answer("add_variable", model=draft(), name="γ")["model"]
    assert model["variables"] == {"gamma": {"initial": "1.25", "rate": "0"}}
    assert "gamma" not in model["parameters"]
    with pytest.raises(ModelError, match="already"):
        answer("add_variable", model=model, name="gamma")


@pytest.mark.parametrize("scale", layout.SCALES)
@pytest.mark.parametrize("form", ["One class", "Poisson", "Binomial", "Normal", "Uniform"])
def test_a_named_start_holds_one_individual(scale, form):
    text = TERMS["initial.density"].offered(scale)[form]
    problem = Problem.of(Draft(**with_formula("initial.density", text, scale)).model)
    mass = problem.initial.at_classes(np.arange(problem.N + 1), 0.0).sum() / problem.N
    assert mass == pytest.approx(1, rel=3e-3)


def test_a_heading_says_what_is_folded_under_it():
    model = draft(division={"rate": "2*s"}, observation={"noise": "0.1"})
    review = answer("review", model=model)
    folds = layout.START, layout.MORE_TERMS, layout.ENVIRONMENT, layout.OBSERVATION
    said = [props(review, layout.holding_of(fold))["children"] for fold in folds]
    assert said == ["f: 1/2, U: 1", "B: 2*s", "", "noise: 0.1"]


def test_the_equation_has_the_factor_n_only_when_scaled_and_only_the_terms_in_use():
    def shown(preset):
        markup = json.dumps(props(answer("review", model=draft(preset)), layout.EQUATION))
        return html.unescape(re.sub(r"<[^>]*>", "", markup))

    assert "=N[" in shown("atherosclerosis") and "β" in shown("atherosclerosis")
    assert "=N[" not in shown("logistic") and "β" not in shown("logistic")


@pytest.mark.parametrize(
    "preset", ["atherosclerosis", "logistic", "distributed-recruitment", "bursty-gene", "plaque"]
)
def test_a_change_of_scale_keeps_the_model(preset):
    before = Draft(**draft(preset, N=40))
    after = Draft(**answer("other_scale", model=before.model_dump())["model"])
    assert after.scale != before.scale
    shares = []
    for model in before.model, after.model:
        (density,) = solve(model, [0.3], ["discrete"]).density["discrete"]
        shares.append(density / (1 if model.in_counts else model.N))
    assert shares[0] == pytest.approx(shares[1], abs=1e-6 * shares[0].max())


def test_a_change_of_scale_keeps_what_the_noise_is_measured_in():
    changed = answer("other_scale", model=draft("logistic", observation={"noise": "2"}))
    assert changed["model"]["observation"]["reading"] == "n"


def test_boxes_left_as_they_start_add_nothing_to_the_model():
    blank = Draft(**answer("new_model", scale="counts")["model"])
    assert blank.model.to_dict().keys().isdisjoint({"division", "jumps", "axes", "observation"})


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"axes": {"to": "ten"}}, "axes.to"),
        ({"axes": {"from": "3"}}, "axes.to"),
        ({"axes": {"label": "x" * 200}}, "axes.label"),
        ({"jumps": {"rate": "j > 0", "reach": "2.5"}}, "jumps.reach"),
        ({"division": {"rate": "-1"}}, "division.rate"),
        ({"observation": {"reading": "n +"}}, "observation.reading"),
    ],
)
def test_a_bad_entry_is_named_and_survives_the_autosave(changes, field):
    model = draft("logistic", **changes)
    assert answer("review", model=model)["faults"].keys() == {field}
    saved = json.dumps({"version": 1, "model": model})
    assert answer("open_autosave", text=saved)["model"] == model


def test_the_kernel_of_a_fixed_step_is_one_bar():
    review = answer("review", model=draft("logistic", jumps={"rate": "j == -3"}))
    picture = props(review, layout.kernel_of("jumps"))["children"]["props"]["children"][0]
    heights = [bar["props"]["style"]["height"] for bar in picture["props"]["children"]]
    assert heights == ["100.0%", "0.0%", "0.0%", "0.0%"]


@pytest.mark.parametrize(("field", "told"), [("rates.forward", True), ("rates.removal", False)])
def test_a_parameter_beta_is_told_apart_from_the_removal(field, told):
    review = answer("review", model=with_formula(field, "β*n", "counts"))
    assert bool(props(review, layout.control_of("text", "rates.removal"))["description"]) == told


def test_the_panel_has_a_control_for_every_key_of_a_model():
    def paths(component):
        if isinstance(component, list | tuple):
            return {path for child in component for path in paths(child)}
        if not hasattr(component, "to_plotly_json"):
            return set()
        own = getattr(component, "id", None)
        found = set(own.values()) if isinstance(own, dict) else set()
        return found | paths(getattr(component, "children", None))

    keys = {f"model/{name}/{key}" for name, table in TABLES.items() for key in table.known()}
    assert len(keys) >= 20
    assert keys <= paths(layout.panel())
