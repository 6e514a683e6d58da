"""Advice on an estimated error: its size where refining can lower it, and the change of keys that does so."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from fracheat.solver.analysis.study_plan import best_grading
from fracheat.solver.model.equation import Equation
from fracheat.solver.problem.cautions.edges import USE_REAL_WALLS, spills_over
from fracheat.solver.problem.problem import Problem, equation_of
from fracheat.solver.problem.read import steps_of
from fracheat.solver.solution.error.jumps import is_settled, starts_with_a_jump
from fracheat.solver.solution.error.norms import SOLVER_ACCURACY, AwayFromSteep, ErrorNorms
from fracheat.solver.support.arrays import Floats, open_mesh
from fracheat.solver.support.caution import Caution
from fracheat.solver.support.places import place_text

_UNRESOLVED = 0.15  # of the solution's size. A grid with such an error misses a layer, which half its step may miss too
_BESIDE_STEEP = 0.05  # in its place where u has steep places, since the error beside them falls slowly
_ALL_IN_A_LAYER = 0.01  # if the rest has under this share of the error, only a mesh that adapts to the layer helps
_MANY_TIMES = 10.0  # the solution's size: a percentage beyond that tells nothing more
_NOTABLE = 0.05  # of the solution's size: a larger error is given as a percentage too
_FIRST_TOLERANCE = 1e-4  # the one that is offered in place of a mesh
_RIVAL = 0.5  # of the largest part. Another that is as large might hide what a change gains, so it is changed too
_DISTRUST = "Do not trust this run. The mesh does not see all of the data, so the error may be far above any estimate."

ErrorText = Callable[[float], str]  # writes an error in the style of the sentences around it
_PLAIN: ErrorText = "{:.1e}".format


@dataclass(frozen=True)
class Remedy:
    cause: str  # of most of the error
    action: str
    changes: dict[str, Any]  # problem keys; None removes one
    error: float
    parts: dict[str, float]
    opening: str  # of a sentence on the error's size, which says when and where it counts
    left_out: str  # sentences on the rest, if the error is larger there


class _Change(NamedTuple):
    cause: str
    action: str
    keys: dict[str, Any]


def distrust(cautions: Sequence[Caution]) -> list[str]:
    """Return a warning if one of these cautions makes any estimate worthless, and else nothing."""
    return [_DISTRUST] * any(caution.hides_error for caution in cautions)


def share_of(error: float, size: float) -> str:
    """Return a clause that compares the error with the solution's size, if it is large; and else nothing."""
    if error > _MANY_TIMES * size > 0:
        return ", which is far more than the solution's size"
    return f", or {error / size:.0%} of the solution's size" if error > _NOTABLE * size > 0 else ""


def cut_note(problem: Problem, estimate: ErrorNorms, shown: float, text: ErrorText = _PLAIN) -> str:
    """Return a sentence if the box changes u near its edge by more than the error `shown`, which leaves that out."""
    if estimate.at_the_cut <= max(shown, SOLVER_ACCURACY * estimate.size):
        return ""
    edge = "the edge of the box" if equation_of(problem).domain.is_centred else "an open side"
    return f"Near {edge}, where the error is not measured, cutting space off changes u by {text(estimate.at_the_cut)}."


def remedy(problem: Problem, estimate: ErrorNorms, text: ErrorText = _PLAIN) -> Remedy:
    """Return what dominates the error, and the change that reduces it.

    Where and when u jumps, the error is about as large on any mesh, and no change would seem to help. So those places
    and times do not count, and `left_out` reports them.
    """
    counted, own = is_settled(estimate.t, estimate.unsettled), estimate.steep or estimate
    if estimate.steep and own.max[counted].max() < _ALL_IN_A_LAYER * estimate.max[counted].max():
        on_the_whole = remedy(problem, replace(estimate, steep=None), text)
        cause = f"a layer near {_place(equation_of(problem), estimate.steep)}, which is too thin for a finer grid too"
        changes = {"tolerance": _FIRST_TOLERANCE, "h": None, "tau": None, "grading": 1}
        return replace(on_the_whole, cause=cause, action="Use a tolerance", changes=changes)
    parts = {name: part[counted] for name, part in own.parts.items()}
    sizes = {name: float(part.max()) for name, part in parts.items()}
    large = estimate.size * (_BESIDE_STEEP if estimate.steep else _UNRESOLVED)
    first, second = sorted(sizes, key=sizes.__getitem__, reverse=True)[:2]
    cause, action, changes = _change(problem, first, parts[first], large, bool(counted[0]))
    if sizes[second] > _RIVAL * sizes[first]:
        other = _change(problem, second, parts[second], large, bool(counted[0]))
        cause, changes = f"{cause}, and {other.cause}", changes | other.keys
        is_both = changes == {name: step / 2 for name, step in steps_of(problem)._asdict().items()}
        action = "Halve h and τ" if is_both else f"{action}, {other.action[0].lower()}{other.action[1:]}"
    error = float(own.max[counted].max())
    left_out = _left_out(equation_of(problem), estimate, text) if error < estimate.max.max() else ""
    return Remedy(cause, action, changes, error, sizes, _opening(estimate), left_out)


