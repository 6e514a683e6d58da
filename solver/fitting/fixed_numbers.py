"""Whether the data speak against a parameter that was not free, or cannot check the scale that it gives them."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import fdtri

from fracheat.solver.fitting.free import Unknown, unknowns_of
from fracheat.solver.fitting.numbers import in_words
from fracheat.solver.fitting.objective import Objective, Trial
from fracheat.solver.fitting.residuals import capped_inflation, unexplained
from fracheat.solver.fitting.search import descend
from fracheat.solver.problem.problem import Problem, equation_of
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError

_MOST_CHECKED = 5  # parameters, since each costs a solve
_STEP = 0.02  # in θ, for their derivatives
_LEVEL = 0.99  # of the F test. A stricter one passes many short curves that were scaled by their last point
_LEAST_GAIN, _LEAST_REAL_GAIN = 0.5, 0.3  # of the cost: by the derivatives, and by a fit
_AS_GOOD = 0.9  # of the largest gain: another parameter that gains so much may be the cause instead
_MADE_UP_FOR = 3e-3  # a change of the model that the free numbers can undo but for this share does not show in the data


def fixed_number_warnings(objective: Objective, best: Trial, jacobian: Floats) -> Iterator[str]:
    """Yield the warnings, from a score test of each parameter. `jacobian` has the derivatives in the free numbers."""
    changes, problem = _changes(objective, best), objective.problem
    stated = {name: f"{name} = {problem.parameters[name]:g}" for name in changes}
    for name, change in changes.items():
        is_hidden = np.linalg.norm(unexplained(jacobian, change)) < _MADE_UP_FOR * np.linalg.norm(change)
        if is_hidden and _is_in_readings_alone(problem, name):
            yield (
                f"The data cannot check {stated[name]}, so the result rests on it. "
                "Make sure that it is right, and in the unit of the values."
            )
    residuals = unexplained(jacobian, objective.target.residuals(best.predicted))
    left = {name: unexplained(np.c_[jacobian, change], residuals) for name, change in changes.items()}
    gains = {name: float(residuals @ residuals - own @ own) for name, own in left.items()}
    if not gains or (gain := max(gains.values())) < max(_LEAST_GAIN * best.cost, 100 * objective.noise):
        return
    rest = left[max(gains, key=gains.__getitem__)]
    freedom = (len(rest) - jacobian.shape[1] - 1) / capped_inflation(objective.target, rest)
    if freedom >= 1 and gain > fdtri(1, freedom, _LEVEL) * float(rest @ rest) / freedom:
        names = sorted((name for name in gains if gains[name] > _AS_GOOD * gain), key=lambda name: -gains[name])
        if _is_borne_out(objective, best, names[0]):
            yield (
                f"The data speak against {in_words(sorted(stated[name] for name in names), 'or')}: with another "
                "value, the model would fit much better. Unless you know that value, fit it too."
            )


def _is_borne_out(objective: Objective, best: Trial, name: str) -> bool:
    """Return whether a fit with this parameter free gains much. The curvature in a difference can pass for a gain."""
    wider = _freeing(objective, best, unknowns_of(objective.problem, [name]))
    start = Trial(np.zeros(len(wider.unknowns)), best.predicted, best.cost)
    return descend(wider, start).best.cost < (1 - _LEAST_REAL_GAIN) * best.cost


def _freeing(objective: Objective, best: Trial, fixed: list[Unknown]) -> Objective:
    moved = objective.restarted(best.theta)
    return replace(moved, unknowns=[*moved.unknowns, *fixed])


def _changes(objective: Objective, best: Trial) -> dict[str, Floats]:
    """Return the change of the residuals for a small step in each fixed parameter that has an effect."""
    if objective.budget.is_spent or not (fixed := _fixed(objective)):
        return {}
    wider = _freeing(objective, best, fixed)
    trials = wider.trials(list(_STEP * np.eye(len(wider.unknowns))[-len(fixed) :]))
    residuals = objective.target.residuals
    changes = {
        one.name: residuals(trial.predicted) - residuals(best.predicted)
        for one, trial in zip(fixed, trials, strict=True)
        if trial
    }
    return {name: change for name, change in changes.items() if change @ change > objective.noise}


def _fixed(objective: Objective) -> list[Unknown]:
    """Return the parameters to check. Sizes are left out, since D makes up for them."""
    problem, experiments = objective.problem, objective.target.data.experiments
    settled = {one.number for one in objective.unknowns} | {name for own in experiments for name in own.conditions}
    settled = settled.union(*(getattr(end, "names", ()) for span in problem.domain or () for end in span))
    names = [name for name in problem.parameters if name not in settled][:_MOST_CHECKED]
    try:
        return unknowns_of(problem, names) if names else []
    except ProblemError:  # one of them cannot be free
        return []


def _is_in_readings_alone(problem: Problem, name: str) -> bool:
    is_in_equation = any(name in field.parameters_used for field in equation_of(problem).fields)
    return not is_in_equation and any(re.search(rf"\b{name}\b", text) for text in problem.observe.values())
