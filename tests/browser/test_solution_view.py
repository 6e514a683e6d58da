import dense
import numpy as np
import pytest
from playwright.sync_api import expect
from pymittagleffler import mittag_leffler
from scipy.special import gamma


def test_moving_sliders_redraws_the_compact_example_with_the_right_errors(page):
    page.pick("example", "compact")
    before = page.heatmap_image()
    page.locator("#slider-alpha").fill("0.3")
    page.locator("#slider-tau").press("ArrowRight")
    expect(page.locator("#box-tau")).to_have_value("1/64")
    page.reaches("done")
    expect(page.locator("#box-alpha")).to_have_value("0.3")
    assert page.heatmap_image() != before

    h, x, t = 1 / 32, np.linspace(-1.5, 1.5, 97), np.linspace(0, 1, 65)
    bump = np.maximum(1 - x**2, 0) ** 0.75 / gamma(2.5)
    u = dense.march(0.3, t, dense.fractional_matrix(0.75, h, 97), lambda t: bump, bump)
    exact = np.outer(mittag_leffler(-(t**0.3), 0.3, 1.0).real, bump)
    errors = page.traces("error")
    assert page.traces("error", "x")["max"] == pytest.approx(t[1:])
    assert errors["max"] == pytest.approx(np.abs(u - exact).max(axis=1)[1:], abs=1e-8)
    assert errors["L²"] == pytest.approx(np.linalg.norm(u - exact, axis=1)[1:] * h**0.5, abs=1e-8)
    assert page.traces("evolution", "z")["heatmap"] == pytest.approx(u, abs=1e-7)
    assert page.traces("profile")["exact"] == pytest.approx(exact[-1], abs=1e-7)
    page.shoot("compact")


def test_it_opens_solved_and_fits_the_screen(visit):
    page = visit()
    for name in (
        "equation",
        "weights",
        "evolution",
        "profile",
        "slider-time",
        "error",
        "verdict",
        "box-initial",
        "folded",
    ):
        expect(page.locator(f"#{name}")).to_be_in_viewport(ratio=1)
    assert page.evaluate("document.documentElement.scrollHeight") <= 768
    assert set(page.traces("profile")) == {"initial", "scheme", "exact"}
    page.shoot("opening")


def test_typed_values_are_accepted_and_typeset(page):
    page.type("alpha", "0.333")
    page.type("h", "0.1")
    expect(page.locator("#equation .main")).to_contain_text("0.333")
    expect(page.locator("#box-alpha")).to_have_value("0.333")
    expect(page.locator("#slider-h")).to_have_value("-3")
    assert len(page.traces("profile")["scheme"]) == 81


def test_a_preset_brings_its_domain_and_its_preview(page):
    before = page.inner_html("#preview-initial")
    page.pick("preset-initial", "sine")
    assert page.inner_html("#preview-initial") != before
    expect(page.locator("#select-exterior")).to_have_value("periodic")
    expect(page.locator("#box-X")).to_have_value("pi")
    page.type("initial", "cos(x)^2")
    expect(page.locator("#select-preset-initial")).to_have_value("own")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("initial", "exp(-x^2", "closing"),
        ("initial", "<img src=x onerror=alert(1)>", "unexpected"),
        ("diffusivity", "0.5 - t", "must not be negative, but is -0.00781 at t = 0.507812"),
        ("initial", "1/x", "infinite at x = 0"),
        ("term-0-s", "2", "must lie in (0, 1]"),
        ("h", "1e-12", "over the limit"),
    ],
)
def test_bad_input_is_reported_beside_its_field_and_the_plot_stays(page, name, text, message):
    good, before = page.input_value(f"#box-{name}"), page.heatmap_image()
    page.type(name, text, then="invalid")
    expect(page.locator(f"#message-{name}")).to_contain_text(message)
    expect(page.locator(f"#box-{name}")).to_have_value(text)
    assert page.heatmap_image() == before
    page.shoot("bad-input")
    page.type(name, good)
    expect(page.locator(f"#message-{name}")).to_be_empty()


def test_an_exact_solution_is_shown_only_for_its_own_problem(page):
    page.pick("example", "sine")
    page.click("#folded summary")
    page.type("exact", "ml(alpha, -t^alpha)*sin(x)")
    expect(page.locator("#error-title")).to_contain_text("your formula")
    page.type("diffusivity", "2 + sin(x)")
    expect(page.locator("#error-title")).to_have_text("Estimated error")
    expect(page.locator("#verdict")).to_contain_text("does not solve this equation")
    assert "exact" not in page.traces("profile")
    assert page.traces("error")["max, estimated"].min() > 0
    page.shoot("estimate")


def test_the_verdicts_button_lowers_the_error(page):
    before = page.traces("error")["max"].max()
    page.press("Grade the mesh")
    assert page.traces("error")["max"].max() < before / 2


