"""What a data file may hold beside the solution, in a shape that every format can write."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from fracheat.solver.fields.field import AXES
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
class Extras:
    """The further tables of a file, and what its reader should know."""

    tables: list[DataTable] = field(default_factory=list)
    problems: dict[str, str] = field(default_factory=dict)  # of the other runs, as TOML, by name
    notes: list[str] = field(default_factory=list)  # what was asked for and is not there, or cannot be trusted
    warnings: list[str] = field(default_factory=list)  # those of the runs themselves

    def readme(self, as_files: bool) -> str:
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
