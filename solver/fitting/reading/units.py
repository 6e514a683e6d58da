"""The units that headers name. They are compared, and converted if the problem has units."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypedDict

from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.reading.headers import Ambiguity, header_coordinate
from fracheat.solver.fitting.reading.roles import COORDINATES, IN_HEADERS, VALUES
from fracheat.solver.model.shapes import SHAPES
from fracheat.solver.problem.parameters import OF_THE_TIMES
from fracheat.solver.problem.problem import Problem, units_of
from fracheat.solver.problem.units.dimension import LENGTH, TIME
from fracheat.solver.problem.units.headers import conversion_of, converted, header_unit
from fracheat.solver.problem.units.system import UnitSystem
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.tables.units import FRACTION, ROLE_OF_UNIT, unit_of

SHARES = {"%": 0.01, FRACTION: 1.0}  # the units that say how much of a whole, with the size of each

_BRACKETED = re.compile(r"[(\[]\s*([^()\[\]=]+?)\s*[)\]]\s*$")
_ONE_QUANTITY = re.compile(r"[-+−\d.eE ]+\[([^\[\]]+)] *")
_PREFIXES = ("", "k", "c", "m", "μ", "u", "n", "p")


class TargetUnits(TypedDict):
    """All that the reading needs of a problem. It is plain, so that a task can be keyed by it."""

    units: dict[str, str]
    volume: int  # the power of length in one


def target_units(problem: Problem) -> TargetUnits | None:
    if problem.units is None:
        return None
    return {"units": dict(problem.units), "volume": problem.dim + SHAPES.index(problem.shape)}


def observables_of(problem: Problem) -> dict[str, str]:
    """Return the unit of each observable. It is empty for a pure number, and where it is not known."""
    return {name: units_of(problem).get(f"observe.{name}", "") for name in problem.observe}


def parameters_of(problem: Problem) -> dict[str, str]:
    """Return the unit in which each parameter is stated. It is empty unless that is one quantity."""
    found = {name: _ONE_QUANTITY.fullmatch(getattr(value, "text", "")) for name, value in problem.parameters.items()}
    return {name: own[1].strip() if own else "" for name, own in found.items()}


def reading_options(problem: Problem) -> dict[str, Any]:
    """Return the arguments of `read_measurements` that follow from a problem."""
    constants = {name: float(value) for name, value in problem.parameters.items() if name in OF_THE_TIMES}
    named = {"observables": observables_of(problem), "parameters": parameters_of(problem), "constants": constants}
    return {"target": target_units(problem), **named}


def coordinate_unit(header: str, role: str) -> str:
    """Return the unit of a time or a place: of a column of them, or of the one in a wide table's header."""
    if (found := header_coordinate(header)) and found.role == role and found.unit:
        return found.unit
    unit = header_unit(header) or _unit_in(header, "t" if role == "t" else "x")
    return unit.lower() if unit.isalpha() and len(unit) > 3 else unit


def labelling_units(
    data: Measurements, names: list[str], roles: list[str], layout: str, target: TargetUnits | None, needed: str
) -> dict[str, str]:
    """Return the units for a figure that the problem does not give. `needed` is the observable's own, if it has one."""
    units = {}
    for name, role in zip(names, roles, strict=True):
        if role in COORDINATES and target is None:
            units[role] = _unit_in(name, "t" if role == "t" else "x")
        elif role in VALUES and _has_the_values_unit(name, role, layout) and layout not in IN_HEADERS:
            is_converted = target is not None and "u" in target["units"] and not data.observable
            units[data.quantity] = "" if is_converted else needed or header_unit(name)
    return {name: unit[:20] for name, unit in units.items() if unit}


def in_units(
    data: Measurements,
    names: list[str],
    roles: list[str],
    layout: str,
    target: TargetUnits,
    observables: Mapping[str, str],
) -> tuple[Measurements, list[str]]:
    """Return the data in the problem's units, and notes on that. `units_note` has compared the headers."""
    system, headed = UnitSystem.of(target["units"]), IN_HEADERS.get(layout)
    of = {role: name for name, role in reversed(list(zip(names, roles, strict=True)))}
    columns, notes, valued = {}, [], of["u" if data.places else "mass"]
    for role, values in data.coordinates.items():
        if role == headed:
            name = next((own for own in names if (found := header_coordinate(own)) and found.unit), valued)
            unit = coordinate.unit if (coordinate := header_coordinate(name)) else ""
        else:
            name = of.get(role, "")  # the time may come from the problem
            unit = coordinate_unit(name, role)
        columns[role], note = converted(values, name, unit, system, TIME if role == "t" else LENGTH)
        notes.append(note)
    values, sigma = data.values, data.sigma
    if data.observable:
        # Where the formula gives a pure number, a header's unit, such as % or ppm, is only a label.
        if (needed := observables[data.observable]) and (unit := header_unit(valued)) and unit not in SHARES:
            dimension, factor, _ = conversion_of(valued, unit, system, None)
            if dimension.text(system.symbols) != needed:
                raise ProblemError("data", f"the column {valued[:40]!r} cannot be converted to {needed}")
            values, note = converted(values, valued, unit, system, None)
            sigma, notes = None if sigma is None else sigma * factor, [*notes, note]
    elif system.u is not None and _has_the_values_unit(valued, "u", layout) and (unit := header_unit(valued)):
        wanted = system.of_u * LENGTH ** (target["volume"] * data.is_mass)
        values, note = converted(values, valued, unit, system, wanted)
        sigma = None if sigma is None else sigma * conversion_of(valued, unit, system, wanted).factor
        notes.append(note)
    t, *places = columns.values()
    return replace(data, t=t, places=tuple(places), values=values, sigma=sigma), list(filter(None, notes))


