import json
import re
import shutil
import subprocess
import sys
import tomllib

import numpy as np
import openpyxl
import pytest
from playwright.sync_api import expect
from random_walk import settled_picture
from samples import ROOT
from serving import until

import fracheat

PASTE = ROOT / "assets" / "measurements" / "cement_a.csv"
SLAB = """
format = 2
alpha = 1
operator = [{ kind = "laplacian" }]
diffusivity = "D"
initial = "0"
domain = [[0, 1]]
walls = { left = { value = "M" }, right = "sealed" }
parameters = { D = 0.02, M = 3 }
T = 1440
tolerance = 1e-4
"""


def open_slab(page, tmp_path):
    (tmp_path / "slab.toml").write_text(SLAB)
    page.press("Files")
    page.upload("Open…", tmp_path / "slab.toml")
    expect(page.locator("#box-T")).to_have_value("1440")
    page.press("Fit my data")


def upload(page, path):
    page.upload("Upload…", path)
    page.shows("#columns-dialog")
    page.press("Done")


def take_example(page, name):
    page.press("Fit my data")
    page.select_option("#select-fit-example", name)
    page.shows("#fit-misfit")
    expect(page.locator("#fit-misfit")).to_contain_text("Sliders")
    page.reaches("done")


def fit(page):
    page.press("Fit it", then=None)
    page.shows("#fit-verdict")
    page.reaches("done")


def value_of(page, name):
    return float(
        page.locator("#fit-values tr", has=page.get_by_role("rowheader", name=name))
        .locator("td")
        .first.inner_text()
        .split()[0]
    )


def test_paste_a_is_uploaded_and_fitted_and_the_sliders_follow(page, tmp_path):
    open_slab(page, tmp_path)
    expect(page.locator("#fit-vacancy")).to_contain_text("Drop a CSV file")
    page.upload("Choose a file", PASTE)
    expect(page.locator("#columns-preview")).to_contain_text("96 values of the mass in 6 replicates")
    page.press("Done")
    before = page.traces("measured")["model"]
    page.type("parameters\\.M", "1.5")
    assert page.traces("measured")["model"] == pytest.approx(before / 2, rel=2e-3)
    page.check("#box-free-M")
    fit(page)
    page.shoot("fit")
    assert value_of(page, "α") == pytest.approx(0.801, abs=0.002)
    expect(page.locator("#fit-verdict")).to_contain_text("The data cannot tell the anomalous model from")
    expect(page.locator("#fit-comparison")).to_contain_text("The data favour the anomalous")
    assert {"measured", "classical", "model"} <= set(page.traces("measured"))
    expect(page.locator("#slider-alpha")).to_have_value("0.8")
    assert float(page.input_value("#box-parameters\\.D")) == pytest.approx(0.00864, rel=0.01)
    expect(page.locator("#fit-stale")).to_be_hidden()
    page.type("alpha", "0.5")
    expect(page.locator("#fit-stale")).to_be_visible()
    expect(page.locator("#fit-misfit")).to_contain_text("Sliders")
    page.press("Adopt")
    expect(page.locator("#fit-stale")).to_be_hidden()
    expect(page.locator("#fit-misfit")).to_have_text("Best fit: misfit 0.025")


def test_a_release_curve_is_fitted_as_its_observable(page):
    page.press("Files")
    page.upload("Open…", ROOT / "examples" / "microspheres.toml")
    expect(page.locator("#box-T")).to_have_value("200 [day]")
    page.press("Fit my data")
    page.upload("Choose a file", PASTE.with_name("microspheres.csv"))
    expect(page.locator("#columns-preview")).to_contain_text("11 values of released")
    page.press("Done")
    page.check("#box-free-D")
    page.check("#box-free-burst")
    fit(page)
    page.shoot("release")
    assert value_of(page, "burst") == pytest.approx(3.47, abs=0.02)


