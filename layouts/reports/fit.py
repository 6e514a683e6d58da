"""A fit as files: one page that prints well, and the fitted problem with the result at its head."""

import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from importlib.metadata import version

from fracheat.layouts.elements.tables import Table
from fracheat.layouts.elements.unit_labels import with_units
from fracheat.layouts.reports.fit_answer import TERMS, headline, one_sentence, typeset
from fracheat.layouts.reports.fit_figures import diffusivity_figure, fit_figure, residual_figure
from fracheat.layouts.reports.fit_method import assumptions, method
from fracheat.layouts.reports.fit_text import answer_text, rivals_table, values_table, values_text, verdict_text
from fracheat.layouts.reports.standalone_page import standalone_page
from fracheat.solver.fitting.fit import fitted_problem
from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.numbers import table_numbers
from fracheat.solver.fitting.questions import Answer
from fracheat.solver.jobs.fit_work import DrawnFit
from fracheat.solver.problem.problem import Problem, equation_of, to_toml, units_of

# Its width is that of A4 or Letter within their margins, so that printing need not draw the figures anew.
_STYLE = """
:root { color-scheme: only light; } @page { margin: 18mm; }
body.report { display: block; max-width: 40.5rem; padding: 1.5rem 0.5rem; background: #fff; }
body.report { font-size: 0.875rem; overflow-wrap: anywhere; }
.report h2 { margin: 1.4rem 0 0.4rem; font-size: var(--large); break-after: avoid; }
.report p, .report table, .report figure, .report ul { margin: 0.5rem 0; }
.report :is(figure, table, pre, #equation) { break-inside: avoid; }
.report :is(td, th) { text-align: left; vertical-align: top; overflow-wrap: normal; }
.report td:last-child { white-space: normal; }
.report .plot-frame { height: 20rem; } .report .plot-frame:has(#residuals) { height: 9rem; }
.report pre { white-space: pre-wrap; font-size: var(--small); } .report .answer { font-size: var(--display); }
.report #equation { max-height: none; overflow: visible; } .report #equation .main { flex-basis: 100%; }
.report .walls span { display: inline-flex; align-items: baseline; gap: 0.4rem; margin-right: 1.25rem; }
@media print { body.report { width: 40.5rem; padding: 0; } .modebar { display: none; } }
"""


@dataclass(frozen=True, eq=False)
class FitRecord:
    """All that is told of a fit. `problem` is where it started, and the outcome in `drawn` has any rivals."""

    problem: Problem
    data: Measurements
    drawn: DrawnFit
    source: str = "the measurements"  # the names of the files
    notes: Sequence[str] = ()  # on where the data are from, and how they were read
    cautions: Sequence[str] = ()  # the warnings from before the fit
    answers: Sequence[Answer] = ()
    meanings: Mapping[str, str] = field(default_factory=dict)  # of its parameters

    @property
    def fitted(self) -> Problem:
        return fitted_problem(self.problem, self.drawn.outcome, self.data)

    @property
    def all_meanings(self) -> dict[str, str]:
        """Those of the problem's own parameters, and the place of each value in a table of D."""
        table = equation_of(self.problem).diffusivity.table
        places = {
            name: f"D at {table.variable} = {table.x[int(name[2:-1])]:.3g}"
            for name in table_numbers(self.problem)
            if table
        }
        return {name: meaning for name, meaning in self.meanings.items() if name in self.problem.parameters} | places

    @property
    def warnings(self) -> list[str]:
        return [*self.cautions, *self.drawn.outcome.warnings, *(text for own in self.answers for text in own.warnings)]


def fitted_toml(record: FitRecord) -> str:
    """Return the file of the fitted problem. Its comments have the intervals, the verdict and the warnings."""
    outcome, told = (
        record.drawn.outcome,
        [*map(answer_text, record.answers), *(f"Warning: {own}" for own in record.warnings)],
    )
    title = f"Fitted to {' '.join(record.source.split())} by fracheat {version('fracheat')}."
    lines = "\n\n".join([title, values_text(outcome), verdict_text(outcome, record.data), *told]).splitlines()
    wrapped = (part for line in lines for part in textwrap.wrap(line, 116) or [""])
    printable = ("".join(sign if sign.isprintable() else " " for sign in line) for line in wrapped)
    return "".join(f"# {line}".rstrip() + "\n" for line in printable) + "\n" + to_toml(record.fitted)


