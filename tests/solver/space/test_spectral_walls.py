"""Spectral walls, against functions of dense matrices, sine series and the reference cases."""

import tomllib
from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
from pymittagleffler import mittag_leffler
from samples import fractional, orders, reference, rod, sample_error
from scipy.optimize import root

import fracheat
from fracheat import Problem, ProblemError
from fracheat.layouts.form import form_of, is_form, problem_from
from fracheat.solver.problem.problem import equation_of, to_toml
from fracheat.solver.space.lattice.discretisation import LatticeDiscretisation

CASES = [case for case in reference("model_values")["cases"] if case["group"] == "spectral"]
RELATIVISTIC = {"kind": "relativistic", "s": 0.4, "m": 2}


def spectral(value):
    return {"value": value, "spectral": True}


def second_difference(line):
    """−Δ_h on a line, with empty rows on its value walls."""
    unit = np.eye(line.points)
    matrix = 2 * unit - sum(unit[np.clip(line.folded(np.arange(line.points) + k), 0, line.points - 1)] for k in (-1, 1))
    matrix[[-end for end in (0, 1) if line.ends[end] == "value"]] = 0
    return matrix / line.h**2


def dense_operator(problem):
    """L_h on all points, as Σ −(ψ(A)/A)·(−Δ_h) by eigenvectors; and which points are unknowns."""
    grid = equation_of(problem).grid
    parts = [
        reduce(np.kron, [second_difference(own) if own is line else np.eye(own.points) for own in grid.lines])
        for line in grid.lines
    ]
    free = np.all([np.diag(part) > 0 for part in parts], axis=0)
    L = np.zeros((grid.size, grid.size))
    for term in problem.operator:
        minus = sum(parts[axis] for axis in term.axes(grid.dim))[free]
        scale = np.sqrt(1 if grid.cell_shares is None else grid.cell_shares[free]) * np.ones(free.sum())
        rates, vectors = np.linalg.eigh(minus[:, free] * scale[:, None] / scale)
        s, m = getattr(term, "s", 1), getattr(term, "m", 0)
        quotients = np.where(rates > 1e-9, ((m**2 + np.abs(rates)) ** s - m ** (2 * s)) / np.maximum(rates, 1e-9), 0)
        L[free] -= term.weight * (vectors * quotients / scale[:, None]) @ (vectors.T * scale) @ minus
    return L, free


def dense_steps(problem, conservative=False):
    """Backward Euler with that matrix. In the conservative form, D is a function of place times exp(u)."""
    equation, (L, free) = equation_of(problem), dense_operator(problem)
    grid, tau = equation.grid, problem.tau
    u = equation.initial(*grid.coordinates, 0.0).flatten()
    for t in equation.times[1:]:
        D = equation.diffusivity(*grid.coordinates, t, u=0.0).ravel()
        total, count = np.zeros((2, grid.size))
        for side, field in equation.walls.items():
            total[side.indices(grid)] += field(*side.points(grid), t).ravel()
            count[side.indices(grid)] += 1
        rates, given = L * np.where(free, (D[:, None] + D) / 2, D[:, None]), total / np.maximum(count, 1)

        def residual(v, t=t, D=D, rates=rates, before=u, given=given):
            F = (rates * (np.exp(v) - np.exp(v)[:, None])).sum(axis=1) if conservative else D * (L @ v)
            F = F + equation.source(*grid.coordinates, t, u=v.reshape(grid.shape)).ravel()
            return np.where(free, v - before - tau * F, v - given)

        u = root(residual, u, tol=1e-13).x
    return u.reshape(grid.shape)


