"""The paper's section 6 beside our recomputation: for the page, and as one HTML file that needs nothing else."""

import math

from fracheat.layouts.elements.figures import Figure
from fracheat.layouts.elements.tables import Table, html_table, opener, order_text
from fracheat.layouts.reports.convergence import SYMBOL, convergence_figure
from fracheat.layouts.reports.standalone_page import standalone_page
from fracheat.solver.analysis.convergence import Convergence, convergence
from fracheat.solver.analysis.paper import ALPHAS, ORDERS, TOLERANCE, Plot, Results, cells, plots
from fracheat.solver.problem.problem import equation_of

CITATION = (
    "F. del Teso and Ł. Płociniczak, Numerical methods and regularity properties for viscosity solutions of nonlocal "
    "in space and time diffusion equations"
)
_TITLES = {"time": "Order in time", "space": "Order in space", "jumps": "Order in time, unit jumps"}
_FINDINGS = (
    (
        "The tables need ε = 0.1",
        "The paper prints ε = 0.01 for the width of its Gaussian. With that value the orders in time miss the printed "
        "ones by up to 0.3. With ε = 0.1, the box |x| ≤ 8 and errors measured on |x| ≤ 4, they are reproduced, so "
        "those are the settings here.",
    ),
    (
        "The order 1.8 comes from the sampling",
        "The printed orders appear when all three runs are compared at the times of the coarsest. That skips the first "
        "step of the finer pair, where its error is largest. On each pair's own mesh, the order for small α is small: "
        "it approaches α slowly, from below.",
    ),
)


def _convergences(plot: Plot, results: Results) -> list[Convergence]:
    return [
        convergence(series, [results.get((p, None)) for p in series.problems], plot.measure) for series in plot.series
    ]


def paper_figures(results: Results) -> dict[str, Figure]:
    """The guides have the slopes that the paper reads off its plots; for the last, which it gives none, s."""
    figures = {}
    for plot in plots():
        slope = {"green": 2.0, "sine": 1.0, "compact-space": 0.75}.get(plot.name)
        guides = [slope or equation_of(series.problems[0]).memory.order for series in plot.series]
        figures[f"paper-{plot.name}"] = convergence_figure(_convergences(plot, results), guides)
    return figures


def plots_markup() -> str:
    frame = '<div class="plot-frame"><div class="plot" id="paper-{}"></div></div>'
    return "".join(_panel(plot.title, frame.format(plot.name)) for plot in plots())


def _panel(title: str, body: str) -> str:
    return f'<section class="panel"><header><h2>{title}</h2></header>{body}</section>'


def agreement(results: Results) -> str:
    sentences = []
    for name, tables in (("time", ("time", "jumps")), ("space", ("space",))):
        own = [cell for cell in cells() if cell.table in tables]
        gaps = [gap for cell in own if not math.isnan(gap := abs(cell.order(results) - cell.printed))]
        if gaps:
            so_far = " so far" * (len(gaps) < len(own))
            count = f"{sum(cell.agrees(results) for cell in own)} of {len(own)} orders in {name}"
            sentences.append(f"{count} agree within {TOLERANCE[name]}{so_far} (largest gap {max(gaps):.3f}).")
    return " ".join(sentences) or "Not recomputed yet."


def tables_markup(results: Results, clickable: bool) -> str:
    def table(name: str, own_mesh: bool) -> str:
        rows: dict[float, list[str]] = {alpha: [f"α = {alpha}"] for alpha in ALPHAS}
        for cell in (cell for cell in cells() if cell.table == name or (own_mesh and cell.table == "jumps")):
            ours = cell.order(results, own_mesh)
            text = "…" if math.isnan(ours) else order_text(ours)
            if not own_mesh:
                text += f" <small>{cell.printed:.2f}</small>" + " ✗" * (
                    not math.isnan(ours) and not cell.agrees(results)
                )
            rows[equation_of(cell.problem).memory.order].append(opener(text, cell.problem) if clickable else text)
        headings = [f"s = {s}" for s in ORDERS] * (name != "jumps") + ["jumps"] * (own_mesh or name == "jumps")
        return f'<div class="prose">{html_table(["Memory", *headings], list(rows.values()))}</div>'

    panels = [
        _panel(f"{title}: ours, <small>and as printed</small>", table(name, False)) for name, title in _TITLES.items()
    ]
    panels.insert(1, _panel("Order in time, on each pair's own mesh", table("time", True)))
    return "".join(panels)


def findings_markup() -> str:
    return "".join(_panel(title, f'<div class="prose"><p>{text}</p></div>') for title, text in _FINDINGS)


def table_names() -> list[str]:
    """The keys of `paper_tables`, which are known before any run."""
    return [*(f"orders-{name}" for name in _TITLES), *(f"errors-{plot.name}" for plot in plots())]


def paper_tables(results: Results) -> dict[str, Table]:
    """By file name."""
    tables = {}
    for name in _TITLES:
        rows = [
            [
                equation_of(cell.problem).memory.order,
                cell.s or math.nan,
                cell.printed,
                cell.order(results),
                cell.order(results, own_mesh=True),
            ]
            for cell in cells()
            if cell.table == name
        ]
        tables[f"orders-{name}"] = Table(["α", "s", "printed order", "our order", "order on own mesh"], rows)
    for plot in plots():
        points = [
            [result.series.label, *values]
            for result in _convergences(plot, results)
            for values in zip(result.series.steps, result.errors, result.local_orders, strict=True)
        ]
        tables[f"errors-{plot.name}"] = Table(["curve", SYMBOL[plot.series[0].refine], "error", "order"], points)
    return tables


def report_html(results: Results) -> str:
    body = f"""<h1>The paper, recomputed</h1>
<p>Section 6 of {CITATION}. <strong>{agreement(results)}</strong></p>
<div class="cards">{tables_markup(results, clickable=False)}{findings_markup()}{plots_markup()}</div>"""
    return standalone_page("the paper, recomputed", body, paper_figures(results))
