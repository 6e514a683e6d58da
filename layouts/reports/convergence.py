"""A convergence study as a figure, a summary and a table. The page and the terminal share them."""

import math
from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np

from fracheat.layouts.elements.figures import MUTED, SERIES, Figure, axis, curve, log_axis
from fracheat.layouts.elements.tables import Table, error_text, html_table, opener, order_text
from fracheat.layouts.form import brief_form, step_text
from fracheat.layouts.reports.run_text import MOVES_ELSEWHERE, window_text
from fracheat.solver.analysis.convergence import Convergence, Series, convergence, expected_order, proved_order
from fracheat.solver.analysis.error_curve import ErrorCurve
from fracheat.solver.problem.problem import equation_of

SYMBOL = {"tau": "τ", "h": "h"}
_ROUNDED = 0.005  # orders are shown with two decimals
_MARKERS = ["circle", "square", "diamond", "triangle-up", "x", "star", "triangle-down"]


def _step_label(step: float) -> str:
    return step_text(float(step)) if math.log2(step).is_integer() else f"{step:.3g}"


def _curve_name(series: Series) -> str:
    """α and s, whichever of them the study varies, so that an exported figure stands alone."""
    problem = series.problems[0]
    orders = [f"s = {term.s:g}" for term in problem.operator if hasattr(term, "s")]
    rest = [word for word in series.label.split(", ") if not word.startswith(("α =", "s ="))]
    return ", ".join([f"α = {equation_of(problem).alpha:g}", *orders[:1], *rest])