CLOSED = {
    "unequal values": ([[2, 3]], {"left": spectral("1 + t"), "right": spectral("-x")}, [fractional(0.3)]),
    "sealed at the start": ([[0, 1]], {"left": "sealed", "right": spectral("2")}, [RELATIVISTIC]),
    "one value": ([[0, 1], [0, 0.7]], {"all": spectral("1 + t")}, [fractional(0.6), {"kind": "laplacian"}]),
    "along the walls": (
        [[0, 1], [0, 0.7]],
        {"left": spectral("y*t"), "right": "sealed", "bottom": spectral("1"), "top": spectral("sin(3*x)")},
        [fractional(0.2), fractional(0.7, axis="y", weight=0.5), {"kind": "laplacian", "weight": 0.1}],
    ),
    "a ring": ([[0, 1], [0, 0.7]], {"bottom": spectral("x"), "top": spectral("0"), "all": "periodic"}, [RELATIVISTIC]),
    "a wall that no jump meets": (
        [[0, 1], [0, 0.7]],
        {"bottom": {"value": "x"}, "top": "sealed", "all": spectral("y")},
        [fractional(0.5, axis="x"), fractional(1, axis="y")],
    ),
    "3D": (
        [[0, 0.5], [0, 0.4], [0, 0.6]],
        {"left": spectral("z"), "right": spectral("t"), "back": spectral("1"), "all": "sealed"},
        [fractional(0.75)],
    ),
}


@pytest.mark.parametrize("name", CLOSED)
def test_the_mesh_solves_a_function_of_the_dense_laplacian(name):
    domain, walls, operator = CLOSED[name]
    keys = {"domain": domain, "walls": walls, "operator": operator, "h": 1 / 8, "T": 0.3, "tau": 0.1}
    linear = rod(**keys, initial="cos(3*x)", diffusivity="1 + x*t", source="x", conservative=False)
    assert np.abs(fracheat.solve(linear).u[-1] - dense_steps(linear)).max() < 1e-7
    if all(not term.is_local for term in linear.operator):
        porous = replace(linear, diffusivity="(1 + x)*exp(u)", source="-u^2", conservative=True)
        assert np.abs(fracheat.solve(porous).u[-1] - dense_steps(porous, conservative=True)).max() < 1e-7


@pytest.mark.parametrize("velocity", [None, ["-40", "25"]])
def test_no_weight_is_negative(velocity):
    walls = {"right": "sealed", "all": spectral("0")}
    problem = rod(domain=[[0, 1]] * 2, walls=walls, operator=fractional(0.3), h=1 / 6, velocity=velocity)
    F = LatticeDiscretisation(equation_of(problem), 0.0).right_hand_side(0.0)
    free = np.setdiff1d(np.arange(49), F.boundary.dirichlet)
    matrix = np.array([F(unit) for unit in np.eye(49)]).T[np.ix_(free, free)]
    assert (matrix - np.diag(np.diag(matrix))).min() > -1e-12
    assert velocity or matrix.sum(axis=1).max() < 0


@pytest.mark.parametrize("far", ["open", {"value": "0.3*exp(-x)"}])
@pytest.mark.parametrize("across", [{}, {"bottom": "sealed", "top": "sealed"}])
def test_beside_a_side_that_jumps_pass_it_is_the_odd_half_of_a_longer_line(far, across):
    bump, more = "x*exp(-x^2)", [[0, 0.5]] * bool(across)
    keys = {"operator": fractional(0.6), "h": 1 / 8, "T": 0.5, "tau": 0.1}
    odd = far if far == "open" else {"value": "sign(x)*(0.3*exp(-abs(x)) - 2)"}
    whole = rod(**keys, domain=[[-2, 2], *more], walls={"all": odd} | across, initial=f"{bump} - 2*sign(x)")
    half = rod(**keys, domain=[[0, 2], *more], walls={"left": spectral("2"), "right": far} | across, initial=bump)
    difference = fracheat.solve(half).u[1:] - 2 - fracheat.solve(whole).u[1:, 16:]
    assert np.abs(difference).max() < (1e-4 if across else 1e-7)


def test_a_linear_profile_rests_in_an_open_strip():
    walls = {"left": spectral("1"), "right": spectral("3"), "bottom": "open", "top": {"value": "1 + 2*x"}}
    keys = {"domain": [[0, 1], [0, 1]], "walls": walls, "operator": fractional(0.5), "initial": "1 + 2*x"}
    solution = fracheat.solve(rod(**keys, h=1 / 8, tau=0.05))
    assert np.abs(solution.u[-1] - solution.u[0]).max() < 1e-10


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_reference_cases_meet_a_tolerance_and_converge_on_a_mesh(case):
    keys, t, x = {name: value for name, value in case["problem"].items() if name != "format"}, case["t"], case["x"]
    solution = fracheat.solve(Problem(**keys, tolerance=1e-6), times=t)
    assert np.abs([solution.at(x=np.array(x), t=now) for now in t] - np.array(case["u"])).max() < 1e-6
    at_the_end = {"problem": keys, "x": x[:2], "u": case["u"][-1][:2]}
    assert orders([sample_error(at_the_end, h) for h in (1 / 8, 1 / 16)]) > 1.7


