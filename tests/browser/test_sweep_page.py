import csv

import numpy as np
import openpyxl
import pytest
from playwright.sync_api import expect

from service.files import load_model
from tests.browser.audits import assert_accessible
from tests.browser.studies import box, click_at, expect_text, pick


def test_a_sweep_marks_its_failures_downloads_and_opens_a_point(dashboard, tmp_path):
    view = {"sweep": {"name1": "gamma", "from1": "-1", "to1": "3", "count1": "3"}}
    page = dashboard.open("sweep", view=view).page
    expect_text(page, "#sweep-summary", "2 of 3 points solved, 1 failed")
    curve, crosses = dashboard.traces("sweep-total")
    assert curve["y"][0] is None
    assert curve["y"][1:] == pytest.approx([0.5, 0.5 / 3], rel=1e-5)
    assert crosses["x"] == [-1]
    expect(page.locator("#sweep-status")).to_contain_text("γ = −1 failed. β Removal")

    with open(dashboard.download("Download CSV").path(), encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert "negative" in rows[0]["error"]
    assert float(rows[1]["total"]) == pytest.approx(0.5)
    assert float(rows[2]["mean"]) == pytest.approx(1 / (1.5 + 3), rel=1e-5)
    dashboard.click("Export")
    with page.expect_download() as saved:
        page.get_by_role("dialog").get_by_role("button", name="XLSX").first.click()
    saved.value.save_as(tmp_path / "sweep.xlsx")
    page.keyboard.press("Escape")
    expect(page.get_by_role("dialog")).to_have_count(0)
    sheet = list(openpyxl.load_workbook(tmp_path / "sweep.xlsx")["sweep"].values)
    assert dict(zip(sheet[0], sheet[2], strict=True))["c"] == pytest.approx(2 / 3)

    assert_accessible(page)
    box(page, "Points").fill("1e6")
    expect(page.locator(".sweep-axes")).to_contain_text("STRUCTPOP_MAX_SWEEP_POINTS")

    click_at(page, "sweep-total", 3, 0.5 / 3)
    expect(dashboard.explore).to_be_visible()
    expect(dashboard.box("γ")).to_have_value("3")


def test_two_parameters_give_a_heatmap_whose_cells_open(dashboard):
    page = dashboard.open("sweep", view={"sweep": {"count1": "3", "count2": "2"}}).page
    expect_text(page, "#sweep-summary", "3 of 3 points solved")
    pick(page, "And against", "kb")
    expect_text(page, "#sweep-summary", "6 of 6 points solved")
    (heat,) = dashboard.traces("sweep-c")
    kf, kb = np.meshgrid(heat["x"], heat["y"])
    assert (heat["x"], heat["y"]) == ([0.5, 1.25, 2], [0.25, 1])
    assert np.array(heat["z"]) == pytest.approx(kf / (kf + kb))

    click_at(page, "sweep-c", 2, 0.25)
    expect(dashboard.box("kf")).to_have_value("2")
    expect(dashboard.box("kb")).to_have_value("0.25")


def test_fate_is_swept_and_a_bad_target_is_marked(dashboard):
    sis = load_model("logistic").with_values(d=1)
    view = {"sweep": {"show": "fate", "from1": "0.5", "to1": "1.5", "count1": "2"}}
    page = dashboard.open("sweep", sis, view).page
    expect_text(page, "#sweep-summary", "2 of 2 points solved")
    (curve,) = dashboard.traces("sweep-mean_time")
    assert curve["y"] == pytest.approx([1.37656294, 737.089607])
    expect(page.locator("#sweep-total")).to_be_hidden()
    box(page, "Target").fill("n > t")
    expect(page.locator(".sweep-axes")).to_contain_text("a target is a fixed set of classes")
    expect(box(page, "Target")).to_have_value("n > t")
