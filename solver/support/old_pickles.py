"""Open pickles without a version, which hold inner objects and name the modules in which their classes then stood.

Each such object is read by its attributes alone, and converted to the plain data of version 1. Nothing here depends on
what today's classes are called, and the tables describe past releases, so neither changes when code moves.
"""

import sys
from collections.abc import Callable, Mapping
from importlib import import_module
from types import ModuleType
from typing import Any


class _Tuple(tuple[Any, ...]):
    """Stands in for a NamedTuple, which is pickled as a call with its items."""

    def __new__(cls, *items: Any) -> "_Tuple":
        return super().__new__(cls, items)


# By module under fracheat.solver. A text is the stored name of today's class; a type is the base of a stand-in.
OLD_PATHS: dict[str, dict[str, str | type]] = {
    "problem": {"Problem": "Problem"},
    "solution": {"Solution": "Solution"},
    "solution.origin": {"Marched": "mesh", "Refined": "tolerance"},
    "exact.between": {"Known": "exact"},
    "ground.errors": {"SolutionOutOfRange": "SolutionOutOfRange", "Clue": _Tuple},
    "ground.frozen_table": {"FrozenTable": object},
    "samples": {"Samples": object},
    "fields.samples": {"Samples": object},
    "fields.sheet": {"Sheet": object},
    "fields.named_number": {"NamedNumber": float},
    "operators.term": {"Setting": _Tuple},
    "operators.fractional": {"Fractional": object},
    "operators.jump": {"Jump": object},
    "operators.laplacian": {"Laplacian": object},
    "operators.levy": {"Levy": object},
    "operators.local": {"Local": object},
    "operators.relativistic": {"Relativistic": object},
    "problem.cautions.caution": {"Caution": object},
    "refinement.approximation": {"Approximation": object, "Pair": object},
    "refinement.run": {"Nodal": object},
    "refinement.nodal": {"Nodal": object},
    "system.elements.axis": {"Axis": object},
    "system.elements.modes": {"Transform": object, "Modes": _Tuple},
    "system.elements.relaxation": {"Relaxation": object},
    "time.pieces": {"Pieces": object},
}
_PROBLEM_KEYS = (
    *("alpha", "operator", "diffusivity", "initial", "X", "T", "h", "tau", "tolerance", "dim", "exterior", "grading"),
    *("source", "exact", "domain", "walls", "conservative", "velocity", "parameters"),
)


def provide_old_paths(class_stored_as: Mapping[str, type]) -> None:
    """Make each old path that no longer leads to a class lead to today's, or to a stand-in that holds attributes."""
    for place, classes in OLD_PATHS.items():
        path = f"fracheat.solver.{place}"
        try:
            module = import_module(path)
        except ModuleNotFoundError:
            module = sys.modules[path] = ModuleType(path)
        for name, now in classes.items():
            vars(module).setdefault(name, class_stored_as[now] if isinstance(now, str) else type(name, (now,), {}))


def from_unversioned(stored_as: str, attributes: dict[str, Any]) -> dict[str, Any]:
    """Return the state of version 1, for the attributes that an object of that class had in a pickle without one."""
    rest = dict(attributes)
    data = _CONVERSIONS.get(stored_as, _all)(rest)
    return {"data": data, "added": {name: value for name, value in rest.items() if name[0] != "_"}}


# Each conversion removes the attributes that it uses. Public ones that remain belong to a user's subclass.


def _all(old: dict[str, Any]) -> dict[str, Any]:
    return {name: old.pop(name) for name in list(old) if name != "_clue"}


def _problem(old: dict[str, Any]) -> dict[str, Any]:
    keys = {name: _key_value(value) for name in _PROBLEM_KEYS if (value := old.pop(name, None)) is not None}
    if not keys.get("conservative", True) and not old.get("_has_chosen_form"):
        del keys["conservative"]  # it was the default, and not the user's choice
    return keys


def _key_value(value: Any) -> Any:
    """Return the value of a problem's key as `Problem.to_dict` gives it."""
    if isinstance(value, tuple):
        return list(map(_key_value, value))
    if callable(value) or not hasattr(value, "__dict__"):
        return value
    old = vars(value)
    match type(value).__name__:
        case "NamedNumber":
            return old["text"]
        case "FrozenTable":
            return {name: _key_value(item) for name, item in old["_items"].items()}
        case "Samples":
            return {old.get("variable", "x"): old["x"], "value": old["value"]}
        case "Sheet":
            return {name: old[name] for name in ("x", "y", "value")}
        case term:
            keys = {name: _key_value(item) for name, item in old.items() if name != "setting" and item is not None}
            return {"kind": term.lower(), **keys}


def _solution(old: dict[str, Any]) -> dict[str, Any]:
    arrays = {name: old.pop(name) for name in ("x", "t", "u")}
    return arrays | {"axes": old.get("_axes"), "error": old.pop("error", None), "result": old.get("_origin")}


def _result(old: dict[str, Any]) -> dict[str, Any]:
    data = {"problem": old["_problem"], "T": old.pop("T"), "periods": old.pop("periods")}
    if "_timing" in old:
        return data | {"step_count": old["_timing"][1], "grading": old["_timing"][2]}
    if "_is_formula" in old:
        return data | {"is_formula": old["_is_formula"]}
    return data | {"approximation": _approximation(vars(old.pop("approximation")))}


def _approximation(old: dict[str, Any]) -> dict[str, Any]:
    pair, shortfall = vars(old["pair"]), old["shortfall"]
    kept = ("times", "failure", "tolerance", "error", "size", "max_errors", "l2_errors")
    return {name: old[name] for name in kept} | {
        "fine": _nodal(vars(old["nodal"])),
        "coarse": _nodal(vars(pair["coarse"])),
        "within": [(part.start, part.stop) for part in pair["within"]],
        "shortfall": shortfall and vars(shortfall)["cause"],
    }


def _nodal(old: dict[str, Any]) -> dict[str, Any]:
    axes = [{name: vars(axis)[name] for name in ("edges", "degrees", "is_periodic")} for axis in old["axes"]]
    return {"axes": axes, "trajectory": _trajectory(vars(old["course"]))}


def _trajectory(old: dict[str, Any]) -> dict[str, Any]:
    if "_series" in old:
        return {
            "kind": "piecewise polynomial",
            "edges": old["edges"],
            "starts": old["_starts"],
            "series": old["_series"],
        }
    return {
        "kind": "modal",
        "memory": old["_alpha"],
        "end": old["end"],
        "rates": old["_rates"],
        "initial": old["_start"],
        "forcing": old["_force"],
        "lift": old["_base"],
        "synthesis": [synthesis for _, (_, _, synthesis) in vars(old["_transform"])["_modes"]],
    }


_CONVERSIONS: dict[str, Callable[[dict[str, Any]], dict[str, Any]]] = {
    "Problem": _problem,
    "Solution": _solution,
    **dict.fromkeys(("mesh", "tolerance", "exact"), _result),
}
