"""Write a solution as NPZ, CSV or NetCDF, with any extras. CSV holds one table, so with extras it is a ZIP of them."""

import itertools
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import IO, Any, BinaryIO, NamedTuple

import numpy as np
from scipy.io import netcdf_file

from fracheat.solver.fields.field import AXES
from fracheat.solver.problem.problem import Problem, equation_of, to_toml, units_of
from fracheat.solver.solution.solution import Solution, accuracy_of, observed_variables
from fracheat.solver.support.arrays import Floats, on_axis


class Variable(NamedTuple):
    name: str
    meaning: str
    values: Floats  # by time, and then by each axis of its table
    like: str = ""  # the key of its unit in `units_of`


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
    units: Mapping[str, str] = field(default_factory=dict)  # `units_of` its problem

    def unit(self, variable: Variable) -> str:
        return self.units.get(variable.like, "")

    @property
    def mesh(self) -> list[Variable]:
        places = (Variable(name, f"position {name}", x, name) for name, x in zip(AXES, self.axes, strict=False))
        return [Variable("t", "time", self.t, "t"), *places]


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
        solution, units = self.solution, units_of(self.problem)
        return DataTable("solution", "", solution.t, solution.axes, [Variable("u", "solution", solution.u, "u")], units)

    @property
    def further_tables(self) -> list[DataTable]:
        """That of the observables, if there are any, and the extras."""
        variables = list(itertools.starmap(Variable, observed_variables(self.solution)))
        observed = DataTable("observed", "", self.solution.t, (), variables, units_of(self.problem))
        return [observed] * bool(variables) + self.tables

    def arrays(self) -> Iterator[tuple[DataTable, str, Variable]]:
        """Yield each variable with its name among arrays. If an observable has taken that, a _ is added."""
        taken = {"error", "warning", "problem", "readme", "notes"}
        for table in (self.own_table, *self.further_tables):
            for variable in table.variables:
                name = table.prefix + variable.name
                while name in taken:
                    name += "_"
                taken.add(name)
                yield table, name, variable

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
        names = {(table.name, variable.name): name for table, name, variable in self.arrays()}
        for table in self.further_tables:
            prefix = "" if as_files else table.prefix
            lines += ["", f"{table.name}{'.csv' * as_files}, by {', '.join(prefix + c.name for c in table.mesh)}"]
            lines += [
                f"  {own.name if as_files else names[table.name, own.name]}: {own.meaning}" for own in table.variables
            ]
        remarks = [f"Note: {note}" for note in self.notes] + [f"Warning: {warning}" for warning in self.warnings]
        return "\n".join([*lines, *[""] * bool(remarks), *remarks, ""])


def _npz(stream: BinaryIO, contents: FileContents) -> None:
    problem, solution = contents.problem, contents.solution
    names = AXES if problem.domain is not None else "x"  # the axes of a centred box are all alike
    arrays: dict[str, Any] = dict(zip(names, solution.axes, strict=False))
    arrays |= {"t": solution.t, "u": solution.u, **accuracy_of(solution)}
    units: dict[str, Any] = {}
    for table, name, variable in contents.arrays():
        named = {
            table.prefix + axis.name: axis for axis in table.mesh if table.name != "solution" or axis.name in arrays
        }
        named[name] = variable
        arrays |= {name: own.values for name, own in named.items()}
        units |= {f"{name}_unit": table.unit(own) for name, own in named.items() if table.unit(own)}
    arrays = units | arrays
    if contents.has_extras:
        arrays |= {"problem": to_toml(problem), **contents.texts}
    np.savez(stream, **arrays)


def with_unit(name: str, unit: str) -> str:
    """Return a column's header."""
    return f"{name} ({unit})" if unit else name


def _write_rows(stream: IO[bytes], table: DataTable) -> None:
    """Write one row of CSV for each time and place, with every digit."""
    headers = (with_unit(each.name, table.unit(each)) for each in (*table.mesh, *table.variables))
    stream.write(f"{','.join(headers)}\n".encode())
    places = list(map("".join, itertools.product(*([f"{at!r}," for at in x.tolist()] for x in table.axes))))
    for t, *levels in zip(map(repr, table.t.tolist()), *(each.values for each in table.variables), strict=True):
        cells = map(",".join, zip(*(map(repr, level.ravel().tolist()) for level in levels), strict=True))
        rows = "".join(f"{t},{place}{values}\n" for place, values in zip(places, cells, strict=True))
        stream.write(rows.replace("nan", "").encode())


def _csv(stream: BinaryIO, contents: FileContents) -> None:
    if not contents.has_extras:  # so an observable's value stands in each row of its time
        own, shape = contents.own_table, contents.solution.u.shape
        observed = (variable for table in contents.further_tables for variable in table.variables)
        columns = [
            each._replace(values=np.broadcast_to(on_axis(each.values, 0, len(shape)), shape)) for each in observed
        ]
        return _write_rows(stream, replace(own, variables=[*own.variables, *columns]))
    # What a user wrote goes into text files only, where no spreadsheet takes it for a formula.
    accuracy = "" if (error := contents.solution.error) is None else f"\nEstimated error: {error!r} of max|u|\n"
    texts = {"README.txt": contents.readme(as_files=True) + accuracy, "solution.toml": to_toml(contents.problem)}
    texts |= {f"{name}.toml": text for name, text in contents.problems.items()}
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, text in texts.items():
            with archive.open(name, "w") as member:
                member.write(text.encode())
        for table in (contents.own_table, *contents.further_tables):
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

        def add(name: str, own: Variable, unit: str, dimensions: list[str], values: np.ndarray) -> None:
            variable = file.createVariable(name, "d", dimensions)
            variable[:], variable.long_name = values, own.meaning.encode()
            if unit:
                variable.units = unit.encode()

        for table, name, own in contents.arrays():
            order = [0, *range(1, len(table.mesh))[:: -1 if for_paraview else 1]]
            mesh = {table.prefix + table.mesh[axis].name: table.mesh[axis] for axis in order}
            for dimension, axis in mesh.items():
                if dimension not in file.dimensions:
                    # A variable without a record dimension may not pass 2 GB, and a file has only one.
                    file.createDimension(dimension, None if dimension == "t" else len(axis.values))
                    add(dimension, axis, table.unit(axis), [dimension], axis.values)
            if table.axes or not for_paraview:  # VTK would take a curve for the mesh
                add(name, own, table.unit(own), list(mesh), own.values.transpose(order))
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
