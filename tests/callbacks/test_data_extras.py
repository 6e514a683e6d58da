"""Data files with extras, from the page's route and from the command line."""

import io
import tomllib
import zipfile
from dataclasses import replace
from urllib.parse import unquote

import numpy as np
import pandas
import pytest
import xarray
from flask import Flask
from samples import heat, problem, sine_rod
from serving import until
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIONetCDF import vtkNetCDFCFReader

import fracheat
from fracheat.__main__ import main
from fracheat.callbacks.files import file_routes
from fracheat.layouts.form import form_of
from fracheat.solver.analysis.picture import picture
from fracheat.solver.jobs.launch import start_scheduler
from fracheat.solver.jobs.planner import add_planners
from fracheat.solver.jobs.settings import Settings

ALL = ["exact", "error", "pins", "compare"]
ROD = sine_rod(h=1 / 16, tau=1 / 64)
PIN = replace(ROD, alpha=0.6, h=1 / 8, tau=1 / 16, grading=2)
UNKNOWN = problem(diffusivity="1 + x^2", h=1 / 2, tau=1 / 4)  # it has no exact solution


@pytest.fixture(scope="module")
def post():
    settings = Settings(workers=1, max_download_mb=1, max_points=2000)
    scheduler, app = start_scheduler(settings, interactive=False), Flask(__name__)
    add_planners(scheduler, settings, file_routes.__module__)
    app.register_blueprint(file_routes(scheduler, settings))

    def post(kind, task, include=None, pins=(), **more):
        pins = [pin if isinstance(pin, dict) else form_of(pin) for pin in pins]
        body = form_of(task) if include is None else {"form": form_of(task), "include": include, "pins": pins, **more}

        def ready():
            reply = app.test_client().post(f"/solution.{kind}?tab=a", json=body)
            assert reply.headers["Content-Disposition"].startswith('attachment; filename="solution.')
            return reply.status_code != 202 and reply

        return until(ready, 300)

    yield post
    scheduler.close()


def arrays(reply):
    assert reply.status_code == 200, reply.json
    return dict(np.load(io.BytesIO(reply.data)))


def note(reply):
    return unquote(reply.headers["X-Fracheat-Note"])


def from_text(text):
    return fracheat.Problem.from_dict(tomllib.loads(str(text)))


def solved(task, tmp_path, output, *flags):
    task.save(tmp_path / "p.toml")
    assert main(["solve", str(tmp_path / "p.toml"), "-o", str(tmp_path / output), *flags]) == 0
    return dict(np.load(tmp_path / output)) if output.endswith("npz") else tmp_path / output


@pytest.mark.slow
def test_every_extra_agrees_with_the_closed_form(post):
    reply = post("npz", ROD, ALL, [PIN], classical=True)
    saved = arrays(reply)
    x, t = saved["x"], saved["t"]
    decay = np.exp(-(np.pi**2) * t)
    # The sine is a mode of the grid too, so backward Euler multiplies it by one number each step.
    stepped = (1 + 4 * 16**2 * np.sin(np.pi / 32) ** 2 / 64) ** -np.arange(17.0)
    assert "X-Fracheat-Note" not in reply.headers and "notes" not in saved
    assert saved["exact"] == pytest.approx(np.outer(decay, np.sin(np.pi * x)), abs=1e-7)
    assert np.array_equal(saved["true_error_t"], t[1:]) and np.array_equal(saved["estimated_error_t"], t[1:])
    assert saved["true_error_max"] == pytest.approx((stepped - decay)[1:], rel=1e-4)
    assert saved["true_error_l2"] == pytest.approx((stepped - decay)[1:] / 2**0.5, rel=1e-4)
    assert saved["estimated_error_max"] == pytest.approx((stepped - decay)[1:], rel=0.3)
    assert saved["peak"] == pytest.approx(stepped) and saved["mass"] == pytest.approx(2 / np.pi * stepped, rel=5e-3)
    assert saved["width"] == pytest.approx(1 / 3, rel=1e-2)

    pinned = fracheat.solve(PIN)
    assert from_text(saved["problem"]) == ROD and from_text(saved["pin1_problem"]) == PIN
    assert np.array_equal(saved["pin1_t"], pinned.t) and np.array_equal(saved["pin1_x"], pinned.x)
    assert saved["pin1_u"] == pytest.approx(pinned.u) and saved["pin1_peak"] == pytest.approx(pinned.u.max(axis=1))
    assert saved["classical_u"] == pytest.approx(saved["u"], abs=1e-9)


