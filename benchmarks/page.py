"""The dashboard in Chromium, at 1366 × 768."""

import base64
import json
import os
import statistics
import sys
import tempfile
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from unittest import mock

from measuring import Row, paper_problem, seconds, span, versus
from playwright.sync_api import BrowserContext, Page, Playwright, sync_playwright
from serving import Server, launch_chromium, until

from fracheat.layouts.form import form_of
from fracheat.solver.problem.presets import EXAMPLES, SAMPLES

# Milliseconds from the slider's input event until every plot has been drawn anew and the next frame is out.
_MOVE = """async ([slider, value, plots]) => {
    const [input, ...boxes] = [slider, ...plots].map((selector) => document.querySelector(selector));
    const events = ["plotly_afterplot", "plotly_animatingframe"];
    const drawn = boxes.map((box) => new Promise((done) => events.forEach((event) => box.once(event, done))));
    const start = performance.now();
    Object.getOwnPropertyDescriptor(HTMLInputElement.prototype, "value").set.call(input, value);
    input.dispatchEvent(new Event("input", { bubbles: true }));
    await Promise.all(drawn);
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    return performance.now() - start;
}"""
_TIME_DRAWINGS = """(id) => {
    const times = (window.drawings = []);
    for (const event of ["plotly_afterplot", "plotly_animatingframe"]) {
        document.getElementById(id).on(event, () => times.push(performance.now() / 1000));
    }
}"""
# Keeps, in `settling`, the milliseconds from the last input event to the last drawing of the evolution.
_TIME_SETTLING = """() => {
    if ("settling" in window) return;
    let start;
    document.addEventListener("input", () => (start = performance.now()), true);
    for (const event of ["plotly_afterplot", "plotly_animatingframe"]) {
        document.getElementById("evolution").on(event, () => (window.settling = performance.now() - start));
    }
}"""
_TOLERANCE = "import('./assets/scripts/state.js').then(({ state }) => Number(state.form.tolerance))"
_DRAWING_RATE = "(drawings.length - 1) / (drawings.at(-1) - drawings[0])"
_PLOTS = ["#evolution", "#profile", "#error"]
_SLIDERS = {"α": "#slider-alpha", "s": "#slider-term-0-s"}
_VALUES = [n / 100 for n in (*range(30, 77, 2), *range(77, 30, -2))]  # there and back, none twice


@contextmanager
def _chromium(playwright: Playwright) -> Iterator[BrowserContext]:
    """With a new profile, which keeps its caches as a user's does."""
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile,
        launch_chromium(playwright, profile) as browser,
    ):
        yield browser


def _new_page(browser: BrowserContext) -> Page:
    page = browser.new_page()
    page.set_viewport_size({"width": 1366, "height": 768})
    page.set_default_timeout(300_000)
    return page


def _count_bytes(page: Page) -> list[int]:
    """Fills with each response's size on the wire."""
    sizes: list[int] = []
    session = page.context.new_cdp_session(page)
    session.on("Network.loadingFinished", lambda event: sizes.append(event["encodedDataLength"]))
    session.send("Network.enable")
    return sizes


def _rest(page: Page) -> None:
    page.wait_for_selector('#app[data-state="done"]')
    page.wait_for_timeout(400)


def _drag_rate(page: Page) -> float:
    box = page.locator("#slider-term-0-s").bounding_box()
    page.evaluate(_TIME_DRAWINGS, "evolution")
    page.mouse.move(box["x"] + 0.1 * box["width"], box["y"] + box["height"] / 2)
    page.mouse.down()
    start = time.perf_counter()
    while (elapsed := time.perf_counter() - start) < 3:
        page.mouse.move(box["x"] + (0.4 + elapsed / 6) * box["width"], box["y"] + box["height"] / 2)
    rate = page.evaluate(_DRAWING_RATE)
    page.mouse.up()
    _rest(page)
    return rate


def _playback_rate(page: Page, plot: str) -> float:
    page.evaluate(_TIME_DRAWINGS, plot)
    page.click(".play")
    page.wait_for_selector('.play[aria-pressed="false"]')
    return page.evaluate(_DRAWING_RATE)


@contextmanager
def _both_pages() -> Iterator[tuple[Page, str, Page]]:
    """A blank page, the dashboard's address, and the bare page."""
    bare_command = sys.executable, str(Path(__file__).with_name("bare_page.py"))
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(folder) as server,
        Server(folder, bare_command, wait=False) as bare_server,
        sync_playwright() as playwright,
        _chromium(playwright) as browser,
        _chromium(playwright) as other_browser,  # a second tab would be throttled
    ):
        bare = _new_page(other_browser)
        bare.goto(bare_server.url)
        bare.wait_for_selector(".hm image")
        yield _new_page(browser), server.url, bare


def with_tolerance() -> Iterator[Row]:
    """The page, with steady D and a tolerance of 1e-6"""
    problem = paper_problem(257, 128, diffusivity="1/(1 + x^2)", exterior="frozen")
    state = json.dumps({"form": form_of(problem) | {"tolerance": "1e-6"}})
    with _both_pages() as (page, url, bare):
        page.goto(f"{url}#1.{base64.urlsafe_b64encode(zlib.compress(state.encode())).decode()}")
        _rest(page)
        if page.evaluate(_TOLERANCE) != 1e-6:
            raise RuntimeError("the page did not take the tolerance from its link")
        time.sleep(5)  # for the remaining workers to start
        times = []
        for value in _VALUES:
            page.evaluate(_TIME_SETTLING)
            painted = page.evaluate(_MOVE, ["#slider-alpha", value, _PLOTS])
            _rest(page)
            settled = max(page.evaluate("settling"), painted)
            times.append((painted, settled, bare.evaluate(_MOVE, ["#slider", value, [".js-plotly-plot"]])))
        painted, settled, theirs = (statistics.median(column) / 1000 for column in zip(*times, strict=True))
        yield Row("α to painted plots, not cached", painted / theirs, detail=versus(painted, theirs), most=2)
        yield Row("… to the last, sharpest picture", settled / theirs, detail=versus(settled, theirs))


