"""The page against a server that is under a prefix, busy, or restarted."""

import pytest
from playwright.sync_api import expect

from service.files import load_model
from service.solving import estimate_seconds, is_long
from tests.browser.driver import Dashboard
from tests.exact import exact_density
from tests.servers import serve

SMALL = load_model("atherosclerosis").with_values(N=60)


def test_the_page_outlives_a_restart_of_its_server(page, complaints):
    with serve(url_prefix="/lab/structpop/", web_workers=1) as server:
        dashboard = Dashboard(page, server.url).open(model=SMALL)
        dashboard.click("Share")
        link = page.get_by_label("Link", exact=True).input_value()
        assert link.startswith(server.url + "#v1.")
        page.keyboard.press("Escape")
        assert complaints == []

        server.stop()
        dashboard.box("kf").fill("2")
        away = page.get_by_text("The server cannot be reached")
        expect(away).to_be_visible()
        server.start()
        expect(away).to_be_hidden()
        dashboard.settle()
        expect(dashboard.box("kf")).to_have_value("2")
        exact = exact_density(60, [0.5], kf=2)[0]
        assert dashboard.curve("Chain")[1] == pytest.approx(exact, abs=3e-6)
    complaints[:] = [line for line in complaints if "net::ERR_" not in line]


def test_a_long_solve_shows_progress_and_can_be_cancelled_or_overtaken(dashboard):
    page = dashboard.open(model=SMALL).page
    job = page.locator("[data-job=explore]")
    dashboard.type("N", "4e5", "solving")
    expect(job.get_by_role("progressbar")).to_be_visible()
    expect(page.locator("#readouts")).not_to_contain_text("Greatest error")
    assert {"Chain", "Composite"} & set(dashboard.names()) == {"Composite"}
    job.get_by_role("button", name="Cancel").click()
    expect(page.get_by_role("alert").filter(has_text="cancelled")).to_be_visible()
    expect(job).to_be_hidden()

    dashboard.click("Solve again")
    expect(job).to_be_visible()
    with page.expect_request("**/_page/cancel_job"):
        dashboard.type("N", "80")
    expect(job).to_be_hidden()
    assert dashboard.curve("Chain")[1] == pytest.approx(exact_density(80, [0.5])[0], abs=3e-6)


def test_a_solve_that_ran_as_a_job_is_right(dashboard):
    models = (SMALL.with_values(N=N, t_end=1) for N in range(10_000, 200_000, 2000))
    model = next(m for m in models if is_long(estimate_seconds(m, [1], ["discrete"])))
    with dashboard.page.expect_request("**/_page/collect_job"):
        dashboard.open(model=model, view={"explore": {"time": 1, "curves": ["discrete"]}})
    s, density = dashboard.curve("Chain")
    behind_front = s < 0.45
    outer = 0.5 * (1 - 1.5 * s[behind_front]) ** (-1 / 6)
    assert density[behind_front] == pytest.approx(outer, rel=1e-3)