def two_sheets(path, header):
    workbook = openpyxl.Workbook()
    workbook.active.title = "Paste <b>a"
    for sheet, count in ((workbook.active, 4), (workbook.create_sheet("Paste b & c"), 8)):
        for row in [["Thickness", 2, 3], *header, *([60 * n, 0.1 * n, "dry"] for n in range(1, count + 1))]:
            sheet.append(row)
        sheet.row_dimensions[6].hidden = True
    workbook.save(path)
    return path


def test_a_sheet_is_chosen_in_the_preview_and_what_was_decided_reaches_the_report(page, tmp_path):
    open_slab(page, tmp_path)
    page.upload("Choose a file", two_sheets(tmp_path / "runs.xlsx", [["t", "mass", "note"], ["min", "g", "-"]]))
    preview = page.locator("#columns-preview")
    expect(preview).to_contain_text("tables on 2 sheets: 'Paste <b>a', 'Paste b & c'")
    page.shoot("fit-sheets")
    page.select_option("#select-fit-sheet", "Paste b & c")
    expect(preview).to_contain_text("8 values of the mass")
    told = ["The table is on the sheet", "hidden or filtered out", "Row 3 was read as units", "Thickness, 2, 3"]
    for text in told:
        expect(preview).to_contain_text(text)
    page.shoot("fit-sheet-chosen")
    page.press("Done")
    fit(page)
    report = page.download("Report").read_text()
    assert all(text in report for text in told)


def test_a_table_of_the_initial_data_has_a_choice_of_sheets_too(page, tmp_path):
    page.upload("Upload a table of x and u₀", two_sheets(tmp_path / "profiles.xlsx", [["x", "u", "note"]]))
    expect(page.locator("#table-dialog")).to_contain_text("tables on 2 sheets")
    expect(page.locator("#table-choices")).to_be_hidden()
    page.select_option("#select-table-sheet", "Paste b & c")
    expect(page.locator("#table-preview")).to_contain_text(re.compile("8 points.*Columns left out: 'note'"))
    expect(page.locator("#table-choices")).to_be_visible()


def test_the_downloads_are_of_the_result_even_when_the_form_has_moved_on(page, tmp_path):
    take_example(page, "cement-a")
    fit(page)
    page.type("diffusivity", "2*D")
    report = page.download("Report").read_text()
    assert "The data favour the anomalous" in report and "0.801" in report and "Kabir" in report
    shutil.copy(page.download("Script"), tmp_path / "fit.py")
    printed = subprocess.check_output([sys.executable, "fit.py"], cwd=tmp_path, text=True)
    assert "0.801" in printed and "0.00863" in printed


def test_a_result_outlasts_a_double_click_a_reload_a_cancelled_fit_and_a_refused_upload(page, tmp_path):
    def still_stands():
        page.reaches("done")
        expect(page.locator("#fit-values")).to_be_visible()
        assert page.inner_text("#fit-values") == values

    take_example(page, "cement-a")
    page.dblclick('[data-action="fit"]')
    page.shows("#fit-verdict")
    values = page.inner_text("#fit-values")
    (tmp_path / "photo.csv").write_bytes(np.random.default_rng(0).bytes(500))
    page.upload("Upload…", tmp_path / "photo.csv")
    page.press("Use the equation on the screen", then=None)
    expect(page.locator("#notice")).to_contain_text(re.compile("photo.csv could not be read.*The earlier data stay"))
    still_stands()
    expect(page.locator("#fit-misfit")).to_contain_text("Best fit")

    page.type("alpha", "0.5")
    page.evaluate(
        """['fit', 'cancel-fit'].forEach((name) => document.querySelector(`[data-action="${name}"]`).click())"""
    )
    expect(page.locator("#fit-message")).to_contain_text("Cancelled")
    still_stands()
    settled_picture(page)
    link = page.url
    page.reload()
    still_stands()
    expect(page.locator("#fit-stale")).to_be_visible()
    page.shoot("fit-reloaded")
    page.goto("about:blank")
    page.goto(link)
    still_stands()
    page.press("Adopt")
    expect(page.locator("#fit-misfit")).to_have_text("Best fit: misfit 0.025")


