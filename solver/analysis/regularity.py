"""The quantities that the paper's theorems bound, measured on a problem's own solution."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fracheat.solver.analysis.simplified import simplified
from fracheat.solver.analysis.smoothness import Smoothness, departures, smoothness
from fracheat.solver.fields.field import Field
from fracheat.solver.model.equation import Equation
from fracheat.solver.problem.problem import Problem
from fracheat.solver.solution.choice import method_for
from fracheat.solver.solution.error.window import Window, measuring_window, moves_elsewhere, window_slices
from fracheat.solver.solution.levels import time_levels
from fracheat.solver.space.lattice.lattice_operator import LatticeOperator
from fracheat.solver.support.arrays import Floats, open_mesh, spread
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.mittag_leffler import mittag_leffler
from fracheat.solver.support.progress import Progress, split_progress

_SHOWN = 400  # time levels
_FIT_FROM = (2e-3, 0.3)  # of the whole change: a fit starts clear of the first steps, and before u levels out
_RESOLVED = 0.25  # of the second difference of u₀. Beside a jump, u changes by half of that once it has spread a step


@dataclass(frozen=True)
class Bounded:
    """A norm against time, and the bound that a theorem puts on it."""

    t: Floats
    values: Floats
    bound: Floats | None
    holds: bool  # at every level, also at those not shown


@dataclass(frozen=True)
class PowerLaw:
    """Measured values, and the exponent of the power of x that fits some of them."""

    x: Floats
    values: Floats
    fitted: list[int]  # the first and the last index of the fit
    exponent: float


@dataclass(frozen=True)
class Regularity:
    size: Bounded
    distance: Bounded
    operator: Bounded
    largest_step: float  # for which the Grönwall bound on `operator` holds
    space_modulus: PowerLaw
    time_modulus: PowerLaw
    speed: PowerLaw
    window: Window  # of all but `size` and `distance`, which take the whole box
    moves_elsewhere: bool  # u hardly changes in the window
    is_resolved: bool  # rough data spread over more than a step by the end


def obstacle(equation: Equation) -> str:
    """Return what the equation would need for the theorems to apply, or "" if they do."""
    if found := departures(equation):
        return f"the equation ∂ₜᵅu = D(x, t)·Lu with α ≤ 1, on the whole space or a torus, but {' and '.join(found)}"
    domain = equation.domain
    return "" if domain.is_centred or domain.is_periodic or domain.is_frozen else "all sides open, or all periodic"


def proved_exponents(equation: Equation, data: Smoothness) -> tuple[float, float]:
    """Return the Hölder exponents in space and in time. Any r above the order of L may be used, so the best is."""
    r = max(data.r, min(data.a, 1))
    a = min(data.a, r)
    return (min(a, a / r), equation.memory.order * a / r) if a else (0.0, 0.0)


def regularity(problem: Problem, progress: Progress) -> Regularity:
    """Return the measured quantities. Raise ProblemError if the theorems are not about this problem."""
    equation = simplified(method_for(problem).equation)
    if needed := obstacle(equation):
        raise ProblemError("", f"The regularity theorems need {needed}.")
    grid, t, window = equation.grid, equation.times, measuring_window(equation)
    inside = window_slices(grid, window)
    initial, (first, second) = equation.initial, split_progress(progress, [2, 1])
    start = initial(*grid.coordinates, 0.0)
    height, outside = np.abs(start).max(), _largest_outside(equation)

    low, high = equation.domain.spans[0]
    centre, X = (low + high) / 2, (high - low) / 2
    amplitude = 0.25 * (np.abs(start - equation.level).max() or height or 1)

    def perturbed(*x: Floats) -> Floats:
        """Return u₀ with a ripple, for the distance between two solutions."""
        offset = 4 * (x[0] - centre) / X
        return initial(*x[: grid.dim], 0.0) + amplitude * np.cos(np.pi * offset) * np.exp(-(offset**2))

    other = replace(equation, initial=Field("initial", perturbed, initial.variables, grid.dim), exact=None)
    operator = _operator_for(equation, initial, 0.0, equation.domain.is_frozen)
    shifts = 2 ** np.arange(int(math.log2(max(max(start[inside].shape) // 2, 1))) + 1)
    series, moduli = np.zeros((3, len(t))), np.zeros(len(shifts))
    sampled = set(spread(len(t), 65).tolist())
    for n, (u, v) in enumerate(zip(time_levels(equation, first), time_levels(other), strict=True)):
        image = np.abs(operator.apply(u.ravel()) + operator.inflow).reshape(grid.shape)
        series[:, n] = np.abs(u).max(), np.abs(u - v).max(), (image[inside] if n else image).max()
        if n in sampled:
            moduli = np.maximum(moduli, [_modulus(u[inside], int(shift)) for shift in shifts])

    bound, largest_step = _gronwall_bound(equation, t, series[2, 0])
    time_modulus, speed, is_resolved = _near_time_zero(equation, inside, operator.diagonal, second)
    return Regularity(
        _bounded(t, series[0], np.full(len(t), max(height, outside))),
        _bounded(t, series[1], np.full(len(t), series[1, 0])),
        _bounded(t, series[2], bound),
        largest_step,
        _power_law(shifts * max(grid.spacing), moduli, 0, min(2, len(shifts) - 1)),
        time_modulus,
        speed,
        window,
        moves_elsewhere(start, u, inside),
        is_resolved,
    )


def _largest_outside(equation: Equation) -> float:
    """Return max|u₀| beyond the box, where a frozen exterior feeds it in."""
    if not equation.domain.is_frozen:
        return 0.0
    domain, reach = equation.domain, np.geomspace(1, 1e6, {1: 20000, 2: 150, 3: 20}[equation.dim])
    mesh = open_mesh([np.r_[sum(span) / 2, domain.beyond(reach, axis)] for axis, span in enumerate(domain.spans)])
    return float(np.nan_to_num(np.abs(equation.initial.unchecked(*mesh, 0.0))).max())


def _operator_for(equation: Equation, field: Field, t: float, reads_outside: bool) -> LatticeOperator:
    """Return L_h. With `reads_outside`, the field at the time t gives the values beyond the box."""
    outside = (lambda *x: np.nan_to_num(field.unchecked(*x, t) + 0 * sum(x), posinf=0)) if reads_outside else None
    return LatticeOperator(equation.terms, equation.grid, outside)


def _modulus(u: Floats, shift: int) -> float:
    """Return the largest change of u over so many steps along any axis."""
    lines = (np.moveaxis(u, axis, 0) for axis in range(u.ndim))
    return max(float(np.abs(line[shift:] - line[:-shift]).max(initial=0)) for line in lines)


def _bounded(t: Floats, values: Floats, bound: Floats | None) -> Bounded:
    shown = np.union1d(spread(len(t), _SHOWN), np.arange(min(len(t), 20)))
    holds = bound is not None and not np.any(values > bound + 1e-7 * np.maximum(bound, values.max()))
    return Bounded(t[shown], values[shown], None if bound is None else bound[shown], holds)


def _power_law(x: Floats, values: Floats, first: int, last: int) -> PowerLaw:
    usable = last > first and values[first] > 0 and values[last] > 0
    exponent = math.log(values[last] / values[first]) / math.log(x[last] / x[first]) if usable else math.nan
    return PowerLaw(x, values, [first, last], exponent)


def _gronwall_bound(equation: Equation, t: Floats, initial: float) -> tuple[Floats | None, float]:
    """Return the bound on ‖L_h U‖ at these times, if there is one, and the longest step for which there is.

    It follows from ∂ᵅ‖L_h U‖ ≤ λ‖L_h U‖ with λ = max‖L_h D‖, by the paper's discrete Grönwall lemma.
    """
    grid, alpha, diffusivity = equation.grid, equation.memory.order, equation.diffusivity
    if diffusivity.depends_on <= {"t"}:
        return np.full(len(t), initial), math.inf
    rate = 0.0
    for time in t[1:][spread(len(t) - 1, 9 if grid.dim == 1 else 3)] if "t" in diffusivity.depends_on else t[-1:]:
        try:
            operator = _operator_for(equation, diffusivity, time, not grid.periodic)
        except ValueError:  # D grows too fast for L_h D to exist
            return None, 0.0
        image = operator.apply(diffusivity(*grid.coordinates, time).flatten()) + operator.inflow
        rate = max(rate, float(np.abs(image).max()))
    factor = max(rate, 1e-300) * math.gamma(2 - alpha)
    room = 1 - factor * np.diff(t).max() ** alpha
    largest_step = math.exp(min(-math.log(factor) / alpha, 700))
    if room <= 0:
        return None, largest_step
    with np.errstate(over="ignore"):
        growth = mittag_leffler(alpha, np.minimum(2 * math.gamma(alpha) * factor / room * t**alpha, 200**alpha))
    return initial * growth / room, largest_step


def _near_time_zero(
    equation: Equation, inside: tuple[slice, ...], diagonal: float, progress: Progress
) -> tuple[PowerLaw, PowerLaw, bool]:
    """Return the power laws of ‖u(t) − u₀‖ and ‖∂ₜu‖, and whether the grid resolves that change.

    They are measured on a geometric time mesh, since the problem's own first step comes too late.
    """
    grid, t, alpha = equation.grid, equation.times, equation.memory.order
    fastest = float(equation.diffusivity(*grid.coordinates, t[1]).max()) * diagonal
    lattice_time = min(1 / max(fastest, 1e-300), equation.T**alpha) ** (1 / max(alpha, 0.05))
    earliest = max(min(lattice_time, t[1]) * 1e-4 ** (1 / max(alpha, 0.05)), 1e-200 * equation.T)
    lead_in = np.geomspace(earliest, equation.T, 120)
    mesh = np.r_[0, lead_in]
    change, speed = np.zeros((2, len(lead_in)))
    levels = (u[inside].copy() for u in time_levels(equation, progress, mesh))
    start = last = next(levels)
    for n, u in enumerate(levels):
        change[n], speed[n], last = np.abs(u - start).max(), np.abs(u - last).max() / (mesh[n + 1] - mesh[n]), u

    # Rough data look smooth until the change passes what the grid can resolve, so the fit starts there.
    data = smoothness(equation)
    lines = (np.abs(np.diff(start, 2, axis)).max(initial=0) for axis in range(grid.dim))
    floor = max(lines) if data.a < data.r else 0.0
    is_resolved = bool(change.max() >= _RESOLVED * floor)
    skipped = 12  # the first steps of any mesh are inaccurate
    floor = min(max(floor, _FIT_FROM[0] * change.max()), _FIT_FROM[1] * change.max())
    first = int(np.clip(np.argmax(change >= floor), skipped, len(change) - 4))
    last_fitted = max(int(np.argmax(change >= min(2 * change[first], change.max()))), first + 3)
    shown, fit = slice(skipped // 2, None), (first - skipped // 2, last_fitted - skipped // 2)
    laws = [_power_law(lead_in[shown], values[shown], *fit) for values in (change, speed)]
    return laws[0], laws[1], is_resolved
