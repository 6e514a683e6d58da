"""Estimate the error by refinement, split into time step, space step and domain truncation.

Time: halving τ will not do. For small α the error of the first step falls so slowly that two meshes differ by a
hundredth of it. So the comparison is with a mesh that quarters every step and grades the first ones.

Space and domain: h is divided twice, and X doubled twice. The ratio of the two differences gives the rest of the
geometric series. The three parts are added with their signs, since they often cancel.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fracheat.solver.analysis.convergence import best_grading
from fracheat.solver.analysis.norms import (
    Part,
    Window,
    affordable_frames,
    is_cut_off,
    l2_norm,
    max_norm,
    measuring_window,
    same_points,
    size_of,
    starts_with_a_jump,
    telling_levels,
    window_part,
)
from fracheat.solver.ground.arrays import Floats, Integers, open_mesh
from fracheat.solver.ground.errors import ConvergenceError, ProblemError
from fracheat.solver.ground.progress import Progress, split_progress
from fracheat.solver.problem.cautions.edges import USE_REAL_WALLS, spills_over
from fracheat.solver.problem.problem import (
    Problem,
    domain_of,
    field_of,
    grid_of,
    level_of,
    refined,
    steps_of,
    terms_of,
    times_of,
    widened,
)
from fracheat.solver.solution.cost import seconds_needed
from fracheat.solver.solution.march import at_levels

_FIRST_STEPS_IN = (48, 16, 8, 8)  # pieces
_SECOND_REFINEMENT_UP_TO = 40_000  # points
_ASSUMED_RATIO = 0.4  # without one: within a factor of 2 for any order from 1/2 up
_SETTLED = 0.1  # of T
_ROUNDING = 1e-8  # as a share of u: each step is solved no better
_RUNS = {
    "own": "in this run",
    "time": "with shorter time steps",
    "space": "on a finer grid",
    "domain": "on a wider domain",
}


@dataclass(frozen=True)
class ErrorBudget:
    """Estimated errors at the times `t`. The parts are in the maximum norm."""

    t: Floats
    max: Floats
    l2: Floats
    parts: dict[str, Floats]  # "time", "space" and, where it can be measured, "domain"
    window: Window
    size: float  # of the solution, without a constant that it rides on
    at_the_cut: float = 0.0  # the most that cutting space off changes u, which it does outside the window


def refinements(problem: Problem) -> dict[str, list[Problem]]:
    """The runs that the estimate needs, beside those on the problem's own grid."""
    if not is_cut_off(problem):
        return {"space": _finer(problem)}
    size = grid_of(problem).size * 4**problem.dim
    if not (spills_over(problem) and size <= 8 * _SECOND_REFINEMENT_UP_TO):
        factors = (2, 4) if size <= _SECOND_REFINEMENT_UP_TO else (2,)
        return {"domain": [widened(problem, factor) for factor in factors], "space": _finer(problem)}
    # A zero exterior begins one step past the box, so refining moves it. If data reach it, that would count twice.
    wider = [widened(problem, factor) for factor in (2, 4)]
    return {"domain": wider, "space": _finer(wider[0])}


def _finer(problem: Problem) -> list[Problem]:
    size, dim = grid_of(problem).size, problem.dim
    factors = (2, 4) if size * 4**dim <= _SECOND_REFINEMENT_UP_TO else (2,)
    # Where the data jump between points, nearby grids tend to misplace the jump alike. Much finer ones do not.
    return [refined(problem, n) for n in ((4, 16) if size * 16**dim <= _SECOND_REFINEMENT_UP_TO / 4 else factors)]


