"""What the errors of a measured u₀ do to the model at the later points."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fracheat.solver.fields.tabulated import LineTable
from fracheat.solver.fitting.coverage import mean_profile
from fracheat.solver.fitting.objective import Objective, Trial
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError

_PROBES = 12  # solves, each with noise added to another part of the profile


class ProfileErrors(NamedTuple):
    """The changes in the residuals that the errors of the profile cause."""

    noise: Floats  # [probe, point]; the probes' squares add up to the variance
    bends: Floats  # from the straight lines between the profile's points


def profile_errors(objective: Objective, best: Trial) -> ProfileErrors | None:
    """Return them for a profile that is as noisy as the other data; or None if none was measured, or can be varied."""
    target, table = objective.target, objective.problem.initial
    if (start := target.data.start) is None or not isinstance(table, LineTable):
        return None
    variance = (best.cost + target.scatter) / max(len(target.data.t) - len(best.theta), 1)
    x, profile, weights = mean_profile(start)
    errors = np.sqrt((variance * target.size**2 if start.sigma is None else max(variance, 1)) / weights)
    # Each probe moves every twelfth point. Random signs keep those points' effects apart, on average.
    index = np.arange(len(x))
    signs = np.random.default_rng(0).choice([-1.0, 1.0], len(x))
    changes = [errors * signs * (index % _PROBES == n) for n in range(min(_PROBES, len(x)))]
    least = 0 if profile.min() >= 0 else -math.inf  # D may be undefined below 0
    tables = [
        {"x": table.x, "value": np.interp(table.x, x, np.maximum(profile + change, least))}
        for change in (*changes, _bends(x, profile))
    ]
    problem = objective.resolution.applied(objective.problem_at(best.theta))
    found = objective.budget.solve([replace(problem, initial=one) for one in tables], target.points)
    if len(solved := [one for one in found if not isinstance(one, ProblemError)]) < len(found):
        return None
    *noise, bends = (target.residuals(one) - target.residuals(best.predicted) for one in solved)
    return ProfileErrors(np.array(noise), bends)


def _bends(x: Floats, profile: Floats) -> Floats:
    """Return how far the straight lines between the points miss the profile: h²u″/12, on average."""
    steps = np.diff(x)
    turns = np.diff(np.diff(profile) / steps)
    return np.r_[0, -turns * (steps[1:] ** 3 + steps[:-1] ** 3) / (steps[1:] + steps[:-1]) ** 2 / 6, 0]
