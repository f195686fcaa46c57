"""The Explore page in Chromium, with the default curves, beside the bare Dash pages of `bare`.

Both are served by gunicorn with the same workers and threads, and the two sides take turns.
"""

import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any

from playwright.sync_api import Browser, Page, Response, sync_playwright

import structpop
from benchmarks.tables import duration, table
from scripts.environment import find_chromium
from service.settings import settings
from service.web.api import THREADS
from tests.browser.driver import LAPTOP, fragment
from tests.servers import free_port, serve

Row = tuple[str, str, str, str]
Reading = dict[str, Any]  # of stopwatch.js

_VISITS = 5
_MOVES = 15
_WARM_UP = 4  # moves that are not timed, so that every worker has compiled the formulas
_REST_MS = 600  # after which a page has nothing left to draw
_OTHERS = ("atherosclerosis", 10_000), ("periodic-meals", 500), ("plaque", 500)


def page() -> None:
    with serve() as server, _bare_server() as bare, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium())
        header = "measure", "structpop", "bare Dash", "ratio"
        table("The page", header, _rows(browser, server.url, bare))


@contextmanager
def _bare_server() -> Iterator[str]:
    port, workers = free_port(), settings().web_workers
    options = f"--bind 127.0.0.1:{port} --workers {workers} --threads {THREADS} --keep-alive 75"
    command = [
        sys.executable,
        "-m",
        "gunicorn",
        *options.split(),
        "--preload",
        "--no-control-socket",
    ]
    with serve(port=port, command=[*command, "benchmarks.bare:server"]) as server:
        yield server.url


def _rows(browser: Browser, url: str, bare: str) -> Iterator[Row]:
    yield from _openings(browser, url, bare + "graph/")
    with _opened(browser, bare + "slider/") as peer:
        with _opened(browser, url) as tab:
            ours, theirs = _slide(tab, peer, "ArrowRight")
            yield _beside("slider to plot, new values", ours, theirs)
            yield _alone("slider to whole film, new values", ours, "film")
            yield _beside("slider to plot, cached", *_slide(tab, peer, "ArrowLeft"))
            yield "redraws while a slider is dragged", f"{_drag(tab):.1f} a second", "", ""
            yield "playback", f"{_playback(tab):.1f} frames a second", "", ""
        for preset, N in _OTHERS:
            with _opened(browser, _link(url, preset, N)) as tab:
                ours, theirs = _slide(tab, peer, "ArrowRight")
            yield _beside(f"{preset}, N = {N:,}: slider to plot", ours, theirs)
            yield _alone(f"{preset}, N = {N:,}: slider to whole film", ours, "film")
    size = max(_bytes(browser, url, N) for N in (500, 10_000, 10**9))
    yield "one solve, the most of N = 500, 10,000 and 1e9", f"{size / 1e6:.2f} MB", "", ""


def _beside(name: str, ours: Sequence[Reading], theirs: Sequence[Reading]) -> Row:
    own, peer = (median(reading["frame"] for reading in side) for side in (ours, theirs))
    return name, duration(own), duration(peer), f"{own / peer:.2f}"


def _alone(name: str, readings: Sequence[Reading], part: str) -> Row:
    return name, duration(median(reading[part] for reading in readings)), "", ""


def _link(url: str, preset: str, N: int) -> str:
    return f"{url}#{fragment(structpop.load_model(preset).with_values(N=N))}"


@contextmanager
def _opened(browser: Browser, url: str) -> Iterator[Page]:
    """In a browser of its own, with an empty cache."""
    with browser.new_context(viewport=LAPTOP) as context:
        context.add_init_script(path=Path(__file__).with_name("stopwatch.js"))
        tab = context.new_page()
        tab.goto(url)
        _finished(tab)
        yield tab


def _finished(tab: Page) -> Reading:
    """The stopwatch, once all is drawn. It is read seldom, so as not to be in the way."""
    while True:
        tab.wait_for_timeout(_REST_MS)
        if (reading := tab.evaluate("stopwatch"))["film"]:
            tab.wait_for_timeout(_REST_MS)
            return reading
        if tab.locator("#explore[data-state=failed]").count():
            raise RuntimeError("The page failed to solve.")


def _openings(browser: Browser, url: str, bare: str) -> Iterator[Row]:
    visits = [(_visit(browser, url), _visit(browser, bare)) for _ in range(_VISITS)]
    for k, name in enumerate(("empty browser cache", "a later visit")):
        ours, theirs = ([visit[side][k] for visit in visits] for side in (0, 1))
        yield _beside(f"opening to first plot, {name}", ours, theirs)
        yield _alone(f"opening to whole film and all controls, {name}", ours, "film")


def _visit(browser: Browser, url: str) -> tuple[Reading, Reading]:
    """The first visit, and the next."""
    with _opened(browser, url) as tab:
        first = tab.evaluate("stopwatch")
        tab.goto("about:blank")
        tab.goto(url)
        return first, _finished(tab)


def _slide(tab: Page, peer: Page, key: str) -> tuple[list[Reading], list[Reading]]:
    """Steps of the slider of kf, and of the bare one."""
    sliders = tab.get_by_role("slider", name="kf slider"), peer.get_by_role("slider")
    for slider in sliders:
        slider.focus()
    steps = [(_step(tab, key), _step(peer, key)) for _ in range(_WARM_UP + _MOVES)][_WARM_UP:]
    return [ours for ours, _ in steps], [theirs for _, theirs in steps]


def _step(tab: Page, key: str) -> Reading:
    tab.keyboard.press(key)
    return _finished(tab)


def _drag(tab: Page) -> float:
    """How often the curve changes in each second of a steady drag over new values."""
    slider = tab.get_by_role("slider", name="kb slider")
    slider.hover()
    thumb = slider.bounding_box()
    assert thumb
    x, y = thumb["x"] + thumb["width"] / 2, thumb["y"] + thumb["height"] / 2
    tab.mouse.down()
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
    with _opened(browser, _link(url, "atherosclerosis", N)) as tab:
        tab.on("response", lambda response: responses.append(response))
        tab.get_by_role("slider", name="kb slider").press("ArrowRight")
        _finished(tab)
        return sum(len(response.body()) for response in responses if response.status == 200)
