"""What a fitted problem predicts, with 95% intervals from the covariance of its free numbers.

The prediction is taken to be linear in them over their intervals. The solver's own error is not included.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fracheat.solver.fields.field import AXES
from fracheat.solver.fields.formula import Formula
from fracheat.solver.fields.validation import number
from fracheat.solver.fitting.free import with_values
from fracheat.solver.fitting.prediction import only_observing
from fracheat.solver.fitting.summary import Uncertainty
from fracheat.solver.problem.problem import Problem, equation_of, in_plain_numbers
from fracheat.solver.solution.solution import result_of, solution_at
from fracheat.solver.solution.wanted import plain_numbers, wanted_times
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ConvergenceError, ProblemError

Band = tuple[Any, Any, Any]  # the value, and the low and the high end
_QUANTILE = 1.96
_STEP = 0.5  # standard deviations, along each principal axis
_LONGER, _MOST_EXTENSIONS = 4, 8  # of T, in the search for a crossing
_OWN_NAME = "predicted_formula"


def predicted(problem: Problem, known: Uncertainty, what: str, given: Mapping[str, Any]) -> Band:
    """Return u, D, or a formula in the observables and the parameters. `given` has coordinates and other parameters."""
    if not isinstance(what, str):
        raise ProblemError("formula", f"must be a text such as 'u' or an observable's name, not {type(what).__name__}")
    at = {name: plain_numbers(name, value) for name, value in given.items() if name in ("t", "u", *AXES)}
    problem = _with_conditions(problem, known, {name: value for name, value in given.items() if name not in at})
    if what == "diffusivity":
        return _band(problem, known, lambda own: _diffusivity(own, at))
    if unused := set(at) - ({"t", *AXES} if what == "u" else {"t"}):
        raise ProblemError(min(unused), f"has no bearing on {what[:40]!r}; write the place into it, as in u(0.5)")
    if "t" not in at:
        return _band(problem, known, lambda own: _of_parameters(own, what))
    problem = _lasting(problem, float(at["t"].max(initial=0)))
    if what == "u":
        return _band(problem, known, lambda own: _solution(own, at["t"]).at(**{"x": None} | at))
    name = what if what in problem.observe else _OWN_NAME
    try:
        problem = only_observing(replace(problem, observe={name: what, **problem.observe}), name)
    except ProblemError as error:
        raise ProblemError("formula", error.cause) from None
    times, rows = np.unique(at["t"], return_inverse=True)
    return _band(problem, known, lambda own: _solution(own, times).observed[name][rows].reshape(at["t"].shape))


def crossing(problem: Problem, known: Uncertainty, name: str, level: float, given: Mapping[str, Any]) -> Band | None:
    """Return the first time at which an observable reaches a level, past T too. None if it does not by 65,536·T."""
    if not isinstance(name, str) or name not in problem.observe:
        have = f"the problem has {', '.join(problem.observe)}" if problem.observe else "the problem has no `observe`"
        raise ProblemError("name", f"{str(name)[:40]!r} is no observable; {have}")
    problem = only_observing(_with_conditions(problem, known, given), name)

    def log_time(own: Problem) -> Floats:
        for _ in range(_MOST_EXTENSIONS + 1):
            if (time := _solution(own, np.array([own.T])).time_when(name, level)) is not None:
                return np.log(np.array(max(time, 1e-300)))
            own = _lasting(own, _LONGER * own.T)
        return np.array(np.nan)

    if np.isnan(first := log_time(problem)):
        return None
    logs = _band(_lasting(problem, 2 * math.exp(first)), known, log_time)
    time, low, high = (math.exp(min(own, 700)) if own < math.inf else own for own in logs)
    return (time, low, high) if time > 1e-290 else (0.0, 0.0, 0.0)


def _with_conditions(problem: Problem, known: Uncertainty, given: Mapping[str, Any]) -> Problem:
    for name in given:
        if name in known.values:
            raise ProblemError(name, "was fitted, so it cannot be set")
        if name not in problem.parameters:
            others = ", ".join(own for own in problem.parameters if own not in known.values) or "none"
            raise ProblemError(name[:40], f"is no parameter of the problem. Those that may be set are: {others}")
    return with_values(problem, {name: number(name, value) for name, value in given.items()})


def _lasting(problem: Problem, end: float) -> Problem:
    """Return the problem with a T of at least `end`. A mesh keeps its number of steps."""
    if end <= problem.T:
        return problem
    return replace(problem, T=end, tau=problem.tau and problem.tau * end / problem.T)


def _solution(problem: Problem, t: Floats) -> Any:
    """Return the solution at these times. Raise ConvergenceError if it misses its tolerance by far."""
    solution = solution_at(problem, wanted_times(problem, times=np.unique(t)), None)
    if problem.tolerance and max([solution.error or 0, *(solution.observed_error or {}).values()]) > max(
        problem.tolerance, 1e-3
    ):
        raise ConvergenceError("; ".join(map(str, result_of(solution).cautions)))
    return solution


def _diffusivity(problem: Problem, at: Mapping[str, Floats]) -> Floats:
    D = equation_of(problem).diffusivity.with_u_last()
    if missing := sorted(D.depends_on - set(at)):
        raise ProblemError(missing[0], "is missing: the diffusivity depends on it")
    return D(*(at.get(name, np.zeros(())) for name in D.variables))


def _of_parameters(problem: Problem, text: str) -> Floats:
    parameters = equation_of(in_plain_numbers(problem)).parameters
    try:
        return Formula.parse("formula", text, list(parameters))(parameters)
    except ProblemError as error:
        raise ProblemError("formula", error.cause, remedy="for u or an observable, give t too") from None


def _band(problem: Problem, known: Uncertainty, function: Callable[[Problem], Floats]) -> Band:
    value = np.asarray(function(problem), dtype=float)

    def change(move: Floats) -> Floats | None:
        """Return that for this move of the free numbers. None past a bound, or where there is no solution."""
        moved = {}
        for (name, start), step, (low, high) in zip(known.values.items(), move, known.bounds, strict=True):
            moved[name] = start * math.exp(step / start) if low >= 0 and start > 0 and high > 2 else start + step
            if not low <= moved[name] <= high:
                return None
        try:
            return np.asarray(function(with_values(problem, moved)) - value)
        except (ProblemError, ConvergenceError):
            return None

    covariance, variance = np.array(known.covariance), np.zeros(value.shape)
    is_open = np.isinf(covariance.diagonal())
    for j in np.flatnonzero(is_open):  # the data do not fix it, so nothing is known of what depends on it
        step = np.eye(len(is_open))[j] * 0.01 * (abs(list(known.values.values())[j]) or 1)
        found = next((own for own in map(change, (step, -step)) if own is not None), np.inf)
        variance = np.where(np.abs(found) > 1e-6 * np.abs(value).max(initial=0), np.inf, variance)
    covariance = np.where(is_open | is_open[:, None], 0, covariance)
    deviations = np.sqrt(covariance.diagonal()) + 1e-300
    sizes, axes = np.linalg.eigh(covariance / deviations / deviations[:, None])
    for axis in (np.sqrt(sizes.clip(0)) * axes * deviations[:, None]).T[sizes > 1e-14]:
        sides = [side * own for side in (1, -1) if (own := change(side * _STEP * axis)) is not None]
        variance = variance + (np.nan_to_num(np.mean(sides, axis=0), nan=np.inf) / _STEP if sides else np.inf) ** 2
    half_width = _QUANTILE * np.sqrt(variance)
    return value[()], (value - half_width)[()], (value + half_width)[()]
