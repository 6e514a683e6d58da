"""Write a solution as NPZ, CSV or NetCDF, with any extras. CSV holds one table, so with extras it is a ZIP of them."""

import itertools
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import IO, Any, BinaryIO, NamedTuple

import numpy as np
from scipy.io import netcdf_file

from fracheat.solver.fields.field import AXES
from fracheat.solver.problem.problem import Problem, equation_of, to_toml
from fracheat.solver.solution.solution import Solution, accuracy_of
from fracheat.solver.support.arrays import Floats


class Variable(NamedTuple):
    name: str
    meaning: str
    values: Floats  # by time, and then by each axis of its table


@dataclass(frozen=True)
class DataTable:
    """Variables on one mesh. As CSV it is the file `name`; among arrays, all its names start with `prefix`.

    Tables with the same prefix share their mesh. Those without one share the solution's.
    """

    name: str
    prefix: str
    t: Floats
    axes: Sequence[Floats]
    variables: Sequence[Variable]

    @property
    def mesh(self) -> list[Variable]:
        places = (Variable(name, f"position {name}", x) for name, x in zip(AXES, self.axes, strict=False))
        return [Variable("t", "time", self.t), *places]


@dataclass
class FileContents:
    """A solution, the further tables of its file, and what their reader should know."""

    problem: Problem
    solution: Solution
    has_extras: bool  # whether any were asked for; they may all have come to nothing but notes
    tables: list[DataTable] = field(default_factory=list)
    problems: dict[str, str] = field(default_factory=dict)  # of the other runs, as TOML, by name
    notes: list[str] = field(default_factory=list)  # what was asked for and is not there, or cannot be trusted
    warnings: list[str] = field(default_factory=list)  # those of the runs themselves

    @property
    def own_table(self) -> DataTable:
        solution = self.solution
        return DataTable("solution", "", solution.t, solution.axes, [Variable("u", "solution", solution.u)])

    @property
    def texts(self) -> dict[str, str]:
        """What explains the extras in a file of named arrays."""
        texts = {f"{name}_problem": text for name, text in self.problems.items()} | {"readme": self.readme()}
        return texts | ({"notes": "\n".join(self.notes)} if self.notes else {})

    def readme(self, as_files: bool = False) -> str:
        """Return the text that explains the file's contents: as members of a ZIP, or as named arrays."""
        lines = ["Written by fracheat. u is the solution, at the times t and the places x (y, z)."]
        problems = [f"{name}.toml" if as_files else f"{name}_problem" for name in self.problems]
        lines.append(f"Each run's problem is in: {', '.join(['solution.toml' if as_files else 'problem', *problems])}.")
        for table in self.tables:
            prefix = "" if as_files else table.prefix
            lines += ["", f"{table.name}{'.csv' * as_files}, by {', '.join(prefix + c.name for c in table.mesh)}"]
            lines += [f"  {prefix}{variable.name}: {variable.meaning}" for variable in table.variables]
        remarks = [f"Note: {note}" for note in self.notes] + [f"Warning: {warning}" for warning in self.warnings]
        return "\n".join([*lines, *[""] * bool(remarks), *remarks, ""])


def _npz(stream: BinaryIO, contents: FileContents) -> None:
    problem, solution = contents.problem, contents.solution
    names = AXES if problem.domain is not None else "x"  # the axes of a centred box are all alike
    arrays: dict[str, Any] = dict(zip(names, solution.axes, strict=False))
    arrays |= {"t": solution.t, "u": solution.u, **accuracy_of(solution)}
    for table in contents.tables:
        arrays |= {table.prefix + name: values for name, _, values in (*table.mesh, *table.variables)}
    if contents.has_extras:
        arrays |= {"problem": to_toml(problem), **contents.texts}
    np.savez(stream, **arrays)


