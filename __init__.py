"""Anomalous diffusion: ∂ₜᵅu = D(x,t)·Lu + f, with a Caputo derivative in time and a Lévy operator in space.

The names below are the whole public interface. The subpackages are internal and may change.
"""

# ruff: noqa: E402

from fracheat.callbacks.terminal import early_interrupt as _early_interrupt

_early_interrupt.cancel_quietly()

from fracheat.callbacks.notebook.error import ErrorEstimate, error
from fracheat.callbacks.notebook.experiment import experiment
from fracheat.callbacks.notebook.fit import fit
from fracheat.callbacks.notebook.fit_result import FitResult
from fracheat.callbacks.notebook.show import show
from fracheat.callbacks.notebook.study import Study, study
from fracheat.solver.problem.problem import Problem
from fracheat.solver.solution.exact import exact
from fracheat.solver.solution.solution import Solution, solve
from fracheat.solver.stationary.results import Modes, SteadyState, modes, steady
from fracheat.solver.support import old_pickles as _old_pickles
from fracheat.solver.support.errors import ConvergenceError, ProblemError
from fracheat.solver.support.pickling import CLASS_STORED_AS as _CLASS_STORED_AS
from fracheat.solver.support.pickling import _blank as _blank  # every pickle names it here

__version__ = "0.1.0"
__all__ = [
    "ConvergenceError",
    "ErrorEstimate",
    "FitResult",
    "Modes",
    "Problem",
    "ProblemError",
    "Solution",
    "SteadyState",
    "Study",
    "error",
    "exact",
    "experiment",
    "fit",
    "modes",
    "show",
    "solve",
    "steady",
    "study",
]

_old_pickles.provide_old_paths(_CLASS_STORED_AS)
