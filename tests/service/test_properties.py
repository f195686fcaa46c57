"""Whatever comes in from outside gives a result or a ModelError, and nothing else.

The examples are seeded. For a longer run on fresh ones, set FUZZ_EXAMPLES=20000.
"""

import base64
import copy
import json
import os
import zlib
from contextlib import suppress

from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from components.workspace import Text, open_link
from service import link
from service.files import model_from_dict, read_model, write_model
from service.solving import plan_solve
from solvers.errors import ModelError
from solvers.formulas import parse, parse_number
from tests.service.models import SAMPLES, paper

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 0))
fuzz = settings(
    max_examples=EXAMPLES or 150,
    derandomize=not EXAMPLES,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)

WORDS = "s t n N e pi eps kf γ exp log sqrt min mod step total abs lambda __import__ 0 1 2.5 1e308"
SIGNS = [*"+-*/^()[],.<>=! −×·²³≤⁻_'\"\\\n\0", "**", "==", "1e", "9" * 30, "\ud800"]
ANY_TEXT = st.text(st.characters(), max_size=20)
soup = st.lists(st.sampled_from(WORDS.split() + SIGNS), max_size=14).map("".join)
well_formed = st.recursive(
    st.sampled_from(["s", "t", "n", "N", "kf", "0", "-1", "1e308", "1e-320", "2"]),
    lambda inner: (
        st.builds("({}){}({})".format, inner, st.sampled_from([*"+-*/^<", ""]), inner)
        | st.builds("{}({})".format, st.sampled_from(["exp", "log", "floor", "total"]), inner)
        | st.builds("{}({}, {})".format, st.sampled_from(["min", "mod"]), inner, inner)
    ),
    max_leaves=8,
)
formulas = soup | well_formed | ANY_TEXT
KEYS = st.sampled_from(["value", "min", "max", "initial", "rate", "forward", "kf", "s"]) | ANY_TEXT
values = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.just(10**400) | formulas,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=5,
)
FILES = [path.read_bytes() for path in sorted(SAMPLES.glob("format-1.*"))]


@st.composite
def damaged(draw, originals):
    data = draw(st.sampled_from(originals))
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(data)))
        patch = draw(st.binary(max_size=4) | soup.map(lambda s: s.encode(errors="replace")))
        data = data[:at] + patch + data[at + draw(st.integers(0, 12)) :]
    return data


@st.composite
def altered(draw, original):
    data = table = copy.deepcopy(original)
    key = draw(st.sampled_from(list(table)))
    while isinstance(table[key], dict) and draw(st.integers(0, 4)):
        table = table[key]
        key = draw(st.sampled_from(list(table)))
    table[key if draw(st.integers(0, 5)) else draw(KEYS)] = draw(values)
    return data


def survives_saving(model):
    return read_model(write_model(model).encode(), "saved") == model


@fuzz
@given(formulas)
def test_formulas(text):
    with suppress(ModelError):
        assert abs(parse_number(text, "x")) < float("inf")
    try:
        formula = parse(text, frozenset({"kf"}), "x")
    except ModelError as error:
        assert error.field == "x"
    else:
        assert formula.mathml.startswith("<")


@fuzz
@given(damaged(FILES) | st.binary(max_size=40))
def test_files(data):
    try:
        model = read_model(data, "file")
    except ModelError as error:
        assert error.field
        assert error.message.encode()
    else:
        assert survives_saving(model)


@fuzz
@given(altered(json.loads((SAMPLES / "format-1.json").read_bytes())) | values)
@example({"\ud800": None})
def test_models(data):
    try:
        model = model_from_dict(data)
    except ModelError as error:
        assert error.field
    else:
        assert survives_saving(model)


@fuzz
@given(st.sampled_from(["times", "methods", "window", "points"]), values)
def test_requests(key, value):
    options = dict.fromkeys(["times", "methods", "window", "points"]) | {key: value}
    try:
        classes = plan_solve(model_from_dict(paper()), **options).sampling.classes
    except ModelError as error:
        assert error.field == key
    else:
        assert 0 <= classes[0] <= classes[-1] <= 50


CONTENT = {
    "model": paper(),
    "view": {"explore": {"time": 1}},
    "pins": [{"model": paper(), "colour": 0}],
}


@fuzz
@given(damaged([link.encode(CONTENT).encode()]))
def test_a_damaged_link_is_refused_or_unchanged(fragment):
    with suppress(ModelError):
        assert link.decode(fragment.decode("latin-1")) == CONTENT


@fuzz
@given(damaged([json.dumps(CONTENT).encode()]) | altered(CONTENT).map(json.dumps).map(str.encode))
def test_a_sound_link_may_hold_anything(text):
    with suppress(ModelError):
        fragment = "v1." + base64.urlsafe_b64encode(zlib.compress(text)).decode()
        assert open_link(Text(text=fragment))["model"]["rates"]
