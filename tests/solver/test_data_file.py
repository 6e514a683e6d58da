import runpy
import tomllib

import numpy as np
import pytest
import xarray
from samples import problem

import fracheat
from fracheat.__main__ import main
from fracheat.layouts.script import script


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_every_format_reads_back_exactly(dim, tmp_path):
    task = problem(dim=dim, initial="exp(−(x − 0.3)²)", exterior="zero", h=1, tau=0.25)
    task.save(tmp_path / "p.toml")
    for suffix in ("csv", "nc"):
        assert main(["solve", str(tmp_path / "p.toml"), "-o", str(tmp_path / f"out.{suffix}")]) == 0
    solution, axes = fracheat.solve(task), ("t", *"xyz"[:dim])

    with xarray.open_dataset(tmp_path / "out.nc") as data:
        assert data.u.dims == axes and data.t.long_name == "time"
        assert np.array_equal(data.u, solution.u) and np.array_equal(data.x, solution.x)
        assert np.array_equal(data.t, solution.t)
        assert fracheat.Problem.from_dict(tomllib.loads(data.problem)) == task
    rows = np.genfromtxt(tmp_path / "out.csv", delimiter=",", names=True)
    expected = [*np.meshgrid(solution.t, *[solution.x] * dim, indexing="ij"), solution.u]
    assert rows.dtype.names == (*axes, "u")
    assert all(
        np.array_equal(rows[name], column.ravel()) for name, column in zip(rows.dtype.names, expected, strict=True)
    )


def test_the_script_holds_the_problem_whatever_was_typed(tmp_path, monkeypatch):
    task = problem(initial={"x": list(range(-50, 50)), "value": [0.1, 0.2] * 50}, diffusivity="1 +\n x² " + "+ 0 " * 40)
    (tmp_path / "run.py").write_text(script(task), encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    assert runpy.run_path("run.py")["problem"] == task
