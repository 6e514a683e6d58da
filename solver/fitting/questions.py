"""Predictions as the page and the terminal ask for them, in texts; and the curve D(u), which needs no asking."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from fracheat.solver.fields.validation import number
from fracheat.solver.fitting.forecast import FittedStudy
from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.scales import scales_diffusion
from fracheat.solver.problem.problem import Problem, equation_of, units_of
from fracheat.solver.problem.units.dimension import LENGTH, TIME
from fracheat.solver.problem.units.quantities import quantities_in
from fracheat.solver.problem.units.system import UnitSystem
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError

_CURVE_POINTS = 61
_NUMBER_AND_UNIT = re.compile(r"([-+−]?[\d.]+(?:[eE][-+]?\d+)?) *([^\W\d][^\[\]]*|°[CF])")
_DIMENSIONS = {"t": TIME, "x": LENGTH, "y": LENGTH, "z": LENGTH}


@dataclass(frozen=True)
class Question:
    """The value of `what` or, with a `level`, the time at which it reaches that. `given` is as in "t = 2 h, L = 4"."""

    what: str
    level: str = ""
    given: str = ""


@dataclass(frozen=True)
class Answer:
    question: Question
    band: list[float] | None  # the value, and the ends of its interval. None for a level that is not reached
    unit: str
    warnings: list[str]


@dataclass(frozen=True, eq=False)
class DiffusivityCurve:
    u: Floats
    D: Floats
    low: Floats
    high: Floats


def as_quantity(text: str) -> str:
    """Return a number and its unit as a problem states them: 2 mm becomes 2 [mm]. Any other text stays."""
    found = _NUMBER_AND_UNIT.fullmatch(text.strip())
    return f"{found[1]} [{found[2].strip()}]" if found and not re.fullmatch(r"e[-+]?\d+|pi", found[2]) else text.strip()


def answer(study: FittedStudy, question: Question, data: Measurements) -> Answer:
    """Raise ProblemError if the question is invalid."""
    units, given = units_of(study.problem), _given(study.problem, question.given)
    if question.level:
        band, warnings = study.crossing(question.what, number("level", question.level.strip().removesuffix("%")), given)
        unit = units.get("t") or data.units.get("t", "")
    else:
        band, warnings = study.predicted(question.what, given)
        key = {"mass": "integral(u)"}.get(question.what, question.what)
        unit = data.units.get(question.what) or units.get(f"observe.{key}") or units.get(key, "")
    return Answer(question, band and list(map(float, band)), unit, warnings)


def _given(problem: Problem, text: str) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for entry in filter(str.strip, re.split(r"[,;](?=[^,;=]*=)", text)):
        name, has_value, value = (part.strip() for part in entry.partition("="))
        if not (has_value and value) or name in given:
            raise ProblemError("given", f"must give each name once, as in t = 10, L = 2; not {entry.strip()[:40]!r}")
        given[name] = value.strip("'\"") if name == "experiment" else as_quantity(value) if problem.units else value
        if name in (*_DIMENSIONS, "u"):
            given[name] = _coordinate(problem, name, given[name])
    return given


def _coordinate(problem: Problem, name: str, text: str) -> float:
    system = UnitSystem.of(problem.units) if problem.units else None
    if system is None or (quantity := quantities_in({name: text}, system).get(text)) is None:
        return number(name, text)
    if quantity.dimension != (needed := _DIMENSIONS.get(name, system.of_u)):
        raise ProblemError(
            name, f"{text[:40]!r} cannot be converted to {needed.text(system.symbols) or 'a pure number'}"
        )
    return quantity.value


def diffusivity_curve(study: FittedStudy, data: Measurements) -> DiffusivityCurve | None:
    """Return D against u, with its band. None unless it depends on u alone, and was fitted."""
    equation = equation_of(study.problem)
    if equation.diffusivity.depends_on != {"u"} or not scales_diffusion(study.problem, study.known.values):
        return None
    low, high = equation.data_range
    if high <= low and (measured := [part.values for part in data.parts if part.places]):
        low, high = float(min(map(np.min, measured))), float(max(map(np.max, measured)))
    knots = [u for u in equation.diffusivity.table.x if low < u < high] if equation.diffusivity.table else []
    u = np.union1d(np.linspace(low, high if high > low else low + 1, _CURVE_POINTS), knots)
    try:
        band = study.predicted("diffusivity", {"u": u, "experiment": study.experiments[0].label}).band
    except ProblemError:  # it is undefined at an end
        return None
    assert band is not None
    return DiffusivityCurve(u, *map(np.array, band))
