"""Explore by keyboard, on a phone, and as axe-core judges it."""

import pytest
from playwright.sync_api import expect

from tests.browser import audits
from tests.browser.driver import LAPTOP, PHONE, Dashboard


def serious_faults(page):
    page.wait_for_function("() => document.getAnimations().length === 0")
    return audits.serious_faults(page)


@pytest.mark.parametrize(("viewport", "scheme"), [(LAPTOP, "light"), (PHONE, "dark")])
def test_axe_finds_nothing_serious(new_page, server, viewport, scheme):
    page = new_page(viewport=viewport, color_scheme=scheme, reduced_motion="reduce")
    dashboard = Dashboard(page, server.url).open(model="plaque")
    expect(page.locator("html")).to_have_attribute("data-mantine-color-scheme", scheme)
    dashboard.click("Pin")
    dashboard.settle()
    assert page.locator("main").evaluate("main => main.scrollWidth <= main.clientWidth")
    assert serious_faults(page) == []
    assert audits.unreadable_labels(page) == []
    assert page.locator("header").first.bounding_box()["height"] < 90  # two rows at most
    audits.assert_tab_reaches_every_control(page)
    for button in "Help", "Export", "New":
        dashboard.click(button)
        expect(page.get_by_role("dialog")).to_have_css("opacity", "1")
        assert serious_faults(page) == []
        page.keyboard.press("Escape")
        expect(page.get_by_role("dialog")).to_have_count(0)
    if viewport == PHONE:
        expect(dashboard.box("N")).to_be_hidden()
        dashboard.click("Model")
        expect(dashboard.box("Forward rate")).to_be_in_viewport(ratio=1)
        assert serious_faults(page) == []


NAME = """() => {
    const focused = document.activeElement;
    return (focused.ariaLabel ?? focused.labels?.[0]?.textContent ?? focused.textContent).trim();
}"""


def test_tab_reaches_every_control_and_the_keys_work_them(dashboard):
    page = dashboard.open().page
    passed = []

    def tab_to(name):
        while name not in passed[-1:]:
            assert len(passed) < 90, f"{name} is not among {passed}"
            page.keyboard.press("Tab")
            passed.append(page.evaluate(NAME))

    tab_to("Switch between light and dark")
    page.keyboard.press("Enter")
    expect(page.locator("html")).to_have_attribute("data-mantine-color-scheme", "dark")
    expect(page.locator("#distribution .xtick text").first).to_have_css(
        "fill", "rgb(206, 212, 218)"
    )
    tab_to("Form of k⁺")
    page.keyboard.press("ArrowDown")
    marked = page.locator("[role=option][data-combobox-selected]")
    expect(page.get_by_role("option", name="Power")).to_be_visible()
    for _ in range(2):  # whether or not the menu has marked its first option yet
        if marked.all_inner_texts() != ["Power"]:
            page.keyboard.press("ArrowDown")
    with dashboard.editing():
        page.keyboard.press("Enter")
    expect(dashboard.box("Forward rate")).to_have_value("kf*(1 - s)^p_f")
    tab_to("N slider")
    with dashboard.editing():
        page.keyboard.press("Home")
    expect(dashboard.box("N")).to_have_value("10")
    tab_to("Corrected")
    page.keyboard.press("Space")
    expect(page.locator("#verdict")).to_contain_text("Corrected")
    tab_to("Save picture: Total and mean")
    wanted = {
        "New",
        "Open",
        "Save",
        "Share",
        "Export",
        "Help",
        "Preset",
        "Environment",
        "Steady state",
    }
    assert wanted | {"Pin", "Axes", "Play", "Frame", "Time", "Speed", "Loop"} <= set(passed)
