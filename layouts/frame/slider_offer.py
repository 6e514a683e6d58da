"""Which names in a form could become parameters."""

from collections.abc import Mapping
from typing import Any

from fracheat.layouts.form import texts_in
from fracheat.solver.fields.formula.hints import AS_PARAMETER
from fracheat.solver.fields.formula.unknown_names import unknown_names
from fracheat.solver.ground.errors import ProblemError
from fracheat.solver.problem.parameters import MAX_PARAMETERS, fault_in_name
from fracheat.solver.problem.problem import FUNCTION_KEYS

_VARIABLES = ("x", "y", "z", "t", "u", "r", "s", "alpha")
_MOST_TEXT = 10_000  # characters in all, since a formula is read once for each of its unknown names


def slider_offer(form: Any, error: ProblemError) -> dict[str, Any]:
    """If the formula at fault has unknown names: those of all formulas, and the cause as the page should put it."""
    cause, formulas = error.cause.replace(AS_PARAMETER, ""), _formulas(form)
    if AS_PARAMETER in error.cause and error.key not in formulas:  # a number may use parameters too
        formulas[error.key] = " + ".join(text for key, text in texts_in(form) if key == error.key)
    if error.key not in formulas or sum(map(len, formulas.values())) > _MOST_TEXT:
        return {"cause": cause}
    known = list(form["parameters"]) if isinstance(form.get("parameters"), Mapping) else []
    room = MAX_PARAMETERS - len(known)
    found = {
        key: [name for name in unknown_names(text, [*_VARIABLES, *known], room) if not fault_in_name(name)]
        for key, text in formulas.items()
    }
    if not found[error.key]:
        return {"cause": cause}
    if "; the variables here" in cause or not cause.startswith("unknown name"):
        cause = f"unknown name {found[error.key][0]!r}"
    return {"cause": cause, "unknown": list(dict.fromkeys(name for names in found.values() for name in names))[:room]}


def _formulas(form: Any) -> dict[str, str]:
    def is_formula(key: str) -> bool:
        if key.startswith("walls."):
            return isinstance(form["walls"].get(key.removeprefix("walls.")), Mapping)
        return key in FUNCTION_KEYS or key.startswith("velocity[") or key.endswith(".density")

    return {key: text for key, text in texts_in(form) if is_formula(key)}
