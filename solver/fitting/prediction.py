"""The solves of a fit: what a problem predicts at the points of the data, and the budget for their work.

Work is in seconds of a modest core. It is counted from sizes and never timed, so a fit does not depend on the load.
"""

import math
import re
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fracheat.solver.fitting.instrument import instrument_of, lasting
from fracheat.solver.fitting.measurements import Points, rounding_slack
from fracheat.solver.fitting.numbers import with_values
from fracheat.solver.problem.problem import Problem
from fracheat.solver.refinement.to_tolerance import Neighbour, similar_solution
from fracheat.solver.refinement.work import BUDGET, WorkModel
from fracheat.solver.solution.choice import method_for
from fracheat.solver.solution.method import Method
from fracheat.solver.solution.result import Result
from fracheat.solver.solution.tolerance_method import ToleranceResult
from fracheat.solver.space.elements.space import ElementSpace
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ConvergenceError, ProblemError
from fracheat.solver.support.progress import Progress

_MOST_TIMES = 160  # at which the error is held to the tolerance; those between are read off the same polynomials
_BUDGET_SHARE = 0.25  # of a tolerance's usual budget, which one solve of a fit may use
_FAILURE_SHARE = _BUDGET_SHARE / 3  # is charged for one that diverges: some fail at once, others when it is spent
_MOST_KEPT = 16  # solves, each with factors of some megabytes
_SET_UP = 0.02  # the work of checking a problem, and of surveying its data
_PER_POINT = 2e-6  # the work of evaluating u at one point
_RUNS = 2  # all the runs towards a tolerance cost about so many times the last
_EVALUATIONS = {False: 5, True: 15}  # of F for each level in time, by whether the equation is nonlinear
_STEEP_FRONT = 6  # a fit takes a mesh only where D is steep in u, and Newton's method then needs more iterations
# A step of the search takes a solve for each unknown, and one more. These hold for each of those solves.
_STEPS = 25  # few searches that succeed take more
_LEAST_WORK = 8.0  # so that a quick problem can afford to try other starts
_MOST_WORK = {1: 40.0, 2: 150.0, 3: 150.0}  # by dimension


@dataclass(frozen=True, eq=False)
class Prediction:
    """The result of one solve."""

    values: Floats  # at the points that were asked for
    work: float


# A ProblemError among the results means that the equation has no solution with those values, and the search avoids
# them. A solve that is lost for any other reason, such as a dead worker, must raise an exception of another class.
# The third argument is `predict`'s `near`.
Near = dict[str, float] | None
BatchSolver = Callable[[Sequence[Problem], Points, Near], list[Prediction | ProblemError]]


class RecentSolves:
    """The last runs of the latest solves, from which derivatives start. One that is not kept is made again."""

    def __init__(self, count: int) -> None:
        self._kept: deque[tuple[Problem, Points, Neighbour]] = deque(maxlen=count)

    def solved(self, method: Method, points: Points, progress: Progress | None, near: Near) -> Result:
        """Return the result at the instrument's times. It is the same whether or not the `near` problem was kept."""
        if near is None or (neighbour := self._neighbour(method.problem, points, near)) is None:
            base = method.problem if near is None else with_values(method.problem, near)
            first = method if near is None else replace(method, problem=base)
            result = replace(first, neighbour=(neighbour := Neighbour())).solve(_times(base, points), progress)
            self._kept.append((base, points, neighbour))
        if near is None:
            return result
        return replace(method, neighbour=neighbour).solve(_times(method.problem, points), progress)

    def _neighbour(self, problem: Problem, points: Points, near: dict[str, float]) -> Neighbour | None:
        parameters = {name: near.get(name, value) for name, value in problem.parameters.items()}
        for own, at, neighbour in reversed(self._kept):
            if own.parameters != parameters or not np.array_equal(at.t, points.t):
                continue
            if near.keys() <= parameters.keys():  # the keys are compared, which spares the checks of a new Problem
                is_same = own.to_dict() == problem.to_dict() | {"parameters": parameters}
            else:
                is_same = own == with_values(problem, near)
            if is_same:
                return neighbour
        return None


_IN_A_WORKER = RecentSolves(2)  # its tasks come one by one, and may be of any fit


def is_divergence(error: ProblemError) -> bool:
    """Return whether such an error stands for a solve that did not converge, with no field at fault."""
    return error.key in ("", "problem")


def reason_of(error: ProblemError) -> str:
    """Return why a solve failed, as a clause that names the field at fault if there is one."""
    return (error.cause if is_divergence(error) else str(error)).rstrip(".")


def serial_solver(series: int) -> BatchSolver:
    """Return a BatchSolver that works in this process, for data of so many series."""
    return partial(solve_serially, recent=RecentSolves(min(series + 1, _MOST_KEPT)))


def solve_serially(
    problems: Sequence[Problem], points: Points, near: Near = None, recent: RecentSolves = _IN_A_WORKER
) -> list[Prediction | ProblemError]:
    """Return the prediction of each problem, or its error."""
    results: list[Prediction | ProblemError] = []
    for problem in problems:
        try:
            results.append(predict(problem, points, near=near, recent=recent))
        except ProblemError as error:
            results.append(ProblemError(error.key, error.cause))  # its traceback would keep the solver's arrays
        except ConvergenceError as error:
            results.append(ProblemError("", str(error)))
    return results


