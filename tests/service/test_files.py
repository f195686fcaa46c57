import codecs
import json
import re

import pytest

from service.files import load_model, model_from_dict, presets, read_model, write_model
from solvers.errors import ModelError
from tests.service.models import SAMPLES, paper, with_rate

SAVED_AS = {
    "plain": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "two marks": lambda text: codecs.BOM_UTF8 + text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-le"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "Markdown fence": lambda text: f"```toml\n{text}```\n".encode(),
    "DOS end mark": lambda text: text.encode() + b"\x1a",
}


def sample(kind):
    return (SAMPLES / f"format-1.{kind}").read_text(encoding="utf-8")


def refusal(read, *arguments):
    with pytest.raises(ModelError) as caught:
        read(*arguments)
    return caught.value


@pytest.mark.parametrize("kind", ["toml", "json"])
def test_frozen_samples_keep_their_meaning(kind):
    model = load_model(SAMPLES / f"format-1.{kind}")
    assert (model.name, model.N, model.t_end) == ("Café “sample”", 40, 2)
    assert (model.rates.removal, model.rates.proliferation) == ("γ", "0.125")
    assert (model.recruitment.right, model.recruitment.distributed) == ("0.25", "s^2(1 - s)")
    assert model.initial.density == "N*(n == 15)"
    assert dict(model.parameters["gamma"]) == {"value": 1.25, "min": 0, "max": 5}
    assert model.variables["L"].rate == "supply - L - L*total(1 - s)"


@pytest.mark.parametrize("kind", ["toml", "json"])
@pytest.mark.parametrize("way", SAVED_AS)
def test_files_read_the_same_however_they_were_saved(kind, way):
    saved = SAVED_AS[way](sample(kind))
    assert read_model(saved, "model.txt") == load_model(SAMPLES / "format-1.toml")


def test_the_frozen_file_with_every_optional_table_opens_whole():
    data = load_model(SAMPLES / "format-1-counts.toml").to_dict()
    assert (data["scale"], data["initial"]) == ("counts", {"density": "poisson(n, 3)"})
    assert data["division"] == {"rate": "0.01*n", "split": "half"}
    assert data["jumps"] == {"rate": "geometric(j, 2)*(j > 0)", "reach": 30}
    assert data["observation"] == {"seen": "n > 0", "reading": "2*n", "noise": "0.1"}
    assert data["axes"] == {"label": "Länge", "unit": "µm", "time_unit": "h", "from": 20, "to": 80}


def test_windows_1252_and_word_processor_punctuation():
    text = sample("toml").replace("γ", "gamma")
    assert read_model(text.encode("cp1252"), "m.toml").name == "Café “sample”"
    typeset = re.sub('"(.*?)"', r"“\1”", text).replace("kf = 1", "kf\u00a0= −1")
    typeset = typeset.replace("“kb s”", '"kb s”').replace("“1/2”", "‘1/2’")
    model = read_model(typeset.encode(), "m.toml")
    assert (model.rates.backward, model.parameters["kf"].value) == ("kb s", -1)
    assert (model.name, model.recruitment.left) == ("Café “sample”", "1/2")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("kb = 0.5", "kb = 0,5", "decimal point"),
        ("kb = 0.5", "kb = .5", "both sides"),
        ("kb = 0.5", "kb = 0.5\nkb = 1", "twice"),
        ('"kb s"', "kb*s", "in quotes"),
        ('"1/2"', "1/2", "in quotes"),
        ("supply = 2", "β = 2", "name in quotes"),
    ],
)
def test_a_slip_is_named_with_its_line(old, new, cause):
    error = refusal(read_model, sample("toml").replace(old, new).encode(), "m.toml")
    assert cause in error.message
    assert new.splitlines()[-1] in error.message


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"{\\rtf1\\ansi", "rich text"),
        (b"PK\x03\x04....", "Word"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x81", "not text"),
        ('name = "Модель"'.encode("cp1251"), "Save it as UTF-8"),
        ('name = "Café '.encode() + b'\xeb"', "Save it as UTF-8"),
        (b"// mine\n{}", "no comments"),
        (b'{"N": 1, "N": 2}', "twice"),
        (b'{"N": 1,', "line 1"),
        (b"[" * 100_000, "nested"),
        (b'{"N": ' + b"9" * 5000 + b"}", "digits"),
        (b"#" * 1_000_001, "STRUCTPOP_MAX_UPLOAD_BYTES"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_model_file_says_what_it_is(data, cause):
    assert cause in refusal(read_model, data, "m.toml").message


def test_written_models_read_back_the_same():
    awkward = model_from_dict(paper(kb=0.1 + 0.2, ñ=1e-300) | {"name": 'a\n"b"\\ \x00\x7f'})
    for model in (*presets().values(), load_model(SAMPLES / "format-1.json"), awkward):
        assert read_model(write_model(model).encode(), "m.toml") == model


def test_a_name_is_a_file_first_and_then_a_preset(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert next(iter(presets())) == "atherosclerosis"
    assert load_model("atherosclerosis").N == 500
    (tmp_path / "atherosclerosis").write_text(json.dumps(paper(N=7)))
    assert load_model("atherosclerosis").N == 7
    (tmp_path / "mine.toml.txt").touch()
    assert "mine.toml.txt" in refusal(load_model, "mine.toml").message
    assert "Did you mean atherosclerosis" in refusal(load_model, "atherosclerosys").message
    assert refusal(load_model, tmp_path).field == refusal(load_model, 5).field == "model"


@pytest.mark.parametrize(
    ("data", "field", "limit"),
    [
        (with_rate(paper(), forward="1+" * 1000 + "1"), "rates.forward", "FORMULA_LENGTH"),
        (with_rate(paper(), removal="(" * 31 + "1" + ")" * 31), "rates.removal", "NESTING"),
        (paper(kf="1" * 3000), "parameters.kf", "FORMULA_LENGTH"),
        (paper(**{f"a{i}": i for i in range(200)}), "parameters", "MAX_PARAMETERS"),
    ],
)
def test_limits_name_their_field_and_setting(data, field, limit):
    error = refusal(model_from_dict, data)
    assert error.field == field
    assert limit in error.message


def test_a_greek_letter_in_another_code_page_is_traced_to_the_encoding():
    text = 'N = 9\nt_end = 1\nrates = { forward = "γ", backward = 0 }'
    assert "as UTF-8" in refusal(read_model, text.encode("gbk"), "model.toml").message
