"""Waiting on, and reading, the pages beside Explore."""

from playwright.sync_api import expect

IDLE = """() => {
    const states = [...document.querySelectorAll("[data-study]")].map((x) => x.dataset.state);
    return states.length && states.every((state) => state && state !== "solving");
}"""


def idle(page):
    """Wait until each study of the page has drawn all that it will."""
    page.wait_for_function(IDLE)


def state(page, study):
    return page.locator(f"[data-study={study}]")


def box(page, label, index=0):
    return page.locator(".study").get_by_label(label, exact=True).nth(index)


def pick(page, label, option):
    page.locator(".study").get_by_role("combobox", name=label, exact=True).click()
    page.get_by_role("option", name=option, exact=True).click()


def expect_text(page, selector, text):
    """Wait for the text, and then for the figures that come with it."""
    expect(page.locator(selector)).to_contain_text(text)
    idle(page)


def click_at(page, plot, x, y):
    """Click where the data point (x, y) lies in a plot."""
    graph = page.locator(f"#{plot} .js-plotly-plot")
    graph.scroll_into_view_if_needed()
    left, top = graph.evaluate(
        """(plot, [x, y]) => {
            const { xaxis, yaxis } = plot._fullLayout, box = plot.getBoundingClientRect();
            return [box.x + xaxis._offset + xaxis.d2p(x), box.y + yaxis._offset + yaxis.d2p(y)];
        }""",
        [x, y],
    )
    page.mouse.move(left, top)
    page.wait_for_timeout(150)
    page.mouse.click(left, top)
