"""A convergence study as a figure, a summary and a table. The page and the terminal share them."""

import math
from collections.abc import Sequence
from html import escape
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from fracheat.layouts.elements.figures import MUTED, SERIES, Figure, axis, curve, log_axis
from fracheat.layouts.elements.tables import error_text, html_table, opener, order_text
from fracheat.layouts.form import Form, brief_form, step_text
from fracheat.layouts.reports.run_text import MOVES_ELSEWHERE, window_text
from fracheat.solver.analysis.convergence import Convergence
from fracheat.solver.analysis.expected_orders import expected_order, proved_order
from fracheat.solver.analysis.study_plan import Series, memory_label, orders_in_time
from fracheat.solver.problem.problem import equation_of
from fracheat.solver.support.arrays import Floats

SYMBOL = {"tau": "τ", "h": "h", "both": "τ"}
_WELL_ABOVE = 0.15  # the limit: slopes between meshes that are merely coarse seldom pass it by so much
_ROUNDED = 0.005  # orders are shown with two decimals
_MARKERS = ["circle", "square", "diamond", "triangle-up", "x", "star", "triangle-down"]


def _step_label(step: float) -> str:
    return step_text(float(step)) if math.log2(step).is_integer() else f"{step:.3g}"


def _curve_name(series: Series) -> str:
    """α or the memory, and s whether the study varies it or not, so that an exported figure stands alone."""
    orders = [f"s = {term.s:g}" for term in series.problems[0].operator if hasattr(term, "s")]
    gradings = [word for word in series.label.split(", ") if word.startswith("grading")]
    return ", ".join([memory_label(series.problems[0]), *orders[:1], *gradings])


class ErrorLine(NamedTuple):
    """One curve of a figure of errors against steps."""

    name: str
    steps: Floats
    errors: Floats
    order: float
    guide: float  # the slope of a dotted line under it, or NaN
    undisturbed: Floats | None = None
    opens: Sequence[Form] = ()  # the problem that a click on each point opens


def convergence_figure(results: Sequence[Convergence], guides: Sequence[float]) -> Figure:
    """`guides` has a slope for each curve, drawn dotted. A click on a point opens its problem."""
    lines = []
    for result, guide in zip(results, guides, strict=True):
        series, forms = result.series, list(map(brief_form, result.series.problems))
        lines.append(
            ErrorLine(_curve_name(series), series.steps, result.errors, result.order, guide, result.undisturbed, forms)
        )
    is_exact = any(result.is_exact for result in results) or all(np.isnan(result.errors).all() for result in results)
    return error_figure(lines, results[0].series.refine, is_exact)


def guide_slope(result: Convergence, measure: str) -> float:
    """The expected order, or NaN if the curve shows that it does not apply."""
    return math.nan if _above_the_limit(result, measure) else expected_order(result.series, measure)


