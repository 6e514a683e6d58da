"""Memories, waves, regions, the state at rest and the modes in the page."""

import numpy as np
import pytest
from playwright.sync_api import expect
from samples import fractional, rod
from serving import link_to

from fracheat.layouts.form import form_of


def test_the_order_passes_one_and_gives_way_to_a_memory(page):
    page.type("alpha", "2")
    expect(page.locator("#error-title")).to_contain_text("against the solution on the whole line")
    curves = page.traces("profile")
    assert curves["scheme"].argmax() != curves["initial"].argmax()  # the bell has split
    page.type("alpha", "0.5")
    page.press("Other memories")
    page.type("memory-0-tempering", "3")
    expect(page.locator("#equation")).to_contain_text("λ")
    expect(page.locator("#kernel svg")).to_be_visible()
    page.type("memory-0-tempering", "-1", then="invalid")
    expect(page.locator("#message-memory-0-tempering")).to_contain_text("between 0 and")


def test_a_disc_with_its_state_at_rest_and_a_mode_as_the_start(follow):
    disc = rod(
        operator=fractional(0.5), domain=[[-1, 1]] * 2, region="x^2 + y^2 < 1", h=1 / 16, initial=0, source=1, tau=0.05
    )
    page = follow(link_to(form=form_of(disc), look={"steady": True, "modes": True}))
    (at_rest,) = (u for name, u in page.traces("profile").items() if name.startswith("at rest"))
    assert np.nanmax(at_rest) == pytest.approx(2 / np.pi, rel=0.02)
    rates = list(map(float, page.locator("#modes button").all_inner_texts()))
    assert rates[:3] == pytest.approx([2.006, 3.453, 3.453], rel=0.005)
    page.shoot("disc")
    page.locator("#modes button").first.click()
    page.reaches("done")
    assert np.nanmax(page.traces("profile")["initial"]) == 1
    page.click("#folded summary")
    page.type("source", "sin(t) + u^2")
    expect(page.locator("#legend")).to_contain_text("source: varies in time, so there is no state at rest")
    expect(page.locator("#modes")).to_contain_text("only a linear one has modes")
