"""What a fitted problem predicts, with 95% intervals, and whether the explanations that are left agree on that."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from fracheat.solver.fields.field import AXES
from fracheat.solver.fields.formula import Formula
from fracheat.solver.fields.validation import number
from fracheat.solver.fitting.fit import fitted_problem
from fracheat.solver.fitting.instrument import instrument_of, lasting
from fracheat.solver.fitting.measurements import Experiment, Measurements
from fracheat.solver.fitting.numbers import in_words, split_name, values_in, values_in_words, with_values
from fracheat.solver.fitting.prediction import only_observing
from fracheat.solver.fitting.propagation import Band, band_of
from fracheat.solver.fitting.summary import FitSummary, Uncertainty
from fracheat.solver.problem.problem import Problem, equation_of
from fracheat.solver.solution.solution import result_of, solution_at
from fracheat.solver.solution.wanted import plain_numbers, wanted_times
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ConvergenceError, ProblemError

_LONGER, _MOST_EXTENSIONS = 4, 8  # of T, in the search for a crossing
_OWN_NAME = "predicted_formula"
_WORST_ERROR = 1e-3  # of a solve that misses its tolerance
_NOTABLE = 0.05  # of a prediction: explanations that differ by less agree
_Function = Callable[[Problem], Floats]


class Forecast(NamedTuple):
    band: Band | None  # None for a level that is not reached
    warnings: list[str]


@dataclass(frozen=True, eq=False)
class FittedStudy:
    """All that predictions need of a fit."""

    problem: Problem
    known: Uncertainty
    experiments: list[Experiment]
    rivals: list[
        tuple[str, dict[str, Any], dict[str, float]]
    ]  # the title, the keys and the values of each that is left

    @classmethod
    def of(cls, problem: Problem, data: Measurements, summary: FitSummary) -> Self:
        if summary.uncertainty is None:
            raise ProblemError("fit", "has no covariance, since it is unfinished or was saved without one; fit again")
        left = [
            (own.title, own.keys, own.model.values)
            for own in summary.rivals
            if own.model and own.name in summary.plausible
        ]
        return cls(fitted_problem(problem, summary, data), summary.uncertainty, data.experiments, left)

    def predicted(self, what: str, given: Mapping[str, Any]) -> Forecast:
        """Return u, D, or a formula in the observables and the parameters. `given` has coordinates and conditions."""
        if not isinstance(what, str):
            raise ProblemError(
                "formula", f"must be a text such as 'u' or an observable's name, not {type(what).__name__}"
            )
        at = {name: plain_numbers(name, value) for name, value in given.items() if name in ("t", "u", *AXES)}
        conditions = {name: value for name, value in given.items() if name not in at}
        if what == "diffusivity":
            return self._forecast(lambda own: _diffusivity(own, at), conditions, is_positive=True)
        if unused := set(at) - ({"t", *AXES} if what == "u" else {"t"}):
            raise ProblemError(min(unused), f"has no bearing on {what[:40]!r}; write the place into it, as in u(0.5)")
        if "t" not in at:
            return self._forecast(lambda own: _of_parameters(own, what), conditions)
        return self._forecast(lambda own: _reading(own, what, at), conditions, subject=what[:40])

    def crossing(self, name: str, level: float, given: Mapping[str, Any]) -> Forecast:
        """Return the first time at which an observable or the mass reaches a level, up to 65,536·T."""
        if not isinstance(name, str) or name not in (*self.problem.observe, "mass"):
            have = f"has {', '.join(self.problem.observe)}" if self.problem.observe else "has no `observe`"
            raise ProblemError("name", f"{str(name)[:40]!r} is no observable; the problem {have}")
        level = float(number("level", level))
        subject = f"the time at which {name} reaches {level:g}"
        band, warnings = self._forecast(
            lambda own: _crossing(own, name, level), given, is_positive=True, subject=subject
        )
        assert band is not None
        return Forecast(None if math.isinf(band[0]) else tuple(map(float, band)), warnings)  # type: ignore[arg-type]

    def _forecast(
        self, function: _Function, given: Mapping[str, Any], is_positive: bool = False, subject: str = ""
    ) -> Forecast:
        """Return the band of a function of the problem. With a `subject`, it is compared among the explanations."""
        conditions = self._conditions({name: own for name, own in given.items() if name != "experiment"})
        chosen = (
            self._experiment(given["experiment"]) if "experiment" in given else Experiment(self.experiments[0].label)
        )

        def value(problem: Problem, values: Mapping[str, float], experiment: Experiment = chosen) -> Floats:
            own = {name: own for name, own in conditions.items() if name in problem.parameters}
            return np.asarray(function(with_values(problem, values_in(problem, values, experiment) | own)), dtype=float)

        band, warnings = band_of(lambda values: value(self.problem, values), self.known, is_positive), []
        if "experiment" not in given and (varying := self._varying(conditions)):
            ends = [value(self.problem, self.known.values, own) for own in (self.experiments[0], self.experiments[-1])]
            if not all(np.allclose(end, band[0], rtol=1e-3, atol=0) for end in ends):
                used = {
                    name: self.problem.parameters[name] for name in varying if name in self.experiments[0].conditions
                }
                warnings.append(
                    f"This differs between the experiments, "
                    f"and is for {values_in_words(used, 6) if used else 'the first'}. "
                    f"Name one, as in experiment={self.experiments[0].label!r}, or give {in_words(used or varying)}."
                )
        others: dict[str, Floats | None] = {}
        for title, keys, values in self.rivals if subject else ():
            try:
                rival = Problem.from_dict(keys)
                common = {name: self.problem.parameters[name] for name in self.experiments[0].conditions}
                others[title] = value(rival, values, Experiment(chosen.label, common | chosen.conditions))
            except (ProblemError, ConvergenceError):
                others[title] = None
        return Forecast(band, warnings + _disagreement(subject, band, others))

    def _experiment(self, label: object) -> Experiment:
        for experiment in self.experiments:
            if experiment.label == str(label):
                return experiment
        labels = ", ".join(repr(own.label) for own in self.experiments[:12] if own.label) or "none has a name"
        raise ProblemError("experiment", f"{str(label)[:40]!r} is none of those that were fitted: {labels}")

    def _conditions(self, given: Mapping[str, Any]) -> dict[str, float]:
        """Return the parameters that are set, in the problem's units. Each is a number or a quantity."""
        for name in given:
            if name in self.known.values:
                raise ProblemError(name, "was fitted, so it cannot be set")
            if name not in self.problem.parameters:
                others = ", ".join(own for own in self.problem.parameters if own not in self.known.values) or "none"
                raise ProblemError(name[:40], f"is no parameter of the problem. Those that may be set are: {others}")
        try:
            own = replace(self.problem, parameters={**self.problem.parameters, **given}) if given else self.problem
        except ProblemError as error:
            raise ProblemError(error.key.removeprefix("parameters."), error.cause) from None
        return {name: float(own.parameters[name]) for name in given}

    def _varying(self, conditions: Mapping[str, float]) -> list[str]:
        """Return the numbers that differ between the experiments, and are not set."""
        first = self.experiments[0].conditions
        names = [name for name in first if any(own.conditions.get(name) != first[name] for own in self.experiments)]
        names += [
            name for name, label in (split_name(self.problem, own) for own in self.known.values) if label is not None
        ]
        return [name for name in dict.fromkeys(names) if name not in conditions]


