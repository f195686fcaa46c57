"""Each way of saving a table gives what the clean file gives, or a message with the row."""

import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from service.data.loading import load_data
from solvers.errors import ModelError

STEADY = np.inf
LONG = [["time", "value"], [0.5, 1.25], [0.5, 1200.5], [2, 1.25], [2, -3], [2, -3]]
LONG_READ = {0.5: {1.25: 1, 1200.5: 1}, 2: {-3: 2, 1.25: 1}}
WIDE = [["size", 0.5, 7], [1, 1210, 10], [2, 81, 0], [3, 37, 70]]
WIDE_READ = {0.5: {1: 1210, 2: 81, 3: 37}, 7: {1: 10, 3: 70}}
HISTOGRAM = [["value", "count"], [0, 7000], [1, 38], [2, 17]]
HISTOGRAM_READ = {STEADY: {0: 7000, 1: 38, 2: 17}}


@pytest.fixture
def load(tmp_path):
    def from_content(content, **options):
        path = tmp_path / "data"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_data(path, **options)

    return from_content


def contents(data):
    return {s.time: dict(zip(s.values.round(9), s.counts, strict=True)) for s in data.samples}


def text(rows, delimiter=",", mark=".", end="\n", cell="{}"):
    def spelt(x):
        return cell.format(x if isinstance(x, str) else str(x).replace(".", mark))

    return "".join(delimiter.join(map(spelt, row)) + end for row in rows)


