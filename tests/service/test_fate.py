"""Fate through Python, the command line and the API."""

import json

import numpy as np
import pytest
from flask import Flask

import structpop
from service.web import configure
from service.web.shapes import FateResult
from structpop._cli import main
from tests.fates import closed, sis

D = "discrete"


@pytest.fixture
def post(configured, tmp_path):
    configured(cache_dir=tmp_path)
    server = Flask(__name__)
    configure(server, [])
    return lambda model, **body: server.test_client().post(
        "/api/v1/fate", json={"model": model.to_dict(), **body}
    )


def test_the_three_ways_in_agree(post, capsys):
    model = structpop.load_model("logistic").with_values(N=8000)
    options = {"times": [20, 1], "methods": ["wkb", D], "window": [0, 0.5], "points": 5}
    answer = post(model, **options).get_json()
    line = (
        "fate logistic --set N=8000 --times 20,1 --methods wkb,discrete --window 0:0.5 --points 5"
    )
    assert main(line.split()) == 0
    assert json.loads(capsys.readouterr().out) == answer
    FateResult.model_validate(answer)
    result = structpop.fate(model, **options)
    assert isinstance(result, structpop.Fate) and answer["arrived"] == {D: [*result.arrived[D]]}
    assert (answer["target"], answer["scale"]) == ("n == 0", "counts")
    assert answer["n"] == [0, 1000, 2000, 3000, 4000] and answer["times"] == [20, 1]
    assert answer["mean_time"][D] == [0, None, None, None, None]
    assert answer["log10_mean_time"][D] == [None, *result.log10_mean_time[D][1:]]
    assert answer["from_start"][D] == {
        "probability": 1,
        "mean_time": None,
        "log10_mean_time": result.from_start[D].log10_mean_time,
    }
    assert answer["distribution"][D] == [*structpop.fate(model).distribution[D][answer["n"]]]


def test_with_no_target_only_the_growth_is_given(post):
    answer = post(closed("1 - s", "s", 10, proliferation="2")).get_json()
    assert answer["target"] is None and answer["growth_rate"] == {D: 2}
    assert not {"probability", "mean_time", "from_start", "arrived"} & answer.keys()
    assert np.sum(answer["distribution"][D]) / 10 == pytest.approx(1)
    assert post(sis(10, 2), target="none").get_json()["distribution"][D] == [1] + [0] * 10


@pytest.mark.parametrize(
    ("body", "field"),
    [
        ({"target": "t > 1"}, "target"),
        ({"target": ["n == 0"]}, "target"),
        ({"target": "n + " * 999 + "1"}, "target"),
        ({"times": "steady"}, "times"),
        ({"times": [-1]}, "times"),
        ({"times": {"a": 1}}, "times"),
        ({"methods": ["composite"]}, "methods"),
        ({"methods": []}, "methods"),
        ({"window": [1, 0]}, "window"),
        ({"points": 1}, "points"),
        ({"goal": "n == 0"}, "goal"),
    ],
)
def test_bad_input_names_its_field(post, body, field):
    response = post(sis(10, 2), **body)
    assert (response.status_code, response.get_json()["error"]["field"]) == (400, field)


def test_only_wkb_takes_any_n(post):
    huge = sis(10**10, 2)
    assert post(huge, points=3).get_json()["error"]["field"] == "N"
    assert post(huge, methods=["wkb"]).get_json()["error"]["field"] == "points"
    answer = post(huge, methods=["wkb", "taylor"], points=3).get_json()
    assert list(answer["from_start"]) == ["wkb"]
    assert "taylor-too-large" in {notice["code"] for notice in answer["notices"]}


def test_wkb_is_a_method_of_solve_at_steady_state_only():
    model = closed("1 - s", "s^2", 400)
    density = structpop.solve(model, "steady", [D, "wkb"]).density
    assert density["wkb"] == pytest.approx(density[D], rel=0.003, abs=1e-240)
    with pytest.raises(structpop.ModelError, match="steady"):
        structpop.solve(model, [1], ["wkb"])
