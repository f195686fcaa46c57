import numpy as np
import pytest

from components.panel import layout
from components.panel.draft import Draft, Slider
from components.panel.forms import CUSTOM, TERMS
from service.files import presets
from solvers.errors import ModelError
from solvers.model.problem import Problem
from tests.components.page_calls import answer, draft

FORMS = [(field, name) for field, term in TERMS.items() for name in term.forms]


def props(review, component):
    return {
        k: v for key, update in review["updates"] if key == component for k, v in update.items()
    }


def with_formula(field, text):
    table, key = field.split(".")
    return draft(**{table: {key: text}})


@pytest.mark.parametrize(("field", "form"), FORMS)
def test_each_form_makes_a_valid_model_and_is_recognised(field, form):
    text = TERMS[field].forms[form]
    review = answer("review", model=with_formula(field, text))
    assert review["faults"] == {}
    assert props(review, layout.control_of("form", field)) == {"value": text}
    assert props(review, layout.control_of("text", field)) == {"description": None}


@pytest.mark.parametrize("form", TERMS["rates.forward"].forms)
def test_the_forms_of_the_rates_keep_the_papers_assumptions(form):
    rates = {rate: TERMS[f"rates.{rate}"].forms[form] for rate in ("forward", "backward")}
    problem = Problem.of(Draft(**draft(rates=rates)).model)
    s = np.linspace(0, 1, 101)
    forward, backward = problem.forward(s, 0), problem.backward(s, 0)
    assert forward[-1] == backward[0] == 0
    assert (np.diff(forward) < 0).all() and (np.diff(backward) > 0).all()


@pytest.mark.parametrize(
    ("text", "form"), [("a (1−s)", "kf*(1 - s)"), ("kf*(2 - s)", CUSTOM), ("kf*(", CUSTOM)]
)
def test_the_menu_follows_the_formula(text, form):
    review = answer("review", model=with_formula("rates.forward", text))
    assert props(review, layout.control_of("form", "rates.forward")) == {"value": form}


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
    assert second["model"]["parameters"].keys() == {"kf", "kb", "gamma", "b"}
    assert len(props(second, layout.SLIDERS)["children"]) == 3


def test_every_fault_is_reported_and_the_sliders_stay():
    review = answer("review", model=draft(rates={"forward": "1/2s", "backward": "0,5*s"}))
    assert review["faults"].keys() == {"rates.forward", "rates.backward"}
    assert review["model"] is None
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