def error_budget(problem: Problem, progress: Progress | None = None) -> ErrorBudget:
    """If a run fails, a ProblemError without a key says which, and why."""
    grid, t, window = grid_of(problem), times_of(problem), measuring_window(problem)
    part, levels = window_part(grid, window), telling_levels(problem, affordable_frames(problem))[1:]
    runs = refinements(problem)
    own, has_a_jump = seconds_needed(problem), starts_with_a_jump(problem)
    others = [*runs.get("domain", ()), *[problem] * has_a_jump, *runs["space"]]
    reporters = iter(split_progress(progress, [own, 4 * own, *map(seconds_needed, others)]))

    whole = window_part(grid, domain_of(problem).spans) if "domain" in runs else part
    inner = (
        slice(None),
        *(slice(own.start - box.start, own.stop - box.start) for own, box in zip(part, whole, strict=True)),
    )

    def solved(
        name: str, run: Problem, levels: Integers = levels, t: Floats | None = None, part: Part = part
    ) -> Floats:
        try:
            return at_levels(run, levels, next(reporters), same_points(grid, part, grid_of(run)), t)
        except ConvergenceError as error:
            raise ProblemError("", f"{_RUNS[name]}, {error}") from None

    everywhere = solved("own", problem, part=whole)
    u = everywhere[inner]
    fine_t, positions = _reference_mesh(t, problem.alpha)
    in_time = u - solved("time", problem, positions[levels], fine_t)
    try:
        wider = [solved("domain", run, part=whole) for run in runs.get("domain", ())]
    except ProblemError as error:
        if not error.key:
            raise
        wider, runs["space"] = [], _finer(problem)  # the data are not defined beyond the box, so it is the domain
    at_the_cut = float(np.abs(everywhere - wider[-1]).max()) if wider else 0.0
    wider = [frames[inner] for frames in wider]
    coarse, when = u if domain_of(runs["space"][0]) == domain_of(problem) else wider[0], (levels, t)
    if has_a_jump:  # both steps then err most in the first moments, and each alters what the other one does
        early_t, positions = _reference_mesh(t, problem.alpha, later=1)
        when = positions[levels], early_t
        coarse = solved("time", problem, *when)
    finer = [solved("space", run, *when) for run in runs["space"]]
    errors = {"time": in_time, "space": _extrapolate(coarse, finer, slowest=0.7)}
    if wider:
        errors["domain"] = _extrapolate(u, wider, _slowest_decay(problem), may_alternate=True)
    total = np.sum(list(errors.values()), axis=0)
    parts = {name: max_norm(error) for name, error in errors.items()}
    norms = max_norm(total), l2_norm(total, grid, part)
    return ErrorBudget(t[levels], *norms, parts, window, size_of(u, level_of(problem)), at_the_cut)


def _reference_mesh(t: Floats, alpha: float, later: int = 4) -> tuple[Floats, Integers]:
    """A mesh with the first steps cut finely and the rest in `later`, and where the levels of `t` lie in it."""
    pieces = np.full(len(t) - 1, later)
    pieces[: len(_FIRST_STEPS_IN)] = _FIRST_STEPS_IN[: len(pieces)]
    positions = np.r_[0, np.cumsum(pieces)]
    fine = np.interp(np.arange(positions[-1] + 1), positions, t)
    representable = (280 + math.log10(t[1] / t[-1])) / math.log10(pieces[0])
    fine[: pieces[0] + 1] = t[1] * np.linspace(0, 1, pieces[0] + 1) ** min((2 - alpha) / alpha + 1, 40, representable)
    return fine, positions


def _extrapolate(u: Floats, better: list[Floats], slowest: float, may_alternate: bool = False) -> Floats:
    first = u - better[0]
    if len(better) == 1:
        return first / (1 - _ASSUMED_RATIO)
    second = better[0] - better[1]
    ratio = np.minimum(max_norm(second) / np.maximum(max_norm(first), 1e-300), slowest)
    if may_alternate:  # differences that change sign begin no geometric series
        ratio *= (np.sign(first) * second).reshape(len(u), -1).sum(axis=1) > 0
    return first + second / (1 - ratio).reshape(-1, *[1] * (u.ndim - 1))


