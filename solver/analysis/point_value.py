"""u at one place and time, with an estimate of its error there."""

import math
from dataclasses import dataclass

import numpy as np

from fracheat.solver.fields.field import AXES
from fracheat.solver.fields.formula import Formula
from fracheat.solver.problem.cautions import cautions_for
from fracheat.solver.problem.problem import Problem, equation_of
from fracheat.solver.solution.choice import method_for
from fracheat.solver.solution.wanted import wanted_points
from fracheat.solver.support.errors import ConvergenceError, ProblemError, clue_of
from fracheat.solver.support.progress import Progress


@dataclass(frozen=True)
class PointValue:
    point: tuple[float, ...]  # the place, and then the time
    u: float
    error: float  # NaN if it is not known
    caveat: str = ""  # why the error is not known, or not within the tolerance


def point_value(problem: Problem, texts: list[str], obstacle: str, progress: Progress) -> PointValue:
    """Return u at the point that has a formula in `texts` for each axis, and then one for t.

    An `obstacle` says why the finer runs for its error must not be made.
    """
    equation, names = equation_of(problem), [*AXES[: problem.dim], "t"]
    known = {**equation.parameters, "T": problem.T} | ({"X": problem.X} if problem.X else {})
    try:
        given = {n: float(Formula.parse(n, text, list(known))(known)) for n, text in zip(names, texts, strict=True)}
    except ProblemError as fault:  # its whole cause has advice for a file
        raise ProblemError(fault.key, clue_of(fault).brief) from None
    spans, point = [np.array(span) for span in equation.domain.spans], tuple(given.values())
    place, t, _ = wanted_points(dict.fromkeys(AXES) | given, spans, equation.domain.periods, problem.T)
    if t[0] == 0:
        return PointValue(point, float(equation.initial(*place, 0.0)[0]), 0.0)
    result = method_for(problem).solve(t, progress)
    u = float(result.interpolate(place, t)[0])
    if any(caution.hides_error for caution in cautions_for(problem)):
        obstacle = "it does not see all of the data"
    if obstacle:
        return PointValue(point, u, math.nan, obstacle)
    try:
        error = result.error_at(place, t, progress)
    except ConvergenceError as failure:
        return PointValue(point, u, math.nan, f"in a finer run, {failure}")
    return PointValue(point, u, error, "the tolerance was not met" if result.shortfall else "")
