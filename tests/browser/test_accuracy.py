"""The switch from h and τ to a tolerance, and every view with one."""

import csv
import tomllib

import numpy as np
from playwright.sync_api import expect

import fracheat


def test_the_switch_trades_two_sliders_for_one_and_back(page):
    sliders = page.locator("#controls input[type=range]:visible")
    expect(sliders).to_have_count(4)
    page.type("h", "1/16")
    page.locator("#folded summary").click()
    page.type("grading", "2")
    before, example = page.traces("profile")["scheme"], page.inner_text("#example")
    page.press("Accuracy")
    expect(sliders).to_have_count(3)
    expect(page.locator("#box-grading")).to_be_hidden()
    expect(page.locator("#box-tolerance")).to_have_value("1e-6")
    page.locator("#slider-tolerance").fill("3")
    page.reaches("done")
    expect(page.locator("#box-tolerance")).to_have_value("1e-3")
    assert page.traces("error")["tolerance"].tolist() == [1e-3, 1e-3]
    for text, message in (("0.5", "between 1e-10 and 0.01"), ("", "is empty")):
        page.type("tolerance", text, then="invalid")
        expect(page.locator("#message-tolerance")).to_contain_text(message)
    page.press("h, τ")
    expect(page.locator("#box-h")).to_have_value("1/16")
    np.testing.assert_array_equal(page.traces("profile")["scheme"], before)
    assert page.inner_text("#example") == example


def test_a_tolerance_survives_examples_links_and_files(page, tmp_path):
    page.pick("example", "variable")
    page.press("Accuracy")
    page.type("tolerance", "1e-5")
    expect(page.locator("#example")).to_have_text("Paper: variable diffusivity")
    expect(page.locator("#verdict")).to_contain_text("Tolerance met")
    drawn = page.traces("profile")["solution"]
    assert page.traces("error")["max, estimated"].max() <= 1e-5
    page.shoot("accuracy")
    page.wait_for_timeout(600)  # the address follows after a pause
    page.reload()
    page.reaches("done")
    np.testing.assert_array_equal(page.traces("profile")["solution"], drawn)

    page.press("Files", then=None)
    (tmp_path / "asked.toml").write_bytes(page.download("Save").read_bytes())
    saved = tomllib.loads((tmp_path / "asked.toml").read_text("utf-8"))
    assert saved["tolerance"] == 1e-5 and "h" not in saved
    with np.load(page.download("NPZ")) as data:
        assert data["error"] <= 1e-5
        np.testing.assert_allclose(data["u"][-1], drawn, rtol=1e-6)
        np.testing.assert_allclose(data["u"], fracheat.solve(fracheat.Problem.from_dict(saved)).u, rtol=0, atol=1e-9)
    page.upload("Open…", tmp_path / "asked.toml")
    expect(page.locator("#box-h")).to_have_value("")
    page.reaches("done")
    page.press("h, τ")
    expect(page.locator("#mesh-size")).to_have_text("257 points × 128 steps")


def test_the_true_error_pins_and_walkers(page):
    page.press("Pin")
    page.press("Accuracy")
    page.press("Classical")
    expect(page.locator("#error-title")).to_have_text("Error against the solution on the whole line")
    expect(page.locator("#verdict")).to_contain_text("Tolerance met")
    assert page.traces("error")["max"].max() <= 1e-6
    expect(page.locator("#legend button")).to_have_count(2)
    expect(page.locator("#legend")).to_contain_text("h = 1/32")
    page.press("Compare")
    assert len(page.traces("mass")) == 3
    page.press("Walkers")
    expect(page.locator("#legend")).to_contain_text("10,000 walkers")
    page.press("Regularity")
    expect(page.locator("#assumptions")).to_contain_text("a mesh stands in")


def test_a_draft_comes_first_in_the_plane(page):
    page.pick("example", "variable")
    page.press("Accuracy")
    page.type("tolerance", "1e-4")
    page.evaluate("""() => {
        window.verdicts = [];
        const verdict = document.getElementById("verdict");
        new MutationObserver(() => verdicts.push(verdict.textContent)).observe(verdict, { childList: true });
    }""")
    page.press("2D")
    first, *_, last = page.evaluate("verdicts")
    assert first.startswith("This is a draft") and last.startswith("Tolerance met")
    assert "solution" in page.traces("profile") and "draft" not in page.traces("profile")
    page.shoot("accuracy-plane")


def test_error_against_computing_time(page):
    page.pick("example", "variable")
    page.press("Convergence")
    page.press("Computing time")
    expect(page.locator("#study-options")).to_have_attribute("inert", "")
    errors = page.traces("study")
    assert list(errors) == ["L1, uniform", "L1, graded", "to a tolerance"]
    assert errors["to a tolerance"].min() < errors["L1, graded"].min()
    expect(page.locator("#study-summary")).to_contain_text("33 points on [−2, 2] and 16 even times")
    rows = list(csv.DictReader(page.download("CSV").read_text("utf-8").splitlines()))
    assert [float(row["error"]) for row in rows] == np.concatenate(list(errors.values())).tolist()
    page.shoot("race")
    page.locator("#study-summary tbody tr").nth(2).get_by_role("button").last.click()
    expect(page.locator("#verdict")).to_contain_text("Tolerance met")
