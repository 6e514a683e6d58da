"""The classical heat equation that a problem is compared with."""

from dataclasses import replace
from typing import Any

from fracheat.solver.fields.field import Field
from fracheat.solver.fields.formula.plain import plain
from fracheat.solver.fields.formula.tree import names_in
from fracheat.solver.model.walls import SPECTRAL
from fracheat.solver.problem.problem import Problem, equation_of, in_plain_numbers
from fracheat.solver.problem.read import walls_of
from fracheat.solver.problem.walls import is_spectral, wall_at


def classical_twin(problem: Problem) -> Problem:
    """Return the problem with α = s = 1 and the same data. Formulas keep the values that α and s had."""
    equation = equation_of(problem := in_plain_numbers(problem))
    values = {name: value for name, value in equation.parameters.items() if name in ("alpha", "s")}

    def kept(field: Field, given: Any) -> Any:
        formula = field.formula
        return given if formula is None or formula.names.isdisjoint(values) else plain(formula.tree, values)

    data = {
        key: kept(getattr(equation, key), getattr(problem, key))
        for key in ("diffusivity", "initial", "source", "supply")
    }
    if problem.velocity is not None:
        data["velocity"] = list(map(kept, equation.velocity, problem.velocity))
    if equation.region is not None:
        data["region"] = kept(equation.region.condition, problem.region)
    if problem.walls is not None:
        data["walls"] = {}
        for side in equation.domain.sides():
            key, kind, given = wall_at(walls_of(problem), side.name)
            wall = kind if given is None else {kind: given}
            if side in equation.walls and (text := kept(equation.walls[side], None)):
                # The field is that of the condition, whichever kind of wall imposes it.
                wall = {kind if side.name in equation.inflows else side.kind: text}
            if isinstance(wall, dict) and is_spectral(problem.walls, side.name):
                wall[SPECTRAL] = True
            data["walls"][key.removeprefix("walls.")] = wall
    data["observe"] = {
        own.name: plain(own.tree, values) for own in equation.observables if values.keys() & names_in(own.tree)
    }
    data["observe"] = {**problem.observe, **data["observe"]}
    data |= {"alpha": 1, "memory": None, "initial_rate": "0", "operator": [{"kind": "fractional", "s": 1}]}
    return replace(problem, exact=None, grading=1, **data)
