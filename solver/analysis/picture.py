"""A result reduced to what a screen can show. Its errors are measured on the full grid, before the reduction."""

import time
from dataclasses import dataclass, field, replace

import numpy as np

from fracheat.solver.analysis.outline import Outline, outline_of
from fracheat.solver.analysis.spreading import Spreading, spreading_of
from fracheat.solver.analysis.thinning import shown_points
from fracheat.solver.exact.recognition import find_exact
from fracheat.solver.model.equation import Equation
from fracheat.solver.problem.cautions import Caution, cautions_for
from fracheat.solver.problem.problem import Problem, equation_of
from fracheat.solver.solution.aliasing import may_oscillate_in_time, oscillates
from fracheat.solver.solution.choice import method_for
from fracheat.solver.solution.error.norms import norms_within
from fracheat.solver.solution.error.window import Window
from fracheat.solver.solution.levels import even_levels
from fracheat.solver.solution.result import Result
from fracheat.solver.solution.tolerance_method import ToleranceResult
from fracheat.solver.support.arrays import Floats, Integers, spread
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.progress import OutOfTime, Progress, with_deadline

NO_SIZE = 1e-299  # with a tolerance, u = 0 has a size just under this, to divide by
_VISIBLE_MASS = 1e-3  # of the largest: less does not show in a plot
_OBSERVED_TIMES = 513
_JUMP_RADIUS = {1: 256, 2: 32}  # steps, up to which long jumps are shown
_JUMPS_PER_OCTAVE = 6  # lengths that are shown


@dataclass(frozen=True)
class ExactFrames:
    """The exact solution on the whole grid, at a picture's times. `u` is None where none is known."""

    name: str = ""
    u: Floats | None = None
    is_closed_form: bool = False
    complaint: str = ""  # why the problem's own `exact` formula is not used


@dataclass(frozen=True)
class TrueError:
    """The exact solution at a picture's points, and the norms of the error against it at the times `t`."""

    name: str
    u: np.ndarray
    t: Floats
    max: Floats
    l2: Floats
    is_closed_form: bool = False


@dataclass(frozen=True)
class ToleranceReport:
    """What a solve to a tolerance reached, and with how many unknowns."""

    u: Floats  # the picture's, with every digit
    error: float  # the estimate, as a share of the size of u
    size: float  # of u
    t: Floats
    max: Floats  # the estimate's norms at the times `t`, in the unit of u
    l2: Floats
    is_met: bool
    points: tuple[int, ...]
    levels: int


@dataclass(frozen=True)
class ObservedCurves:
    t: Floats = field(default_factory=lambda: np.zeros(0))
    values: dict[str, Floats] = field(default_factory=dict)
    last_errors: dict[str, float] = field(default_factory=dict)  # with a tolerance


@dataclass(frozen=True)
class Picture:
    """The frames of a movie, with what the page shows beside them."""

    axes: tuple[Floats, ...]
    t: Floats
    u: np.ndarray
    window: Window
    jump_lengths: Floats
    jump_weights: Floats
    spreading: Spreading
    exact: TrueError | None
    complaint: str  # why the problem's own `exact` formula is not used
    cautions: list[Caution]
    failure: str = ""  # why the frames end before T
    accuracy: ToleranceReport | None = None
    is_draft: bool = False
    aliased: tuple[str, ...] = ()  # those of t, x and y along which u oscillates between the values shown
    outline: Outline | None = None  # of a region
    observed: ObservedCurves = field(default_factory=ObservedCurves)
    radial_power: int = 0  # of a cylinder or a sphere

    @property
    def x(self) -> Floats:
        return self.axes[0]


def picture(problem: Problem, compare: bool, progress: Progress, is_draft: bool = False) -> Picture:
    """Return the picture of the solution; with `compare`, with its true error if known. A draft is rough, but quick."""
    method = replace(method_for(problem), is_draft=is_draft)
    result, frames = method.solve_throughout(progress)
    equation, t, u = method.equation, result.frames.t, result.frames.u
    points, window = shown_points(u, equation.grid), method.window
    shown = np.ix_(frames, *points)
    exact = _exact_at(problem, t, progress, done=1) if compare else ExactFrames()
    axes = tuple(x[own] for x, own in zip(equation.grid.axes, points, strict=True))
    return Picture(
        axes,
        t[frames],
        for_screen(u[shown]),
        window,
        *_jump_weights(equation),
        _spreading(result),
        exact=_true_error(exact, equation, window, t, u, shown),
        radial_power=equation.domain.radial_power,
        complaint=exact.complaint,
        cautions=[*result.cautions, *cautions_for(problem)],
        failure="" if is_draft else result.failure,  # a coarse mesh may blow up where the equation does not
        accuracy=_report(result) if isinstance(result, ToleranceResult) and not is_draft else None,
        is_draft=is_draft,
        aliased=() if is_draft else _aliased(result, [frames, *points]),
        outline=outline_of(equation.region, axes) if equation.region else None,
        observed=_observed(result),
    )


