"""Check an `exact` formula against a solve to a tolerance. The lattice has no residual in shapes, or for doses."""

from dataclasses import replace

import numpy as np

from fracheat.solver.exact.verification.check import formula_values
from fracheat.solver.model.equation import Equation
from fracheat.solver.refinement.to_tolerance import to_tolerance
from fracheat.solver.support.arrays import spread
from fracheat.solver.support.errors import ConvergenceError, ProblemError

_TOLERANCE = {1: 1e-7, 2: 1e-5, 3: 1e-4}  # by dimension
_MARGIN = 10  # times the solve's error
_POOR = 1e-3  # of max|u|: a solve that is no better than this shows too little
_TIMES = {1: 128, 2: 16, 3: 4}


def check_by_solving(equation: Equation) -> None:
    """Raise ProblemError unless the formula agrees with the solution."""
    if equation.region is not None:
        raise ProblemError("exact", "cannot be checked beside a supply within a region")
    later, tolerance = equation.times[1:], _TOLERANCE[equation.dim]
    t = later[spread(len(later), _TIMES[equation.dim])]
    try:
        found = to_tolerance(replace(equation, observables=()), tolerance, t)
    except ConvergenceError:
        found = None
    if found is None or found.failure or found.error > _POOR:
        raise ProblemError("exact", "cannot be checked, since the problem could not be solved closely enough")
    misses = np.abs(formula_values(equation, t) - found.on(equation.grid.axes, t)) / found.size
    if misses.max() > _MARGIN * max(found.error, tolerance):
        when = t[np.unravel_index(misses.argmax(), misses.shape)[0]]
        raise ProblemError(
            "exact", f"does not solve the problem: it is off by {misses.max():.2g} of max|u| at t = {when:.4g}"
        )
