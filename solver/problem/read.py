"""Read a problem's keys into its domain, its steps and its Equation. A Problem does this to check itself."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from fracheat.solver.fields.field import AXES, Definition, Field
from fracheat.solver.fields.formula.plain import plain
from fracheat.solver.fields.user_function import LoneArgument
from fracheat.solver.memory import Memory, memory_of_order, memory_of_terms
from fracheat.solver.model.domain import SIDES, Domain, Side
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import FLUX, VALUE
from fracheat.solver.model.region import FieldInRegion, Region
from fracheat.solver.model.shapes import FLAT, SHAPES
from fracheat.solver.model.walls import WALL_KINDS
from fracheat.solver.operators import Term
from fracheat.solver.problem.mesh_keys import Steps, count_steps, output_steps
from fracheat.solver.problem.observe_key import read_observables
from fracheat.solver.problem.region_key import read_condition
from fracheat.solver.problem.shape_key import with_centre
from fracheat.solver.problem.units.quantities import Quantity, quantities_in
from fracheat.solver.problem.units.system import UnitSystem
from fracheat.solver.problem.walls import conditions_of, is_spectral, wall_at
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.frozen_table import FrozenTable
from fracheat.solver.support.memo import remembered

if TYPE_CHECKING:
    from fracheat.solver.problem.problem import Problem

_SURELY_X, _GUESSED_X = LoneArgument("x", is_certain=True), LoneArgument("x", is_certain=False)
_output_grid = lru_cache(maxsize=4)(Domain.grid)  # it is small, and the same for all the solves of a fit


def read_domain(problem: "Problem") -> Domain:
    """Return the box and the conditions on its sides, from `domain` and `walls` or from `X` and `exterior`."""
    if problem.domain is None:
        assert problem.X is not None
        return Domain.centred(problem.dim, problem.X, problem.exterior)
    spans, walls, power = tuple(problem.domain), walls_of(problem), SHAPES.index(problem.shape)

    def read() -> Domain:
        # Under a local operator the restricted and the spectral wall are the same.
        has_long_jumps = any(term.weight > 0 and not term.is_local for term in problem.operator)
        names = (name for pair in SIDES[: problem.dim] for name in pair if has_long_jumps and is_spectral(walls, name))
        return Domain(spans, conditions_of(walls, problem.dim), False, frozenset(names), power)

    return remembered(problem, Domain, read)


def walls_of(problem: "Problem") -> Mapping[str, Any]:
    """Return the `walls` key, with the centre of a solid cylinder or sphere as a sealed side."""
    walls = problem.walls or {}
    return with_centre(walls, problem.shape, problem.domain[0]) if problem.domain and problem.shape != FLAT else walls


def quantities_of(problem: "Problem") -> Mapping[str, Quantity]:
    """Return the quantities in its texts, such as "5.1 [um]". There are none without `units`."""
    if (units := problem.units) is None:
        return {}
    keys = {name: value for name, value in vars(problem).items() if name != "units"}
    return remembered(problem, Quantity, lambda: quantities_in(keys, UnitSystem.of(units)))


def named_values(problem: "Problem") -> Mapping[str, float]:
    """Return the numbers that its formulas know by name: the parameters, and each quantity by its own text."""
    return {**problem.parameters, **{text: quantity.value for text, quantity in quantities_of(problem).items()}}


def read_memory(problem: "Problem") -> Memory:
    """Return the derivative in time, from `alpha` or from `memory`."""
    if problem.alpha is not None:
        return memory_of_order(problem.alpha)
    return memory_of_terms(problem.memory or (), FrozenTable(named_values(problem)))


def steps_of(problem: "Problem") -> Steps:
    """Return h and τ as given. With a tolerance, return those of the points and times at which u is returned."""
    if problem.h is None or problem.tau is None:
        return output_steps(read_domain(problem), problem.T)
    return Steps(problem.h, problem.tau)


def read_equation(problem: "Problem") -> Equation:
    """Return a new Equation for the problem. `equation_of` is the cached form, for all other callers."""
    domain, (h, tau) = read_domain(problem), steps_of(problem)
    parameters = FrozenTable({**_orders(problem), **named_values(problem)})
    terms, variables = tuple(term for term in problem.operator if term.weight > 0), (*AXES[: problem.dim], "t")
    walls = {side.name: wall_at(walls_of(problem), side.name) for side in domain.sides()} if problem.walls else {}

    def field(key: str, given: Definition, lone: LoneArgument = _GUESSED_X, may_use_u: bool = False) -> Field:
        return Field(key, given, variables, problem.dim, parameters, key == "diffusivity", may_use_u, lone)

    def on_wall(side: Side) -> Field:
        key, kind, given = walls[side.name]
        imposed, lone = WALL_KINDS[kind].imposes, _SURELY_X
        may_use_u = side.kind == FLUX and not WALL_KINDS[kind].is_dose
        if given is not None and imposed == "{}":
            lone = _argument_on_wall(problem, side, given, terms) if callable(given) else lone
            return field(key, given, lone, may_use_u)
        if given is not None:  # it is parsed alone first, so that an error quotes the user's own text
            if (formula := field(key, given, lone, may_use_u).formula) is None:
                raise ProblemError(key, f"must be a formula or a number on a {kind} wall, not a table or a callable")
            imposed = imposed.replace("{}", f"({plain(formula.tree, {})})")
        return field(key, imposed, lone, may_use_u)

    equation = Equation(
        memory=read_memory(problem),
        terms=terms,
        diffusivity=field("diffusivity", problem.diffusivity, may_use_u=True),
        initial=field("initial", problem.initial, _SURELY_X),
        initial_rate=None if problem.initial_rate == "0" else field("initial_rate", problem.initial_rate, _SURELY_X),
        source=field("source", problem.source, may_use_u=True),
        supply=field("supply", problem.supply),
        inflows=frozenset(name for name, wall in walls.items() if WALL_KINDS[wall.kind].is_dose),
        exact=None if problem.exact is None else field("exact", problem.exact, _SURELY_X),
        velocity=tuple(field(f"velocity[{n}]", v) for n, v in enumerate(problem.velocity or ())),
        walls=MappingProxyType({side: on_wall(side) for side in domain.sides(VALUE, FLUX)}),
        wall_keys=MappingProxyType({name: wall.key for name, wall in walls.items()}),
        conservative=problem.conservative,
        domain=domain,
        T=problem.T,
        parameters=parameters,
        grid=domain.grid(h) if problem.tolerance is None else _output_grid(domain, h),
        step_count=count_steps(problem.T, tau),
        grading=problem.grading,
        tolerance=problem.tolerance,
    )
    equation = equation if problem.region is None else _within_region(equation, problem.region)
    return replace(equation, observables=read_observables(problem.observe, equation)) if problem.observe else equation


def _within_region(equation: Equation, text: str) -> Equation:
    """Return the equation with that region, outside which u is the walls' value and no other field needs one."""
    region = Region(read_condition(text, equation.dim, equation.parameters), next(iter(equation.walls.values())))
    rate, exact = equation.initial_rate, equation.exact
    return replace(
        equation,
        region=region,
        initial=FieldInRegion.of(equation.initial, region, region.value),
        initial_rate=rate and FieldInRegion.of(rate, region),
        exact=exact and FieldInRegion.of(exact, region, region.value, in_time=True),
        diffusivity=FieldInRegion.of(equation.diffusivity, region),
        source=FieldInRegion.of(equation.source, region),
        supply=FieldInRegion.of(equation.supply, region),
        velocity=tuple(FieldInRegion.of(component, region) for component in equation.velocity),
    )