def test_a_fit_shows_its_progress_and_stops_when_cancelled_or_changed(page, server):
    take_example(page, "cells")
    assert "t = 0" not in page.traces("measured")
    page.check("#box-free-alpha")
    page.check("#box-free-s")
    page.press("Fit it", then=None)
    expect(page.locator("#fit-stage")).to_contain_text(re.compile(r"\d+ solves"))
    expect(page.locator("#fit-misfit")).to_contain_text("So far")
    page.shoot("fit-running")
    page.press("Cancel")
    expect(page.locator("#fit-misfit")).to_contain_text("Sliders")
    expect(page.locator("#fit-result")).to_be_hidden()
    expect(page.locator("#fit-message")).to_contain_text(re.compile("unfinished.*no verdict. The best so far: α"))
    page.press("Take those values")
    expect(page.locator("#box-initial")).to_have_attribute("placeholder", re.compile("a table of"))
    until(lambda: sum(child.cpu_percent(0.1) for child in server.children()) < 10, 60)
    page.press("Fit it", then="refining")
    page.type("alpha", "0.9")
    expect(page.locator("#fit-message")).to_contain_text("stopped")


def test_bounds_hold_and_bad_ones_are_named(page):
    take_example(page, "cement-a")
    page.click("#fit-free summary")
    page.type("option-low-alpha", "much")
    page.press("Fit it", then=None)
    expect(page.locator("#fit-result")).to_contain_text("The low bound of alpha")
    page.type("option-low-alpha", "0.9")
    fit(page)
    assert value_of(page, "α") == pytest.approx(0.9)


def test_columns_are_assigned_and_their_names_stay_text(page, tmp_path):
    open_slab(page, tmp_path)
    name = "<img src=x>"
    (tmp_path / "<b>own.csv").write_text(f"{name},one,other\n1,0.4,0.5\n4,,1.0\n9,1.3,1.4\n16,1.8,1.9\n")
    page.upload("Upload…", tmp_path / "<b>own.csv")
    expect(page.locator("#columns-preview .fault")).to_contain_text("Say what each column holds")
    expect(page.locator("#columns-preview th").first).to_have_text(name)
    page.pick("fit-layout", "replicates")
    page.pick("fit-role-2", "")
    expect(page.locator("#columns-preview")).to_contain_text("3 values of the mass")
    page.pick("fit-role-2", "mass")
    expect(page.locator("#columns-preview")).to_contain_text(re.compile("7 values of the mass in 2 .* skipped: 1"))
    expect(page.locator("#select-fit-role-2")).to_be_focused()
    page.shoot("fit-columns")
    page.press("Done")
    assert sorted(page.traces("measured")["measured"]) == [0.4, 0.5, 1.0, 1.3, 1.4, 1.8, 1.9]
    expect(page.locator("#measured-title")).to_have_text("<b>own.csv")
    assert page.locator("#view-fit :is(img, b):not(#experiment-kinds *)").count() == 0


def test_dropped_data_past_the_end_extend_it(page):
    page.press("Fit my data")
    script = (
        "text => { const files = new DataTransfer(); files.items.add(new File([text], 'late.csv')); return files; }"
    )
    dropped = page.evaluate_handle(script, "t,x,u\n0.5,0,0.3\n1,0,0.2\n1e5,0,0.001\n")
    page.dispatch_event("#fit-empty", "drop", {"dataTransfer": dropped})
    page.press("Use the equation on the screen")
    page.press("Done")
    expect(page.locator("#cautions")).to_contain_text("1 of 3 points lies past T")
    expect(page.locator("#fit-misfit")).to_be_empty()
    page.get_by_role("button", name="Extend T").click()
    expect(page.locator("#fit-misfit")).to_contain_text("Sliders")
    assert float(page.input_value("#box-T")) == 1e5


