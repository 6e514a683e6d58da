"""Each view is true of the problem on the screen, names what it measures, and says what it cannot show."""

import re
from dataclasses import replace

import numpy as np
import pytest
from in_place import WALL, finished, planned, quiet, shown
from samples import heat, problem, rod, slab
from scipy.special import erfc

from fracheat.solver.analysis import regularity, walkers
from fracheat.solver.analysis.picture import picture
from fracheat.solver.analysis.spreading import width_exponent
from fracheat.solver.analysis.study_mesh import on_study_mesh
from fracheat.solver.problem.problem import equation_of, with_tolerance
from fracheat.solver.solution.error.window import measuring_window

PULSE = replace(WALL, walls={"all": "open"}, alpha=0.7, diffusivity="1e-13", initial="(x>0.005)*(x<0.015)", h=0.1 / 256)


@pytest.mark.parametrize("tolerance", [None, 1e-4])
def test_walkers_meet_an_open_side_as_the_solution_does(tolerance):
    task = rod(walls={"left": "sealed", "right": "open"}, initial="exp(-400*(x - 0.5)^2)", T=0.5, h=1 / 256, tau=1e-3)
    jobs = planned(with_tolerance(task, tolerance) if tolerance else task, "walkers")
    walk = finished(jobs.tasks[-1]).result
    solution = finished(jobs.own).result
    # By images: the mass that is left of a point at ½, where space goes on, and where the side absorbs.
    goes_on = 1 - (erfc(0.5 / 2**0.5) + erfc(1.5 / 2**0.5)) / 2
    absorbs = sum(
        4 * (-1) ** n / (k * np.pi) * np.cos(k * np.pi / 4) * np.exp(-((k * np.pi) ** 2) / 8)
        for n, k in enumerate((1, 3))
    )
    left = (goes_on if tolerance else absorbs) * np.sqrt(np.pi / 400)
    assert walk.density[-1].mean() == pytest.approx(left, rel=0.06)
    assert solution.spreading.mass[-1] == pytest.approx(left, rel=0.02)


@pytest.mark.parametrize(
    "idle",
    [
        {"velocity": ["0"]},
        {"velocity": ["k*sin(x)"], "parameters": {"k": 0}},
        {"source": "k*u*(1 - u)", "diffusivity": "exp(k*u) + k*x", "parameters": {"k": 0}},
    ],
)
def test_a_term_that_its_numbers_switch_off_is_no_obstacle(idle):
    task, plain = problem(**idle), problem()
    assert (
        walkers.obstacle(equation_of(task)) == regularity.obstacle(equation_of(task)) == ""
        and width_exponent(equation_of(task)) == 1 / 3
    )
    assert np.array_equal(*(walkers.random_walk(each, 50, 1, quiet).density for each in (task, plain)))
    assert regularity.regularity(task, quiet).speed.exponent == pytest.approx(-0.5, abs=0.02)


def test_a_narrow_pulse_of_drift_is_still_drift_and_a_vanishing_flux_is_a_sealed_wall():
    assert "drift" in walkers.obstacle(equation_of(problem(velocity=["0.5 < t < 0.500001"])))
    assert walkers.obstacle(equation_of(rod(walls={"all": {"flux": "-k*u"}}, parameters={"k": 0}))) == ""


def test_convergence_says_that_the_error_is_the_first_step_s_and_its_advice_gives_an_order():
    study = shown(WALL, "convergence", options={"levels": "3", "graded": ""})["study"]
    assert "that of the first steps, beside that wall" in study and "order 0.0" not in study
    assert "steps up to t = 2.525e+09, errors are measured by their maximum on [0, 0.1]." in study
    study = shown(WALL, "convergence", options={"levels": "3", "graded": "", "measure": "final"})["study"]
    assert float(re.search(r"order (\d\.\d+)", study)[1]) == pytest.approx(1, abs=0.05)


def test_an_order_below_the_proved_one_is_explained():
    options = {"levels": "3", "graded": ""}
    assert "nears its order from below" in shown(problem(0.25, alpha=0.3), "convergence", options=options)["study"]
    assert "The theorem bounds" not in shown(problem(0.25, alpha=0.8), "convergence", options=options)["study"]


def test_the_window_takes_in_data_near_an_open_side_and_is_named():
    ((low, high),) = measuring_window(equation_of(PULSE))
    assert 0 < low < 0.005 and high == pytest.approx(0.075)
    texts = shown(PULSE, "regularity")["regularity"]
    assert "measured on [0.001563, 0.075], away from" in texts and "blows up at t = 0" in texts
    plane = problem(dim=2, initial="exp(-9*(x^2 + (y - 3)^2))")
    assert measuring_window(equation_of(plane))[0] == (-2, 2) and 3.5 < measuring_window(equation_of(plane))[1][1] < 4


