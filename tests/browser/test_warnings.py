from playwright.sync_api import expect


def test_a_pulse_that_the_mesh_misses_is_never_called_exact(page):
    expect(page.locator("#cautions")).to_be_hidden()
    page.type("initial", "0")
    page.click("#folded summary")
    page.type("source", "1000*(0.313 < t < 0.314)")
    expect(page.locator("#cautions")).to_contain_text("The source is 1000 at t = 0.313")
    expect(page.locator("#verdict")).to_contain_text("Do not trust this run")
    expect(page.locator("#error")).to_contain_text("The error is unknown")
    page.shoot("warning")
    for view in ("Regularity", "Compare"):
        page.type("source", f"{len(view)}*(0.313 < t < 0.314)")
        page.press(view)
        expect(page.locator("#cautions")).to_contain_text(f"The source is {len(view)} at")
    page.type("tau", "0.0003")
    expect(page.locator("#cautions")).not_to_contain_text("The source is 7 at")
    page.type("alpha", "1")  # under memory, a dose gets a word of its own
    expect(page.locator("#cautions")).to_be_hidden()


def test_metres_keep_their_sliders_and_a_background_its_bump(page):
    page.click("#folded summary")
    for name, text in {"X": "4e-6", "diffusivity": "1e-9", "initial": "1e9 + exp(-(x/1e-6)^2)"}.items():
        page.type(name, text, then=None)
    page.reaches("invalid")
    page.locator("#slider-h").fill("-24")
    page.reaches("done")
    expect(page.locator("#box-h")).to_have_value("2^-24")
    expect(page.locator("#mesh-size")).to_contain_text("135 points")
    assert page.traces("profile")["initial"].max() - 1e9 == 1
    expect(page.locator("#verdict")).to_contain_text("comes from")
    page.shoot("metres")


def test_a_box_that_changes_the_answer_offers_a_wider_one(page):
    page.click("#folded summary")
    page.type("X", "1.5")
    expect(page.locator("#cautions")).to_contain_text("The exterior holds u at u₀ outside the box")
    page.shoot("frozen")
    page.locator("#cautions").get_by_text("Widen X", exact=True).click()
    expect(page.locator("#cautions")).to_be_hidden()
