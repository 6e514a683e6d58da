"""Exported figures stand on their own."""

from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

_FAULTS = """() => {
    const sheet = document.querySelector("svg").getBoundingClientRect();
    const texts = [...document.querySelectorAll("text")].filter((text) => text.textContent.trim());
    const boxes = texts.map((text) => text.getBoundingClientRect());
    const leaves = ({ left, right, top, bottom }) => Math.min(left - sheet.left, top - sheet.top, sheet.right - right, sheet.bottom - bottom) < 0;
    const meet = (a, b) => Math.min(a.right - b.left, b.right - a.left, a.bottom - b.top, b.bottom - a.top) > 2;
    return texts.filter((_, n) => leaves(boxes[n]) || boxes.slice(0, n).some((other) => meet(other, boxes[n]))).map((text) => text.textContent);
}"""


def words_of(path):
    return " ".join(ElementTree.parse(path).getroot().itertext())


def test_a_figure_is_light_whole_and_the_same_without_our_fonts(visit, browser):
    page = visit(color_scheme="dark", device_scale_factor=1)  # so it is in the viewer's browser, which sets type alike
    for alpha, diffusivity in (("0.3", "1/(1 + x^2 + t^2 + x^4)"), ("0.5", "2"), ("0.6", "1")):
        page.type("alpha", alpha)
        page.type("diffusivity", diffusivity)
        page.press("Pin")
    page.type("alpha", "0.8")
    page.press("Classical")
    page.get_by_label("Save this figure").nth(1).dispatch_event("click")
    expect(page.locator("#select-figure")).to_have_value("profile")
    viewer = browser.new_page(device_scale_factor=3)
    for size in ("340x320", "960x540", "680x420"):
        page.select_option("#select-size", size)
        drawing = page.download("SVG")
        viewer.set_content(f"<body style='margin:0'>{drawing.read_text()}")
        viewer.locator("svg").first.screenshot(path=page.place_of(f"export-{size}"))
        assert viewer.evaluate(_FAULTS) == [] and "Inter" not in drawing.read_text()
    for words in (
        "α = 0.8, s = 0.75",
        "α = 0.5, s = 0.75, D = 2",
        "classical",
        "exact",
        "h = 1/32",
        "u₀ = exp(-x^2/0.4)",
    ):
        assert words in words_of(drawing)
    with Image.open(page.download("PNG")) as image, Image.open(page.place_of("export-680x420")) as rendered:
        assert image.size == (2040, 1260) and image.convert("RGB").getpixel((2, 2)) == (255, 255, 255)
        assert np.mean(np.abs(np.array(image.convert("L"), dtype=int) - np.array(rendered.convert("L"))) > 100) < 0.003
    viewer.close()

    assert "measured" not in words_of(drawing)
    page.check("#box-marks")
    assert "measured" in words_of(page.download("SVG"))


@pytest.mark.parametrize(("width", "message"), [("wide", "whole number of pixels"), ("9000", "from 200 to 2400")])
def test_a_size_that_cannot_be_is_refused(page, width, message):
    page.press("Files")
    page.fill("#box-width", width)
    page.press("PNG")
    expect(page.locator("#files-message")).to_contain_text(message)


def test_a_figure_states_the_run_that_it_shows_and_what_it_leaves_out(page):
    page.pick("example", "sine")
    page.press("Log")
    page.type("alpha", "7", then="invalid")
    page.press("Files", then=None)
    page.select_option("#select-figure", "profile")
    words = words_of(page.download("SVG"))
    assert "α = 0.5" in words and "α = 7" not in words and "negative values" in words
