"""Each extra of a data file: its sheet, or else a note on why there is none."""

import numpy as np

from fracheat.solver.analysis.estimate import distrust, estimate_on_mesh, estimate_to_tolerance
from fracheat.solver.analysis.norms import Window, l2_norm, max_norm, measuring_window, window_part
from fracheat.solver.analysis.spread import spread_of
from fracheat.solver.exact.finding import find_exact
from fracheat.solver.problem.cautions import cautions_for
from fracheat.solver.problem.problem import Problem, domain_of, equation_of, field_of, grid_of
from fracheat.solver.problem.variants import with_mesh
from fracheat.solver.solution.extras import Column, Extras, Sheet
from fracheat.solver.solution.solution import Solution, approximation_of
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.progress import Progress

_SOURCES = {"time": "the time step", "space": "the space step", "domain": "cutting off the domain"}


def add_exact(
    extras: Extras, problem: Problem, solution: Solution, as_values: bool, as_error: bool, progress: Progress
) -> None:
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
        extras.sheets.append(Sheet("exact", "", t, solution.axes, [Column("exact", f"exact: {found.name}", exact)]))
    if as_error and not later.any():
        extras.notes.append("No true error: it is measured after t = 0, and no such time was asked for.")
    elif as_error:
        window = measuring_window(problem) if problem.tolerance is None else domain_of(problem).spans
        grid = grid_of(with_mesh(problem))
        part = window_part(grid, window)
        errors = (solution.u - exact)[(slice(None), *part)][later]
        columns = _norms(f"true error against {found.name}", window, max_norm(errors), l2_norm(errors, grid, part))
        extras.sheets.append(Sheet("true_error", "true_error_", t[later], (), columns))


def add_estimate(extras: Extras, problem: Problem, solution: Solution, obstacle: str, progress: Progress) -> None:
    if obstacle:
        return extras.notes.append(f"No estimated error: {obstacle}.")
    found = approximation_of(solution)
    try:
        budget = estimate_to_tolerance(problem, found) if found else estimate_on_mesh(problem, progress)
    except ProblemError as error:
        return extras.notes.append(f"No estimated error: {error if error.key else error.cause}.")
    if not len(budget.t):
        return extras.notes.append("No estimated error: it is measured after t = 0, and no such time was asked for.")
    columns = _norms("estimated error", budget.window, budget.max, budget.l2)
    for name, part in budget.parts.items():
        columns.append(Column(f"from_{name}", f"estimated error from {_SOURCES[name]}, maximum norm", part))
    extras.sheets.append(Sheet("estimated_error", "estimated_error_", budget.t, (), columns))
    extras.notes += distrust(cautions_for(problem))


def _norms(what: str, window: Window, largest: np.ndarray, l2: np.ndarray) -> list[Column]:
    where = "in the units of u, on " + " x ".join(f"[{low:.12g}, {high:.12g}]" for low, high in window)
    return [Column("max", f"{what}, maximum norm, {where}", largest), Column("l2", f"{what}, L2 norm, {where}", l2)]


def add_run(extras: Extras, name: str, solution: Solution) -> None:
    accuracy = "" if solution.error is None else f", with an estimated error of {solution.error:.1e} of max|u|"
    column = Column("u", f"solution of {name}{accuracy}", solution.u)
    extras.sheets.append(Sheet(name, f"{name}_", solution.t, solution.axes, [column]))


def add_spread(extras: Extras, name: str, problem: Problem, solution: Solution) -> None:
    """The solution's own has no name."""
    meshed, t, u, first = with_mesh(problem), solution.t, solution.u, 0
    if t[0] != 0:  # a width counts what has left the box since the start
        start = field_of(meshed, "initial")(*grid_of(meshed).coordinates, 0.0)
        t, u, first = np.r_[0, t], np.concatenate([start[None], u]), 1
    spread, prefix = spread_of(meshed, t, u, solution.axes), f"{name}_" if name else ""
    columns = [
        Column("mass", "mass in the box", spread.mass[first:]),
        Column("peak", "peak of |u|", spread.peak[first:]),
        Column("width", "half-mass width along x; NaN or empty where u is no heap in the box", spread.width[first:]),
    ]
    extras.sheets.append(Sheet(f"{prefix}compare", prefix, solution.t, (), columns))
    if np.isnan(spread.width[first:]).all():
        extras.notes.append(f"No width{f' for {name}' * bool(name)}: only a heap inside the box has one.")
