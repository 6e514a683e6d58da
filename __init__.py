"""Anomalous diffusion: ∂ₜᵅu = D(x,t)·Lu + f, with a Caputo derivative in time and a Lévy operator in space.

The names below are the whole public interface. The subpackages are internal and may change.
"""

from fracheat.callbacks.notebook.fit import FitResult, fit
from fracheat.solver.exact.exact import exact
from fracheat.solver.ground.errors import ConvergenceError, ProblemError
from fracheat.solver.problem.problem import Problem
from fracheat.solver.solution.solution import Solution, solve

__all__ = ["ConvergenceError", "FitResult", "Problem", "ProblemError", "Solution", "exact", "fit", "solve"]

# A pickle then names them by their public place, which never moves.
for _public in (ConvergenceError, FitResult, Problem, ProblemError, Solution):
    _public.__module__ = "fracheat"
