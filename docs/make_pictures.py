"""Makes the pictures in docs/pictures/ from the running product.

From the root of a checkout, in the test environment: python -m docs.make_pictures
"""

import io
from pathlib import Path

from PIL import Image
from playwright.sync_api import Browser, FloatRect, expect, sync_playwright

from scripts.environment import find_chromium
from tests.browser.driver import Dashboard
from tests.servers import serve

PICTURES = Path(__file__).parent / "pictures"
FRAME_STEP = 3
FRAME_MS, LAST_FRAME_MS = 110, 1200


def screenshot(browser: Browser, url: str) -> None:
    page = browser.new_page(viewport={"width": 1366, "height": 980})
    Dashboard(page, url).open()
    height = page.locator(".overviews").evaluate("cards => cards.getBoundingClientRect().top")
    above_the_cards: FloatRect = {"x": 0, "y": 0, "width": 1366, "height": height}
    page.screenshot(path=PICTURES / "explore.png", animations="disabled", clip=above_the_cards)


def animation(browser: Browser, url: str) -> None:
    page = browser.new_page(viewport={"width": 800, "height": 460})
    dashboard = Dashboard(page, url).open("embed")
    scrubber, frames = page.get_by_label("Frame", exact=True), []
    for frame in range(0, int(scrubber.get_attribute("max") or 0) + 1, FRAME_STEP):
        with dashboard.viewing():
            scrubber.fill(str(frame))
        scrubber.blur()
        frames.append(Image.open(io.BytesIO(page.locator(".distribution").screenshot())))
    # One palette for all frames, so that only what moves is stored again.
    palette = frames[len(frames) // 3].convert("RGB").quantize(200, Image.Quantize.MAXCOVERAGE)
    first, *rest = (
        f.convert("RGB").quantize(palette=palette, dither=Image.Dither.NONE) for f in frames
    )
    durations = [FRAME_MS] * len(rest) + [LAST_FRAME_MS]
    first.save(
        PICTURES / "explore.gif", save_all=True, append_images=rest, duration=durations, loop=0
    )


if __name__ == "__main__":
    PICTURES.mkdir(exist_ok=True)
    expect.set_options(timeout=60_000)
    with serve() as server, sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=find_chromium())
        screenshot(chromium, server.url)
        animation(chromium, server.url)
