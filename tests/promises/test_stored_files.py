"""Files of release 0.1 open whole, give the same numbers, and are still written in the same way."""

import pickle
import runpy

import numpy as np
import pytest
from pymittagleffler import mittag_leffler
from samples import ROOT
from scipy.integrate import quad
from scipy.io import netcdf_file

import fracheat
from fracheat.__main__ import main

RELEASE = ROOT / "tests" / "promises" / "release_0_1"
PROBLEMS = sorted(path.stem for path in RELEASE.glob("problems/*.toml"))


def arrays(path):
    with np.load(path) as file:
        return dict(file)


WITH_EXACT = [name for name in PROBLEMS if "exact" in arrays(RELEASE / "problems" / f"{name}.npz")]


def stored(name):
    return fracheat.Problem.load(RELEASE / "problems" / f"{name}.toml"), arrays(RELEASE / "problems" / f"{name}.npz")


def assert_close(found, expected, share=1e-8):
    assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
    assert np.abs(found - expected).max() <= share * np.abs(expected).max()


def assert_same_solution(found, expected):
    for key, share in (("x", 1e-14), ("t", 1e-14), ("u", 1e-8)):
        assert_close(found[key], expected[key], share)


def test_no_problem_is_missing():
    assert len(PROBLEMS) == 23


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_problem_gives_the_same_solution(name):
    problem, expected = stored(name)
    assert_same_solution(vars(fracheat.solve(problem, frames=4)), expected)


@pytest.mark.parametrize("name", [name for name in WITH_EXACT if name != "box"])
def test_a_problem_keeps_its_exact_solution(name):
    problem, expected = stored(name)
    found = fracheat.exact(problem, frames=4)
    assert found is not None
    assert_close(found.x, expected["x"], 1e-14)
    assert_close(found.t, expected["t"], 1e-14)
    assert_close(found.u, expected["exact"], 1e-7)  # the accuracy that the release stated


def test_the_exact_solution_at_a_jump_only_moves_to_the_truth():
    """The release stated no accuracy at a jump, so quadrature of the box's Fourier integral is the judge."""
    problem, expected = stored("box")

    def half(reach, t):
        def decay(xi):
            return mittag_leffler(-(xi**1.5) * t**0.9, 0.9, 1).real / xi

        near = quad(lambda xi: decay(xi) * np.sin(reach * xi), 0, 1)[0]
        return (near + quad(decay, 1, np.inf, weight="sin", wvar=reach)[0]) / np.pi

    truth = np.array([[half(1 + x, t) + half(1 - x, t) for x in expected["x"]] for t in expected["t"][1:]])
    found = fracheat.exact(problem, frames=4).u
    assert np.array_equal(found[0], expected["exact"][0])
    assert np.abs(found[1:] - truth).max() < 1e-6
    assert np.abs(expected["exact"][1:] - truth).max() < 1e-4


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_problem_is_saved_as_the_same_text(name, tmp_path):
    problem, _ = stored(name)
    problem.save(tmp_path / "again.toml")
    assert (tmp_path / "again.toml").read_text("utf-8") == (RELEASE / "problems" / f"{name}.toml").read_text("utf-8")
    assert fracheat.Problem.from_dict(problem.to_dict()) == problem


def read_npz(path):
    found = arrays(path)
    return list(found), found


def read_csv(path):
    header, *rows = path.read_bytes().decode().split("\n")
    *places, u = np.loadtxt(rows, delimiter=",").T
    return (header, len(rows)), {"t": places[0], "x": np.array(places[1:]), "u": u}


def read_nc(path):
    with netcdf_file(path, mmap=False) as file:
        variables = {name: (item.dimensions, item.long_name) for name, item in file.variables.items()}
        layout = file.version_byte, file.source, file.problem, list(file.dimensions.items()), variables
        return layout, {name: item.data.copy() for name, item in file.variables.items()}


@pytest.mark.parametrize("name", ["line", "plane", "cube"])
@pytest.mark.parametrize(("suffix", "read"), [("npz", read_npz), ("csv", read_csv), ("nc", read_nc)])
def test_results_keep_their_layout(name, suffix, read, tmp_path):
    source, output = RELEASE / "results" / f"{name}.toml", tmp_path / f"{name}.{suffix}"
    assert main(["solve", str(source), "--output", str(output), "--frames", "3"]) == 0
    (layout, values), (old_layout, old_values) = read(output), read(source.with_suffix(f".{suffix}"))
    assert layout == old_layout
    assert_same_solution(values, old_values)


@pytest.mark.parametrize("name", ["tables", "plane_sum", "relativistic", "laplacian_source_exact"])
def test_a_pickled_problem_opens_and_solves(name):
    problem, expected = stored(name)
    opened = pickle.loads((RELEASE / "pickles" / f"{name}.pickle").read_bytes())
    assert opened == problem
    assert_same_solution(vars(fracheat.solve(opened, frames=4)), expected)


def test_a_pickled_solution_opens():
    opened = pickle.loads((RELEASE / "pickles" / "solution.pickle").read_bytes())
    assert isinstance(opened, fracheat.Solution)
    assert_same_solution({"x": opened.x, "t": opened.t, "u": opened.u}, stored("tables")[1])


def test_a_downloaded_script_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(RELEASE / "reproduce.py.txt"))
    assert_same_solution(arrays("solution.npz"), arrays(RELEASE / "reproduced.npz"))
