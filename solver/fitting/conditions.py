"""Whether the conditions in the data and the unknowns of a fit agree on who sets each parameter."""

from collections.abc import Sequence

from fracheat.solver.fitting.free import Unknown
from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.support.errors import ProblemError


def check_conditions(data: Measurements, unknowns: Sequence[Unknown]) -> list[str]:
    """Return a warning for each column that a free number overrules. Raise ProblemError if such a column varies."""
    warnings = []
    for name in dict.fromkeys(name for experiment in data.experiments for name in experiment.conditions):
        values = {experiment.conditions.get(name) for experiment in data.experiments}
        if any(one.number == name and one.label is None for one in unknowns):
            if len(values) > 1:
                cause = f"has {name}, which a column of the data sets for each experiment"
                raise ProblemError(
                    "free", cause, remedy="leave it fixed, or make it separate to start from those values"
                )
            warnings.append(f"{name} is free, so its column is left out.")
        elif None in values:
            lacking = next(own.label for own in data.experiments if name not in own.conditions)
            raise ProblemError("data", f"gives {name} for some experiments, but not for {lacking[:40]!r}")
    return warnings
