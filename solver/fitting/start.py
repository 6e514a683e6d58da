"""Where a search starts: from the problem's own values or, if those are far off, from the data's scales."""

from collections.abc import Callable, Sequence

import numpy as np

from fracheat.solver.fitting.free import Unknown
from fracheat.solver.fitting.numbers import in_words
from fracheat.solver.fitting.objective import Objective, Trial
from fracheat.solver.fitting.prediction import WorkBudget, is_divergence
from fracheat.solver.fitting.resolution import Resolution
from fracheat.solver.fitting.scales import is_far_off, scales_diffusion, starts_from_scales
from fracheat.solver.fitting.weighted_data import WeightedData
from fracheat.solver.problem.problem import Problem, equation_of
from fracheat.solver.support.errors import ProblemError

_FAR_MOVES = (-14.0, -5.0, -1.5, 1.5, 5.0, 14.0)  # in θ, which are factors of up to a million
_ROUNDING = 1e-13  # of the data's size


def first_objective(
    problem: Problem, unknowns: Sequence[Unknown], stated: WeightedData, budget: WorkBudget, **options: float
) -> Objective:
    """Return the objective at the resolution with which a fit of this problem begins."""
    is_mass = any(part.is_mass for part in stated.data.parts)
    resolution = Resolution.first(equation_of(problem), is_mass, **options)
    return Objective(problem, unknowns, stated.with_least_sigma(resolution.least_sigma), resolution, budget)


def find_start(own: Objective, stated: WeightedData, renew: Callable[[Objective], object]) -> tuple[Objective, Trial]:
    """Return the objective whose θ is 0 at the start, and its trial there. `renew` gives the search its budget."""
    origin = np.zeros(len(own.unknowns))
    start, error = own.trials([origin])[0], own.last_error
    renew(own)
    # A start that is not valid is the user's to mend. One that is too hard to solve may only be far off.
    is_valid = error is None or is_divergence(error)
    if is_valid and is_far_off(own, start) and (values := next(starts_from_scales(own, own.values(origin)), None)):
        scaled = own.trials([own.theta(values)])[0]
        if scaled and (start is None or scaled.cost < start.cost):
            moved = own.restarted(scaled.theta)
            moved = first_objective(moved.problem, moved.unknowns, stated, own.budget)
            if again := moved.trials([origin])[0]:
                renew(moved)
                return moved, again
    if start is None:
        assert error is not None
        raise ProblemError(error.key or "problem", f"{error.cause}. So the fit cannot start from these values")
    return own, start


def check_effects(objective: Objective, start: Trial) -> None:
    """Raise ProblemError if a parameter changes nothing at the data's points, however far it and the others move."""
    problem, is_idle = objective.problem, np.abs(objective.jacobian(start)).max(axis=0) == 0
    idle: dict[str, bool] = {}
    for j, one in enumerate(objective.unknowns):
        if one.number in problem.parameters and not scales_diffusion(problem, [one.name]):
            idle[one.number] = idle.get(one.number, True) and is_idle[j] and _has_no_effect(objective, start, j)
    if names := [name for name, is_so in idle.items() if is_so]:
        have, it = ("has", "it") if len(names) == 1 else ("have", "them")
        cause = (
            f"{in_words(names)} {have} no effect on {in_words(objective.target.data.quantities)} at the data's points"
        )
        raise ProblemError("free", cause, remedy=f"leave {it} fixed, or use {it} in a formula that the data depend on")


def _has_no_effect(objective: Objective, start: Trial, j: int) -> bool:
    axis = np.eye(len(start.theta))[j]
    for origin in (start.theta, start.theta + 0.5 * ~objective.is_order):  # another unknown may start at 0
        thetas = [np.clip(origin + move * axis, *objective.bounds) for move in (0, *_FAR_MOVES)]
        first, *others = objective.predictions([(theta, objective.resolution.rough()) for theta in thetas])
        if first is None or any(
            one is None or objective.target.weighted_rms(one - first) > _ROUNDING for one in others
        ):
            return False
    return True
