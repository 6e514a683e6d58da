"""Real Chromium, on the product as installed from its wheel. Screenshots go to screenshots/."""

import base64

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright
from samples import ROOT
from serving import Server, launch_chromium

expect.set_options(timeout=40_000)
LAPTOP = {"width": 1366, "height": 768}
# One process keeps the compiled scripts for all tabs. No tab lives long enough to repay much optimising or collecting.
_THRIFTY = [
    "--single-process",
    "--no-zygote",
    "--js-flags=--max-opt=2 --invocation-count-for-maglev=5000 --no-flush-bytecode --single-threaded-gc"
    " --min-semi-space-size=64 --max-semi-space-size=64 --initial-old-space-size=512",
]


class Dashboard:
    def __init__(self, page):
        self.page = page

    def __getattr__(self, name):
        return getattr(self.page, name)

    def reaches(self, state):
        self.page.wait_for_selector(f'#app[data-state="{state}"]', timeout=120_000)

    def pick(self, name, value, then="done"):
        if name == "example":
            self.page.click("#example")
            self.page.click(f'#gallery [data-value="{value}"]')
        else:
            self.page.select_option(f"#select-{name}", value)
        self.reaches(then)

    def type(self, name, text, then="done"):
        box = self.page.locator(f"#box-{name}")
        box.fill(text)
        box.press("Enter")
        if then:
            self.reaches(then)

    def press(self, label, then="done"):
        self.page.get_by_role("button", name=label, exact=True).click()
        if then:
            self.reaches(then)

    def traces(self, plot, key="y"):
        """What Plotly has drawn, by the traces' names."""
        script = """([id, key]) => {
            const plain = (values) => Array.from(values, (item) => (item?.length ? plain(item) : item));
            return document.getElementById(id).data.map((trace) => [trace.name ?? trace.type, plain(trace[key])]);
        }"""
        return {name: np.array(values, dtype=float) for name, values in self.page.evaluate(script, [plot, key])}

    def download(self, label):
        with self.page.expect_download(timeout=90_000) as started:
            self.press(label, then=None)
        return started.value.path()

    def upload(self, label, path):
        with self.page.expect_file_chooser() as chooser:
            self.press(label, then=None)
        chooser.value.set_files(path)

    def heatmap_image(self):
        return base64.b64decode(self.page.get_attribute("#evolution .hm image", "href").split(",")[1])

    def open_lesson(self, title):
        self.press("Lessons", then=None)
        self.page.get_by_role("button", name=title).click()
        expect(self.page.locator("#lesson-title")).to_contain_text(title)
        self.reaches("done")

    def rests(self):
        """Until the plots have been arranged, and drawn at their sizes."""
        self.page.evaluate("""async () => {
            const plots = () => [...document.querySelectorAll(".js-plotly-plot")].filter((plot) => plot.clientWidth);
            const sizes = () => String(plots().map((plot) => [plot.clientWidth, plot.clientHeight, plot._fullLayout.height]));
            for (let same = 0, last; same < 3; last = sizes()) {
                await new Promise(requestAnimationFrame);
                same = sizes() === last ? same + 1 : 0;
            }
        }""")

    def place_of(self, name):
        return ROOT / "screenshots" / f"{name}.png"

    def shoot(self, name, whole=True):
        self.page.screenshot(path=self.place_of(name), full_page=whole)


@pytest.fixture(scope="session")
def server(installed_from_wheel, tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server"), [installed_from_wheel]) as server:
        yield server
    assert "Traceback" not in server.log.read_text()


@pytest.fixture(scope="session")
def playwright():
    with sync_playwright() as playwright:
        yield playwright


@pytest.fixture(scope="session")
def browser(playwright):
    with launch_chromium(playwright) as browser:
        yield browser


@pytest.fixture(scope="session")
def returning_visitor(playwright, tmp_path_factory):
    """A context that keeps its compiled scripts."""
    with launch_chromium(playwright, tmp_path_factory.mktemp("profile"), _THRIFTY) as context:
        yield context


@pytest.fixture
def visit(browser, returning_visitor, request):
    """Opens the page. No test may cause a script error, or a request to anywhere but its server."""
    pages, faults = [], []

    def visit(path="", url=None, then="done", viewport=LAPTOP, **options):
        if url or options or pages:
            page = browser.new_context(viewport=viewport, **options).new_page()
        else:
            page = returning_visitor.new_page()
            page.set_viewport_size(viewport)
        pages.append(page)
        url = url or request.getfixturevalue("server").url
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
        page.on("request", lambda sent: sent.url.startswith((url, "blob:", "data:")) or faults.append(sent.url))
        page.goto(url + path)
        dashboard = Dashboard(page)
        dashboard.reaches(then)
        return dashboard

    yield visit
    for context in {page.context for page in pages}:
        for page in context.pages[context is returning_visitor :]:
            if page.url.startswith("http"):
                page.evaluate("localStorage.clear()")
                page.goto("about:blank")  # lets it say goodbye, which ends its jobs
        for finished in context.pages[1:] if context is returning_visitor else [context]:
            finished.close()
    assert faults == []


@pytest.fixture
def page(visit):
    return visit()