def report_html(record: FitRecord, equation: str) -> str:
    """`equation` is the markup of the fitted problem's."""
    data, drawn, fitted = record.data, record.drawn, record.fitted
    outcome, answer = drawn.outcome, headline(record.problem, drawn.outcome, drawn.diffusivity)
    figures = {
        "fit": fit_figure(data, drawn.curves, drawn.classical),
        "residuals": residual_figure(data, outcome.best.fitted),
    }
    figures["residuals"]["layout"] |= {"showlegend": False, "margin": figures["fit"]["layout"]["margin"]}
    dashed = ", the classical model (dashed)" * (drawn.classical is not None)
    pictures = _figure(
        f"The measurements (marks), the fitted model (solid){dashed} and, beneath, the residuals.", *figures
    )
    if drawn.diffusivity:
        figures["diffusivity"] = diffusivity_figure(drawn.diffusivity, units_of(fitted).get("diffusivity", ""))
        pictures += _figure("The fitted diffusivity against u, in its 95% band.", "diffusivity")
    meanings = [f"{name} is {meaning}" for name, meaning in record.all_meanings.items()]
    rivals = _table(rivals_table(outcome, data)[1]) if outcome.rivals else ""
    text = outcome.verdict + " misfit 95%" + " score" * bool(rivals)
    sections = {
        "Values": _table(values_table(outcome)) + _paragraphs([f"{'; '.join(meanings)}."] * bool(meanings), "note"),
        "Verdict": _paragraphs([outcome.verdict]) + rivals,
        "Warnings": _list(record.warnings) or "<p>None.</p>",
        "The equation": f'<div id="equation">{equation}</div>',
        "Assumptions": _list(assumptions(fitted, data, outcome)),
        "The data, and how they were read": _paragraphs(
            [_described(data, record.source), " ".join([*record.notes, *record.cautions])]
        ),
        "Method": _paragraphs([method(fitted, data, outcome)]),
        "Terms": _list(f"{term}: {meaning}" for term, meaning in TERMS.items() if re.search(re.escape(term), text)),
        "The fitted problem": f"<pre>{escape(to_toml(fitted))}</pre>",
    }
    interval = "; ".join(filter(None, [answer.interval, answer.also]))
    body = f"""<h1>A fit to {escape(record.source)}</h1>
<p class="answer">{escape(answer.name)} = <strong>{escape(answer.value)}</strong></p>
{_paragraphs([f"{interval}.", one_sentence(outcome, data), *map(answer_text, record.answers)])}
{pictures}
{"".join(f"<h2>{title}</h2>{markup}" for title, markup in sections.items())}
<p class="note">Made by fracheat {version("fracheat")}.</p>"""
    return standalone_page("a fit to measurements", body, with_units(figures, fitted), _STYLE)


def _described(data: Measurements, source: str) -> str:
    text = f"{source} gave {len(data.t):,} values of {'the mass' if data.is_mass else ' and '.join(data.quantities)}"
    text += f", from t = {data.t.min():g} to {data.t.max():g}"
    text += f", in {data.replicate.max() + 1} replicates" if data.replicate is not None and data.replicate.any() else ""
    text += ", with their errors" * (data.sigma is not None) + "."
    return text + " The RMS misfit is that of the mean at each point." * (data.replicate is not None)


def _paragraphs(texts: Iterable[str], kind: str = "") -> str:
    return "".join(f'<p class="{kind}">{escape(typeset(text))}</p>' for text in texts if text)


def _list(texts: Iterable[str]) -> str:
    items = "".join(f"<li>{escape(typeset(text))}</li>" for text in texts)
    return items and f"<ul>{items}</ul>"


def _table(table: Table) -> str:
    return Table(table.headings, [[typeset(str(cell)) for cell in row] for row in table.rows]).html()


def _figure(caption: str, *names: str) -> str:
    plots = "".join(f'<div class="plot-frame"><div class="plot" id="{name}"></div></div>' for name in names)
    return f'<figure>{plots}<figcaption class="note">{caption}</figcaption></figure>'
