"""Every plot that is shown has room, on a laptop, a projector and a phone. All of it is measured."""

import pytest
from playwright.sync_api import expect

from fracheat.layouts.sharing.lessons import all_lessons

SCREENS = [(1024, 768), (1280, 720), (1366, 650), (1920, 1080)]
PHONE = {"is_mobile": True, "has_touch": True}
LESSONS = all_lessons("")["lessons"]

_MEASURE = """() => {
    const shown = (selector, within = document) =>
        [...within.querySelectorAll(selector)].filter((part) => part.checkVisibility({ visibilityProperty: true }));
    const box = (part) => part.getBoundingClientRect();
    const name = (part) => part.id || part.textContent.slice(0, 30) || part.className;
    const faults = [];
    const inside = (parts, { left, right, top, bottom }, place, slack = 1) => {
        for (const part of parts) {
            const own = box(part);
            if (own.width && Math.max(left - own.left, own.right - right, top - own.top, own.bottom - bottom) > slack)
                faults.push(`${name(part)} leaves ${place}`);
        }
    };
    const apart = (parts, slack = 1) => parts.forEach((one, index) => parts.slice(0, index).forEach((other) => {
        const [a, b] = [box(one), box(other)];
        if (Math.min(a.right - b.left, b.right - a.left, a.bottom - b.top, b.bottom - a.top) > slack)
            faults.push(`${name(one)} overlaps ${name(other)}`);
    }));
    const screen = { left: 0, top: 0, right: innerWidth, bottom: innerHeight };
    const blocks = shown("#masthead, #controls, main .panel, #plot-tabs, #cautions, #assumptions");
    inside([...blocks, ...shown("#masthead button")], screen, "the window");
    apart(blocks);
    apart(shown("#masthead :is(h1, button)"));
    for (const part of [document.documentElement, ...shown("#lesson, #equation, ul.legend")])
        if (part.scrollHeight > part.clientHeight + 1 || part.scrollWidth > part.clientWidth + 1) faults.push(`${name(part)} scrolls`);
    if (controls.scrollWidth > controls.clientWidth) faults.push("the controls scroll sideways");
    const heights = {};
    for (const plot of shown(".js-plotly-plot")) {
        const panel = plot.closest(".panel");
        const parts = shown(":scope > header :is(h2, button, select), .player > *, .verdict :is(p, button), .caption, .plot-frame", panel);
        inside(parts, box(panel), panel.id);
        apart(parts.filter((part) => !part.matches(".unseen")));
        const isBeforeAClass = document.documentElement.dataset.mode === "present" || !lesson.hidden;
        if (isBeforeAClass) apart([plot, ...shown(".plot-remark:not(:empty)", panel)]);
        const notes = shown(".annotation-text", plot).filter((note) => box(note).width > box(note).height);  // not the walls' labels
        for (const note of lesson.hidden ? [] : notes) for (const line of shown(".scatterlayer .js-line", plot)) {
            const [{ left, right, top, bottom }, length, toScreen] = [box(note), line.getTotalLength(), line.getScreenCTM()];
            const points = Array.from({ length: 41 }, (_, step) => line.getPointAtLength(length * step / 40).matrixTransform(toScreen));
            if (points.some(({ x, y }) => left < x && x < right && top < y && y < bottom)) faults.push(`${name(note)} lies over a curve`);
        }
        heights[plot.id] = box(plot.querySelector(".nsewdrag")).height;
        // The box of a text is taller than its letters.
        inside(shown(".xtick text, .ytick text, .xtitle, .ytitle, .legendtext, .annotation-text", plot), box(plot), plot.id, 3);
        for (const ticks of [".xtick text", ".ytick text"]) apart(shown(ticks, plot), 4);
        apart([...shown(".legendtext", plot), ...(plot.layout.legend.orientation === "h" ? shown(".nsewdrag", plot) : [])]);
    }
    return { faults, heights, main: shown('[data-room="main"] .plot')[0]?.id };
}"""


def faults_on_every_screen(page, name, main=None):
    faults = []
    for mode in ("", "present"):
        if mode:
            page.press("Present")
        for width, height in SCREENS[:: -1 if mode else 1]:  # there and back, as each resize takes time
            page.set_viewport_size({"width": width, "height": height})
            page.rests()
            found, place = page.evaluate(_MEASURE), f"{name}-{width}x{height}{mode and '-'}{mode}"
            least = dict.fromkeys(found["heights"], 120) | ({found["main"]: 260} if found["main"] else {})
            is_fit = (
                "measured" in least
            )  # there the equation steps aside, and the residuals are a strip beneath the data
            least |= {"measured": 240 if mode else 260, "residuals": 70} if is_fit else {}
            found["faults"] += [
                f"{plot} is {size:.0f} px high" for plot, size in found["heights"].items() if size < least[plot] - 0.5
            ]
            found["faults"] += [f"the main plot is {found['main']}"] * (
                main not in (None, found["main"]) and not is_fit
            )
            found["faults"] += ["no plot is shown"] * (not found["heights"])
            found["faults"] += ["no equation is shown"] * (not is_fit and not page.is_visible("#equation .main"))
            faults += [f"{place}: {fault}" for fault in found["faults"]]
            if found["faults"] or (width, mode) == (1024, "present"):
                page.shoot(f"room-{place}")
    page.keyboard.press("Escape")
    return faults


def test_every_lesson_has_room_for_the_plot_that_it_names(visit):
    page = visit()
    faults = []
    for number, lesson in enumerate(LESSONS, 1):
        page.open_lesson(lesson["title"])
        page.press("Show me")
        faults += faults_on_every_screen(page, f"lesson-{number}", lesson["state"]["display"]["plot"])
    assert not faults, "\n".join(faults)


