import html
import io
import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from samples import ROOT

import fracheat
from fracheat.__main__ import main
from fracheat.callbacks.terminal import fit_command


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FRACHEAT_WORKERS", "1")
    shutil.copy(ROOT / "examples" / "cement.toml", "p.toml")
    shutil.copy(ROOT / "assets" / "measurements" / "cement_a.csv", "a.csv")
    (tmp_path / "late.csv").write_text("min;note;g\n100;a;1,7\n200;b;2,2\n400;c;\n800;d;2,8\n2000;e;2,9\n")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_fit_is_printed_and_written_and_its_script_repeats_it(tmp_path, capsys):
    assert main(["fit", "p.toml", "a.csv", "--free", "alpha", "D=1e-6:", "M", "-o", "out/a"]) == 0
    printed, out = capsys.readouterr().out, tmp_path / "out" / "a"
    fitted = fracheat.Problem.load(out / "fitted.toml")
    assert [fitted.alpha, *fitted.parameters.values()] == pytest.approx([0.801, 0.00864, 2.904], rel=0.01)
    table = np.genfromtxt(out / "residuals.csv", delimiter=",", names=True)
    np.testing.assert_array_equal(table["mass"], np.genfromtxt("a.csv", delimiter=",", names=True)["mass"])
    np.testing.assert_array_equal(table["residual"], table["mass"] - table["model"])
    repeated = runpy.run_path(str(out / "repeat_fit.py"))["result"]
    assert repeated.values["alpha"] == pytest.approx(fitted.alpha, rel=1e-6)
    assert repeated.verdict in printed and html.escape(repeated.verdict) in (out / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_a_chosen_sheet_of_means_that_start_with_zeros_is_fitted(capsys):
    t, odd = np.array([0, 10, 20, 40, 80, 160]), np.arange(1, 400, 2)[:, None] * np.pi / 2
    workbook = openpyxl.Workbook()
    for name, D in (("slow", 0.002), ("fast", 0.01)):
        uptake = 3 * (1 - np.sum(2 / odd**2 * np.exp(-D * odd**2 * t), axis=0)) * (t > 0)
        sheet = workbook.create_sheet(name)
        for row in [("t", "mass", "sigma"), *zip(t, uptake, 0.01 * uptake, strict=True)]:
            sheet.append(row)
    workbook.save("runs.xlsx")
    slab = {"domain": [[0, 1]], "walls": {"left": {"value": 3}, "right": "sealed"}, "T": 160, "tolerance": 1e-4}
    problem = fracheat.Problem(alpha=1, operator=[{"kind": "laplacian"}], diffusivity=0.005, initial=0, **slab)
    problem.save("slab.toml")
    assert main(["fit", "slab.toml", "runs.xlsx", "--free", "D"]) == 2
    assert "tables on 2 sheets: 'slow', 'fast'" in capsys.readouterr().err
    assert main(["fit", "slab.toml", "runs.xlsx", "--free", "D", "--sheet", "fast", "-o", "out"]) == 0
    assert float(fracheat.Problem.load("out/fitted.toml").diffusivity) == pytest.approx(0.01, rel=2e-3)
    assert "marks the start" in capsys.readouterr().err and "marks the start" in Path("out/report.html").read_text(
        "utf-8"
    )
    with pytest.warns(UserWarning, match="marks the start"):
        assert fracheat.fit(problem, "runs.xlsx", ["D"], sheet="slow").values["D"] == pytest.approx(0.002, rel=2e-3)


@pytest.mark.slow
def test_assigned_columns_and_an_extension_on_a_windows_console(monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True))
    assert (
        main(
            [
                "fit",
                "p.toml",
                "late.csv",
                "--free",
                "alpha",
                "D",
                "--columns",
                "t",
                "-",
                "mass",
                "--extend",
                "-o",
                "out",
            ]
        )
        == 0
    )
    printed, warned = sys.stdout.buffer.getvalue().decode("cp1252"), capsys.readouterr().err
    assert "Fitting 4 values" in printed and "95% interval" in printed and "\\" not in printed
    assert "1 blank cell was skipped, on line 4" in warned and "extends T to 2000" in warned
    assert "extends T to 2000" in Path("out/report.html").read_text("utf-8").split("<h2>Warnings")[1].split("<h2>")[0]


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("a.csv --free beta", 2, "free: has 'beta'"),
        ("a.csv --free D=0.1", 2, "D=1e-12:1e-6"),
        ("a.csv --free D=1:2:3", 2, "D=1e-12:1e-6"),
        ("a.csv --free D=1:2", 2, "outside its bounds"),
        ("a.csv --free D D=0:1", 2, "twice"),
        ("none.csv --free D", 2, "data: cannot read none.csv"),
        ("late.csv --free D", 2, "'min', 'note', 'g'. Say what each holds, as in --columns"),
        ("late.csv --free D --columns t,,mass", 2, "Extend T to 2000"),
        ("late.csv --free D --columns t mass", 2, "each of the 3 columns"),
        ("a.csv --free D --layout tall", 2, "layout: must be one of long"),
        ("a.csv --free D --initial-from-data", 2, "needs a profile"),
        ("a.csv --free D -o a.csv", 1, "cannot make the folder"),
    ],
)
def test_a_failure_is_one_line(arguments, status, message, capsys):
    assert main(["fit", "p.toml", *arguments.split()]) == status
    error = capsys.readouterr().err
    assert message in error and error.count("\n") == 1


