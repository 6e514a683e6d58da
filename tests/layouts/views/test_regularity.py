import base64

import numpy as np
import pytest
from samples import problem

from fracheat.layouts.views.regularity import regularity_figures, regularity_texts
from fracheat.solver.analysis.regularity import regularity
from fracheat.solver.problem.presets import EXAMPLES


def measure(task):
    return regularity(task, lambda done, total: None)


def test_a_source_can_break_the_bound_and_the_text_says_so():
    task = problem(source="5")
    texts = regularity_texts(task, measure(task))
    assert "there is a source" in texts["assumptions"] and "Here it does not" in texts["bound-text"]


@pytest.mark.parametrize(
    "task",
    [
        *(example.problem() for example in EXAMPLES.values()),
        EXAMPLES["variable"].problem(2),
        problem(initial="0"),
        problem(diffusivity="0", h=4, tau=1),
        problem(alpha=0.01),
    ],
)
def test_every_example_can_be_shown(task):
    result = measure(task)
    assert len(regularity_figures(task, result)) == 6
    assert "nan" not in str(regularity_texts(task, result))
    assert result.size.holds and result.distance.holds


@pytest.mark.parametrize(("name", "words"), [("pulses", "vanishes at t = 0"), ("spreading", "blows up at t = 0")])
def test_the_captions_follow_the_curves_and_no_curve_crosses_a_proved_slope(name, words):
    task = EXAMPLES[name].problem()
    result = measure(task)
    assert words in regularity_texts(task, result)["speed-text"]
    for plot in ("space-modulus", "time-modulus"):
        measured, _, guide = (
            np.frombuffer(base64.urlsafe_b64decode(trace["y"]["bdata"]))
            for trace in regularity_figures(task, result)[plot]["data"]
        )
        assert np.all(measured <= guide)
