"""A random walk through the page, by real clicks and keys. browser/test_random_walk.py says what it has to show."""

import random
import re
from collections import Counter
from contextlib import suppress
from pathlib import Path

from playwright.sync_api import TimeoutError
from serving import load_afresh

from fracheat.layouts.views import GROUPS

PICTURE = Path(__file__).with_name("page_picture.js").read_text(encoding="utf-8").partition("\n")[2]
# The server has answered, the address has the state, and a lesson's card has come.
SETTLED = """() => {
    const { state, canonical } = window.parts ?? {};
    const isAnswered = ["done", "invalid", "confirm", "failed"].includes(document.getElementById("app")?.dataset.state);
    return state && isAnswered && canonical(history.state?.state) === canonical(state) && !state.lesson === document.getElementById("lesson").hidden;
}"""
PARTS = """async () => {
    window.parts = { ...(await import("./assets/scripts/state.js")), ...(await import("./assets/scripts/form.js")) };
}"""
TWO_FRAMES = "() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
IS_ON_TOP = """(part) => {
    const { x, y, width, height } = part.getBoundingClientRect();
    return document.elementFromPoint(x + width / 2, y + height / 2) === part;
}"""
UNFOLD = "document.getElementById('folded').open = true"
LOOSEST = "1e-2"
LONGEST_SOLVE = 45_000  # ms, after which the walk goes Back, as a user would. That counts as no step
PATIENCE = 300_000  # ms for one picture: a rough problem with a tolerance takes a minute on a busy machine

# By the start of a box's name. The last of several is wrong on purpose, or wrong in most problems.
TEXTS = {
    "alpha": ["0.35", "1", "1/2", "1.5", "2", "3"],
    "initial_rate": ["0", "sin(x)", "", "1 +"],
    "h": ["1/4", "0.125", "1/8"],
    "tau": ["1/8", "0.1", "2^-4"],
    "T": ["0.5", "2", "3/4"],
    "X": ["2", "pi", "1 + 2"],
    "diffusivity": ["0.3", "1 + s*x^2/9", "k"],
    "initial": ["exp(-(x - 0.4)^2)", "cos(x)^2", "x < 0.5"],
    "source": ["0", "0.2*sin(t)", ""],
    "domain.0.0": ["0", "-1"],
    "domain.0.1": ["2", "1.5"],
    "domain.1.0": ["-0.5", "0"],
    "domain.1.1": ["1", "0.75"],
    "walls": ["0.5", "sin(3*t)", "0", "1 +"],
    "region": ["", "|x - 0.5| < 0.4", "x^2 + y^2 < 0.8", "x"],
    "velocity": ["", "0.3", "0"],
    "parameters": ["2*10^-2", "0.7"],
    "term-s": ["0.6", "1"],
    "term-weight": ["0.5", "1"],
    "term-sigma": ["0.5", "1, 0; 0, 0.3"],
    "memory-alpha": ["0.4", "1", "1.5"],
    "memory-tempering": ["0", "3", "k"],
    "memory-rate": ["5", "0.1"],
    "memory-weight": ["0.5", "1"],
    "memory-density": ["a < 0.5", "1 - a", "-a"],
}
WEIGHTS = {
    "flip": 14,
    "switch": 12,
    "type": 14,
    "slide": 8,
    "zoom": 8,
    "reset": 6,
    "legend": 2,
    "press": 12,
    "example": 3,
    "lesson": 2,
    "view": 7,
    "back": 7,
    "forward": 2,
    "reload": 2,
    "parameter": 1,
}
FIT_WEIGHTS = {
    "fit_press": 30,
    "fit_tick": 8,
    "fit_ask": 5,
    "experiment": 5,
    "zoom": 3,
    "back": 6,
    "forward": 2,
    "reload": 4,
}
FIT_BUTTONS = (
    "fit",
    "fit",
    "adopt-fit",
    "fit-tab",
    "fit-tab",
    "fit-equation",
    "try-rivals",
    "overlay-rival",
    "adopt-rival",
    "keep-rival",
)
VIEWS = {"solution": 10, "compare": 4, "walkers": 2, "regularity": 2, "convergence": 1, "fit": 2}
BUTTONS = (
    *("lock", "look", "pin", "unpin", "refit", "surface", "main-plot", "fill", "reseed"),
    *("add-term", "remove-term", "remove-parameter", "add-parameters", "try-lesson", "close-lesson", "fit-example"),
    *("add-memory", "add-memory", "remove-memory"),
)


