"""The manual's picture of true error against time, for each method on three problems."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from itertools import count
from pathlib import Path

import numpy as np
from classical import heat, py_pde_at_best
from contest import Contest, Run
from digits import whole_line
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from measuring import Row, race, seconds, span
from rod import pycaputo_at_best, rod

PICTURE = Path(__file__).parents[1] / "docs/work-precision.svg"
_PATIENCE = 0.6  # seconds, after which a mesh is not refined again
_INK, _MUTED, _RULE = "#1a2030", "#5b6476", "#e1e4ea"
_LOOKS = {
    "fracheat, tolerance": {"color": "#0b66ad", "marker": "o", "linewidth": 2.6, "markersize": 6.5, "zorder": 3},
    "L1, uniform": {"color": "#8b94a5", "marker": "s", "linestyle": "--"},
    "L1, graded": {"color": "#008a64", "marker": "D"},
    "py-pde": {"color": "#d55e00", "marker": "^", "markersize": 6},
    "pycaputo": {"color": "#b8589a", "marker": "v", "markersize": 6},
}
_STYLE = {
    "font.size": 10.5,
    "text.color": _INK,
    "axes.labelcolor": _INK,
    "axes.edgecolor": _MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.color": _MUTED,
    "ytick.color": _MUTED,
    "lines.linewidth": 1.6,
    "lines.markersize": 4.5,
    "lines.markeredgecolor": "white",
    "lines.markeredgewidth": 0.6,
    "svg.hashsalt": "fracheat",
}

Curve = list[tuple[float, float]]  # seconds and error
Panels = dict[tuple[str, str], dict[str, Curve]]


def _point(run: Run) -> tuple[float, float]:
    once = seconds(run.call)
    return (once if once > 0.2 else race(run.call, rounds=7)[0]), run.error


def _frontier(points: Iterable[tuple[float, float]]) -> Curve:
    """Those that every quicker one is clearly worse than."""
    kept: Curve = []
    for duration, error in sorted(points):
        if not kept or error < 0.7 * kept[-1][1]:
            kept.append((duration, error))
    return kept


def _by_tolerance(contest: Contest) -> Curve:
    """Every run from 1e-2 to 1e-8, since a user has no truth to choose by. Beyond, the references are too coarse."""
    runs = [contest.to_tolerance(10.0**-n) for n in range(2, 9)]
    return list(zip(race(*(run.call for run in runs), rounds=9), (run.error for run in runs), strict=True))


def _by_l1(contest: Contest, grading: float, spaces: list[Callable[[int], dict[str, float]]]) -> Curve:
    """The best of several ways to share the work between steps and cells."""
    points = []
    for space in spaces:
        for steps_per_cell in (0.25, 1, 4, 16):
            for cells in (32 * 2**n for n in count()):
                tau = contest.keys["T"] / (cells * steps_per_cell)
                points.append(_point(contest.by_l1(tau=tau, grading=grading, **space(cells))))
                if points[-1][0] > _PATIENCE:
                    break
    return _frontier(points)


def _measure() -> Panels:
    line, classical, bar = whole_line()[0], heat(), rod()
    boxes = [lambda cells, X=X: {"X": X, "h": 2 * X / cells} for X in (4, 16)]
    wide, short = [lambda cells: {"h": 8 / cells}], [lambda cells: {"h": 1 / cells}]
    return {
        ("The paper's problem", "α = 0.5, s = 0.75, D(x, t), the whole line"): {
            "fracheat, tolerance": _by_tolerance(line),
            "L1, uniform": _by_l1(line, 1, boxes),
            "L1, graded": _by_l1(line, 3, boxes),
        },
        ("The heat equation", "α = s = 1, D(x, t), at t = 1"): {
            "fracheat, tolerance": _by_tolerance(classical),
            "L1, uniform": _by_l1(classical, 1, wide),
            "py-pde": _frontier(_point(py_pde_at_best(10.0**-n)[0]) for n in range(3, 9)),
        },
        ("A rod with memory", "α = 0.5, s = 1, from T/128 to T"): {
            "fracheat, tolerance": _by_tolerance(bar),
            "L1, uniform": _by_l1(bar, 1, short),
            "L1, graded": _by_l1(bar, 3, short),
            "pycaputo": _frontier(_point(pycaputo_at_best(error)[0]) for error in (1e-3, 1e-4, 1e-5, 3e-6, 1e-6)),
        },
    }


def _draw_panel(axes: Axes, title: str, subtitle: str, curves: dict[str, Curve]) -> None:
    for method, curve in curves.items():
        axes.loglog(*np.transpose(curve), label=method, **_LOOKS[method])
    axes.set_title(title, loc="left", fontweight="bold", pad=22)
    axes.text(0, 1.03, subtitle, transform=axes.transAxes, color=_MUTED, fontsize=9.5)
    axes.xaxis.set_major_formatter(lambda duration, _: span(duration))
    axes.minorticks_off()
    axes.grid(color=_RULE)


def draw(panels: Panels, path: Path) -> None:
    with rc_context(_STYLE):
        figure = Figure(figsize=(11, 4.7), layout="constrained", facecolor="white")
        figure.get_layout_engine().set(w_pad=0.12, h_pad=0.1)
        row = figure.subplots(1, len(panels), sharex=True, sharey=True)
        for axes, (titles, curves) in zip(row, panels.items(), strict=True):
            _draw_panel(axes, *titles, curves)
        row[0].set_ylabel("True error, as a share of max|u|")
        row[1].set_xlabel("Time of a solve")
        lines = {line.get_label(): line for axes in row for line in axes.lines}
        figure.legend(handles=list(lines.values()), loc="outside lower center", ncols=len(lines), frameon=False)
        figure.savefig(path, dpi=150, metadata={"Date": None})


def picture() -> Iterator[Row]:
    """The least errors in docs/work-precision.svg"""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # coarse meshes are meant
        panels = _measure()
    draw(panels, PICTURE)
    for (title, _), curves in panels.items():
        for method, curve in curves.items():
            duration, error = min(curve, key=lambda point: point[1])
            yield Row(f"{title}: {method}", error, "", f"in {span(duration)}")
