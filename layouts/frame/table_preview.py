"""What was read from an uploaded table, for its owner to check."""

from html import escape

import numpy as np

from fracheat.layouts.elements.sketches import table_sketch
from fracheat.layouts.elements.tables import html_table
from fracheat.solver.tables.table_file import ReadTable


def sheet_choice(sheets: list[str], chosen: str) -> str:
    """A menu of a workbook's sheets, or nothing if there is only one."""
    titles = ({} if chosen else {"": "Choose…"}) | {name: name for name in sheets}
    options = "".join(
        f'<option value="{escape(name)}"{" selected" * (name == chosen)}>{escape(title)}</option>'
        for name, title in titles.items()
    )
    return f'<label class="row">Sheet<select id="select-table-sheet">{options}</select></label>' * (len(sheets) > 1)


def table_preview(table: ReadTable) -> str:
    """The notes quote the file, so they are escaped."""
    x, value = table.samples.columns
    rows = [[str(n + 1), f"{x[n]:.8g}", f"{value[n]:.8g}"] for n in np.unique(np.r_[:3, -2:0] % len(x))]
    if len(x) > 5:
        rows.insert(3, ["⋮"] * 3)
    summary = f"{len(x):,} points, with x from {x[0]:.6g} to {x[-1]:.6g}"
    summary += f" and values from {value.min():.6g} to {value.max():.6g}."
    warnings = "".join(f'<p class="warning">{escape(warning)}</p>' for warning in table.warnings)
    notes = " ".join(note for note in table.notes if note not in table.warnings)
    return (
        f"{sheet_choice(table.sheets, table.sheet)}<p><strong>{summary}</strong></p>"
        f'<div class="side-by-side"><div class="preview">{table_sketch(x, value)}</div>'
        f'{html_table(["row", "x", "value"], rows)}</div>{warnings}<p class="note">{escape(notes)} '
        "Straight lines join the points, and the end values hold beyond them.</p>"
    )