def _observed(result: Result) -> ObservedCurves:
    """Return the observables at the times of the frames; on a mesh, at more of the levels."""
    if not result.equation.observables:
        return ObservedCurves()
    if isinstance(result, ToleranceResult):
        found = result.approximation
        return ObservedCurves(
            found.times, found.observed, {name: own[-1] for name, own in found.observed_errors.items()}
        )
    levels = result.equation.times[result.equation.times <= result.frames.t[-1]]
    t = np.union1d(levels[spread(len(levels), _OBSERVED_TIMES)], result.frames.t)
    return ObservedCurves(t, result.observed_at(t), {})


def picture_within(problem: Problem, seconds: float, progress: Progress) -> Picture:
    """Return the picture if it comes within so many seconds, and else a draft. Rough data slow even a quick problem."""
    try:
        return picture(problem, False, with_deadline(progress, time.perf_counter() + seconds))
    except OutOfTime:
        return picture(problem, False, progress, is_draft=True)


def _report(result: ToleranceResult) -> ToleranceReport:
    found, later = result.approximation, result.approximation.times > 0
    curves, is_met = (found.times[later], found.max_errors[later], found.l2_errors[later]), not result.shortfall
    return ToleranceReport(
        result.frames.u, result.error, float(found.size), *curves, is_met, found.points, found.levels
    )


def _spreading(result: Result) -> Spreading:
    """Return the spreading of the frames. The mass is the result's own if the grid misses some, early or at T."""
    t, ends = result.frames.t, [1, -1]
    own = spreading_of(result.equation, t, result.frames.u, result.frames.axes)
    is_off = np.abs(result.mass(t[ends]) - own.mass[ends]).max() > _VISIBLE_MASS * np.abs(own.mass).max()
    return replace(own, mass=result.mass(t)) if is_off else own


def _jump_weights(equation: Equation) -> tuple[Floats, Floats]:
    """Return some lengths |kh|, and the largest weight w_k of L_h near each, for a plot on logarithmic axes."""
    grid = equation.grid
    jumps: list[np.ndarray] = [np.zeros((0, grid.dim))]
    weights: list[Floats] = [np.zeros(0)]
    for term in equation.terms:
        stencil = term.stencil(grid.spacing, grid.dim)
        if stencil is None:
            block = term.weights(grid.spacing, grid.dim, _JUMP_RADIUS[grid.dim])
            offsets, values = np.argwhere(block.values > 0) - block.reach, block.values[block.values > 0]
        else:
            offsets, values = stencil.offsets, stencil.weights
        jumps.append(offsets)
        weights.append(term.weight * values)
    offsets, inverse = np.unique(np.concatenate(jumps), axis=0, return_inverse=True)
    summed, h = np.bincount(inverse.ravel(), np.concatenate(weights)), min(grid.spacing)
    length = np.linalg.norm(offsets * (np.array(grid.spacing) / h), axis=1)
    heaviest_first = np.argsort(-summed)
    _, first = np.unique(np.round(_JUMPS_PER_OCTAVE * np.log2(length[heaviest_first])), return_index=True)
    return length[heaviest_first[first]] * h, summed[heaviest_first[first]].astype(float)


def _aliased(result: Result, shown: list[Integers]) -> tuple[str, ...]:
    """Return the names of the axes along which u oscillates between these indices of the frames."""
    axes = range(0 if may_oscillate_in_time(result.equation) else 1, len(shown))
    return tuple("txyz"[axis] for axis in axes if (pair := result.in_gaps(shown, axis)) and oscillates(*pair, axis))


def for_screen(u: Floats) -> np.ndarray:
    """Return u in single precision, if that still shows how it varies."""
    low, high = u.min(), u.max()
    return u.astype(np.float32) if 1e-30 < max(-low, high) < min(1e30, 100 * (high - low)) else u


def exact_frames(problem: Problem, progress: Progress) -> ExactFrames:
    """Return the exact solution for `with_true_error`. It does not depend on the tolerance."""
    equation = method_for(problem).equation
    return _exact_at(problem, equation.times[even_levels(equation)], progress, done=0)


def with_true_error(equation: Equation, picture: Picture, exact: ExactFrames) -> Picture:
    """Return the picture of a solve to a tolerance with its true error, if it has reached T."""
    if picture.accuracy is not None and not picture.failure:
        picture = replace(picture, exact=_true_error(exact, equation, picture.window, picture.t, picture.accuracy.u))
    return replace(picture, complaint=exact.complaint)


def _exact_at(problem: Problem, t: Floats, progress: Progress, done: int) -> ExactFrames:
    """Return the exact solution at these times. Meanwhile the progress stands at `done` of 1."""
    found, complaint = find_exact(equation_of(problem), lambda: progress(done, 1))
    cause = complaint.cause if complaint else ""
    if found is None:
        return ExactFrames(complaint=cause)
    try:
        return ExactFrames(found.name, found.at(t), found.is_closed_form, cause)
    except ProblemError as error:
        return ExactFrames(complaint=error.cause)


def _true_error(
    exact: ExactFrames, equation: Equation, window: Window, t: Floats, u: Floats, shown: tuple[np.ndarray, ...] = ()
) -> TrueError | None:
    """Return the error of u after t = 0, and the `shown` values of the exact solution; or None if there is none."""
    if exact.u is None:
        return None
    norms = norms_within(window, u[1:] - exact.u[1:], equation.grid)
    return TrueError(exact.name, for_screen(exact.u[shown]), t[1:], *norms, exact.is_closed_form)
