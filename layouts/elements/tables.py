"""A table of numbers and our own labels, as CSV, LaTeX, HTML or plain text."""

import csv
import io
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

from fracheat.layouts.elements.figures import scientific
from fracheat.layouts.form import brief_form
from fracheat.solver.problem.problem import Problem

Value = str | float
_ASCII = str.maketrans({"α": "alpha", "τ": "tau", "−": "-", "₀": "0"})
_LATEX = str.maketrans(
    {"α": r"$\alpha$", "τ": r"$\tau$", "₀": "$_0$", "\\": r"$\backslash$", "^": r"\^{}", "~": r"\~{}"}
    | {sign: f"\\{sign}" for sign in "%&_#${}"}
    | {sign: f"${sign}$" for sign in "<>|"}
)


@dataclass(frozen=True)
class Table:
    """A column whose heading has "order" in it is shown to two decimals. NaN is an empty cell."""

    headings: Sequence[str]
    rows: Sequence[Sequence[Value]]

    def csv(self) -> str:
        text = io.StringIO()
        for row in [self.headings, *self.rows]:
            csv.writer(text, lineterminator="\n").writerow(
                value.translate(_ASCII) if isinstance(value, str) else "" if math.isnan(value) else float(value)
                for value in row
            )
        return text.getvalue()

    def latex(self) -> str:
        def cell(text: str, value: Value) -> str:
            return latex_text(text) if isinstance(value, str) else latex_cell(text)

        lines = [
            " & ".join(map(cell, texts, row)) + r" \\"
            for texts, row in zip(self._texts(), [self.headings, *self.rows], strict=True)
        ]
        columns = "".join("l" if isinstance(value, str) else "r" for value in (self.rows or [self.headings])[0])
        return "\n".join(
            [
                rf"\begin{{tabular}}{{{columns}}}",
                r"\hline",
                lines[0],
                r"\hline",
                *lines[1:],
                r"\hline",
                r"\end{tabular}",
                "",
            ]
        )

    def html(self) -> str:
        headings, *rows = ([escape(text) for text in row] for row in self._texts())
        return html_table(headings, rows)

    def plain(self) -> str:
        rows = [[text.translate(_ASCII) for text in row] for row in self._texts()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)

    def _texts(self) -> list[list[str]]:
        def text(heading: str, value: Value) -> str:
            if isinstance(value, str):
                return value
            return "" if math.isnan(value) else f"{value:.2f}" if "order" in heading else f"{value:.3e}"

        return [list(self.headings), *(list(map(text, self.headings, row)) for row in self.rows)]


def latex_text(text: str) -> str:
    """The text as LaTeX prints it, without any package."""
    return text.translate(_LATEX)


def latex_cell(number: str) -> str:
    """A number as Python formats it, with its minus sign and its power of ten typeset."""
    mantissa, _, power = number.partition("e")
    if power:
        return rf"${mantissa}\times10^{{{int(power)}}}$"
    return f"${number}$" if number.startswith("-") else number


def html_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """The cells are markup already, and each row's first is its heading."""
    head = "".join(_heading(heading, "col") for heading in headings)
    body = "".join(
        f"<tr>{_heading(row[0], 'row')}{''.join(f'<td>{cell}</td>' for cell in row[1:])}</tr>" for row in rows
    )
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _heading(markup: str, scope: str) -> str:
    """A screen reader would announce an empty one."""
    return f'<th scope="{scope}">{markup}</th>' if markup.strip() else "<td></td>"


def opener(markup: str, problem: Problem) -> str:
    """A button that opens the problem in the main view."""
    value = f'data-value="{escape(json.dumps(brief_form(problem)))}"'
    return f'<button class="link cell" data-action="open" {value} title="Open in the main view">{markup}</button>'


def order_text(order: float) -> str:
    return "–" if math.isnan(order) else f"{round(order, 2) + 0:.2f}".replace("-", "−")


def error_text(error: float) -> str:
    return "…" if math.isnan(error) else scientific(error)