def error_figure(lines: Sequence[ErrorLine], refine: str, is_exact: bool) -> Figure:
    """The errors against the step, on logarithmic axes."""
    curves, notes, drawn = [], [], []
    steps = lines[0].steps
    lowest: dict[float, tuple[float, str]] = {}  # the curve that each slope is drawn under
    for index, line in enumerate(lines):
        colour, errors = SERIES[index % len(SERIES)], line.errors
        name = line.name + ("" if math.isnan(line.order) else f": order {order_text(line.order)}")
        marker = {"color": colour, "size": 8, "symbol": _MARKERS[(index + index // len(SERIES)) % len(_MARKERS)]}
        style: dict[str, Any] = {"mode": "lines+markers"} | ({"meta": {"opens": line.opens}} if line.opens else {})
        curves.append(curve(name, line.steps, errors, colour, marker=marker, **style))
        drawn.append(errors)
        if line.undisturbed is not None:
            errors, hollow = line.undisturbed, marker | {"symbol": f"{marker['symbol']}-open"}
            name = f"Aitken differences of {line.name}"
            curves.append(curve(name, line.steps, errors, colour, "dash", 1.5, marker=hollow, **style))
            drawn.append(errors)
        if not math.isnan(line.guide) and 0 < errors[-2] < lowest.get(line.guide, (math.inf, ""))[0]:
            lowest[line.guide] = errors[-2], colour
    for slope, (height, colour) in lowest.items():
        guide = 0.6 * height * (steps[-3:] / steps[-2]) ** slope
        quiet = {"showlegend": False, "hoverinfo": "skip", "hovertemplate": None}
        curves.append(curve("guide", steps[-3:], guide, colour, "dot", 1, **quiet))
        place = {"x": math.log10(steps[-2]), "y": math.log10(guide[1]), "xanchor": "left", "yanchor": "top"}
        notes.append(place | {"text": f"slope {slope:.3g}", "showarrow": False, "font": {"color": MUTED, "size": 11}})
        drawn.append(guide * 0.8)
    span = [math.log10(steps[-1] / 1.2), math.log10(steps[0] * 1.2)]
    ticks = {"tickvals": steps.tolist(), "ticktext": list(map(_step_label, steps))}
    title = f"step <i>{SYMBOL[refine]}</i>" + ", with <i>h</i> in proportion" * (refine == "both")
    layout: dict[str, Any] = {
        "xaxis": axis(title, type="log", range=span, **ticks),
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
    where += ", within the region" * (problem.region is not None)
    when = f"{'At' if measure == 'final' else 'At all steps up to'} t = {problem.T:.4g}"
    sentences = [f"{when}, errors are measured by their {'L² norm' if measure == 'l2' else 'maximum'} on {where}."]
    if first := [result.series.label for result, _ in finished if measure != "final" and result.worst_level == 1]:
        whose = "The" if len(first) == len(finished) else f"For {'; '.join(first)}, the"
        sentences.append(f"{whose} first step has the largest.")
    return " ".join(sentences + [MOVES_ELSEWHERE] * any(own.moves_elsewhere for _, own in finished))


def comparison(results: Sequence[Convergence]) -> str:
    """What stands in for the error of those curves that have no exact solution. Empty if there are none."""
    labels = [result.series.label for result in results if result.finest and not result.is_exact]
    whose = "There is no exact solution" + f" for {'; '.join(labels)}" * any(result.is_exact for result in results)
    return f"{whose}, so each error is the difference to the next finer run (Aitken's method)." if labels else ""


def _above_the_limit(result: Convergence, measure: str) -> str:
    """Why an order may pass the limit that the start sets."""
    series = result.series
    limit, full = expected_order(series, measure), orders_in_time(equation_of(series.problems[0]).memory)[1]
    if series.refine == "h" or not (0 < limit < full and result.order > limit + _WELL_ABOVE):
        return ""
    return "The order is above its limit: u starts more smoothly than is usual, or other errors still dominate."


def _below_the_theorem(result: Convergence, measure: str) -> str:
    """Why an order below the proved one does not refute it."""
    if not result.order < proved_order(result.series, measure)[0] - _ROUNDED:
        return ""
    said = "The theorem bounds the error by a constant times a power of the step, and not the slope between two meshes."
    if measure != "final" and result.series.refine != "h" and result.worst_level == 1:
        return f"{said} The first step's error nears its order from below, as slowly as τ to the power α falls."
    return f"{said} That may lie lower until the meshes are fine."


def _grouped(results: Sequence[Convergence], said: Sequence[Sequence[str]]) -> dict[str, list[str]]:
    """What is said of each curve, by the curves that it concerns, as a prefix."""
    groups: dict[str, list[str]] = {}
    for text in dict.fromkeys(text for texts in said for text in texts if text):
        labels = [result.series.label for result, texts in zip(results, said, strict=True) if text in texts]
        groups.setdefault("" if len(labels) == len(results) else f"For {'; '.join(labels)}: ", []).append(text)
    return groups


def remarks(results: Sequence[Convergence], measure: str) -> list[str]:
    """Sentences, each said once for all the curves that it concerns."""
    said = [[own.remark, _below_the_theorem(own, measure), _above_the_limit(own, measure)] for own in results]
    return [prefix + text for prefix, texts in _grouped(results, said).items() for text in texts]


def objections(results: Sequence[Convergence]) -> str:
    """The assumptions of the paper's theorem that fail, or nothing."""
    failed = _grouped(results, [proved_order(result.series, "max")[1] for result in results])
    reasons = " ".join(f"{prefix}{'; '.join(texts)}." for prefix, texts in sorted(failed.items()))
    return reasons and f"Outside the assumptions of the paper's error theorem: {reasons}"


def summary_markup(results: Sequence[Convergence], measure: str, in_l2: Sequence[Convergence] = ()) -> str:
    """The tables of orders and errors. `in_l2` has the same curves in L², to stand beside the maximum."""
    orders, errors = [], []
    for result, beside in zip_longest(results, in_l2):
        proved, failed = proved_order(result.series, measure)
        claim = order_text(proved) if math.isnan(proved) else f"≥ {order_text(proved)}"
        label, expected = escape(result.series.label), order_text(expected_order(result.series, measure))
        observed = [f"<strong>{order_text(own.order)}</strong>" for own in (result, beside) if own]
        orders.append([label, *observed, claim + " *" * bool(failed), expected])
        for name, own in [(label, result), *[("in L²", beside)] * bool(beside)]:
            errors.append([name, *map(opener, map(error_text, own.errors), own.series.problems)])
    series = results[0].series
    steps = [f"{SYMBOL[series.refine]} = {_step_label(step)}" for step in series.steps]
    if series.refine == "both":
        steps = [f"{tau}<br>h = {_step_label(h)}" for tau, h in zip(steps, series.h, strict=True)]
    warnings = [*remarks(results, measure), *(f"* {text}" for text in [objections(results)] if text)]
    where = " ".join(filter(None, [comparison(results), scope(results, measure)]))
    return (
        html_table(["Order", "observed", *["in L²"] * bool(in_l2), "the paper proves", "limit for smooth data"], orders)
        + "".join(f'<p class="warning">{escape(text)}</p>' for text in warnings)
        + f'<p class="note">{escape(where)}</p>'
        + html_table(["Error", *steps], errors)
        + '<p class="note">Click a number, or a point of a curve, to open that run.</p>'
    )
