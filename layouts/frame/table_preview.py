"""What was read from an uploaded table, for its owner to check."""

from html import escape

import numpy as np

from fracheat.layouts.elements.sketches import table_sketch
from fracheat.layouts.elements.tables import html_table
from fracheat.solver.tables.table_file import ReadTable


def table_preview(table: ReadTable) -> str:
    """The notes quote the file, so they are escaped."""
    x, value = table.samples.columns
    rows = [[str(n + 1), f"{x[n]:.8g}", f"{value[n]:.8g}"] for n in np.unique(np.r_[:3, -2:0] % len(x))]
    if len(x) > 5:
        rows.insert(3, ["⋮"] * 3)
    summary = f"{len(x):,} points, with x from {x[0]:.6g} to {x[-1]:.6g}"
    summary += f" and values from {value.min():.6g} to {value.max():.6g}."
    return (
        f'<p><strong>{summary}</strong></p><div class="side-by-side"><div class="preview">{table_sketch(x, value)}'
        f'</div>{html_table(["row", "x", "value"], rows)}</div><p class="note">{escape(" ".join(table.notes))} '
        "Straight lines join the points, and the end values hold beyond them.</p>"
    )
