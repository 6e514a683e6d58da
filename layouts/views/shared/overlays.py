"""Other runs laid over the profile, and the words that tell them apart."""

from typing import Any

import numpy as np

from fracheat.layouts.elements.figures import SERIES, Figure, packed
from fracheat.layouts.form import default_entries, form_of
from fracheat.solver.problem.problem import KEYS, Problem

MAX_PINS = 4
# Dashes too, since a projector washes colours out.
PIN_STYLES = [(SERIES[2], "solid"), (SERIES[3], "dash"), (SERIES[4], "dashdot"), (SERIES[5], "longdash")]
CLASSICAL_STYLE = SERIES[1], "solid"
_LONGEST = 22


def overlay(x: np.ndarray, t: np.ndarray, u: np.ndarray) -> dict[str, Any]:
    return {
        "x": packed(x),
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
    for name, key in KEYS.items():
        if own[name] != other[name] and name not in ("alpha", "operator", "exact", "dim"):
            words.append(own[name] if key.options else f"{key.symbol or name} = {_short(own[name])}")
    words += [f"{run.dim}D"] * (run.dim != current.dim)
    return ", ".join(words)


def _term_label(term: dict[str, str]) -> str:
    kind = [term["kind"]] * (term["kind"] != "fractional")
    shown = {key: text for key, text in term.items() if text and key != "kind" and (key, text) != ("weight", "1")}
    return " ".join([*kind, *(f"{key} = {_short(text)}" for key, text in shown.items())])


def _short(value: Any) -> str:
    text = value if isinstance(value, str) else f"table of {len(value['x'])}"
    return text if len(text) <= _LONGEST else text[: _LONGEST - 1] + "…"
