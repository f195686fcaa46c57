import copy
import json
import random
from contextlib import suppress
from pathlib import Path

import pytest

from components.panel.draft import Draft
from components.workspace import Workspace
from service import link
from service.files import load_model
from solvers.errors import ModelError
from solvers.system import Problem
from tests.components.page_calls import answer, draft

SAMPLES = Path(__file__).parent / "samples"
ODD = [None, True, -1, 0, 1e308, "", "x", "1/0", [], [1], [2, 1], {}, {"a": {}}]


@pytest.mark.parametrize(
    ("call", "sample"), [("open_link", "link-1.txt"), ("open_autosave", "autosave-1.json")]
)
def test_the_first_formats_still_open(call, sample):
    opened = Workspace(**answer(call, text=(SAMPLES / sample).read_text(encoding="utf-8")))
    paper = load_model("atherosclerosis").with_values(N=60)
    assert opened.model.model.meaning == paper.with_values(gamma=2).meaning
    assert [pin.model.model.meaning for pin in opened.pins] == [paper.meaning]
    assert opened.view.explore.time == 0.8


@pytest.mark.parametrize(
    ("call", "sample"),
    [("open_link", "link-1-counts.txt"), ("open_autosave", "autosave-1-counts.json")],
)
def test_the_formats_with_every_table_still_open(call, sample):
    opened = Workspace(**answer(call, text=(SAMPLES / sample).read_text(encoding="utf-8")))
    assert (
        opened.model.model.to_dict().items()
        >= {
            "scale": "counts",
            "initial": {"density": "poisson(n, 4)"},
            "division": {"rate": "0.1*(n >= 30)", "split": "half"},
            "jumps": {"rate": "0.2*(j == 3)", "reach": 5},
            "observation": {"seen": "n > 0", "reading": "2*n", "noise": "0.5"},
            "axes": {"label": "Größe", "unit": "µm", "time_unit": "h", "from": 2, "to": 12},
        }.items()
    )
    assert [pin.model.model.scale for pin in opened.pins] == ["counts"]
    assert opened.view.explore.curves == ["discrete", "wkb"]


@pytest.mark.parametrize("name", ["sign", "poisson", "j", "or"])
def test_an_old_autosave_keeps_a_name_that_has_since_got_a_meaning(name):
    saved = json.loads((SAMPLES / "autosave-1.json").read_text(encoding="utf-8"))
    saved["model"]["rates"]["backward"] = f"{name}(s)"
    saved["model"]["parameters"][name] = {"value": 3, "min": 0, "max": 4, "guessed": True}
    model = answer("open_autosave", text=json.dumps(saved))["model"]
    reviewed = Draft(**model).model
    assert Problem.of(reviewed).backward(0.5, 0) == 1.5


def test_a_link_carries_variables_and_every_pages_view():
    view = {"explore": {"window": [0.1, 0.2], "log": True}, "sweep": {"x": "kf", "count": 3}}
    made = answer("make_link", model=draft("plaque"), view=view)
    opened = answer("open_link", text=made["fragment"])
    assert Workspace(**opened).model.model == load_model("plaque")
    assert opened["view"]["sweep"] == view["sweep"]
    assert opened["view"]["explore"].items() >= view["explore"].items()


def spoiled(data, chance):
    """A copy with one value, at any depth, replaced by an odd one."""
    node = data = copy.deepcopy(data)
    while True:
        key = chance.choice(list(node) if isinstance(node, dict) else range(len(node)))
        if not (isinstance(node[key], dict | list) and node[key] and chance.random() < 0.85):
            node[key] = copy.deepcopy(chance.choice(ODD))
            return data
        node = node[key]


def test_an_odd_link_gives_a_workspace_or_a_model_error():
    content = link.decode((SAMPLES / "link-1.txt").read_text())
    chance, opened = random.Random(1), 0
    for _ in range(400):
        fragment = link.encode(spoiled(content, chance))
        with suppress(ModelError):
            opened += bool(Workspace(**answer("open_link", text=fragment)))
    assert 0 < opened < 400


@pytest.mark.parametrize("call", ["review", "frame", "make_link", "save_model", "as_python"])
def test_an_odd_request_gives_an_answer_or_a_model_error(call):
    view = answer("open_preset", text="")["view"]
    view["explore"]["curves"] = ["outer"]
    body = {"model": draft(N=10), "view": view if call == "make_link" else view["explore"]}
    chance, answered = random.Random(2), 0
    for _ in range(120):
        with suppress(ModelError):
            answered += bool(answer(call, **spoiled(body, chance)))
    assert 0 < answered < 120