def _write_rows(stream: IO[bytes], table: DataTable) -> None:
    """Write one row of CSV for each time and place, with every digit."""
    stream.write(f"{','.join(each.name for each in (*table.mesh, *table.variables))}\n".encode())
    places = list(map("".join, itertools.product(*([f"{at!r}," for at in x.tolist()] for x in table.axes))))
    for t, *levels in zip(map(repr, table.t.tolist()), *(each.values for each in table.variables), strict=True):
        cells = map(",".join, zip(*(map(repr, level.ravel().tolist()) for level in levels), strict=True))
        rows = "".join(f"{t},{place}{values}\n" for place, values in zip(places, cells, strict=True))
        stream.write(rows.replace("nan", "").encode())


def _csv(stream: BinaryIO, contents: FileContents) -> None:
    if not contents.has_extras:
        return _write_rows(stream, contents.own_table)
    # What a user wrote goes into text files only, where no spreadsheet takes it for a formula.
    accuracy = "" if (error := contents.solution.error) is None else f"\nEstimated error: {error!r} of max|u|\n"
    texts = {"README.txt": contents.readme(as_files=True) + accuracy, "solution.toml": to_toml(contents.problem)}
    texts |= {f"{name}.toml": text for name, text in contents.problems.items()}
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, text in texts.items():
            with archive.open(name, "w") as member:
                member.write(text.encode())
        for table in (contents.own_table, *contents.tables):
            is_huge = 125 * table.variables[0].values.size > zipfile.ZIP64_LIMIT
            with archive.open(f"{table.name}.csv", "w", force_zip64=is_huge) as member:
                _write_rows(member, table)


class _KeptOpen:
    """A stream that ignores `close`, since SciPy closes the file that it is given."""

    def __init__(self, stream: BinaryIO) -> None:
        self.write, self.seek, self.tell, self.closed = stream.write, stream.seek, stream.tell, False

    def close(self) -> None:
        self.closed = True


def _netcdf(stream: BinaryIO, contents: FileContents, for_paraview: bool = False) -> None:
    """Write u(t, x, y, z), as in Python; or u(t, z, y, x), since VTK takes the last dimension for x."""
    with netcdf_file(_KeptOpen(stream), "w", version=2) as file:
        file.source, file.problem = "fracheat", to_toml(contents.problem).encode()
        for name, note in (accuracy_of(contents.solution) | (contents.texts if contents.has_extras else {})).items():
            setattr(file, name, note.encode() if isinstance(note, str) else np.float64(note))

        def add(name: str, meaning: str, dimensions: list[str], values: np.ndarray) -> None:
            variable = file.createVariable(name, "d", dimensions)
            variable[:], variable.long_name = values, meaning.encode()

        for table in (contents.own_table, *contents.tables):
            order = [0, *range(1, len(table.mesh))[:: -1 if for_paraview else 1]]
            mesh = {table.prefix + table.mesh[axis].name: table.mesh[axis] for axis in order}
            for name, (_, meaning, points) in mesh.items():
                if name not in file.dimensions:
                    # A variable without a record dimension may not pass 2 GB, and a file has only one.
                    file.createDimension(name, None if name == "t" else len(points))
                    add(name, meaning, [name], points)
            for name, meaning, values in table.variables:
                add(table.prefix + name, meaning, list(mesh), values.transpose(order))
        if for_paraview:
            # CF's other mark of time, "seconds since", makes xarray turn t into dates, which lose a tiny or huge t.
            # And axis = "X" or "Y" makes VTK wrap the box round a globe.
            file.variables["t"].axis = "T"


PARAVIEW = ".paraview.nc"
WRITERS: dict[str, Callable[[BinaryIO, FileContents], None]] = {
    ".npz": _npz,
    ".csv": _csv,
    ".nc": _netcdf,
    PARAVIEW: partial(_netcdf, for_paraview=True),
}


def bytes_in_file(problem: Problem, suffix: str) -> float:
    """Return roughly the size of u at every time level in such a file, before any compression."""
    equation, each = equation_of(problem), 34 + 10 * problem.dim if suffix == ".csv" else 8
    return each * equation.grid.size * (equation.step_count + 1)
