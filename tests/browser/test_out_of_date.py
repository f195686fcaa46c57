"""A result that is not of the page's model, data and settings is marked, and is never saved."""

import csv
import json
import re

import openpyxl
import pytest
from playwright.sync_api import expect

from service.files import load_model
from tests.browser.driver import Dashboard
from tests.browser.studies import box, expect_text, idle, pick, state

SMALL = load_model("atherosclerosis").with_values(N=30)
FEW_POINTS = {"count1": "2"}
SHORT_STUDY = {"largest": "1600", "t": "0.5"}


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def expect_out_of_date(page, study, words):
    expect(state(page, study)).to_contain_text(re.compile(f"Out of date.*{words}"))
    for part in page.locator(f"[data-result={study}]").all():
        expect(part).to_have_css("opacity", "0.4")


def expect_current(page, study):
    expect(state(page, study)).to_have_attribute("data-state", "ready")
    expect(page.locator(f"[data-result={study}][data-stale]")).to_have_count(0)


def choose_preset(page, name):
    page.locator(".panel input[aria-label='Preset']").click()
    page.get_by_role("option", name=load_model(name).name, exact=True).click()


def fit(page, count):
    """Press Fit, and wait for the fit that is the `count`th to these data."""
    page.locator("#fit-start").click()
    expect(page.locator("#fit-earlier tbody tr")).to_have_count(count)
    expect_current(page, "fit")
    return page.locator("#fit-values").text_content()


def saved_fit(dashboard):
    return json.loads(dashboard.download("Download JSON").path().read_text(encoding="utf-8"))


def link_with_data(dashboard):
    dashboard.click("Share")
    link = dashboard.page.locator("#share-link")
    expect(link).to_be_visible()
    without = link.input_value()
    dashboard.page.get_by_label("Include the data").check()
    expect(link).not_to_have_value(without)
    address = link.input_value()
    dashboard.page.keyboard.press("Escape")
    expect(link).to_be_hidden()
    return address


@pytest.fixture
def fitted(dashboard):
    page = dashboard.open("fit").page
    dashboard.click("Open the example")
    expect(page.locator("#fit-score")).to_contain_text("ln L")
    fit(page, 1)
    return dashboard


def test_a_fit_is_out_of_date_for_another_rate_preset_time_or_setting(fitted):
    page = fitted.page
    fitted.type("Backward rate", "2*n")
    expect_out_of_date(page, "fit", "another model")
    expect(button(page, "Download JSON")).to_be_disabled()
    expect(button(page, "Use these values")).to_be_disabled()
    assert "Fit" not in page.locator("#fit-data").evaluate("plot => plot.data.map((x) => x.name)")
    page.reload()
    expect_out_of_date(page, "fit", "another model")
    fitted.type("Backward rate", "n")
    expect_current(page, "fit")

    page.get_by_label("Upper bound of k").fill("2")
    expect_out_of_date(page, "fit", "other settings")
    page.get_by_label("Upper bound of k").fill("")
    page.get_by_label("Times", exact=True).select_option(label="One time…")
    page.get_by_label("At t", exact=True).fill("1")
    page.keyboard.press("Enter")
    expect_out_of_date(page, "fit", "from other data")
    expect(page.locator("#fit-earlier")).to_be_hidden()
    page.get_by_label("Times", exact=True).select_option(label="Steady state")
    expect_current(page, "fit")

    fitted.click("Use these values")
    expect(fitted.box("k")).to_have_value("1.024592")
    expect_current(page, "fit")
    choose_preset(page, "queue")
    expect_out_of_date(page, "fit", "another model")


def test_a_restored_fit_comes_with_its_own_result(fitted):
    page = fitted.page
    first, file = page.locator("#fit-values").text_content(), saved_fit(fitted)
    profiles = page.locator("#fit-profiles").evaluate("plot => plot.data")
    fitted.type("Backward rate", "2*n")
    page.get_by_label("Fit k", exact=True).uncheck()
    second = fit(page, 2)

    fitted.click("Restore fit 1")
    expect(page.locator("#fit-values")).to_have_text(first)
    expect_current(page, "fit")
    expect(fitted.box("Backward rate")).to_have_value("n")
    expect(page.get_by_label("Fit k", exact=True)).to_be_checked()
    assert saved_fit(fitted) == file
    assert page.locator("#fit-profiles").evaluate("plot => plot.data") == profiles
    page.locator("#messages").get_by_role("button", name="Undo").click()
    expect(page.locator("#fit-values")).to_have_text(second)
    expect_current(page, "fit")


def test_a_link_shows_the_fit_that_its_sender_has_and_no_other(fitted, new_page, server):
    page = fitted.page
    first, links = page.locator("#fit-values").text_content(), [link_with_data(fitted)]
    fitted.type("Backward rate", "n*1.2")
    expect_out_of_date(page, "fit", "another model")
    links.append(link_with_data(fitted))
    second = fit(page, 2)
    links.append(link_with_data(fitted))
    assert len(set(links)) == 3 and first != second

    other = Dashboard(new_page(), server.url).page
    other.goto(links[0])
    expect(other.locator("#fit-values")).to_have_text(first)
    other.goto(links[1])
    expect_out_of_date(other, "fit", "another model")
    other.goto(links[2])
    expect(other.locator("#fit-values")).to_have_text(second)
    expect_current(other, "fit")


