"""The unit of each fitted number. D's follows the fitted α and s."""

import re
from collections.abc import Mapping

from fracheat.solver.fitting.measurements import Experiment
from fracheat.solver.fitting.numbers import is_order, split_name, table_numbers, term_numbers, with_values
from fracheat.solver.fitting.reading.units import parameters_of
from fracheat.solver.fitting.summary import ShownUnit
from fracheat.solver.problem.key_units import KeyUnits
from fracheat.solver.problem.parameters import CLOCK, SHIFT
from fracheat.solver.problem.problem import Problem, equation_of, units_of
from fracheat.solver.problem.units.system import UnitSystem

_OF_INSTRUMENT = {CLOCK: "t", SHIFT: "x"}
_ORDER_DIGITS = 3


def value_units(problem: Problem, values: Mapping[str, float]) -> dict[str, str]:
    """Return a text for each name, which is empty for a pure number and where the problem does not tell.

    There are none if the problem has no `units`.
    """
    if problem.units is None:
        return {}
    found, stated = {}, KeyUnits(problem, equation_of(problem))
    for name in values:
        number, label = split_name(problem, name)
        orders = {own: round(value, _ORDER_DIGITS) for own, value in values.items() if is_order(own)}
        fitted = with_values(problem, orders, None if label is None else Experiment(label))
        key = stated.key_with_unit_of(number) if number in problem.parameters else _key_of(problem, number)
        key = _OF_INSTRUMENT.get(number, key)
        found[name] = units_of(fitted).get(key, "") if key else units_of(problem).get(number, "")
    return found


def stated_units(problem: Problem, units: Mapping[str, str]) -> dict[str, ShownUnit]:
    """Return the unit of each fitted parameter that is stated as a quantity, unless the orders have changed it."""
    if problem.units is None:
        return {}
    system, stated, found = UnitSystem.of(problem.units), parameters_of(problem), {}
    for name, unit in units.items():
        if text := stated.get(split_name(problem, name)[0]):
            dimension, factor, offset = system.conversion(text)
            if dimension.text(system.symbols) == unit and (offset or abs(factor - 1) > 1e-12):
                found[name] = ShownUnit(text, factor, offset)
    return found


def _key_of(problem: Problem, number: str) -> str:
    if number == "D" or number in table_numbers(problem):
        return "diffusivity"
    return next((re.sub(r"(\[\d+])+$", "", full) for name, full, _ in term_numbers(problem) if name == number), "")
