"""Which rivals a fit is to meet: the `rivals` argument, checked, as a list of calls that may run anywhere."""

import math
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from fracheat.solver.fitting.free import unknowns_of
from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.rival_fit import fit_own_rival, fit_rival
from fracheat.solver.fitting.rivals import RIVALS
from fracheat.solver.fitting.summary import OWN_NAME, FitSummary, RivalFit
from fracheat.solver.problem.problem import Problem
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.progress import Progress

_MOST_OWN = 12
Models = dict[str, tuple[Problem, dict[str, Any]]]  # each with the bounds of its free numbers


class Contender(NamedTuple):
    """A rival that is still to be fitted, by `fit_contender`."""

    problem: Problem  # the user's own rival, or else the problem of the fit
    options: dict[str, Any]  # its name; and for the user's own, what is free and what is separate

    def not_tried(self, reason: str) -> RivalFit:
        name = self.options["name"]
        return RivalFit(name, name if "free" in self.options else RIVALS[name].title, not_tried=reason)


def fit_contender(
    problem: Problem,
    data: Measurements,
    summary: FitSummary,
    options: dict[str, Any],
    progress: Progress | None,
    deadline: float = math.inf,
) -> RivalFit:
    if "free" in options:
        return fit_own_rival(
            problem, data, summary, options["name"], options["free"], options["separate"], progress, deadline
        )
    return fit_rival(problem, data, summary, options["name"], progress, deadline)


def checked_models(problem: Problem, rivals: object) -> Models:
    """Return the user's own models among the `rivals`. Raise ProblemError if that argument is invalid."""
    if rivals is None or isinstance(rivals, bool):
        return {}
    if not isinstance(rivals, Mapping) or len(rivals) > _MOST_OWN:
        kinds = f"None, True, False, or a mapping of up to {_MOST_OWN} names to (problem, free)"
        raise ProblemError("rivals", f"must be {kinds}, not {reprlib.repr(rivals)}")
    models = {}
    for name, pair in rivals.items():
        if not isinstance(name, str) or not name.strip() or name == OWN_NAME:
            raise ProblemError("rivals", f"cannot have the name {reprlib.repr(name)}; {OWN_NAME!r} is your own model")
        if not (isinstance(pair, list | tuple) and len(pair) == 2 and isinstance(pair[0], Problem)):
            raise ProblemError("rivals", f"must give (problem, free) for {name[:40]!r}, not {reprlib.repr(pair)}")
        if pair[0].units != problem.units:
            raise ProblemError(
                "rivals", f"{name[:40]!r} must have the `units` of the problem, in which the data are read"
            )
        try:
            unknowns = unknowns_of(*pair)
        except ProblemError as error:
            raise ProblemError("rivals", f"in {name[:40]!r}, {error}") from None
        models[name] = pair[0], {one.name: (one.low, one.high) if one.is_bounded else None for one in unknowns}
    return models


def wants_built_in(rivals: object, summary: FitSummary) -> bool:
    """Return whether the built-in rivals are to be tried. By default they are if the data favour an anomaly."""
    return summary.uncertainty is not None and bool(summary.is_anomalous if rivals is None else rivals is True)


def contenders(
    problem: Problem, summary: FitSummary, names: list[str], models: Models, separate: Iterable[str]
) -> list[Contender]:
    """Return the built-in rivals with these names, and the user's own. An unfinished fit has none."""
    shared = {"separate": [separate] if isinstance(separate, str) else list(separate)}
    own = [Contender(rival, {"name": name, "free": free} | shared) for name, (rival, free) in models.items()]
    return ([Contender(problem, {"name": name}) for name in names if name not in models] + own) * bool(
        summary.uncertainty
    )
