"""Which columns of a table an experiment needs: a guess from their names and their order, and the questions on it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from fracheat.solver.fitting.reading.read import headers_of
from fracheat.solver.fitting.reading.roles import VALUES, are_numbered, guess_roles, has_times_in_headers, study_roles
from fracheat.solver.fitting.setups.kinds import Kind, Option, Question
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.tables.column_names import bare_name, mentions_summary, names_row_numbers
from fracheat.solver.tables.columns import Columns

ALL = "all"  # the answer for several columns of values, which are replicates


@dataclass(frozen=True)
class Assignment:
    names: list[str]
    roles: list[str]  # the values have the role "u" in a profile, and else "mass"
    questions: list[Question]
    answers: dict[str, str]
    has_place: bool  # a column gives the one place of a sensor

    def name_of(self, *roles: str) -> str:
        """Return the header of the first column with one of these roles, or an empty text."""
        return next((name for name, role in zip(self.names, self.roles, strict=True) if role in roles), "")


def assigned(columns: Columns, kind: Kind, answers: Mapping[str, str], conditions: Collection[str]) -> Assignment:
    """Return the roles of the columns. Raise ProblemError if the table cannot be of this kind of experiment."""
    headers = headers_of(columns)
    names = [header or f"column {n + 1}" for n, header in enumerate(headers)]
    known = study_roles(headers, conditions)
    if len([n for n in columns.numeric if n not in known]) < 2:  # such a name is that of the values
        known = study_roles(headers, ())
    roles, (axis, value) = (
        guess_roles(columns, headers, None, (), known),
        ("x", "u") if kind.is_profile else ("t", "mass"),
    )
    if kind.is_profile and "x" in roles and "t" not in roles and has_times_in_headers(headers, roles):
        return Assignment(names, roles, [], {}, True)
    usable = [n for n in columns.numeric if roles[n] in ("", *VALUES, "t", "x") and not names_row_numbers(names[n])]
    if len(usable) < 2:
        needed = "the place and the concentration" if kind.is_profile else "the time and the value"
        raise ProblemError("data", f"has {len(usable)} column{'s' * (len(usable) != 1)} of numbers, but needs {needed}")
    along = next((n for n in usable if roles[n] == axis), None)
    along = next((n for n in usable if not roles[n]), usable[0]) if along is None else along
    others = [n for n in usable if n != along and roles[n] not in ("t", "x")]
    valued = [n for n in others if roles[n] in VALUES] or others
    runs = [n for n in valued if not mentions_summary(names[n])]
    has_runs = len(runs) > 1 and are_numbered([names[n] for n in runs]) and any(headers)

    options = [Option(str(n + 1), names[n][:40]) for n in usable]
    questions = [
        Question("axis_column", "Place in" if kind.is_profile else "Time in", options=options),
        Question("value_column", "Values in", options=[Option(ALL, f"{len(runs)} replicates")] * has_runs + options),
    ]
    guesses = str(along + 1), ALL if has_runs else str((valued or usable)[0] + 1)
    chosen = {
        own.name: _chosen(own, answers.get(own.name) or guess, names)
        for own, guess in zip(questions, guesses, strict=True)
    }
    first, second = chosen.values()
    taken = {int(first) - 1: axis} | dict.fromkeys(runs if second == ALL else [int(second) - 1], value)
    if "axis_column" not in answers and "value_column" not in answers:
        _check_suits(columns, kind, names, roles, along)
    if axis not in taken.values():
        raise ProblemError(
            "value_column", f"is the column of the {'place' if kind.is_profile else 'time'}; choose another"
        )
    has_pairs = second == ALL and roles.count(axis) == len(runs)  # each replicate has its own times
    kept = ["replicate", "experiment", "condition", *["t"] * kind.is_profile, *[axis] * has_pairs]
    kept += ["sigma"] * (roles.count("sigma") == len(taken) - 1 == len(valued))
    final = [taken.get(n) or role * (role in kept) for n, role in enumerate(roles)]
    return Assignment(names, final, questions, chosen, "x" in roles)


def _chosen(question: Question, answer: str, names: list[str]) -> str:
    """Return the option that an answer stands for. That is a column's number, from 1, or its name."""
    for option in question.options:
        name = names[int(option.value) - 1] if option.value != ALL else ALL
        if answer in (option.value, name, bare_name(name).strip()):
            return option.value
    listed = ", ".join(repr(option.label) for option in question.options[:12])
    raise ProblemError(question.name, f"{answer[:40]!r} is none of the columns of numbers: {listed}")


def _check_suits(columns: Columns, kind: Kind, names: list[str], roles: list[str], along: int) -> None:
    """Raise ProblemError if the headers speak of another kind of data."""
    if (
        kind.is_profile
        and "x" not in roles
        and "t" in roles
        and not any(not roles[n] and n != along for n in columns.numeric)
    ):
        found = f"has values against the time, in {names[roles.index('t')][:40]!r}, and no column of places"
        raise ProblemError("data", f"{found}, so it is no profile; choose another experiment")
    for n in (n for n, role in enumerate(roles) if role == "x" and not kind.is_profile):
        if len(np.unique(columns.values[n][~np.isnan(columns.values[n])])) > 1:
            found = f"has values at several places, in {names[n][:40]!r}"
            raise ProblemError("data", f"{found}, but this experiment has one reading at each time; choose a profile")
