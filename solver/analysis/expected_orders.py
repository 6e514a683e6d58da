"""The orders of convergence that a series should show, and those that the paper proves. NaN means none is known."""

import math

import numpy as np

from fracheat.solver.analysis.smoothness import departures, smoothness
from fracheat.solver.analysis.study_plan import Series, orders_in_time
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import VALUE
from fracheat.solver.problem.peclet import cell_peclet
from fracheat.solver.problem.problem import equation_of
from fracheat.solver.solution.error.jumps import starts_with_a_jump

_GOVERNS = 0.05  # a memory's leading order governs a step if its symbol's slope there is so close to it


def expected_order(series: Series, measure: str) -> float:
    """Return the order that the scheme reaches on smooth data, as the meshes get fine."""
    finest = equation_of(series.problems[-1])
    has_jump = starts_with_a_jump(equation_of(series.problems[0]))
    if has_jump and finest.memory.is_wave:  # the jump travels
        return math.nan
    orders = [_in_time(finest, measure, has_jump)] if series.refine != "h" else []
    orders += [_in_space(finest, measure, has_jump)] if series.refine != "tau" else []
    return float(np.min(orders))


def _in_time(equation: Equation, measure: str, has_jump: bool) -> float:
    memory = equation.memory
    if abs(memory.order_at(equation.T / equation.step_count) - memory.order) > _GOVERNS:
        return math.nan
    if has_jump and measure != "final":
        return 0.0 if measure == "max" and memory.order else math.nan
    at_the_start, full = orders_in_time(memory)
    if measure == "final":
        return full if memory.is_wave else min(equation.grading, full)
    return min(equation.grading * at_the_start, full)


def _in_space(equation: Equation, measure: str, has_jump: bool) -> float:
    if equation.region is not None:  # corners and the steps of the boundary decide
        return math.nan
    if equation.domain.spectral and (has_jump or not _has_smooth_mirror_image(equation)):
        return math.nan
    at_walls = _order_at_walls(equation)
    if at_walls < 2 and (measure == "l2" or equation.memory.is_wave):
        return math.nan
    return min(at_walls, 1.0 if cell_peclet(equation).number > 2 else 2.0)


def _has_smooth_mirror_image(equation: Equation) -> bool:
    """Return whether nothing drives u at the spectral walls. A source there makes it leave them like distance²ˢ."""
    walls = (wall for side, wall in equation.walls.items() if side.name in equation.domain.spectral)
    is_driven = equation.velocity or equation.doses or not equation.source.is_zero
    return not is_driven and not any(wall.depends_on for wall in walls)


def _order_at_walls(equation: Equation) -> float:
    """Return the order in h that restricted value walls allow.

    Under long jumps, u leaves such a wall like distanceˢ. It jumps there if their rate is finite.
    """
    orders = [2.0]
    for side in equation.domain.sides(VALUE):
        if side.name in equation.domain.spectral:
            continue
        crossing = [term for term in equation.terms if side.axis in term.axes(equation.dim)]
        long = [r for term in crossing if not term.is_local and (r := term.order(equation.dim)) < 2]
        if long and len(long) < len(crossing):  # a local term leaves only a kink
            orders.append(3 - max(long))
        elif long:
            orders.append(max(long) / 2 or 1.0)
    return min(orders)


def proved_order(series: Series, measure: str) -> tuple[float, list[str]]:
    """Return the order in the paper's error theorem, and the ways in which the problem is outside its assumptions."""
    equation = equation_of(series.problems[0])
    data = smoothness(equation)
    a, objections = min(data.a, 1), list(data.objections)
    if departures(equation):
        return math.nan, objections
    if data.r >= 1:
        objections.append(f"L has order r = {data.r:g}, not below 1")
    elif 0 < a <= data.r:
        objections.append(f"u₀ is only {a:g}-Hölder, not above r = {data.r:g}")
    alpha = equation.memory.order
    orders = [a - data.r] if series.refine != "tau" else []
    orders += [1 - alpha if measure == "final" else min(alpha, 1 - alpha)] if series.refine != "h" else []
    return (min(orders) if min(orders) > 0 else math.nan), objections
