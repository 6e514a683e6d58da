"""The picture follows from the state alone, and a switch that is put back restores all that was typed.

For a longer or another walk: pytest tests/browser/test_random_walk.py -s --walk-steps 100 --walk-seed 7
"""

from random_walk import FIT_WEIGHTS, Walk
from serving import link_to

from fracheat.layouts.form import form_of
from fracheat.solver.problem.presets import SAMPLES


def test_after_each_step_the_picture_is_that_of_the_pages_link_in_a_fresh_tab(visit, pytestconfig):
    page = visit(link_to(form=form_of(SAMPLES["rod"].problem()) | {"h": "1/16", "tau": "1/8", "alpha": "0.7"}))
    walk = Walk(page.page, pytestconfig.getoption("--walk-seed"))
    while len(walk.log) < pytestconfig.getoption("--walk-steps"):
        walk.step()
    print(dict(sorted(walk.counts.items())))
    assert walk.counts["ended done"] >= len(walk.log) / 2, "most steps compared no plots"


def test_so_it_is_in_the_fit_view(visit, pytestconfig):
    page = visit()
    page.press("Fit my data")
    walk = Walk(page.page, pytestconfig.getoption("--walk-seed"), FIT_WEIGHTS)
    walk.step("experiment")  # an empty view has little to press
    while len(walk.log) < pytestconfig.getoption("--walk-steps"):
        walk.step()
    assert walk.counts["fit_press"]
