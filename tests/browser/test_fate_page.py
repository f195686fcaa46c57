import io
import re

import openpyxl
import pytest
from playwright.sync_api import expect

from service.fate import fate
from service.files import load_model
from tests.browser.audits import assert_accessible
from tests.browser.studies import box, expect_text, idle

VERDICT = "#fate-verdict"


def drag(page, side, x):
    """Take a handle to the place x on the axis."""
    page.locator("#fate-lasting").scroll_into_view_if_needed()
    handle = page.locator(f".threshold[data-side={side}]").bounding_box()
    left = page.locator("#fate-lasting .js-plotly-plot").evaluate(
        """(plot, x) => plot.getBoundingClientRect().x + plot._fullLayout.xaxis._offset
            + plot._fullLayout.xaxis.d2p(x)""",
        x,
    )
    page.mouse.move(handle["x"] + handle["width"] / 2, handle["y"] + 15)
    page.mouse.down()
    page.mouse.move(left, handle["y"] + 40, steps=4)
    page.mouse.up()


def test_extinction_is_answered_and_the_target_can_be_changed(dashboard):
    page = dashboard.open("fate", "logistic", {"fate": {"within": "20"}}).page
    expect_text(page, VERDICT, "41 % die out within t = 20, and all in the end")
    expect(page.locator(VERDICT)).to_contain_text("the mean time is 4.6e13.")
    expect(page.locator("#fate-sizes-caption")).to_contain_text("too low by a factor of 3,")
    exact = fate(load_model("logistic"))
    assert dashboard.curve("Chain", "fate-lasting")[1] == pytest.approx(
        exact.distribution["discrete"]
    )
    assert dashboard.names("fate-sizes") == ["Chain", "WKB", "Taylor"]
    assert_accessible(page)

    drag(page, "above", 80)
    expect(box(page, "Target")).to_have_value("n == 0 or n >= 80")
    expect_text(page, VERDICT, "reach n = 0 or n ≥ 80")
    page.get_by_role("slider", name="Target: the classes up to").press("ArrowLeft")
    expect(box(page, "Target")).to_have_value("n >= 80")
    expect_text(page, VERDICT, "and 59 % in the end")
    book = openpyxl.load_workbook(
        io.BytesIO(dashboard.download("Download XLSX").path().read_bytes())
    )
    assert dict(book["answer"].values)["target"] == "n >= 80"

    box(page, "Target").fill("n > t")
    expect(page.locator(".study")).to_contain_text("It uses t")
    page.get_by_role("button", name="No target").click()
    expect_text(page, VERDICT, "stays the same")
    expect(page.locator("#fate-chance-card")).to_be_hidden()
    page.reload()
    expect(box(page, "Target")).to_have_value("none")


def test_a_threshold_in_s_and_rates_that_change(dashboard):
    page = dashboard.open("fate", "bistable", {"fate": {"axes": "log"}}).page
    expect_text(page, VERDICT, "reach s ≥ 0.53")
    page.get_by_role("slider", name="Target: the classes from").press("ArrowRight")
    expect_text(page, VERDICT, "reach s ≥ 0.54")
    with dashboard.editing():
        dashboard.box("Backward rate").fill("kb*s*(1 + sin(t)/2)")
    expect(page.locator(VERDICT)).to_contain_text(re.compile(r"within t\s=\s20\..*depends on t"))
    idle(page)
    expect(page.locator("#fate-sizes-card")).to_be_hidden()
    assert dashboard.curve("Chain", "fate-arrived")[0][-1] == 20
