import pytest
from playwright.sync_api import expect


def test_a_message_names_its_box_and_its_offer_helps(page):
    page.pick("example", "rod")
    page.eval_on_selector("#folded", "(folded) => (folded.open = true)")
    page.type(r"domain\.0\.1", "1 m", then="invalid")
    expect(page.locator("#status-text")).to_contain_text("Check the field x to.")
    expect(page.locator(r"#message-domain\.0\.1")).to_contain_text("x to: m is taken for a unit")
    expect(page.locator(r"#box-domain\.0\.1")).to_have_attribute("aria-invalid", "true")
    page.shoot("message-unit")
    page.type(r"domain\.0\.1", "L", then="invalid")
    page.press("Add a slider for L")

    page.type("T", "0.5")
    page.type(r"walls\.left", "t/T", then="invalid")
    page.shoot("message-offer")
    page.press("Add a slider for T = 0.5")
    expect(page.locator("#box-T")).to_have_value("T")
    assert page.traces("profile")["scheme"][0] == pytest.approx(1)

    page.press("Convergence")
    page.type("option-alphas", "0,5", then="invalid")
    expect(page.locator("#message-option-alphas")).to_have_text(
        "Several α: a comma separates the entries; give decimals with a point, as in 0.5"
    )
