"""`--tolerance` and `--times`, and files with a tolerance."""

from dataclasses import replace

import numpy as np
import pytest
from samples import problem, rod
from scipy.io import netcdf_file

import fracheat
from fracheat.__main__ import main
from fracheat.solver.problem.cautions import Caution
from fracheat.solver.problem.problem import with_tolerance
from fracheat.solver.solution import tolerance_method


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rod(alpha=0.6, grading=2).save("mesh.toml")
    with_tolerance(rod(alpha=0.6), 1e-3).save("asked.toml")


@pytest.mark.parametrize("file", ["mesh.toml", "asked.toml"])
def test_a_tolerance_replaces_what_the_file_has(file, capsys):
    assert main(["solve", file, "-o", "out.npz", "--tolerance", "1e-6", "--times", "0.1", "0.02"]) == 0
    expected = fracheat.solve(with_tolerance(rod(alpha=0.6), 1e-6), times=[0.1, 0.02])
    with np.load("out.npz") as saved:
        assert set(saved) == {"x", "t", "u", "error"}
        assert all(np.array_equal(saved[name], getattr(expected, name)) for name in saved)
    said = capsys.readouterr()
    assert f"{expected.error:.1e} of max|u|; the tolerance of 1e-06 is met" in said.out and said.err == ""


def test_times_serve_a_mesh_too():
    assert main(["solve", "mesh.toml", "-o", "out.npz", "--times", "0.033"]) == 0
    with np.load("out.npz") as saved:
        assert set(saved) == {"x", "t", "u"}
        np.testing.assert_array_equal(saved["u"], fracheat.solve(rod(alpha=0.6, grading=2), times=0.033).u)


def test_a_shortfall_goes_to_the_terminal_and_into_the_files(monkeypatch, capsys):
    real, shortfall = tolerance_method.to_tolerance, Caution("tolerance", "is not met near x = ½")

    def falling_short(*arguments):
        return replace(real(*arguments), error=0.004, shortfall=shortfall)

    monkeypatch.setattr(tolerance_method, "to_tolerance", falling_short)
    for output in ("out.nc", "out.npz"):
        assert main(["solve", "asked.toml", "-o", output]) == 0
        said = capsys.readouterr()
        assert "4.0e-03" in said.out and "is not met" in said.out and said.err == f"fracheat: warning: {shortfall}\n"
    with netcdf_file("out.nc", mmap=False) as file, np.load("out.npz") as saved:
        assert file.error == saved["error"] == 0.004 and b"tolerance = 0.001" in file.problem
        assert file.warning.decode() == saved["warning"] == str(shortfall)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--tolerance 1", "tolerance: must lie between 1e-10 and 0.01"),
        ("--tolerance nan", "tolerance: must be a finite number"),
        ("--times 0.2", "times: must lie between 0 and 0.1"),
        ("--times 0.1 --frames 3", "times: cannot stand beside frames"),
        ("--times 0.1 0.05 --paraview", "times: must rise"),
    ],
)
def test_bad_flags(flags, message, capsys, tmp_path):
    assert main(["solve", "mesh.toml", "-o", "out.nc", *flags.split()]) == 2
    assert message in capsys.readouterr().err and not (tmp_path / "out.nc").exists()


@pytest.mark.slow
def test_a_study_says_which_mesh_stands_in(monkeypatch, capsys):
    monkeypatch.setenv("FRACHEAT_WORKERS", "1")
    problem(h=1 / 32, tau=1 / 128).save("mesh.toml")
    with_tolerance(problem(), 1e-6).save("asked.toml")
    said = []
    for file in ("mesh.toml", "asked.toml"):
        assert main(["study", file, "--levels", "3"]) == 0
        said.append(capsys.readouterr().out)
    assert said[1].endswith(said[0]) and "stands in for the tolerance: 256 steps across, 128 in time" in said[1]
