"""The `observe` key: named formulas for what instruments see, and how they are read into `Observable`s."""

import re
import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations, islice
from typing import Any

import numpy as np

from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.fields.formula import Formula
from fracheat.solver.fields.formula.evaluation import nodes_in
from fracheat.solver.fields.formula.logic import is_condition
from fracheat.solver.fields.formula.plain import plain
from fracheat.solver.fields.formula.terms import product, split_factors, terms_of
from fracheat.solver.fields.formula.tree import Call, Name, Node, Number, names_in
from fracheat.solver.fields.formula.vocabulary import CONSTANTS
from fracheat.solver.model.domain import SIDES, Side
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import OPEN, PERIODIC
from fracheat.solver.model.observable import (
    IDENTITY,
    OUTFLOW,
    PASSED,
    RUNNING_INTEGRAL,
    Cumulative,
    Expression,
    Filter,
    Flow,
    Integral,
    Observable,
    PointFlux,
    PointValue,
    Reading,
)
from fracheat.solver.model.shapes import area
from fracheat.solver.problem.parameters import fault_in_name
from fracheat.solver.support.arrays import open_mesh
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.frozen_table import FrozenTable

MAX_OBSERVABLES = 16
MAX_READINGS = 32  # in one observable
_MOST_NODES = 5000  # of an observable's tree, once other observables stand in it
_DEEPEST_CUMULATIVE = 3
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,31}")
_TAKEN = {"t": "the time", "u": "the solution"} | dict.fromkeys(AXES, "a coordinate")
_ON_THE_SIDE = 1e-12  # of the larger end of an axis
_FAR = 1e6  # widths of the domain: a condition that holds so far out is taken to be unbounded
_DISTANCES = np.geomspace(1e-6, _FAR, 241)  # past an open side, at which an integrand is sampled
# Each function of u, with an example of its use and the numbers of arguments that it takes.
FUNCTIONALS = {
    "u": ("u(0.5)", (1, 2, 3)),
    "integral": ("integral(x^2*u)", (1,)),
    "mean": ("mean(u) or mean(u, x < 1)", (1, 2)),
    "flux": ("flux(0.5)", (1,)),
    "passed": ("passed(right)", (1,)),
    "outflow": ("outflow(right)", (1,)),
    "cumulative": ("cumulative(flux(0))", (1,)),
}


def check_observe(key: str, value: Any) -> FrozenTable:
    """Return the table, once its names are valid. `read_observables` checks its formulas."""
    if not isinstance(value, Mapping):
        example = '{ released = "1 - mean(u)" }'
        raise ProblemError(key, f"must be a table of names and formulas, such as {example}, not {reprlib.repr(value)}")
    if len(value) > MAX_OBSERVABLES:
        raise ProblemError(key, f"has {len(value)} names; the limit is {MAX_OBSERVABLES}")
    for name, text in value.items():
        own = f"{key}.{str(name)[:40]}"
        if not isinstance(name, str) or not _NAME.fullmatch(name):
            raise ProblemError(own, "is no name: use a letter, then at most 31 letters, digits or _")
        if name in _TAKEN:
            raise ProblemError(own, f"is already the name of {_TAKEN[name]}", remedy="choose another")
        if not isinstance(text, str):
            raise ProblemError(own, f'must be a formula such as "mean(u)", not {reprlib.repr(text)}')
    return FrozenTable(value)


def read_observables(observe: Mapping[str, str], equation: Equation) -> tuple[Observable, ...]:
    """Return the observables of an equation that has none yet. Raise ProblemError if one has no meaning there."""
    for name in (name for name in observe if name in equation.parameters):
        raise ProblemError(f"observe.{name}", "is already the name of a parameter", remedy="choose another")
    trees = written_trees(observe, equation.dim, list(equation.parameters))
    return tuple(
        Observable(name, _Reader(f"observe.{name}", equation).expression(tree), tree) for name, tree in trees.items()
    )


def written_trees(observe: Mapping[str, str], dim: int, parameters: Sequence[str]) -> dict[str, Node]:
    """Return each observable's tree. In it, the name of another one is replaced by that one's tree."""
    others = [name for name in observe if not fault_in_name(name)]
    sides = [name for pair in SIDES[:dim] for name in pair]
    known = ["t", *parameters, *others, *(f"{name}(" for name in FUNCTIONALS), *AXES[:dim], "u", *sides]
    parsed = {name: Formula.parse(f"observe.{name}", text, known).tree for name, text in observe.items()}
    done: dict[str, Node] = {}

    def expanded(node: Node, way: tuple[str, ...]) -> Node:
        if isinstance(node, Call) and node.function not in ("passed", "outflow"):
            return Call(node.function, tuple(expanded(argument, way) for argument in node.arguments))
        return tree_of(node.name, way) if isinstance(node, Name) and node.name in others else node

    def tree_of(name: str, way: tuple[str, ...]) -> Node:
        if name in way:
            raise ProblemError(f"observe.{name}", f"depends on itself: {' → '.join((*way[way.index(name) :], name))}")
        if name not in done:
            done[name] = expanded(parsed[name], (*way, name))
            if any(islice(nodes_in(done[name]), _MOST_NODES, None)):
                raise ProblemError(f"observe.{name}", f"needs more than {_MOST_NODES} operations; shorten it")
        return done[name]

    return {name: tree_of(name, ()) for name in observe}


