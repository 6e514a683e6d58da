"""What the Fit view's side panel shows: the numbers that can be free, and a fit's result. Names stay text."""

from collections.abc import Iterable

from dash import html
from dash.development.base_component import Component

from fracheat.layouts.elements.widgets import attributes, input_frame, text_box
from fracheat.layouts.reports.fit_text import precision_note, values_table
from fracheat.solver.fitting.summary import FitProgress, FitSummary

_SUBJECTS = {"problem": "", "data": "The data", "free": "What is free", "initial_from_data": "The earliest profile"}


def symbol(name: str) -> str:
    return "α" if name == "alpha" else name


def free_controls(names: Iterable[str]) -> list[Component]:
    ticks, bounds = [], []
    for name in names:
        box = input_frame("", type="checkbox", id=f"box-free-{name}", **attributes(data_free=name))
        ticks.append(html.Label([box, symbol(name)]))
        low, high = (
            text_box(f"option-{end}-{name}", "number", "any", f"The {end} bound of {symbol(name)}")
            for end in ("low", "high")
        )
        bounds += [low, html.Span(f"≤ {symbol(name)} ≤"), high]
    return [
        html.Div(ticks, className="ticks", role="group", **attributes(aria_label="The numbers to fit")),
        html.Details([html.Summary("Bounds"), html.Div(bounds, className="bounds")]),
    ]


def stage_text(step: FitProgress) -> str:
    values = ", ".join(f"{symbol(name)}\xa0=\xa0{value:.4g}" for name, value in step.best.values.items())
    return f"{step.stage}: {step.solves:,} solves. So far {values}."


def result_lines(outcome: FitSummary) -> list[Component]:
    table = values_table(outcome)
    head = html.Thead(html.Tr([html.Th(heading, scope="col") if heading else html.Td() for heading in table.headings]))
    rows = [
        html.Tr([html.Th(symbol(str(name)).replace("RMS ", ""), scope="row"), *map(html.Td, cells)])
        for name, *cells in table.rows
    ]
    finding, reason = outcome.finding, outcome.reason
    verdict: list[Component | str] = [html.Strong(f"{finding}: "), reason] if reason else [finding]
    return [
        html.P(verdict, id="fit-verdict"),
        html.Div(html.Table([head, html.Tbody(rows)]), id="fit-values"),
        *(html.P(warning, className="warning") for warning in outcome.warnings),
        html.P(f"{outcome.interval_basis} {precision_note(outcome)}", className="note"),
    ]


def fault_line(key: str, cause: str) -> Component:
    subject = _SUBJECTS.get(key, key)
    return html.P([html.Strong("No fit. "), f"{subject}{': ' * bool(subject)}{cause.rstrip('.')}."], className="fault")
