"""Error against computing time, as a figure, a summary and a table."""

from html import escape
from typing import Any

import numpy as np

from fracheat.layouts.elements.figures import SERIES, Figure, curve, log_axis, scientific
from fracheat.layouts.elements.tables import Table, html_table, opener
from fracheat.layouts.form import brief_form, share_text
from fracheat.layouts.reports.run_text import spans_text
from fracheat.solver.analysis.race import TIMES, Lap, Race, entrant
from fracheat.solver.problem.problem import Problem, equation_of

_STYLES = [(SERIES[1], "square"), (SERIES[2], "diamond"), (SERIES[0], "circle")]


def _methods(race: Race) -> dict[str, list[Lap]]:
    return {"L1, uniform": race.uniform, "L1, graded": race.graded, "to a tolerance": race.to_tolerance}


def _setting(run: Problem) -> str:
    if run.tolerance is not None:
        return share_text(run.tolerance)
    return " × ".join(map(str, [*equation_of(run).grid.shape, equation_of(run).step_count]))


def race_figure(problem: Problem, race: Race | None) -> Figure:
    """Empty axes until the race is run. A click on a point opens its problem."""
    curves, every = [], []
    for (name, laps), (colour, symbol) in zip(_methods(race).items() if race else (), _STYLES, strict=False):
        if not laps:
            continue
        runs, points = (
            [entrant(problem, lap.changes) for lap in laps],
            np.array([[lap.seconds, lap.error] for lap in laps]),
        )
        symbols = [symbol + "-open" * (not lap.is_measured) for lap in laps]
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
        text = "Timing both methods…" if race is None else "No run has an error that can be measured."
        layout["annotations"] = [
            {"text": text, "xref": "paper", "yref": "paper", "x": 0.5, "y": 0.5, "showarrow": False}
        ]
    return {"data": curves, "layout": layout}


def race_markup(problem: Problem, race: Race) -> str:
    """The time that each method takes to reach some errors, and how that was measured."""

    def cell(laps: list[Lap], target: float) -> str:
        best = min((lap for lap in laps if lap.error <= target), key=lambda lap: lap.seconds, default=None)
        return "–" if best is None else opener(_duration(best.seconds), entrant(problem, best.changes))

    methods = {name: laps for name, laps in _methods(race).items() if laps}
    rows = [[f"10<sup>−{n}</sup>", *(cell(laps, 10.0**-n) for laps in methods.values())] for n in (2, 3, 4, 6, 8)]
    where = spans_text(race.window)
    notes = [
        f"The error is the largest at {' × '.join(map(str, race.points))} points on {where} and {TIMES} even times, "
        f"against {race.reference}"
        + f", which is good to about {scientific(race.reference_error)}" * (race.reference_error > 1e-15)
        + ".",
        "L1 halves h and τ together. It cuts space off at the open sides, so its curves level out."
        if race.window != equation_of(problem).domain.spans
        else "L1 halves h and τ together.",
        "A hollow point is too near the reference to be measured, and shows its own estimate. Runs of L1 "
        "that near are left out." * any(not lap.is_measured for lap in race.to_tolerance),
        "Each run is timed once, on this server, so other work there shows. With a tolerance, the time includes the "
        "estimate. A dash means that no run got there.",
        "Click a number, or a point of a curve, to open that run.",
    ]
    table = html_table(["Error", *methods], rows) if methods else ""
    return table + "".join(f'<p class="note">{escape(note)}</p>' for note in notes if note)


def _duration(seconds: float) -> str:
    return f"{1000 * seconds:.0f} ms" if seconds < 0.9995 else f"{seconds:.1f} s"


def race_table(problem: Problem, race: Race | None) -> Table:
    rows: list[list[str | float]] = [
        [
            name,
            _setting(entrant(problem, lap.changes)).replace("×", "x"),
            lap.seconds,
            lap.error,
            "measured" if lap.is_measured else "estimated",
        ]
        for name, laps in (_methods(race).items() if race else ())
        for lap in laps
    ]
    return Table(["method", "mesh or tolerance", "seconds", "error", "how"], rows)
