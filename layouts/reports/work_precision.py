"""Error against computing time, as a figure, a summary and a table."""

from html import escape
from typing import Any

import numpy as np

from fracheat.layouts.elements.figures import SERIES, Figure, curve, log_axis, scientific
from fracheat.layouts.elements.tables import Table, html_table, opener
from fracheat.layouts.form import brief_form, share_text
from fracheat.layouts.reports.run_text import spans_text
from fracheat.solver.analysis.work_precision import TIMES, TimedRun, WorkPrecision, variant
from fracheat.solver.problem.problem import Problem, equation_of

_STYLES = [(SERIES[1], "square"), (SERIES[2], "diamond"), (SERIES[0], "circle")]


def _methods(timings: WorkPrecision) -> dict[str, list[TimedRun]]:
    return {"L1, uniform": timings.uniform, "L1, graded": timings.graded, "to a tolerance": timings.to_tolerance}


def _setting(run: Problem) -> str:
    if run.tolerance is not None:
        return share_text(run.tolerance)
    return " × ".join(map(str, [*equation_of(run).grid.shape, equation_of(run).step_count]))


def work_precision_figure(problem: Problem, timings: WorkPrecision | None) -> Figure:
    """Empty axes until the runs are timed. A click on a point opens its problem."""
    curves, every = [], []
    for (name, timed), (colour, symbol) in zip(_methods(timings).items() if timings else (), _STYLES, strict=False):
        if not timed:
            continue
        runs, points = (
            [variant(problem, run.changes) for run in timed],
            np.array([[run.seconds, run.error] for run in timed]),
        )
        symbols = [symbol + "-open" * (not run.is_measured) for run in timed]
        style: dict[str, Any] = {"mode": "lines+markers", "marker": {"color": colour, "size": 8, "symbol": symbols}}
        style |= {"text": list(map(_setting, runs)), "hovertemplate": "%{text}: %{y:.2g} in %{x:.2g} s"}
        curves.append(
            curve(name, points[:, 0], points[:, 1], colour, **style, meta={"opens": list(map(brief_form, runs))})
        )
        every.append(points)
    seconds, errors = np.concatenate(every).T if every else (np.array([0.01, 10]), np.array([1e-10, 1e-2]))
    layout: dict[str, Any] = {
        "xaxis": log_axis("computing time, in seconds", seconds),
        "yaxis": log_axis("error / max|<i>u</i>|", errors, decades=16),
        "showlegend": True,
        "hovermode": "closest",
        "legend": {"orientation": "v", "x": 1, "y": 1, "xanchor": "right", "yanchor": "top"},
        "margin": {"t": 8},
    }
    # Curves fall to the right, so the legend goes top right, with some room made for it.
    bottom, top = layout["yaxis"]["range"]
    layout["yaxis"]["range"] = [bottom, top + (top - bottom) * 0.07 * len(curves)]
    if not every:
        text = "Timing both methods…" if timings is None else "No run has an error that can be measured."
        layout["annotations"] = [
            {"text": text, "xref": "paper", "yref": "paper", "x": 0.5, "y": 0.5, "showarrow": False}
        ]
    return {"data": curves, "layout": layout}


def work_precision_markup(problem: Problem, timings: WorkPrecision) -> str:
    """The time that each method takes to reach some errors, and how that was measured."""

    def cell(timed: list[TimedRun], target: float) -> str:
        best = min((run for run in timed if run.error <= target), key=lambda run: run.seconds, default=None)
        return "–" if best is None else opener(_duration(best.seconds), variant(problem, best.changes))

    methods = {name: timed for name, timed in _methods(timings).items() if timed}
    rows = [[f"10<sup>−{n}</sup>", *(cell(timed, 10.0**-n) for timed in methods.values())] for n in (2, 3, 4, 6, 8)]
    where = spans_text(timings.window)
    notes = [
        f"The error is the largest at {' × '.join(map(str, timings.points))} points on {where} and {TIMES} even times, "
        f"against {timings.reference}"
        + f", which is good to about {scientific(timings.reference_error)}" * (timings.reference_error > 1e-15)
        + ".",
        "L1 halves h and τ together. It cuts space off at the open sides, so its curves level out."
        if timings.window != equation_of(problem).domain.spans
        else "L1 halves h and τ together.",
        "A hollow point is too near the reference to be measured, and shows its own estimate. Runs of L1 "
        "that near are left out." * any(not run.is_measured for run in timings.to_tolerance),
        "Each run is timed once, on this server, so other work there shows. With a tolerance, the time includes the "
        "estimate. A dash means that no run got there.",
        "Click a number, or a point of a curve, to open that run.",
    ]
    table = html_table(["Error", *methods], rows) if methods else ""
    return table + "".join(f'<p class="note">{escape(note)}</p>' for note in notes if note)


def _duration(seconds: float) -> str:
    return f"{1000 * seconds:.0f} ms" if seconds < 0.9995 else f"{seconds:.1f} s"


def work_precision_table(problem: Problem, timings: WorkPrecision | None) -> Table:
    rows: list[list[str | float]] = [
        [
            name,
            _setting(variant(problem, run.changes)).replace("×", "x"),
            run.seconds,
            run.error,
            "measured" if run.is_measured else "estimated",
        ]
        for name, timed in (_methods(timings).items() if timings else ())
        for run in timed
    ]
    return Table(["method", "mesh or tolerance", "seconds", "error", "how"], rows)