def test_a_file_that_is_no_table_is_refused_in_words(page, tmp_path):
    open_slab(page, tmp_path)
    (tmp_path / "photo.csv").write_bytes(np.random.default_rng(0).bytes(500))
    page.upload("Upload…", tmp_path / "photo.csv")
    expect(page.locator("#fit-vacancy")).to_contain_text("photo.csv could not be read: ")
    upload(page, PASTE)
    assert len(page.traces("measured")["measured"]) == 96


@pytest.mark.last  # it empties the cache
def test_tabs_recover_from_a_restart_and_data_go_up_once_and_again_if_they_are_lost(page, visit, server, tmp_path):
    uploads, requests = [], []
    page.on("request", lambda sent: sent.url.endswith("/measurements") and uploads.append(sent))
    page.on("request", lambda sent: "_dash-update" in sent.url and requests.append(sent.post_data))
    open_slab(page, tmp_path)
    upload(page, PASTE)
    page.type("alpha", "0.9")
    assert len(uploads) == 1 and "0.3448" not in json.dumps(requests)
    page.wait_for_timeout(600)  # the link follows after a pause
    link = page.url.removeprefix(server.url)
    assert len(visit(link).traces("measured")["measured"]) == 96
    waiting = visit()
    waiting.type("alpha", "0.37")
    with server.stopped():
        shutil.rmtree(server.cache)
        waiting.type("h", "1/8", then="offline")
        expect(waiting.locator("#status")).to_contain_text("No answer from the server")
    waiting.reaches("done")
    expect(waiting.locator("#equation .main")).to_contain_text("0.37")
    assert len(waiting.traces("profile")["scheme"]) == 65

    other = visit(link)
    expect(other.locator("#fit-vacancy")).to_contain_text("does not have the data of cement_a.csv")
    before = page.inner_text("#fit-misfit")
    page.type("alpha", "0.6")
    expect(page.locator("#fit-misfit")).not_to_have_text(before)
    assert len(uploads) == 2


@pytest.mark.parametrize(
    ("width", "height", "present", "theme"),
    [(1366, 650, False, "dark"), (1024, 768, True, "light"), (390, 800, False, "dark")],
)
def test_the_lesson_leaves_room_for_its_plots(visit, width, height, present, theme):
    page = visit(viewport={"width": width, "height": height}, color_scheme=theme)
    page.press("Lessons")
    page.get_by_role("button", name="Is my diffusion anomalous?").click()
    if present:
        page.press("Present")
    fit(page)
    page.shoot(f"fit-lesson-{width}")
    assert page.locator("#measured .nsewdrag").bounding_box()["height"] >= (
        300 if width > 1100 else 260 if width > 960 else 200
    )
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    above, beneath = (page.locator(f"#{plot} .nsewdrag").bounding_box() for plot in ("measured", "residuals"))
    assert (beneath["x"], beneath["width"]) == (above["x"], above["width"]) and beneath["y"] > above["y"]
    assert beneath["height"] > 60


def test_a_rival_is_overlaid_and_adopted_and_a_model_is_kept_as_one(page):
    take_example(page, "cement-a")
    fit(page)
    page.press("Rivals")
    page.press("Show two layers")
    assert "two layers" in page.traces("measured")
    page.shoot("fit-rivals")
    page.press("Keep this model as a rival")
    page.press("Adopt two layers")
    expect(page.locator("#fit-misfit")).to_have_text("Best fit: misfit 0.018")
    assert value_of(page, "depth") == pytest.approx(0.41, abs=0.01)
    expect(page.locator("#fit-verdict")).to_contain_text("cannot tell your model from kept model 1")


def test_what_is_saved_is_what_is_shown(page, tmp_path):
    take_example(page, "cells")
    fit(page)
    page.press("Files")
    text = page.download("Save").read_text("utf-8")
    page.keyboard.press("Escape")
    saved = fracheat.Problem.from_dict(tomllib.loads(text))
    assert saved.parameters["D"] == pytest.approx(value_of(page, "D"), rel=1e-3) and len(saved.initial.x) > 30
    assert "95% interval" in text and "This is the classical model" in text
    expect(page.locator("#box-initial")).to_have_attribute("placeholder", re.compile("a table of"))
