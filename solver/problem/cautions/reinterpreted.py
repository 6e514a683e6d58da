"""Input that is not used as it was typed."""

from collections.abc import Iterator

from fracheat.solver.fields.arguments import Arguments
from fracheat.solver.fields.field import AXES
from fracheat.solver.fields.keys import parameters_in
from fracheat.solver.model.grid import OPEN
from fracheat.solver.operators.levy import Levy
from fracheat.solver.problem.peclet import cell_peclet
from fracheat.solver.problem.problem import (
    Problem,
    domain_of,
    field_of,
    fields_of,
    grid_of,
    range_of_data,
    step_count,
    terms_of,
)
from fracheat.solver.problem.read import steps_of
from fracheat.solver.problem.variants import with_mesh
from fracheat.solver.support.arrays import open_mesh
from fracheat.solver.support.caution import Caution


def reinterpreted(problem: Problem) -> Iterator[Caution]:
    yield from _names(problem)
    meshed = with_mesh(problem)
    for check in (_callables, _steps, _short_tables, _strong_drift):
        if problem.tolerance is None or check not in (_steps, _strong_drift):
            yield from check(meshed)


def _names(problem: Problem) -> Iterator[Caution]:
    initial, fields = field_of(problem, "initial"), list(fields_of(problem))
    if "t" in initial.depends_on and not (initial.function and initial.function.arguments.takes_any):
        beyond = ": u outside the box does not follow it either" * (problem.domain is None)
        yield Caution("initial", f"depends on t, which is set to 0{beyond}")
    orders = list(dict.fromkeys(term.s for term in problem.operator if hasattr(term, "s")))
    for field in fields:
        if len(orders) > 1 and field.key != "exact" and "s" in field.parameters_used:
            yield Caution(field.key, f"uses s, of which the operator has several; the first, {orders[0]:g}, is taken")
    if not terms_of(problem):
        yield Caution("operator", "has the weight 0 in every term, so nothing diffuses")
    fields += [term.density_field(problem.dim) for term in problem.operator if isinstance(term, Levy)]
    used = {name for field in fields for name in field.parameters_used}
    for field in fields:
        for name in field.function.arguments.defaulted if field.function else ():
            used.add(name)
            cause = f"keeps its own default for {name}. Remove that default, for it to get the parameter {name}"
            yield Caution(field.key, cause)
    used = used.union(*map(parameters_in, (problem, *problem.operator)))
    for name in (name for name in problem.parameters if name not in used):
        rest = {other: value for other, value in problem.parameters.items() if other != name}
        cause = "appears in no formula, so it changes nothing"
        yield Caution(f"parameters.{name}", cause, action=f"Remove {name}", changes={"parameters": rest})


def _callables(problem: Problem) -> Iterator[Caution]:
    domain = domain_of(problem)
    mesh = open_mesh([domain.across(7, axis) for axis in range(domain.dim)])
    for field in fields_of(problem):
        if field.function and field.function.arguments.guessed:
            yield Caution(field.key, _guess(field.function.arguments))
        if field.function and not field.is_pointwise(*mesh, problem.T * (field.key != "initial")):
            effect = "So outside the box, and on the finer grids of an error estimate, it is another function"
            yield Caution(field.key, f"gives a point another value when it is called with other points. {effect}", True)


def _guess(arguments: Arguments) -> str:
    variable, *others = arguments.guessed.values()
    choices = ", ".join(arguments.variables)
    if arguments.is_from_library:
        remedy = f"Wrap it as lambda {variable}: f({variable}) to confirm that, or with another of {choices}"
        return f"is read as a function of {variable}, as its argument has no name of yours. {remedy}"
    taken = " and ".join(f"{name} for {variable}" for name, variable in arguments.guessed.items())
    remedy = "Name each" if others else f"Name it {variable} to confirm that, or else"
    return f"takes its argument{'s' * bool(others)} {taken}. {remedy} after one of {choices}, or after a parameter"


def _steps(problem: Problem) -> Iterator[Caution]:
    domain, grid = domain_of(problem), grid_of(problem)
    step = problem.T / step_count(problem)
    if step < 0.9 * steps_of(problem).tau:
        yield Caution("tau", f"becomes {step:.4g}, so that a whole number of steps fills T")
    for name, line in zip(AXES, grid.lines, strict=False):
        if abs(line.h - steps_of(problem).h) > 0.1 * steps_of(problem).h:
            along = f" along {name}" * (len(set(grid.spacing)) > 1)
            filled = "the period" if line.is_periodic else "the domain"
            yield Caution("h", f"becomes {line.h:.4g}{along}, so that a whole number of steps fills {filled}")
    if domain.is_centred and not grid.periodic and grid.x[-1] < 0.9 * domain.half_width:
        yield Caution("X", f"is no whole number of steps h, so the grid ends at {grid.x[-1]:.4g}")


def _short_tables(problem: Problem) -> Iterator[Caution]:
    """A table need not reach a cut, which is no end of the sample. But it has to meet the domain."""
    domain = domain_of(problem)
    for field in fields_of(problem):
        if field.table is None or (domain.is_centred and field.table.variable == "x"):
            continue
        name, first, last = field.table.variable, field.table.x[0], field.table.x[-1]
        low, high = range_of_data(problem) if name == "u" else (0, problem.T) if name == "t" else domain.spans[0]
        ends = domain.ends[0] if name == "x" else ("", "")
        gaps = [gap for gap, end in zip((first - low, high - last), ends, strict=True) if end != OPEN]
        if max(gaps, default=0) > 0.01 * (high - low) or (name == "x" and (first >= high or last <= low)):
            spans = f"{name} from {first:.4g} to {last:.4g}, but the problem runs from {low:.4g} to {high:.4g}"
            yield Caution(field.key, f"is a table for {spans}. Beyond its ends it keeps its end values")


def _strong_drift(problem: Problem) -> Iterator[Caution]:
    number, added = cell_peclet(problem)
    if number > 2:
        strength = f"its cell Péclet number reaches {number:.3g}, over 2" if number < 1e6 else "in places D is about 0"
        effect = f"There the scheme is of first order in h, and adds up to {added:.2g} to the diffusivity"
        is_curable = number < 1e6 and all(term.order(problem.dim) == 2 for term in terms_of(problem))
        remedy = f". Lower h to {1.9 * steps_of(problem).h / number:.2g} or less" * is_curable
        yield Caution("velocity", f"outruns diffusion across a cell: {strength}. {effect}{remedy}")
