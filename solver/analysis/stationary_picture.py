"""The state at rest and the slowest modes, reduced to what the page shows."""

from dataclasses import dataclass

import numpy as np

from fracheat.solver.analysis.outline import Outline, outline_of
from fracheat.solver.analysis.picture import for_screen
from fracheat.solver.analysis.thinning import shown_points
from fracheat.solver.problem.problem import Problem
from fracheat.solver.solution.choice import method_for
from fracheat.solver.stationary.tasks import mode_profiles, steady_profile
from fracheat.solver.support.arrays import Floats, flat_points, open_mesh
from fracheat.solver.support.progress import Progress

SHOWN_MODES = 4
_TABLE_POINTS = {1: 129, 2: 65}  # along each axis, of a mode as u₀: as many as a drawing has


@dataclass(frozen=True)
class SteadyPicture:
    """The state as two equal frames, at t = 0 and at T, so that the page can lay it over a run."""

    axes: tuple[Floats, ...]
    t: Floats
    u: np.ndarray
    outline: Outline | None
    error: float  # as a share of max|u|
    warning: str


@dataclass(frozen=True)
class ModeTables:
    """The slowest modes on even points, indexed [mode, point, …]."""

    axes: tuple[Floats, ...]
    u: Floats
    rates: Floats
    error: float  # the largest relative one of the rates


def steady_picture(problem: Problem, progress: Progress) -> SteadyPicture:
    found, equation = steady_profile(problem, progress), method_for(problem).equation
    points = shown_points(found.u, equation.grid)
    axes = tuple(x[own] for x, own in zip(found.axes, points, strict=True))
    u = for_screen(found.u[np.ix_(np.zeros(2, dtype=int), *points)])
    outline = outline_of(equation.region, axes) if equation.region else None
    return SteadyPicture(axes, np.array([0, problem.T]), u, outline, found.error, ". ".join(map(str, found.cautions)))


def mode_tables(problem: Problem, progress: Progress) -> ModeTables:
    found, spans = mode_profiles(problem, SHOWN_MODES, progress), method_for(problem).equation.domain.spans
    ends = [span if period else (x[0], x[-1]) for span, period, x in zip(spans, found.periods, found.axes, strict=True)]
    axes = tuple(np.linspace(low, high, _TABLE_POINTS[problem.dim]) for low, high in ends)
    places = list(flat_points(open_mesh(axes)))
    u = np.array([found.at(number, places) for number in range(SHOWN_MODES)])
    return ModeTables(axes, u.reshape(SHOWN_MODES, *map(len, axes)), found.rates, found.error)