class _Reader:
    """Turns one tree into an `Expression`, by giving each of its readings a name that no formula can have."""

    def __init__(self, key: str, equation: Equation, depth: int = 0) -> None:
        self._key, self._equation, self._domain, self._depth = key, equation, equation.domain, depth
        self._names: dict[Reading, str] = {}

    def expression(self, tree: Node) -> Expression:
        formula = Formula(self._key, self._lifted(tree))
        return Expression(formula, tuple((name, own) for own, name in self._names.items() if name in formula.names))

    def _fault(self, cause: str, remedy: str = "") -> ProblemError:
        return ProblemError(self._key, cause, remedy=remedy)

    def _named(self, reading: Reading) -> Name:
        if len(self._names) >= MAX_READINGS and reading not in self._names:
            raise self._fault(f"reads u in more than {MAX_READINGS} ways")
        return Name(self._names.setdefault(reading, f"#{len(self._names)}"))

    def _lifted(self, node: Node) -> Node:
        if isinstance(node, Name) and node.name not in ("t", *CONSTANTS, *self._equation.parameters):
            if node.name in ("u", *AXES):
                remedy = "use a value such as u(0.5), or put it within integral(…) or mean(…)"
                raise self._fault(f"is a function of t alone, but its {node.name} varies with the place", remedy)
            raise self._fault(f"{node.name} is a side", f"use it as in passed({node.name})")
        if not isinstance(node, Call):
            return node
        if node.function not in FUNCTIONALS:
            return Call(node.function, tuple(map(self._lifted, node.arguments)))
        example, counts = FUNCTIONALS[node.function]
        if len(node.arguments) not in counts:
            raise self._fault(f"{node.function} cannot take {len(node.arguments)} arguments", f"write {example}")
        lifted: Node = getattr(self, f"_{node.function}")(*node.arguments)
        return lifted

    def _u(self, *coordinates: Node) -> Node:
        if len(coordinates) != (dim := self._domain.dim):
            raise self._fault(f"in {dim}D, u takes its place as u({', '.join(AXES[:dim])}), without the time")
        return self._named(PointValue(tuple(self._place("u", node, axis) for axis, node in enumerate(coordinates))))

    def _place(self, function: str, node: Node, axis: int) -> float:
        known, (low, high) = self._equation.parameters, self._domain.spans[axis]
        if strangers := sorted(names_in(node) - {*CONSTANTS, *known}) or _functionals_in(node):
            cause = f"the place in {function}(…) must be a number or a formula in the parameters"
            raise self._fault(f"{cause}, but has {strangers[0]}", f"write {FUNCTIONALS[function][0]}")
        x, slack = float(Formula(self._key, node)(known)), _ON_THE_SIDE * max(abs(low), abs(high))
        if self._domain.periods[axis] and np.isfinite(x):
            return float(self._domain.wrapped(np.array(x), axis))
        if not low - slack <= x <= high + slack:
            cause = f"{function} is asked for at {AXES[axis]} = {x:.10g}, outside the domain"
            raise self._fault(f"{cause}, which runs from {low:.10g} to {high:.10g}")
        return low if x < low + slack else high if x > high - slack else x

    def _field(self, tree: Node) -> Field:
        equation, variables = self._equation, (*AXES[: self._domain.dim], "t")
        if inner := _functionals_in(tree):
            remedy = "expand it, as in integral(x^2*u) - integral(x*u)^2/integral(u)"
            raise self._fault(f"{inner[0]}(…) cannot stand within an integral or a mean", remedy)
        for name in names_in(tree) - {*variables, "u", *CONSTANTS, *equation.parameters}:
            raise self._fault(f"{name} is a side", "for a place, give its coordinate")
        return Field(self._key, plain(tree, {}), variables, equation.dim, equation.parameters, may_use_u=True)

    def _integral(self, integrand: Node, where: Node | None = None) -> Node:
        whole = integrand if where is None else Call("*", (where, integrand))
        weight = self._field(product(split_factors(whole, lambda factor: "u" not in names_in(factor))[0]))
        return self._named(Integral(self._field(whole), self._is_nonzero(weight, _DISTANCES)))

    def _mean(self, integrand: Node, where: Node = Number(1.0)) -> Node:  # noqa: B008
        if where != Number(1.0) and not is_condition(where):
            raise self._fault("the second argument of mean must be a condition", "write mean(u, x < 1)")
        if self._is_nonzero(self._field(where), np.array([_FAR])):
            remedy = "give it a bounded one, as in mean(u, abs(x) < 1), or use integral"
            raise self._fault("mean has an unbounded region, since space goes on past an open side", remedy)
        condition = None if where == Number(1.0) else where
        return Call("/", (self._integral(integrand, condition), self._integral(where)))

    @np.errstate(all="ignore")
    def _is_nonzero(self, field: Field, distances: np.ndarray) -> bool:
        """Return whether the field may differ from 0 at these distances past an open side, in widths of the domain."""
        domain, equation = self._domain, self._equation
        for side in domain.sides(OPEN):
            lines, (low, high) = [domain.across(33, axis) for axis in range(domain.dim)], domain.spans[side.axis]
            beyond = (low, high)[side.end] + (2 * side.end - 1) * (high - low) * distances
            lines[side.axis] = beyond[beyond >= domain.least_coordinate]
            *places, t = open_mesh([*lines, equation.T * np.array([0, 0.5, 1])])
            u = equation.initial.at_start().unchecked(*places, 0.0) if "u" in field.depends_on else 0.0
            if len(lines[side.axis]) and np.any(field.with_u_last().unchecked(*places, t, u)):
                return True
        return False

    def _flux(self, place: Node) -> Node:
        self._check_local("flux")
        if self._domain.dim > 1:
            raise self._fault("flux(x) is that through a point of a line", "in 2D and 3D, use outflow(side)")
        x = self._place("flux", place, 0)
        if x == 0 and self._domain.has_centre:
            return Number(0.0)
        for side in self._domain.sides():
            if x == self._domain.spans[0][side.end] and side.kind != PERIODIC:
                factor = (2 * side.end - 1) / float(area(self._domain.radial_power, x))
                return Call("*", (Number(factor), self._named(Flow(side, IDENTITY))))
        return self._named(PointFlux(x))

    def _passed(self, side: Node) -> Node:
        return self._flow("passed", side, PASSED)

    def _outflow(self, side: Node) -> Node:
        return self._flow("outflow", side, OUTFLOW)

    def _flow(self, function: str, named: Node, in_time: Filter) -> Node:
        self._check_local(function)
        sides: dict[Node, Side] = {Name(side.name): side for side in self._domain.sides()}
        if named not in sides:
            names = " or ".join(side.name for side in sides.values())
            raise self._fault(f"{function} takes the name of a side: {names}")
        if self._equation.memory.is_wave:
            cause = f"{function} needs α up to 1, since a wave carries no amount that is conserved"
            raise self._fault(cause, "use flux")
        if sides[named].kind == PERIODIC:
            raise self._fault(f"nothing leaves through {sides[named].name}, which is periodic", "use flux")
        return self._named(Flow(sides[named], in_time))

    def _check_local(self, function: str) -> None:
        equation, units = self._equation, np.eye(self._domain.dim)
        for term in equation.terms:
            if not term.is_local:
                cause = f"{function} needs a local operator: the {term.kind} term jumps over a place, and has no flux"
                raise self._fault(cause, "for the amount that has left, use integral(u)")
            if any(term.symbol(*(a + b)) != term.symbol(*(a - b)) for a, b in combinations(units, 2)):
                raise self._fault(f"{function} is not known under diffusion that is slanted to the axes")
        if equation.region is not None:
            cause = f"{function} is for the sides of a box, and a region has none"
            raise self._fault(cause, "for the amount that has left, use integral(u)")

    def _cumulative(self, integrand: Node) -> Node:
        """Return the running integral. That of a flow is a flow too, which counts what passes in the first instant."""
        if self._depth >= _DEEPEST_CUMULATIVE:
            raise self._fault(f"nests cumulative more than {_DEEPEST_CUMULATIVE} deep")
        inner = _Reader(self._key, self._equation, self._depth + 1).expression(integrand)
        readings, total = dict(inner.readings), None
        for term in terms_of(inner.formula.tree, lambda factor: names_in(factor).isdisjoint([*readings, "t"])):
            constant, rest = split_factors(term, lambda factor: names_in(factor).isdisjoint([*readings, "t"]))
            flow = readings.get(rest[0].name) if len(rest) == 1 and isinstance(rest[0], Name) else None
            if isinstance(flow, Flow) and not self._equation.memory.is_wave:
                reading: Reading = replace(flow, filter=flow.filter.then(RUNNING_INTEGRAL))
            else:
                formula = Formula(self._key, product(rest))
                reading = Cumulative(
                    Expression(formula, tuple(own for own in inner.readings if own[0] in formula.names))
                )
            part = product([*constant, self._named(reading)])
            total = part if total is None else Call("+", (total, part))
        assert total is not None
        return total


def _functionals_in(tree: Node) -> list[str]:
    return [node.function for node in nodes_in(tree) if isinstance(node, Call) and node.function in FUNCTIONALS]
