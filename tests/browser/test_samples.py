"""Domains, walls, drift and parameters in the page."""

import numpy as np
import pytest
from playwright.sync_api import expect
from serving import link_to

import fracheat
from fracheat.layouts.form import form_of
from fracheat.solver.problem.presets import EXAMPLES, OPENING_EXAMPLE, SAMPLES


def link(name, dim=1, **entries):
    return link_to(form=form_of(SAMPLES[name].problem(dim)) | entries)


def form(page):
    return page.evaluate("import('./assets/scripts/state.js').then(({ state }) => state.form)")


def walls_drawn(page, plot):
    return page.evaluate("id => document.getElementById(id).layout.shapes.map(shape => shape.name)", plot)


def test_from_the_opening_screen_to_a_rod_and_back(page):
    page.click("#folded summary")
    page.press("Own domain")
    assert walls_drawn(page, "profile") == ["open", "open", "working", "working"]  # the last two are shades
    page.type(r"domain\.0\.0", "5", then="invalid")
    expect(page.locator(r"#message-domain\.0\.1")).to_contain_text("the second end must be the larger")
    page.type(r"domain\.0\.0", "0")
    page.type(r"domain\.0\.1", "1")
    page.pick(r"walls\.left\.kind", "periodic")
    expect(page.get_by_label("Right wall", exact=True)).to_have_value("periodic")
    page.pick(r"walls\.right\.kind", "value")
    expect(page.get_by_label("Left wall", exact=True)).to_have_value("open")
    page.pick(r"walls\.left\.kind", "value")
    page.type("term-0-s", "1")
    page.type("alpha", "1")
    page.type("initial", "sin(pi*x)")
    x = page.traces("profile", "x")["scheme"]
    rate = (64 * np.sin(np.pi / 64)) ** 2  # of the sine on this grid
    assert page.traces("profile")["scheme"] == pytest.approx((1 + rate / 128) ** -128 * np.sin(np.pi * x), abs=1e-8)
    assert walls_drawn(page, "profile") == walls_drawn(page, "evolution") == ["value", "value"]
    page.pick("preset-initial", "gaussian")
    assert form(page)["domain"] == [["0", "1"]] and "X" not in form(page)
    page.press("Centred box")
    assert form(page).keys() == form_of(EXAMPLES[OPENING_EXAMPLE].problem()).keys()
    assert (form(page)["X"], form(page)["exterior"]) == ("1", "zero")


def test_all_and_a_table_survive_edits_and_the_other_dimension(follow):
    table = {"value": {"t": [0, 1], "value": [0, 2]}}
    page = follow(link("rod", walls={"left": table, "all": {"value": "1 +"}}), then="invalid")
    expect(page.locator(r"#message-walls\.right")).to_contain_text("Right wall: ends where")
    expect(page.locator(r"#box-walls\.left")).to_have_attribute("placeholder", "a table of 2 points")
    page.type(r"walls\.right", "0")
    page.type(r"velocity\[0\]", "0.1")
    page.press("2D")
    assert walls_drawn(page, "field") == ["value", "value", "sealed", "sealed"]
    page.type(r"velocity\[1\]", "(", then="invalid")
    expect(page.locator(r"#message-velocity\[1\]")).to_be_visible()
    page.press("1D")
    assert form(page)["walls"] == {"left": table, "right": {"value": "0"}} and form(page)["velocity"] == ["0.1"]


def test_unknown_names_become_sliders(follow):
    page = follow(link("rod"))
    page.type("initial", "A*sin(pi*x) + B", then="invalid")
    page.press("Add sliders for A, B")
    page.type(r"parameters\.B", "0")
    page.type(r"parameters\.A", "1e-12")
    page.press("Pin")
    page.locator(r"#slider-parameters\.A").press("End")
    page.reaches("done")
    expect(page.locator(r"#box-parameters\.A")).to_have_value("2e-12")
    assert page.traces("profile")["initial"].max() == pytest.approx(2e-12, rel=1e-6, abs=0)
    expect(page.locator("#legend")).to_contain_text("A = 1e-12")
    page.locator(r"#slider-parameters\.B").press("ArrowLeft")
    expect(page.locator(r"#box-parameters\.B")).to_have_value("-0.01")
    page.type(r"parameters\.B", "much", then="invalid")
    expect(page.locator(r"#message-parameters\.B")).to_contain_text("must be a number")
    page.wait_for_function("history.state.state.form.parameters?.B === 'much'")
    page.press("Remove B", then="invalid")
    expect(page.get_by_role("button", name="Add a slider for B")).to_be_visible()
    page.wait_for_function("!history.state.state.form.parameters.B")
    page.go_back()
    expect(page.locator(r"#box-parameters\.B")).to_have_value("much")


def test_a_rectangle_in_every_view_and_file(follow):
    page, task = follow(link("rod", 2)), SAMPLES["column"].problem(2)
    page.pick("example", "column")
    page.set_viewport_size({"width": 1024, "height": 900})
    page.wait_for_function("field.layout.width === field.clientWidth")
    assert page.evaluate("field._fullLayout.yaxis.range") == pytest.approx([0, 0.5])
    solution = fracheat.solve(task)
    assert page.traces("field", "z")["heatmap"] == pytest.approx(solution.u[-1].T, abs=1e-6)
    assert page.traces("profile")["scheme"] == pytest.approx(solution.u[-1, :, 8], abs=1e-6)
    page.press("Classical")
    page.press("Files", then=None)
    assert fracheat.Problem.load(page.download("Save")) == task
    with np.load(page.download("NPZ")) as saved:
        assert np.array_equal(saved["y"], solution.axes[1])
    page.press("Close")
    for view in ("Compare", "Walkers", "Regularity"):
        page.press(view)
    expect(page.locator("#paths-text")).to_contain_text("No walkers")
    expect(page.locator("#uncovered")).to_contain_text("not cover")


def test_a_blow_up_keeps_its_frames(follow):
    page = follow(link("rod", initial="2", source="u^2", walls={"all": "sealed"}))
    expect(page.locator("#cautions .failure")).to_contain_text("t = 0.4")
    assert 0.4 < page.traces("evolution")["heatmap"][-1] < 0.5
    assert page.traces("profile")["scheme"].min() > 20


def test_real_walls_are_offered(page):
    page.click("#folded summary")
    page.type("initial", "1")
    page.pick("exterior", "zero")
    page.locator("#cautions button").click()
    page.reaches("done")
    assert form(page)["walls"] == {"all": {"value": "0"}} and "exterior" not in form(page)


def test_a_table_in_u_comes_by_link_and_its_form_can_be_chosen(follow):
    table = {"u": [0, 0.5, 1], "value": [0.1, 0.2, 1]}
    page = follow(link("rod", diffusivity=table))
    expect(page.locator("#box-diffusivity")).to_have_attribute("placeholder", "a table of 3 points in u")
    expect(page.locator("#cautions")).to_contain_text("D depends on u and stands outside the operator")
    page.shoot("which-form")
    page.press("It is meant")
    expect(page.locator("#cautions")).to_be_hidden()
    assert form(page)["diffusivity"] == table and form(page)["conservative"] is False
    page.type("alpha", "0.5")
    page.click("#folded summary")
    page.type("source", "t < 0.5")
    expect(page.locator("#cautions")).to_contain_text("The source is no rate of amount under memory")
    page.shoot("dose")
