"""Anomalous diffusion: ∂ₜᵅu = D(x,t)·Lu + f, with a Caputo derivative in time and a Lévy operator in space.

The names below are the whole public interface. The subpackages are internal and may change.
"""

# ruff: noqa: E402

from fracheat.callbacks.terminal import early_interrupt as _early_interrupt

_early_interrupt.cancel_quietly()

from fracheat.callbacks.notebook import display as _display
from fracheat.callbacks.notebook.error import ErrorEstimate, error
from fracheat.callbacks.notebook.fit import FitResult, fit
from fracheat.callbacks.notebook.show import show
from fracheat.solver.exact.exact import exact
from fracheat.solver.problem.problem import Problem
from fracheat.solver.solution.solution import Solution, solve
from fracheat.solver.support.errors import ConvergenceError, ProblemError

__version__ = "0.1.0"
__all__ = [
    "ConvergenceError",
    "ErrorEstimate",
    "FitResult",
    "Problem",
    "ProblemError",
    "Solution",
    "error",
    "exact",
    "fit",
    "show",
    "solve",
]

# A pickle then names them by their public place, which never moves.
for _public in (ConvergenceError, ErrorEstimate, FitResult, Problem, ProblemError, Solution):
    _public.__module__ = "fracheat"

# The solver may not import what draws, so these methods are joined to it here.
Solution.plot = _display.plot  # type: ignore[method-assign]
Solution._repr_markdown_ = _display.solution_markdown  # type: ignore[attr-defined]
Problem._repr_latex_ = _display.problem_latex  # type: ignore[attr-defined]
