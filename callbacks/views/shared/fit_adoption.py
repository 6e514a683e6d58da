"""The forms that a fit's values lead to: its own, the best so far, and its rivals'."""

from collections.abc import Mapping, Sequence
from typing import Any

from fracheat.callbacks.views.shared.fit_plan import FitPlan
from fracheat.layouts.editing.actions import change
from fracheat.layouts.editing.draft import Draft
from fracheat.layouts.form import Form, form_of, is_form
from fracheat.solver.fitting.numbers import split_name, table_numbers, with_values
from fracheat.solver.fitting.summary import RivalFit
from fracheat.solver.problem.problem import Problem
from fracheat.solver.support.errors import ProblemError

_LEAST_DIGITS = 4


def rounded(
    plan: FitPlan, values: Mapping[str, float], intervals: Mapping[str, Sequence[float]] | None = None
) -> Problem:
    """Return the problem with these values. Rounding moves one by at most a thousandth of its interval."""
    short, (problem, data) = {}, plan.as_fitted
    for name, value in values.items():
        low, high = intervals[name] if intervals else (-abs(value), abs(value))
        candidates = (float(f"{value:.{digits}g}") for digits in range(_LEAST_DIGITS, 18))
        short[name] = next((near for near in candidates if abs(near - value) <= (high - low) / 1000), value)
    try:
        return with_values(problem, short, data.in_common)
    except ProblemError:  # rounding has carried a value over a limit
        return with_values(problem, values, data.in_common)


def adopted(plan: FitPlan, values: Mapping[str, float], intervals: Mapping[str, Sequence[float]] | None = None) -> Form:
    """Return the form that the fit started from, with these values in it, and with any measured u₀."""
    problem, draft = plan.problem, Draft(plan.form if is_form(plan.form) else form_of(plan.problem), {})
    before, after = form_of(problem), form_of(fitted := rounded(plan, values, intervals))
    # T stays, since the data are read from their own t = 0. So does a quantity, unless the orders change its unit.
    is_kept = fitted.alpha == problem.alpha and fitted.operator == problem.operator and fitted.memory == problem.memory
    plain = form_of(with_values(problem, {})) if is_kept else before
    changes = {key: entry for key, entry in after.items() if entry != plain.get(key) and key not in ("parameters", "T")}
    for name in {split_name(problem, name)[0] for name in values} & set(problem.parameters):
        unit = plan.drawn.outcome.stated_units.get(name) if plan.drawn else None
        changes[f"parameters.{name}"] = (
            f"{unit.number(fitted.parameters[name]):.6g} [{unit.text}]" if unit else after["parameters"][name]
        )
    change(draft, changes)
    return draft.form


def adopted_rival(fit: RivalFit) -> dict[str, Any]:
    """Return the rival's form, and the options that tick what it has fitted."""
    assert fit.model is not None
    problem = Problem.from_dict(fit.keys)
    names = [split_name(problem, name) for name in fit.model.values]
    ticks = {
        "free": ["D" if name in table_numbers(problem) else name for name, _ in names],
        "separate": [name for name, label in names if label is not None],
    }
    short = {name: float(f"{value:.6g}") for name, value in fit.model.values.items()}
    return {
        "form": form_of(with_values(problem, short)),
        "options": {key: " ".join(dict.fromkeys(own)) for key, own in ticks.items()},
    }
