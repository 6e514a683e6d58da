"""The experiments in a table: a column of labels groups the rows, and others give the conditions."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from fracheat.solver.fitting.measurements import MAX_EXPERIMENTS, Experiment, Measurements, joined
from fracheat.solver.fitting.reading.headers import Ambiguity
from fracheat.solver.fitting.reading.units import TargetUnits
from fracheat.solver.problem.units.headers import conversion_of, converted, header_unit
from fracheat.solver.problem.units.system import UnitSystem
from fracheat.solver.support.arrays import Floats, Integers
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.tables.column_file import text_of
from fracheat.solver.tables.column_names import bare_name
from fracheat.solver.tables.columns import Columns
from fracheat.solver.tables.written_numbers import is_missing

_LONGEST_LABEL = 60
_ROUNDING = 1e-9  # relative: a condition that varies no more is constant


class VaryingCondition(ProblemError):
    """A column is named for a parameter, but has several values in one experiment."""


def experiment_labels(columns: Columns, names: list[str], roles: list[str], rows: Integers) -> list[str]:
    """Return the label of each of these rows. They are all empty without a column of experiments."""
    if len(own := [n for n, role in enumerate(roles) if role == "experiment"]) > 1:
        raise Ambiguity(f"both {names[own[0]][:40]!r} and {names[own[1]][:40]!r} could be experiment")
    if not own:
        return [""] * len(rows)
    cells = columns.cells[own[0]]
    for row in (row for row in rows.tolist() if is_missing(cells[row])):
        raise Ambiguity(
            f"{columns.places[row]} names no experiment. Merged cells are not filled down: give every row its own"
        )
    labels = [" ".join(text_of(cells[row]).split()) for row in rows.tolist()]
    if len(longest := max(labels, key=len)) > _LONGEST_LABEL:
        raise Ambiguity(f"the experiment {longest[:40]!r}… has a name of more than {_LONGEST_LABEL} characters")
    if (count := len(set(labels))) > MAX_EXPERIMENTS:
        raise Ambiguity(f"there are {count:,} experiments, more than the limit of {MAX_EXPERIMENTS}")
    return labels


def condition_columns(
    columns: Columns, names: list[str], roles: list[str], parameters: Mapping[str, str], target: TargetUnits | None
) -> tuple[dict[str, Floats], list[str], list[str]]:
    """Return each condition's column in the problem's units, by its parameter; then notes on that, and warnings.

    `parameters` has the unit in which each is stated, if it is a quantity.
    """
    found, notes, warnings = dict[str, Floats](), list[str](), list[str]()
    for n in (n for n, role in enumerate(roles) if role == "condition"):
        header, name = names[n], bare_name(names[n]).strip()
        if name not in parameters or name in found:
            fault = "is the second for its parameter" if name in found else "is named for no parameter of the problem"
            raise Ambiguity(f"the condition {header[:40]!r} {fault}")
        found[name], unit, stated = columns.numbers([n], gaps=True)[0], header_unit(header), parameters[name]
        if target is None:
            warnings += [f"{header[:40]!r} is not converted, since the problem has no `units`."] * bool(unit)
            continue
        system = UnitSystem.of(target["units"])
        own = system.conversion(stated) if stated else None
        found[name], note = converted(found[name], header, unit, system, own and own.dimension)
        if (
            note
            and own is None
            and (other := conversion_of(header, unit, system, None)).dimension.without("length", "time")
            == other.dimension
        ):
            warnings.append(f"{note} Give {name} a unit in the problem, to be sure that its formulas expect that.")
        else:
            notes += filter(None, [note])
        if own and not unit and (own.offset or abs(own.factor - 1) > _ROUNDING):
            taken = own.dimension.text(system.symbols) or "a pure number"
            warnings.append(f"{header[:40]!r} has no unit, so it is taken in {taken}, and not in {stated}.")
    return found, notes, warnings


def experiment_of(label: str, conditions: Mapping[str, Floats], rows: Integers) -> Experiment:
    """Return the experiment of these rows. One cell of a condition's column is enough, if the others are blank."""
    own = {}
    for name, column in conditions.items():
        within = f"the experiment {label[:40]!r}" if label else "the table"
        if not len(values := column[rows][~np.isnan(column[rows])]):
            raise ProblemError("data", f"has no {name} in {within}")
        if np.ptp(values) > _ROUNDING * np.abs(values).max():
            remedy = (
                "give its nominal value, or split the experiment"
                if label
                else "add a column named experiment, which groups the rows"
            )
            cause = f"the condition {name} varies within {within}, from {values.min():.10g} to {values.max():.10g}"
            raise VaryingCondition("data", cause, remedy=remedy)
        own[name] = float(values[0])
    return Experiment(label, own)


def as_one_study(tables: Sequence[Measurements], labels: Sequence[str]) -> Measurements:
    """Return several tables together. One that names no experiment is the experiment with its label."""
    parts = [
        replace(part, experiment=replace(part.experiment, label=part.experiment.label or label[:_LONGEST_LABEL]))
        for table, label in zip(tables, labels, strict=True)
        for part in table.parts
    ]
    conditions: dict[str, dict[str, float]] = {}
    for label, own in ((part.experiment.label, part.experiment.conditions) for part in parts):
        for name, value in own.items():
            if conditions.setdefault(label, {}).setdefault(name, value) != value:
                raise ProblemError("data", f"the condition {name} varies within the experiment {label[:40]!r}")
    for name in {name for part in parts for name in part.units}:
        if len(units := sorted({part.units[name] for part in parts if name in part.units})) > 1:
            cause = f"has {name} in {units[0]} in one table, and in {units[1]} in another"
            raise ProblemError("data", cause, remedy="use one unit")
    parts = [
        replace(part, experiment=Experiment(part.experiment.label, conditions.get(part.experiment.label, {})))
        for part in parts
    ]
    firsts = np.cumsum([0, *(len(table.t) for table in tables)])
    return joined(parts, [first + rows for first, table in zip(firsts, tables, strict=False) for rows in table.rows_of])
