"""A caption follows from the measurement beside it."""

from dataclasses import replace

import numpy as np
import pytest
from samples import problem

from fracheat.layouts.elements.figures import scientific
from fracheat.layouts.views.compare import spread_figures
from fracheat.layouts.views.solution import verdict
from fracheat.solver.analysis.budget import error_budget
from fracheat.solver.analysis.picture import picture
from fracheat.solver.problem.presets import EXAMPLES


def run(task):
    return picture(task, True, lambda *_: None)


@pytest.mark.parametrize(("factor", "is_off"), [(1, False), (3, True)])
def test_the_verdict_quotes_the_true_error_where_that_is_plotted(factor, is_off):
    task = replace(EXAMPLES["spreading"].problem(), diffusivity="100")
    shown, budget = run(task), error_budget(task)
    text = str(verdict(task, shown, replace(budget, max=factor * budget.max), ""))
    assert f"reaches {scientific(shown.exact.max.max())}" in text and ("is off here" in text) == is_off


@pytest.mark.parametrize(
    ("changes", "reason"),
    [({"diffusivity": "1 + x^2"}, "a constant D"), ({"velocity": ["0.1"]}, "drift"), ({"source": "-u"}, "source")],
)
def test_a_missing_slope_has_its_true_reason(changes, reason):
    task = problem(initial="exp(-9*x^2)", T=0.1, tau=0.01, **changes)
    figure = spread_figures([("run", run(task).spread, ("red", "solid"))], task)["width"]
    assert np.all(run(task).spread.width > 0) and reason in figure["layout"]["meta"]["leftOut"]
