import pickle

import pytest
from samples import problem, rod

from fracheat.layouts.frame.box_message import box_message
from fracheat.solver.problem.problem import equation_of
from fracheat.solver.solution.levels import time_levels
from fracheat.solver.support.errors import ProblemError, StepTooLong, at_entry, within, without_remedy


def test_only_a_remedy_is_left_out_and_not_whatever_follows_a_semicolon():
    with pytest.raises(ProblemError) as raised, within("walls"), at_entry(1):
        raise ProblemError("left", "is odd; very odd", remedy="mend it; soon")
    for error in (raised.value, pickle.loads(pickle.dumps(raised.value))):
        assert str(error) == "walls.left: is odd; very odd; mend it; soon"
        assert without_remedy(error) == "is odd; very odd"
    assert without_remedy(ProblemError("h", "is odd; very odd")) == "is odd; very odd"


def test_the_page_names_the_time_step_by_its_symbol_and_python_by_its_key():
    with pytest.raises(ProblemError, match="raise tau or lower T") as raised:
        problem(tau=1e-9)
    assert box_message({"tau": "1e-9"}, raised.value)["cause"].endswith("; raise τ or lower T")


def test_a_step_that_cannot_follow_the_growth_says_so_by_its_type():
    with pytest.raises(StepTooLong):
        list(time_levels(equation_of(rod(walls={"all": "sealed"}, initial="2", source="u^2", T=1, tau=1 / 4))))
