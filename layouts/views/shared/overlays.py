"""Other runs laid over the profile, and the words that tell them apart."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fracheat.layouts.elements.figures import SERIES, Figure, packed
from fracheat.layouts.form import default_entries, form_of
from fracheat.solver.problem.problem import KEYS, Problem, domain_of
from fracheat.solver.problem.walls import wall_at

MAX_PINS = 4
# Dashes too, since a projector washes colours out.
PIN_STYLES = [(SERIES[2], "solid"), (SERIES[3], "dash"), (SERIES[4], "dashdot"), (SERIES[5], "longdash")]
CLASSICAL_STYLE = SERIES[1], "solid"
_LONGEST = 22


def overlay(axes: Sequence[np.ndarray], t: np.ndarray, u: np.ndarray) -> dict[str, Any]:
    return {
        **{name: packed(points) for name, points in zip("xy", axes, strict=False)},
        "t": packed(t),
        "u": packed(u),
        "dim": u.ndim - 1,
        "span": [float(u.min()), float(u.max())],
    }


def line_style(colour: str, dash: str) -> Figure:
    return {"type": "scatter", "mode": "lines", "line": {"color": colour, "dash": dash, "width": 2}}


def histogram_style() -> Figure:
    return {"type": "bar", "marker": {"color": SERIES[4], "opacity": 0.5, "line": {"width": 0}}}


def run_label(run: Problem, current: Problem) -> str:
    """α and the operator, and whatever else differs from the current problem."""
    own, other = (default_entries() | form_of(problem) for problem in (run, current))
    terms = [_term_label(term) for term in own["operator"]]
    words = [f"α = {_short(own['alpha'])}", " + ".join(terms)]
    for name in KEYS:
        if own[name] != other[name] and name not in ("alpha", "operator", "exact", "dim", "walls"):
            words += _differences(name, own[name], other[name])
    walls, others = _wall_labels(run), _wall_labels(current)
    words += [label for label in walls if label not in others]
    words += [f"{run.dim}D"] * (run.dim != current.dim)
    return ", ".join(words)


def _differences(name: str, own: Any, other: Any) -> list[str]:
    match name:
        case "parameters":
            return [f"{parameter} = {text}" for parameter, text in own.items() if other.get(parameter) != text]
        case "conservative":
            return ["conservative" if own else "not conservative"]
        case "velocity":
            return [f"velocity {', '.join(map(_short, own))}" if own else "no drift"]
        case "domain":
            return ["on " + " × ".join(f"[{low}, {high}]" for low, high in own)] if own else []
    if not own:
        return []
    return [own if KEYS[name].options else f"{KEYS[name].symbol or name} = {_short(own)}"]


def _wall_labels(problem: Problem) -> list[str]:
    labels = []
    for side in domain_of(problem).sides() if problem.walls else ():
        _, kind, given = wall_at(problem.walls or {}, side.name)
        text = "" if given is None else f" {_short(given)}" if isinstance(given, str) else " from a table"
        labels.append(f"{side.name} {kind}{text}")
    return labels


def _term_label(term: dict[str, str]) -> str:
    kind = [term["kind"]] * (term["kind"] != "fractional")
    shown = {key: text for key, text in term.items() if text and key != "kind" and (key, text) != ("weight", "1")}
    return " ".join([*kind, *(f"{key} = {_short(text)}" for key, text in shown.items())])


def _short(value: Any) -> str:
    text = value if isinstance(value, str) else f"table of {len(value['x'])}"
    return text if len(text) <= _LONGEST else text[: _LONGEST - 1] + "…"
