"""Input that is not used as it was typed."""

from collections.abc import Iterator

from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.fields.formula.tree import names_in
from fracheat.solver.fields.keys import parameters_in
from fracheat.solver.fields.user_function import Arguments
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import OPEN
from fracheat.solver.operators.levy import Levy
from fracheat.solver.problem.cautions.subgrid import NOTABLE
from fracheat.solver.problem.mesh_keys import Steps
from fracheat.solver.problem.parameters import CLOCK, GAIN, OF_THE_TIMES, OFFSET, SHIFT
from fracheat.solver.problem.peclet import cell_peclet
from fracheat.solver.problem.problem import Problem
from fracheat.solver.problem.read import named_values, steps_of
from fracheat.solver.support.arrays import open_mesh
from fracheat.solver.support.caution import Caution

_ADJUSTED = 0.1  # a step or a box that differs by more than this share from the one asked for is reported


def reinterpreted(problem: Problem, equation: Equation) -> Iterator[Caution]:
    """Yield a caution wherever the `equation` is not what the keys of its `problem` seem to say."""
    yield from _names(problem, equation)
    yield from _callables(equation)
    if equation.tolerance is None:
        yield from _steps(equation, steps_of(problem))
    yield from _short_tables(equation.with_real_walls())
    if equation.tolerance is None:
        yield from _strong_drift(equation, steps_of(problem))


def _fields(equation: Equation) -> list[Field]:
    return [*equation.fields, *filter(None, [equation.exact])]


def _names(problem: Problem, equation: Equation) -> Iterator[Caution]:
    """Yield cautions about names that have no effect, or another than they seem to: t in u₀, s, and parameters."""
    initial, fields = equation.initial, _fields(equation)
    if "t" in initial.depends_on and not (initial.function and initial.function.arguments.takes_any):
        beyond = ": u outside the box does not follow it either" * (problem.domain is None)
        yield Caution("initial", f"depends on t, which is set to 0{beyond}")
    for rate in equation.initial_data[1:]:
        if "t" in rate.depends_on and not (rate.function and rate.function.arguments.takes_any):
            yield Caution(rate.key, "depends on t, which is set to 0")
    orders = list(dict.fromkeys(term.s for term in problem.operator if hasattr(term, "s")))
    for field in fields:
        if len(orders) > 1 and field.key != "exact" and "s" in field.parameters_used:
            yield Caution(field.key, f"uses s, of which the operator has several; the first, {orders[0]:g}, is taken")
    if not equation.terms:
        yield Caution("operator", "has the weight 0 in every term, so nothing diffuses")
    fields += [term.density_field(equation.dim) for term in problem.operator if isinstance(term, Levy)]
    fields += [equation.region.condition] if equation.region else []
    used = {name for field in fields for name in field.parameters_used}
    for field in fields:
        for name in field.function.arguments.defaulted if field.function else ():
            used.add(name)
            cause = f"keeps its own default for {name}. Remove that default, for it to get the parameter {name}"
            yield Caution(field.key, cause)
    used |= {CLOCK, SHIFT, GAIN, OFFSET, *OF_THE_TIMES}
    used = used.union(*map(parameters_in, (problem, *problem.operator)))
    used = used.union(*(names_in(observable.tree) for observable in equation.observables))
    used = used.union(*(term.parameters_used(named_values(problem)) for term in problem.memory or ()))
    for name in (name for name in problem.parameters if name not in used):
        rest = {other: value for other, value in problem.parameters.items() if other != name}
        cause = "appears in no formula, so it changes nothing"
        yield Caution(f"parameters.{name}", cause, action=f"Remove {name}", changes={"parameters": rest})