def units_note(names: list[str], roles: list[str], layout: str, is_converted: bool = False) -> str:
    """Return a note on the units of time and length, or "". Raise Ambiguity if two that must agree do not."""
    units: dict[str, str] = {}
    for name, role in zip(names, roles, strict=True):
        if role in COORDINATES:
            units[role] = units.get(role) or _unit_in(name, "t" if role == "t" else "x")
        elif role in VALUES and (headed := IN_HEADERS.get(layout)) and (coordinate := header_coordinate(name)):
            units[headed] = units.get(headed) or coordinate.unit
    named = {role: units[role] for role in COORDINATES if units.get(role)}
    listed = " and ".join(f"{role} in {unit}" for role, unit in named.items())
    if len({unit.replace("μ", "u") for role, unit in named.items() if role != "t"}) > 1 and not is_converted:
        raise Ambiguity(f"the headers give {listed}; use one unit of length")
    for axis in COORDINATES:
        _check_one_unit([name for name, role in zip(names, roles, strict=True) if role == axis])
    valued = [name for name, role in zip(names, roles, strict=True) if _has_the_values_unit(name, role, layout)]
    # Single letters, as in u_g and u_h, more likely count replicates.
    if any(len(unit_of(name)) > 1 or unit_of(name) == "%" for name in valued):
        _check_one_unit(valued)
    _check_prefixes(valued)
    told = f"The headers give {listed}. Nothing is converted, so the problem and its results have these units."
    return told * bool(named and not is_converted)


def _unit_in(name: str, role: str) -> str:
    """Return the unit in `t (min)`, `x/mm`, `time_h` or `hours`. A factor stays with it, as in `t (1000 s)`."""
    name = re.sub(r"\.\d+$", "", unicodedata.normalize("NFKC", name).lower())
    words, bracketed = re.findall(r"[^\W\d_]+", name), _BRACKETED.search(name)
    if not words or ROLE_OF_UNIT.get(words[-1]) != role:
        return ""
    return bracketed[1] if bracketed and re.search(r"[\d√]", bracketed[1]) else words[-1]


def _has_the_values_unit(name: str, role: str, layout: str) -> bool:
    """Return whether the unit in a header is that of the values. An error in % has another, and so has `10 min`."""
    coordinate = header_coordinate(name) if layout in IN_HEADERS else None
    if coordinate and coordinate.unit and unit_of(f"({coordinate.unit})") == unit_of(name):
        return False
    return role in VALUES or (role == "sigma" and unit_of(name) not in SHARES)


def _check_one_unit(names: list[str]) -> None:
    """Raise Ambiguity if two of the names have different known units."""
    known = [name for name in names if unit_of(name)]
    for name in known:
        if unit_of(name) != unit_of(known[0]):
            raise _mixed(known[0], name)


def _check_prefixes(names: list[str]) -> None:
    """Raise Ambiguity if units that are not known differ by a prefix, as counts and kcounts do."""
    found = [(name, text[1]) for name in names if (text := _BRACKETED.search(unicodedata.normalize("NFKC", name)))]
    for name, unit in found:
        if _differ_by_a_prefix(found[0][1], unit) and not unit_of(name) == unit_of(found[0][0]) != "":
            raise _mixed(found[0][0], name)


def _mixed(one: str, other: str) -> Ambiguity:
    return Ambiguity(f"the headers {one[:40]!r} and {other[:40]!r} differ in their units; use one")


def _differ_by_a_prefix(one: str, other: str) -> bool:
    """Return whether two units differ only by a prefix. Other differences, as of `(mean)` and `(1σ)`, are no fault."""
    stems = [{unit.removeprefix(prefix) for prefix in _PREFIXES} - {""} for unit in (one, other)]
    return one.replace("μ", "u") != other.replace("μ", "u") and bool(stems[0] & stems[1])
