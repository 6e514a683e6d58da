import pytest

from fracheat import ProblemError
from fracheat.layouts.form import form_of, problem_from
from fracheat.layouts.frame.slider_offer import slider_offer
from fracheat.solver.problem.presets import SAMPLES


def refusal(**entries):
    form = form_of(SAMPLES["brick"].problem()) | entries
    with pytest.raises(ProblemError) as caught:
        problem_from(form)
    return caught.value.cause, slider_offer(form, caught.value)


@pytest.mark.parametrize(
    ("entries", "names"),
    [
        ({"diffusivity": "D1*exp(k*u + k_1)", "source": "a + D1"}, {"D1", "k_1", "a"}),
        ({"initial": r"\frac{\lambda}{2} x + κ"}, {"lambda", "kappa"}),
        ({"walls": {"left": {"flux": "c - u"}, "all": "sealed"}, "velocity": ["w"]}, {"c", "w"}),
        ({"operator": [{"kind": "levy", "density": "exp(-b*r)/r^p"}]}, {"b", "p"}),
        ({"T": "2*a"}, {"a"}),
    ],
)
def test_all_unknown_names_are_offered_at_once(entries, names):
    in_a_file, offer = refusal(**entries)
    assert set(offer["unknown"]) == names
    assert "add it under [parameters]" in in_a_file and "[parameters]" not in offer["cause"]


@pytest.mark.parametrize("entries", [{"initial": "u"}, {"initial": "y"}, {"source": "r"}, {"source": "gamma"}])
def test_no_slider_is_offered_where_none_would_help(entries):
    in_a_file, offer = refusal(**entries)
    assert offer == {"cause": in_a_file}
