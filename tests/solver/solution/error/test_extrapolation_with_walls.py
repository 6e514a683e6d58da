from dataclasses import replace

import numpy as np
import pytest
from samples import fractional, reference, sine_rod

import fracheat
from fracheat.solver.analysis.picture import picture
from fracheat.solver.analysis.remedy import remedy
from fracheat.solver.problem.problem import equation_of
from fracheat.solver.solution.choice import estimate_error
from fracheat.solver.solution.error.window import measuring_window, same_points, window_slices
from fracheat.solver.solution.levels import frames_around

CASES = reference("sample_values")["cases"]
ROUGH = ("two layers", "porous medium", "long jumps between absorbing")
WET = {"initial": "0", "walls": {"left": {"value": "1"}, "all": "sealed"}}
HARD = {
    "brick": WET | {"diffusivity": "0.02*exp(4*u)", "conservative": True, "alpha": 0.7},
    "dry porous": WET | {"diffusivity": "u^2", "conservative": True},
    "strong drift": WET | {"diffusivity": "0.002", "velocity": ["2"]},
    "layers between points": WET | {"diffusivity": "where(x < 0.29, 1, 0.03)", "conservative": True, "alpha": 0.3},
    "jumps at a wall": WET | {"operator": fractional(0.75), "alpha": 0.6},
    "invasion": {"domain": [[0, 16]], "walls": {"left": "sealed", "right": "open"}, "initial": "exp(-x^2)"}
    | {"source": "u*(1 - u)", "operator": fractional(0.6), "T": 3, "tau": 1 / 8, "h": 1 / 4},
    "uneven plate": {"domain": [[1, 2], [0, 0.7]], "walls": {"top": {"flux": "1 - u^4"}, "all": "sealed"}, "h": 1 / 6}
    | {"initial": "cos(pi*x)^2", "diffusivity": "0.2", "alpha": 0.8, "tau": 1 / 32},
}


def errors_against_a_far_finer_run(task):
    """At every level and in the window; and that run's last frame, with its points."""
    own = equation_of(task)
    grid, t = own.grid, own.times
    fine = own.widened(4) if any(own.domain.sides("open")) else own
    fine = fine.refined(8 if task.dim > 1 or fine is not own else 32)
    first = t[1] * np.linspace(0, 1, 129)[:-1] ** (2 / task.alpha)
    mesh = np.r_[first, np.interp(np.arange(32, 32 * len(t) - 31) / 32, np.arange(len(t)), t)]
    part = window_slices(grid, measuring_window(own))
    truth = frames_around(fine, mesh[128::32], None, mesh).u[:, *same_points(grid, part, fine.grid)]
    errors = np.abs(frames_around(own, t[1:], None).u[:, *part] - truth).reshape(len(truth), -1).max(axis=1)
    return errors, truth[-1], [x[own] for x, own in zip(grid.axes, part, strict=True)]


def assert_within(factor, task, errors):
    budget = estimate_error(task)
    ratios = np.array([budget.max.max() / errors.max(), budget.max[-1] / errors[-1]])
    assert np.all((1 / factor < ratios) & (ratios < factor))


@pytest.mark.slow
@pytest.mark.parametrize(("h", "steps", "grading"), [(1 / 4, 32, 2), (1 / 8, 8, 1)])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"][:32])
def test_the_estimate_on_every_sample(case, h, steps, grading):
    length = np.ptp(case["problem"]["domain"][0])
    h *= 1 / 4 if length <= 2 and "y" not in case else 2 if length > 100 else 1
    task = fracheat.Problem(**case["problem"], h=h, tau=case["problem"]["T"] / steps, grading=grading)
    errors, truth, axes = errors_against_a_far_finer_run(task)
    line = truth if task.dim == 1 else truth[:, axes[1] == case["y"]][:, 0]
    assert np.abs(line[np.searchsorted(axes[0], case["x"])] - case["u"]).max() < 0.1 * errors[-1]
    assert_within(3 if case["name"].startswith(ROUGH) else 2, task, errors)


@pytest.mark.slow
@pytest.mark.parametrize("name", HARD)
def test_the_estimate_on_rough_problems(name):
    task = sine_rod(**{"h": 1 / 16} | HARD[name])
    assert_within(3, task, errors_against_a_far_finer_run(task)[0])


def test_only_an_open_side_is_left_out_and_widened():
    assert measuring_window(equation_of(sine_rod())) == ((0, 1),) and set(estimate_error(sine_rod()).parts) == {
        "time",
        "space",
    }
    task = sine_rod(initial="0", walls={"left": {"value": "t"}, "right": "open"}, T=2)
    budget = estimate_error(task)
    advice = remedy(task, budget)
    assert budget.window == ((0, 0.75),)
    assert (advice.action, advice.changes) == ("Widen the domain", {"domain": [(0, 2)]})
    assert estimate_error(replace(task, **advice.changes)).max.max() < budget.max.max()


def test_at_a_wall_that_disagrees_with_the_data_the_remedy_speaks_of_later_times():
    task = sine_rod(**WET, tau=1 / 256)
    budget = estimate_error(task)
    advice = remedy(task, budget)
    assert budget.unsettled and advice.error < budget.max.max() / 3
    better = replace(task, **advice.changes)
    assert remedy(better, estimate_error(better)).error < 0.7 * advice.error


def test_a_refinement_that_blows_up_gives_no_estimate():
    task = sine_rod(initial="1", walls={"all": "sealed"}, source="u^2*(0.3 < x < 0.31)*900")
    assert picture(task, False, lambda *_: None).failure == ""
    with pytest.raises(fracheat.ProblemError, match=r"on a finer grid, step .* blows up"):
        estimate_error(task)


def test_a_pulse_on_a_wall_is_no_jump_and_the_parts_fit_their_verdict():
    pulse = sine_rod(initial="0", T=1, walls={"left": {"value": "4*t*(1 - t)"}, "right": "sealed"})
    assert estimate_error(pulse).unsettled == ()
    quenched = sine_rod(initial="1", T=0.01, tau=0.0005)
    advice = remedy(quenched, estimate_error(quenched))
    assert "From t = 0.001 on" in advice.opening and max(advice.parts.values()) < 1.2 * advice.error
