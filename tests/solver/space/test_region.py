"""Regions: the ball's exit time and rates, a dense twin, what lies outside, and the refusals."""

import math
import tomllib
from dataclasses import replace

import numpy as np
import pytest
from samples import fractional, orders, rod
from scipy.sparse.linalg import LinearOperator

import fracheat
from fracheat import Problem, ProblemError
from fracheat.layouts.form import form_of, is_form, problem_from
from fracheat.solver.problem.problem import equation_of, to_toml
from fracheat.solver.solution.choice import estimate_error
from fracheat.solver.solution.solution import result_of
from fracheat.solver.space.lattice.discretisation import LatticeDiscretisation

DISC = "x^2 + y^2 < 1"


def disc(s=0.5, **changes):
    keys = {"domain": [[-1, 1]] * 2, "region": DISC, "operator": fractional(s), "initial": "0", "h": 1 / 8}
    return rod(**keys | {"T": 0.3, "tau": 0.1} | changes)


def exit_time(s, dim, r2=0.0):
    return math.gamma(dim / 2) * np.maximum(1 - r2, 0) ** s / (4**s * math.gamma(1 + s) * math.gamma(dim / 2 + s))


def at_rest(problem):
    """One step that is so long that it ends at rest."""
    return fracheat.solve(replace(problem, T=1e7, tau=1e7))


def minus_operator(problem):
    F = LatticeDiscretisation(equation_of(problem)).right_hand_side(0.0)
    free, full = np.setdiff1d(np.arange(F.grid.size), F.boundary.dirichlet), np.zeros(F.grid.size)

    def apply(values):
        full[free] = np.ravel(values)
        return -F.operator.apply(full)[free]

    return LinearOperator((len(free),) * 2, apply, dtype=float), F, free


@pytest.mark.parametrize("s", [0.25, 0.5, 0.75, 1])
def test_the_time_to_leave_a_disc_and_an_interval(s):
    shifted = disc(s, region="(x - a)^2 + (y - 5)^2 < 1", parameters={"a": 0.07}, domain=[[-1, 1.2], [3.9, 6.1]])
    middle = at_rest(replace(shifted, h=1 / 32, source="1")).at(x=0.07, y=5, t=1e7)
    assert middle == pytest.approx(exit_time(s, 2), rel=4e-3)
    line = disc(s, region="abs(x - 0.004) < 1", domain=[[-1.5, 1.5]], h=1 / 128, source="1")
    assert at_rest(line).at(x=0.004, t=1e7) == pytest.approx(exit_time(s, 1), rel=2e-3)


def test_the_time_to_leave_a_ball():
    ball = disc(0.75, region="x^2 + y^2 + z^2 < 1", domain=[[-1, 1]] * 3, h=0.1, source="1")
    assert at_rest(ball).u[-1].max() == pytest.approx(exit_time(0.75, 3), rel=0.01)


@pytest.mark.parametrize(("s", "rates"), [(0.5, [2.006119, 3.453335, 3.453335]), (1, [5.783186, 14.681971, 14.681971])])
def test_the_slowest_rates_of_the_disc(s, rates):
    minus, _, free = minus_operator(disc(s, h=1 / 12))
    matrix = minus @ np.eye(len(free))
    assert np.abs(matrix - matrix.T).max() < 1e-10
    assert (matrix - np.diag(np.diag(matrix))).max() < 1e-10 and matrix.sum(axis=1).min() > -1e-10
    assert np.linalg.eigvalsh(matrix)[:3] == pytest.approx(rates, rel=0.015)


@pytest.mark.parametrize("conservative", [False, True])
def test_the_laplacian_has_order_two_on_a_ring_whose_values_vary(conservative):
    """With D = 1 + x², in either form. D and the source are undefined in the hole."""
    u, hole = "(t*(x^2 + y) + sin(x + y))", "0*sqrt(x^2 + y^2 - 0.16)"
    source = "x^2 + y - (1 + x^2)*(2*t - 2*sin(x + y))" + " - 2*x*(2*t*x + cos(x + y))" * conservative
    keys = {"region": "0.17 < x^2 + y^2 < 0.93", "walls": {"all": {"value": u}}, "initial": f"sin(x + y) + {hole}"}
    keys |= {"diffusivity": f"1 + x^2 + {hole}", "source": f"{source} + {hole}", "conservative": conservative}

    def error(h):
        solution = fracheat.solve(disc(1, **keys, h=h))
        x, y = np.meshgrid(*solution.axes, indexing="ij")
        return np.abs(solution.u[-1] - 0.3 * (x**2 + y) - np.sin(x + y)).max()

    errors = [error(h) for h in (1 / 8, 1 / 32)]
    assert errors[1] < (1 / 32) ** 2 and orders(errors) / 2 > 1.8


@pytest.mark.parametrize("operator", [fractional(0.4), {"kind": "jump", "z": [0.25, 0.5]}, {"kind": "laplacian"}])
def test_a_dense_twin_agrees_on_an_l(operator):
    """The L's edges lie on the grid, so its points are all that matters. The twin takes the plain box's weights."""
    keys = {"operator": operator, "h": 1 / 4, "walls": {"all": {"value": "t"}}, "initial": "cos(x*y)", "source": "x"}
    problem = disc(**keys, region="x < 0 or y < 0", diffusivity="2 + x", conservative=False)
    equation = equation_of(problem)
    box = LatticeDiscretisation(equation_of(replace(problem, region=None))).right_hand_side(0.0).operator
    L = np.array([box.apply(unit) for unit in np.eye(81)]).T
    x, y = (axis.ravel() for axis in np.broadcast_arrays(*equation.grid.coordinates))
    inside = (x < 0) | (y < 0)
    free, D = inside & (np.maximum(abs(x), abs(y)) < 1), 2 + x
    for conservative in (False, True)[: 1 + (operator["kind"] != "laplacian")]:
        rates = (L - np.diag(np.diag(L))) * np.where(inside & conservative, (D[:, None] + D) / 2, D[:, None])
        leaving, u = -D * L.sum(axis=1), np.where(inside, np.cos(x * y), 0)
        matrix = np.eye(81) - 0.1 * free[:, None] * (rates - np.diag(rates.sum(axis=1) + leaving))
        for t in (0.1, 0.2, 0.3):
            u = np.linalg.solve(matrix, np.where(free, u + 0.1 * (x + leaving * t), t))
        solution = fracheat.solve(replace(problem, conservative=conservative))
        assert np.abs(solution.u[-1].ravel() - u).max() < 1e-7


