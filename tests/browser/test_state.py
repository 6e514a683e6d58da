"""The zoom, the locks and the sliders belong to the state, and follow from the numbers that were typed."""

import numpy as np
import pytest
from playwright.sync_api import expect
from random_walk import settled_picture
from serving import link_to

from fracheat.layouts.editing.examples import example_form

COARSE = example_form("spreading", 1) | {"h": "1/8", "tau": "1/8"}


def ranges(page, plot="profile"):
    return np.array(page.evaluate(f"[{plot}._fullLayout.xaxis.range, {plot}._fullLayout.yaxis.range]"))


def zoom(page, plot="profile"):
    page.rests()
    box = page.locator(f"#{plot} .nsewdrag").bounding_box()
    page.mouse.move(box["x"] + 0.25 * box["width"], box["y"] + 0.3 * box["height"])
    page.mouse.down()
    page.mouse.move(box["x"] + 0.5 * box["width"], box["y"] + 0.8 * box["height"], steps=2)
    page.mouse.up()
    expect(page.locator(f"#{plot}-panel .plot-remark")).to_contain_text("Zoomed")


def test_a_zoom_and_a_lock_are_the_states_and_end_with_their_problem(follow):
    page = follow(link_to(form=COARSE))
    page.pick("preset-initial", "sine")
    expect(page.locator(".edit-note")).to_contain_text("X = pi")
    whole = ranges(page)
    assert whole[1][0] < -1
    for reset in (
        lambda: page.dblclick("#profile .nsewdrag", force=True),
        lambda: page.click('#profile [data-title="Reset axes"]'),
    ):
        zoom(page)
        reset()
        expect(page.locator("#profile-panel .plot-remark")).to_be_empty()
        assert ranges(page) == pytest.approx(whole)

    zoom(page)
    page.press("Lock the axes of the evolution plot")
    page.type("initial", "3*sin(x)")
    before = settled_picture(page)
    page.shoot("zoomed")
    assert ranges(page)[0] == pytest.approx([whole[0][0] / 2, 0], abs=0.1)
    assert page.evaluate("evolution.data[0].zmax") < 1.1
    link = page.url
    page.press("Play or pause")
    page.open_lesson("stops the flow")
    expect(page.locator('.lock[aria-pressed="true"], .play[aria-pressed="true"], .plot-remark button')).to_have_count(0)

    page.goto(link[:-9])
    expect(page.locator("#notice")).to_contain_text("damaged")
    page.goto(link)
    expect(page.locator("#notice")).to_be_hidden()
    assert settled_picture(page) == before

    page.press("Show all")
    page.type("initial", "exp(-x^2)")
    page.press("Log")
    top = ranges(page)[1][1]
    page.press("Rescale")
    assert ranges(page)[1][1] == pytest.approx(np.log10(page.traces("profile")["scheme"].max()), abs=0.1)
    assert ranges(page)[1][1] < top - 0.2


def test_sliders_follow_the_numbers_and_a_parameter_needs_no_error(follow):
    wall = {"domain": [["0", "0.1"]], "walls": {"left": {"value": "1"}, "right": "sealed"}, "h": "0.01"}
    page = follow(link_to(form=COARSE | wall | {"initial": "0", "diffusivity": "1e-12"}))
    expect(page.locator("#box-new-parameter")).to_be_hidden()
    page.click("#folded summary")
    page.type("T", "80*365.25*86400", then="invalid")
    page.locator("#slider-tau").press("End")
    page.reaches("done")
    assert page.traces("evolution")["heatmap"][-1] == pytest.approx(80 * 365.25 * 86400)

    page.type("new-parameter", "gamma")
    expect(page.locator("#message-new-parameter")).to_contain_text("gamma already has a meaning")
    page.type("new-parameter", "D")
    expect(page.locator(r"#box-parameters\.D")).to_be_focused()
    page.type(r"parameters\.D", "2*10^-12")
    page.locator(r"#slider-parameters\.D").press("ArrowRight")
    expect(page.locator(r"#box-parameters\.D")).to_have_value("2.01e-12")
    page.shoot("new-parameter")

    page.fill("#box-alpha", "3")
    page.evaluate("""() => {
        document.getElementById("box-alpha").dispatchEvent(new Event("change", { bubbles: true }));
        document.querySelector('[data-action="pin"]').click();
    }""")  # before the server can have answered
    page.reaches("invalid")
    expect(page.get_by_role("button", name="Pin", exact=True)).to_be_disabled()
    page.type("alpha", "0.5")
    expect(page.locator("#legend button")).to_have_count(0)


def test_edits_that_get_no_answer_wait_and_keep_their_order(follow):
    page = follow(link_to(form=COARSE))
    page.route("**/_fracheat/edit", lambda route: route.abort())
    page.pick("term-0-kind", "laplacian", then="offline")
    page.type("alpha", "0.4", then=None)
    page.unroute("**/_fracheat/edit")
    page.reaches("done")
    expect(page.locator("#equation .main")).to_contain_text("0.4")
    expect(page.locator("#box-term-0-s")).to_have_count(0)
