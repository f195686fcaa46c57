import copy
import re

import numpy as np
import pytest
from pydantic import ValidationError

from solvers.errors import ModelError
from solvers.model import Model
from tests.models import model, solved

BASE = {
    "N": 10,
    "t_end": 1,
    "rates": {"forward": "k*(1 - s)", "backward": 0},
    "parameters": {"k": 1},
}


@pytest.mark.parametrize(
    ("change", "field", "advice"),
    [
        ({"N": 0}, "N", "from 1 to 1e12"),
        ({"N": 10.5}, "N", "whole number"),
        ({"N": 2e12}, "N", "1e12"),
        ({"N": True}, "N", "must be a number"),
        ({"N": 10**400}, "N", "finite"),
        ({"t_end": -1}, "t_end", "from 1e-9"),
        ({"t_end": float("nan")}, "t_end", "finite"),
        ({"format": 2, "space": {}}, "format", "Upgrade"),
        ({"rate": {}}, "rate", "Did you mean rates?"),
        ({"removal": 1}, "removal", "[rates]"),
        ({"rates": {"forward": 1}}, "rates.backward", "missing"),
        ({"rates": {"foward": 1}}, "rates.foward", "Did you mean forward?"),
        ({"rates": {"forward": [1], "backward": 0}}, "rates.forward", "formula in quotes"),
        ({"rates": 3}, "rates", "table"),
        ({"remarks": "none"}, "remarks", "The keys are"),
        ({"name": None}, "name", "text in quotes"),
        ({"parameters": {"k": 1, "s": 1}}, "parameters.s", "another name"),
        ({"parameters": {"k": 1, "2k": 1}}, "parameters.2k", "starts with a letter"),
        ({"parameters": {"k": 1, "γ": 1, "gamma": 2}}, "parameters.gamma", "twice"),
        ({"parameters": {"k": "0,5"}}, "parameters.k", "0.5"),
        ({"parameters": {"k": {"value": 1, "min": 2, "max": 1}}}, "parameters.k.max", "above"),
        ({"initial": {"density": "total(1)"}}, "initial.density", "total"),
        ({"variables": {"k": {"initial": 0, "rate": 0}}}, "variables.k", "parameter too"),
        ({"variables": {"L": {"initial": 0, "rate": "s"}}}, "variables.L.rate", "inside total"),
        ({"variables": {"L": {"initial": "L", "rate": 0}}}, "variables.L.initial", "starting"),
        ({"variables": {f"v{i}": {"initial": 0, "rate": 0} for i in range(21)}}, "variables", "20"),
    ],
)
def test_bad_input_names_its_field_and_the_cure(change, field, advice):
    with pytest.raises(ModelError, match=re.escape(advice)) as caught:
        Model.from_dict(BASE | change)
    assert caught.value.field == field


def test_a_model_comes_back_from_its_dictionary():
    first = model(
        parameters={"γ": {"value": 9, "max": 5}}, variables={"L": {"initial": 1, "rate": "-L"}}
    )
    assert Model.from_dict(first.to_dict()) == first == copy.deepcopy(first)
    assert Model.from_dict(BASE | {"N": 1e4}).N == 10_000


def test_a_model_is_frozen_all_through():
    first = Model.from_dict(BASE)
    with pytest.raises(ValidationError):
        first.N = 3
    with pytest.raises(TypeError):
        first.parameters["k"] = 3
    changed = first.with_values(k=2, N=20)
    assert (changed.parameters["k"].value, changed.N, first.parameters["k"].value) == (2, 20, 1)
    with pytest.raises(ModelError, match="no kk"):
        first.with_values(kk=1)


def test_the_meaning_changes_with_the_solution_and_with_nothing_else():
    first = Model.from_dict(BASE)
    same = {
        "name": "other",
        "t_end": 9,
        "rates": {"forward": "k [1−s]", "backward": "0.0"},
        "parameters": {"unused": 3, "k": {"value": 1, "max": 7}},
    }
    assert Model.from_dict(BASE | same).meaning == first.meaning
    assert (
        len({m.meaning for m in (first, first.with_values(k=1 + 1e-15), first.with_values(N=9))})
        == 3
    )


@pytest.mark.parametrize("N", [100, 10**10])
@pytest.mark.parametrize(
    ("terms", "field", "words"),
    [
        ({"forward": "0.5 - s"}, "rates.forward", r"negative .* s = 0\.5"),
        ({"removal": "1/(s - 0.37)^2"}, "rates.removal", r"not finite at s = 0\.37 "),
        ({"left": "1 - 2*(1.234 < t < 1.2341)"}, "recruitment.left", r"negative .* t = 1\.234"),
        ({"backward": "s/abs(t - 1.1)"}, "rates.backward", r"not finite .* t = 1\.1\b"),
        ({"density": "log(s)"}, "initial.density", "not finite at s = 0 "),
    ],
)
def test_a_bad_value_is_found_at_any_size_without_the_chain(N, terms, field, words):
    with pytest.raises(ModelError, match=words) as caught:
        solved(model(N, **terms), [2], ["outer"], classes=[0])
    assert caught.value.field == field


def test_rounding_below_zero_and_a_closed_end_are_no_errors():
    density = solved(
        model(10, forward="(0.3 - 0.1*3*s)", backward="s + 0/s"), [1], ["discrete"]
    ).density
    assert np.isfinite(density["discrete"]).all()
