"""Whatever is lost on the way to the server, the page says so, and one click at most mends it."""

import pytest
from playwright.sync_api import expect

from components.packing import pack
from service.files import load_model
from tests.browser.studies import box, expect_text, idle, state

SMALL = load_model("atherosclerosis").with_values(N=30)


@pytest.fixture(autouse=True)
def _failed_requests_are_expected(complaints, page):
    yield
    expected = "Failed to load", "Failed to fetch", "status 500", "Event"
    complaints[:] = [line for line in complaints if not any(x in line for x in expected)]


class Outage:
    """While it `lasts`, the requests to these addresses are lost, or are answered with `status`."""

    def __init__(self, page, addresses, status=None):
        self.lasts, self.status = True, status
        page.route(addresses, self._answer)

    def _answer(self, route):
        if not self.lasts:
            route.fallback()
        elif self.status:
            route.fulfill(status=self.status)
        else:
            route.abort()


@pytest.mark.parametrize(
    ("study", "label", "text", "answer"),
    [("fate", "Target", "n == 7", "reach n = 7"), ("sweep", "Points", "3", "3 of 3 points")],
)
def test_a_study_outlasts_a_lost_network_and_a_failing_server(
    dashboard, study, label, text, answer
):
    page = dashboard.open(study, SMALL, {"sweep": {"count1": "2"}}).page
    idle(page)
    outage = Outage(page, "**/*")
    box(page, label).fill(text)
    expect(page.get_by_text("The server cannot be reached")).to_be_visible()
    expect(state(page, study)).to_contain_text("Out of date")
    outage.lasts = False
    expect_text(page, ".study", answer)

    for size, name in enumerate(["start_study", "poll_job", "show_study"], 31):
        outage = Outage(page, f"**/_page/{name}", 500)
        dashboard.type("N", str(size))
        expect(state(page, study)).to_contain_text("The server failed (status 500)")
        outage.lasts = False
        dashboard.click("Run again")
        expect(state(page, study)).to_have_attribute("data-state", "ready")
        expect(page.locator(".study")).to_contain_text(answer)


def test_a_job_that_the_server_keeps_losing_is_run_again_on_request(dashboard):
    page = dashboard.page
    lost = pack({"status": "lost", "progress": 0, "errors": {}, "interim": None})
    page.route("**/_page/poll_job", lambda route: route.fulfill(body=lost), times=2)
    dashboard.open("sweep", SMALL, {"sweep": {"count1": "2"}})
    expect(state(page, "sweep")).to_contain_text("The server lost this job")
    dashboard.click("Run again")
    expect_text(page, "#sweep-summary", "2 of 2 points solved")


def test_one_click_mends_explore_the_panel_and_the_other_pages(dashboard):
    page = dashboard.open(model=SMALL, view={"sweep": {"count1": "2"}}).page
    outage = Outage(page, "**/_page/*", 500)
    dashboard.box("kf").fill("2")
    expect(page.locator(".trouble")).to_contain_text("status 500")
    expect(page.locator("#messages")).to_contain_text("status 500")
    outage.lasts = False
    with dashboard.editing():
        dashboard.click("Solve again")
    expect(page.locator(".message.said")).to_be_hidden()
    dashboard.click("Pin")
    dashboard.type("kf", "3")
    expect(page.locator(".pin")).to_have_text("kf = 2")

    outage.lasts = True
    page.get_by_role("link", name="Sweep").click()
    expect(page.locator("#messages")).to_contain_text("status 500")
    outage.lasts = False
    dashboard.click("Try again")
    expect_text(page, "#sweep-summary", "2 of 2 points solved")
    assert dashboard.traces("sweep-total")[0]["x"][0] == 1.5


def test_a_fit_its_data_and_the_offline_page_outlast_a_failing_server(dashboard):
    page = dashboard.open("fit").page
    outage = Outage(page, "**/_page/read_data*")
    page.route("**/healthz", lambda route: route.abort(), times=1)
    dashboard.click("Open the example")
    expect(page.get_by_text("The server cannot be reached")).to_be_visible()
    outage.lasts = False
    expect_text(page, "#fit-score", "ln L")

    outage = Outage(page, "**/_page/show_study", 500)
    dashboard.click("Fit")
    expect(page.locator("#fit-earlier tbody tr")).to_have_count(1)
    expect(state(page, "fit")).to_contain_text("status 500")
    outage.lasts = False
    dashboard.type("k", "2")
    expect(state(page, "fit")).to_contain_text("this comes from another model")

    outage = Outage(page, "**/_page/place_data", 500)
    page.get_by_role("link", name="Explore").click()
    expect(page.locator("#messages")).to_contain_text("status 500")
    outage.lasts = False
    dashboard.click("Try again")
    expect(page.locator("#samples")).to_be_visible()

    dashboard.settle()
    dashboard.click("Export")
    Outage(page, "**/player.css")
    dashboard.click("Offline page")
    expect(page.locator("#export-status")).to_contain_text("The server broke off")


def test_a_page_that_did_not_load_says_so(dashboard):
    page, message = dashboard.page, dashboard.page.get_by_text("The page did not load")
    lost = "shell/server.mjs*", "plotly*.js", "_dash-layout"
    failed = "study/study.mjs*", "_dash-dependencies", "_page/open_preset"
    for name in lost + failed:
        outage = Outage(page, f"**/{name}", 500 if name in failed else None)
        page.goto(dashboard.url)
        expect(message).to_be_visible()
        outage.lasts = False
    dashboard.click("Reload")
    page.locator("body[data-reviewed]").wait_for(state="attached")
    dashboard.settle()
    expect(message).to_be_hidden()