def _slowest_decay(problem: Problem) -> float:
    """The most that doubling the box leaves of the cut's error in the end: the share of long jumps that still leave."""
    shares, grid = [_ASSUMED_RATIO], grid_of(problem)
    for term in terms_of(problem):
        if term.stencil(grid.spacing, grid.dim) is None:
            dim = len(term.axes(grid.dim))
            near, far = term.tail(*[domain_of(problem).half_width * np.array([4.0, 8.0])] * dim)
            shares.append(1.1 * 2**dim * far / near if near else 0.0)
    return min(max(shares), 0.95)


@dataclass(frozen=True)
class Remedy:
    cause: str  # of most of the error
    action: str
    changes: dict[str, Any]  # problem keys; None removes one
    start: float  # earlier times do not count
    error: float
    parts: dict[str, float]

    @property
    def opening(self) -> str:
        """Of a sentence on the error's size."""
        late = f"u₀ jumps at a wall, which no mesh follows at first. From t = {self.start:.3g} on, the"
        return f"{late if self.start else 'The'} error"


def share_of(error: float, size: float) -> str:
    """A clause, for an error that is large beside the solution."""
    return f", or {error / size:.0%} of the solution's size" if error > 0.05 * size > 0 else ""


def cut_note(problem: Problem, budget: ErrorBudget, shown: float) -> str:
    """A sentence, if the box changes u near its edge by more than the error `shown`, which leaves that part out."""
    if budget.at_the_cut <= max(shown, _ROUNDING * budget.size):
        return ""
    edge = "the edge of the box" if domain_of(problem).is_centred else "an open side"
    return f"Near {edge}, where the error is not measured, cutting space off changes u by {budget.at_the_cut:.2g}."


def remedy(problem: Problem, budget: ErrorBudget) -> Remedy:
    """What dominates the error, and the one change that reduces it."""
    # Beside a wall that u₀ does not meet, the first step is as wrong on any mesh. So no change would seem to help.
    start = _SETTLED * problem.T if starts_with_a_jump(problem) else 0.0
    counted = budget.t >= start
    parts = {name: part[counted] for name, part in budget.parts.items()}
    cause, action, changes = _advice(problem, parts, bool(start))
    return Remedy(
        cause,
        action,
        changes,
        start,
        float(budget.max[counted].max()),
        {name: float(part.max()) for name, part in parts.items()},
    )


def _advice(problem: Problem, parts: dict[str, Floats], is_late: bool) -> tuple[str, str, dict[str, Any]]:
    worst, domain = max(parts, key=lambda name: parts[name].max()), domain_of(problem)
    if worst == "space":
        return "the space step h", "Halve h", {"h": steps_of(problem).h / 2}
    if worst == "domain" and spills_over(problem) and _vanishes_on_the_edge(problem):
        return (
            "the zero exterior, which cuts the data short",
            USE_REAL_WALLS,
            domain.real_walls(),
        )
    if worst == "domain":
        action = "Widen X" if domain.is_centred else "Widen the domain"
        return "cutting space off at the box", action, domain.widening(2, steps_of(problem).h)
    curve = parts["time"]
    grading = round(max(best_grading(problem.alpha), 2), 2)
    if not is_late and curve.argmax() < 3 and curve.max() > 2 * curve[-1] and problem.grading < 0.9 * grading:
        return "the first time steps", "Grade the mesh", {"grading": grading}
    return "the time step τ", "Halve τ", {"tau": steps_of(problem).tau / 2}


def _vanishes_on_the_edge(problem: Problem) -> bool:
    """Data that do so were most likely written for a sample with walls."""
    domain = domain_of(problem)
    mesh = open_mesh([domain.across(33, axis) for axis in range(domain.dim)])
    sizes = np.abs(np.broadcast_to(field_of(problem, "initial").unchecked(*mesh, 0.0), (33,) * domain.dim))
    return all(sizes.take([0, -1], axis).max() <= 0.01 * sizes.max() > 0 for axis in range(domain.dim))
