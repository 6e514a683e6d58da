"""Refine τ or h, and read off the order: from the exact solution where there is one, else by Aitken's method."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fracheat.solver.analysis.error_curve import ErrorCurve
from fracheat.solver.analysis.smoothness import departures, smoothness
from fracheat.solver.fields.validation import choice, exponent
from fracheat.solver.memory.memory import Memory
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import VALUE
from fracheat.solver.problem.peclet import cell_peclet
from fracheat.solver.problem.problem import Problem, equation_of
from fracheat.solver.problem.read import steps_of
from fracheat.solver.solution.error.jumps import starts_with_a_jump
from fracheat.solver.solution.error.window import is_cut_off
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError

MEASURES = {"max": "maximum over all times", "final": "at the final time"}
MAX_SERIES = 14
MAX_LEVELS = 10
_SOLVER_NOISE = 2e-9  # of the solution's size: a smaller error may be that of solving the implicit steps
_LEAST_SLACK = 0.06  # between the orders of the error and of the differences, however small those are
_NEAR_SECOND_ORDER = (1.7, 2.3)  # a slope in this range shows that the scheme's own error in space dominates
_SETTLED_AFTER_SIGN_CHANGE = 0.05  # the slopes then creep up to the order from far below, so they must agree closely
_SETTLED = 0.08  # two slopes agree within this, times 1 + the slope
_FIRST_STEPS = 0.1  # of all steps: an error that peaks so early is put down to the start
_OPPOSED = -0.5  # two errors have opposite signs if the cosine of the angle between them is below this


@dataclass(frozen=True)
class Series:
    """One problem on ever finer meshes."""

    label: str
    refine: str  # "tau" or "h"
    problems: tuple[Problem, ...]

    @property
    def steps(self) -> Floats:
        """The refined step of each mesh. Where the axes have different steps, it is the longest."""
        runs = map(equation_of, self.problems)
        return np.array([run.T / run.step_count if self.refine == "tau" else max(run.grid.spacing) for run in runs])


def best_grading(memory: Memory) -> float:
    """Return the least grading with which the scheme has its full order over all times. It is (2 − α)/α for L1."""
    at_the_start, full = _orders_in_time(memory)
    return min(full / at_the_start, 34)  # any more, and the first step of a fine mesh underflows


def _orders_in_time(memory: Memory) -> tuple[float, float]:
    """Return the power of the first step in the error there, and the scheme's order where u is smooth.

    u starts like t to the leading order. Under exchange alone it jumps, and the scheme spreads that over a step.
    """
    return memory.order or 1.0, 2.0 if memory.is_wave else 2 - memory.order


def plan_study(
    problem: Problem,
    refine: str,
    levels: int,
    alphas: Sequence[object] = (),
    orders: Sequence[object] = (),
    graded: bool = False,
) -> list[Series]:
    """Return a series for each α and s, from 4 times coarser than the problem; with `graded`, a graded one too."""
    choice("refine", refine, ("tau", "h"))
    if not 3 <= levels <= MAX_LEVELS:
        raise ProblemError("levels", f"must lie between 3 and {MAX_LEVELS}, not {levels}")
    if (len(alphas) or 1) * (len(orders) or 1) * (1 + graded) > MAX_SERIES:
        raise ProblemError("alphas", f"together with the other choices gives over {MAX_SERIES} curves; list fewer")
    variants = [replace(problem, alpha=exponent("alphas", alpha)) for alpha in alphas] or [problem]
    variants = [_with_order(variant, s) for variant in variants for s in orders] or variants
    study = []
    for variant in dict.fromkeys(variants):
        s = [f"s = {term.s:g}" for term in variant.operator if hasattr(term, "s")][: bool(orders)]
        label = ", ".join([f"α = {equation_of(variant).alpha:g}", *s])
        best = replace(variant, grading=best_grading(equation_of(variant).memory))
        for own in dict.fromkeys([variant, best] if graded and refine == "tau" else [variant]):
            grading = f", grading {own.grading:.3g}" if own.grading > 1 else ""
            study.append(Series(label + grading, refine, halvings(_coarsened(own, refine), refine, levels)))
    return study


def halvings(coarsest: Problem, refine: str, levels: int) -> tuple[Problem, ...]:
    """Return so many problems, each with half the step of the one before."""
    return tuple(itertools.accumulate([refine] * (levels - 1), with_half_step, initial=coarsest))


def with_half_step(problem: Problem, refine: str) -> Problem:
    """Return the problem with half of the step "tau" or "h" that its mesh really has. Each axis fits h anew."""
    equation = equation_of(problem)
    if refine == "tau":
        return replace(problem, tau=problem.T / equation.step_count / 2)
    h = equation.grid.spacing[0]
    return replace(problem, h=(min(h, steps_of(problem).h) if problem.dim > 1 and problem.domain else h) / 2)


def _coarsened(problem: Problem, refine: str) -> Problem:
    """Return the problem with a step up to 4 times as long, which leaves 2 steps in time, or 8 along each axis."""
    equation, h = equation_of(problem), steps_of(problem).h
    if refine == "tau":
        return replace(problem, tau=problem.T / max(math.ceil(equation.step_count / 4), 2))
    coarsest = min(high - low for low, high in equation.domain.spans) / 8
    return replace(problem, h=next((n * h for n in (4, 2) if n * h <= coarsest), h))


def _with_order(problem: Problem, s: object) -> Problem:
    index = next((i for i, term in enumerate(problem.operator) if hasattr(term, "s")), None)
    if index is None:
        raise ProblemError("orders", "cannot be varied: no term of this operator has an s")
    terms = list(problem.operator)
    terms[index] = replace(terms[index], s=exponent("orders", s))
    return replace(problem, operator=terms)


@dataclass(frozen=True)
class Convergence:
    """A series under one measure. Runs that have not finished are NaN."""

    series: Series
    is_exact: bool  # else the errors are differences to the next finer run
    errors: Floats
    undisturbed: Floats | None  # those differences, if another source of error shows in `errors`
    order: float  # fitted to the three finest runs; NaN if they show none
    remark: str
    changes_sign: np.ndarray  # from each run to the next
    finest: ErrorCurve | None  # of the runs that have finished
    worst_level: int  # at which that has its largest error

    @property
    def local_orders(self) -> Floats:
        """The order between each run and the one before. NaN where the error changes sign."""
        return np.r_[np.nan, np.where(self.changes_sign, np.nan, _orders(self.errors, self.series.steps))]


def convergence(series: Series, curves: Sequence[ErrorCurve | None], measure: str) -> Convergence:
    """Return the errors of a series under one of `MEASURES`, and their order. A curve is None until its run ends."""

    def measured(name: str) -> Floats:
        values = (getattr(curve, name, None) for curve in curves)
        return np.array([np.nan if v is None else v.max() if measure == "max" else v[-1] for v in values])

    finished = [curve for curve in curves if curve is not None]
    is_exact = bool(finished) and all(curve.error is not None for curve in finished)
    differences = measured("difference")
    errors = measured("error") if is_exact else differences
    noise = _SOLVER_NOISE * max((curve.size for curve in finished), default=0)
    orders, own_orders = _orders(errors, series.steps), _orders(differences, series.steps)
    noisy = errors[1:] <= noise
    own_flips = _sign_changes(curves, "difference", measure)
    flips = _sign_changes(curves, "error", measure) if is_exact else own_flips
    # Differences see the refined step alone. Where the true error parts from them, something else is in it.
    slack = np.maximum(_SETTLED * np.abs(own_orders), _LEAST_SLACK)
    flattened = orders < own_orders - slack
    cancelled = orders > own_orders + 2 * slack
    disturbed = bool((flattened | cancelled | flips)[np.isfinite(orders)][-2:].any()) and is_exact
    slopes, turns = (own_orders, own_flips) if disturbed else (orders, flips)
    usable = np.flatnonzero(np.isfinite(slopes) & ~noisy & ~(disturbed & (differences[1:] <= noise)))
    equation, remarks = equation_of(series.problems[0]), []
    # A cut-off domain ends one step past the box, so its error changes with h, at order 1. Differences see that too.
    best, (low, high) = slopes[usable].max(initial=0), _NEAR_SECOND_ORDER
    if series.refine == "h" and low < best < high and best > slopes[usable[-1]] + 0.25 and is_cut_off(equation):
        usable = usable[slopes[usable] > best - 0.1]
        wider = "X" if equation.domain.is_centred else "the domain"
        remarks = [f"The cut-off domain flattens the finest meshes, so they are left out of the order; widen {wider}."]
    usable = usable[-2:]
    finest, worst_level = finished[-1] if finished else None, 0
    if finest and (own := finest.error if is_exact else finest.difference) is not None:
        worst_level = int(own.argmax())
        is_early = worst_level <= _FIRST_STEPS * (len(own) - 1)
        if measure == "max" and series.refine == "tau" and is_early and starts_with_a_jump(equation):
            remark = (
                "u₀ disagrees with a wall's value, so the largest error is that of the first steps, beside that wall. "
                "It falls only once a step is too short for u to cross h. Measure at the final time to see the order."
            )
            return Convergence(series, is_exact, errors, None, math.nan, remark, flips, finest, worst_level)
    if objection := _why_no_order(slopes[usable], turns[usable], bool(turns.any()), series.refine):
        objection += f" For smooth data it tends to {expected_order(series, measure):.3g}."
        return Convergence(series, is_exact, errors, None, math.nan, objection, flips, finest, worst_level)
    if noisy.any():
        remarks.insert(0, "The errors reach the solver's tolerance, where their slope means nothing.")
    elif disturbed:  # the differences have an order that the error lacks, which is the evidence for this cause
        how = "Flattened" if flattened[-2:].any() else "Partly cancelled"
        others = "the space step" if series.refine == "tau" else "the time step"
        others += " or the domain" * is_cut_off(equation)
        if orders[np.isfinite(orders)][-2:].max() < -_SETTLED:
            remark = f"The error grows as this step is refined, since it cancels less of the error from {others}."
            remark += " Reduce that first to see an order."
            return Convergence(series, is_exact, errors, differences, math.nan, remark, flips, finest, worst_level)
        remarks.insert(
            0, f"{how} by the error from {others}. The order is from Aitken's differences, which are free of it."
        )
    order = float(slopes[usable].mean()) if len(usable) else math.nan
    undisturbed = differences if disturbed else None
    return Convergence(series, is_exact, errors, undisturbed, order, " ".join(remarks), flips, finest, worst_level)


def _sign_changes(curves: Sequence[ErrorCurve | None], name: str, measure: str) -> np.ndarray:
    """Return whether the error at T changes sign from each run to the next; under "max", if it peaks at T in both."""

    def direction(curve: ErrorCurve | None) -> Floats | None:
        values, norms = curve.final.get(name) if curve else None, getattr(curve, name, None)
        if values is None or norms is None or not values.any() or (measure == "max" and norms[-1] < norms.max()):
            return None
        values = values / np.abs(values).max()
        return values / np.linalg.norm(values)

    pairs = itertools.pairwise(map(direction, curves))
    return np.array([a is not None and b is not None and a @ b < _OPPOSED for a, b in pairs])


def _why_no_order(slopes: Floats, changes_sign: np.ndarray, has_changed_sign: bool, refine: str) -> str:
    """Return a sentence if the error on the finest meshes does not yet fall like a power of the step."""
    remedy = f"no order can be fitted yet. Add meshes, or start from a smaller {'τ' if refine == 'tau' else 'h'}."
    allowed = _SETTLED_AFTER_SIGN_CHANGE if has_changed_sign else _SETTLED * (1 + np.abs(slopes).max(initial=0))
    is_settled = len(slopes) < 2 or abs(slopes[1] - slopes[0]) <= allowed
    if changes_sign.any() or (has_changed_sign and not is_settled):
        return f"The error changes sign as the mesh is refined, so {remedy}"
    if not is_settled:
        return f"The slope between meshes has not settled ({slopes[0]:.2f}, then {slopes[1]:.2f}), so {remedy}"
    return f"The error grows as the mesh is refined, so {remedy}" if len(slopes) and slopes.mean() < -_SETTLED else ""


def _orders(errors: Floats, steps: Floats) -> Floats:
    with np.errstate(all="ignore"):
        orders = np.log2(errors[:-1] / errors[1:]) / np.log2(steps[:-1] / steps[1:])
    return np.where(np.isfinite(orders), orders, np.nan)


def expected_order(series: Series, measure: str) -> float:
    """Return the order that L1 and second differences reach on smooth data, as the meshes get fine."""
    equation = equation_of(series.problems[0])
    if series.refine == "h":
        return min(_order_at_walls(equation), 1.0 if cell_peclet(equation_of(series.problems[-1])).number > 2 else 2.0)
    if measure == "max" and starts_with_a_jump(equation):
        return 0.0
    return min(equation.grading * (equation.alpha if measure == "max" else 1), 2 - equation.alpha)


def _order_at_walls(equation: Equation) -> float:
    """Return the order in h that value walls allow.

    Under long jumps, u leaves such a wall like distanceˢ. It jumps there if their rate is finite.
    """
    orders = [2.0]
    for side in equation.domain.sides(VALUE):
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
    if series.refine == "h":
        return (a - data.r if a > data.r else math.nan), objections
    order = 1 - equation.alpha if measure == "final" else min(equation.alpha, 1 - equation.alpha)
    return order or math.nan, objections