def _disagreement(subject: str, band: Band, others: Mapping[str, Floats | None]) -> list[str]:
    """Return a warning if an explanation lies outside the interval, by enough to matter. It quotes the worst place."""
    value, low, high = (np.ravel(own) for own in band)
    found = {title: np.ravel(own) for title, own in others.items() if own is not None}
    size = np.abs(value[np.isfinite(value)]).max(initial=0)
    with np.errstate(invalid="ignore"):
        gaps = {title: np.where((own < low) | (own > high), np.abs(own - value), 0) for title, own in found.items()}
    warnings = [
        f"What {title} would give is not known, since it could not be solved there."
        for title in others
        if title not in found
    ]
    if apart := {title: gap for title, gap in gaps.items() if gap.max(initial=0) > _NOTABLE * size}:
        worst = int(np.argmax(np.max(list(apart.values()), axis=0)))
        texts = [
            f"{own[worst]:.4g} with {title}".replace("inf", "never", 1)
            for title, own in (("your model", value), *((own, found[own]) for own in apart))
        ]
        warnings.append(
            f"The explanations that are left disagree on {subject}: {in_words(texts)}. "
            "The interval holds only if your model does."
        )
    return warnings


def _solution(problem: Problem, t: Floats) -> Any:
    """Return the solution at these times. Raise ConvergenceError if it misses its tolerance by far."""
    solution = solution_at(problem, wanted_times(problem, times=np.unique(t)), None)
    worst = max([solution.error or 0, *(solution.observed_error or {}).values()])
    if problem.tolerance and worst > max(problem.tolerance, _WORST_ERROR):
        raise ConvergenceError("; ".join(map(str, result_of(solution).cautions)))
    return solution


def _observing(problem: Problem, what: str) -> tuple[Problem, str]:
    """Return the problem with that formula as its one observable, and the name of that."""
    name, instrument = what if what in problem.observe else _OWN_NAME, instrument_of(problem)
    if what == "mass" and what not in problem.parameters:
        what = f"{instrument.offset!r} + {instrument.gain!r}*integral(u)"
    try:
        return only_observing(replace(problem, observe={name: what, **problem.observe}), name), name
    except ProblemError as error:
        raise ProblemError("formula", error.cause) from None


def _reading(problem: Problem, what: str, at: Mapping[str, Floats]) -> Floats:
    instrument = instrument_of(problem)
    t = np.where(at["t"] < 0, at["t"], np.maximum(at["t"] - instrument.start, 0))  # a negative one is refused below
    problem = lasting(problem, float(t.max(initial=0)))
    if what == "u":
        places = {**at, "t": t, "x": at["x"] + instrument.shift if "x" in at else None}
        return np.asarray(instrument.offset + instrument.gain * _solution(only_observing(problem, ""), t).at(**places))
    problem, name = _observing(problem, what)
    times, rows = np.unique(t, return_inverse=True)
    return np.asarray(_solution(problem, times).observed[name][rows].reshape(t.shape))


def _crossing(problem: Problem, what: str, level: float) -> Floats:
    problem, name = _observing(problem, what)
    for _ in range(_MOST_EXTENSIONS + 1):
        if (time := _solution(problem, np.array([problem.T])).time_when(name, level)) is not None:
            return np.array(max(time + instrument_of(problem).start, 0) if time else 0.0)
        problem = lasting(problem, _LONGER * problem.T)
    return np.array(np.inf)


def _diffusivity(problem: Problem, at: Mapping[str, Floats]) -> Floats:
    D = equation_of(problem).diffusivity.with_u_last()
    if missing := sorted(D.depends_on - set(at)):
        raise ProblemError(missing[0], "is missing: the diffusivity depends on it")
    values = D(*(at.get(name, np.zeros(())) for name in D.variables))
    return np.broadcast_arrays(values, *at.values())[0]


def _of_parameters(problem: Problem, text: str) -> Floats:
    parameters = equation_of(problem).parameters
    try:
        return Formula.parse("formula", text, list(parameters))(parameters)
    except ProblemError as error:
        raise ProblemError("formula", error.cause, remedy="for u or an observable, give t too") from None
