"""The figures and formulas that docs/tutorial.md and the help panel give."""

import re
from pathlib import Path

import numpy as np
import pytest

from components.help import FORMULAS
from tests.components.page_calls import answer, draft

TUTORIAL = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("N", [500, 8000])
def test_the_gaps_are_those_quoted(N):
    (gap,) = answer("judge", model=draft(N=N), view={}, of="frame")["errors"]["composite"]
    assert f"{100 * gap:.1f} %" in TUTORIAL


def test_the_typed_formula_keeps_the_theory():
    (formula,) = re.findall(r"^    (kf .*)$", TUTORIAL, re.MULTILINE)
    review = answer("review", model=draft(rates={"forward": formula}))
    assert review["parameters"].keys() == {"kf", "kb", "gamma", "K"}
    (heading,) = (props["children"] for key, props in review["updates"] if key == "theory-holds")
    assert re.fullmatch(r"(\d+) of \1 hold", heading)


def test_the_environment_moves_c():
    boxes = dict(re.findall(r"^\| (dL/dt|k⁺) \| `(.*)` \|$", TUTORIAL, re.MULTILINE))
    variables = {"L": {"initial": "1", "rate": boxes["dL/dt"]}}
    model = draft(N=50, rates={"forward": boxes["k⁺"]}, variables=variables)
    film = answer("film", model=model, view={"curves": ["discrete"]})
    lines = {trace["name"]: trace["y"] for trace in film["overview"]["environment"]["data"]}
    pool = lines["L, continuum"]
    assert np.ptp(pool) > 1
    assert film["stagnation"][:, 0] == pytest.approx(pool / (pool + 0.5), abs=1e-6)


@pytest.mark.parametrize("formula", FORMULAS)
def test_the_help_panels_formulas_are_valid(formula):
    assert answer("review", model=draft(rates={"removal": formula}))["faults"] == {}


def test_the_model_from_nothing_has_the_share_quoted():
    section = TUTORIAL.partition("## 6.")[2].partition("## 7.")[0]
    forward, backward = re.findall(r"^\| k[⁺⁻] \| `(.*)` \|$", section, re.MULTILINE)
    model = answer("new_model", scale="counts")["model"]
    model["rates"] |= {"forward": forward, "backward": backward}
    (share,) = answer("frame", model=model, view={"time": 5})["held"]["0"]
    assert f"{100 * share:.1f} %" in section
