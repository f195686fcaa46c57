"""What holds of every page: axe-core passes it, its labels can be read, and Tab gets everywhere."""

from pathlib import Path

from axe_playwright_python.sync_playwright import Axe

HERE = Path(__file__).parent

# Of a group of radio buttons Tab visits one, and the arrow keys the others.
CONTROLS = """() => [...document.querySelectorAll("main :is(a, button, input, select, summary)")]
    .filter((control) => !control.disabled && control.type !== "hidden")
    .filter((control) => control.checkVisibility({ visibilityProperty: true }))
    .filter((control) => control.type !== "radio" || control.checked)
    .concat([...document.querySelectorAll("main [role=slider]")].filter((x) => x.offsetParent))"""
WATCH_FOCUS = f"""() => {{
    window.unvisited = new Set(({CONTROLS})());
    window.unmarked = [];
    document.querySelector("main").addEventListener("keyup", ({{ target }}) => {{
        unvisited.delete(target);
        // A text box shows its caret, and a hidden input is outlined through what stands for it.
        const outlined = (part) => part && getComputedStyle(part).outlineStyle !== "none";
        if (target.type !== "text" && ![target, target.nextElementSibling].some(outlined))
            unmarked.push(target.outerHTML);
    }});
    document.querySelector("main").focus();
    return unvisited.size;
}}"""
SPARE_STOPS = 4  # for boxes that scroll, which take the focus too


def serious_faults(page, context=None):
    found = Axe().run(page, context=context).response["violations"]
    return [
        (fault["id"], node["html"][:200], node["failureSummary"][:300])
        for fault in found
        if fault["impact"] in ("serious", "critical")
        for node in fault["nodes"]
    ]


def unreadable_labels(page):
    return page.evaluate((HERE / "unreadable_labels.js").read_text())


def assert_tab_reaches_every_control(page):
    count = page.evaluate(WATCH_FOCUS)
    assert count >= 5
    for _ in range(count + SPARE_STOPS):
        page.keyboard.press("Tab")
    missed = page.evaluate("[...unvisited].map((control) => control.outerHTML)")
    assert not missed, f"Tab never reaches {missed}"
    unmarked = page.evaluate("unmarked")
    assert not unmarked, f"the focus does not show on {unmarked}"


def assert_accessible(page):
    assert serious_faults(page, "main") == []
    assert page.locator("main").evaluate("main => main.scrollWidth <= main.clientWidth")
    assert unreadable_labels(page) == []
    assert_tab_reaches_every_control(page)
