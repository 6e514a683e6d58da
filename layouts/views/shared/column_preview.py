"""The first rows of some measurements, under a choice of what each column holds. The file's words stay text."""

from collections.abc import Iterable, Mapping

from dash import html
from dash.development.base_component import Component

from fracheat.layouts.elements.widgets import attributes
from fracheat.solver.fitting.reading.read import ParsedTable
from fracheat.solver.fitting.reading.roles import LAYOUTS

_ROLES = {
    "t": "time t",
    "x": "place x",
    "y": "place y",
    "z": "place z",
    "u": "value u",
    "mass": "mass ∫u",
    "sigma": "error σ",
    "replicate": "replicate",
    "experiment": "experiment",
    "condition": "condition",
    "": "left out",
}
_MOST_COLUMNS = 200
_LONGEST_TEXT = 40


def _choice(name: str, label: str, options: Mapping[str, str], chosen: str) -> Component:
    children = [html.Option(title, value=value, selected=value == chosen) for value, title in options.items()]
    return html.Select(children, id=f"select-{name}", name=name, **attributes(aria_label=label))


def _short(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}…"


def column_preview(reading: ParsedTable, further: Iterable[str]) -> list[Component]:
    sheets = ({} if reading.sheet else {"": "Choose…"}) | {name: _short(name) for name in reading.sheets}
    sheet = html.Label(["Sheet", _choice("fit-sheet", "Sheet", sheets, reading.sheet)], className="row")
    if not reading.names:
        return [sheet, html.P(f"The workbook: {reading.ambiguity.rstrip('.')}.", className="fault", role="alert")]
    layout = html.Label(["Layout", _choice("fit-layout", "Layout", LAYOUTS, reading.layout)], className="row")
    plain = " ".join(note for note in reading.notes if note not in reading.warnings)
    notes = [*(html.P(warning, className="warning") for warning in reading.warnings), html.P(plain, className="note")]
    choices = html.Div([sheet, layout] if len(reading.sheets) > 1 else [layout], className="choices")
    return [choices, _table(reading, further), _summary(reading), html.Div(notes)]


def _table(reading: ParsedTable, further: Iterable[str]) -> Component:
    """`further` roles are the problem's observables, and any others that it brings."""
    if len(reading.names) > _MOST_COLUMNS:
        return html.P(f"Its {len(reading.names):,} columns are too many to assign here; their headers decide.")
    names = list(map(_short, reading.names))
    labels = _ROLES | {name: name for name in further if name not in _ROLES}
    roles = [
        html.Td(_choice(f"fit-role-{n}", f"What {name} holds", labels, role))
        for n, (name, role) in enumerate(zip(names, reading.roles, strict=True))
    ]
    head = html.Thead([html.Tr(roles), html.Tr([html.Th(name, scope="col") if name else html.Td() for name in names])])
    body = html.Tbody([html.Tr([html.Td(_short(cell)) for cell in row]) for row in reading.rows])
    return html.Div(html.Table([head, body]), className="columns", tabIndex=0)


def _summary(reading: ParsedTable) -> Component:
    data = reading.data
    if data is None:
        return html.P(f"Say what each column holds: {reading.ambiguity.rstrip('.')}.", className="fault", role="alert")
    times = f"t from {data.t.min():.6g} to {data.t.max():.6g}"
    replicates = "" if data.replicate is None else f" in {data.replicate.max() + 1:,} replicates"
    blanks = f"Blank cells skipped: {reading.skipped:,}."
    kind = " and ".join("the mass" if name == "mass" else name for name in data.quantities)
    kind += f" from {len(data.experiments)} experiments" * (len(data.experiments) > 1)
    return html.P(html.Strong(f"{len(data.t):,} values of {kind}{replicates}, with {times}. {blanks}"), role="status")
