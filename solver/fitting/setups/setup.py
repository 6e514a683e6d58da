"""Make the problem for a kind of experiment from its data and its answers, or say which answers are at fault."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from fracheat.solver.fields.validation import choice
from fracheat.solver.fitting.coverage import outside
from fracheat.solver.fitting.reading.read import ParsedTable
from fracheat.solver.fitting.reading.roles import PORE_VOLUMES, VALUES, is_observable_name
from fracheat.solver.fitting.reading.several import first_columns, read_study
from fracheat.solver.fitting.reading.units import coordinate_unit, reading_options
from fracheat.solver.fitting.setups.answers import checked_answer, checked_unit, unit_in, value_of
from fracheat.solver.fitting.setups.columns import Assignment, assigned
from fracheat.solver.fitting.setups.kinds import Kind, Option, Question, merged
from fracheat.solver.fitting.setups.scales import scales_of
from fracheat.solver.fitting.setups.starts import evaluated, with_starts
from fracheat.solver.fitting.setups.temperature import TEMPERATURE, with_arrhenius
from fracheat.solver.problem.parameters import fault_in_name
from fracheat.solver.problem.problem import Problem
from fracheat.solver.problem.units.headers import header_unit
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.tables.column_names import bare_name

_UNITS = {"time": ("s", "min", "h", "day", "week", "year"), "length": ("nm", "µm", "mm", "cm", "m")}
_DURATION = Question("duration", "Duration", "time", "For how long it diffused")
_MEASURED = "measured"  # in a file, the observable that the values are of
_OF_THE_SAMPLE = ("D", "speed", "retardation", "energy")  # experiments share these, and each has its own heights


@dataclass(eq=False)
class Setup:
    """The questions so far, with their answers. Without `faults`, by question or for "data", it has the rest."""

    questions: list[Question] = field(default_factory=list)
    answers: dict[str, str] = field(default_factory=dict)  # as typed, or as guessed
    faults: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    problem: Problem | None = None
    reading: ParsedTable | None = None
    free: list[str] = field(default_factory=list)
    separate: list[str] = field(default_factory=list)
    predict: dict[str, str] = field(default_factory=dict)  # the fields of a Question, or none


def set_up(kind: Kind, source: Any, answers: Mapping[str, str], sheet: str | None = None) -> Setup:
    """Return the setup for a table, or for several. A missing answer is guessed, if the data suggest one."""
    maker = _Maker(kind, source, answers, sheet)
    with maker.noting_faults():
        maker.make()
    return maker.setup


class _Maker:
    def __init__(self, kind: Kind, source: Any, answers: Mapping[str, str], sheet: str | None) -> None:
        self._kind, self._source, self._given, self._sheet = kind, source, answers, sheet
        self.setup, self._keys, self._free = Setup(), kind.problem, list(kind.free)
        self._numbers: dict[str, str] = {}  # the checked answers that are no choices

    @contextmanager
    def noting_faults(self) -> Iterator[None]:
        try:
            yield
        except ProblemError as error:
            is_asked = error.key in ("data", "axis_column", "value_column", *(own.name for own in self.setup.questions))
            self.setup.faults.setdefault(error.key if is_asked else "data", error.cause if is_asked else str(error))

    def make(self) -> None:
        kind, setup = self._kind, self.setup
        sizes = [question.name for question in kind.questions if question.kind != "choice"]
        columns = assigned(first_columns(self._source, self._sheet), kind, self._given, [*sizes, TEMPERATURE])
        setup.questions, setup.answers = list(columns.questions), dict(columns.answers)
        in_columns = {
            bare_name(name).strip(): header_unit(name)
            for name, role in zip(columns.names, columns.roles, strict=True)
            if role == "condition"
        }
        plain = read_study(
            self._source,
            roles=columns.roles,
            sheet=self._sheet,
            parameters=dict.fromkeys(in_columns, ""),
            constants={"duration": 1.0},
        )
        if plain.data is None:
            raise ProblemError("data", plain.ambiguity)
        units, scales = self._units_of_columns(columns), scales_of(plain.data) | {"has_place": columns.has_place}
        for question in [_DURATION] * (kind.is_profile and "time" not in units) + kind.questions:
            with self.noting_faults():
                if question.name in in_columns:
                    self._from_column(
                        question, plain.data.experiments[0].conditions[question.name], in_columns[question.name]
                    )
                else:
                    self._ask(question, scales)
        if not setup.faults:
            self._finish(columns, units, in_columns)

    def _units_of_columns(self, columns: Assignment) -> dict[str, str]:
        """Return those of time and of length, as far as a column has either. A header without one brings a question."""
        units = {}
        for role, kind in (("t", "time"), ("x", "length")):
            header = columns.name_of(role) or (columns.name_of("u") if role == "t" and not columns.questions else "")
            if not header:
                continue
            with self.noting_faults():
                units[kind] = coordinate_unit(header, role)
                if re.search(r"(?i)pore.?vol|\bpv\b", header) and self._kind.counts_pore_volumes:
                    units[kind] = PORE_VOLUMES
                elif units[kind]:
                    checked_unit("data", units[kind], kind)
                else:
                    units[kind] = self._asked_unit(kind)
        return units

    def _asked_unit(self, kind: str) -> str:
        name, special = f"{kind}_unit", [PORE_VOLUMES] * (kind == "time" and self._kind.counts_pore_volumes)
        options = [Option(unit, unit) for unit in (*_UNITS[kind], *special)]
        self.setup.questions.append(
            Question(name, f"Unit of {'time' if kind == 'time' else 'place'}", options=options, must_choose=True)
        )
        if not (unit := self.setup.answers.setdefault(name, self._given.get(name, ""))):
            raise ProblemError(name, "is missing, since the column's header has no unit")
        return unit if unit in special else checked_unit(name, unit, kind)

    def _from_column(self, question: Question, value: float, unit: str) -> None:
        if question.kind in ("length", "speed") and not unit:
            raise ProblemError("data", f"the column {question.name} needs its unit in the header, in brackets")
        try:
            self._numbers[question.name] = checked_answer(
                question, f"{value!r} {unit * (question.kind not in ('number', 'positive'))}"
            )
        except ProblemError as error:
            raise ProblemError("data", f"in the column {error}") from None

    def _ask(self, question: Question, scales: Mapping[str, float]) -> None:
        name, options = question.name, {option.value: option for option in question.options}
        if options:
            guess = (
                ""
                if question.must_choose
                else next(own.value for own in question.options if evaluated(own.guess, scales))
            )
        else:
            guess = f"{evaluated(question.guess or 'sqrt(-1)', scales):g}".replace("nan", "")
        self.setup.questions.append(question)
        answer = self.setup.answers[name] = self._given.get(name, guess).strip()
        if not answer and question.blank is None:
            raise ProblemError(name, "is missing" + f"; choose {' or '.join(options)}" * bool(options))
        if option := options[choice(name, answer, options)] if options else None if answer else question.blank:
            self._keys, self._free = merged(self._keys, option.problem), self._free + option.free
        else:
            self._numbers[name] = checked_answer(question, answer)

    def _finish(self, columns: Assignment, units: dict[str, str], in_columns: Mapping[str, str]) -> None:
        setup, numbers, roles = self.setup, self._numbers, list(columns.roles)
        if {"speed", "retardation"} <= set(self._free):
            raise ProblemError(
                "retardation", "cannot be fitted together with the velocity, since only their ratio shows"
            )
        units.setdefault(
            "length",
            next(
                (unit_in(numbers[own.name]) for own in setup.questions + self._kind.questions if own.kind == "length"),
                "",
            ),
        )
        units.setdefault("time", unit_in(numbers.get("duration", "")))
        if units["time"] == PORE_VOLUMES:
            units["time"], roles = (
                self._count_pore_volumes(units["length"]),
                [PORE_VOLUMES if own == "t" else own for own in roles],
            )
        keys = merged(
            self._keys,
            {
                "units": units,
                "parameters": {name: own if "[" in own else value_of(own, units) for name, own in numbers.items()},
            },
        )
        known = {name: value_of(own, units) for name, own in numbers.items()}
        stated = {name: unit_in(numbers.get(name, "")) for name in in_columns} | {TEMPERATURE: "K"}
        options = {"target": {"units": units, "volume": 1}, "parameters": stated, "constants": known}
        data = read_study(self._source, roles=roles, sheet=self._sheet, **options).data
        assert data is not None
        keys = with_starts(keys, scales_of(data) | known)
        if with_law := with_arrhenius(keys, data, bool(in_columns.get(TEMPERATURE))):
            keys, self._free, setup.notes = with_law[0], [*self._free, "energy"], [with_law[1]]
        else:
            roles = [
                role * (role != "condition" or bare_name(name).strip() != TEMPERATURE)
                for name, role in zip(columns.names, roles, strict=True)
            ]
        if not self._kind.is_profile:
            name = _observable_name(columns.name_of(*VALUES), keys)
            keys["observe"] = {
                _renamed(own, name): _renamed(text, name) for own, text in sorted(keys["observe"].items())
            }
            roles = [name if role == "mass" else role for role in roles]
        problem = Problem.from_dict(keys)
        reading = read_study(self._source, roles=roles, sheet=self._sheet, **reading_options(problem))
        if reading.data is None or (caution := outside(problem, reading.data)):
            raise ProblemError("data", reading.ambiguity or (caution.cause if caution else ""))
        at_reference = (
            {"given": f"{TEMPERATURE} = {keys['parameters'][TEMPERATURE]}".replace("[K]", "K")} if with_law else {}
        )
        setup.predict = self._kind.predict and self._kind.predict | at_reference
        setup.problem, setup.reading, setup.free = problem, reading, self._free
        setup.separate = [name for name in self._free if name not in _OF_THE_SAMPLE and len(data.experiments) > 1]

    def _count_pore_volumes(self, length: str) -> str:
        """Add the time of one pore volume to the numbers, and return a unit that suits it."""
        numbers = self._numbers
        if "speed" not in numbers:
            raise ProblemError("speed", "is needed, since the times are in pore volumes")
        units = [{"length": length, "time": unit} for unit in _UNITS["time"][:4]]
        times = [value_of(numbers["length"], own) / value_of(numbers["speed"], own) for own in units]
        unit, time = [
            (own["time"], time) for own, time in zip(units, times, strict=True) if time > 0.3 or own is units[0]
        ][-1]
        if "[" not in numbers.get("pulse", "["):
            numbers["pulse"] = f"{value_of(numbers['pulse'], units[0]) * time:.12g} [{unit}]"
        numbers["pore_volume"] = f"{time:.12g} [{unit}]"
        return unit


def _observable_name(header: str, keys: Mapping[str, Any]) -> str:
    """Return the column's name if an observable can have it, so that the problem's file reads the table too."""
    name = re.sub(r"[ _.#-]*\d+$", "", bare_name(header).strip())
    is_free = (
        not fault_in_name(name)
        and is_observable_name(name)
        and name not in (*keys["parameters"], *keys["observe"], "column")
    )
    return name if is_free and name.isascii() else _MEASURED


def _renamed(text: str, name: str) -> str:
    return re.sub(rf"\b{_MEASURED}\b", name, text)