@pytest.mark.slow
def test_the_three_formats_hold_the_same(post):
    task = sine_rod(domain=[[0, 1], [0, 2]], initial="sin(pi*x)*sin(pi*y/2)", h=1 / 4, tau=1 / 16)
    saved = arrays(post("npz", task, ALL, [PIN]))
    numbers = {name: values for name, values in saved.items() if values.dtype.kind == "f"}
    with xarray.open_dataset(io.BytesIO(post("nc", task, ALL, [PIN]).data)) as data:
        assert set(data.variables) == set(numbers) and from_text(data.pin1_problem) == PIN
        assert all(np.array_equal(data[name], values) for name, values in numbers.items())
        assert data.exact.dims == ("t", "x", "y") and data.pin1_u.dims == ("pin1_t", "pin1_x")
        assert data.true_error_max.long_name.startswith("true") and "estimated" in data.estimated_error_l2.long_name

    reply = post("csv", task, ALL, [PIN])
    assert reply.headers["Content-Disposition"] == 'attachment; filename="solution.zip"'
    archive, seen = zipfile.ZipFile(io.BytesIO(reply.data)), set()
    assert archive.read("solution.csv") == post("csv", task).data == post("csv", task, [], [PIN]).data
    assert from_text(archive.read("pin1.toml").decode()) == PIN
    prefixes = dict.fromkeys(["solution", "exact", "compare"], "") | {"pin1_compare": "pin1_"}
    for name in (name[:-4] for name in archive.namelist() if name.endswith(".csv")):
        table, prefix = (
            pandas.read_csv(archive.open(f"{name}.csv")),
            prefixes.get(name, f"{name}_"),
        )
        for heading, column in table.items():
            assert np.array_equal(column.unique() if heading in "txy" else column, numbers[prefix + heading].ravel())
            seen.add(prefix + heading)
    assert seen == set(numbers)


@pytest.mark.slow
def test_the_curves_are_those_of_the_compare_view(post):
    pin = problem(s=0.4, tau=1 / 512, h=1 / 4)
    saved, shown = arrays(post("npz", ROD, ["compare"], [pin])), picture(pin, False, lambda *_: None).spreading
    assert "pin1_u" not in saved and from_text(saved["pin1_problem"]) == pin
    for name in ("t", "mass", "peak", "width"):
        assert saved[f"pin1_{name}"] == pytest.approx(getattr(shown, name))


@pytest.mark.slow
def test_what_is_missing_is_said_in_the_file_and_in_the_header(post):
    reply = post("npz", UNKNOWN, ALL)
    saved = arrays(reply)
    assert "No exact solution and no true error" in note(reply) and "No pins" in note(reply)
    assert str(saved["notes"]).replace("\n", " ") == note(reply)
    assert "exact" not in saved and "true_error_max" not in saved and saved["estimated_error_max"].min() > 0
    assert b"No pins" in zipfile.ZipFile(io.BytesIO(post("csv", UNKNOWN, ["pins"]).data)).read("README.txt")
    assert "finer grids than this server allows" in note(post("npz", replace(ROD, h=1 / 1024), ["error"]))