def test_every_view_has_room(visit):
    page = visit()
    faults = faults_on_every_screen(page, "opening")
    page.press("Classical")
    for view in ("Compare", "Walkers", "Convergence", "Regularity"):
        page.press(view)
        faults += faults_on_every_screen(page, view.lower())
    page.press("Solution")
    page.press("2D")
    faults += faults_on_every_screen(page, "plane", "field")
    page.press("1D")
    page.pick("example", "column")
    page.type("h", "1/8")  # it brings a warning
    faults += faults_on_every_screen(page, "warning")
    assert not faults, "\n".join(faults)


def test_a_lesson_shows_the_controls_that_it_names(visit):
    page = visit(viewport={"width": 1024, "height": 768})
    page.press("Present")
    formula = page.locator("#box-diffusivity")
    expect(formula).to_be_hidden()
    page.pick("preset-diffusivity", "own")
    expect(formula).to_be_in_viewport(ratio=1)
    for text in ("2", "1"):  # the second is a preset
        page.type("diffusivity", text)
        expect(formula).to_be_visible()
    page.open_lesson("Why the first step is the worst")
    expect(page.get_by_role("button", name="Grade the mesh")).to_be_in_viewport(ratio=1)
    above, beside = page.get_by_role("button", name="Next lesson").evaluate("""(arrow) => {
        const chosen = app.dataset.lesson;
        return ["top", "side", chosen].map((place) => {
            app.dataset.lesson = place;
            return [arrow.getBoundingClientRect().toJSON(), lesson.offsetWidth];
        }).slice(0, 2);
    }""")
    assert above[0] == beside[0] and above[1] > beside[1]  # the card changes its shape, and the arrow stays
    page.open_lesson("Two layers")
    expect(page.locator("#box-conservative")).to_be_in_viewport(ratio=1)
    page.press("Close the lesson")
    expect(page.locator("#folded #box-conservative")).to_have_count(1)


def test_escape_leaves_a_filled_window_and_then_the_presentation(visit):
    page = visit(viewport={"width": 1024, "height": 768})
    page.press("Present")
    page.press("Fill the window with the profile plot")
    page.rests()
    area = page.locator("#profile .nsewdrag").bounding_box()
    assert area["width"] > 900 and area["height"] > 550
    expect(page.locator("#slider-time")).to_be_in_viewport(ratio=1)
    expect(page.locator("#controls")).to_be_hidden()
    page.shoot("filled")
    page.keyboard.press("Escape")
    expect(page.get_by_role("button", name="Leave (Esc)")).to_be_in_viewport(ratio=1)
    page.keyboard.press("Escape")
    expect(page.get_by_role("button", name="Present")).to_have_attribute("aria-pressed", "false")


def test_a_plot_without_room_waits_behind_a_tab(visit):
    page = visit(viewport={"width": 1024, "height": 600})
    page.open_lesson("A medium that stops the flow")
    expect(page.locator("#error")).to_be_hidden()
    page.press("Error")
    page.rests()
    assert page.locator("#error .nsewdrag").bounding_box()["height"] >= 260


@pytest.mark.parametrize(("width", "height"), [(360, 640), (740, 360)])
def test_on_a_phone_each_slider_is_seen_with_its_plot(visit, width, height):
    page = visit(viewport={"width": width, "height": height}, **PHONE)
    page.shoot(f"phone-{width}", whole=False)
    is_on_top = "(part) => { const { x, y, width, height } = part.getBoundingClientRect(); return part.contains(document.elementFromPoint(x + width / 2, y + height / 2)); }"
    for view, plot in (("Solution", "profile"), ("Compare", "profile"), ("Convergence", "study")):
        page.press(view)
        for slider in ("alpha", "term-0-s", "h", "tau"):
            page.eval_on_selector(f"#slider-{slider}", "(slider) => slider.scrollIntoView({ block: 'end' })")
            assert page.eval_on_selector(f"#slider-{slider}", is_on_top)
            expect(page.locator(f"#{plot} .nsewdrag")).to_be_in_viewport(ratio=0.99)
            assert page.locator(f"#{plot} .nsewdrag").bounding_box()["height"] >= 120
            assert plot != "profile" or page.eval_on_selector(".play", is_on_top)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        page.shoot(f"phone-{width}-{view.lower()}", whole=False)


def test_a_long_formula_costs_no_plot(visit):
    page = visit()
    page.type("initial", " + ".join(f"sin({k}*x + 0.{k})*exp(-x^2/{k})/{k}" for k in range(1, 10)))
    page.rests()
    found = page.evaluate(_MEASURE)
    assert set(found["heights"]) == {"evolution", "profile", "error"} and found["faults"] == ["equation scrolls"]
    expect(page.locator('#equation [data-key="initial"]')).to_be_visible()


def test_no_plot_changes_size_while_an_estimate_is_under_way(visit):
    page = visit()
    page.rests()
    page.evaluate("""() => {
        window.heights = new Set();
        new ResizeObserver(() => heights.add(error.clientHeight)).observe(error);
    }""")
    page.type("alpha", "0.793")
    page.rests()
    assert page.evaluate("heights.size") == 1


def test_the_axes_follow_a_plot_that_shrinks_during_a_quick_redraw(visit):
    page = visit()
    page.evaluate("""async () => {
        const { draw, figureOf, redraw } = await import("./assets/scripts/plots.js");
        draw("error", figureOf("error"));
        document.getElementById("error").style.bottom = "30px";
        redraw("error");
    }""")
    page.rests()
    assert page.evaluate(_MEASURE)["faults"] == []
