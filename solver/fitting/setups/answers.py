"""The answers to an experiment's questions, as the parameters of a problem."""

import re
from collections.abc import Mapping

from fracheat.solver.fields.validation import number
from fracheat.solver.fitting.questions import as_quantity
from fracheat.solver.fitting.setups.kinds import Question
from fracheat.solver.problem.units.dimension import LENGTH, TIME
from fracheat.solver.problem.units.quantities import quantities_in
from fracheat.solver.problem.units.system import UnitSystem, read_unit
from fracheat.solver.support.errors import ProblemError

EXAMPLES = {"length": "2 mm", "speed": "30 cm/day", "time": "2 h"}
_DIMENSIONS = {"length": LENGTH, "speed": LENGTH / TIME, "time": TIME}
# In SI units: from an atom to 1 km, from 1 mm in 30 years to sound in water, and from 1 ns to the Earth's age.
_POSSIBLE = {"length": (1e-10, 1e3), "speed": (1e-12, 1.5e3), "time": (1e-9, 1.5e17)}


def checked_answer(question: Question, text: str) -> str:
    """Return a number, or a quantity as a problem states it. A time may be a bare number, in the unit of the data's."""
    name, text = question.name, text.strip()
    if re.match(r"[-+]?\d*,\d", text):
        raise ProblemError(
            name, f"{text[:40]!r} has a comma, which may mark decimals or thousands; write decimals with a point"
        )
    if question.kind not in _DIMENSIONS or (
        question.kind == "time" and name != "duration" and not re.search(r"[^\d.eE+-]", text)
    ):
        if number(name, text.removesuffix("%")) <= 0 and question.kind != "number":
            raise ProblemError(name, f"must be above 0, not {text[:40]}")
        return text.removesuffix("%").strip()
    stated, system = as_quantity(text), UnitSystem.of({"length": "m", "time": "s"})
    if (quantity := quantities_in({name: stated}, system).get(stated)) is None:
        raise ProblemError(name, f"needs a number and its unit, as in {EXAMPLES[question.kind]}; not {text[:40]!r}")
    if quantity.dimension != _DIMENSIONS[question.kind]:
        raise ProblemError(name, f"must be a {question.kind}, as in {EXAMPLES[question.kind]}; not {text[:40]!r}")
    if quantity.value <= 0:
        raise ProblemError(name, f"must be above 0, not {text[:40]}")
    if not _POSSIBLE[question.kind][0] <= quantity.value <= _POSSIBLE[question.kind][1]:
        raise ProblemError(name, f"{text[:40]} is no possible {question.kind} here; check the number and its unit")
    return stated


def unit_in(quantity: str) -> str:
    return quantity.partition("[")[2].partition("]")[0]


def value_of(answer: str, units: Mapping[str, str]) -> float:
    """Return a checked answer in these units."""
    found = quantities_in({"": answer}, UnitSystem.of(units))
    return found[answer].value if found else float(number("", answer))


def checked_unit(name: str, text: str, kind: str) -> str:
    try:
        is_right = read_unit(text).dimension == _DIMENSIONS[kind]
    except ProblemError as error:
        raise ProblemError(name, error.cause) from None
    if not is_right:
        raise ProblemError(name, f"must be a unit of {kind}, not {text[:40]!r}")
    return text