@pytest.mark.slow
def test_a_bad_pin_costs_only_itself_and_its_text_stays_text(post):
    typed = form_of(PIN) | {"alpha": "=α\r\nSet-Cookie: a"}
    reply = post("npz", ROD, ["pins"], [typed, replace(PIN, diffusivity="x - 0.5"), PIN])
    assert reply.headers["X-Fracheat-Note"].isascii() and "Set-Cookie" not in reply.headers
    assert "pin1 is left out: alpha" in note(reply) and "pin2 is left out: diffusivity" in note(reply)
    assert [name for name in arrays(reply) if name.endswith("_u")] == ["pin3_u"]


@pytest.mark.slow
def test_refusals(post):
    large = replace(ROD, h=1 / 256, tau=1 / 1024)  # 0.53 MB
    assert post("npz", large, [], [large]).status_code == 200
    for include in (["exact"], ["pins"]):
        assert "limit of 1 MB. Include less" in post("npz", large, include, [large]).json["cause"]
    assert post("npz", ROD, ["all"]).json["key"] == post("npz", ROD, "exact").json["key"] == "include"
    assert post("npz", ROD, ALL, [PIN] * 5).json["key"] == "pins"
    assert post("npz", ROD, ALL, classical="yes").json["key"] == "classical"


def test_a_tolerance_on_the_command_line(tmp_path):
    saved = solved(
        ROD, tmp_path, "out.npz", "--tolerance", "1e-6", "--times", "0.2", "0.1", "--include", "error", "exact"
    )
    truth = np.abs(saved["u"] - np.outer(np.exp(-(np.pi**2) * saved["t"]), np.sin(np.pi * saved["x"]))).max(axis=1)
    assert saved["true_error_max"] == pytest.approx(truth, abs=1e-8) and truth.max() <= saved["error"] <= 1e-6
    assert list(saved["estimated_error_t"]) == [0.1, 0.2] and 0 < saved["estimated_error_max"].max() <= saved["error"]


def test_a_width_does_not_depend_on_the_times_that_are_kept(tmp_path):
    leaking = problem(s=0.4, exterior="zero")
    whole = solved(leaking, tmp_path, "all.npz", "--include", "compare")
    last = solved(leaking, tmp_path, "last.npz", "--include", "compare", "--times", "1")
    assert whole["mass"][-1] < 0.9 * whole["mass"][0] and last["width"] == pytest.approx(whole["width"][-1:])


def test_the_terminal_says_what_is_missing_or_doubtful(tmp_path, capsys):
    spike = heat(initial="exp(-1e6*(x - 0.013)^2) + sin(pi*x)", diffusivity="1 + x^2", h=1 / 4, tau=1 / 4)
    archive = zipfile.ZipFile(solved(spike, tmp_path, "out.zip", "--include", "exact", "error", "compare"))
    for text in (capsys.readouterr().err, archive.read("README.txt").decode()):
        assert "No exact solution" in text and "Do not trust this run" in text and "No width" in text
    assert archive.read("compare.csv").decode().splitlines()[1].endswith(",")
    assert main(["solve", str(tmp_path / "p.toml"), "-o", str(tmp_path / "out.csv"), "--include", "exact"]) == 2
    assert "output: must end in .npz, .nc or .zip" in capsys.readouterr().err


def test_paraview_gets_the_exact_solution_on_its_mesh(tmp_path, capsys):
    task = sine_rod(domain=[[0, 1], [0, 2]], initial="sin(pi*x)*sin(pi*y/2)", h=1 / 4, tau=1 / 16)
    reader = vtkNetCDFCFReader()
    reader.SetFileName(str(solved(task, tmp_path, "out.nc", "--paraview", "--include", "exact", "error")))
    reader.UpdateTimeStep(0.25)
    mesh = reader.GetOutput()
    x, y, _ = np.array([mesh.GetPoint(n) for n in range(mesh.GetNumberOfPoints())]).T
    expected = np.exp(-1.25 * np.pi**2 / 4) * np.sin(np.pi * x) * np.sin(np.pi * y / 2)
    assert vtk_to_numpy(mesh.GetPointData().GetArray("exact")) == pytest.approx(expected, abs=1e-6)
    assert "Not included: error" in capsys.readouterr().err
