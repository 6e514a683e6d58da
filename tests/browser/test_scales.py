"""Scales hold, and a plot says what it leaves out."""

import numpy as np
import pytest
from PIL import Image, ImageSequence
from playwright.sync_api import expect


def scale(page, plot):
    script = "(id) => { const box = document.getElementById(id), [{ zmin, zmax }] = box._fullData; return zmax === undefined ? box._fullLayout.yaxis.range : [zmin, zmax]; }"
    return page.evaluate(script, plot)


def remark(page, plot):
    return page.locator(f"#{plot}-panel .plot-remark")


def at_frames(page, plot, *frames):
    scales = []
    for frame in frames:
        page.locator("#slider-time").fill(str(frame))
        scales.append(scale(page, plot))
    return scales


def test_a_decaying_wave_shrinks_in_play_and_in_its_gif_unless_the_user_asks_for_a_refit(page):
    page.open_lesson("Mittag-Leffler")
    assert page.evaluate("[peak._fullLayout.xaxis.type, peak._fullLayout.yaxis.type]") == ["log", "log"]
    first, *later = at_frames(page, "profile", 0, 40, 128)
    assert later == [first] * 2 and first[0] < -1 and first[1] > 1
    page.type("tau", "1")
    page.press("Files")
    with Image.open(page.download("GIF")) as animation:
        frames = [np.array(frame.convert("RGB"), dtype=int) for frame in ImageSequence.Iterator(animation)]
    rows = [np.flatnonzero((np.abs(frame[70:] - (0x2B, 0x8F, 0xD0)).sum(axis=2) < 40).any(axis=1)) for frame in frames]
    assert np.ptp(rows[1]) > 2 * np.ptp(rows[4]) > 2 * np.ptp(rows[-1])
    page.press("Close")
    page.press("Rescale")
    assert at_frames(page, "profile", 8)[0][1] < 0.1


def test_the_colours_of_a_field_hold_and_a_spike_that_passes_them_is_named(page):
    page.press("2D")
    first, *later = at_frames(page, "field", 32, 16, 0)
    assert later == [first] * 2
    expect(remark(page, "field")).to_contain_text("but values reach 0.8")
    page.press("Rescale")
    assert scale(page, "field")[1] == pytest.approx(1 / (0.4 * np.pi))
    expect(remark(page, "field")).to_be_empty()


def test_locked_axes_stay_while_the_problem_changes_and_say_what_passes_them(page):
    before = [scale(page, plot) for plot in ("profile", "evolution", "error")]
    for plot in ("profile", "evolution", "error"):
        page.press(f"Lock the axes of the {plot} plot")
    page.type("initial", "3*exp(-x^2)")
    assert [scale(page, plot) for plot in ("profile", "evolution", "error")] == before
    expect(remark(page, "profile")).to_contain_text("up to 3")
    expect(remark(page, "evolution")).to_contain_text("values reach 3")
    page.shoot("locked")
    page.press("Lock the axes of the profile plot")
    assert scale(page, "profile")[1] > 3
    page.pick("example", "compact")
    expect(page.locator('.lock[aria-pressed="true"]')).to_have_count(0)


def test_what_a_plot_leaves_out_it_says(page):
    for plot in ("evolution", "profile", "error"):
        expect(remark(page, plot)).to_be_empty()
    page.press("Pin")
    page.type("h", "1/256")
    expect(page.locator("#profile .xtitle")).to_contain_text("513 of 2,049 shown")
    page.click("#folded summary")
    page.type("T", "2")
    expect(page.locator("#evolution .ytitle")).to_contain_text("129 of 257 shown")
    expect(remark(page, "profile")).to_contain_text("A pinned run ended at t = 1")
    expect(page.locator("#legend [data-absent]")).to_have_count(1)
    page.shoot("ended-pin")
    page.pick("example", "front")
    page.press("Compare")
    expect(remark(page, "width")).to_contain_text("No width for α = 0.7, s = 0.6: it is not a heap")
    expect(page.locator("#width-panel")).not_to_contain_text("α/2s")
    page.pick("example", "sine")
    page.press("Log")
    expect(remark(page, "profile")).to_contain_text("negative values (down to −1)")


def test_another_example_ends_a_lesson_with_all_that_it_brought(page):
    page.open_lesson("Long jumps")
    page.pick("example", "sine")
    expect(page.locator("#lesson")).to_be_hidden()
    expect(page.locator('[data-action="look"][aria-pressed="true"]')).to_have_count(0)
    assert set(page.traces("profile")) == {"initial", "scheme", "exact"}


def test_no_walker_stops_in_mid_air(page):
    page.type("term-0-s", "0.1")
    page.press("Walkers")
    paths = page.traces("paths", "x")
    gone = [x[np.isfinite(x)][-1] for name, x in paths.items() if name.startswith("walker") and np.isnan(x[-1])]
    assert len(gone) > 1 and set(np.abs(gone)) == {4} and list(paths["left the box"]) == gone
    expect(page.locator("#paths-text")).to_contain_text(f"{len(gone)} left the box")
    page.shoot("walkers-leaving")


def test_the_surface_of_a_field_is_u_over_the_plane_with_x_running_to_the_right(page):
    page.press("2D")
    page.type("initial", "exp(-(x - 2)^2 - y^2)")
    field = page.traces("field", "z")["heatmap"]
    page.press("Surface")
    assert page.traces("field", "z")["surface"] == pytest.approx(field)
    eye = page.evaluate("field._fullLayout.scene.camera.eye")
    assert -eye["y"] > abs(eye["x"])
    page.shoot("field-surface")


def test_painting_the_initial_data(page):
    page.press("2D")
    page.press("Draw")
    page.press("Clear")
    script = """([x, y]) => { const {xaxis, yaxis} = field._fullLayout, box = field.getBoundingClientRect();
        return {x: box.x + xaxis._offset + xaxis.l2p(x), y: box.y + yaxis._offset + yaxis.l2p(y)}; }"""
    for brush, start, end in (("Paint", (-3, 2), (2, 2)), ("Erase", (0, 3), (0, 1))):
        page.press(brush)
        page.mouse.move(**page.evaluate(script, start))
        page.mouse.down()
        page.mouse.move(**page.evaluate(script, end), steps=3)
        page.mouse.up()
        expect(page.locator("#equation")).to_contain_text("table")
        page.reaches("done")
    u = page.traces("field", "z")["heatmap"]  # [y, x], in steps of 1/8 from −4
    assert [u[48, 16], u[48, 44], u[48, 32], u[16, 16], u[16, 48]] == pytest.approx([1, 1, 0, 0, 0])
    page.shoot("painting")
    page.press("Done")
    assert 0.05 < page.traces("field", "z")["heatmap"].max() < 0.5
    page.wait_for_function("history.state.state.display.time === undefined && history.state.state.form.initial.y")
    link = page.url
    page.goto("about:blank")
    page.goto(link)
    expect(page.locator("#box-initial")).to_have_attribute("placeholder", "a table of 65 × 65 points")


def test_a_remark_has_the_digits_that_it_needs(page):
    page.type("initial", "300 + exp(-x^2)")
    page.press("Lock the axes of the profile plot")
    page.type("initial", "300 + 1.5*exp(-x^2)")
    expect(remark(page, "profile")).to_contain_text("values from 301.06 up to 301.5")