def above_one() -> Iterator[Row]:
    """The slider for α, above 1 against below"""
    with _both_pages() as (page, url, _):
        page.goto(url)
        _rest(page)
        time.sleep(5)  # for the remaining workers to start

        def painted(alpha: float) -> float:
            duration = page.evaluate(_MOVE, ["#slider-alpha", f"{alpha:.2f}", _PLOTS])
            _rest(page)
            return duration / 1000

        times = [(painted(float(value)), painted(1 + float(value))) for value in _VALUES]
        below, above = map(statistics.median, zip(*times, strict=True))
        yield Row("α to painted plots, not cached", above / below, detail=versus(above, below), most=1.1)


def responsiveness() -> Iterator[Row]:
    """The page"""
    with _both_pages() as (page, url, bare):
        sizes = _count_bytes(page)
        page.goto(url)
        _rest(page)
        first_load = sum(sizes)
        time.sleep(5)  # for the remaining workers to start

        updates = []
        for (name, slider), (state, most) in product(_SLIDERS.items(), (("not cached", 2), ("cached", 1.5))):
            times = []
            for value in _VALUES:
                sizes.clear()
                ours = page.evaluate(_MOVE, [slider, value, _PLOTS])
                _rest(page)
                updates.append(sum(sizes))
                times.append((ours, bare.evaluate(_MOVE, ["#slider", value, [".js-plotly-plot"]])))
            ours, theirs = (statistics.median(column) / 1000 for column in zip(*times, strict=True))
            yield Row(f"{name} to painted plots, {state}", ours / theirs, detail=versus(ours, theirs), most=most)
        yield Row("Pictures during a drag", _drag_rate(page), " a second")
        yield Row("Playback", _playback_rate(page, "profile"), " a second", "129 frames play in 4 s", least=30)
        yield Row("First load", first_load / 1e6, " MB", most=3.5)
        yield Row("An update, with its error estimate", max(updates) / 1e3, " kB", most=400)

        page.get_by_role("button", name="2D", exact=True).click()
        _rest(page)
        times = []
        for value in _VALUES[:5]:
            times.append(page.evaluate(_MOVE, ["#slider-alpha", value, ["#field"]]) / 1000)
            _rest(page)
        yield Row("Slider to painted field, 2D, not cached", statistics.median(times), " s")


def _first_plot(browser: BrowserContext, folder: str, port: int) -> tuple[float, Server, Page]:
    page, start = _new_page(browser), time.perf_counter()
    server = Server(folder, port=port, wait=False)
    page.goto(server.url)
    page.wait_for_selector("#evolution .hm image")
    return time.perf_counter() - start, server, page


def _pick(page: Page, picker: str, value: str) -> None:
    if picker == "example":
        page.click("#example")
        page.click(f'#gallery [data-value="{value}"]')
    else:
        page.select_option(f"#select-{picker}", value)
    page.wait_for_selector("#app:is([data-state=done], [data-state=refining], [data-state=confirm])")


def _use_every_control(page: Page) -> None:
    for dim in ("1D", "2D"):
        page.get_by_role("button", name=dim, exact=True).click()
        _pick(page, "example", "spreading")  # every operator has a meaning there
        for kind in page.eval_on_selector_all("#select-term-0-kind option:enabled", "all => all.map(o => o.value)"):
            _pick(page, "term-0-kind", kind)
        for example in EXAMPLES | SAMPLES:
            _pick(page, "example", example)
    _pick(page, "example", "spreading")
    _rest(page)
    page.evaluate(_MOVE, ["#slider-h", -5, ["#field"]])  # large enough for threads
    page.get_by_role("button", name="1D", exact=True).click()
    _pick(page, "example", "spreading")
    for view in ("Compare", "Walkers", "Check the method", "Regularity"):
        page.get_by_role("button", name=view, exact=True).click()
        _rest(page)


def launch() -> Iterator[Row]:
    """From launch to the first plot"""
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.dict(os.environ, NUMBA_CACHE_DIR=f"{folder}/kernels"),
        sync_playwright() as playwright,
        _chromium(playwright) as browser,
    ):

        def kernels() -> int:
            return len(list(Path(folder).rglob("*.nbc")))

        first, server, page = _first_plot(browser, folder, 0)
        with server:
            estimate = seconds(lambda: page.wait_for_selector("#app[data-state=done]"))
            until(lambda: server.children("all"))
            until(lambda: not server.children("all"), 300)
        page.close()
        compiled, later = kernels(), []
        yield Row("The first time", first, " s", f"of {compiled} kernels, the rest compile afterwards", most=13)
        yield Row("… and from there to its error estimate", estimate, " s", most=5)
        for last in (False, False, False, False, True):
            elapsed, server, page = _first_plot(browser, folder, server.port)
            later.append(elapsed)
            with server:
                if last:
                    _use_every_control(page)
                page.close()
        yield Row("Later", statistics.median(later), " s", ", ".join(map(span, later)), most=4)
        yield Row(
            "Kernels compiled later, with every operator, example and view used", kernels() - compiled, "", most=0
        )
