"""The dimension that each key of a problem must have, and the units in which its results are shown.

D has length^2s/time^α, with the orders of the first term in space and in time. The weights of the others match that.
"""

import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from fracheat.solver.fields.field import AXES
from fracheat.solver.fields.formula import Formula
from fracheat.solver.fields.formula.tree import FormulaError, Name, Node, names_in
from fracheat.solver.fields.keys import keys_of
from fracheat.solver.memory.caputo import Caputo
from fracheat.solver.memory.exchange import Exchange
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import VALUE
from fracheat.solver.model.walls import WALL_KINDS
from fracheat.solver.operators.levy import Levy
from fracheat.solver.problem.read import quantities_of
from fracheat.solver.problem.units.dimension import LENGTH, PURE, TIME, Dimension
from fracheat.solver.problem.units.inference import Inference, Inferred, variables
from fracheat.solver.problem.units.parameter_roles import parameter_roles
from fracheat.solver.problem.units.quantities import Quantity, texts_in
from fracheat.solver.problem.units.system import UnitSystem
from fracheat.solver.support.errors import Clue, ProblemError

if TYPE_CHECKING:
    from fracheat.solver.problem.problem import Problem

_IN_TERMS = {"z": LENGTH, "m": LENGTH**-1, "tempering": TIME**-1, "rate": TIME**-1, "alpha": PURE, "s": PURE}
_IN_TERMS |= {"sigma": PURE}


