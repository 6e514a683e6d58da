"""What the exact solutions and the cautions count on in an Equation."""

from dataclasses import replace

import numpy as np
import pytest
from samples import problem, rod
from scipy.special import erfcx

from fracheat.solver.problem.problem import equation_of, with_mesh, with_tolerance


def test_equal_problems_give_one_key_for_a_cache():
    one, other = equation_of(rod()), equation_of(rod())
    assert one is not other and len({one, other}) == 1


@pytest.mark.parametrize(
    "changes", [{"walls": {"all": {"value": 3}}}, {"exact": "x*t"}, {"source": "x"}, {"alpha": 0.123}, {"grading": 2}]
)
def test_any_change_gives_another_key(changes):
    assert equation_of(replace(rod(), **changes)) != equation_of(rod())


def test_a_callable_is_never_taken_to_answer_as_before():
    stated = rod(initial=lambda x: x)
    assert equation_of(stated) != equation_of(stated)


def test_with_a_tolerance_a_zero_exterior_is_a_wall():
    on_mesh = problem(exterior="zero")
    assert equation_of(on_mesh).with_real_walls() == equation_of(on_mesh)
    stated = with_tolerance(on_mesh, 1e-4)
    walled, twin = equation_of(stated).with_real_walls(), equation_of(with_mesh(stated))
    assert (walled.domain, walled.grid) == (twin.domain, twin.grid)
    assert [wall.is_zero for wall in walled.walls.values()] == [True, True]


def test_the_relaxation_at_one_half_is_the_scaled_complementary_error_function():
    rates, t = np.geomspace(1e-3, 1e3, 7), np.array([[0], [0.01], [4]])
    assert equation_of(rod(alpha=0.5)).memory.relaxation(rates, t) == pytest.approx(erfcx(rates * t**0.5), abs=1e-12)
