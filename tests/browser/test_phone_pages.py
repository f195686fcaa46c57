"""The pages beside Explore on a phone in the dark. Each one's own test audits it on a laptop."""

import pytest
from playwright.sync_api import expect

from tests.browser.audits import assert_accessible, serious_faults
from tests.browser.driver import PHONE, Dashboard
from tests.browser.studies import idle

QUICK = {"convergence": {"largest": "1600", "t": "2"}}


@pytest.mark.parametrize("name", ["layers", "convergence", "sweep", "fate", "fit", "paper"])
def test_the_page_is_accessible(new_page, server, name):
    page = new_page(viewport=PHONE, color_scheme="dark", reduced_motion="reduce")
    dashboard = Dashboard(page, server.url).open(name, view=QUICK)
    if name == "fit":
        expect(page.get_by_role("button", name="Open the example")).to_be_visible()
        assert serious_faults(page, "main") == []
        dashboard.click("Open the example")
        expect(page.locator("#fit-score")).to_contain_text("ln L")
        page.locator("#fit-start").press("Enter")
        expect(page.locator("#fit-verdict")).to_contain_text("The model fits")
    idle(page)
    assert_accessible(page)
