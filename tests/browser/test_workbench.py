"""Share, keep, compare and export, with every download opened."""

import csv
import io
import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
from PIL import Image
from playwright.sync_api import expect

from service import link
from service.files import load_model, read_model, write_model
from tests.browser.driver import Dashboard, fragment
from tests.exact import exact_density

SAMPLES = Path(__file__).parents[1] / "components" / "samples"
SMALL = load_model("atherosclerosis").with_values(N=60)
PIN_COLOUR = (0xD6, 0x33, 0x6C)


def assert_plots(dashboard, name="Chain", time=0.5, **rates):
    exact = exact_density(60, [time], **rates)[0]
    assert dashboard.curve(name)[1] == pytest.approx(exact, abs=3e-6)


def test_pinned_runs_travel_in_a_link_to_another_browser(dashboard, new_page, server):
    page = dashboard.open(model=SMALL).page
    dashboard.click("Pin")
    dashboard.type("γ", "2")
    dashboard.go_to_time("0.8")
    dashboard.toggle("Outer")
    assert_plots(dashboard, "γ = 1.25", 0.8)
    dashboard.click("Share")
    address = page.get_by_label("Link", exact=True).input_value()
    embed = page.get_by_role("textbox", name="course page").input_value().split('"')[1]

    other = Dashboard(new_page(), server.url)
    for opened in address, embed:
        other.page.goto(opened)
        other.settle()
        assert_plots(other, time=0.8, gamma=2)
        assert_plots(other, "γ = 1.25", 0.8)
        assert "Outer" not in other.names()
    expect(other.page.locator(".panel")).to_be_hidden()
    expect(other.page.get_by_role("button", name="Play")).to_be_in_viewport(ratio=1)

    page.keyboard.press("Escape")
    with dashboard.editing():
        dashboard.click("γ = 1.25")
    assert_plots(dashboard, time=0.8)
    for _ in range(4):
        dashboard.click("Pin")
    expect(page.locator(".pin")).to_have_count(4)
    expect(page.locator("#messages")).to_contain_text("Four runs are pinned")


def test_autosave_undo_and_links_over_ones_own_work(dashboard):
    page = dashboard.open(model=SMALL).page
    dashboard.type("kf", "2")
    dashboard.go_to_time("0.25")
    dashboard.type("Removal", "gamma*(", "failed")
    page.reload()
    dashboard.settle("failed")
    expect(dashboard.box("Removal")).to_have_value("gamma*(")
    with dashboard.editing():
        page.keyboard.press("Control+z")
    assert_plots(dashboard, time=0.25, kf=2)
    with dashboard.editing():
        page.locator("#undo").click()
    assert_plots(dashboard, time=0.25)
    with dashboard.editing():
        page.locator("#redo").click()
    expect(dashboard.box("kf")).to_have_value("2")

    dashboard.choose("Preset", "Early atherosclerosis")
    expect(dashboard.box("N")).to_have_value("500")
    with dashboard.editing():
        page.locator("#undo").click()
    address = f"{dashboard.url}#{fragment(SMALL.with_values(kb=3))}"
    page.goto(address[:-9])
    expect(page.locator("#messages")).to_contain_text("cut short or damaged")
    assert_plots(dashboard, time=0.25, kf=2)
    with dashboard.editing():
        page.goto(address)
    assert_plots(dashboard, kb=3)
    with dashboard.editing():
        page.locator(".offer-undo").click()
    assert_plots(dashboard, kf=2)


def test_the_first_autosave_format_still_opens(dashboard):
    text = json.dumps((SAMPLES / "autosave-1.json").read_text(encoding="utf-8"))
    dashboard.page.add_init_script(f"localStorage.setItem('structpop:/', {text})")
    dashboard.open()
    assert_plots(dashboard, time=0.8, gamma=2)
    assert_plots(dashboard, "γ = 1.25", 0.8)


