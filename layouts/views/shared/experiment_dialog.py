"""The dialog that leads from measurements to an experiment, and its questions. The file's words stay text."""

from urllib.parse import quote

from dash import html
from dash.development.base_component import Component

from fracheat.layouts.elements.widgets import attributes, button, input_frame
from fracheat.solver.fitting.setups.answers import EXAMPLES
from fracheat.solver.fitting.setups.kinds import Kind, Question, all_kinds

# An image cannot read the page's colours, so these suit both themes.
_DRAWING = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 100 60" fill="#8a94a6" fill-opacity="0.4" stroke="#7d8799" '
    'stroke-width="1.5" stroke-linejoin="round" stroke-linecap="round"><style>.bath{{fill:#3f9fdd;fill-opacity:0.22}}'
    ".flow{{fill:none;stroke:#e0752d;stroke-width:2}}</style>{}</svg>"
)


def _card(kind: Kind) -> Component:
    drawing = html.Img(src=f"data:image/svg+xml,{quote(_DRAWING.format(kind.drawing), safe=' =/:,')}", alt="")
    return button(
        [drawing, html.Strong(kind.title), html.Span(kind.summary, className="note")],
        "experiment-kind",
        value=kind.name,
    )


def experiment_dialog() -> Component:
    source = [
        html.P(id="experiment-data"),
        button("Another file…", "experiment-file", "chip"),
        button("Take its sample", "experiment-sample", "chip"),
    ]
    body = [
        html.Header(
            [
                html.H2("Which experiment was it?", id="experiment-title"),
                button("×", "close-dialog", "icon", hint="Close"),
            ]
        ),
        html.Div(
            list(map(_card, all_kinds().values())),
            id="experiment-kinds",
            role="group",
            **attributes(aria_label="Experiments"),
        ),
        html.Div(source, className="tools"),
        html.P(id="experiment-message", className="dialog-message", role="alert"),
        html.Div(id="experiment-questions"),
        html.Div(
            [
                button("Use the equation on the screen", "experiment-own", "link"),
                button("Find D", "experiment-fit", "primary"),
            ],
            className="tools ends",
        ),
    ]
    return html.Dialog(
        html.Div(body, className="dialog-body"),
        id="experiment-dialog",
        **attributes(aria_labelledby="experiment-title"),
    )


def question_field(question: Question, answer: str) -> Component:
    """scripts/fit-experiment.js puts any fault into its message."""
    name = f"answer-{question.name}"
    own = attributes(data_answer=question.name, aria_describedby=f"about-{question.name} fault-{question.name}")
    if question.options:
        options = [("", "Choose…")] * (not answer) + [(option.value, option.label) for option in question.options]
        control: Component = html.Select(
            [html.Option(label, value=value, selected=value == answer) for value, label in options], id=name, **own
        )
    else:
        placeholder = question.blank.label if question.blank else f"as in {EXAMPLES[question.kind]}"
        control = input_frame(
            "",
            id=name,
            type="text",
            value=answer,
            placeholder=placeholder,
            autocomplete="off",
            spellcheck="false",
            **own,
        )
    parts = [
        html.Label(question.label, htmlFor=name),
        control,
        html.P(question.hint, id=f"about-{question.name}", className="note"),
        html.P(id=f"fault-{question.name}", className="field-message", role="alert"),
    ]
    return html.Div(parts, className="question")