@pytest.mark.parametrize("operator", [[fractional(0.6), {"kind": "local", "sigma": [[1, 0.5]]}], [fractional(1)]])
def test_newtons_steps_agree_with_the_linear_ones(operator):
    linear = disc(operator=operator, region="(x - 0.1)^2 + 2*y^2 < 0.7", walls={"all": {"value": "t*exp(-x^2)"}})
    nonlinear = replace(linear, diffusivity="1 + 0*u")
    assert np.abs(fracheat.solve(linear).u - fracheat.solve(nonlinear).u).max() < 1e-7


def test_outside_the_region_u_is_the_walls_value_and_the_mass_is_that_within():
    def cap(x, y):
        return math.sqrt(1 - x**2 - y**2)

    problem = disc(initial=cap, diffusivity="sqrt(1 - x^2 - y^2)", walls={"all": {"value": "5 + t"}}, h=1 / 16)
    solution = fracheat.solve(replace(problem, conservative=False))
    assert solution.u[0, 0, 0] == solution.u[0, 2, 3] == 5 and solution.u[0, 16, 16] == 1
    assert solution.at(x=0.72, y=0.71, t=np.array([0, 0.15, 0.3])) == pytest.approx([5, 5.15, 5.3], abs=1e-12)
    assert result_of(solution).initial_mass() == pytest.approx(2 * np.pi / 3, rel=0.01)
    constant = fracheat.solve(disc(initial="2", walls={"all": {"value": "2"}}))
    assert result_of(constant).mass(constant.t) == pytest.approx(2 * np.pi, rel=1e-3)


def test_the_estimate_follows_the_true_error():
    problem = disc(0.75, source="1", T=1e6, tau=2.5e5, h=1 / 10)
    solution = fracheat.solve(problem)
    x, y = np.meshgrid(*solution.axes, indexing="ij")
    error = np.abs(solution.u[-1] - exit_time(0.75, 2, x**2 + y**2)).max()
    assert 0.5 < estimate_error(problem).max[-1] / error < 2


def test_the_key_is_kept_in_files_and_forms():
    problem = disc(region="x^2 + y^2 < R^2", parameters={"R": 0.9})
    assert problem.to_dict()["format"] == 3
    assert Problem.from_dict(tomllib.loads(to_toml(problem))) == problem
    assert is_form(form_of(problem)) and problem_from(form_of(problem)) == problem


@pytest.mark.parametrize(
    ("changes", "key", "words"),
    [
        ({"region": "x^2 + y^2 < -1"}, "region", "is empty"),
        ({"region": "(x - 0.05)^2 + (y - 0.05)^2 < 1e-6"}, "region", "misses it; lower h"),
        ({"region": "abs(y) < 0.1"}, "region", "only 1 point"),
        ({"region": f"{DISC} and abs(x - 0.3*y - 0.05) > 0.001"}, "region", "gap at .* thinner than a step"),
        ({"region": f"{DISC} and (x - 0.05)^2 + (y - 0.05)^2 > 1e-6"}, "region", "gap at x = 0.0"),
        ({"region": "x < 0 or (x - 0.55)^2 + (y - 0.05)^2 < 1e-6"}, "region", "part at x = 0.5"),
        ({"region": "abs(x - 0.05) > 1e-4", "domain": [[-1, 1]]}, "region", "gap at x = 0.0"),
        ({"region": "1 - x^2"}, "region", "must be a condition"),
        ({"region": "x < t"}, "region", "depend on t"),
        ({"region": "u > 0"}, "region", "depend on u"),
        ({"region": 1}, "region", "as text"),
        ({"domain": None, "walls": None, "X": 1, "dim": 2}, "region", "needs a domain"),
        ({"walls": {"all": "sealed"}}, "walls.all", "sealed wall"),
        ({"walls": {"all": {"value": 0, "spectral": True}}}, "walls.all", "spectral wall"),
        ({"walls": {"all": {"value": 0}, "top": {"value": 1}}}, "walls.top", "differs"),
        ({"h": None, "tau": None, "tolerance": 1e-3}, "region", "give h and tau"),
        ({"source": "sqrt(0.5 - x^2 - y^2)"}, "source", "is undefined at"),
    ],
)
def test_what_cannot_be_solved_is_refused(changes, key, words):
    with pytest.raises(ProblemError, match=words) as caught:
        fracheat.solve(disc(**changes))
    assert caught.value.key == key


@pytest.mark.parametrize("region", ["abs(y - 0.013) < 0.2*(x + 0.9)", f"{DISC} and (x - 0.5)^2 + y^2 > 0.25"])
def test_a_sharp_corner_is_no_thin_part(region):
    for h in (1 / 16, 1 / 50):
        assert fracheat.solve(disc(1, region=region, h=h, source="1", tau=0.3)).u.max() > 0
