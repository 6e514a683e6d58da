"""Each extra of a data file: its table, or else a note on why there is none."""

import numpy as np

from fracheat.solver.analysis.remedy import distrust
from fracheat.solver.analysis.spreading import spreading_of
from fracheat.solver.exact.recognition import find_exact
from fracheat.solver.problem.cautions import cautions_for
from fracheat.solver.problem.problem import Problem, equation_of
from fracheat.solver.solution.choice import method_for
from fracheat.solver.solution.error.norms import norms_within
from fracheat.solver.solution.error.window import Window
from fracheat.solver.solution.extras import DataTable, Extras, Variable
from fracheat.solver.solution.solution import Solution, result_of
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.progress import Progress

_SOURCES = {"time": "the time step", "space": "the space step", "domain": "cutting off the domain"}
_NO_LATER_TIME = "it is measured after t = 0, and no such time was asked for"


def add_exact(
    extras: Extras, problem: Problem, solution: Solution, as_values: bool, as_error: bool, progress: Progress
) -> None:
    """Add the exact solution, or the norms of the error against it, or both."""
    t, later = solution.t, solution.t > 0
    found, complaint = find_exact(equation_of(problem), lambda: progress(0, 1), t[later].min(initial=problem.T))
    if complaint:
        extras.notes.append(f"Your exact formula is not used: it {complaint.cause}.")
    missing = " and no ".join(["exact solution"] * as_values + ["true error"] * as_error)
    if found is None:
        reason = "none is known" if as_values else "no exact solution is known"
        return extras.notes.append(f"No {missing}: {reason} for this problem.")
    try:
        exact = found.at(np.minimum(t, problem.T))
    except ProblemError as error:
        return extras.notes.append(f"No {missing}: {error}.")
    if as_values:
        values = Variable("exact", f"exact: {found.name}", exact)
        extras.tables.append(DataTable("exact", "", t, solution.axes, [values]))
    if as_error and not later.any():
        extras.notes.append(f"No true error: {_NO_LATER_TIME}.")
    elif as_error:
        window = (method := method_for(problem)).window
        norms = norms_within(window, (solution.u - exact)[later], method.equation.grid)
        variables = _norms(f"true error against {found.name}", window, *norms)
        extras.tables.append(DataTable("true_error", "true_error_", t[later], (), variables))


def add_estimate(extras: Extras, problem: Problem, solution: Solution, obstacle: str, progress: Progress) -> None:
    """Add the norms of the estimated error, and of its parts."""
    if obstacle:
        return extras.notes.append(f"No estimated error: {obstacle}.")
    try:
        estimate = result_of(solution).estimate_error(progress)
    except ProblemError as error:
        return extras.notes.append(f"No estimated error: {error if error.key else error.cause}.")
    if not len(estimate.t):
        return extras.notes.append(f"No estimated error: {_NO_LATER_TIME}.")
    variables = _norms("estimated error", estimate.window, estimate.max, estimate.l2)
    for name, part in estimate.parts.items():
        variables.append(Variable(f"from_{name}", f"estimated error from {_SOURCES[name]}, maximum norm", part))
    extras.tables.append(DataTable("estimated_error", "estimated_error_", estimate.t, (), variables))
    extras.notes += distrust(cautions_for(problem))


def _norms(what: str, window: Window, largest: Floats, l2: Floats) -> list[Variable]:
    where = "in the units of u, on " + " x ".join(f"[{low:.12g}, {high:.12g}]" for low, high in window)
    return [Variable("max", f"{what}, maximum norm, {where}", largest), Variable("l2", f"{what}, L2 norm, {where}", l2)]


def add_run(extras: Extras, name: str, solution: Solution) -> None:
    """Add the values of another run."""
    accuracy = "" if solution.error is None else f", with an estimated error of {solution.error:.1e} of max|u|"
    values = Variable("u", f"solution of {name}{accuracy}", solution.u)
    extras.tables.append(DataTable(name, f"{name}_", solution.t, solution.axes, [values]))


def add_spreading(extras: Extras, name: str, solution: Solution) -> None:
    """Add the mass, the peak and the width of a run. That of the file's own solution has no name."""
    equation, t, u, first = result_of(solution).equation, solution.t, solution.u, 0
    if t[0] != 0:  # a width counts what has left the box since the start
        t, u, first = np.r_[0, t], np.concatenate([equation.initial(*equation.grid.coordinates, 0.0)[None], u]), 1
    found, prefix = spreading_of(equation, t, u, solution.axes), f"{name}_" if name else ""
    variables = [
        Variable("mass", "mass in the box", found.mass[first:]),
        Variable("peak", "peak of |u|", found.peak[first:]),
        Variable("width", "half-mass width along x; NaN or empty where u is no heap in the box", found.width[first:]),
    ]
    extras.tables.append(DataTable(f"{prefix}compare", prefix, solution.t, (), variables))
    if np.isnan(found.width[first:]).all():
        extras.notes.append(f"No width{f' for {name}' * bool(name)}: only a heap inside the box has one.")
