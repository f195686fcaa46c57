"""A tab that is used again has nothing left of the test before."""

import pytest

from tests.browser.driver import PHONE, Dashboard
from tests.browser.tabs import Tab

TRACES_LEFT = "[localStorage.length, sessionStorage.length, document.cookie, history.length]"


@pytest.fixture
def tab(browser, server):
    tab = Tab(browser, server.url, {})
    yield tab
    tab.page.context.close()


def test_a_wiped_tab_opens_as_a_new_one_does(tab, server):
    page, heard = tab.page, []
    page.add_init_script("window.planted = true")
    dashboard = Dashboard(page, server.url).open(model="logistic")
    dashboard.click("Pin")
    page.evaluate("document.cookie = 'left=over'")
    page.on("request", lambda request: heard.append(request.url))
    page.route("**/_page/*", lambda route: route.abort())

    assert tab.wipe()
    heard.clear()
    assert page.evaluate(TRACES_LEFT) == [0, 0, "", 1]
    dashboard.open()
    assert dashboard.box("N").input_value() == "500"
    assert page.locator(".pin").count() == 0
    assert page.locator("#undo").is_disabled()
    assert page.evaluate("window.planted") is None
    assert heard == tab.complaints == []


@pytest.mark.parametrize(
    "change",
    [
        lambda page: page.set_viewport_size(PHONE),
        lambda page: page.emulate_media(color_scheme="dark"),
        lambda page: page.context.set_offline(True),
        lambda page: page.clock.set_fixed_time(0),
    ],
    ids=["size", "colours", "offline", "clock"],
)
def test_a_tab_that_cannot_be_wiped_is_closed(tab, server, change):
    tab.page.goto(server.url + "healthz")
    change(tab.page)
    assert not tab.wipe()
    assert tab.page.is_closed()
