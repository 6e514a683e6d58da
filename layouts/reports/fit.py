"""A fit as one page: the verdict, the values, the warnings, the plots and the problem."""

from collections.abc import Sequence
from html import escape

from fracheat.layouts.elements.tables import html_table
from fracheat.layouts.reports.fit_figures import fit_figure, residual_figure
from fracheat.layouts.reports.fit_text import precision_note, values_table
from fracheat.layouts.reports.standalone_page import standalone_page
from fracheat.solver.fitting.fit import fitted_problem, model_curves
from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.summary import FitSummary
from fracheat.solver.problem.problem import Problem, to_toml
from fracheat.solver.support.arrays import Floats

__all__ = ["fit_figure", "report_html", "residual_figure"]

_STYLE = "pre { margin: 0; max-height: 30rem; } .report li, .report p { overflow-wrap: anywhere; }"


def report_html(
    problem: Problem,
    data: Measurements,
    outcome: FitSummary,
    curves: Floats | None = None,
    classical: Floats | None = None,
    notes: Sequence[str] = (),
    cautions: Sequence[str] = (),
) -> str:
    """`problem` is where the fit started, and `notes` say how the data were read. Without `curves`, it solves.

    `cautions` are the warnings from before the fit.
    """
    if curves is None:
        curves, classical = model_curves(problem, data, outcome)
    table = values_table(outcome)
    values = html_table(table.headings, [[escape(str(cell)) for cell in row] for row in table.rows])
    cards = [
        _prose("Values", values + _paragraphs([outcome.interval_basis, precision_note(outcome)])),
        _prose("Warnings", _paragraphs([*cautions, *outcome.warnings] or ["None."])),
        _plot("Data and model" + " (the model could not be drawn)" * (curves is None), "fit"),
        _plot("Residuals", "residuals"),
        _prose("The fitted problem", f"<pre>{escape(to_toml(fitted_problem(problem, outcome)))}</pre>"),
        _prose("The data", _paragraphs([_described(data), *notes])),
    ]
    body = f"""<h1>A fit to measurements</h1>
<p><strong>{escape(outcome.verdict)}</strong></p>
<div class="cards">{"".join(cards)}</div>"""
    figures = {"fit": fit_figure(data, curves, classical), "residuals": residual_figure(data, outcome.best.fitted)}
    return standalone_page("a fit to measurements", body, figures, _STYLE)


def _described(data: Measurements) -> str:
    text = f"{len(data.t):,} values of {'the mass' if data.is_mass else data.quantity}"
    text += f", from t = {data.t.min():g} to {data.t.max():g}"
    text += f", in {data.replicate.max() + 1} replicates" if data.replicate is not None and data.replicate.any() else ""
    text += ", with their errors" * (data.sigma is not None) + "."
    return text + " The RMS misfit is that of the mean at each point." * (data.replicate is not None)


def _paragraphs(texts: Sequence[str]) -> str:
    return "".join(f"<p>{escape(text)}</p>" for text in texts)


def _panel(title: str, body: str) -> str:
    return f'<section class="panel"><header><h2>{title}</h2></header>{body}</section>'


def _prose(title: str, markup: str) -> str:
    return _panel(title, f'<div class="prose" tabindex="0">{markup}</div>')


def _plot(title: str, name: str) -> str:
    return _panel(title, f'<div class="plot-frame"><div class="plot" id="{name}"></div></div>')
