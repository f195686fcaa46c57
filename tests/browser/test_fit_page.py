import json

import pytest
from playwright.sync_api import expect

from components.fit.example import MITES_MODEL
from tests.browser.audits import assert_accessible
from tests.browser.driver import Dashboard
from tests.servers import wait_until

DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""
PASTE = """(text) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text/plain", text);
    document.body.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true }));
}"""
COUNTS = [70, 38, 17, 10, 9, 3, 2, 1]
FILE = "Apple leaves\r\n<b>mites</b>;leaves\r\n" + "".join(
    f"{n};{x}\r\n" for n, x in enumerate(COUNTS)
)


def test_from_a_dropped_file_to_the_fitted_model(dashboard, new_page, server):
    page = dashboard.open(model=MITES_MODEL).page
    page.evaluate(DROP, ["leaves.csv", FILE])
    expect(page.locator("#fit-rows")).to_contain_text("<b>mites</b>")
    page.get_by_label("Counts", exact=True).select_option(label="One a row")
    expect(page.locator("#fit-data-notices [data-kind=doubt]")).to_contain_text("even steps")
    page.get_by_label("Counts", exact=True).select_option(label="leaves")
    expect(page.locator("#fit-summary")).to_contain_text("150 individuals at steady state")
    expect(page.locator("#fit-score")).to_have_text("ln L = −241.22")
    assert page.locator("#fit-data").evaluate("plot => plot.data[0].y")[:8] == COUNTS

    for name in "kb":
        page.get_by_label(f"Fit {name}", exact=True).press("Space")
    page.get_by_label("Lower bound of b").press("Enter")
    expect(page.locator("#fit-verdict")).to_contain_text("The model fits")
    expect(page.locator("#fit-values")).to_contain_text("0.625 to 1.84")
    saved = json.loads(dashboard.download("Download JSON").path().read_text())
    assert saved["parameters"]["k"]["value"] == pytest.approx(1.024592)
    assert_accessible(page)

    dashboard.click("Use these values")
    expect(dashboard.box("k")).to_have_value("1.024592")
    expect(page.locator("#fit-score")).to_have_text("ln L = −222.44")
    page.locator("#messages").get_by_role("button", name="Undo").click()
    expect(dashboard.box("k")).to_have_value("3")

    page.reload()
    expect(page.locator("#fit-score")).to_have_text("ln L = −241.22")
    page.get_by_label("Fit k", exact=True).uncheck()
    page.locator("#fit-start").click()
    expect(page.locator("#fit-earlier tbody tr")).to_have_count(2)

    dashboard.click("Share")
    link = page.locator("#share-link")
    expect(link).not_to_have_value("")
    without = link.input_value()
    page.get_by_label("Include the data").check()
    expect(link).not_to_have_value(without)
    other = Dashboard(new_page(), server.url).page
    other.goto(without)
    expect(other.get_by_role("button", name="Choose a file")).to_be_visible()
    other.goto(link.input_value())
    expect(other.locator("#fit-score")).to_have_text("ln L = −241.22")
    expect(other.locator("#fit-values")).to_have_text(page.locator("#fit-values").text_content())


def test_pasted_cells_show_on_explore_and_a_long_fit_can_be_stopped(dashboard):
    view = {"explore": {"time": 2}, "fit": {"free": ["k", "b", "N"], "bounds N": ["2000", "2150"]}}
    page = dashboard.open("fit", model=MITES_MODEL, view=view).page
    expect(page.get_by_role("button", name="Open the example")).to_be_visible()
    page.evaluate(PASTE, "day\tvalue\n2\t0\n2\t1\n2\t1\n2\t3\n5\t2\n")
    expect(page.locator("#fit-summary")).to_contain_text("5 individuals at 2 times")
    page.locator("#fit-start").click()
    expect(page.locator("#fit-verdict")).to_have_text("The best so far:")
    dashboard.click("Stop")
    expect(page.locator("#fit-verdict")).to_contain_text("Stopped. The best so far")
    assert "Fit" in page.locator("#fit-data").evaluate("plot => plot.data.map((x) => x.name)")

    page.get_by_role("link", name="Explore").click()
    expect(page.locator("#samples")).to_be_visible()
    dashboard.settle()
    wait_until(lambda: "Data" in dashboard.names(), "the data on Explore")
    n, u = dashboard.curve("Data")
    assert n[:4] == pytest.approx([0, 1, 2, 3])
    assert u[:4] == pytest.approx([0.25, 0.5, 0, 0.25], abs=1e-6)
