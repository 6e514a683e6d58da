"""Real Chromium, on the product as installed from its wheel. Screenshots go to screenshots/."""

import base64
from types import SimpleNamespace

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright
from samples import ROOT
from serving import THRIFTY_SCRIPTS, Server, launch_chromium, load_afresh

from fracheat.layouts.views import GROUPS

expect.set_options(timeout=40_000)
LAPTOP = {"width": 1366, "height": 768}

_FOLLOW = """(address) => {
    app.dataset.state = "asking";
    history.pushState(null, "", address);
    dispatchEvent(new PopStateEvent("popstate"));
}"""
_ENTRIES = "boxes => boxes.map(({ id, value, checked }) => ({ id, value, checked }))"
_IS_REUSABLE = """() => !document.documentElement.dataset.theme
    && ["done", "invalid", "cancelled"].includes(document.getElementById("app")?.dataset.state)"""
# All that a user can change, and that no link holds.
_TIDY = """(entries) => {
    for (const dialog of document.querySelectorAll("dialog[open]")) dialog.close();
    for (const entry of entries) Object.assign(document.getElementById(entry.id), entry);
    document.activeElement.blur();
    dispatchEvent(new KeyboardEvent("keydown", { key: "Escape" }));
    for (const fold of document.querySelectorAll("details")) fold.open = false;
    document.getElementById("controls").scrollTop = 0;
}"""


class Dashboard:
    def __init__(self, page):
        self.page = page

    def __getattr__(self, name):
        return getattr(self.page, name)

    def reaches(self, state):
        self.page.wait_for_selector(f'#app[data-state="{state}"]', timeout=120_000)

    def shows(self, selector):
        """Waits until it is visible. So would `expect`, but that describes the whole page after each vain look."""
        self.page.locator(selector).wait_for(timeout=120_000)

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
        for title, views in GROUPS.items():  # a view's tab shows only while its group is open
            if label != title and label in [view.title for view in views]:
                self.page.get_by_role("button", name=title, exact=True).click()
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
        self.shows("#lesson-title")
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
def lessons_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("lessons")


@pytest.fixture(scope="session")
def server(installed_from_wheel, lessons_folder, tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server"), [installed_from_wheel], lessons_dir=lessons_folder) as server:
        yield server
    assert "Traceback" not in server.log.read_text()


@pytest.fixture(scope="session")
def playwright():
    with sync_playwright() as playwright:
        yield playwright


@pytest.fixture(scope="session")
def browser(playwright):
    with launch_chromium(playwright, flags=[THRIFTY_SCRIPTS]) as browser:
        yield browser


@pytest.fixture(scope="session")
def returning_visitor(playwright, tmp_path_factory):
    """A context in a single process, which keeps the compiled scripts for all of its tabs."""
    flags = ["--single-process", "--no-zygote", THRIFTY_SCRIPTS]
    with launch_chromium(playwright, tmp_path_factory.mktemp("profile"), flags) as context:
        yield context


@pytest.fixture(scope="session")
def faults():
    return []


@pytest.fixture
def no_faults(faults):
    """No test may cause a script error, or a request to anywhere but its server."""
    yield
    found, faults[:] = faults[:], []
    assert found == []


def watched(tab, url, faults):
    tab.on("pageerror", lambda error: faults.append(error.stack))
    tab.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
    tab.on("request", lambda sent: sent.url.startswith((url, "blob:", "data:")) or faults.append(sent.url))
    return tab


def leave(tab):
    if tab.url.startswith("http"):
        tab.evaluate("localStorage.clear()")
        tab.goto("about:blank")  # lets it say goodbye, which ends its jobs
    tab.close()


@pytest.fixture(scope="session")
def kept():
    """The loaded tab that the last test has left, if any, and what its dialog for files held at first."""
    return SimpleNamespace(tab=None, entries=None)


@pytest.fixture
def visit(returning_visitor, server, kept, faults, no_faults, request):
    """Loads the page in a new tab. With `options`, which are Playwright's, the tab has a new context too."""
    contexts = []

    def visit(link="", url=server.url, then="done", viewport=LAPTOP, color_scheme="light", **options):
        if options:
            contexts.append(request.getfixturevalue("browser").new_context(viewport=viewport, **options))
        tab = watched((contexts[-1] if options else returning_visitor).new_page(), url, faults)
        tab.set_viewport_size(viewport)
        tab.emulate_media(color_scheme=color_scheme)
        tab.goto(url + link) if options else load_afresh(tab, url + link)
        page = Dashboard(tab)
        page.reaches(then)
        return page

    yield visit
    for tab in returning_visitor.pages[1:] + [tab for context in contexts for tab in context.pages]:
        if tab is not kept.tab:
            leave(tab)
    for context in contexts:
        context.close()


@pytest.fixture
def follow(returning_visitor, server, kept, faults, no_faults, request):
    """Follows a link in a tab that earlier tests have loaded, at a fifth of the cost of `visit`.

    The page follows from its state alone, as test_random_walk.py shows. A test of loading, of the history or of the
    layout needs `visit`, and so does one that alters the page by a script.
    """
    failed_before = request.session.testsfailed

    def follow(link="", then="done"):
        if is_loaded := kept.tab is not None:
            kept.tab.evaluate(_FOLLOW, server.url + link)
        else:
            kept.tab = watched(returning_visitor.new_page(), server.url, faults)
            kept.tab.set_viewport_size(LAPTOP)
            load_afresh(kept.tab, server.url + link)
        page = Dashboard(kept.tab)
        page.reaches(then)
        if not is_loaded:
            kept.entries = page.eval_on_selector_all("#files-dialog :is(input, select)", _ENTRIES)
        return page

    yield follow
    tab, kept.tab = kept.tab, None
    if tab and request.session.testsfailed == failed_before and tab.evaluate(_IS_REUSABLE):
        tab.unroute_all()
        tab.set_viewport_size(LAPTOP)
        tab.mouse.move(0, 0)
        tab.evaluate(_TIDY, kept.entries)
        kept.tab = tab
    elif tab:
        leave(tab)


@pytest.fixture
def page(follow):
    """The opening screen."""
    return follow()
