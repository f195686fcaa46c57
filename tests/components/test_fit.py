"""What the Fit page is told of a file, and of the model over it."""

import json
import re

import numpy as np
import pytest
from scipy import stats

from components.fit.comparison import place_data
from components.fit.example import MITES_MODEL
from components.fit.kept import MAX_VALUES
from components.fit.upload import Picked, Upload, read
from components.panel.draft import Draft
from components.study.form import Form
from service import link
from service.files import load_model
from tests.components.page_calls import answer, shown


def opened(text, **options):
    return read(text.encode(), Upload(name="x.csv", **options))


def asked(text, **tables):
    model = Draft.of(load_model(MITES_MODEL | tables))
    return Form(model=model, data=opened(text)["data"])


def test_columns_are_guessed_and_can_be_corrected():
    text = "id,day,k,size,count\n1,2,3,4,5\n2,3,4,5,6\n"
    assert opened(text, names=["k"])["picked"] == Picked(value=4, count=5, when=2, by=[3])
    assert opened("size,4,7\n1,2,3\n")["picked"] == Picked(value=1, when="wide")
    (sample,) = opened(text, picked=Picked(value=5, when="at", at="1/2"))["data"].samples
    assert (sample.time, sample.values, sample.counts) == (0.5, [5, 6], [1, 1])
    faulty = opened("a,b\n1,2\nx,3\n4,5\n")
    assert "Row 3" in faulty["fault"]["message"]
    assert faulty["table"].rows[1] == [3, "x", "3"]


def test_the_first_rows_say_what_each_column_is_taken_for():
    reading = opened("id,day,k,size,count\n1,2,3,4,5\n2,3,4,5,6\n", names=["k"])
    kept = answer("show_kept", reading=reading | {"editable": False, "unsure": False}, fits=[])
    page = dict(kept["updates"])
    words = re.findall(r'"children": "(\w+)"}, "type": "Small"', json.dumps(page["fit-rows"]))
    assert words == ["unused", "times", "groups", "values", "counts"]
    assert page["fit-columns"]["disabled"]


def test_many_distinct_values_are_binned_so_that_they_fit_in_a_link():
    values = np.random.default_rng(0).lognormal(size=30_000)
    data = opened("\n".join(map(str, values)))["data"]
    (sample,) = data.samples
    assert MAX_VALUES / 8 < len(sample.values) <= MAX_VALUES
    assert np.average(sample.values, weights=sample.counts) == pytest.approx(
        values.mean(), rel=1e-4
    )
    assert [notice.code for notice in data.notices] == ["bin-width"]
    assert link.decode(link.encode(data.model_dump()))["samples"][0]["counts"] == sample.counts


def test_headings_stay_text_and_the_data_are_drawn_even_if_impossible():
    form = asked("<b>x</b>\n1\n2\n99\n", axes={})
    page = shown("fit-model", model=form.draft, data=form.kept)
    assert "Row 4 has the value 99" in json.dumps(page["fit-data-notices"])
    assert sum(page["fit-data"]["figure"]["data"][0]["y"]) == 3
    assert "<b>" not in json.dumps(page["fit-data"])


def test_data_are_put_on_the_classes_through_the_observation():
    """Exact counts of those seen, at twice n, must lie on the model's own curve."""
    n = np.arange(1, 12)
    u = stats.nbinom.pmf(n, 3, 1 / 1.6)
    rows = (f"{2 * k + d},{round(1e9 * x * k)}" for k, x in zip(n, u, strict=True) for d in (0, 1))
    observation = {"seen": "n/N", "reading": "2*n + 0.5"}
    request = asked("value,count\n" + "\n".join(rows), observation=observation)
    (placed,) = place_data(request)["samples"]
    assert placed["s"][:22] == pytest.approx(np.repeat(n, 2) / 40)
    assert placed["density"][:22] == pytest.approx(np.repeat(u, 2), rel=5e-3)


@pytest.mark.parametrize(
    ("head", "values", "count"),
    [
        ("Zellen;Häufigkeit", [1, 2, 4, 8, 9], 2),
        ("Länge (µm);Tiere", ["0,5", "1,0", "1,5", "2,0", "2,5"], 2),
        ("mites;leaves", [0, 1, 2, 3, 4], 2),
        ("Eier;Anzahl", [1, 2, 3, 4, 5], 2),
        ("Tier;Eier", [1, 2, 3, 4, 5], 0),
        ("Länge;Eier", [3, 1, 4, 1, 5], 0),
    ],
)
def test_a_histogram_is_known_by_its_headings_or_its_shape(head, values, count):
    rows = "".join(f"{x};{n}\r\n" for x, n in zip(values, [7, 0, 12, 5, 1], strict=True))
    found = read(f"März 2026;\r\n{head}\r\n{rows}".encode("cp1252"), Upload(name="x.csv"))
    assert found["picked"] == Picked(value=1, count=count)
    doubted = "uncounted-rows" in [notice.code for notice in found["data"].notices]
    assert doubted == (head == "Tier;Eier")
