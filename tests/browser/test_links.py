import io
import json

import numpy as np
import zxingcpp
from PIL import Image
from playwright.sync_api import expect
from samples import ROOT

from fracheat.layouts.sharing.link import read_link


def recorded(page, condition):
    page.wait_for_function(f"history.state?.state.{condition}")


def test_the_url_holds_everything_and_back_and_reload_work(visit):
    page = visit()
    recorded(page, "form.alpha === '0.8'")
    page.type("alpha", "0.35")
    recorded(page, "form.alpha === '0.35'")
    page.press("Pin")
    page.press("Log")
    page.press("Compare")
    page.locator("#slider-time").fill("64")
    recorded(page, "display.time === 0.5")

    other = visit("#" + page.url.split("#")[1])
    page.reload()
    page.reaches("done")
    for tab in (page, other):
        expect(tab.locator("#box-alpha")).to_have_value("0.35")
        expect(tab.locator("#time-value")).to_have_text("t = 0.5")
        expect(tab.locator("#legend")).to_contain_text("α = 0.35")
        expect(tab.locator("#width")).to_be_visible()
        assert tab.evaluate("profile.layout.yaxis.type") == "log"
    while page.evaluate("history.state.state.form.alpha") != "0.8":
        page.go_back()
    expect(page.locator("#box-alpha")).to_have_value("0.8")
    expect(page.locator("#legend button")).to_have_count(0)
    page.go_forward()
    expect(page.locator("#box-alpha")).to_have_value("0.35")


def test_a_link_of_version_1_comes_back_whole(visit):
    released = json.loads((ROOT / "tests" / "reference" / "link_1.json").read_text(encoding="utf-8"))
    page = visit("#" + released["link"])
    recorded(page, "lesson")
    assert read_link(page.url.split("#")[1], 8000) == released["state"]
    expect(page.locator("#lesson-title")).to_have_text("1. Memory")
    expect(page.locator("#box-term-1-weight")).to_have_value(released["state"]["form"]["operator"][1]["weight"])


def test_a_damaged_link_says_so_and_opens_the_default(visit):
    page = visit("#1.eJzVVctu2zAQ_Beeko")
    expect(page.locator("#notice")).to_contain_text("This link is damaged")
    expect(page.locator("#example")).to_have_text("A Gaussian spreads")
    page.shoot("damaged-link")


def test_copy_qr_code_and_embedding(page, server):
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.type("alpha", "0.45")
    recorded(page, "form.alpha === '0.45'")
    page.press("Share")
    code = Image.open(io.BytesIO(page.locator("#qr-code").screenshot()))
    page.press("Copy link")
    expect(page.locator("#share-message")).to_have_text("Copied.")
    assert page.evaluate("navigator.clipboard.readText()") == zxingcpp.read_barcode(code).text == page.url
    page.shoot("share")

    page.press("Copy embed code")
    notes = f"<h1>Course notes</h1>{page.input_value('#link-text')}"
    page.route("**/notes.html", lambda route: route.fulfill(body=notes, content_type="text/html"))
    page.set_viewport_size({"width": 900, "height": 720})
    page.goto(server.url + "notes.html")
    frame = page.frame_locator("iframe")
    expect(frame.locator('#app[data-state="done"] #evolution')).to_be_in_viewport(ratio=1)
    expect(frame.locator("#box-alpha")).to_have_value("0.45")
    expect(frame.locator("#box-alpha")).to_be_in_viewport()
    expect(frame.locator("#box-h")).to_be_hidden()
    page.shoot("embedded")


def test_presenting_enlarges_the_type_and_still_fits(visit):
    page = visit()
    before = page.evaluate("profile._fullLayout.font.size")
    page.press("Present")
    assert page.evaluate("profile._fullLayout.font.size") > 1.25 * before
    for name in ("equation", "evolution", "profile", "slider-alpha", "masthead > .tools"):
        expect(page.locator(f"#{name}")).to_be_in_viewport(ratio=1)
    page.shoot("present")


def test_a_table_too_large_for_a_link_is_offered_as_a_file_and_survives_a_reload(page, tmp_path):
    np.savetxt(tmp_path / "big.txt", np.c_[np.linspace(-4, 4, 2000), np.random.default_rng(0).random(2000)])
    page.upload("Upload a table of x and D", tmp_path / "big.txt")
    page.press("Keep the present box")
    page.press("Share")
    expect(page.locator("#share-message")).to_contain_text("too large for a link")
    assert b"[diffusivity]" in page.download("Save the problem file").read_bytes()
    page.wait_for_url("**#1.too-large")
    page.reload()
    expect(page.locator("#equation")).to_contain_text("2000")