def _opening(estimate: ErrorNorms) -> str:
    """Return the words "The error", with the times and places to which that is limited."""
    scopes = [f"from t = {end:.3g} on" for start, end in estimate.unsettled if not start]
    scopes += ["between the jumps at a wall"] * any(start for start, _ in estimate.unsettled)
    scopes += ["away from steep places"] * bool(estimate.steep)
    text = ", ".join([" and ".join(scopes), "the error"]) if scopes else "the error"
    return text[0].upper() + text[1:]


def _place(equation: Equation, steep: AwayFromSteep) -> str:
    axes = zip("xyz", steep.place, equation.domain.spans, strict=False)
    return ", ".join(f"{name} = {place_text(x, span, 3)}" for name, x, span in axes)


def _left_out(equation: Equation, estimate: ErrorNorms, text: ErrorText) -> str:
    """Return a sentence on the error at the times and places that the remedy does not count."""
    starts = [start for start, _ in estimate.unsettled]
    jumps = ["u₀ jumps" + " at a wall" * starts_with_a_jump(equation)] if 0 in starts else []
    jumps += [f"a wall's value jumps at t = {start:.3g}" for start in starts if start][:1]
    reasons = [f"{' and '.join(jumps)}, which no mesh follows at first"] * bool(jumps)
    if estimate.steep:
        reasons.append(f"near {_place(equation, estimate.steep)}, u is too steep for a finer grid too")
    return f"With what that leaves out, it is about {text(estimate.max.max())}: {'; '.join(reasons)}." * bool(reasons)


def _change(problem: Problem, part: str, curve: Floats, large: float, counts_the_start: bool) -> _Change:
    """Return the change that lowers one part of the error. If h causes more than `large`, halving it will not do."""
    equation, (h, tau) = equation_of(problem), steps_of(problem)
    domain = equation.domain
    if part == "space":
        action, factor = ("Quarter h", 4) if problem.dim == 1 and curve.max() > large else ("Halve h", 2)
        return _Change("the space step h", action, {"h": h / factor})
    if part == "domain" and spills_over(equation) and _vanishes_on_the_edge(equation):
        return _Change("the zero exterior, which cuts the data short", USE_REAL_WALLS, domain.real_walls())
    if part == "domain":
        action = "Widen X" if domain.is_centred else "Widen the domain"
        return _Change("cutting space off at the box", action, domain.widening(2, h))
    grading = round(max(best_grading(equation.memory), 2), 2)
    peaks_at_the_start = counts_the_start and curve.argmax() < 3 and curve.max() > 2 * curve[-1]
    if peaks_at_the_start and problem.grading < 0.9 * grading:
        return _Change("the first time steps", "Grade the mesh", {"grading": grading})
    return _Change("the time step τ", "Halve τ", {"tau": tau / 2})


def _vanishes_on_the_edge(equation: Equation) -> bool:
    """Return whether u₀ is within 1% of 0 all round the box. It was then most likely meant for a sample with walls."""
    domain = equation.domain
    mesh = open_mesh([domain.across(33, axis) for axis in range(domain.dim)])
    sizes = np.abs(np.broadcast_to(equation.initial.unchecked(*mesh, 0.0), (33,) * domain.dim))
    return all(sizes.take([0, -1], axis).max() <= 0.01 * sizes.max() > 0 for axis in range(domain.dim))