def settled_picture(page):
    page.wait_for_selector("#controls", state="attached")
    page.evaluate(PARTS)
    page.evaluate(UNFOLD)
    while True:
        page.wait_for_function(SETTLED, timeout=PATIENCE, polling=50)
        page.evaluate(TWO_FRAMES)
        if picture := page.evaluate(f"() => ({SETTLED})() && ({PICTURE})()"):
            return picture


def differences(one, other):
    if isinstance(one, dict) and isinstance(other, dict):
        found = {key: differences(one.get(key), other.get(key)) for key in one | other}
        return {key: difference for key, difference in found.items() if difference}
    return None if one == other else (one, other)


class TooSlow(Exception):
    pass


class Walk:
    def __init__(self, page, seed, weights=WEIGHTS):
        self._weights = weights
        self.page, self.random = page, random.Random(seed)
        self.log, self.counts, self._fresh_pictures = [], Counter(), {}
        self.picture = settled_picture(page)
        self._other, self._faults = page.context.new_page(), []
        for tab in (page, self._other):
            tab.set_default_timeout(PATIENCE)
        self._other.set_viewport_size(page.viewport_size)
        self._other.on("pageerror", lambda error: self._faults.append(error.stack))

    def step(self, name=None):
        """One, or two for a switch that is put back. A move that the page does not offer now is no step."""
        weights = self._weights
        if self.picture["state"] != "done":
            weights = weights | {"back": 60, "example": 20}
        if (
            self.picture["typed"].get("box-tolerance", [LOOSEST])[0] != LOOSEST and self.picture["view"] != "fit"
        ):  # a tight one only costs time
            weights = weights | {"loosen": 200}
        name = name or self.random.choices(list(weights), list(weights.values()))[0]
        with suppress(TooSlow):
            if told := getattr(self, f"_{name}")():
                self._check(name, told)

    def _check(self, name, told):
        self.page.evaluate(PARTS)
        self._leave_a_long_solve()
        self.log.append(f"{name} {told}")
        print(len(self.log), self.log[-1], flush=True)
        self.picture = settled_picture(self.page)
        self.counts.update([name, f"ended {self.picture['state']}"])
        found = differences(self.picture, self._picture_of(self.page.url))
        assert not found and not self._faults, (
            f"this tab and a fresh one differ: {found} {self._faults}\n{self.page.url}"
        )

    def _leave_a_long_solve(self):
        try:
            self.page.wait_for_function(SETTLED, timeout=LONGEST_SOLVE, polling=50)
        except TimeoutError:
            if self.page.get_attribute("#app", "data-state") in ("working", "refining") and self._travel("back"):
                self.counts["left a long solve"] += 1
                self.picture = settled_picture(self.page)
                raise TooSlow from None

    def _picture_of(self, link):
        """Loaded from a blank page, so no script's state is left. A new process for each would cost thrice the time.

        A link that has given plots is not loaded again. Any other may be, since the cache decides what needs confirming.
        """
        if self._fresh_pictures.get(link, {}).get("state") != "done":
            load_afresh(self._other, link)
            self._fresh_pictures[link] = settled_picture(self._other)
            self._other.goto("about:blank")
            self.counts["fresh loads"] += 1
        return self._fresh_pictures[link]

    def _one_of(self, selector):
        """A visible element, or None."""
        found = self.page.locator(selector).filter(visible=True)
        return found.nth(self.random.randrange(count)) if (count := found.count()) else None

    def _move_a_switch(self):
        """What was done, and a function that puts it back."""
        switches = ", ".join(
            f'[data-action="{name}"][aria-pressed="false"]' for name in ("dim", "place", "method", "derivative")
        )
        control = self._one_of(switches if self.random.random() < 0.45 else "#controls select")
        if not control:
            return None, None
        if action := control.get_attribute("data-action"):
            before = self.page.get_attribute(f'[data-action="{action}"][aria-pressed="true"]', "data-value")
            told = f"{action} from {before}"
            control.click()
            return told, lambda: self.page.click(f'[data-action="{action}"][data-value="{before}"]')
        name, before = control.get_attribute("name"), control.input_value()
        # "Your own" alone changes nothing: it leads to the box.
        others = [
            value
            for value in control.evaluate("box => [...box.options].map(o => o.value)")
            if value not in (before, "own")
        ]
        control.select_option(choice := self.random.choice(others))
        return f"{name} from {before} to {choice}", lambda: self.page.select_option(f'select[name="{name}"]', before)

    def _switch(self):
        return self._move_a_switch()[0]

    def _flip(self):
        before = self.picture
        told, put_back = self._move_a_switch()
        if told:
            self._check("flip", told)
            put_back()
            self._check("put back", told)
            # Whether a run needs confirming depends on the cache.
            same = before.keys() if before["state"] == self.picture["state"] else ("typed", "switches", "example")
            found = differences(*({key: picture.get(key) for key in same} for picture in (before, self.picture)))
            assert not found, f"a switch that was put back has changed {found}\n{self.page.url}"

    def _type(self):
        box = self._one_of("#controls input[type=text][name]")
        name = box.get_attribute("name") if box else ""
        kind = re.sub(r"-\d+-", "-", name)
        if texts := TEXTS.get(kind) or TEXTS.get(kind.replace("[", ".").split(".")[0]):
            box.fill(text := self.random.choice(texts))
            box.press("Enter")
            box.blur()
            return f"{name} = {text}"

    def _slide(self):
        if slider := self._one_of("input[type=range]"):
            name = slider.get_attribute("name")
            keys = {"h": ["ArrowRight"], "tau": ["ArrowRight"], "tolerance": ["Home"], "time": ["PageDown", "Home"]}
            slider.press(key := self.random.choice(keys.get(name, ["ArrowLeft", "PageDown", "ArrowRight"])))
            return f"{name} by {key}"

    def _loosen(self):
        self.page.press("#slider-tolerance", "Home")
        return "the tolerance"

    def _drawing_area(self):
        area = self._one_of('.view:not([hidden]) .panel:not([data-room="away"]) :is(.nsewdrag, .gl-container canvas)')
        if not area:
            return None, None
        area.scroll_into_view_if_needed()
        box = area.bounding_box()
        return area.evaluate("area => area.closest('.plot').id"), lambda x, y: (
            box["x"] + x * box["width"],
            box["y"] + y * box["height"],
        )

    def _zoom(self):
        plot, at = self._drawing_area()
        if plot:
            self.page.mouse.move(*at(self.random.uniform(0.1, 0.35), self.random.uniform(0.25, 0.4)))
            self.page.mouse.down()
            self.page.mouse.move(*at(self.random.uniform(0.6, 0.9), self.random.uniform(0.4, 0.9)), steps=2)
            self.page.mouse.up()
            self.page.wait_for_timeout(100)
        return plot

    def _reset(self):
        zoomed = self._one_of('.panel:not([data-room="away"]) .plot-frame:has([data-action="reset-axes"])')
        if not zoomed:
            return None
        plot, way = zoomed.locator(".plot").get_attribute("id"), self.random.choice(["button", "double-click", "link"])
        print("resetting", plot, "by", way)
        zoomed.hover()
        if way == "double-click":
            zoomed.dblclick(delay=20)
        else:
            zoomed.locator('[data-title="Reset axes"]' if way == "button" else '[data-action="reset-axes"]').click()
        self.page.wait_for_function("id => !parts.state.plots[id]?.zoom", arg=plot, timeout=30_000)
        return f"{plot} by {way}"

    def _legend(self):
        entry = self._one_of(".view:not([hidden]) .legendtoggle")
        if entry and entry.evaluate(IS_ON_TOP):  # Plotly's mode bar may lie over it
            before = self.page.evaluate("JSON.stringify(parts.state.plots)")
            entry.click(force=True)
            self.page.wait_for_function("before => JSON.stringify(parts.state.plots) !== before", arg=before)
            return entry.evaluate("entry => entry.parentNode.textContent")

    def _press(self):
        action = self.random.choice([*BUTTONS, "lock", "lock", "look", "look"])
        if button := self._one_of(f'[data-action="{action}"]:enabled:not([data-room="away"] *)'):
            told = f"{action} {button.get_attribute('data-value')}"
            button.click()
            if action == "fit-example":
                self.page.wait_for_function("parts.state.options.fit?.data")
            if action == "fill":
                self._check("press", told)
                self.page.keyboard.press("Escape")
                return "Escape"
            return told

    def _from_dialog(self, opener, choices):
        self.page.click(opener)
        self.page.wait_for_selector(choices)
        choice = self._one_of(choices)
        told = choice.text_content()
        choice.click()
        return told

    def _fit_press(self):
        if button := self._one_of(f'[data-action="{self.random.choice(FIT_BUTTONS)}"]'):
            told = f"{button.get_attribute('data-action')} {button.get_attribute('data-value')}"
            button.click()
            return told

    def _fit_tick(self):
        if box := self._one_of('[data-tick]:is([data-name="alpha"], [data-name="burst"], [data-name="first"])'):
            box.click()
            return box.get_attribute("id")

    def _fit_ask(self):
        if box := self._one_of("#box-option-level"):
            box.fill(level := self.random.choice(["50", "75", "", "much"]))
            box.press("Enter")
            return level or "no level"

    def _experiment(self):
        if button := self._one_of('[data-action="choose-experiment"]'):
            button.click()
            kind = self.random.choice(["sheet", "fibre", "depth"])
            self.page.click(f'[data-action="experiment-kind"][data-value="{kind}"]')
            self.page.wait_for_selector('#experiment-dialog[data-busy="false"]')
            self.page.click('[data-action="experiment-fit"]')
            self.page.wait_for_selector("#experiment-dialog", state="hidden")
            return kind

    def _example(self):
        if self.page.is_visible("#example"):
            return self._from_dialog("#example", "#gallery button")

    def _lesson(self):
        return self._from_dialog('[data-action="dialog"][data-value="lessons"]', "#lesson-list button")

    def _view(self):
        (view,) = self.random.choices(list(VIEWS), list(VIEWS.values()))
        if view != self.picture["view"]:
            group = next(views[0].name for views in GROUPS.values() if view in [own.name for own in views])
            self.page.click(f'[data-action="group"][data-value="{group}"]')
            if view != "fit":
                self.page.click(f'[data-action="view"][data-value="{view}"]')
            return view

    def _parameter(self):
        if self.page.is_visible("#box-new-parameter") and not self.page.locator('[name="parameters.k"]').count():
            self.page.fill("#box-new-parameter", "k")
            self.page.press("#box-new-parameter", "Enter")
            return "k"

    def _travel(self, way):
        if self.page.evaluate(f"navigation.canGo{way.capitalize()}"):
            arrive = f"() => new Promise((done) => {{ addEventListener('popstate', () => done(), {{ once: true }}); history.{way}(); }})"
            self.page.evaluate(arrive)
            return "by one"

    def _back(self):
        return self._travel("back")

    def _forward(self):
        return self._travel("forward")

    def _reload(self):
        before = self.picture
        self.page.reload()
        found = differences(before, settled_picture(self.page))
        assert not found, f"a reload has changed {found}\n{self.page.url}"
        return "the page"
