"""Section 6 of del Teso and Płociniczak: its four error plots and three order tables, as problems to solve."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache

from fracheat.solver.analysis.error_curve import ErrorCurve
from fracheat.solver.analysis.study_plan import Series, halvings, with_half_step
from fracheat.solver.problem.presets import EXAMPLES
from fracheat.solver.problem.problem import Problem

ALPHAS = (0.1, 0.25, 0.5, 0.6, 0.7, 0.8, 0.9)
ORDERS = (0.1, 0.25, 0.5, 0.75, 0.9)

# The Aitken orders as printed in the paper's Tables 1 and 2. Rows are α, and columns s.
PRINTED = {
    "time": (
        (1.73, 1.75, 1.79, 1.82, 1.83),
        (1.22, 1.25, 1.31, 1.40, 1.44),
        (0.74, 0.75, 0.77, 0.81, 0.84),
        (0.64, 0.65, 0.66, 0.68, 0.70),
        (0.70, 0.69, 0.70, 0.68, 0.66),
        (0.80, 0.80, 0.80, 0.80, 0.79),
        (0.94, 0.93, 0.92, 0.91, 0.90),
    ),
    "space": (
        (2.03, 2.04, 2.02, 2.00, 2.00),
        (2.03, 2.04, 2.02, 2.00, 2.00),
        (2.04, 2.04, 2.02, 2.00, 2.00),
        (2.03, 2.04, 2.02, 2.00, 2.00),
        (2.03, 2.04, 2.02, 2.00, 2.00),
        (2.03, 2.03, 2.02, 2.00, 2.00),
        (2.02, 2.03, 2.01, 2.00, 2.00),
    ),
    "jumps": ((1.81,), (1.32,), (0.76,), (0.66,), (0.69,), (0.80,), (0.93,)),
}
TOLERANCE = {"time": 0.02, "space": 0.05, "jumps": 0.02}  # within which an order agrees with the printed one

# A problem, and the step to halve; with None, it is compared with its exact solution.
PaperRun = tuple[Problem, str | None]
Results = Mapping[PaperRun, ErrorCurve | None]


@dataclass(frozen=True)
class Cell:
    """One entry of a table of orders, and the two runs that give it."""

    table: str
    problem: Problem
    s: float | None
    printed: float
    runs: tuple[PaperRun, PaperRun]

    def order(self, results: Results, own_mesh: bool = False) -> float:
        """Return Aitken's order. The paper samples both pairs at the coarsest times; `own_mesh` takes all of each."""
        coarse, fine = (getattr(results.get(run), "difference", None) for run in self.runs)
        if coarse is None or fine is None:
            return math.nan
        return math.log2(coarse.max() / fine[:: 1 if own_mesh or self.table == "space" else 2].max())

    def agrees(self, results: Results) -> bool:
        return abs(self.order(results) - self.printed) <= TOLERANCE[self.table]


@dataclass(frozen=True)
class Plot:
    name: str
    title: str
    measure: str
    series: tuple[Series, ...]


@cache
def cells() -> tuple[Cell, ...]:
    """Return the entries of all three tables."""
    base = replace(EXAMPLES["variable"].problem(), X=8, h=2**-6, tau=2**-9, exterior="zero")
    found = []
    for table, rows in PRINTED.items():
        step = "h" if table == "space" else "tau"
        for alpha, row in zip(ALPHAS, rows, strict=True):
            for s, printed in zip((None,) if table == "jumps" else ORDERS, row, strict=True):
                term = {"kind": "jump", "z": [1]} if s is None else {"kind": "fractional", "s": s}
                problem = replace(base, alpha=alpha, operator=[term])
                found.append(Cell(table, problem, s, printed, ((problem, step), (with_half_step(problem, step), step))))
    return tuple(found)


@cache
def plots() -> tuple[Plot, ...]:
    """Return the four plots. The paper gives the fixed steps, but not every α, s and X; those are chosen here."""
    green = replace(EXAMPLES["green"].problem(), X=64, h=1, tau=2**-12, exterior="zero")
    sine = replace(EXAMPLES["sine"].problem(), h=1e-2, tau=2**-3)
    compact = replace(EXAMPLES["compact"].problem(), X=1)

    def over_alpha(problem: Problem) -> tuple[Series, ...]:
        coarsest = (replace(problem, alpha=alpha) for alpha in (0.25, 0.5, 0.75))
        return tuple(Series(f"α = {each.alpha}", "tau", halvings(each, "tau", 6)) for each in coarsest)

    over_s = tuple(
        Series(f"s = {s}", "h", halvings(replace(green, operator=[{"kind": "fractional", "s": s}]), "h", 4))
        for s in (0.5, 0.75, 0.9)
    )
    in_time = over_alpha(replace(compact, h=2**-10, tau=2**-3))
    in_space = Series("α = 0.75", "h", halvings(replace(compact, alpha=0.75, h=2**-3, tau=2**-11), "h", 6))
    return (
        Plot("green", "Green's function, α = 1, τ = 2⁻¹²", "max", over_s),
        Plot("sine", "Periodic sine at t = 1, s = 0.75, h = 0.01", "final", over_alpha(sine)),
        Plot("compact-time", "Compact support, s = 0.75, h = 2⁻¹⁰", "max", in_time),
        Plot("compact-space", "Compact support, s = 0.75, τ = 2⁻¹¹", "max", (in_space,)),
    )


def runs() -> list[PaperRun]:
    """Return every run that the plots and the tables need."""
    plotted = [(problem, None) for plot in plots() for series in plot.series for problem in series.problems]
    return [*plotted, *(run for cell in cells() for run in cell.runs)]
