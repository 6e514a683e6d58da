"""What the Fit view's panel shows: the numbers that can be free, and a fit's result. Names stay text."""

import re
from collections.abc import Iterable, Mapping

from dash import html
from dash.development.base_component import Component

from fracheat.layouts.elements.widgets import attributes, button, input_frame, select, text_box
from fracheat.layouts.reports.fit import FitRecord
from fracheat.layouts.reports.fit_answer import TERMS, headline, one_sentence, typeset
from fracheat.layouts.reports.fit_text import answer_text, precision_note, rivals_table, shown_value
from fracheat.solver.fitting.numbers import split_name
from fracheat.solver.fitting.questions import Answer
from fracheat.solver.fitting.rivals import RIVALS
from fracheat.solver.fitting.summary import OWN_NAME, FitProgress

_SUBJECTS = {"problem": "", "data": "The data", "free": "What is free", "initial_from_data": "The earliest profile"}
_MEANINGS = {"alpha": "the order in time; 1 is no memory", "s": "the order in space; 1 is no long jumps"}
_EXPLAINED = TERMS | {rival.title: rival.meaning for name, rival in RIVALS.items() if name != "classical"}
_TERM = re.compile(rf"(?<![\w_])({'|'.join(map(re.escape, sorted(_EXPLAINED, key=len, reverse=True)))})(?![\w_])")


def symbol(name: str) -> str:
    return re.sub(r"^alpha\b", "α", name)


def explained(text: str) -> list[Component | str]:
    """Return the text, in which each term's first use shows its meaning to a pointer, a finger or the keyboard."""
    pieces = _TERM.split(typeset(text))
    return [
        html.Abbr(piece, tabIndex=0, **attributes(data_hint=_EXPLAINED[piece]))
        if n % 2 and piece not in pieces[1:n:2]
        else piece
        for n, piece in enumerate(pieces)
        if piece
    ]


def free_controls(names: list[str], has_experiments: bool) -> list[Component]:
    def ticks(option: str, title: str, label: str) -> Component:
        boxes = [
            html.Label(
                [
                    input_frame(
                        "", type="checkbox", id=f"box-{option}-{name}", **attributes(data_tick=option, data_name=name)
                    ),
                    symbol(name),
                ]
            )
            for name in names
        ]
        return html.Div([html.Span(title), *boxes], className="ticks", role="group", **attributes(aria_label=label))

    bounds = []
    for name in names:
        low, high = (
            text_box(f"option-{end}-{name}", "number", "any", f"The {end} bound of {symbol(name)}")
            for end in ("low", "high")
        )
        bounds += [low, html.Span(f"≤ {symbol(name)} ≤"), high]
    errors = select(
        "option-errors", "Errors", {"absolute": "Errors are all of one size", "relative": "Errors grow with the values"}
    )
    separate = [ticks("separate", "Separate:", "The numbers that each experiment has for itself")] * has_experiments
    more = html.Summary("Bounds, errors" + ", separate numbers" * has_experiments)
    return [
        ticks("free", "Free:", "The numbers to fit"),
        html.Details([more, *separate, errors, html.Div(bounds, className="bounds")]),
    ]


def values_so_far(step: FitProgress) -> str:
    values = ", ".join(f"{symbol(name)}\xa0=\xa0{value:.4g}" for name, value in step.best.values.items())
    return typeset(f"{values}, with a misfit of {step.best.rms:.2g}")


def answer_lines(record: FitRecord, is_final: bool) -> list[Component]:
    """Until it `is_final`, rivals are still being fitted."""
    first, outcome = headline(record.problem, record.drawn.outcome, record.drawn.diffusivity), record.drawn.outcome
    return [
        html.P([f"{symbol(first.name)} = ", html.Strong(first.value)], id="fit-headline"),
        html.P([*explained(first.interval), html.Small(first.also)], id="fit-interval"),
        html.P(explained(one_sentence(outcome, record.data)), id="fit-verdict"),
        *[html.P("The ordinary explanations are being tried…", id="fit-pending", className="note")] * (not is_final),
    ]