class KeyUnits:
    """Those of a problem that has `units`."""

    def __init__(self, problem: "Problem", equation: Equation) -> None:
        self._problem, self._equation, self._system = problem, equation, UnitSystem.of(problem.units or {})
        # None stands for a power that no order states, as under a distributed order or a Lévy density.
        self._in_time = (
            [_time_of(term) for term in problem.memory] if problem.memory else [TIME ** (problem.alpha or 1)]
        )
        self._in_space = [
            None if isinstance(term, Levy) else LENGTH ** term.order(problem.dim) for term in problem.operator
        ]
        known = variables(
            self._system.of_u, problem.dim + equation.domain.radial_power, _over(LENGTH, self._in_time[0])
        )
        self._quantities, self._values = dict(quantities_of(problem)), equation.parameters
        self._infer = Inference(self._quantities, self._values, known, self._system.symbols)
        for name, given in problem.parameters.items():
            for key, text in texts_in(f"parameters.{name}", given):
                tree = self._tree(key, text)
                is_shifted = isinstance(tree, Name) and self._quantities[tree.name].is_shifted
                self._quantities[name] = Quantity(given, min(self._inferred(key, tree).options, key=repr), is_shifted)

    def check(self) -> None:
        """Raise ProblemError if a key has a quantity, and not the dimension that it needs."""
        for key, value, wanted in self._expected():
            for _, text in texts_in(key, value):
                found = self._inferred(key, self._tree(key, text))
                if found.has_quantity and not found.allows(wanted or PURE, is_open=wanted is None):
                    needed = self._infer.described(wanted) if wanted else "one made of length and time"
                    cause = f"has {self._infer.described(found)}, but needs {needed}"
                    raise ProblemError(
                        key, cause + (self._about_kelvin(cause) or self._why(key, found.options)), Clue(cause)
                    )
        for observable in self._equation.observables:
            self._inferred(observable.key, observable.tree)

    def labels(self) -> dict[str, str]:
        """Return the unit of each axis, of t, u, the mass, D, each observable and each parameter, as far as known."""
        u, dim = self._system.of_u, self._equation.dim + self._equation.domain.radial_power
        found: dict[str, Dimension | None] = {key: wanted for key, _, wanted in self._expected()}
        found |= dict.fromkeys(AXES, LENGTH) | {"t": TIME, "u": u, "integral(u)": u * LENGTH**dim}
        found |= {name: found.get(key) for name, key in self._keys_of_parameters.items()}
        found |= {
            name: self._quantities[name].dimension for name in self._problem.parameters if name in self._quantities
        }
        for observable in self._equation.observables:
            own = self._inferred(observable.key, observable.tree)
            found[observable.key] = None if own.is_open or len(own.options) > 1 else min(own.options, key=repr)
        texts = {name: dimension.text(self._system.symbols) for name, dimension in found.items() if dimension}
        return {name: text for name, text in texts.items() if text}

    def key_with_unit_of(self, parameter: str) -> str:
        """Return the key or the variable whose unit this parameter shares at any α and s, or an empty text."""
        return self._keys_of_parameters.get(parameter, "")

    @cached_property
    def _keys_of_parameters(self) -> dict[str, str]:
        found: dict[str, str] = {}
        for key, value, wanted in self._expected():
            for tree in (self._tree(key, text) for _, text in texts_in(key, value)):
                alike = [
                    name for name in names_in(tree) if wanted != PURE and wanted and self.dimension_of(name) == wanted
                ]
                found = dict.fromkeys(alike, key) | parameter_roles(tree, key) | found
        for observable in self._equation.observables:
            found = parameter_roles(observable.tree, "") | found
        return {name: key for name, key in found.items() if key and name in self._problem.parameters}

    def dimension_of(self, parameter: str) -> Dimension | None:
        """Return that of a parameter that is given as a quantity."""
        return self._quantities[parameter].dimension if parameter in self._quantities else None

    def _tree(self, key: str, text: str) -> Node:
        names = [*AXES, "r", "a", "t", "u", *self._values]
        return Formula.parse(key, text, names).tree

    def _inferred(self, key: str, tree: Node) -> Inferred:
        try:
            return self._infer(tree)
        except FormulaError as error:
            raise ProblemError(key, str(error) + self._about_kelvin(str(error))) from None

    def _about_kelvin(self, cause: str) -> str:
        if self._system.u and self._system.u.offset and re.search(r"\bK\b", cause):
            return ". Degrees and kelvin have other zeros: write a difference in delta_degC, or give u in K"
        return ""

    def _why(self, key: str, found: frozenset[Dimension]) -> str:
        if self._system.u is None and all(own.without("length", "time") != PURE for own in found):
            return ". If that comes from u, name u's unit in `units`"
        follows = key in ("diffusivity", "source") or key.startswith("velocity")
        is_classical = self._in_time[0] == TIME and (key != "diffusivity" or self._in_space[0] == LENGTH**2)
        return ". Its unit follows α and s" * (follows and not is_classical)

    def _expected(self) -> Iterator[tuple[str, Any, Dimension | None]]:
        """Yield each key with its value and its dimension, which is None if any powers of length and time will do."""
        problem, u, time = self._problem, self._system.of_u, self._in_time[0]
        own: Mapping[str, Dimension | None] = {
            **dict.fromkeys(("X", "h", "domain"), LENGTH),
            **dict.fromkeys(("T", "tau"), TIME),
            **dict.fromkeys(("alpha", "grading", "region"), PURE),
            **dict.fromkeys(("initial", "exact"), u),
            **dict.fromkeys(("initial_rate", "supply"), u / TIME),
            "diffusivity": _over(self._in_space[0], time),
            "source": _over(u, time),
        }
        yield from ((key, getattr(problem, key), wanted) for key, wanted in own.items())
        yield from ((f"velocity[{n}]", v, _over(LENGTH, time)) for n, v in enumerate(problem.velocity or ()))
        for side, wall in (problem.walls or {}).items():
            for name, given in wall.items() if isinstance(wall, Mapping) else ():
                if (kind := WALL_KINDS.get(name)) is not None:
                    flux = _over(u * LENGTH, TIME if kind.is_dose else time)
                    yield (
                        f"walls.{side}",
                        given,
                        None if kind.imposes != "{}" else u if kind.condition == VALUE else flux,
                    )
        for table, terms, powers in (
            ("memory", problem.memory or (), self._in_time),
            ("operator", problem.operator, self._in_space),
        ):
            for index, (term, power) in enumerate(zip(terms, powers, strict=False)):
                for name, key in keys_of(type(term)).items():
                    if key.holds_numbers or key.control == "density":
                        wanted = _over(power, powers[0]) if name == "weight" else _IN_TERMS.get(name)
                        yield f"{table}[{index}].{name}", getattr(term, name), wanted


def _time_of(term: Any) -> Dimension | None:
    return TIME**term.alpha if isinstance(term, Caputo) else TIME if isinstance(term, Exchange) else None


def _over(above: Dimension | None, below: Dimension | None) -> Dimension | None:
    return above and below and above / below
