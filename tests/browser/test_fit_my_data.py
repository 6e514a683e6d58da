"""From a spreadsheet to D, by way of an experiment."""

import re
import shutil

import pytest
from playwright.sync_api import expect
from random_walk import settled_picture
from samples import ROOT

DATA = ROOT / "assets/measurements"
FILM = ROOT / "tests/solver/fitting/saved_by_libreoffice/film.xlsx"
SHORT_LAPTOP = {"width": 1366, "height": 650}


def choose(page, kind):
    page.click(f'[data-action="experiment-kind"][data-value="{kind}"]')
    page.shows('#experiment-dialog[data-busy="false"]')


def begin(page, path, kind):
    page.press("Fit my data")
    page.upload("Choose a file", path)
    choose(page, kind)


def answer(page, **answers):
    for name, text in answers.items():
        box = page.locator(f"#answer-{name}")
        box.select_option(text) if box.evaluate("box => box.tagName") == "SELECT" else box.fill(text)
        page.shows('#experiment-dialog[data-busy="false"]')


def find(page):
    page.press("Find D", then=None)
    page.shows("#fit-headline")
    page.reaches("done")
    return page.inner_text("#fit-headline")


def test_the_microspheres_give_D_and_the_time_to_90_percent_in_four_clicks_and_one_number(visit):
    page = visit(viewport=SHORT_LAPTOP)
    page.evaluate(
        "() => { window.clicks = 0; addEventListener('click', (event) => (clicks += event.isTrusted), true); }"
    )
    begin(page, DATA / "microspheres.csv", "bead")
    page.keyboard.type("10.2 um")
    page.shoot("experiment")
    assert find(page) == "D = 2.94×10⁻¹⁵ cm²/s" and page.evaluate("clicks") == 4
    expect(page.locator("#fit-forecast")).to_contain_text(re.compile("90% of the way at t = 1.59×10⁷ s.*184 days"))
    page.shoot("experiment-result")
    for part in ("#fit-forecast", "#residuals"):
        expect(page.locator(part)).to_be_in_viewport(ratio=1)
    assert page.locator("#measured .nsewdrag").bounding_box()["height"] >= 300 and page.is_hidden("#controls")
    assert page.locator("#measured .legendtext").all_text_contents() == ["measured", "model"]
    page.press("Predict")
    page.type("option-given", "diameter = 20.4 um")
    expect(page.locator("#fit-forecast")).to_contain_text("735 days")
    page.type("option-given", "radius = 1 mm")
    expect(page.locator("#fit-forecast")).to_contain_text("No prediction. radius: is no parameter")


@pytest.mark.parametrize(
    ("data", "kind", "answers", "D"),
    [
        (
            DATA / "tritium.csv",
            "column",
            {"time_unit": "pore volumes", "length": "30 cm", "speed": "37.5 cm/day", "pulse": "3.102"},
            "50.2 cm²/d",
        ),
        (DATA / "permeation.csv", "permeation", {"time_unit": "s", "thickness": "1 mm"}, "5.7×10⁻⁷ cm²/s"),
        (FILM, "sheet", {"thickness": "2 mm", "faces": "both"}, "0.072 mm²/h"),
    ],
    ids=["tritium", "permeation", "workbook"],
)
def test_other_files_give_theirs(page, data, kind, answers, D):
    begin(page, data, kind)
    answer(page, **answers)
    find(page)
    expect(page.locator("#fit-answer")).to_contain_text(D)
    expect(page.locator("#fit-forecast")).to_contain_text("90% of the way")
    page.shoot(f"experiment-{kind}")


def test_a_wrong_file_and_an_impossible_size_get_their_causes_and_nothing_typed_is_lost(page):
    begin(page, DATA / "couple.csv", "bead")
    expect(page.locator("#experiment-message")).to_contain_text("couple.csv: has values at several places")
    page.upload("Another file…", DATA / "microspheres.csv")
    answer(page, diameter="-3 mm", final="99")
    page.press("Find D", then=None)
    expect(page.locator("#fault-diameter")).to_have_text("Diameter: must be above 0, not -3 mm.")
    expect(page.locator("#answer-diameter")).to_be_focused()
    choose(page, "sheet")
    choose(page, "bead")
    settled_picture(page)
    page.reload()
    page.press("See the experiments", then=None)
    expect(page.locator("#answer-diameter")).to_have_value("-3 mm")
    expect(page.locator("#answer-final")).to_have_value("99")


def test_pasted_columns_are_fitted_by_keyboard_alone(page):
    def reach(selector):
        for _ in range(40):
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
            page.keyboard.press("Tab")
        raise AssertionError(f"the keyboard does not reach {selector}")

    page.focus('[data-action="group"]')
    reach('[data-value="fit"]')
    page.keyboard.press("Enter")
    page.shows("#fit-paste")
    reach("#fit-paste")
    text = (DATA / "microspheres.csv").read_text().replace(",", "\t")
    paste = "text => { const clipboardData = new DataTransfer(); clipboardData.setData('text/plain', text); document.activeElement.dispatchEvent(new ClipboardEvent('paste', { clipboardData, bubbles: true })); }"
    page.evaluate(paste, text)
    page.shows("#experiment-dialog")
    reach('[data-value="bead"]')
    page.keyboard.press("Enter")
    expect(page.locator("#answer-diameter")).to_be_focused()
    page.keyboard.type("10.2 um\n")
    expect(page.locator("#fit-headline")).to_contain_text("2.94")
    expect(page.locator("#fit-body")).to_be_focused()
    reach("#fit-verdict abbr")
    expect(page.locator("#hint")).to_contain_text("Fick's law")


def test_a_new_name_reaches_the_report_and_a_shared_result_is_legible_on_a_phone(page, visit, server, tmp_path):
    begin(page, DATA / "microspheres.csv", "bead")
    answer(page, diameter="10.2 um")
    headline = find(page)
    page.upload("Upload…", shutil.copy(DATA / "microspheres.csv", tmp_path / "batch 7.csv"))
    expect(page.locator("#measured-title")).to_have_text("batch 7.csv")
    report = page.download("Report").read_text("utf-8")
    assert all(text in report for text in ("A fit to batch 7.csv", "184 days", "<math", "Assumptions", "least squares"))
    settled_picture(page)
    phone = visit(
        page.url.removeprefix(server.url), viewport={"width": 390, "height": 800}, is_mobile=True, has_touch=True
    )
    expect(phone.locator("#fit-headline")).to_have_text(headline)
    phone.reaches("done")
    expect(phone.locator("#fit-forecast")).to_be_in_viewport(ratio=1)
    phone.shoot("experiment-phone")
    assert phone.evaluate("document.documentElement.scrollWidth") <= 390


def test_two_files_are_two_experiments_and_a_sample_gives_the_curve_of_D(page, tmp_path):
    page.press("Fit my data")
    page.press("See the experiments")
    choose(page, "couple")
    assert find(page).startswith("D(u) = 8.7×10⁻¹⁰ to 5.1")
    assert "95% band" in page.traces("diffusivity")
    page.shoot("experiment-couple")
    page.upload("Upload…", [shutil.copy(DATA / "simulated_fibre.csv", tmp_path / f"{name}.csv") for name in "ab"])
    choose(page, "fibre")
    answer(page, diameter="20 um")
    page.press("Find D", then=None)
    expect(page.locator("#fit-values")).to_contain_text("final[b]")
    assert {"a", "b"} <= set(page.traces("measured"))