DROP = """text => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], "dropped.json"));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


def test_save_and_open(dashboard):
    page = dashboard.open(model=SMALL).page
    with dashboard.editing():
        dashboard.box("kb").fill("3/4")
        saved = dashboard.download("Save")  # with no pause after the typing
    assert saved.suggested_filename == "early-atherosclerosis.toml"
    assert read_model(saved.path().read_bytes(), "saved") == SMALL.with_values(kb=0.75)

    def pick(content):
        with page.expect_file_chooser() as picker:
            dashboard.click("Open")
        picker.value.set_files({"name": "m.toml.txt", "mimeType": "text/plain", "buffer": content})

    with dashboard.editing():
        pick(write_model(SMALL.with_values(kf=3)).replace("\n", "\r\n").encode("utf-16"))
    assert_plots(dashboard, kf=3)
    pick(write_model(SMALL).replace("forward", "forwrd").encode())
    expect(page.locator("#messages")).to_contain_text("Did you mean forward?")
    assert_plots(dashboard, kf=3)

    named = SMALL.with_values(gamma=0.5).to_dict() | {"description": "<img src=x onerror=f()>"}
    with dashboard.editing():
        page.evaluate(DROP, json.dumps(named))
    assert_plots(dashboard, gamma=0.5)
    expect(page.locator("#description")).to_have_text(named["description"])


def test_exported_data_holds_every_class_at_full_precision(dashboard):
    page = dashboard.open(model=SMALL.with_values(N=700, t_end=1)).page
    assert len(dashboard.curve("Chain")[0]) < 701
    dashboard.click("Export")
    with np.load(dashboard.download("NPZ").path()) as arrays:
        times, density = arrays["times"], arrays["discrete"]
    assert density.shape[0] > 100
    assert density[::40] == pytest.approx(exact_density(700, times[::40]), abs=2e-6)
    now = density[times.tolist().index(0.5)]

    page.get_by_text("This time").click()
    rows = list(csv.DictReader(io.StringIO(dashboard.download("CSV").path().read_text())))
    chain = [float(row["discrete"]) for row in rows]
    assert chain == pytest.approx(now, abs=2e-6)
    book = openpyxl.load_workbook(io.BytesIO(dashboard.download("XLSX").path().read_bytes()))
    header, *cells = book.worksheets[0].values
    assert [row[header.index("discrete")] for row in cells] == pytest.approx(chain, rel=1e-14)

    names = {}
    exec(page.get_by_role("textbox", name="Python").input_value(), names)  # noqa: S102
    assert names["result"].density["discrete"][0].tolist() == chain


VIDEO_FRAMES = """async bytes => {
    const video = document.createElement("video");
    video.src = URL.createObjectURL(new Blob([new Uint8Array(bytes)]));
    video.muted = true;
    await new Promise((loaded) => (video.onloadeddata = loaded));
    const context = new OffscreenCanvas(400, 250).getContext("2d");
    const green = () => {
        context.drawImage(video, 0, 0, 400, 250);
        const { data } = context.getImageData(0, 35, 400, 20);
        const score = new Array(400).fill(0);
        for (let i = 0; i < data.length; i += 4) score[(i / 4) % 400] += data[i + 1] - data[i];
        return score.indexOf(Math.max(...score)) / 400;
    };
    const first = green();
    video.play();
    await new Promise((ended) => (video.onended = ended));
    return [video.videoWidth, first, green()];
}"""


def test_pictures_video_and_the_offline_page(new_page, server, tmp_path):
    dashboard = Dashboard(new_page(color_scheme="dark"), server.url)
    page = dashboard.open(model=SMALL.with_values(t_end=1), view={"explore": {"speed": 4}}).page
    dashboard.click("Save picture: Rates")
    assert "k⁺" in dashboard.download("Save as SVG").path().read_text(encoding="utf-8")
    dashboard.click("Pin")
    dashboard.type("γ", "2")
    dashboard.click("Export")
    words = set(ElementTree.parse(dashboard.download("SVG").path()).getroot().itertext())
    assert {"γ = 2, N = 60, t = 0.5", "density ρ", "ℓ"} <= words
    assert {"Chain, γ = 2", "Composite", "γ = 1.25"} <= words
    picture = Image.open(dashboard.download("PNG").path()).convert("RGB")
    assert picture.info["dpi"] == pytest.approx((300, 300), abs=0.01)
    assert picture.size == (2400, 1500)
    colours = {colour: count for count, colour in picture.getcolors(10**6)}
    assert colours[255, 255, 255] > 0.8 * 2400 * 1500
    assert colours[PIN_COLOUR] > 1000

    video = dashboard.download("Video").path().read_bytes()
    dashboard.download("Offline page").save_as(tmp_path / "film.html")
    offline = Dashboard(new_page(offline=True), "")
    offline.page.goto((tmp_path / "film.html").as_uri())
    offline.click("Play")
    expect(offline.page.get_by_label("Time", exact=True)).to_have_value("1")
    assert_plots(offline, time=1, gamma=2)
    assert_plots(offline, "γ = 1.25", 1)

    page.close()
    width, first, last = offline.page.evaluate(VIDEO_FRAMES, list(video))
    assert width == 1280
    assert last - first > 0.3  # the green front ℓ has crossed half of the picture


def test_another_pages_settings_are_restored_and_shared(dashboard):
    page = dashboard.open("sweep", SMALL, {"sweep": {"count1": "3"}}).page
    points = page.get_by_label("Points").first
    expect(points).to_have_value("3")
    points.fill("2")
    page.wait_for_function("() => localStorage['structpop:/']?.includes('\"count1\":\"2\"')")
    for name in "Explore", "Sweep":
        page.get_by_role("link", name=name).click()
    expect(points).to_have_value("2")
    dashboard.click("Share")
    address, _, shared = page.get_by_label("Link", exact=True).input_value().partition("#")
    assert address == dashboard.url + "sweep"
    assert link.decode(shared)["view"]["sweep"]["count1"] == "2"
