import tomllib

import numpy as np
import pytest
import xarray
from samples import problem
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
from vtkmodules.vtkIONetCDF import vtkNetCDFCFReader

import fracheat
from fracheat.__main__ import main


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


@pytest.mark.parametrize(("dim", "T"), [(1, 1), (2, 1), (3, 1), (2, 1e-15), (2, 1e15)])
def test_the_layout_for_paraview_in_vtk_and_xarray(dim, T, tmp_path):
    initial = " + ".join(["x", "10*y", "100*z"][:dim])
    task = problem(dim=dim, initial=initial, exterior="zero", X=1, h=0.5, T=T, tau=T / 4, grading=2, diffusivity=1 / T)
    task.save(tmp_path / "p.toml")
    assert main(["solve", str(tmp_path / "p.toml"), "-o", str(tmp_path / "out.nc"), "--paraview"]) == 0
    solution = fracheat.solve(task)

    reader = vtkNetCDFCFReader()
    reader.SetFileName(str(tmp_path / "out.nc"))
    reader.UpdateInformation()
    assert reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS()) == tuple(solution.t)
    for t, level in zip(solution.t, solution.u, strict=True):
        reader.UpdateTimeStep(t)
        mesh = reader.GetOutput()
        points = np.array([mesh.GetPoint(n) for n in range(mesh.GetNumberOfPoints())])
        u = vtk_to_numpy(mesh.GetPointData().GetArray("u"))
        assert len(u) == level.size and not points[:, dim:].any()
        assert np.array_equal(u, level[tuple(np.searchsorted(solution.x, points[:, :dim].T))])
        assert t > 0 or np.array_equal(u, points @ [1, 10, 100])

    with xarray.open_dataset(tmp_path / "out.nc") as data:
        assert np.array_equal(data.t, solution.t)
        assert np.array_equal(data.u.transpose("t", *"xyz"[:dim]), solution.u)
