"""The coordinates and the conditions of a prediction, from numbers or from texts such as "2 h"."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fracheat.solver.fields.validation import number
from fracheat.solver.problem.problem import Problem, units_of
from fracheat.solver.problem.units.dimension import LENGTH, TIME
from fracheat.solver.problem.units.quantities import quantities_in
from fracheat.solver.problem.units.system import UnitSystem
from fracheat.solver.solution.wanted import plain_numbers
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError

_NUMBER_AND_UNIT = re.compile(r"([-+−]?[\d.]+(?:[eE][-+]?\d+)?) *([^\W\d][^\[\]]*|°[CF])")
_DIMENSIONS = {"t": TIME, "x": LENGTH, "y": LENGTH, "z": LENGTH}


def as_quantity(text: str) -> str:
    """Return a number and its unit as a problem states them: 2 mm becomes 2 [mm]. Any other text stays."""
    found = _NUMBER_AND_UNIT.fullmatch(text.strip())
    return f"{found[1]} [{found[2].strip()}]" if found and not re.fullmatch(r"e[-+]?\d+|pi", found[2]) else text.strip()


def coordinate(problem: Problem, name: str, given: Any) -> Floats:
    """Return t, a place or u in the problem's units."""
    if not isinstance(given, str):
        return plain_numbers(name, given)
    system, text = UnitSystem.of(problem.units) if problem.units else None, as_quantity(given)
    if system is None or (quantity := quantities_in({name: text}, system).get(text)) is None:
        return plain_numbers(name, float(number(name, given)))
    if quantity.dimension != (needed := _DIMENSIONS.get(name, system.of_u)):
        cause = f"{text[:40]!r} cannot be converted to {needed.text(system.symbols) or 'a pure number'}"
        raise ProblemError(name, cause)
    return plain_numbers(name, quantity.value)


def parameter_units(problem: Problem) -> dict[str, str]:
    return {name: unit for name, unit in units_of(problem).items() if name in problem.parameters}


def parameter_values(problem: Problem, given: Mapping[str, Any], units: Mapping[str, str]) -> dict[str, float]:
    """Return new values of the problem's parameters in its units. `units` has those of the parameters that have one."""
    stated: dict[str, Any] = {
        name: as_quantity(own) if problem.units and isinstance(own, str) else own for name, own in given.items()
    }
    try:
        changed = replace(problem, parameters={**problem.parameters, **stated}) if given else problem
    except ProblemError as error:
        raise ProblemError(error.key.removeprefix("parameters."), error.cause) from None
    values = {name: float(changed.parameters[name]) for name in given}
    for name, unit in ((name, unit) for name, unit in units.items() if name in given):
        is_bare = "[" not in getattr(changed.parameters[name], "text", "")
        if not is_bare and units_of(changed).get(name, unit) != unit:
            raise ProblemError(name, f"{str(given[name])[:40]!r} cannot be converted to {unit}")
        if is_bare and unit == "K" and 2 * values[name] < problem.parameters[name]:  # hardly meant in kelvin
            raise ProblemError(name, f"needs its unit, as in {values[name]:g} °C or {values[name]:g} K")
    return values
