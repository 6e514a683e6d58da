"""Error against computing time: the L1 scheme on ever finer meshes, and ever tighter tolerances, on one problem.

Both are asked for the same times and read at the same points. They run one after the other, after a run to warm up.
Each is timed once, since a repeat would find its operator in a cache.
"""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fracheat.solver.analysis.convergence import best_grading
from fracheat.solver.analysis.norms import Window, measuring_window, window_part
from fracheat.solver.exact.finding import TYPICAL_ERROR, find_exact
from fracheat.solver.problem.problem import Problem, domain_of, equation_of, grid_of
from fracheat.solver.problem.variants import with_mesh, with_tolerance
from fracheat.solver.solution.solution import shortfall_of, solution_at
from fracheat.solver.support.arrays import Floats, open_mesh
from fracheat.solver.support.errors import ConvergenceError, ProblemError
from fracheat.solver.support.progress import Progress

SECONDS = {1: 12.0, 2: 40.0}  # for all runs but the first. Half goes to the tolerances
TIMES = 16
_MESHES = {1: [2**n for n in range(6, 14)], 2: [2**n for n in range(4, 9)]}  # steps, both across and in time
_TOLERANCES = [10.0**-digits for digits in range(2, 11)]
_MARGIN = 3  # an error counts as measured if it is so many times that of the reference


@dataclass(frozen=True)
class Lap:
    changes: dict[str, float]  # the keys that make this run of the problem's twin: a mesh, or a tolerance
    seconds: float
    error: float  # a share of max|u|
    is_measured: bool  # if not, the reference is too rough for it, and `error` is the run's own estimate


@dataclass(frozen=True)
class Race:
    uniform: list[Lap]
    graded: list[Lap]
    to_tolerance: list[Lap]
    reference: str
    reference_error: float
    window: Window
    points: tuple[int, ...]


class _Run(NamedTuple):
    changes: dict[str, float]
    seconds: float
    u: Floats
    estimate: float  # NaN on a mesh


class _OutOfTime(Exception):
    pass


def entrant(problem: Problem, changes: dict[str, float]) -> Problem:
    """On a mesh, it has the same walls as with a tolerance."""
    if "tolerance" in changes:
        return with_tolerance(problem, changes["tolerance"])
    meshed = with_mesh(with_tolerance(problem, _TOLERANCES[0]))
    return replace(meshed, h=changes["h"], tau=changes["tau"], grading=changes["grading"])


def race(problem: Problem, progress: Progress) -> Race:
    track = _Track(with_tolerance(problem, _TOLERANCES[0]), progress)
    length, share = 2 * domain_of(problem).half_width, SECONDS[problem.dim] / 4

    def on_meshes(grading: float) -> list[_Run]:
        meshes = [{"h": length / n, "tau": problem.T / n, "grading": grading} for n in _MESHES[problem.dim]]
        return list(track.series(meshes, share, growth=2 ** (problem.dim + 1)))

    refined = list(track.series([{"tolerance": each} for each in _TOLERANCES], 2 * share, growth=1))
    uniform, graded = on_meshes(1), on_meshes(best_grading(problem.alpha)) if problem.alpha < 1 else []
    best = min(reversed(refined), key=lambda run: run.estimate)
    name, truth, doubt = track.exact(best.estimate) or ("the most accurate run", best.u, best.estimate)
    size = float(np.abs(truth).max()) or 1.0

    def laps(runs: Sequence[_Run]) -> list[Lap]:
        errors = (float(np.abs(run.u - truth).max()) / size for run in runs)
        found = (
            Lap(run.changes, run.seconds, error if (is_clear := error > _MARGIN * doubt) else run.estimate, is_clear)
            for run, error in zip(runs, errors, strict=True)
        )
        return [lap for lap in found if lap.error > 0]

    return Race(laps(uniform), laps(graded), laps(refined), name, doubt, track.window, tuple(map(len, track.axes)))


class _Track:
    """The points, the times and the clock that all runs share."""

    def __init__(self, problem: Problem, progress: Progress) -> None:
        self._problem, self._progress, self._began = problem, progress, time.perf_counter()
        meshed = with_mesh(problem)
        grid, self.window = grid_of(meshed), measuring_window(meshed)
        # Every eighth point of the output is one of the coarsest mesh.
        parts = window_part(grid, self.window)
        self._part = tuple(
            slice(8 * math.ceil(part.start / 8), part.stop, 8) if part.stop - part.start > 8 else part for part in parts
        )
        self.axes = [x[part] for x, part in zip(grid.axes, self._part, strict=True)]
        self._t = problem.T * np.arange(1, TIMES + 1) / TIMES

    def series(self, entries: Sequence[dict[str, float]], seconds: float, growth: float) -> Iterator[_Run]:
        """While the time lasts, if each run takes `growth` times as long as the last; or until one falls short."""
        is_mesh = "tolerance" not in entries[0]
        try:
            latest, has_fallen_short = self._run(entries[0], math.inf)
        except ConvergenceError:
            if not is_mesh:
                raise
            latest, has_fallen_short = None, False  # a finer mesh may still do
        deadline, expected = time.perf_counter() + seconds, 0.0
        if latest and (latest.seconds > seconds / 4 or has_fallen_short):  # too slow to be run twice
            yield latest
            entries, expected = entries[1:], growth * latest.seconds
        for index, changes in enumerate(entries):
            if has_fallen_short or time.perf_counter() + expected > deadline:
                return
            try:
                # There has to be one run to a tolerance, since it may be the reference.
                run, has_fallen_short = self._run(changes, deadline if index or expected else math.inf)
            except _OutOfTime:
                return
            except ConvergenceError:
                continue
            expected = growth * run.seconds
            yield run

    def _run(self, changes: dict[str, float], deadline: float) -> tuple[_Run, bool]:
        """And whether it fell short of its tolerance."""

        def watch(done: int, total: int) -> None:
            if time.perf_counter() > deadline:
                raise _OutOfTime
            self._report()

        problem, start = entrant(self._problem, changes), time.perf_counter()
        solution = solution_at(problem, self._t, watch)
        seconds = time.perf_counter() - start
        t, *places = open_mesh([self._t, *self.axes])
        u = solution.at(**dict(zip("xy", places, strict=False)), t=t)
        estimate = math.nan if solution.error is None else solution.error
        return _Run(changes, seconds, u, estimate), shortfall_of(solution) is not None

    def exact(self, rival: float) -> tuple[str, Floats, float] | None:
        """Its name, values and error, unless a run with the error `rival` is the better reference."""
        if rival < TYPICAL_ERROR and self._problem.exact is None:
            return None
        with suppress(ProblemError):
            found = find_exact(equation_of(self._problem), self._report)[0]
            if found is not None and (doubt := 1e-15 if found.is_closed_form else TYPICAL_ERROR) < rival:
                return found.name, found.at(self._t)[:, *self._part], doubt
        return None

    def _report(self) -> None:
        share = (time.perf_counter() - self._began) / SECONDS[self._problem.dim]
        self._progress(min(int(100 * share), 99), 100)