def _orders(problem: "Problem") -> dict[str, float]:
    """Return what formulas know as alpha and s: the order of the first term that has one, in time and in space."""
    holders = {"alpha": problem.memory or [problem], "s": problem.operator}
    found = {name: [getattr(term, name) for term in terms if hasattr(term, name)] for name, terms in holders.items()}
    return {name: orders[0] for name, orders in found.items() if orders}


def _argument_on_wall(problem: "Problem", side: Side, function: Definition, terms: Sequence[Term]) -> LoneArgument:
    """Return what the only argument of a wall's callable stands for.

    It is t where x cannot vary: not along the wall, nor beyond it, nor between walls that share the callable.
    """
    if function is problem.initial and side.kind == VALUE:
        return _SURELY_X
    walls = walls_of(problem)
    key = wall_at(walls, side.name).key
    sharing = [other for other in read_domain(problem).sides() if wall_at(walls, other.name).key == key]
    is_restricted = side.kind == VALUE and not is_spectral(walls, side.name)
    is_read_beyond = is_restricted and any(not term.is_local for term in terms)
    if side.axis > 0 or len(sharing) > 1 or is_read_beyond:
        return _GUESSED_X
    return LoneArgument("t", problem.dim == 1 and side.kind == VALUE)  # else it may mean y, or u in a flux
