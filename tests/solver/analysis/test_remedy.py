"""Advice helps when it is taken, also where u jumps."""

import math
from dataclasses import replace

import pytest
from in_place import WALL
from samples import fractional, problem, slab

from fracheat import solve
from fracheat.solver.analysis.remedy import remedy
from fracheat.solver.problem.presets import EXAMPLES, Example
from fracheat.solver.solution.choice import estimate_error

ROUGH = {
    "a box where D ends": replace(Example("", "compact", "box", alpha=0.8).problem(), X=2, tau=1 / 16),
    "a box": problem(alpha=0.8, initial="heaviside(1 - |x|)", X=8, tau=1 / 16),
    "long jumps at a wall": slab(operator=fractional(0.3), alpha=0.6, h=1 / 32, tau=1 / 16),
    "a wall that is switched on": slab(walls={"left": {"value": "t > 0.3"}, "right": "sealed"}),
    "a cusp": problem(0.5, alpha=0.7, initial="min(|x|, 1)^0.5", tau=1 / 16),
    "the concrete wall": WALL,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", ROUGH)
def test_advice_helps_each_time_that_it_is_taken(name):
    task, errors = ROUGH[name], []
    for _ in range(3):
        advice = remedy(task, estimate_error(task))
        errors.append(advice.error)
        task = replace(task, **advice.changes)
    assert errors[1] < 0.9 * errors[0] and errors[2] < 0.9 * errors[1] and errors[2] < 0.6 * errors[0]


def test_what_the_advice_leaves_out_is_said_with_its_place_and_size():
    task = ROUGH["a box where D ends"]
    budget = estimate_error(task)
    assert abs(budget.steep.place[0]) == pytest.approx(1, abs=2 * task.h)
    assert f"about {budget.max.max():.1e}" in remedy(task, budget).left_out


def test_the_layered_example_opens_with_a_small_error():
    assert estimate_error(EXAMPLES["layers"].problem()).max.max() < 0.02


def test_a_layer_that_finer_grids_miss_too_gets_a_tolerance():
    task = replace(WALL, diffusivity="1e-18")
    advice = remedy(task, estimate_error(task))
    assert advice.action == "Use a tolerance"
    depth = 2 * math.sqrt(1e-18 * task.T)
    assert solve(replace(task, **advice.changes)).at(x=depth, t=task.T) == pytest.approx(math.erfc(1), abs=1e-4)