def test_playback_and_the_surface_need_no_server(page):
    u, sent = page.traces("evolution", "z")["heatmap"], []
    page.on("request", lambda request: sent.append(request.url))
    page.locator("#slider-time").fill("32")
    expect(page.locator("#time-value")).to_have_text("t = 0.25")
    assert page.traces("profile")["scheme"] == pytest.approx(u[32])
    page.press("Play or pause")
    expect(page.locator("#time-value")).to_have_text("t = 1")
    assert page.traces("profile")["scheme"] == pytest.approx(u[-1])
    page.press("Surface")
    assert page.traces("evolution", "z")["surface"] == pytest.approx(u)
    expect(page.locator("#evolution canvas").first).to_be_visible()
    page.shoot("surface")
    assert not [url for url in sent if url.startswith("http")]


def test_operators_show_their_own_parameters_and_add_up(page):
    before = page.inner_html("#weights")
    page.pick("term-0-kind", "relativistic")
    expect(page.locator("#box-term-0-m")).to_have_value("1")
    page.press("+ Add a term")
    page.pick("term-1-kind", "levy:kernel")
    expect(page.locator("#box-term-1-s")).to_have_count(0)
    expect(page.locator("#equation .main")).to_contain_text("∫")
    assert page.inner_html("#weights") != before
    page.shoot("operators")
    page.type("term-1-density", "1/r^3", then="invalid")
    expect(page.locator("#message-term-1-density")).to_contain_text("not a Lévy measure")
    page.type("term-1-density", "r < 1")
    page.locator('[data-action="remove-term"]').first.click()
    page.reaches("done")
    expect(page.locator("#box-term-0-density")).to_have_value("r < 1")


def test_the_plane(page):
    page.press("2D")
    page.pick("term-0-axis", "x")
    field = page.traces("field", "z")["heatmap"]
    assert field.shape == (65, 65) and field[32, 48] > 100 * abs(field[48, 32])
    assert page.evaluate("(({xaxis, yaxis}) => xaxis._length / yaxis._length)(field._fullLayout)") == pytest.approx(1)
    page.locator("#slider-cut").fill("36")
    expect(page.locator("#profile-title")).to_contain_text("y = 0.5")
    assert page.traces("evolution", "z")["heatmap"][-1] == pytest.approx(field[36])
    assert page.traces("profile")["scheme"] == pytest.approx(field[36])
    assert 0 < page.traces("error")["max"].max() < 0.1
    page.shoot("plane")
    page.locator("#slider-time").fill("0")
    assert page.traces("field", "z")["heatmap"].max() == pytest.approx(1 / (0.4 * np.pi))
    page.press("1D")
    expect(page.locator("#field")).to_be_hidden()


def test_dark_and_light(visit):
    page = visit(color_scheme="dark")
    paper = "evolution._fullLayout.paper_bgcolor"
    dark = page.evaluate(paper)
    page.shoot("dark")
    page.press("Switch between light and dark")
    assert dark != page.evaluate(paper) == "rgb(255, 255, 255)"


def test_a_phone(visit):
    page = visit(viewport={"width": 375, "height": 740}, is_mobile=True, has_touch=True)
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    for plot in ("evolution", "profile", "error"):
        page.press(plot.capitalize())
        page.rests()
        assert page.locator(f"#{plot} svg").first.bounding_box()["width"] > 330
    page.shoot("phone")


def test_every_control_has_a_name_and_is_reached_by_tab(page):
    page.click("#folded summary")
    page.locator("h1").click()
    controls = "[...document.querySelectorAll('input, select, button, summary')].filter(e => e.checkVisibility() && !e.closest('.plot'))"
    assert (
        page.evaluate(
            f"{controls}.filter(e => !(e.labels?.length || e.ariaLabel || e.textContent)).map(e => e.outerHTML)"
        )
        == []
    )
    for _ in range(page.evaluate(f"{controls}.length") + 40):
        page.keyboard.press("Tab")
        page.evaluate("document.activeElement.reached = true")
    assert page.evaluate(f"{controls}.filter(e => !e.reached).map(e => e.outerHTML)") == []


def test_the_quick_redraw_paints_what_a_full_one_does(visit):
    page = visit()

    def painted():
        page.evaluate("() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
        lines = page.eval_on_selector_all(".scatterlayer .js-line", "all => all.map((line) => line.getAttribute('d'))")
        return page.heatmap_image(), *lines

    before = painted()
    page.evaluate("document.getElementById('evolution').on('plotly_afterplot', () => (window.redrawn = true))")
    page.type("alpha", "0.79")
    quick = painted()
    assert not page.evaluate("window.redrawn")
    assert sum(old != new for old, new in zip(before, quick, strict=True)) == len(quick) - 1  # all but u₀
    page.locator('[data-action="theme"]').click()
    assert painted() == quick and page.evaluate("window.redrawn")