def convergence_figure(results: Sequence[Convergence], guides: Sequence[float]) -> Figure:
    """`guides` has a slope for each curve, drawn dotted. A click on a point opens its problem."""
    curves, notes, drawn = [], [], []
    steps = results[0].series.steps
    lowest: dict[float, tuple[float, str]] = {}  # the curve that each slope is drawn under
    for index, (result, slope) in enumerate(zip(results, guides, strict=True)):
        colour, errors = SERIES[index % len(SERIES)], result.errors
        whose = _curve_name(result.series)
        name = whose + ("" if math.isnan(result.order) else f": order {order_text(result.order)}")
        forms = [brief_form(problem) for problem in result.series.problems]
        marker = {"color": colour, "size": 8, "symbol": _MARKERS[(index + index // len(SERIES)) % len(_MARKERS)]}
        curves.append(
            curve(name, result.series.steps, errors, colour, mode="lines+markers", marker=marker, meta={"opens": forms})
        )
        drawn.append(errors)
        if result.undisturbed is not None:
            errors, hollow = result.undisturbed, marker | {"symbol": f"{marker['symbol']}-open"}
            style = {"mode": "lines+markers", "marker": hollow, "meta": {"opens": forms}}
            name = f"Aitken differences of {whose}"
            curves.append(curve(name, result.series.steps, errors, colour, "dash", 1.5, **style))
            drawn.append(errors)
        if 0 < errors[-2] < lowest.get(slope, (math.inf, ""))[0]:
            lowest[slope] = errors[-2], colour
    for slope, (height, colour) in lowest.items():
        guide = 0.6 * height * (steps[-3:] / steps[-2]) ** slope
        quiet = {"showlegend": False, "hoverinfo": "skip", "hovertemplate": None}
        curves.append(curve("guide", steps[-3:], guide, colour, "dot", 1, **quiet))
        place = {"x": math.log10(steps[-2]), "y": math.log10(guide[1]), "xanchor": "left", "yanchor": "top"}
        notes.append(place | {"text": f"slope {slope:.3g}", "showarrow": False, "font": {"color": MUTED, "size": 11}})
        drawn.append(guide * 0.8)
    span = [math.log10(steps[-1] / 1.2), math.log10(steps[0] * 1.2)]
    ticks = {"tickvals": steps.tolist(), "ticktext": list(map(_step_label, steps))}
    is_exact = any(result.is_exact for result in results) or all(np.isnan(result.errors).all() for result in results)
    layout: dict[str, Any] = {
        "xaxis": axis(f"step <i>{SYMBOL[results[0].series.refine]}</i>", type="log", range=span, **ticks),
        "yaxis": log_axis("error" if is_exact else "difference to the next finer run", *drawn, decades=12),
        "showlegend": True,
        "hovermode": "closest",
        "annotations": notes if len(notes) <= 4 else [],
        "legend": {"orientation": "v", "x": 0.01, "y": 1, "yanchor": "top"},
        "margin": {"t": 8},
    }
    # Curves rise to the right, so the legend goes top left, with some room made for it.
    bottom, top = layout["yaxis"]["range"]
    layout["yaxis"]["range"] = [bottom, top + (top - bottom) * 0.04 * len(curves)]
    return {"data": curves, "layout": layout}


def scope(results: Sequence[Convergence], measure: str) -> str:
    """Where and when the error is measured. Empty until a run has finished."""
    finished = [(result, result.finest) for result in results if result.finest and result.finest.window]
    if not finished:
        return ""
    problem = finished[0][0].series.problems[0]
    where = " or ".join(dict.fromkeys(window_text(result.series.problems[0], own.window) for result, own in finished))
    when = f"{'At all steps up to' if measure == 'max' else 'At'} t = {problem.T:.4g}"
    sentences = [f"{when}, errors are measured by their maximum on {where}."]
    if first := [result.series.label for result, _ in finished if measure == "max" and result.worst_level == 1]:
        whose = "The" if len(first) == len(finished) else f"For {'; '.join(first)}, the"
        sentences.append(f"{whose} first step has the largest.")
    return " ".join(sentences + [MOVES_ELSEWHERE] * any(own.moves_elsewhere for _, own in finished))


def _below_the_theorem(result: Convergence, measure: str) -> str:
    """Why an order below the proved one does not refute it."""
    if not result.order < proved_order(result.series, measure)[0] - _ROUNDED:
        return ""
    said = "The theorem bounds the error by a constant times a power of the step, and not the slope between two meshes."
    if measure == "max" and result.series.refine == "tau" and result.worst_level == 1:
        return f"{said} The first step's error nears its order from below, as slowly as τ to the power α falls."
    return f"{said} That may lie lower until the meshes are fine."


def remarks(results: Sequence[Convergence], measure: str, footnote_mark: str = "") -> list[str]:
    """Sentences, each said once for all the curves that it concerns. The mark precedes the theorem's objections."""

    def grouped(said: Sequence[Sequence[str]]) -> dict[str, list[str]]:
        """By the curves that say it, as a prefix."""
        groups: dict[str, list[str]] = {}
        for text in dict.fromkeys(text for texts in said for text in texts if text):
            labels = [result.series.label for result, texts in zip(results, said, strict=True) if text in texts]
            groups.setdefault("" if len(labels) == len(results) else f"For {'; '.join(labels)}: ", []).append(text)
        return groups

    said = [[result.remark, _below_the_theorem(result, measure)] for result in results]
    sentences = [prefix + text for prefix, texts in grouped(said).items() for text in texts]
    objections = grouped([proved_order(result.series, measure)[1] for result in results])
    reasons = " ".join(f"{prefix}{'; '.join(texts)}." for prefix, texts in sorted(objections.items()))
    return sentences + [f"{footnote_mark}Outside the assumptions of the paper's error theorem: {reasons}"] * bool(
        reasons
    )


def summary_markup(results: Sequence[Convergence], measure: str) -> str:
    orders, errors = [], []
    for result in results:
        proved, objections = proved_order(result.series, measure)
        claim = order_text(proved) if math.isnan(proved) else f"≥ {order_text(proved)}"
        label, expected = escape(result.series.label), order_text(expected_order(result.series, measure))
        orders.append(
            [label, f"<strong>{order_text(result.order)}</strong>", claim + " *" * bool(objections), expected]
        )
        errors.append([label, *map(opener, map(error_text, result.errors), result.series.problems)])
    steps = [f"{SYMBOL[results[0].series.refine]} = {_step_label(step)}" for step in results[0].series.steps]
    notes = "".join(f'<p class="warning">{escape(text)}</p>' for text in remarks(results, measure, "* "))
    return (
        html_table(["Order", "observed", "the paper proves", "limit for smooth data"], orders)
        + notes
        + f'<p class="note">{escape(scope(results, measure))}</p>'
        + html_table(["Error", *map(escape, steps)], errors)
        + '<p class="note">Click a number, or a point of a curve, to open that run.</p>'
    )


def study_table(study: Sequence[Series], curves: Sequence[Sequence[ErrorCurve | None]]) -> Table:
    rows = []
    for series, own in zip(study, curves, strict=True):
        worst, final = (convergence(series, own, measure) for measure in ("max", "final"))
        columns = series.steps, worst.errors, worst.local_orders, final.errors, final.local_orders
        rows += [
            [series.label, "exact" if worst.is_exact else "Aitken", *values] for values in zip(*columns, strict=True)
        ]
    return Table(
        ["curve", "method", SYMBOL[study[0].refine], "max error", "max order", "error at T", "order at T"], rows
    )
