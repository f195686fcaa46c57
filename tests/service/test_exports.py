import csv
import io
import json

import numpy as np
import openpyxl
import pytest

from service.exports import check_format, export, python_snippet, safe_filename, table_csv
from service.files import load_model, read_model
from service.solving import is_long, plan_solve, solve
from service.web.shapes import Result
from solvers.errors import ModelError
from tests.service.models import paper, pool_model

NAME = '=HYPERLINK("x")\n"""\'; import os #'
TIMES = [0.5, 0, 1 / 3]


@pytest.fixture(scope="module")
def solution():
    return solve(load_model(pool_model(N=20) | {"name": NAME}), TIMES)


def strict_json(data):
    def refuse(word):
        raise AssertionError(f"{word} is not JSON")

    return json.loads(data, parse_constant=refuse)


def tidy(solution):
    columns = [np.repeat(TIMES, 21), np.tile(solution.n, 3), np.tile(solution.s, 3)]
    columns += [density.ravel() for density in solution.density.values()]
    return np.column_stack([*columns, np.repeat(solution.variables["L"], 21)])


HEADER = ["time", "n", "s", "discrete", "outer", "composite", "variables.L"]


def test_json_has_every_digit_and_fits_the_published_schema(solution):
    data = strict_json(export(solution, "json"))
    Result.model_validate(data)
    assert load_model(data["model"]) == solution.model
    assert data["times"] == TIMES
    assert data["density"] == {name: rho.tolist() for name, rho in solution.density.items()}
    assert data["variables"] == {"L": solution.variables["L"].tolist()}
    assert data["totals"]["total(1)"] == pytest.approx(data["moments"]["total"])
    assert data["trajectories"]["stagnation"][1] == [pytest.approx(2 / 3)]


def test_an_undefined_number_is_null_and_an_empty_cell():
    empty = solve(load_model(paper() | {"initial": {"density": 0}}), [0], ["discrete"], points=2)
    assert strict_json(export(empty, "json"))["moments"]["mean"] == [None]
    empty.density["discrete"][0] = [np.nan, np.inf]
    assert strict_json(export(empty, "json"))["density"] == {"discrete": [[None, None]]}
    assert export(empty, "csv") == b"time,n,s,discrete\n0.0,0,0.0,\n0.0,50,1.0,\n"


def test_steady_is_a_word():
    steady = solve(load_model(paper()), "steady", ["outer"], points=2)
    data = strict_json(export(steady, "json"))
    assert (data["times"], data["moments"], "variables" in data) == (["steady"], None, False)
    assert export(steady, "csv").splitlines()[1].startswith(b"steady,0,0.0,")


def test_csv_is_tidy_and_exact(solution):
    header, *rows = csv.reader(io.StringIO(export(solution, "csv").decode()))
    assert header == HEADER
    assert np.array_equal(np.array(rows, dtype=float), tidy(solution))


def test_xlsx_is_exact_and_keeps_text_as_text(solution):
    book = openpyxl.load_workbook(io.BytesIO(export(solution, "xlsx")))
    header, *rows = book["density"].values
    assert list(header) == HEADER
    assert np.array_equal(np.array(rows, dtype=float), tidy(solution))
    cells = {field.value: value for field, value in book["model"].rows}
    assert (cells["name"].value, cells["name"].data_type) == (NAME, "s")
    assert cells["variables.L.rate"].value == "2 - L"
    over_time = {name: list(x) for name, *x in book["over time"].iter_cols(values_only=True)}
    assert over_time["total"] == solution.moments.total.tolist()


def test_npz_opens_without_pickle(solution):
    with np.load(io.BytesIO(export(solution, "npz")), allow_pickle=False) as arrays:
        assert np.array_equal(arrays["composite"], solution.density["composite"])
        assert np.array_equal(arrays["variables.L"], solution.variables["L"])
        assert read_model(str(arrays["model"]).encode(), "model") == solution.model


def test_a_file_too_large_offers_a_way_out_before_solving():
    def planned(N):
        return plan_solve(load_model(paper(N=N)), download=True)

    with pytest.raises(ModelError, match="Choose CSV or NPZ"):
        check_format("xlsx", planned(20_000).rows)
    with pytest.raises(ModelError, match="STRUCTPOP_MAX_DOWNLOAD_VALUES"):
        planned(50_000)
    assert is_long(planned(3000).writing_seconds("xlsx"))


def test_text_in_a_csv_cannot_become_a_formula():
    assert table_csv(["a", "b"], [["=1+1", -1.5], ["@x", None]]) == b"a,b\n'=1+1,-1.5\n'@x,\n"


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("Early atherosclerosis", "early-atherosclerosis"),
        ('../../x"\r\n: y', "x-y"),
        ("", "model"),
        ("CON", "con-model"),
        ("γ = 1.5", "γ-1-5"),
    ],
)
def test_file_names(name, expected):
    assert safe_filename(name, "csv") == f"{expected}.csv"


def test_the_snippet_reproduces_the_solution(solution):
    scope = {}
    exec(python_snippet(solution.model, np.array(TIMES), ["discrete"], (0, 0.5)), scope)  # noqa: S102
    assert scope["model"] == solution.model
    assert np.array_equal(scope["result"].density["discrete"], solution.density["discrete"][:, :11])
