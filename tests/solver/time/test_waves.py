"""Waves on a mesh, against closed forms and against the power series in time of the lattice's own equation."""

import math
from dataclasses import replace

import numpy as np
import pytest
from samples import ROOT, fractional, orders, problem, reference, rod
from scipy.integrate import solve_ivp
from scipy.special import rgamma

from fracheat import Problem, solve
from fracheat.solver.problem.problem import equation_of
from fracheat.solver.solution.levels import time_levels
from fracheat.solver.space.lattice.discretisation import LatticeDiscretisation
from fracheat.solver.time import history

CASES = [case for case in reference("model_values")["cases"] if case["group"] == "waves"]
LAPLACIAN, HELD = {"kind": "laplacian"}, {"value": "0"}


def levels(task):
    return np.array([u.copy() for u in time_levels(equation_of(task))])


def series(task):
    """U at T, for a steady affine F: u₀ + Σ Aᵏ·(F(u₀)·T^(αk + α)/Γ(αk + α + 1) + v₀·T^(αk + 1)/Γ(αk + 2))."""
    equation, alpha, T = equation_of(task), task.alpha, task.T
    lattice = LatticeDiscretisation(equation, 0.0)
    right_hand_side, u = lattice.right_hand_side(T), lattice.initial.flatten()
    is_free, walls = np.ones(len(u), dtype=bool), right_hand_side.boundary
    is_free[walls.dirichlet], u[walls.dirichlet] = False, walls.dirichlet_values(T)

    def F(U):
        return right_hand_side(U) * is_free

    constant, force = F(0 * u), F(u)
    rate = equation.initial_rate(*equation.grid.coordinates, 0.0).ravel() * is_free
    for k in range(40):
        u = u + T ** (alpha * k) * (force * T**alpha * rgamma(alpha * k + alpha + 1) + rate * T * rgamma(alpha * k + 2))
        force, rate = F(force) - constant, F(rate) - constant
    return u.reshape(equation.grid.shape)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_reference_cases_converge_with_order_2(case):
    keys = case["problem"] | ({"X": 48} if case["problem"].get("X") == 6 else {})  # long jumps feel the cut
    meshes = ({"h": (8 if "X" in keys else 0.8) / n, "tau": keys["T"] / 3 / n} for n in (32, 64))
    meshes = [mesh | {"h": mesh["h"] * (1 if "X" in keys else 0.8)} for mesh in meshes]
    found = (solve(Problem.from_dict(keys | mesh)).at(x=case["x"], t=np.array(case["t"])[:, None]) for mesh in meshes)
    errors = [np.abs(u - case["u"]).max() for u in found]
    assert orders(errors).min() > 1.8 and errors[-1] < 2e-3


@pytest.mark.parametrize(("alpha", "grading"), [(1.001, 1), (1.2, 1), (1.5, 2), (1.9, 1), (2, 1), (2, 3)])
def test_the_order_is_2_away_from_the_start(alpha, grading):
    task = rod(alpha=alpha, diffusivity=0.1, initial="sin(pi*x)", initial_rate="sin(2*pi*x)", h=1 / 6, T=1)
    wanted = series(task)
    errors = [np.abs(levels(replace(task, tau=1 / n, grading=grading))[-1] - wanted).max() for n in (128, 256)]
    assert 1.9 < orders(errors) < 2.3  # the damped start adds a term of the order 1 + α