def _callables(equation: Equation) -> Iterator[Caution]:
    """Yield cautions about callables whose arguments had to be guessed, or that are not functions of a point."""
    domain = equation.domain
    mesh = open_mesh([domain.across(7, axis) for axis in range(domain.dim)])
    for field in _fields(equation):
        if field.function and field.function.arguments.guessed:
            yield Caution(field.key, _guess(field.function.arguments))
        if field.function and not field.is_pointwise(*mesh, equation.T * (field not in equation.initial_data)):
            effect = "So outside the box, and on the finer grids of an error estimate, it is another function"
            yield Caution(field.key, f"gives a point another value when it is called with other points. {effect}", True)


def _guess(arguments: Arguments) -> str:
    """Return the sentences that say how the arguments were read, and how to confirm that."""
    variable, *others = arguments.guessed.values()
    choices = ", ".join(arguments.variables)
    if arguments.is_from_library:
        remedy = f"Wrap it as lambda {variable}: f({variable}) to confirm that, or with another of {choices}"
        return f"is read as a function of {variable}, as its argument has no name of yours. {remedy}"
    taken = " and ".join(f"{name} for {variable}" for name, variable in arguments.guessed.items())
    remedy = "Name each" if others else f"Name it {variable} to confirm that, or else"
    return f"takes its argument{'s' * bool(others)} {taken}. {remedy} after one of {choices}, or after a parameter"


def _steps(equation: Equation, steps: Steps) -> Iterator[Caution]:
    """Yield cautions about steps that had to be adjusted to fit the box or T."""
    domain, grid = equation.domain, equation.grid
    step = equation.T / equation.step_count
    if step < (1 - _ADJUSTED) * steps.tau:
        yield Caution("tau", f"becomes {step:.4g}, so that a whole number of steps fills T")
    for name, line in zip(AXES, grid.lines, strict=False):
        if abs(line.h - steps.h) > _ADJUSTED * steps.h:
            along = f" along {name}" * (len(set(grid.spacing)) > 1)
            filled = "the period" if line.is_periodic else "the domain"
            yield Caution("h", f"becomes {line.h:.4g}{along}, so that a whole number of steps fills {filled}")
    if domain.is_centred and not grid.periodic and grid.x[-1] < (1 - _ADJUSTED) * domain.half_width:
        yield Caution("X", f"is no whole number of steps h, so the grid ends at {grid.x[-1]:.4g}")


def _short_tables(equation: Equation) -> Iterator[Caution]:
    """Yield cautions about tables that end too early. One need not reach a cut, but it has to meet the domain."""
    domain = equation.domain
    for field in _fields(equation):
        if field.table is None or (domain.is_centred and field.table.variable == "x"):
            continue
        name, first, last = field.table.variable, field.table.x[0], field.table.x[-1]
        low, high = equation.data_range if name == "u" else (0, equation.T) if name == "t" else domain.spans[0]
        ends = domain.ends[0] if name == "x" else ("", "")
        gaps = [gap for gap, end in zip((first - low, high - last), ends, strict=True) if end != OPEN]
        if max(gaps, default=0) > NOTABLE * (high - low) or (name == "x" and (first >= high or last <= low)):
            spans = f"{name} from {first:.4g} to {last:.4g}, but the problem runs from {low:.4g} to {high:.4g}"
            yield Caution(field.key, f"is a table for {spans}. Beyond its ends it keeps its end values")


def _strong_drift(equation: Equation, steps: Steps) -> Iterator[Caution]:
    """Yield a caution if the cell Péclet number passes 2, where the scheme adds diffusion."""
    number, added = cell_peclet(equation)
    if number > 2:
        strength = f"its cell Péclet number reaches {number:.3g}, over 2" if number < 1e6 else "in places D is about 0"
        effect = f"There the scheme is of first order in h, and adds up to {added:.2g} to the diffusivity"
        is_curable = number < 1e6 and all(term.order(equation.dim) == 2 for term in equation.terms)
        remedy = f". Lower h to {1.9 * steps.h / number:.2g} or less" * is_curable
        yield Caution("velocity", f"outruns diffusion across a cell: {strength}. {effect}{remedy}")
