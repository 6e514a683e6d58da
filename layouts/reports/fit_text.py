"""The numbers of a fit, as the page, the report, the terminal and the notebook write them. All of it is plain text."""

import math
from collections.abc import Sequence

from fracheat.layouts.elements.tables import Table
from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.questions import Answer
from fracheat.solver.fitting.ranking import score_of
from fracheat.solver.fitting.rival_fit import weighted_as_fitted
from fracheat.solver.fitting.summary import OWN_NAME, FitSummary, ShownUnit

_LONGER_TIMES = {"s": 1, "min": 60, "h": 3600, "d": 86400}  # in seconds


def with_interval(value: float, ends: Sequence[float], least: int = 4) -> tuple[str, str]:
    """Return the value, and its interval as in "1.2 to 1.4", with enough digits that the ends differ."""
    digits, width = least, ends[1] - ends[0]
    if value and 0 < width < math.inf:
        digits = min(max(math.ceil(math.log10(abs(value)) - math.log10(width)) + 2, least), 12)
    return f"{value:.{digits}g}", f"{ends[0]:.{digits}g} to {ends[1]:.{digits}g}".replace("inf", "∞")


def shown_value(outcome: FitSummary, name: str) -> tuple[str, str, str]:
    """Return a fitted value, its interval and its unit. A parameter that was stated as a quantity keeps that unit."""
    unit = outcome.stated_units.get(name) or ShownUnit(outcome.units.get(name, ""))
    value, *ends = map(unit.number, (outcome.best.values[name], *outcome.intervals[name]))
    return *with_interval(value, ends), unit.text


def values_table(outcome: FitSummary) -> Table:
    rows = {name: [name, *shown_value(outcome, name)] for name in outcome.best.values}
    misfit, headings = ["RMS misfit", f"{outcome.best.rms:.3g}", "", ""], ["", "value", "95% interval", "unit"]
    if outcome.classical is not None:
        for name, row in rows.items():
            own, unit = outcome.classical.values.get(name), outcome.stated_units.get(name, ShownUnit(""))
            row.append("–" if own is None else f"{unit.number(own):.4g}")
        misfit, headings = [*misfit, f"{outcome.classical.rms:.3g}"], [*headings, "classical"]
    kept = [n for n in range(len(headings)) if n != 3 or any(row[3] for row in rows.values())]
    return Table([headings[n] for n in kept], [[row[n] for n in kept] for row in (*rows.values(), misfit)])


def rivals_table(outcome: FitSummary, data: Measurements) -> tuple[list[str], Table]:
    """Return the names of the explanations, the best first, and a row for each."""
    own = score_of(weighted_as_fitted(data, outcome), outcome.best)
    entries = [
        (OWN_NAME, "your model", outcome.best, own),
        *((fit.name, fit.title, fit.model, fit.score) for fit in outcome.rivals),
    ]
    entries.sort(key=lambda entry: math.inf if entry[3] is None else entry[3])
    rows = []
    for name, title, model, score in entries:
        if model is None or score is None or entries[0][3] is None:
            rows.append([title, "not tried", "", "", ""])
            continue
        values = ", ".join(f"{name} = {value:.4g}" for name, value in model.values.items())
        standing = "left" if name in outcome.plausible else "ruled out"
        rows.append(
            [title, standing, f"{model.rms:.3g}", f"{score - entries[0][3]:.1f}" if score < math.inf else "", values]
        )
    return [entry[0] for entry in entries], Table(["explanation", "", "misfit", "score over the best", "values"], rows)


def answer_text(found: Answer) -> str:
    question, unit = found.question, f" {found.unit}" * bool(found.unit)
    given = f" ({question.given.strip()})" * bool(question.given.strip())
    subject, level = (
        ("It", f"{question.level}% of the way") if question.what == "percent" else (question.what, question.level)
    )
    if found.band is None:
        return f"{subject} never reaches {level}{given}."
    value, interval = with_interval(found.band[0], found.band[1:], 3)
    if not question.level:
        return f"{question.what}{given} is {value}{unit}, from {interval} at 95%."
    seconds = found.band[0] * _LONGER_TIMES.get(found.unit, 0)
    name, length = max(_LONGER_TIMES.items(), key=lambda pair: pair[1] * (2 * pair[1] < seconds))
    longer = f" That is {seconds / length:.3g} {name.replace('d', 'days')}." * (
        length > _LONGER_TIMES.get(found.unit, math.inf)
    )
    return f"{subject} reaches {level}{given} at t = {value}{unit}, from {interval} at 95%.{longer}"


def precision_note(outcome: FitSummary) -> str:
    error = outcome.numerical_error
    return "" if math.isnan(error) else f"The numerical error at the data's points is about {error:.1e}."


def values_text(outcome: FitSummary) -> str:
    return f"{values_table(outcome).plain()}\n\n{outcome.interval_basis} {precision_note(outcome)}"


def verdict_text(outcome: FitSummary, data: Measurements) -> str:
    return f"{rivals_table(outcome, data)[1].plain()}\n\n" * bool(outcome.rivals) + outcome.verdict
