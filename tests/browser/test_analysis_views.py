import csv
import math
import re
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from fracheat.__main__ import main
from fracheat.solver.analysis import paper


def test_convergence(page):
    page.pick("example", "sine")
    page.press("Convergence")
    page.type("option-alphas", "0.4, 0.7")
    page.pick("option-measure", "final")
    assert sum(name.startswith("α") for name in page.traces("study")) == 4
    first = page.locator("#study-summary tbody tr").first.locator("td")
    assert float(first.nth(0).inner_text()) == pytest.approx(1, abs=0.05)
    expect(first.nth(1)).to_have_text("≥ 0.60 *")
    page.shoot("convergence")

    rows = list(csv.DictReader(page.download("CSV").read_text().splitlines()))
    assert [float(row["error at T"]) for row in rows[:5]] == pytest.approx(next(iter(page.traces("study").values())))
    latex = page.download("LaTeX").read_text()
    assert latex.isascii() and latex.count(r"\\") == 25 and r"{l}{$\alpha$ = 0.4}" in latex and "\n32 & $" in latex

    page.type("option-alphas", "3", then="invalid")
    expect(page.locator("#message-option-alphas")).to_contain_text("must lie in")
    page.type("option-alphas", "0.4")
    long = "sin(x)" + " + 0" * 30  # which a point does not carry
    page.type("initial", long)
    page.locator("#study .point").first.click(force=True)
    expect(page.locator("#evolution")).to_be_visible()
    expect(page.locator("#box-alpha")).to_have_value("0.4")
    expect(page.locator("#box-tau")).to_have_value("1/32")
    expect(page.locator("#box-initial")).to_have_value(long)


def test_regularity(page):
    page.pick("example", "cusp")
    page.press("Regularity")
    expect(page.locator("#assumptions")).to_contain_text("a = 0.5")
    expect(page.locator("#time-modulus-text")).to_contain_text("at least αa/r = 0.35")
    gap = page.traces("contraction")
    assert (gap["measured"] <= gap["bound"]).all()
    expect(page.locator("#speed-text")).to_be_in_viewport(ratio=1)
    page.shoot("regularity")


def test_the_paper_fills_in_and_a_cell_opens(page):
    page.press("Paper", then="confirm")
    expect(page.locator("#paper-tables button")).to_have_count(77 + 42)
    page.press("Solve it", then="working")
    expect(page.locator("#paper-green .legend")).to_contain_text(re.compile(r"order (1\.9|2\.0)"))
    page.shoot("paper")
    page.locator("#paper-tables button").nth(6).click()
    page.reaches("refining")
    expect(page.locator("#box-alpha")).to_have_value("0.25")
    expect(page.locator("#box-term-0-s")).to_have_value("0.25")
    expect(page.locator("#mesh-size")).to_have_text("1,025 points × 512 steps")


def test_the_papers_report_stands_alone(browser, tmp_path, monkeypatch):
    """On a sample of the cells, and the coarse end of each plot."""
    cells = paper.cells()[::38]
    plots = [
        replace(plot, series=(replace(plot.series[0], problems=plot.series[0].problems[:3]),)) for plot in paper.plots()
    ]
    for module in ("solver.analysis.paper", "layouts.reports.paper"):
        monkeypatch.setattr(f"fracheat.{module}.cells", lambda: cells)
        monkeypatch.setattr(f"fracheat.{module}.plots", lambda: plots)
    assert main(["paper", "-o", str(tmp_path / "out")]) == 0
    (row,) = csv.DictReader((tmp_path / "out" / "orders-time.csv").read_text().splitlines())
    assert float(row["our order"]) == pytest.approx(float(row["printed order"]), abs=0.02)
    assert len(list((tmp_path / "out").glob("*.csv"))) == 7

    page, requests = browser.new_page(), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "out" / "report.html").as_uri())
    expect(page.locator(".js-plotly-plot .point")).to_have_count(12)
    expect(page.locator("body > p")).to_contain_text("2 of 2 orders in time agree")
    assert len([url for url in requests if not url.startswith("data:")]) == 1
    page.close()


def test_a_number_is_read_off_and_hover_has_the_legend_s_names(page):
    area, bar, value = page.locator("#profile .nsewdrag"), page.locator("#read-out"), page.locator("#read-value")
    area.dblclick()
    page.wait_for_timeout(600)  # for a single click to take effect
    expect(bar).to_be_hidden()
    page.pick("example", "rod")
    page.type("alpha", "0.9")
    area.hover()
    expect(page.locator("#profile .hoverlayer")).to_contain_text("α = 0.9, s = 1")
    expect(page.locator("#profile .hoverlayer")).to_contain_text("at t = 0")
    area.click()
    expect(value).to_contain_text(re.compile(r"u\(0\.(5|49|50)\d*, 1\) = 0\.\d\d"))

    page.type("alpha", "1")
    page.type("initial", "sin(pi*x)")
    page.press("Accuracy")
    page.type("tolerance", "1e-8")
    page.type("option-x", "1/6")
    page.type("option-t", "T/2")
    right = f"u(0.1666666667, 0.5) = {0.5 * math.exp(-0.1 * math.pi**2):.8f}"
    expect(value).to_contain_text(right)
    page.shoot("read-out")
    page.wait_for_timeout(500)  # for the link to follow
    page.reload()
    expect(value).to_contain_text(right)
    page.type("option-x", "2")
    expect(value).to_have_text("x: must lie between 0 and 1, not 2")
    page.press("Close the read-out")
    expect(bar).to_be_hidden()
    page.press("Compare")
    page.press("Files", then=None)
    page.press("Read off…")
    expect(page.locator("#box-option-x")).to_be_focused()