def test_unequal_walls_of_a_rectangle_meet_a_tolerance():
    """sin(πy)·sinh(πx) is harmonic, and a product of sines decays beside it."""
    rest, mode, s = "sin(pi*y)*sinh(pi*x)/10", "sin(2*pi*x)*sin(pi*y)", 0.4
    walls = {"right": spectral("sin(pi*y)*sinh(pi)/10"), "all": spectral("0")}
    keys = {"domain": [[0, 1]] * 2, "walls": walls, "operator": fractional(s), "initial": f"{rest} + {mode}"}
    solution = fracheat.solve(rod(**keys, alpha=0.6, h=None, tau=None, tolerance=1e-5), times=[0.1])
    x, y = np.meshgrid(*solution.axes, indexing="ij")
    decay = mittag_leffler(-((5 * np.pi**2) ** s) * 0.1**0.6, 0.6, 1.0).real
    expected = np.sin(np.pi * y) * (np.sinh(np.pi * x) / 10 + decay * np.sin(2 * np.pi * x))
    assert np.abs(solution.u[-1] - expected).max() < 1e-5


def test_the_mesh_and_the_tolerance_agree_in_the_conservative_form_with_drift():
    walls = {"left": spectral("t"), "right": spectral("0")}
    keys = {"walls": walls, "operator": fractional(0.8), "diffusivity": "1 + x", "conservative": True, "T": 0.25}
    problem = rod(**keys, velocity=["1"], h=None, tau=None, tolerance=1e-4)
    x = np.array([0.25, 0.5, 0.75])
    coarse, fine = (
        fracheat.solve(replace(problem, tolerance=None, h=1 / 128, tau=tau), frames=2).at(x=x, t=0.25)
        for tau in (1 / 256, 1 / 512)
    )
    assert np.abs(fracheat.solve(problem, times=[0.25]).at(x=x, t=0.25) - (2 * fine - coarse)).max() < 2e-4


def test_for_the_laplacian_both_walls_agree():
    plain, other = (rod(walls={"all": wall}) for wall in ({"value": "t"}, spectral("t")))
    assert np.array_equal(fracheat.solve(plain).u, fracheat.solve(other).u)


def test_the_key_is_kept_in_files_and_forms():
    problem = rod(walls={"left": {"spectral": True, "value": 1}, "right": {"value": 0, "spectral": False}})
    assert problem.to_dict()["format"] == 3
    assert problem.to_dict()["walls"] == {"left": spectral("1"), "right": {"value": "0"}}
    assert Problem.from_dict(tomllib.loads(to_toml(problem))) == problem
    assert is_form(form_of(problem)) and problem_from(form_of(problem)) == problem
    assert to_toml(rod(walls={"all": {"value": 0, "spectral": False}})) == to_toml(rod())


@pytest.mark.parametrize(
    ("changes", "key", "words"),
    [
        ({"operator": {"kind": "jump", "z": [0.1, 0]}}, "walls.all", "function of Δ"),
        ({"operator": {"kind": "levy", "density": "exp(-r)"}}, "walls.all", "function of Δ"),
        ({"operator": {"kind": "local", "sigma": [[1, 1]]}}, "walls.all", "slanted"),
        ({"walls": {"all": {"flux": "1", "spectral": True}}}, "walls.all", "only with a value"),
        ({"walls": {"all": {"value": "1", "spectral": "yes"}}}, "walls.all", "true or false"),
        ({"walls": {"all": "spectral"}}, "walls.all", "spectral = true"),
        ({"walls": {"left": spectral("y"), "all": "open"}}, "walls.left", "varies along the wall"),
        ({"walls": {"left": spectral("1"), "top": spectral("0"), "all": "open"}}, "walls.top", "differs"),
    ],
)
def test_what_has_no_spectral_form_is_refused(changes, key, words):
    with pytest.raises(ProblemError, match=words) as caught:
        rod(**{"domain": [[0, 1]] * 2, "walls": {"all": spectral("0")}, "operator": fractional(0.5)} | changes)
    assert caught.value.key == key
