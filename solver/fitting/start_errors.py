"""What the errors of a measured u₀ do to the model at the later points."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fracheat.solver.fields.tabulated import LineTable
from fracheat.solver.fitting.coverage import mean_profile
from fracheat.solver.fitting.objective import Objective, Trial
from fracheat.solver.support.arrays import Floats

_PROBES = 12


class StartErrors(NamedTuple):
    """Changes in the residuals."""

    noise: Floats  # [probe, point]; the probes' squares add up to the variance
    bends: Floats  # from the straight lines between the profile's points

    @property
    def costs(self) -> tuple[float, float]:
        return float(np.sum(self.noise**2)), float(np.sum(self.bends**2))


def start_errors(objective: Objective, best: Trial) -> StartErrors | None:
    """The profile is taken to be as noisy as the rest. None if it was not measured, or cannot be varied."""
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
    found = objective.variants(best, lambda problem: [replace(problem, initial=one) for one in tables])
    if any(one is None for one in found):
        return None
    *noise, bends = (target.residuals(one) - target.residuals(best.predicted) for one in found if one is not None)
    return StartErrors(np.array(noise), bends)


def _bends(x: Floats, profile: Floats) -> Floats:
    """A chord misses its arc by h²u″/12, on average."""
    steps = np.diff(x)
    turns = np.diff(np.diff(profile) / steps)
    return np.r_[0, -turns * (steps[1:] ** 3 + steps[:-1] ** 3) / (steps[1:] + steps[:-1]) ** 2 / 6, 0]