def value_lines(record: FitRecord) -> list[Component]:
    outcome, meanings, rows, told = record.drawn.outcome, _MEANINGS | record.all_meanings, [], set()
    for name in outcome.best.values:
        (value, interval, unit), number = shown_value(outcome, name), split_name(record.problem, name)[0]
        meaning = [html.Small(meanings[number])] if number in meanings and number not in told else []
        cells = [html.Td([typeset(value), html.Small(unit)]), html.Td(typeset(interval))]
        rows.append(html.Tr([html.Th([symbol(name), *meaning], scope="row"), *cells]))
        told.add(number)
    head = html.Thead(
        html.Tr([html.Td(), html.Th("value", scope="col"), html.Th(explained("95% interval"), scope="col")])
    )
    return [
        *(html.P(explained(warning), className="warning") for warning in outcome.warnings),
        html.Div(html.Table([head, html.Tbody(rows)]), id="fit-values"),
        html.P(explained(f"{outcome.comparison} {outcome.anomaly}"), id="fit-comparison"),
        html.P(typeset(f"{outcome.interval_basis} {precision_note(outcome)}"), className="note"),
    ]


def rival_lines(record: FitRecord, pending: int, may_try: bool, kept: int) -> list[Component]:
    """`pending` rivals have not ended, and the user has `kept` so many models of their own."""
    outcome, items = record.drawn.outcome, []
    names, table = rivals_table(outcome, record.data)
    fits = {fit.name: fit for fit in outcome.rivals}
    for name, (title, standing, misfit, behind, values) in zip(names, table.rows, strict=True) if fits else ():
        tools = [
            button("Show", "overlay-rival", "link", name, f"Show {title}"),
            button("Adopt", "adopt-rival", "link", name, f"Adopt {title}"),
        ]
        has_fit = name != OWN_NAME and fits[name].model
        detail = f"misfit {misfit}, score +{behind}; {values}" if misfit else f"Since {fits[name].not_tried}."
        heading = [html.Strong(explained(str(title))), html.Span(str(standing)), *tools * bool(has_fit)]
        items.append(
            html.Li(
                [html.Div(heading), html.P(typeset(detail), className="note")], **attributes(data_standing=standing)
            )
        )
    about = f"{pending} of them are still to come." if pending else outcome.about_rivals
    offers = [button("Try the ordinary explanations", "try-rivals", "chip")] * may_try
    offers += [
        button("Keep this model as a rival", "keep-rival", "chip"),
        *[button("Drop those kept", "drop-rivals", "chip")] * bool(kept),
    ]
    notes = ["A lower score is better, and those within 6 of the best are left."] * bool(items)
    notes += ["To try memory, tick α below and fit again."] * (outcome.classical is None)
    lines = [html.Ul(items)] * bool(items) + [html.P(explained(" ".join([about, *notes])))]
    return [*lines, html.Div(offers, className="tools")]


def forecast_lines(found: Answer) -> list[Component]:
    return [
        html.P(explained(answer_text(found))),
        *(html.P(typeset(warning), className="warning") for warning in found.warnings),
    ]


def askable(observables: Iterable[str], settable: Mapping[str, float]) -> str:
    others = (
        f" It may set {', '.join(settable)}, as in {next(iter(settable))} = {next(iter(settable.values())):.3g}."
        if settable
        else ""
    )
    names = ", ".join([*observables, "mass", "u(0.5)", "diffusivity"])
    return f"Ask for {names}, or a formula. Without a level, the last box gives t.{others}"


def fault_line(key: str, cause: str, lead: str = "No fit.") -> Component:
    subject = _SUBJECTS.get(key, key)
    return html.P([html.Strong(f"{lead} "), f"{subject}{': ' * bool(subject)}{cause.rstrip('.')}."], className="fault")