def test_the_input_is_never_replaced(capsys):
    shutil.copy("a.csv", "residuals.csv")
    assert main(["fit", "p.toml", "residuals.csv", "--free", "D", "-o", "."]) == 2
    assert "which the fit reads" in capsys.readouterr().err


def test_an_interrupted_fit_leaves_earlier_files_whole(tmp_path, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(fit_command, "start_scheduler", interrupt)
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "report.html").write_text("earlier")
    assert main(["fit", "p.toml", "a.csv", "--free", "D", "-o", "out"]) == 130
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] == ["earlier"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_an_experiment_is_fitted_without_an_equation_and_its_files_carry_the_result(tmp_path, capsys):
    data = str(ROOT / "assets/measurements/permeation.csv")
    asked = ["--when", "percent=90", "temperature=25 degC", "--predict", "diffusivity", "temperature=300"]
    assert main(["fit", "permeation", data, "--set", "thickness=1mm", "time_unit=s", *asked, "-o", "out"]) == 0
    printed, saved = capsys.readouterr().out, (tmp_path / "out/fitted.toml").read_text("utf-8")
    assert "D(323.15 K) = 5.7×10⁻⁷ cm²/s" in printed
    for text in ("28.27", "kJ/mol", "It reaches 90% of the way (temperature=25 degC) at t = 1.2", "diffusivity (temp"):
        assert text in printed and text in saved
    assert runpy.run_path("out/repeat_fit.py")["result"].values["D"] == pytest.approx(5.70e-5, rel=0.01)


@pytest.mark.slow
def test_several_files_and_a_model_of_the_users_meet(tmp_path, capsys):
    shutil.copy("a.csv", "=b.csv")
    Path("bead.toml").write_text(Path("p.toml").read_text().replace('diffusivity = "D"', 'diffusivity = "D*(1.1 - x)"'))
    options = ["--free", "D", "--separate", "M", "--rival", "bead.toml", "D", "M", "-o", "out"]
    assert main(["fit", "p.toml", "a.csv", "=b.csv", *options]) == 0
    printed = capsys.readouterr().out
    assert "M[a]" in printed and "M[=b]" in printed and "\nbead " in printed
    assert "\n'=b," in (tmp_path / "out/residuals.csv").read_text()


def test_the_experiments_are_listed_and_a_missing_answer_is_named(capsys):
    assert main(["experiments"]) == 0 and "    diameter " in capsys.readouterr().out
    assert main(["fit", "bead", "a.csv", "--set", "time_unit=min"]) == 2
    assert "diameter: is missing" in capsys.readouterr().err