@pytest.mark.parametrize(("view", "part"), [("regularity", "regularity"), ("convergence", "study")])
def test_a_window_in_which_nothing_moves_is_owned_up_to(view, part):
    at_the_side = replace(
        PULSE, initial="cos(300*x)", diffusivity="1e-13*exp(-x/0.002)/(1 + exp(-x/0.002))", h=0.1 / 128
    )
    options = {"levels": "3", "graded": ""}
    assert "almost only outside that window" in shown(at_the_side, view, options=options)[part]
    assert "almost only outside" not in shown(problem(), view, options=options)[part]


def test_the_window_reaches_an_open_side_if_all_the_data_lie_there():
    assert measuring_window(equation_of(replace(PULSE, initial="x < 0.001")))[0][0] == 0


def test_places_keep_their_digits_far_from_zero():
    far = replace(PULSE, domain=[[1000, 1000.1]], initial="abs(x - 1000.05) < 0.005")
    assert "measured on [1000.025, 1000.075]" in shown(far, "regularity")["regularity"]


def test_an_error_that_grows_is_given_no_order():
    keys = {"alpha": 1, "diffusivity": "1e-12", "initial": "0.07 < x < 0.074", "T": 3e7, "h": 5e-4, "tau": 2e5}
    said = shown(replace(PULSE, **keys), "convergence", options={"graded": ""})["study"]
    assert "The error grows as this step is refined" in said and "Flattened" not in said


def test_regularity_says_when_the_grid_hides_the_powers():
    assert "the powers are the grid's" in shown(replace(PULSE, diffusivity="1e-16"), "regularity")["regularity"]
    assert "the powers are the grid's" not in shown(problem(initial="|x| < 1"), "regularity")["regularity"]


def test_a_mesh_that_stands_in_has_the_tolerance_s_walls_and_says_what_it_misses():
    assert on_study_mesh(with_tolerance(problem(exterior="zero"), 1e-3)).walls is not None
    narrow = with_tolerance(heat(exterior="periodic", initial="exp(-((x - 0.304)/1e-4)^2)"), 1e-3)
    assert "not all seen by the mesh that stands in" in shown(narrow, "regularity")["cautions"]


def seasons(cycles):
    return replace(WALL, walls={"left": {"value": f"1 + sin(2*pi*{cycles}*t/{WALL.T})"}, "right": "sealed"})


@pytest.mark.parametrize(
    ("task", "aliased"),
    [
        (replace(seasons(80), tau=WALL.T / 2048), ("t",)),
        (replace(seasons(128), tau=WALL.T / 2048), ("t",)),
        (replace(seasons(20), tau=WALL.T / 2048), ()),
        (slab(walls={"left": {"value": "t > 0.3"}, "right": "sealed"}, tau=1 / 2048), ()),
        (rod(initial="sin(900*pi*x)", h=1 / 8192, T=1e-7, tau=1e-8), ("x",)),
        (rod(initial="x < 0.3", h=1 / 8192, T=1e-7, tau=1e-8), ()),
    ],
)
def test_a_mesh_s_picture_knows_when_it_aliases(task, aliased):
    assert picture(task, False, quiet).aliased == aliased


@pytest.mark.slow
def test_a_tolerance_s_picture_says_when_it_aliases():
    parts = shown(with_tolerance(seasons(80), 1e-2), "compare")
    assert all("too fast for these 129 times" in parts[name] for name in ("movie", "spread"))
    assert picture(with_tolerance(seasons(4), 1e-2), False, quiet).aliased == ()


def test_nothing_is_said_to_hide_in_a_solution_that_is_zero():
    assert "reaches" not in shown(with_tolerance(rod(initial="0"), 1e-4))["movie"]


def test_under_the_slope_each_figure_names_its_quantity():
    assert "of u, not of ∂u/∂x" in shown(rod(), look={"slope": True})["errors"]
    assert "Integral of v" in shown(rod(), "compare", look={"slope": True})["spread"]


def test_compare_has_the_mass_of_a_peak_between_its_points_and_doubts_the_rest():
    narrow = with_tolerance(rod(walls={"all": "sealed"}, initial="exp(-((x - 0.3)/3e-4)^2)", diffusivity="1e-6"), 1e-4)
    assert picture(narrow, False, quiet).spreading.mass == pytest.approx(3e-4 * np.sqrt(np.pi), rel=1e-3)
    texts = shown(narrow, "compare")["spread"]
    assert "too far for the least widths" in texts and "Between the points shown" in texts


def test_nothing_is_called_proved_of_data_that_a_zero_exterior_cuts_short():
    texts = shown(problem(0.25, exterior="zero", initial="1"), "regularity")["regularity"]
    assert "cuts u₀ short" in texts and "Proved:" not in texts