@pytest.mark.parametrize(
    ("study", "settings", "label"),
    [("sweep", FEW_POINTS, "Points"), ("convergence", SHORT_STUDY, "Tolerance, %")],
)
def test_a_refused_entry_leaves_the_result_out_of_date(dashboard, study, settings, label):
    page = dashboard.open(study, SMALL, {study: settings}).page
    idle(page)
    dashboard.box("γ").fill("-1")
    expect_out_of_date(page, study, "Removal")
    box(page, label).fill("many")
    choose_preset(page, "queue")
    expect(dashboard.box("N")).not_to_have_value("30")
    expect_out_of_date(page, study, "Mend the marked entry")
    expect(box(page, label)).to_have_attribute("aria-invalid", "true")

    page.locator(".study .opener").first.click()
    page.get_by_role("menuitem", name="Save as PNG").click()
    expect(page.locator("#messages")).to_contain_text("Not saved: this plot is out of date")
    if study == "sweep":
        expect(button(page, "Download CSV")).to_be_disabled()
        dashboard.click("Export")
        page.get_by_role("dialog").get_by_role("button", name="CSV").first.click()
        expect(page.locator("#messages")).to_contain_text("Not saved: the result is out of date")
        page.keyboard.press("Escape")
        box(page, label).fill("2")
        expect_current(page, study)
        expect(box(page, label)).not_to_have_attribute("aria-invalid", "true")


def test_a_curve_is_never_labelled_with_a_refused_value(dashboard):
    page = dashboard.open(model=SMALL).page
    dashboard.click("Pin")
    dashboard.type("γ", "4")
    dashboard.type("γ", "-1", "failed")
    dashboard.click("Export")
    page.get_by_role("dialog").get_by_role("button", name="PNG").click()
    expect(page.locator("#messages")).to_contain_text("Not saved: this plot is out of date")
    page.keyboard.press("Escape")
    dashboard.type("γ", "4")
    dashboard.click("Export")
    assert "γ = 4" in dashboard.download("SVG").path().read_text(encoding="utf-8")


def test_the_exports_of_a_steady_state_are_of_the_steady_state(dashboard, new_page, tmp_path):
    page = dashboard.open(model=SMALL, view={"explore": {"steady": True}}).page
    _, steady = dashboard.curve("Chain")
    dashboard.click("Export")
    with open(dashboard.download("CSV").path(), encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["discrete"]) for row in rows] == pytest.approx(steady, rel=1e-5)
    dashboard.click("Video")
    expect(page.locator("#export-status")).to_contain_text("A steady state does not move")
    dashboard.download("Offline page").save_as(tmp_path / "steady.html")

    offline = Dashboard(new_page(), "")
    offline.page.goto((tmp_path / "steady.html").as_uri())
    expect(offline.page.locator("h1")).to_contain_text("steady state")
    assert offline.curve("Chain")[1] == pytest.approx(steady)


def test_a_saved_sweep_of_fate_names_its_target(dashboard, tmp_path):
    view = {"sweep": FEW_POINTS | {"show": "fate", "target": "n == 7"}}
    page = dashboard.open("sweep", SMALL, view).page
    expect_text(page, "#sweep-summary", "2 of 2 points solved")
    with open(dashboard.download("Download CSV").path(), encoding="utf-8-sig") as file:
        assert [row["target"] for row in csv.DictReader(file)] == ["n == 7"] * 2
    dashboard.download("Download XLSX").save_as(tmp_path / "sweep.xlsx")
    head, *rows = openpyxl.load_workbook(tmp_path / "sweep.xlsx")["sweep"].values
    assert [row[head.index("target")] for row in rows] == ["n == 7"] * 2
    dashboard.click("Save picture: Growth rate")
    assert "The target is n == 7" in dashboard.download("Save as SVG").path().read_text("utf-8")


def test_a_range_does_not_pass_to_another_name_when_its_own_goes(dashboard):
    page = dashboard.open("sweep", SMALL, {"sweep": FEW_POINTS | {"from1": "2", "to1": "3"}}).page
    expect_text(page, "#sweep-summary", "2 of 2 points solved")
    dashboard.type("Forward rate", "1 - s")
    expect_out_of_date(page, "sweep", "Mend the marked entry")
    expect(page.locator(".study")).to_contain_text("The model has this name no longer")
    page.locator("#undo").click()
    expect_current(page, "sweep")
    assert dashboard.traces("sweep-total")[0]["x"] == [2, 3]


def test_what_was_asked_of_one_model_or_name_is_not_asked_of_the_next(dashboard):
    view = {"fate": {"target": "n == 7"}, "sweep": FEW_POINTS | {"from1": "2", "to1": "3"}}
    page = dashboard.open(model=SMALL, view=view).page
    dashboard.click("Pin")
    page.get_by_role("link", name="Sweep").click()
    expect_text(page, "#sweep-summary", "2 of 2 points solved")
    pick(page, "Point to open", "kf = 3")
    pick(page, "Vary", "kb")
    for emptied in box(page, "From"), box(page, "To"), page.locator("#sweep-point"):
        expect(emptied).to_have_value("")

    box(page, "To").fill("3")
    pick(page, "Point to open", "kb = 3")
    dashboard.click("Open in Explore")
    expect(dashboard.box("kb")).to_have_value("3")
    expect(page.locator(".pin")).to_have_count(1)  # it is the same model, with another value

    choose_preset(page, "queue")
    expect(page.locator(".pin")).to_have_count(0)
    page.get_by_role("link", name="Sweep").click()
    expect_text(page, "#sweep-summary", "2 of 2 points solved")
    expect(box(page, "To")).to_have_value("")
    page.get_by_role("link", name="Fate").click()
    expect(page.locator("#fate-offers [aria-pressed=true]")).to_be_visible()
    expect(box(page, "Target")).to_have_value("")
    page.reload()
    page.locator("#undo").click()
    expect(box(page, "Target")).to_have_value("n == 7")
