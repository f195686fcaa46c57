"""The Explore page, timed in Chromium against `structpop serve`, with the default curves."""

import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any

from playwright.sync_api import Browser, Page, Response, sync_playwright

import structpop
from benchmarks.tables import duration, table, verdict
from tests.browser.driver import fragment
from tests.servers import serve

Row = tuple[str, str, str, str]

_MOVES = 9
_WARM_UP = 4  # moves that are not timed, so that every worker has compiled the formulas
# A preset and N, with the seconds allowed for its plot.
_OTHERS = (
    ("atherosclerosis", 10_000, 1.0),
    ("periodic-meals", 500, 0.4),
    ("plaque", 500, 0.7),
)
_FILM = 0.6  # seconds: the film may follow the plot so late
_MAX_BYTES = 1.5e6


def page() -> None:
    with serve() as server, sync_playwright() as playwright:
        path = shutil.which("chromium") or shutil.which("chromium-browser")
        browser = playwright.chromium.launch(executable_path=path)
        table("The page", ("measure", "figure", "target", ""), _rows(browser, server.url))


def _rows(browser: Browser, url: str) -> Iterator[Row]:
    with _opened(browser, url) as tab:
        frame, film = _slide(tab, "ArrowRight")
        yield _within("slider to plot, new values", frame, 0.15)
        yield _within("slider to whole film, new values", film, _FILM)
        yield _within("slider to plot, cached", _slide(tab, "ArrowLeft")[0], 0.08)
        yield "redraws while a slider is dragged", f"{_drag(tab):.1f} a second", "", ""
        rate = _playback(tab)
        yield "playback", f"{rate:.1f} frames a second", "55", verdict(rate >= 55)
    for preset, N, allowed in _OTHERS:
        with _opened(browser, url, preset, N) as tab:
            frame, film = _slide(tab, "ArrowRight")
        yield _within(f"{preset}, N = {N:,}: slider to plot", frame, allowed)
        yield _within(f"{preset}, N = {N:,}: slider to whole film", film, max(allowed, _FILM))
    size = max(_bytes(browser, url, N) for N in (500, 10_000, 10**9))
    name = "one solve, the most of N = 500, 10,000 and 1e9"
    yield name, f"{size / 1e6:.2f} MB", "1.5 MB", verdict(size <= _MAX_BYTES)
    first, again = map(median, zip(*(_first_plots(browser, url) for _ in range(3)), strict=True))
    yield _within("opening to first plot, empty browser cache", first, 2.0)
    yield _within("opening to first plot, a later visit", again, 2.0)


def _within(name: str, seconds: float, allowed: float) -> Row:
    return name, duration(seconds), duration(allowed), verdict(seconds <= allowed)


@contextmanager
def _opened(browser: Browser, url: str, preset: str = "", N: int = 0) -> Iterator[Page]:
    if preset:
        url += "#" + fragment(structpop.load_model(preset).with_values(N=N))
    with browser.new_context(viewport={"width": 1366, "height": 768}) as context:
        context.add_init_script(path=Path(__file__).with_name("stopwatch.js"))
        tab = context.new_page()
        tab.goto(url)
        _finished(tab)
        yield tab


def _finished(tab: Page) -> dict[str, Any]:
    """The stopwatch, once the whole film has been drawn."""
    while (reading := tab.evaluate("stopwatch"))["film"] is None:
        if tab.locator("#explore[data-state=failed]").count():
            raise RuntimeError("The page failed to solve.")
        tab.wait_for_timeout(300)
    return reading


def _slide(tab: Page, key: str) -> tuple[float, float]:
    """The median seconds from one step of the slider of kf to its frame, and to its film."""
    tab.get_by_role("slider", name="kf slider").focus()
    readings = []
    for _ in range(_WARM_UP + _MOVES):
        tab.keyboard.press(key)
        tab.wait_for_timeout(300)
        readings.append(_finished(tab))
    frame, film = (median(r[part] for r in readings[_WARM_UP:]) for part in ("frame", "film"))
    return frame, film


def _drag(tab: Page) -> float:
    """How often the curve changes in each second of a steady drag over new values."""
    slider = tab.get_by_role("slider", name="kb slider")
    slider.hover()
    thumb = slider.bounding_box()
    assert thumb
    x, y = thumb["x"] + thumb["width"] / 2, thumb["y"] + thumb["height"] / 2
    tab.mouse.down()
    tab.locator("#distribution .js-plotly-plot").evaluate("plot => countRedraws(plot)")
    started = time.perf_counter()
    while (seconds := time.perf_counter() - started) < 2:
        tab.mouse.move(x + 40 * seconds, y)
        tab.wait_for_timeout(10)
    draws = len(tab.evaluate("stopwatch.paints"))
    tab.mouse.up()
    tab.wait_for_timeout(1500)
    return draws / seconds


def _playback(tab: Page) -> float:
    tab.get_by_role("button", name="Play").click()
    tab.wait_for_timeout(5000)
    paints = tab.evaluate("stopwatch.paints")
    return (len(paints) - 1) / (paints[-1] - paints[0])


def _bytes(browser: Browser, url: str, N: int) -> int:
    """All that the server sends, uncompressed, for one step of a slider."""
    responses: list[Response] = []
    with _opened(browser, url, "atherosclerosis", N) as tab:
        tab.on("response", lambda response: responses.append(response))
        tab.get_by_role("slider", name="kb slider").press("ArrowRight")
        _finished(tab)
        return sum(len(response.body()) for response in responses if response.status == 200)


def _first_plots(browser: Browser, url: str) -> tuple[float, float]:
    """On the first visit, and on the fourth, by which the browser has kept its compiled scripts."""
    with _opened(browser, url) as tab:
        first = tab.evaluate("stopwatch.frame")
        for _ in range(3):
            tab.goto("about:blank")
            tab.goto(url)
            _finished(tab)
        return first, tab.evaluate("stopwatch.frame")
