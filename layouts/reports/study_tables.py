"""The errors and orders of a study, with a row for each mesh: as data, and typeset for a paper."""

import math
from collections.abc import Sequence

import numpy as np

from fracheat.layouts.elements.tables import Table, latex_cell, latex_text
from fracheat.solver.analysis.convergence import StudyCurve
from fracheat.solver.support.arrays import Floats

_HEADINGS = {"max": ("max error", "max order"), "l2": ("L2 error", "L2 order"), "final": ("error at T", "order at T")}
_NORMS = {
    "max": r"$\max_n \|e^n\|_\infty$",
    "l2": r"$\max_n \|e^n\|_{L^2}$",
    "final": r"$\|e^N\|_\infty$",
}


def _columns(curve: StudyCurve, measures: Sequence[str]) -> list[Floats]:
    """The errors under each measure, followed by their orders. An order stands in the row of the finer mesh."""
    return [own for name in measures for own in (curve["errors"][name], np.r_[np.nan, curve["orders"][name]])]


def study_table(curves: Sequence[StudyCurve], with_l2: bool = True) -> Table:
    measures = [name for name in _HEADINGS if with_l2 or name != "l2"]
    symbols = {"tau": "τ", "h": "h", "both": "τh"}[curves[0]["refine"]]
    rows = []
    for curve in curves:
        columns = [curve["h"] if symbol == "h" else curve["tau"] for symbol in symbols] + _columns(curve, measures)
        method = "exact" if curve["is_exact"] else "Aitken"
        rows += [[curve["label"], method, *values] for values in zip(*columns, strict=True)]
    return Table(["curve", "method", *symbols, *(text for name in measures for text in _HEADINGS[name])], rows)


def study_latex(curves: Sequence[StudyCurve]) -> str:
    """A tabular that needs no package, with a block for each curve. N is the number of steps in time."""
    mesh = {"tau": ["$N$"], "h": ["$h$"], "both": ["$N$", "$h$"]}[curves[0]["refine"]]
    headings = [*mesh, *(text for norm in _NORMS.values() for text in (norm, "order"))]
    lines = [rf"\begin{{tabular}}{{{'r' * len(headings)}}}", r"\hline", " & ".join(headings) + r" \\"]
    for curve in curves:
        title = latex_text(curve["label"]) + (
            "" if curve["is_exact"] else "; $e$ is the difference to the next finer run"
        )
        lines += [r"\hline", rf"\multicolumn{{{len(headings)}}}{{l}}{{{title}}} \\"]
        for count, h, *values in zip(curve["counts"], curve["h"], *_columns(curve, list(_NORMS)), strict=True):
            cells = [str(count) if name == "$N$" else _step(h) for name in mesh]
            cells += [_number(value, ".2f" if place % 2 else ".2e") for place, value in enumerate(values)]
            lines.append(" & ".join(cells) + r" \\")
    return "\n".join([*lines, r"\hline", r"\end{tabular}", ""])


def _step(h: float) -> str:
    is_reciprocal = 1e-5 < h < 1 and math.isclose(1 / h, round(1 / h), rel_tol=1e-12)
    return f"$1/{round(1 / h)}$" if is_reciprocal else _number(h, ".3g")


def _number(value: float, form: str) -> str:
    return "" if math.isnan(value) else latex_cell(format(value, form))
