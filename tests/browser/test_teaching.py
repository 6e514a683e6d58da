import numpy as np
import pytest
from playwright.sync_api import expect

from fracheat.layouts.sharing.lessons import BUILT_IN


def test_stepping_through_the_lessons(page):
    """test_room.py opens each of them."""
    page.open_lesson("Memory")
    before = page.traces("profile")["scheme"]
    page.press("Show me")
    assert not np.array_equal(page.traces("profile")["scheme"], before)
    page.press("Next lesson")
    expect(page.locator("#lesson-title")).to_have_text("2. Long jumps")
    for _ in range(2):
        page.press("Previous lesson", then=None)
    expect(page.locator("#fit-misfit")).to_contain_text("Sliders")  # the last has measurements in place of a profile
    page.press("Show me", then=None)
    expect(page.locator("#fit-misfit")).to_have_text("Sliders: misfit 0.025")
    page.press("Close the lesson")
    expect(page.locator("#lesson")).to_be_hidden()


def test_a_lecturer_drops_a_file_into_the_folder(page, lessons_folder, request):
    mine, broken = lessons_folder / "mine.toml", lessons_folder / "broken.toml"
    text = (BUILT_IN / "1-memory.toml").read_text(encoding="utf-8")
    mine.write_text(text.replace('"Memory"', '"<b>Week 3</b>"'), encoding="utf-16")
    broken.write_text("title = 1")
    request.addfinalizer(lambda: (mine.unlink(), broken.unlink()))
    page.press("Lessons")
    expect(page.locator("#lessons-message")).to_contain_text("broken.toml: text: is missing")
    page.get_by_role("button", name="<b>Week 3</b>").click()
    expect(page.locator("#lesson-title")).to_have_text(f"{len(list(BUILT_IN.iterdir())) + 1}. <b>Week 3</b>")


def test_pins_and_classical_diffusion_overlay_the_profile(page):
    pinned = {}
    for alpha in ("0.2", "0.4", "0.6", "0.9"):
        page.type("alpha", alpha)
        pinned[f"α = {alpha}, s = 0.75"] = page.traces("profile")["scheme"]
        page.press("Pin")
    page.type("alpha", "0.5")
    expect(page.get_by_role("button", name="Pin", exact=True)).to_be_disabled()
    page.press("Classical")
    shown, x = page.traces("profile"), page.traces("profile", "x")["scheme"]
    assert all(shown[label] == pytest.approx(values) for label, values in pinned.items())
    heat = np.exp(-(x**2) / 4.4) / np.sqrt(4.4 * np.pi)
    assert shown["classical: α = 1, s = 1"][64:-64] == pytest.approx(heat[64:-64], abs=2e-3)

    page.press("Compare")
    assert (
        set(page.traces("mass"))
        == set(page.traces("peak"))
        == {"α = 0.5, s = 0.75", "classical: α = 1, s = 1", *pinned}
    )
    t, guide = (np.log(page.traces("width", key)["guide"]) for key in "xy")
    assert np.diff(guide) / np.diff(t) == pytest.approx(0.5 / 1.5)
    page.shoot("compare")
    page.press("Remove α = 0.4, s = 0.75")
    shown = page.traces("profile")
    assert "α = 0.4, s = 0.75" not in shown and shown["α = 0.6, s = 0.75"] == pytest.approx(pinned["α = 0.6, s = 0.75"])


def test_the_moisture_is_the_slope(page):
    page.pick("example", "sine")
    u = page.traces("profile")["scheme"]
    page.press("∂u/∂x")
    x = page.traces("profile", "x")["scheme"]
    assert page.traces("profile")["scheme"] == pytest.approx(u.max() * np.cos(x), abs=1e-3)
    expect(page.locator("#evolution-title")).to_have_text("Evolution v(x, t)")


def test_walkers(page):
    page.press("Walkers")
    x, shown = page.traces("profile", "x"), page.traces("profile")
    first = shown["10,000 walkers"]
    assert first == pytest.approx(np.interp(x["10,000 walkers"], x["scheme"], shown["scheme"]), abs=0.06)
    assert sum(name.startswith("walker") for name in page.traces("paths")) == 6
    page.shoot("walkers")
    page.press("Walk again")
    assert not np.array_equal(page.traces("profile")["10,000 walkers"], first)
    page.pick("preset-diffusivity", "fading")
    expect(page.locator("#paths-text")).to_contain_text("need a constant D")
    assert page.traces("paths") == {} and "10,000 walkers" not in page.traces("profile")


@pytest.mark.parametrize("finger", [False, True])
def test_drawing_the_initial_profile(visit, follow, finger):
    page = visit(viewport={"width": 375, "height": 740}, is_mobile=True, has_touch=True) if finger else follow()
    page.press("Draw")
    script = """(x) => { const {xaxis, yaxis} = profile._fullLayout, box = profile.getBoundingClientRect();
        return {x: box.x + xaxis._offset + xaxis.l2p(x), y: box.y + yaxis._offset + yaxis.l2p(0.5)}; }"""
    start, end = (page.evaluate(script, x) for x in (1.5, 3))
    if finger:
        session = page.context.new_cdp_session(page.page)
        for kind, points in (("touchStart", [start]), ("touchMove", [end]), ("touchEnd", [])):
            session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    else:
        page.mouse.move(**start)
        page.mouse.down()
        page.mouse.move(**end, steps=4)
        page.mouse.up()
    expect(page.locator("#equation")).to_contain_text("table")
    page.reaches("done")
    drawn = np.interp([-2, 0, 1.7, 2.8], page.traces("profile", "x")["initial"], page.traces("profile")["initial"])
    assert drawn == pytest.approx([0, (0.4 * np.pi) ** -0.5, 0.5, 0.5], abs=0.02)
    page.shoot(f"draw-{'finger' if finger else 'mouse'}")


def test_uploading_a_table(page, tmp_path):
    path = tmp_path / "probe.csv"
    path.write_text("x;u\n0;1\n1;<b>oops\n2;3\n")
    page.upload("Upload a table of x and u₀", path)
    expect(page.locator("#table-message")).to_contain_text("line 3 has '<b>oops'")
    page.press("Close")
    path.write_text("Probe\nx;u\n\n8;0\n-8;0\n0,5;1,25\n", encoding="utf-16")
    page.upload("Upload a table of x and u₀", path)
    expect(page.locator("#table-preview")).to_contain_text("3 points, with x from -8 to 8 and values from 0 to 1.25")
    page.shoot("upload")
    page.press("Use it on its own interval")
    x = page.traces("profile", "x")["initial"]
    assert x[-1] == 8 and page.traces("profile")["initial"] == pytest.approx(np.interp(x, [-8, 0.5, 8], [0, 1.25, 0]))
    page.type("initial", "exp(-x^2)")
    expect(page.locator("#equation")).not_to_contain_text("table")
