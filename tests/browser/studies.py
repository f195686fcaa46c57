"""Waiting on, and reading, the pages beside Explore."""

from playwright.sync_api import expect

BUSY = """() => {
    const page = document.querySelector(".study");
    const blank = (plot) => !plot.data?.length && !plot.layout?.annotations?.length;
    const plots = [...(page?.querySelectorAll(".js-plotly-plot") ?? [])];
    return !plots.length || plots.some(blank) || page.textContent.includes("Solving…")
        || !!page.querySelector(".job.running, [data-dash-is-loading=true]");
}"""


def idle(page):
    """Wait until every plot is drawn, and no job or callback has run for a moment."""
    while True:
        page.wait_for_function(f"() => !({BUSY})()")
        page.wait_for_timeout(250)
        if not page.evaluate(BUSY):
            return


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