def workbook(merge=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if merge:
        sheet.merge_cells(merge)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def padded(rows):
    return [[""] * 5, *(["", row[0], "", *row[1:], ""] for row in rows), [""] * 5]


SAVED = {
    "clean": text,
    "semicolons and decimal commas": lambda t: text(t, ";", ","),
    "pasted": lambda t: text(t, "\t", ",", "\r\n"),
    "spaces": lambda t: text(t, " ", cell="{:>8}"),
    "spaces and decimal commas": lambda t: text(t, " ", ","),
    "quoted decimal commas": lambda t: text(t, ",", ",", cell='"{}"'),
    "comma and space": lambda t: text(t, ", "),
    "old Mac": lambda t: text(t, end="\r"),
    "byte-order mark": lambda t: text(t).encode("utf-8-sig"),
    "UTF-16": lambda t: text(t, "\t").encode("utf-16"),
    "Windows-1252": lambda t: ("Größe in µm\n" + text(t, ";")).encode("cp1252"),
    "comments": lambda t: '# a "quote, 1, 2\n' + text(t[:2]) + "# 3,4\n" + text(t[2:]),
    "commented headings": lambda t: "# " + text(t, " "),
    "title": lambda t: "Run 3, plate 12, 2024-01-02\nCells:,279\n\n" + text(t),
    "footer": lambda t: text(t) + "\nMeasured on 3 May\n",
    "totals": lambda t: text([*t, ["Total", *[99] * (len(t[0]) - 1)]]),
    "empty rows and columns": lambda t: text(padded(t), ";"),
    "capitals and units": lambda t: text([[f"{x} (h)".upper() for x in t[0]], *t[1:]]),
    "joined files": lambda t: text([*t[:3], t[0], *t[3:]]),
    "Excel's separator line": lambda t: "sep=;\n" + text(t, ";"),
    "R's row names": lambda t: text(
        [t[0], *([f'"{i}"', *r] for i, r in enumerate(t[1:], 1))], "\t"
    ),
    "pandas' index": lambda t: text([["", *t[0]], *([i, *r] for i, r in enumerate(t[1:]))]),
    "Markdown": lambda t: text([t[0], ["---"] * len(t[0]), *t[1:]], " | "),
    "workbook": lambda t: workbook(data=t),
    "workbook with notes": lambda t: workbook(
        notes=[["Made by hand"]], data=[["Run 3"], *padded(t)]
    ),
    "workbook of text": lambda t: workbook(data=[[str(x) for x in row] for row in t]),
}


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_clean_result(load, way):
    assert contents(load(SAVED[way](LONG))) == LONG_READ
    assert contents(load(SAVED[way](WIDE), wide=True)) == WIDE_READ
    assert contents(load(SAVED[way](HISTOGRAM), steady=True)) == HISTOGRAM_READ


@pytest.mark.parametrize(
    ("content", "options", "values"),
    [
        ("1.5\n2\n", {}, [1.5, 2]),
        ("length\n1,5\n2,25\n", {}, [1.5, 2.25]),
        ("1,5\n2\n3,25\n", {}, [1.5, 2, 3.25]),
        ("1,5\n2,5\n", {"decimal": "comma"}, [1.5, 2.5]),
        ("1,5\n2,5\n", {"value": 1, "decimal": "point"}, [1, 2]),
        ("length, mm\n1,5\n2\n", {}, [1.5, 2]),
        ("length\n1 234,5\n2 000,25\n", {}, [1234.5, 2000.25]),
        ("length\n12 mm\n13.5 mm\n", {}, [12, 13.5]),
        ("length\n(mm)\n−1.5e1\n2\n", {"value": "LENGTH"}, [-15, 2]),
        ("x\n1.234\n2.5\n", {}, [1.234, 2.5]),
        ("x;y\n1.234;0,5\n2.000;1\n", {"value": "x"}, [1234, 2000]),
        ('id,x\na,"1,234"\nb,987\n', {}, [987, 1234]),
        ("x\n1,234\n2,345\n", {"decimal": "point", "value": 1}, [1234, 2345]),
        ("x y\n1 2\n3 4\n", {"value": 2}, [2, 4]),
        ("cell,x\n#1,3\n#2,4\n", {}, [3, 4]),
        ("count\n3\n4\n", {}, [3, 4]),
        ("# of cells,x\n1,3\n2,4\n", {"value": "x"}, [3, 4]),
        ("id,x\na,3\nb,4\nMean,3.5\n", {}, [3, 4]),
        ("g,x\nWT,3\nko,4\nwt,5\n", {"where": {"G": "wt"}}, [3, 5]),
        ("g;x\n0,5;3\n1;4\n2;5\n", {"where": {"g": ["0.5", 2]}}, [3, 5]),
        ('x,note\n3,"two\nlines"\n4,\n', {}, [3, 4]),
    ],
)
def test_a_column_of_values(load, content, options, values):
    assert contents(load(content, at=1, **options)) == {1: dict.fromkeys(values, 1)}


def test_counts_with_thousands_and_times_with_words(load):
    assert contents(load("value;count\n0;7.000\n1;38\n2;17\n", steady=True)) == HISTOGRAM_READ
    assert contents(load("value\tcount\n0\t7,000\n1\t38\n2\t17\n", steady=True)) == HISTOGRAM_READ
    assert contents(load(text([["", "Day 0.5", "day 7"], *WIDE[1:]]), wide=True)) == WIDE_READ
    assert contents(load(text([["", 0.5, 7], *WIDE[1:]]), wide=True)) == WIDE_READ
    assert contents(load("day,x\nD4,1\nsteady,2\n")) == {4: {1: 1}, STEADY: {2: 1}}
    merged = workbook("A2:A3", data=[LONG[0], LONG[1], [None, 1200.5], *LONG[3:]])
    assert contents(load(merged)) == LONG_READ


def test_empty_cells_are_skipped_and_counted(load):
    data = load("id,x\na,NA\nb,3\nc,\nd,#N/A\ne,4\n", at=1)
    assert contents(data) == {1: {3: 1, 4: 1}}
    assert [n.message for n in data.notices] == ["3 empty or NA entries are skipped: rows 2, 4, 5."]


@pytest.mark.parametrize(
    ("content", "options", "field", "words"),
    [
        ("x\n1\n2\nabc\n", {}, "data", "Row 4 has “abc” under “x”"),
        ("x\n<5\n2\n3\n", {}, "data", "Row 2 has “<5”"),
        ("x\ninf\n2\n3\n", {}, "data", "Row 2 has “inf”"),
        ("x\n1\n1_0\n3\n", {}, "data", "Row 3"),
        ("x\n1\n1½\n3\n", {}, "data", "Row 3"),
        ("x\n1 mm\n2 cm\n3 mm\n", {}, "data", "Row 3 has “2 cm”"),
        ("value,count\n1,abc\n2,3\n3,4\n", {}, "data", "Row 2 has “abc”"),
        ("value,count\n1,2\nDay 7\n3,4\n", {}, "data", "Row 3 has “Day 7”"),
        ("value,count\n1,5,2\n2,5,3\n", {}, "data", "Row 2 has 3 cells"),
        (
            "value,count\n1,2\n10-20,3\n3,4\n",
            {},
            "data",
            "Row 3 has “10-20” under “value”, which is a range",
        ),
        ("value,count\n1,2\n2,-3\n", {}, "data", "Row 3 has the count -3"),
        ("value,count\n1,0.25\n2,0.75\n", {}, "data", "Row 2 has the count 0.25"),
        ("value,count\n1,\n2,\n", {}, "data", "Nobody"),
        ("a b c\n1 2 3\n4 6\n7 8 9\n", {"value": "b"}, "data", "Row 3 has 2 cells"),
        ('x,note\n1,a\n2,"b\n3,c\n4,d\n', {}, "data", "Row 3 has a quotation mark"),
        ("x\ty\n1,234\t1\n2,345\t2\n", {"value": "x"}, "decimal", "Row 2 has “1,234”"),
        ("1,5\n2,5\n", {"value": 1}, "decimal", "Row 1 has “1,5”"),
        ("a,b\n1,2\n3,4\n", {}, "value", "The columns are 1 “a”, 2 “b”."),
        ("cell,count\n1,2\n2,4\n", {}, "value", "1 “cell”, 2 “count”"),
        ("value,n\n1,2\n2,4\n", {}, "count", "2 “n”"),
        ("a,a\n1,2\n3,4\n", {"value": "a"}, "value", "Columns 1 and 2"),
        ("Nanog,b\n1,2\n", {"value": "nanok"}, "value", "Did you mean Nanog?"),
        (text(WIDE), {}, "value", "--wide"),
        ("size,30 min,1 h,2 h\n1,2,3,4\n2,3,4,5\n", {"wide": True, "at": None}, "wide", "“30 min”"),
        ("x\n1\n2\n", {"at": None}, "time", "--at, or --steady"),
        ("time,x\n1,1\n,2\n,3\n", {"at": None}, "data", "Row 3, like most"),
        ("time,x\n1,1\n-2,2\n", {"at": None}, "data", "Row 3 has the time -2"),
        ("g,x\nWT,1\n", {"where": {"g": "KO"}}, "where", "“WT”"),
        (workbook(a=LONG, b=LONG), {}, "sheet", "“a”, “b”"),
        (workbook(a=[["x"], [1], [datetime.date(2024, 1, 2)], [3]]), {}, "data", "Row 3"),
        (workbook(a=[["x"], [1], [True], [3]]), {}, "data", "Row 3"),
        (workbook(a=LONG)[:900], {}, "data", "damaged"),
        ("", {}, "data", "empty"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_refusal_names_the_cause_and_the_row(load, content, options, field, words):
    with pytest.raises(ModelError) as refusal:
        load(content, **{"at": 1} | options)
    assert refusal.value.field == field
    assert words in refusal.value.message


def test_limits_refuse_before_the_work(load, configured):
    far = openpyxl.Workbook()
    far.active["A1"], far.active["XFD1048576"] = 1, 2
    far.save(buffer := io.BytesIO())
    with pytest.raises(ModelError, match="column 16,384"):
        load(buffer.getvalue(), at=1)
    configured(max_data_bytes=20_000, max_data_rows=1000, max_unpacked_bytes=1_000_000)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 2_000_000)
    for content, limit in (
        ("1\n" * 20_000, "BYTES"),
        ("1\n" * 5000, "ROWS"),
        (packed.getvalue(), "UNP"),
    ):
        with pytest.raises(ModelError, match=f"STRUCTPOP_MAX_.*{limit}"):
            load(content, at=1)


def test_rows_are_reduced_to_distinct_values_across_blocks(load):
    values = np.random.default_rng(1).poisson(5, 150_000)
    (sample,) = load("x\n" + "\n".join(map(str, values)), steady=True).samples
    distinct, first, counts = np.unique(values, return_index=True, return_counts=True)
    assert (sample.values == distinct).all()
    assert (sample.counts == counts).all()
    assert (sample.rows == first + 2).all()


def test_columns_in_memory_and_groups():
    columns = {"dose": np.array([1, 1, 2]), "x": [3, None, np.float32(4)], "id": ["a", "b", "c"]}
    data = load_data(columns, by="Dose", time="steady")
    assert [(s.settings, s.values.tolist()) for s in data.samples] == [
        ({"dose": 1}, [3]),
        ({"dose": 2}, [4]),
    ]
    with pytest.raises(ModelError, match="differ in length"):
        load_data({"a": [1], "b": [1, 2]})


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.text('0123,,;;..\n\n\n\t "#-eaN|', max_size=40), st.sampled_from(["at", "wide"]))
def test_any_text_is_read_or_refused(tmp_path_factory, content, option):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(content)
    try:
        data = load_data(path, **{option: 1})
    except ModelError:
        return
    assert data.individuals > 0
    assert np.isfinite(data.ends).all()


def test_a_german_workbook_saved_as_text_needs_no_options(load):
    rows = ["Größen im März;;", "Zeit (h);Länge (µm);Häufigkeit", "2;0,5;7", "2;1,0;3", "4;1,0;9"]
    data = load("\r\n".join([*rows, "Summe;;19"]).encode("cp1252"))
    assert contents(data) == {2: {0.5: 7, 1: 3}, 4: {1: 9}}
