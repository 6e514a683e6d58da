"""Write a solution as NPZ, CSV or NetCDF."""

import io
import itertools
from collections.abc import Callable
from functools import partial
from typing import Any, BinaryIO

import numpy as np
from scipy.io import netcdf_file

from fracheat.solver.fields.field import AXES
from fracheat.solver.ground.progress import Progress
from fracheat.solver.problem.problem import Problem, grid_of, step_count, to_toml
from fracheat.solver.solution.solution import Solution, shortfall_of, solution_at
from fracheat.solver.solution.wanted import wanted_times


def _accuracy(solution: Solution) -> dict[str, Any]:
    """With a tolerance, the error reached goes with the values, and so does the warning if that falls short."""
    notes = {"error": solution.error, "warning": (shortfall := shortfall_of(solution)) and str(shortfall)}
    return {name: note for name, note in notes.items() if note is not None}


def _npz(stream: BinaryIO, problem: Problem, solution: Solution) -> None:
    names = AXES if problem.domain is not None else "x"  # the axes of a centred box are all alike
    axes: dict[str, Any] = dict(zip(names, solution.axes, strict=False))
    np.savez(stream, **axes, t=solution.t, u=solution.u, **_accuracy(solution))


def _csv(stream: BinaryIO, problem: Problem, solution: Solution) -> None:
    """One row for each value, with every digit."""
    stream.write(f"t,{','.join(AXES[: problem.dim])},u\n".encode())
    places = list(map(",".join, itertools.product(*(map(repr, x.tolist()) for x in solution.axes))))
    for t, level in zip(map(repr, solution.t.tolist()), solution.u, strict=True):
        rows = (f"{t},{place},{u!r}\n" for place, u in zip(places, level.ravel().tolist(), strict=True))
        stream.write("".join(rows).encode())


class _Lent:
    """SciPy closes the file that it is given."""

    def __init__(self, stream: BinaryIO) -> None:
        self.write, self.seek, self.tell, self.closed = stream.write, stream.seek, stream.tell, False

    def close(self) -> None:
        self.closed = True


def _netcdf(stream: BinaryIO, problem: Problem, solution: Solution, for_paraview: bool = False) -> None:
    """u(t, x, y, z), as in Python; or u(t, z, y, x), since VTK takes the last dimension for x."""
    axes = AXES[: problem.dim][::-1] if for_paraview else AXES[: problem.dim]
    u = solution.u.transpose(0, *range(problem.dim, 0, -1)) if for_paraview else solution.u
    with netcdf_file(_Lent(stream), "w", version=2) as file:
        file.source, file.problem = "fracheat", to_toml(problem).encode()
        for name, note in _accuracy(solution).items():
            setattr(file, name, note.encode() if isinstance(note, str) else np.float64(note))
        file.createDimension("t", None)  # a variable without a record dimension may not pass 2 GB
        for name in axes:
            file.createDimension(name, len(solution.axes[AXES.index(name)]))
        variables: list[tuple[str, str, tuple[str, ...], Any]] = [
            ("t", "time", ("t",), solution.t),
            *((name, f"position {name}", (name,), solution.axes[AXES.index(name)]) for name in axes),
            ("u", "solution", ("t", *axes), u),
        ]
        for name, meaning, dimensions, values in variables:
            variable = file.createVariable(name, "d", dimensions)
            variable[:], variable.long_name = values, meaning
        if for_paraview:
            # CF's other mark of time, "seconds since", makes xarray turn t into dates, which lose a tiny or huge t.
            # And axis = "X" or "Y" makes VTK wrap the box round a globe.
            file.variables["t"].axis = "T"


PARAVIEW = ".paraview.nc"
WRITERS: dict[str, Callable[[BinaryIO, Problem, Solution], None]] = {
    ".npz": _npz,
    ".csv": _csv,
    ".nc": _netcdf,
    PARAVIEW: partial(_netcdf, for_paraview=True),
}


def bytes_in_file(problem: Problem, suffix: str) -> float:
    """Roughly, with every time level."""
    each = 34 + 10 * problem.dim if suffix == ".csv" else 8
    return each * grid_of(problem).size * (step_count(problem) + 1)


def data_file(problem: Problem, suffix: str, progress: Progress) -> np.ndarray:
    """The bytes of the file with every time level."""
    stream = io.BytesIO()
    WRITERS[suffix](stream, problem, solution_at(problem, wanted_times(problem), progress))
    return np.frombuffer(stream.getbuffer(), dtype=np.uint8)
