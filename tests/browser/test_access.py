"""Help in place, the keyboard, and axe-core."""

import subprocess

import pytest
from playwright.sync_api import expect
from samples import ROOT

from fracheat.solver.fields.formula.vocabulary import FUNCTIONS
from fracheat.solver.problem.presets import EXAMPLES, SAMPLES

# The themes differ in their colours alone, so the second needs only those rules.
_RULES = {"light": {"rules": {"target-size": {"enabled": True}}}, "dark": {"runOnly": ["color-contrast", "link-in-text-block"]}}  # fmt: skip
_AUDIT = """async (rules) => (await axe.run({ ...rules, resultTypes: ["violations"] })).violations
    .filter(({ id, impact }) => ["serious", "critical"].includes(impact) || id === "empty-table-header")
    .flatMap(({ id, nodes }) => nodes.slice(0, 3).map(({ target, failureSummary }) => `${id} ${target}: ${failureSummary}`))"""
_UNEXPLAINED = """async () => {
    const { hintFor } = await import("./assets/scripts/hints.js");
    const controls = [...document.querySelectorAll("input, select, button, summary")];
    const shown = controls.filter((part) => part.checkVisibility() && !part.closest(".plot, #status"));
    return shown.filter((part) => !hintFor(part)).map((part) => part.outerHTML);
}"""


@pytest.fixture(scope="module")
def axe():
    tools = ROOT / ".ci" / "scripts"
    subprocess.run([tools / "install"], check=True)
    return (tools / "node_modules" / "axe-core" / "axe.min.js").read_text(encoding="utf-8")


def test_every_view_passes_axe_in_both_themes_and_explains_its_controls(visit, axe):
    page = visit()
    page.evaluate(axe)
    faults, themes = [], ["dark", "light"]

    def audit(name):
        themes.reverse()  # there and back, as each change of theme redraws every plot
        for theme in themes:
            page.emulate_media(color_scheme=theme, reduced_motion="reduce")
            page.rests()
            faults.extend(f"{name}, {theme}: {fault}" for fault in page.evaluate(_AUDIT, _RULES[theme]))
        if not page.is_visible("dialog[open]"):
            faults.extend(f"{name}: no hint for {control}" for control in page.evaluate(_UNEXPLAINED))

    page.click("#folded summary")
    page.press("Classical")
    for view in ("Solution", "Compare", "Walkers", "Convergence", "Regularity", "Fit my data"):
        page.press(view)
        audit(view)
    page.press("Paper", then="confirm")
    audit("Paper")
    page.open_lesson("Is my diffusion anomalous?")
    page.press("Fit it", then=None)
    page.shows("#fit-verdict")
    page.reaches("done")
    audit("a fit")
    for part in ("Rivals", "Predict"):
        page.press(part)
        audit(part)
    page.press("Experiment…")
    page.press("Column A tracer's breakthrough")
    page.shows("#answer-speed")
    audit("an experiment")
    page.keyboard.press("Escape")
    page.press("Explore")
    page.pick("example", "column")
    page.press("2D")
    audit("a sample in 2D")
    for opener in ("#example", '[data-value="files"]', '[data-value="share"]', ".picker .functions >> nth=0"):
        page.click(opener)
        audit(opener)
        page.press("Close")
    assert not faults, "\n".join(faults)


def test_the_focus_stays_in_place_when_its_button_goes(page):
    page.get_by_role("button", name="Grade the mesh").focus()
    page.keyboard.press("Enter")
    expect(page.locator("#verdict")).not_to_contain_text("Grade the mesh")
    page.reaches("done")
    page.keyboard.press("Tab")
    expect(page.locator("#verdict button")).to_be_focused()


def test_symbols_and_controls_explain_themselves(page):
    hint = page.locator("#hint")
    for target, words in {
        "#equation .main mn >> nth=0": "the order in time",
        "#equation .main mn >> nth=1": "the order in space",
        "#equation .main mi >> text=D": "the diffusivity",
        "#slider-tau": "length of a time step",
        '[data-action="refit"]': "growth and decay are hidden",
    }.items():
        page.hover(target)
        page.shows("#hint")
        expect(hint).to_contain_text(words)
        expect(hint).to_be_in_viewport(ratio=1)
    page.shoot("hint")
    page.focus("#box-alpha")
    page.keyboard.press("Shift+Tab")
    page.shows("#hint")
    expect(hint).to_contain_text("the longer the memory")
    page.keyboard.press("Escape")
    expect(hint).to_be_hidden()


def test_a_formula_field_lists_its_functions_and_takes_one(page):
    page.type("initial", "x")
    page.locator("#box-initial").select_text()
    page.click("#box-initial + .functions")
    assert sorted(page.locator("#function-list button").all_inner_texts()) == sorted(FUNCTIONS)
    page.shoot("functions")
    page.press("sech", then=None)
    expect(page.locator("#box-initial")).to_have_value("sech(x)")
    expect(page.locator("#equation")).to_contain_text("sech")


def test_examples_are_chosen_from_pictures(page):
    page.click("#example")
    expect(page.locator("#gallery button")).to_have_count(len(EXAMPLES | SAMPLES))
    page.wait_for_function("[...gallery.querySelectorAll('img')].every((picture) => picture.naturalWidth)")
    page.shoot("gallery")
    page.press("A cusp heals")
    expect(page.locator("#example")).to_have_text("A cusp heals")