LINE = {"domain": [[2, 3]], "h": 1 / 8}
PLANE = {"domain": [[2, 3], [-1, 0]], "h": 1 / 6, "dim": 2}
SETTINGS = {
    "relativistic, frozen": {"operator": {"kind": "relativistic", "s": 0.6, "m": 2}, "walls": {"all": "open"}},
    "jump, periodic": {"operator": {"kind": "jump", "z": [0.3], "weight": 50}, "walls": {"all": "periodic"}},
    "density, sealed": {"operator": {"kind": "levy", "density": "exp(-r)/r^2"}, "walls": {"all": "sealed"}},
    "zero exterior": {"domain": None, "X": 0.5, "exterior": "zero"},
    "restricted": {"walls": {"left": {"value": 2}, "right": "sealed"}},
    "spectral": {"walls": {"left": {"value": 2, "spectral": True}, "right": "sealed"}},
    "flux and Robin": {"operator": LAPLACIAN, "walls": {"left": {"flux": 1}, "right": {"flux": "0.3*(1 - u)"}}},
    "conservative, with decay": {"conservative": True, "source": "x - 3*u", "walls": {"all": "sealed"}},
    "plane": PLANE | {"walls": {"left": HELD, "all": "sealed"}},
    "plane, directions": PLANE | {"operator": {"kind": "local", "sigma": [[1, 1]]}, "walls": {"all": "periodic"}},
    "plane, spectral": PLANE | {"walls": {"all": HELD | {"spectral": True}}},
    "region": PLANE | {"region": "(x - 2.5)^2 + (y + 0.5)^2 < 0.2", "walls": {"all": {"value": 1}}},
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("alpha", [1.5, 2])
@pytest.mark.parametrize("name", SETTINGS)
def test_every_operator_and_wall_has_order_2(name, alpha):
    data = {"operator": fractional(0.75), "diffusivity": "0.03 + 0.01*x", "initial": "cos(3*x)", "source": "x"}
    task = Problem(alpha=alpha, initial_rate="sin(2*x)", T=1, tau=1, **data | LINE | SETTINGS[name])
    wanted = series(task)
    errors = [np.abs(levels(replace(task, tau=1 / n))[-1] - wanted).max() for n in (64, 128)]
    assert orders(errors) > 1.8


@pytest.mark.parametrize("alpha", [1.3, 2])
@pytest.mark.parametrize(
    "changes",
    [
        {"walls": {"all": {"value": "(1 + t + t^3)*(1 + x^2)"}}},
        {"walls": {"left": "sealed", "right": {"flux": "2*(1 + x*t)*(1 + t + t^3)"}}, "h": 1 / 4},
        {"walls": {"all": {"value": "(1 + t + t^3)*(1 + x^2)"}}, "domain": [[0, 1]] * 2, "dim": 2}
        | {"region": "|x - 0.5| < 0.375"},
    ],
)
def test_a_source_in_u_with_a_medium_and_walls_that_move(alpha, changes):
    u = "(1 + t + t^3)*(1 + x^2)"  # for which the lattice is exact
    source = f"6*t^(3 - alpha)/gamma(4 - alpha)*(1 + x^2) - 2*(1 + x*t)*(1 + t + t^3) + sin({u}) - sin(u)"
    data = {"diffusivity": "1 + x*t", "initial": "1 + x^2", "initial_rate": "1 + x^2", "source": source, "h": 1 / 8}
    runs = [solve(rod(alpha=alpha, T=1, tau=1 / n, conservative=False, **data | changes), 2) for n in (64, 128)]
    errors = [np.abs(run.u[-1].T - 3 * (1 + run.x**2)).max() for run in runs]
    assert orders(errors) > 1.8


def test_a_blow_between_two_levels_has_its_true_impulse():
    task = rod(alpha=2, initial=0, walls={"all": "sealed"}, source="1000*(0.31 < t < 0.311)", T=1, tau=1 / 128)
    assert levels(task)[-1] == pytest.approx(1 - 0.3105, abs=0.5 / 128)


def test_a_medium_that_changes_in_time_agrees_with_runge_kutta():
    x, D = np.linspace(0, 1, 9)[1:-1], lambda x, t: 0.1 + x * (t > 0.3)

    def rates(t, both):
        return np.r_[both[7:], D(x, t) * 64 * np.diff(np.r_[0, both[:7], 0], 2)]

    wanted = solve_ivp(rates, (0, 1), np.r_[np.sin(np.pi * x), 0 * x], rtol=1e-10, atol=1e-12).y[:7, -1]
    task = rod(alpha=2, diffusivity="0.1 + x*(t > 0.3)", initial="sin(pi*x)", h=1 / 8, T=1)
    errors = [np.abs(levels(replace(task, tau=1 / n))[-1, 1:-1] - wanted).max() for n in (64, 256)]
    assert orders(errors) / 2 == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("alpha", [1.01, 1.5, 1.99, 2])
@pytest.mark.parametrize("grading", [1, 4])
@pytest.mark.parametrize("diffusivity", ["1", "(x > 0.3)*(1 + x*t/(1 + t))", "1 + 100*(t > T/3)", "2 + sin(7*t/T)"])
def test_any_step_is_stable(alpha, grading, diffusivity):
    for T in (1, 30, 1e6):  # a wave crosses from 1 to a million cells in a step
        data = {"initial": "|x - 0.5| < 0.2", "diffusivity": diffusivity.replace("T", str(T)), "grading": grading}
        # A jump overshoots by up to a half, and a wave rises like D^(−1/4) as D falls.
        assert np.abs(levels(rod(alpha=alpha, T=T, tau=T / 40, **data))).max() < 1.5 * 3 ** (
            0.25 * ("sin" in diffusivity)
        )


@pytest.mark.parametrize("alpha", [1.1, 1.5])
@pytest.mark.parametrize("grading", [1, 3])
def test_a_jump_does_not_ring(alpha, grading):
    task = rod(alpha=alpha, initial="x < 0.5", walls={"all": "sealed"}, h=1 / 999, T=0.3, tau=0.01, grading=grading)
    assert np.abs(np.diff(levels(task)[-1], 2)).max() < 1e-3


def energies(task):
    """Between the levels. Newmark's method keeps ‖δU/τ‖² + ‖∇(mean of two levels)‖² constant."""
    u = levels(task)
    return np.sum((np.diff(u, axis=0) / task.tau) ** 2, 1) + np.sum((np.diff(u[1:] + u[:-1]) / 2 / task.h) ** 2, 1)


@pytest.mark.parametrize(("length", "time"), [(1, 1), (1e-6, 1e-6), (1e6, 1e6)])
def test_the_energy_of_smooth_data_does_not_drift(length, time):
    data = {"initial": f"exp(-100*(x/{length} - 0.5)^2)", "initial_rate": f"sin(pi*x/{length})/{time}"}
    energy = energies(rod(alpha=2, domain=[[0, length]], h=length / 128, T=20 * time, tau=time / 50, **data))
    assert energy == pytest.approx(energy[0], rel=1e-8)


@pytest.mark.parametrize("data", [{"initial": "|x - 0.5| < 0.2"}, {"initial": 1}, {"initial": "min(x, 1 - x)"}])
def test_rough_data_lose_energy_only_at_the_start(data):
    task = rod(alpha=2, h=1 / 512, T=1, tau=1 / 50, **data)
    energy, start = energies(task), np.sum((np.diff(np.r_[0, levels(task)[0, 1:-1], 0]) / task.h) ** 2)
    assert energy[2] < 0.99 * start
    assert energy[2:] == pytest.approx(energy[2], rel=1e-8)


@pytest.mark.parametrize("excess", [1e-12, 1e-4])
def test_an_order_just_above_1_is_the_heat_equation(excess):
    rate = (64 * math.sin(math.pi / 64)) ** 2  # of the sine on this lattice
    task = rod(alpha=1 + excess, initial="sin(pi*x)", tau=0.1 / 256)
    assert levels(task)[-1, 16] == pytest.approx(math.exp(-0.1 * rate), abs=5e-6 + 2 * excess)


@pytest.mark.parametrize("keys", [{"alpha": 1.5}, {"alpha": None, "memory": {"kind": "distributed", "density": 1}}])
def test_the_work_of_the_history_is_linear_in_the_steps(keys, monkeypatch):
    work, multiply_add = [], history.multiply_add

    def counted(parts, out, own, weights, rows):
        work[-1] += weights.size
        multiply_add(parts, out, own, weights, rows)

    monkeypatch.setattr(history, "multiply_add", counted)
    for steps in (256, 2560):
        work.append(0)
        levels(problem(1, h=1, tau=1 / steps, **keys))
    assert 9 < work[1] / work[0] < 14


def test_the_example_is_a_string_that_comes_back_upside_down():
    task = Problem.load(ROOT / "examples" / "wave.toml")
    u = solve(task, 2).u
    assert u[-1] == pytest.approx(-u[0, ::-1], abs=0.01)


@pytest.mark.parametrize("keys", [{"diffusivity": 1e4}, {"source": "-1e5*u"}])
def test_steps_that_are_too_long_for_the_period_get_a_warning(keys):
    with pytest.warns(UserWarning, match="tau: .* steps a period"):
        solve(rod(alpha=2, initial="sin(pi*x)", T=1, tau=0.01, **keys), 2)
