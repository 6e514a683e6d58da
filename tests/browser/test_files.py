import subprocess
import sys
import zipfile
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
import xarray
from PIL import Image, ImageSequence
from playwright.sync_api import expect
from samples import ROOT

import fracheat


def test_the_problem_its_data_and_its_script(page, tmp_path):
    page.type("h", "1/128")
    page.type("tau", "1/200")
    page.press("Files")
    page.shoot("files")
    solution = fracheat.solve(fracheat.Problem.load(page.download("Save")))
    assert solution.u.shape == (201, 1025)  # more than the page holds

    subprocess.run([sys.executable, page.download("Python")], cwd=tmp_path, check=True)
    for path in (page.download("NPZ"), tmp_path / "solution.npz"):
        with np.load(path) as saved:
            assert np.abs(saved["u"] - solution.u).max() < 1e-8 and np.array_equal(saved["t"], solution.t)
    with xarray.open_dataset(page.download("NetCDF")) as data:
        assert float(data.u.sel(x=0, t=1)) == pytest.approx(solution.u[-1, 512])
    rows = np.loadtxt(page.download("CSV"), delimiter=",", skiprows=1)
    assert np.abs(rows[:, 2] - solution.u.ravel()).max() < 1e-8


def test_the_data_for_paraview(page):
    page.press("Files")
    with xarray.open_dataset(page.download("NetCDF")) as usual:
        with xarray.open_dataset(page.download("NetCDF for ParaView")) as data:
            assert data.t.axis == "T" and data.equals(usual)
        assert "axis" not in usual.t.attrs
    expect(page.locator("#files-message")).to_have_text("Saved solution.paraview.nc.")


def test_uploading_a_workbook(page, tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active.title = "<b>Probe"
    for row in [["u <img src=a>", "x [µm]"], [0, -2], [1.25, 0.5], [0, 2]]:
        workbook.active.append(row)
    workbook.save(tmp_path / "probe.xlsx")
    with page.expect_file_chooser() as chooser:
        page.press("Upload a table of x and u₀", then=None)
    assert {".xlsx", ".xls", ".ods"} < set(chooser.value.element.get_attribute("accept").split(","))
    chooser.value.set_files(tmp_path / "probe.xlsx")
    for words in ("x from -2 to 2", "the sheet '<b>Probe'", "x is 'x [µm]', and the value is 'u <img src=a>'"):
        expect(page.locator("#table-preview")).to_contain_text(words)
    page.shoot("workbook")
    page.press("Keep the present box")
    x = page.traces("profile", "x")["initial"]
    assert page.traces("profile")["initial"] == pytest.approx(np.interp(x, [-2, 0.5, 2], [0, 1.25, 0]))


def test_opening_a_problem_file(page, tmp_path):
    page.press("Files")
    (tmp_path / "bad.toml").write_text("alpha = 0,5")
    page.upload("Open…", tmp_path / "bad.toml")
    expect(page.locator("#files-message")).to_contain_text("line 1")
    expect(page.locator("#example")).to_have_text("A Gaussian spreads")
    path = ROOT / "tests" / "reference" / "format_1_tables.toml"
    page.upload("Open…", path)
    expect(page.locator("#box-alpha")).to_have_value("0.5")
    page.press("Files")
    assert fracheat.Problem.load(page.download("Save")) == fracheat.Problem.load(path)


def test_figures_and_the_animation(page):
    page.type("tau", "1/8")
    page.press("Classical")
    page.press("Files")
    page.select_option("#select-figure", "profile")
    words = " ".join(ElementTree.parse(page.download("SVG")).getroot().itertext())
    assert all(text in words for text in ("Profile u(x), t = 1", "α = 0.8, s = 0.75", "classical: α = 1"))
    page.select_option("#select-figure", "evolution")
    with Image.open(page.download("PNG")) as image:
        assert image.size == (2400, 1500) and image.convert("RGB").getpixel((300, 1000)) == pytest.approx(
            (68, 1, 84), abs=3
        )

    with Image.open(page.download("GIF")) as animation:
        frames = [np.array(frame.convert("RGB"), dtype=int)[60:] for frame in ImageSequence.Iterator(animation)]
    curve = [
        np.abs(frame - (0x2B, 0x8F, 0xD0)).sum(axis=2) < 40 for frame in frames[1:]
    ]  # at first the overlay hides it
    tops = [np.flatnonzero(pixels.any(axis=1))[0] for pixels in curve]
    assert len(frames) == 9 and np.all(np.diff(tops) > 0)  # the peak sinks in every frame


def test_a_gif_of_any_pixels_reads_back(page, tmp_path):
    script = """async (shades) => {
        const { encodeGif } = await import("./assets/scripts/gif.js");
        const data = Uint8ClampedArray.from(shades.flatMap((shade) => [8 * (shade % 32), 8 * (shade >> 5), 0, 255]));
        return [...await encodeGif([new ImageData(data, 200)], 100).bytes()];
    }"""
    shades = np.random.default_rng(0).integers(0, 256, 30_000)  # noise fills the table of codes several times
    (tmp_path / "noise.gif").write_bytes(bytes(page.evaluate(script, shades.tolist())))
    with Image.open(tmp_path / "noise.gif") as image:
        red, green, _ = np.array(image.convert("RGB"), dtype=int).reshape(-1, 3).T
    assert np.array_equal(red // 8 + 4 * green, shades)


def test_data_can_include_the_exact_solution_and_the_pins(page):
    page.press("Pin")
    page.type("alpha", "0.5")
    page.press("Files")
    for extra in ("exact", "pins"):
        page.check(f"#box-with-{extra}")
    with zipfile.ZipFile(page.download("CSV")) as archive:
        assert any("pin1" in name for name in archive.namelist())
    expect(page.locator("#files-message")).to_have_text("Saved solution.zip.")
    page.press("Close")
    page.type("diffusivity", "2 + sin(x)")
    page.press("Files")
    with np.load(page.download("NPZ")) as saved:
        assert "exact" not in saved
    expect(page.locator("#files-message")).to_contain_text("exact solution")