def predict(
    problem: Problem,
    points: Points,
    progress: Progress | None = None,
    near: Near = None,
    recent: RecentSolves = _IN_A_WORKER,
) -> Prediction:
    """Return what the instrument reads at the points, on the problem's mesh or to its tolerance, with no estimate.

    For a derivative, `near` has the free numbers of a nearly equal problem, whose mesh and solution are taken over.
    """
    instrument = instrument_of(problem)
    if instrument.start < 0:  # T grows in steps, so that nearly equal problems have the same
        problem = lasting(problem, problem.T * 2 ** math.ceil(math.log2(1 - instrument.start / problem.T)))
    found = _predicted(only_observing(problem, points.observable), points, progress, near, recent)
    return found if points.observable else replace(found, values=instrument.offset + instrument.gain * found.values)


def _times(problem: Problem, points: Points) -> Floats:
    """Return the sample's own times. Until diffusion begins, they are 0."""
    return np.clip(points.t - instrument_of(problem).start, 0, problem.T)


def _predicted(
    problem: Problem, points: Points, progress: Progress | None, near: Near, recent: RecentSolves
) -> Prediction:
    method = replace(method_for(problem), budget_share=_BUDGET_SHARE, most_times=_MOST_TIMES)
    equation, t, places = method.equation, _times(problem, points), []
    for axis, (along, x, line) in enumerate(zip("xyz", points.places, equation.grid.lines, strict=False)):
        x, (low, high) = equation.domain.wrapped(x, axis), equation.domain.spans[axis]
        if (beyond := max(low - x.min(), x.max() - high)) > rounding_slack(low, high):
            raise ProblemError("domain", f"ends {beyond:.3g} short of a measurement, along {along}")
        x = equation.domain.wrapped(x + instrument_of(problem).shift, 0) if axis == 0 else x
        places.append(x.clip(low, high) if line.is_periodic else x.clip(line.x[0], line.x[-1]))
    if places and problem.tolerance and (similar := similar_solution(equation, t.max(), problem.tolerance / 10)):
        values = np.where(t > 0, similar.anywhere(places[0], t.clip(1e-300)), equation.initial(places[0], 0.0))
        return Prediction(values, _SET_UP + _PER_POINT * len(t))
    result = recent.solved(method, points, progress, near if problem.dim == 1 and problem.tolerance else None)
    if name := points.observable:
        times, rows = np.unique(t, return_inverse=True)
        values = result.observed_at(times)[name][rows]
        if not np.isfinite(values).all():
            raise ProblemError(
                "data", f"has a value at t = 0, where {name} is infinite or undefined; leave that row out"
            )
    else:
        values = result.interpolate(places, t) if places else result.mass(t)
    if (is_first := t == 0).any() and not name:
        values[is_first] = equation.initial(*(x[is_first] for x in places), 0.0) if places else result.initial_mass()
    if not isinstance(result, ToleranceResult):
        return Prediction(values, _work_on_mesh(problem))
    axes, levels = result.approximation.axes, result.approximation.levels
    run = WorkModel(ElementSpace(axes, ((None, None),) * len(axes), ()), not equation.is_local)
    solving = _RUNS * run.seconds(_EVALUATIONS[equation.is_nonlinear] * levels, levels / 2, levels)
    return Prediction(values, _SET_UP + _PER_POINT * len(t) + solving)


def only_observing(problem: Problem, name: str) -> Problem:
    """Return the problem with that observable and those that it may use, or with none for an empty name."""
    kept = {name} & set(problem.observe)
    for _ in problem.observe:
        kept |= {word for own in kept for word in re.findall(r"\w+", problem.observe[own]) if word in problem.observe}
    observe = {own: text for own, text in problem.observe.items() if own in kept}
    return problem if len(observe) == len(problem.observe) else replace(problem, observe=observe)


def _work_on_mesh(problem: Problem) -> float:
    return _SET_UP + _STEEP_FRONT * method_for(problem).seconds


class WorkBudget:
    """Runs a fit's solves, and counts their work. `on_batch` is called after each batch of them."""

    def __init__(self, solver: BatchSolver, on_batch: Callable[[], object]) -> None:
        self._solver, self._on_batch = solver, on_batch
        self.solves = 0
        self.left = math.inf  # of the work that the present stage of the fit may do
        self.work_per_solve = 0.0  # of the last one that succeeded

    @property
    def is_spent(self) -> bool:
        return self.left <= 0

    def renew(self, unknowns: int, dim: int, share: float) -> None:
        """Begin a stage, which may do this share of the work of a search of one series with so many unknowns."""
        self.left = share * (unknowns + 1) * min(max(_STEPS * self.work_per_solve, _LEAST_WORK), _MOST_WORK[dim])

    def solve(self, problems: Sequence[Problem], points: Points, near: Near = None) -> list[Floats | ProblemError]:
        """Return each problem's values at the points, or why there are none. It solves even when the work is spent."""
        if not problems:
            return []
        results = self._solver(problems, points, near)
        for problem, result in zip(problems, results, strict=True):
            if not isinstance(result, ProblemError):
                self.left, self.work_per_solve = self.left - result.work, result.work
            elif is_divergence(result):  # a field at fault is found before the work begins
                is_mesh = problem.tolerance is None
                self.left -= _work_on_mesh(problem) if is_mesh else _FAILURE_SHARE * BUDGET[problem.dim]
        self.solves += len(problems)
        self._on_batch()
        return [result if isinstance(result, ProblemError) else result.values for result in results]
