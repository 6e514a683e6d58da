"""The quantities that the paper's theorems bound, measured on a problem's own solution."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fracheat.solver.analysis.activity import moves_elsewhere
from fracheat.solver.analysis.norms import Window, measuring_window, window_part
from fracheat.solver.analysis.simplified import simplified
from fracheat.solver.analysis.smoothness import Smoothness, departures, smoothness
from fracheat.solver.problem.problem import Problem, domain_of, field_of, grid_of, level_of, terms_of, times_of
from fracheat.solver.solution.march import march
from fracheat.solver.space.lattice.lattice_operator import LatticeOperator
from fracheat.solver.support.arrays import Floats, open_mesh, spread
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.progress import Progress, split_progress
from fracheat.solver.support.special import mittag_leffler

_SHOWN = 400
_RESOLVED = 0.25  # of the second difference of u₀. Beside a jump, u changes by half of that once it has spread a step


@dataclass(frozen=True)
class Bounded:
    t: Floats
    values: Floats
    bound: Floats | None
    holds: bool  # at every level, also at those not shown


@dataclass(frozen=True)
class PowerLaw:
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


def obstacle(problem: Problem) -> str:
    """What the problem would need, for the theorems to be about it; nothing if they are."""
    if found := departures(problem):
        return f"the equation ∂ₜᵅu = D(x, t)·Lu on the whole space or a torus, but {' and '.join(found)}"
    domain = domain_of(problem)
    return "" if domain.is_centred or domain.is_periodic or domain.is_frozen else "all sides open, or all periodic"


def proved_exponents(problem: Problem, data: Smoothness) -> tuple[float, float]:
    """In space and in time. The theorem holds for any r above the order of L, so the best one is taken."""
    r = max(data.r, min(data.a, 1))
    a = min(data.a, r)
    return (min(a, a / r), problem.alpha * a / r) if a else (0.0, 0.0)


def regularity(problem: Problem, progress: Progress) -> Regularity:
    if needed := obstacle(problem):
        raise ProblemError("", f"The regularity theorems need {needed}.")
    problem = simplified(problem)
    grid, t, window = grid_of(problem), times_of(problem), measuring_window(problem)
    inside = window_part(grid, window)
    initial, (first, second) = field_of(problem, "initial"), split_progress(progress, [2, 1])
    start = initial(*grid.coordinates, 0.0)
    height, outside = np.abs(start).max(), _largest_outside(problem)

    low, high = domain_of(problem).spans[0]
    centre, X = (low + high) / 2, (high - low) / 2

    def ripple(x: Floats) -> Floats:
        return (
            0.25
            * (np.abs(start - level_of(problem)).max() or height or 1)
            * np.cos(4 * np.pi * x / X)
            * np.exp(-((4 * x / X) ** 2))
        )

    other = replace(problem, initial=lambda *x: initial(*x[: grid.dim], 0.0) + ripple(x[0] - centre), exact=None)
    operator = _operator_for(problem, "initial", 0.0, domain_of(problem).is_frozen)
    shifts = 2 ** np.arange(int(math.log2(max(max(start[inside].shape) // 2, 1))) + 1)
    series, moduli = np.zeros((3, len(t))), np.zeros(len(shifts))
    sampled = set(spread(len(t), 65).tolist())
    for n, (u, v) in enumerate(zip(march(problem, first), march(other), strict=True)):
        image = np.abs(operator.apply(u.ravel()) + operator.inflow).reshape(grid.shape)
        series[:, n] = np.abs(u).max(), np.abs(u - v).max(), (image[inside] if n else image).max()
        if n in sampled:
            moduli = np.maximum(moduli, [_modulus(u[inside], int(shift)) for shift in shifts])

    bound, largest_step = _gronwall_bound(problem, t, series[2, 0])
    time_modulus, speed, is_resolved = _near_time_zero(problem, inside, operator.diagonal, second)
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


def _largest_outside(problem: Problem) -> float:
    if not domain_of(problem).is_frozen:
        return 0.0
    domain, reach = domain_of(problem), np.geomspace(1, 1e6, {1: 20000, 2: 150, 3: 20}[problem.dim])
    mesh = open_mesh([np.r_[sum(span) / 2, domain.beyond(reach, axis)] for axis, span in enumerate(domain.spans)])
    return float(np.nan_to_num(np.abs(field_of(problem, "initial").unchecked(*mesh, 0.0))).max())


def _operator_for(problem: Problem, key: str, t: float, reads_outside: bool) -> LatticeOperator:
    field = field_of(problem, key)
    outside = (lambda *x: np.nan_to_num(field.unchecked(*x, t) + 0 * sum(x), posinf=0)) if reads_outside else None
    return LatticeOperator(terms_of(problem), grid_of(problem), outside)


def _modulus(u: Floats, shift: int) -> float:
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


def _gronwall_bound(problem: Problem, t: Floats, initial: float) -> tuple[Floats | None, float]:
    """From ∂ᵅ‖L_h U‖ ≤ λ‖L_h U‖ with λ = max‖L_h D‖, by the paper's discrete Grönwall lemma."""
    grid, alpha, diffusivity = grid_of(problem), problem.alpha, field_of(problem, "diffusivity")
    if diffusivity.depends_on <= {"t"}:
        return np.full(len(t), initial), math.inf
    rate = 0.0
    for time in t[1:][spread(len(t) - 1, 9 if grid.dim == 1 else 3)] if "t" in diffusivity.depends_on else t[-1:]:
        try:
            operator = _operator_for(problem, "diffusivity", time, not grid.periodic)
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
    problem: Problem, inside: tuple[slice, ...], diagonal: float, progress: Progress
) -> tuple[PowerLaw, PowerLaw, bool]:
    """‖u(t) − u₀‖ and ‖∂ₜu‖, on a mesh led in geometrically: the problem's own first step comes too late.

    The third is whether the grid resolves the change.
    """
    grid, t, alpha = grid_of(problem), times_of(problem), problem.alpha
    fastest = float(field_of(problem, "diffusivity")(*grid.coordinates, t[1]).max()) * diagonal
    lattice_time = min(1 / max(fastest, 1e-300), problem.T**alpha) ** (1 / max(alpha, 0.05))
    lead_in = np.geomspace(
        max(min(lattice_time, t[1]) * 1e-4 ** (1 / max(alpha, 0.05)), 1e-200 * problem.T), problem.T, 120
    )
    mesh = np.r_[0, lead_in]
    change, speed = np.zeros((2, len(lead_in)))
    levels = (u[inside].copy() for u in march(problem, progress, mesh))
    start = last = next(levels)
    for n, u in enumerate(levels):
        change[n], speed[n], last = np.abs(u - start).max(), np.abs(u - last).max() / (mesh[n + 1] - mesh[n]), u

    # Rough data look smooth until the change passes what the grid can resolve, so the fit starts there.
    data = smoothness(problem)
    lines = (np.abs(np.diff(start, 2, axis)).max(initial=0) for axis in range(grid.dim))
    floor = max(lines) if data.a < data.r else 0.0
    is_resolved = bool(change.max() >= _RESOLVED * floor)
    skipped = 12  # the first steps of any mesh are inaccurate
    floor = min(max(floor, 2e-3 * change.max()), 0.3 * change.max())
    first = int(np.clip(np.argmax(change >= floor), skipped, len(change) - 4))
    last_fitted = max(int(np.argmax(change >= min(2 * change[first], change.max()))), first + 3)
    shown, fit = slice(skipped // 2, None), (first - skipped // 2, last_fitted - skipped // 2)
    laws = [_power_law(lead_in[shown], values[shown], *fit) for values in (change, speed)]
    return laws[0], laws[1], is_resolved
