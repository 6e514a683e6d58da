import json
import re
from dataclasses import replace

import numpy as np
from samples import problem

from fracheat.layouts.elements.tables import html_table
from fracheat.layouts.form import brief_form, form_of
from fracheat.layouts.reports.convergence import convergence_figure, summary_markup
from fracheat.layouts.reports.paper import tables_markup
from fracheat.solver.analysis import paper
from fracheat.solver.analysis.convergence import convergence
from fracheat.solver.analysis.study_plan import plan_study


def unfinished(task, **choices):
    return [convergence(series, [None] * 3, "max") for series in plan_study(task, "tau", 3, **choices)]


def test_every_curve_names_its_orders():
    plain, graded = unfinished(problem(), graded=True)
    figure = convergence_figure([replace(plain, undisturbed=plain.errors), graded], [1, 1])
    assert [curve["name"] for curve in figure["data"]] == [
        "α = 0.5, s = 0.75",
        "Aitken differences of α = 0.5, s = 0.75",
        "α = 0.5, s = 0.75, grading 3",
    ]


def test_no_heading_is_empty():
    for markup in (html_table(["", "a"], [["", "1"]]), tables_markup({}, clickable=True)):
        assert "</th>" in markup and not re.search(r"<th[^>]*>\s*</th>", markup)


def test_a_study_does_not_grow_with_the_problems_tables_and_formulas():
    def size(rows):
        x = np.linspace(-4, 4, rows)
        results = unfinished(problem(initial={"x": x, "value": np.cos(x)}, source="x + " * (rows // 10) + "1"))
        return len(summary_markup(results, "max") + json.dumps(convergence_figure(results, [1])))

    assert size(2000) == size(300)


def test_the_papers_runs_are_sent_whole_as_the_form_holds_another_problem():
    assert all(brief_form(run) == form_of(run) for run, _ in paper.runs())
