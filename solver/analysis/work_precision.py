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

from fracheat.solver.analysis.study_plan import best_grading
from fracheat.solver.exact.recognition import TYPICAL_ERROR, find_exact
from fracheat.solver.problem.mesh_keys import LOOSEST
from fracheat.solver.problem.problem import Problem, equation_of, with_mesh, with_tolerance
from fracheat.solver.solution.choice import method_for
from fracheat.solver.solution.error.window import Window, measuring_window, window_slices
from fracheat.solver.solution.solution import result_of, solution_at
from fracheat.solver.support.arrays import Floats, open_mesh
from fracheat.solver.support.errors import ConvergenceError, ProblemError
from fracheat.solver.support.progress import OutOfTime, Progress, with_deadline

SECONDS = {1: 12.0, 2: 40.0}  # for all runs but the first. Half goes to the tolerances
TIMES = 16
_MESHES = {1: [2**n for n in range(6, 14)], 2: [2**n for n in range(4, 9)]}  # steps, both across and in time
_STRIDE = 8  # every eighth point of a tolerance's output is one of the coarsest mesh
_TOLERANCES = [10.0**-digits for digits in range(2, 11)]
_MARGIN = 3  # an error counts as measured if it is so many times that of the reference


@dataclass(frozen=True)
class TimedRun:
    changes: dict[str, float]  # for `variant`: the keys of a mesh, or a tolerance
    seconds: float
    error: float  # a share of max|u|
    is_measured: bool  # if not, the reference is too rough for it, and `error` is the run's own estimate


@dataclass(frozen=True)
class WorkPrecision:
    uniform: list[TimedRun]
    graded: list[TimedRun]
    to_tolerance: list[TimedRun]
    reference: str
    reference_error: float
    window: Window
    points: tuple[int, ...]


class _Sampled(NamedTuple):
    """A run, read at the common points."""

    changes: dict[str, float]
    seconds: float
    u: Floats
    estimate: float  # NaN on a mesh
    falls_short: bool  # of its tolerance


def variant(problem: Problem, changes: dict[str, float]) -> Problem:
    """Return the problem with that tolerance, or on that mesh with the same walls as a tolerance has."""
    if "tolerance" in changes:
        return with_tolerance(problem, changes["tolerance"])
    meshed = with_mesh(with_tolerance(problem, LOOSEST))
    return replace(meshed, h=changes["h"], tau=changes["tau"], grading=changes["grading"])


def work_precision(problem: Problem, progress: Progress) -> WorkPrecision:
    """Return the time and the error of each run that fits into `SECONDS`."""
    timer = _RunTimer(with_tolerance(problem, LOOSEST), progress)
    length, share = 2 * equation_of(problem).domain.half_width, SECONDS[problem.dim] / 4

    def on_meshes(grading: float) -> list[_Sampled]:
        meshes = [{"h": length / n, "tau": problem.T / n, "grading": grading} for n in _MESHES[problem.dim]]
        return list(timer.series(meshes, share, growth=2 ** (problem.dim + 1)))

    refined = list(timer.series([{"tolerance": each} for each in _TOLERANCES], 2 * share, growth=1))
    grading = best_grading(equation_of(problem).memory)
    uniform, graded = on_meshes(1), on_meshes(grading) if grading > 1 else []
    best = min(reversed(refined), key=lambda run: run.estimate)
    name, reference, own_error = timer.exact(best.estimate) or ("the most accurate run", best.u, best.estimate)
    size = float(np.abs(reference).max()) or 1.0

    def timed(run: _Sampled) -> TimedRun:
        error = float(np.abs(run.u - reference).max()) / size
        is_measured = error > _MARGIN * own_error
        return TimedRun(run.changes, run.seconds, error if is_measured else run.estimate, is_measured)

    curves = ([run for run in map(timed, runs) if run.error > 0] for runs in (uniform, graded, refined))
    return WorkPrecision(next(curves), next(curves), next(curves), name, own_error, timer.window, timer.points)


class _RunTimer:
    """Times the variants of a problem that has a tolerance, and reads them all at the same points and times."""

    def __init__(self, problem: Problem, progress: Progress) -> None:
        self._problem, self._progress, self._began = problem, progress, time.perf_counter()
        equation = method_for(problem).equation
        self.window = measuring_window(equation)
        self._part = tuple(
            slice(_STRIDE * math.ceil(part.start / _STRIDE), part.stop, _STRIDE)
            if part.stop - part.start > _STRIDE
            else part
            for part in window_slices(equation.grid, self.window)
        )
        self._axes = [x[part] for x, part in zip(equation.grid.axes, self._part, strict=True)]
        self._t, self.points = problem.T * np.arange(1, TIMES + 1) / TIMES, tuple(map(len, self._axes))

    def series(self, entries: Sequence[dict[str, float]], seconds: float, growth: float) -> Iterator[_Sampled]:
        """Yield runs until one falls short or the time is up, if each takes `growth` times as long as the last."""
        try:
            run = self._run(entries[0], math.inf)
        except ConvergenceError:
            if "tolerance" in entries[0]:
                raise
            run = None  # a finer mesh may still do
        deadline, expected = time.perf_counter() + seconds, 0.0
        if run and (run.seconds > seconds / 4 or run.falls_short):  # too slow to be run twice
            yield run
            entries, expected = entries[1:], growth * run.seconds
        for index, changes in enumerate(entries):
            if (run and run.falls_short) or time.perf_counter() + expected > deadline:
                return
            try:
                # There has to be one run to a tolerance, since it may be the reference.
                run = self._run(changes, deadline if index or expected else math.inf)
            except OutOfTime:
                return
            except ConvergenceError:
                continue
            expected = growth * run.seconds
            yield run

    def _run(self, changes: dict[str, float], deadline: float) -> _Sampled:
        problem, start = variant(self._problem, changes), time.perf_counter()
        solution = solution_at(problem, self._t, with_deadline(lambda *_: self._report(), deadline))
        seconds = time.perf_counter() - start
        t, *places = open_mesh([self._t, *self._axes])
        u = solution.at(**dict(zip("xy", places, strict=False)), t=t)
        estimate = math.nan if solution.error is None else solution.error
        return _Sampled(changes, seconds, u, estimate, result_of(solution).shortfall is not None)

    def exact(self, best_error: float) -> tuple[str, Floats, float] | None:
        """Return the exact solution's name, values and error, unless a run with `best_error` is more accurate."""
        if best_error < TYPICAL_ERROR and self._problem.exact is None:
            return None
        with suppress(ProblemError):
            found = find_exact(equation_of(self._problem), self._report)[0]
            if found is not None and (error := 1e-15 if found.is_closed_form else TYPICAL_ERROR) < best_error:
                return found.name, found.at(self._t)[:, *self._part], error
        return None

    def _report(self) -> None:
        share = (time.perf_counter() - self._began) / SECONDS[self._problem.dim]
        self._progress(min(int(100 * share), 99), 100)
