"""The order that a series of runs shows: from the exact solution where there is one, else by Aitken's method."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from fracheat.solver.analysis.error_curve import ErrorCurve
from fracheat.solver.analysis.expected_orders import expected_order
from fracheat.solver.analysis.study_plan import Series
from fracheat.solver.problem.problem import equation_of
from fracheat.solver.solution.error.jumps import starts_with_a_jump
from fracheat.solver.solution.error.window import is_cut_off
from fracheat.solver.support.arrays import Floats

MEASURES = {"max": "maximum over all times", "l2": "L² norm over all times", "final": "at the final time"}
_STEP_NAMES = {"tau": "τ", "h": "h", "both": "h and τ"}
_SOLVER_NOISE = 2e-9  # of the solution's size: a smaller error may be that of solving the implicit steps
_LEAST_SLACK = 0.06  # between the orders of the error and of the differences, however small those are
_NEAR_SECOND_ORDER = (1.7, 2.3)  # a slope in this range shows that the scheme's own error in space dominates
_SETTLED_AFTER_SIGN_CHANGE = 0.05  # the slopes then creep up to the order from far below, so they must agree closely
_SETTLED = 0.08  # two slopes agree within this, times 1 + the slope
_FIRST_STEPS = 0.1  # of all steps: an error that peaks so early is put down to the start
_OPPOSED = -0.5  # two errors have opposite signs if the cosine of the angle between them is below this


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
        values = (None if curve is None else curve.norms(name, measure) for curve in curves)
        return np.array([np.nan if v is None else v[-1] if measure == "final" else v.max() for v in values])

    finished = [curve for curve in curves if curve is not None]
    is_exact = bool(finished) and all(curve.error is not None for curve in finished)
    differences = measured("difference")
    errors = measured("error") if is_exact else differences
    noise = _SOLVER_NOISE * max((curve.size_l2 if measure == "l2" else curve.size for curve in finished), default=0)
    orders, own_orders = _orders(errors, series.steps), _orders(differences, series.steps)
    noisy = errors[1:] <= noise
    own_flips = _sign_changes(curves, "difference", measure)
    flips = _sign_changes(curves, "error", measure) if is_exact else own_flips
    # Differences see the refined step alone. Where the true error parts from them, something else is in it.
    slack = np.maximum(_SETTLED * np.abs(own_orders), _LEAST_SLACK)
    flattened = orders < own_orders - slack
    cancelled = orders > own_orders + 2 * slack
    equation, remarks = equation_of(series.problems[0]), []
    others = {"tau": ["the space step"], "h": ["the time step"], "both": []}[series.refine]
    disturbed = bool((flattened | cancelled | flips)[np.isfinite(orders)][-2:].any()) and is_exact
    others += ["the domain"] * (disturbed and is_cut_off(equation))
    disturbed &= bool(others)
    slopes, turns = (own_orders, own_flips) if disturbed else (orders, flips)
    usable = np.flatnonzero(np.isfinite(slopes) & ~noisy & ~(disturbed & (differences[1:] <= noise)))
    # A cut-off domain ends one step past the box, so its error changes with h, at order 1. Differences see that too.
    best, (low, high) = slopes[usable].max(initial=0), _NEAR_SECOND_ORDER
    if series.refine == "h" and low < best < high and best > slopes[usable[-1]] + 0.25 and is_cut_off(equation):
        usable = usable[slopes[usable] > best - 0.1]
        wider = "X" if equation.domain.is_centred else "the domain"
        remarks = [f"The cut-off domain flattens the finest meshes, so they are left out of the order; widen {wider}."]
    usable = usable[-2:]
    finest, worst_level = finished[-1] if finished else None, 0
    if finest and (own := finest.norms("error" if is_exact else "difference", measure)) is not None:
        worst_level = int(own.argmax())
        is_early = worst_level <= _FIRST_STEPS * (len(own) - 1)
        is_in_time = series.refine != "h" and equation.memory.order > 0  # under exchange alone, u itself jumps
        if measure == "max" and is_in_time and is_early and starts_with_a_jump(equation):
            remark = (
                "u₀ disagrees with a wall's value, so the largest error is that of the first steps, beside that wall. "
                "It falls only once a step is too short for u to cross h. Measure at the final time to see the order."
            )
            return Convergence(series, is_exact, errors, None, math.nan, remark, flips, finest, worst_level)
    if objection := _why_no_order(slopes[usable], turns[usable], bool(turns.any()), series.refine):
        if disturbed and not flips.any():
            objection += f" That is judged by Aitken's differences, since {' or '.join(others)} adds to the error."
        if not math.isnan(expected := expected_order(series, measure)):
            objection += f" For smooth data it tends to {expected:.3g}."
        return Convergence(series, is_exact, errors, None, math.nan, objection, flips, finest, worst_level)
    if noisy.any():
        remarks.insert(0, "The errors reach the solver's tolerance, where their slope means nothing.")
    elif disturbed:  # the differences have an order that the error lacks, which is the evidence for this cause
        how = "Flattened" if flattened[-2:].any() else "Partly cancelled"
        other = " or ".join(others)
        if orders[np.isfinite(orders)][-2:].max() < -_SETTLED:
            remark = f"The error grows as this step is refined, since it cancels less of the error from {other}."
            remark += " Reduce that first to see an order."
            return Convergence(series, is_exact, errors, differences, math.nan, remark, flips, finest, worst_level)
        remarks.insert(
            0, f"{how} by the error from {other}. The order is from Aitken's differences, which are free of it."
        )
    order = float(slopes[usable].mean()) if len(usable) else math.nan
    undisturbed = differences if disturbed else None
    return Convergence(series, is_exact, errors, undisturbed, order, " ".join(remarks), flips, finest, worst_level)


def _sign_changes(curves: Sequence[ErrorCurve | None], name: str, measure: str) -> np.ndarray:
    """Return whether the error at T changes sign from each run to the next; over all times, if it peaks at T."""

    def direction(curve: ErrorCurve | None) -> Floats | None:
        values, norms = (curve.final.get(name), curve.norms(name, measure)) if curve else (None, None)
        if values is None or norms is None or not values.any() or (measure != "final" and norms[-1] < norms.max()):
            return None
        values = values / np.abs(values).max()
        return values / np.linalg.norm(values)

    pairs = itertools.pairwise(map(direction, curves))
    return np.array([a is not None and b is not None and a @ b < _OPPOSED for a, b in pairs])


def _why_no_order(slopes: Floats, changes_sign: np.ndarray, has_changed_sign: bool, refine: str) -> str:
    """Return a sentence if the error on the finest meshes does not yet fall like a power of the step."""
    remedy = f"no order can be fitted yet. Add meshes, or start from a smaller {_STEP_NAMES[refine]}."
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


class StudyCurve(TypedDict):
    """A series under all `MEASURES`, as plain data."""

    label: str
    refine: str
    counts: np.ndarray
    tau: Floats
    h: Floats
    is_exact: bool
    errors: dict[str, Floats]
    orders: dict[str, Floats]  # between each run and the next


def study_curve(series: Series, curves: Sequence[ErrorCurve | None]) -> StudyCurve:
    measured = {measure: convergence(series, curves, measure) for measure in MEASURES}
    return StudyCurve(
        label=series.label,
        refine=series.refine,
        counts=series.counts,
        tau=series.tau,
        h=series.h,
        is_exact=measured["max"].is_exact,
        errors={measure: result.errors for measure, result in measured.items()},
        orders={measure: result.local_orders[1:] for measure, result in measured.items()},
    )
