import math
from dataclasses import replace

import numpy as np
import pytest
from samples import fractional, heat, sine_rod

import fracheat
from fracheat.__main__ import main
from fracheat.solver.analysis import regularity, walkers
from fracheat.solver.analysis.classical import classical_twin
from fracheat.solver.analysis.convergence import convergence
from fracheat.solver.analysis.error_curve import error_curve
from fracheat.solver.analysis.expected_orders import expected_order, proved_order
from fracheat.solver.analysis.picture import Picture, picture
from fracheat.solver.analysis.smoothness import smoothness
from fracheat.solver.analysis.spreading import width_exponent
from fracheat.solver.analysis.study_plan import plan_study
from fracheat.solver.jobs.results import decode, encode
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.problem.problem import equation_of
from fracheat.solver.support.errors import ConvergenceError

SEALED = {"all": "sealed"}


def quietly(*_):
    return None


def test_a_picture_keeps_every_wall_and_measures_by_cell_widths():
    task = sine_rod(domain=[[1, 3], [0, 131 / 128]], walls=SEALED, initial="2 + x", h=1 / 128, tau=1 / 8, diffusivity=0)
    shown = decode(encode(picture(task, False, quietly), Picture), Picture)
    assert [(x[0], x[-1]) for x in shown.axes] == list(shown.window) == list(task.domain)
    assert shown.u.shape[1:] == tuple(map(len, shown.axes)) and max(shown.u.shape) <= 130
    assert shown.spreading.mass == pytest.approx(8 * 131 / 128)


def test_the_l2_error_is_the_trapezoidal_one():
    task = sine_rod(walls=SEALED, initial="cos(pi*x)", exact="cos(pi*x)*exp(-pi^2*t)", h=1 / 8)
    errors = picture(task, True, quietly).exact
    assert errors.l2 == pytest.approx(errors.max / math.sqrt(2))


def test_a_picture_ends_with_the_last_step_before_a_blow_up():
    task = sine_rod(walls=SEALED, initial="2", source="u^2", T=1, tau=1 / 1000)
    shown = picture(task, True, quietly)
    assert f"(t = {shown.t[-1] + task.tau:.4g})" in shown.failure and 0.48 < shown.t[-1] < 0.5
    early = shown.t < 0.4
    assert shown.u[early, 0] == pytest.approx(2 / (1 - 2 * shown.t[early]), rel=0.02)
    with pytest.raises(ConvergenceError, match="step 1 of"):
        picture(replace(task, initial="1e4"), True, quietly)


def test_a_sealed_sample_keeps_its_mass_and_fills_up():
    task = sine_rod(walls=SEALED, initial="exp(-99*x^2)", diffusivity="1 + u", conservative=True, T=2)
    spread = picture(task, False, quietly).spreading
    assert spread.mass == pytest.approx(math.sqrt(math.pi / 99) / 2) and spread.width[-1] == pytest.approx(0.5)
    assert (
        width_exponent(equation_of(sine_rod())) is None
        and width_exponent(equation_of(sine_rod(walls={"all": "open"}))) == 0.5
    )


def test_the_classical_twin_keeps_walls_drift_and_parameters():
    walls = {"left": {"value": "k*t^alpha"}, "right": {"value": {"t": [0, 1], "value": [0, 1]}}}
    task = sine_rod(
        alpha=0.5, operator=fractional(0.25), walls=walls, velocity=["s*k"], parameters={"k": 2}, source="-s*u"
    )
    plain = sine_rod(walls={"left": {"value": "2*t^0.5"}, "right": {"value": "t"}}, velocity=[0.5], source="-u/4")
    assert fracheat.solve(classical_twin(task)).u == pytest.approx(fracheat.solve(plain).u)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("data", "order"),
    [
        ({"domain": [[0, 1], [0, 0.7]], "walls": SEALED, "initial": "cos(pi*x)*cos(pi*y/0.7)", "tau": 1 / 8}, 2),
        ({"operator": fractional(0.3), "initial": "0", "source": "1", "h": 1 / 256}, 0.3),
        ({"operator": fractional(0.75), "initial": "0", "source": "1", "h": 1 / 256}, 0.75),
        ({"operator": [fractional(0.9), {"kind": "laplacian"}], "initial": "0", "source": "1", "h": 1 / 256}, 1.2),
        ({"walls": {"all": "periodic"}, "initial": "sin(2*pi*x)", "velocity": [1], "diffusivity": 1e-5}, 1),
    ],
)
def test_the_order_in_h_is_the_expected_one(data, order):
    (series,) = plan_study(sine_rod(**data), "h", 4)
    curves = [error_curve(replace(task), "h", False, quietly) for task in series.problems]
    assert expected_order(series, "final") == pytest.approx(order)
    assert convergence(series, curves, "final").order == pytest.approx(order, abs=0.15)


