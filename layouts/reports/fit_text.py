"""The numbers of a fit, as the report, the terminal and the notebook write them."""

import math

from fracheat.layouts.elements.tables import Table
from fracheat.solver.fitting.summary import FitSummary


def values_table(outcome: FitSummary) -> Table:
    """All its cells are plain text."""
    rows = []
    for name, value in outcome.best.values.items():
        low, high = outcome.intervals[name]
        digits = _digits(value, high - low)
        rows.append([name, f"{value:.{digits}g}", f"{low:.{digits}g} to {high:.{digits}g}".replace("inf", "∞")])
    rows.append(["RMS misfit", f"{outcome.best.rms:.3g}", ""])
    if outcome.classical is None:
        return Table(["", "value", "95% interval"], rows)
    known = outcome.classical.values
    classical = [f"{known[name]:.4g}" if name in known else "–" for name in outcome.best.values]
    cells = zip(rows, [*classical, f"{outcome.classical.rms:.3g}"], strict=True)
    return Table(["", "value", "95% interval", "classical"], [[*row, cell] for row, cell in cells])


def _digits(value: float, width: float) -> int:
    """Enough that the ends of the interval differ."""
    if not (value and 0 < width < math.inf):
        return 4
    return min(max(math.ceil(math.log10(abs(value)) - math.log10(width)) + 2, 4), 12)


def precision_note(outcome: FitSummary) -> str:
    return f"The numerical error at the data's points is about {outcome.numerical_error:.1e}." * (
        not math.isnan(outcome.numerical_error)
    )


def summary(outcome: FitSummary) -> str:
    return f"{values_table(outcome).plain()}\n\n{outcome.interval_basis} {precision_note(outcome)}\n\n{outcome.verdict}"
