"""A caption follows from the measurement beside it."""

import base64
from dataclasses import replace

import numpy as np
import pytest
from samples import problem

from fracheat import Problem
from fracheat.layouts.elements.figures import scientific
from fracheat.layouts.views.compare import spread_figures
from fracheat.layouts.views.solution import verdict
from fracheat.layouts.views.walkers import paths_figure
from fracheat.solver.analysis.picture import picture
from fracheat.solver.analysis.walkers import random_walk
from fracheat.solver.problem.presets import EXAMPLES
from fracheat.solver.solution.choice import estimate_error


def run(task):
    return picture(task, True, lambda *_: None)


@pytest.mark.parametrize(("factor", "is_off"), [(1, False), (3, True)])
def test_the_verdict_quotes_the_true_error_where_that_is_plotted(factor, is_off):
    task = replace(EXAMPLES["spreading"].problem(), diffusivity="100")
    shown, budget = run(task), estimate_error(task)
    text = str(verdict(task, shown, replace(budget, max=factor * budget.max), ""))
    assert f"reaches {scientific(shown.exact.max.max())}" in text and ("is off here" in text) == is_off


@pytest.mark.parametrize(
    ("changes", "reason"),
    [({"diffusivity": "1 + x^2"}, "a constant D"), ({"velocity": ["0.1"]}, "drift"), ({"source": "-u"}, "source")],
)
def test_a_missing_slope_has_its_true_reason(changes, reason):
    task = problem(initial="exp(-9*x^2)", T=0.1, tau=0.01, **changes)
    figure = spread_figures([("run", run(task).spreading, ("red", "solid"))], task)["width"]
    assert np.all(run(task).spreading.width > 0) and reason in figure["layout"]["meta"]["leftOut"]


def ring(centre, **changes):
    keys = {"alpha": 0.7, "operator": [{"kind": "laplacian"}], "diffusivity": "0.1", "T": 2, "h": 0.05, "tau": 0.1}
    initial = " + ".join(f"exp(-8*(x - {centre + shift})^2)" for shift in (-10, 0, 10))
    return Problem(domain=[[10, 20]], walls={"all": "periodic"}, **keys | {"initial": initial} | changes)


def test_a_width_does_not_depend_on_where_the_seam_is_and_a_background_has_none():
    assert run(ring(19.9)).spreading.width == pytest.approx(run(ring(15)).spreading.width, rel=1e-6)
    assert np.isnan(run(ring(15, initial="300 + (abs(x - 15) < 1)")).spreading.width).all()


def test_a_walker_that_crosses_the_seam_is_not_drawn_as_jumping_across():
    task = ring(19.9)
    walk = random_walk(task, 250, 1, lambda *_: None)
    paths = [np.frombuffer(base64.urlsafe_b64decode(trace["x"]["bdata"])) for trace in paths_figure(walk, task)["data"]]
    assert np.abs(np.diff(walk.paths)).max() > 9 and np.nanmax(np.abs(np.concatenate(list(map(np.diff, paths))))) < 2
