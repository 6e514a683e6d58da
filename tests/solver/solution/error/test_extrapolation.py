from dataclasses import replace

import numpy as np
import pytest
from samples import fractional, heat, problem

import fracheat
from fracheat.solver.analysis.picture import picture
from fracheat.solver.analysis.remedy import remedy
from fracheat.solver.problem.cautions import cautions_for
from fracheat.solver.problem.problem import equation_of
from fracheat.solver.solution.choice import estimate_error
from fracheat.solver.solution.error.window import measuring_window, window_slices
from fracheat.solver.solution.levels import time_levels
from fracheat.solver.support.mittag_leffler import mittag_leffler

BUMP = "max(1 - x^2, 0)^s"
SETTINGS = {
    "gaussian": {"initial": "exp(-x^2/0.4)"},
    "box": {"initial": "|x| < 1"},
    "box between points": {"initial": "|x| < 0.71"},
    "cusp": {"initial": "min(|x|, 1)^0.5"},
    "front at an absorbing wall": {"initial": "erf(4x)", "exterior": "zero"},
    "sine": {"initial": "sin(3x)", "X": "pi", "exterior": "periodic"},
    "compact": {"initial": BUMP, "diffusivity": BUMP, "X": 1.5},
    "graded": {"grading": 3, "h": 1 / 4},
    "jumps": {"operator": [{"kind": "jump", "z": [0.3]}, fractional(0.2)], "diffusivity": 5},
    "plane": {"initial": "exp(-x^2 - y^2)", "dim": 2, "X": 2, "h": 1 / 4, "tau": 1 / 16},
}


@pytest.mark.slow
@pytest.mark.parametrize(("alpha", "s"), [(0.1, 0.1), (0.1, 0.9), (0.4, 0.5), (0.7, 0.75), (1, 0.3)])
@pytest.mark.parametrize("name", SETTINGS)
def test_the_estimate_is_within_a_factor_of_3(name, alpha, s):
    task = problem(s, alpha=alpha, **SETTINGS[name])
    budget, solution = estimate_error(task), fracheat.solve(task)
    inside = np.flatnonzero(np.abs(solution.x) <= budget.window[0][1] + 1e-9)
    error = (solution.u - fracheat.exact(task).u)[np.ix_(np.arange(1, len(solution.t)), *[inside] * task.dim)]
    error = error.reshape(len(error), -1)
    largest, l2 = np.abs(error).max(axis=1), np.linalg.norm(error, axis=1) * np.diff(solution.x)[0] ** (task.dim / 2)
    ratios = np.array([budget.max.max() / largest.max(), budget.max[-1] / largest[-1], budget.l2.max() / l2.max()])
    assert np.all((ratios > 1 / 3) & (ratios < 3))


@pytest.mark.parametrize(
    ("setting", "action"),
    [
        ({"alpha": 0.3}, "Grade the mesh"),
        ({"alpha": 0.9, "diffusivity": "2*sin(9t)^2", "tau": 1 / 16, "grading": 2}, "Halve τ"),
        ({"initial": "exp(-9x^2)", "h": 1 / 4, "grading": 3, "tau": 1 / 128}, "Halve h"),
        ({"s": 0.2, "initial": "1", "exterior": "zero"}, "Widen X"),
    ],
)
def test_the_remedy_works(setting, action):
    task = problem(**setting)
    before = estimate_error(task)
    advice = remedy(task, before)
    assert advice.action == action
    assert estimate_error(replace(task, **advice.changes)).max.max() < 0.85 * before.max.max()


def test_the_window_is_halved_only_where_the_box_cuts_the_problem_off():
    assert measuring_window(equation_of(problem())) == ((-2, 2),)
    assert measuring_window(equation_of(problem(exterior="periodic"))) == ((-4, 4),)
    assert measuring_window(equation_of(problem(diffusivity=BUMP))) == ((-4, 4),)


def test_a_medium_that_ends_at_the_box_has_no_domain_error():
    assert set(estimate_error(problem(diffusivity="16 - x^2", exterior="zero")).parts) == {"time", "space"}


@pytest.mark.parametrize(
    ("setting", "rate"),
    [
        ({}, np.pi**2 / 4),
        ({"alpha": 0.5, "operator": [fractional(0.5)]}, np.pi / 2),
        ({"initial": "cos(pi*x/2)*cos(pi*y/2)", "dim": 2, "h": 1 / 4}, np.pi**2 / 2),
    ],
)
def test_data_that_a_zero_exterior_cuts_at_their_zero_get_real_walls(setting, rate):
    task = heat(**{"initial": "cos(pi*x/2)", "exterior": "zero", "tau": 1 / 32} | setting)
    budget, levels = estimate_error(task), np.array([u.copy() for u in time_levels(equation_of(task))])
    error = levels - np.multiply.outer(
        mittag_leffler(task.alpha, -rate * equation_of(task).times ** task.alpha), levels[0]
    )
    assert 1 / 3 < budget.max.max() / np.abs(error[:, *window_slices(equation_of(task).grid, budget.window)]).max() < 3
    advice = remedy(task, budget)
    walled = replace(task, **advice.changes)
    assert advice.action == "Use real walls" and advice.changes == cautions_for(task)[0].changes
    assert cautions_for(walled) == [] and set(estimate_error(walled).parts) == {"time", "space"}


def test_a_box_that_is_far_too_small_is_not_extrapolated_wildly():
    task = heat(initial="exp(-x^2)", diffusivity=100, X=4, h=1 / 8, tau=1 / 128)
    assert 1 / 2 < estimate_error(task).max.max() / picture(task, True, lambda *_: None).exact.max.max() < 2