@pytest.mark.parametrize(
    ("task", "reason"),
    [
        (sine_rod(), "there are walls"),
        (heat(velocity=[1]), "there is drift"),
        (heat(diffusivity="1 + u"), "D depends on u"),
        (heat(source="u"), "the source depends on u"),
        (heat(diffusivity="2 + x", conservative=True), "the form is conservative"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_no_theorem_is_quoted_for_another_equation(task, reason):
    proved, objections = proved_order(plan_study(replace(task, alpha=0.5), "tau", 3)[0], "final")
    assert math.isnan(proved) and reason in objections and reason in regularity.obstacle(equation_of(task))
    with pytest.raises(fracheat.ProblemError, match=reason):
        regularity.regularity(task, quietly)


def test_smoothness_and_regularity_follow_a_box_off_the_origin():
    centred = heat(initial="|sin(pi*x)|^0.5", exterior="periodic", alpha=0.5, operator=fractional(0.4))
    moved = replace(centred, X=None, exterior="frozen", domain=[[4, 6]], walls={"all": "periodic"})
    assert (
        smoothness(equation_of(moved)) == smoothness(equation_of(centred))
        and smoothness(equation_of(sine_rod(initial="1"))).a == 0
    )
    one, other = (regularity.regularity(task, quietly) for task in (centred, moved))
    assert other.distance.values == pytest.approx(one.distance.values, rel=1e-5)


@pytest.mark.slow
def test_a_study_runs_in_the_terminal(tmp_path, capsys):
    sine_rod(initial="0", walls={"left": {"value": "1"}, "right": "sealed"}, alpha=0.5).save(tmp_path / "p.toml")
    assert main(["study", str(tmp_path / "p.toml"), "--levels", "3"]) == 0
    assert "there are walls" in capsys.readouterr().out


def test_a_server_limit_counts_a_rectangle_s_points_and_does_not_speak_of_x():
    with pytest.raises(fracheat.ProblemError, match=r"gives 2,145 points, .*; raise h$"):
        Settings(max_points=2000).check(sine_rod(domain=[[0, 2], [0, 1]]))


@pytest.mark.slow
@pytest.mark.parametrize("s", [0.4, 1])
@pytest.mark.parametrize(
    "walls", [{"all": {"value": 0}}, SEALED, {"all": "periodic"}, {"left": "sealed", "right": {"value": 0}}], ids=str
)
def test_walkers_meet_walls_as_the_scheme_does(walls, s):
    task = sine_rod(domain=[[2, 3]], walls=walls, operator=fractional(s), initial="x*sin(pi*x)^2", alpha=0.7, T=0.05)
    count, solution = 20_000, fracheat.solve(replace(task, h=1 / 1024, tau=task.T / 128, grading=2), frames=2)
    walked = walkers.random_walk(task, count, 1, quietly)
    expected = np.interp(walked.x, solution.x, solution.u[-1])
    each = np.trapezoid(solution.u[0], solution.x) * len(walked.x) / count
    assert 0.4 < np.mean((walked.density[-1] - expected) ** 2 / (each * expected)) < 1.9


@pytest.mark.parametrize(
    ("data", "need"),
    [({"walls": {"all": {"value": 1}}}, "held at zero"), ({"velocity": [1]}, "drift"), ({"source": "u"}, "no source")],
)
def test_walkers_say_what_they_need(data, need):
    assert need in walkers.obstacle(equation_of(sine_rod(**data)))
