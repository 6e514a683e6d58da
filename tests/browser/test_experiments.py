"""Shapes, observables and units in the page."""

import numpy as np
import pytest
from playwright.sync_api import expect


def test_a_rod_becomes_a_bead_with_units_and_a_time_to_release(page):
    page.pick("example", "rod")
    page.click("#folded summary")
    page.pick("shape", "sphere")
    page.type("initial", "1")
    expect(page.locator("#error-title")).to_contain_text("Crank's series for a sphere")
    expect(page.locator("#select-walls\\.left\\.kind")).to_be_hidden()
    (cut,) = page.traces("field", "z").values()
    assert np.array_equal(cut, cut.T) and cut[80, 80] > cut[80, 140] > 0
    page.type("units\\.length", "mm", then="invalid")
    page.type("units\\.time", "min")
    page.type("diffusivity", "1 [cm]", then="invalid")
    expect(page.locator("#message-diffusivity")).to_contain_text("needs the unit mm²/min")
    page.type("diffusivity", "0.12 [cm^2/h]")
    page.type("new-observable", "released")
    assert page.traces("observed")["released"][-1] == pytest.approx(91.55, abs=0.01)
    page.type("option-when", "50")
    expect(page.locator("#when-value")).to_have_text("At t = 0.15273 min")
    expect(page.locator("#profile .xtitle")).to_have_text("radius x (mm)")
    page.shoot("bead")
    page.type("alpha", "0.8")
    expect(page.locator("#box-diffusivity")).to_have_value("0.2")
    expect(page.locator("#equation")).to_contain_text("0.8")
