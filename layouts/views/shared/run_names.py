"""The words that tell runs apart in a legend, and that state one in full under an exported figure."""

from typing import Any

from fracheat.layouts.form import default_entries, form_of, term_entries, text_of
from fracheat.solver.fields.keys import keys_of
from fracheat.solver.problem.problem import KEYS, Problem, equation_of
from fracheat.solver.problem.read import walls_of
from fracheat.solver.problem.walls import is_spectral, wall_at

_SYMBOLS = {"sigma": "σ", "density": "K"}
_IN_NAME = ("alpha", "memory", "operator")
_LONGEST = 60
_LONGEST_STATED = 160


def run_name(run: Problem) -> str:
    """α or the memory, and the operator."""
    terms = " + ".join(_term_label(term_entries(term)) for term in run.operator)
    return f"{_derivative_label(run, _LONGEST)}, {terms}"


def run_label(run: Problem, current: Problem) -> str:
    """Its name, and whatever else differs from the current problem."""
    own, other = (default_entries() | form_of(problem) for problem in (run, current))
    words = [run_name(run)]
    for name in KEYS:
        if own[name] != other[name] and name not in (*_IN_NAME, "exact", "dim", "walls", "observe"):
            words += _differences(name, own[name], other[name], _LONGEST)
    walls, others = _wall_labels(run, _LONGEST), _wall_labels(current, _LONGEST)
    words += [label for label in walls if label not in others]
    words += [f"{run.dim}D"] * (run.dim != current.dim)
    return ", ".join(words)


def parameter_list(run: Problem, without: tuple[str, ...] = ()) -> list[str]:
    """All that states the run, but for the keys in which a figure's curves differ."""
    own, usual = form_of(run), default_entries()
    words = [_derivative_label(run, _LONGEST_STATED)] * (run.alpha is None or "alpha" not in without)
    terms = [{key: text for key, text in term.items() if key not in without} for term in own["operator"]]
    words += filter(None, [" + ".join(_term_label(term, _LONGEST_STATED) for term in terms)])
    for name, entry in own.items():
        if name == "walls":
            words += _wall_labels(run, _LONGEST_STATED)
        elif name == "exterior":
            words.append(f"{entry} exterior")
        elif name not in (*_IN_NAME, "exact", "dim", *without) and entry != usual.get(name):
            words += _differences(name, entry, {}, _LONGEST_STATED)
    return words


def _differences(name: str, own: Any, other: Any, longest: int) -> list[str]:
    match name:
        case "parameters":
            return [f"{parameter} = {text}" for parameter, text in own.items() if other.get(parameter) != text]
        case "observe":
            return [f"{label} = {_short(text, longest)}" for label, text in own.items() if other.get(label) != text]
        case "units":
            return [f"{label} in {unit}" for label, unit in (own or {}).items()]
        case "conservative":
            return ["conservative" if own else "not conservative"]
        case "velocity":
            return [f"velocity {', '.join(_short(each, longest) for each in own)}" if own else "no drift"]
        case "region":
            return [f"where {_short(own, longest)}" if own else "no region"]
        case "domain":
            return ["on " + " × ".join(f"[{low}, {high}]" for low, high in own)] if own else []
    if not own:
        return []
    return [own if KEYS[name].options else f"{KEYS[name].symbol or name} = {_short(own, longest)}"]


def _wall_labels(problem: Problem, longest: int) -> list[str]:
    labels = []
    for side in equation_of(problem).domain.sides() if problem.walls else ():
        if not side.end and equation_of(problem).domain.has_centre:
            continue
        _, kind, given = wall_at(walls_of(problem), side.name)
        text = "" if given is None else f" {_short(given, longest)}" if isinstance(given, str) else " from a table"
        labels.append(f"{side.name} {'spectral ' * is_spectral(problem.walls or {}, side.name)}{kind}{text}")
        if problem.region:  # all sides have that value
            return [f"outside {kind}{text}"]
    return labels


def _derivative_label(run: Problem, longest: int) -> str:
    """A lone Caputo term needs no name."""
    if run.memory is None:
        return f"α = {_short(text_of(run.alpha), longest)}"
    labels = []
    for term in run.memory:
        keys, entries = keys_of(type(term)), term_entries(term)
        stated = [name for name in keys if entries[name] != default_entries(keys).get(name)]
        stated.sort(key=lambda name: name == "weight")
        numbers = ", ".join(f"{keys[name].symbol or name} = {_short(entries[name], longest)}" for name in stated)
        labels.append(numbers if (term.kind, len(run.memory)) == ("caputo", 1) else f"{term.kind} ({numbers})")
    return " + ".join(labels)


def _term_label(term: dict[str, str], longest: int = _LONGEST) -> str:
    if term["kind"] == "laplacian":
        term = {**term, "kind": "fractional", "s": "1"}
    kind = [term["kind"]] * (term["kind"] != "fractional")
    shown = {key: text for key, text in term.items() if text and key != "kind" and (key, text) != ("weight", "1")}
    return " ".join([*kind, *(f"{_SYMBOLS.get(key, key)} = {_short(text, longest)}" for key, text in shown.items())])


def _short(value: Any, longest: int = _LONGEST) -> str:
    if not isinstance(value, str):
        return "table of " + " × ".join(str(len(value[axis])) for axis in "xy" if axis in value)
    return value if len(value) <= longest else value[: longest - 1] + "…"
