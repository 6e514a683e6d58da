"""Errors that two runs might share, and what is said when a tolerance is out of reach."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
import threadpoolctl
from pymittagleffler import mittag_leffler
from samples import fractional, problem, rod
from scipy.integrate import solve_ivp
from scipy.sparse import diags_array
from scipy.special import erfc, gamma, hyp1f1

from fracheat import ConvergenceError, ProblemError, solve
from fracheat.solver.problem.presets import EXAMPLES
from fracheat.solver.problem.problem import with_tolerance
from fracheat.solver.refinement.work import BUDGET

SEALED = {"all": "sealed"}
pytestmark = pytest.mark.filterwarnings("error:tolerance")


def assert_within(task, tolerance, exact, **options):
    solution = solve(with_tolerance(task, tolerance), **options)
    later = solution.t > 0
    error = np.abs(solution.u[later] - exact(solution.x, solution.t[later, None])).max()
    assert error <= tolerance * np.abs(solution.u).max()


@pytest.mark.slow
def test_long_jumps_at_a_cusp_beyond_which_nothing_moves():
    """u is flat on one side, so its tails there ask for no layers. The operator needs them all the same."""

    def exact(x, t):
        return mittag_leffler(-np.sqrt(t[:, 0]), 0.5, 1).real[:, None] * np.maximum(1 - x**2, 0) ** 0.75 / gamma(2.5)

    assert_within(EXAMPLES["compact"].problem(), 1e-5, exact, frames=5)


def test_a_flux_with_a_pole_at_the_start():
    walls = {"left": {"flux": "1/sqrt(pi*t)"}, "right": "open"}
    assert_within(rod(initial="0", walls=walls), 1e-7, lambda x, t: erfc(x / (2 * np.sqrt(t))))


def test_early_errors_grow_with_the_solution():
    assert_within(rod(walls=SEALED, initial="1", source="30*u", T=2), 1e-7, lambda x, t: np.exp(30 * t))


def test_data_that_grow_far_away():
    assert_within(problem(1, initial="x^2"), 1e-9, lambda x, t: x**2 + 2 * np.sqrt(t) / gamma(1.5))


def test_where_nothing_diffuses_a_jump_keeps_its_very_values():
    task = problem(diffusivity="0", initial="abs(x) < 1", source="1")
    assert_within(task, 1e-8, lambda x, t: (np.abs(x) < 1) + np.sqrt(t) / gamma(1.5))


def test_a_very_early_time_beside_a_wall():
    task = rod(initial="0", walls={"left": {"value": "1"}, "right": "open"})
    solution, x = solve(with_tolerance(task, 1e-7), times=[1e-10, 0.1]), np.geomspace(1e-7, 1, 50)
    assert np.abs(solution.at(x=x, t=1e-10) - erfc(x / 2e-5)).max() < 1e-7


def test_a_jump_that_crosses_a_wall_has_the_diffusivity_of_its_start():
    """Against the lattice, on which this jump and these walls are exact."""
    walls = {"left": {"value": "1 + x"}, "right": {"value": "0"}}
    task = rod(operator=[{"kind": "jump", "z": [0.3]}], diffusivity="1 + 3*x", conservative=True, walls=walls, T=0.5)
    coarse, fine = (solve(replace(task, h=0.01, tau=0.5 / steps), frames=2) for steps in (400, 800))
    between = slice(5, None, 10)  # no chain of jumps from these lands on a wall
    found = solve(with_tolerance(task, 1e-8), frames=2).at(x=fine.x[between], t=0.5)
    assert np.abs(found - (2 * fine.u[-1] - coarse.u[-1])[between]).max() < 2e-6


def test_long_jumps_in_the_conservative_form_keep_the_mass_and_agree_with_the_lattice():
    task = rod(operator=[fractional(0.4)], walls=SEALED, diffusivity="(2 + cos(pi*x))*(1 + u^2)", conservative=True)
    task = replace(task, initial="1 + cos(2*pi*x)")
    solution = solve(with_tolerance(task, 1e-9), frames=2)
    coarse, fine = (solve(replace(task, h=1 / 512, tau=task.T / steps), frames=2).u[-1] for steps in (200, 400))
    assert np.trapezoid(solution.u[-1], solution.x) == pytest.approx(1, abs=1e-9)
    assert np.abs(solution.u[-1] - (2 * fine - coarse)).max() < 2e-5


def test_a_slanted_density_in_the_plane():
    """A Gaussian kernel has a symbol in closed form, so a wave only decays."""
    term = {"kind": "levy", "density": "exp(-(x^2 - x*y + y^2))"}
    task = problem(operator=[term], alpha=1, dim=2, X=math.pi, exterior="periodic", initial="cos(x + 2*y)")
    solution = solve(with_tolerance(task, 1e-5), frames=2)
    rate = 2 * math.pi / math.sqrt(3) * (1 - math.exp(-(1 + 2 + 4) / 3))
    assert np.abs(solution.u[-1] - math.exp(-rate) * solution.u[0]).max() < 1e-5


@pytest.mark.slow
def test_a_front_that_is_pulled_by_its_tiny_edge():
    """Errors of 1e-9 ahead of it would grow to 1 by the end, or blow up if they are negative."""
    task = rod(domain=[[0, 60]], walls=SEALED, initial="exp(-x^2)", source="u*(1 - u)", T=20)

    def by_lines(cells):
        x = np.linspace(0, 60, cells + 1)
        ends = np.r_[2, np.ones(cells - 1)]
        second = diags_array([ends[::-1], np.full(cells + 1, -2.0), ends], offsets=[-1, 0, 1]) * (cells / 60) ** 2
        options = {"method": "LSODA", "lband": 1, "uband": 1, "rtol": 1e-9, "atol": 1e-22, "t_eval": [20]}
        return solve_ivp(lambda t, u: second @ u + u * (1 - u), (0, 20), np.exp(-(x**2)), **options).y[
            :: cells // 512, 0
        ]

    exact = (4 * by_lines(2048) - by_lines(1024)) / 3
    assert_within(task, 1e-4, lambda x, t: exact, frames=2)


def test_a_singular_wall_is_named_with_the_error_there_and_elsewhere():
    steady = "max(1 - x^2, 0)^s/gamma(1 + 2*s)"
    task = rod(operator=[fractional(0.25)], alpha=0.5, domain=[[-1, 1]], initial=steady, source="1")
    with pytest.warns(
        UserWarning, match=r"1e-7 was not reached.* near x = -?1 .*distance\^0.25. Farther than"
    ) as caught:
        solution = solve(with_tolerance(task, 1e-7), frames=2)
    x = 1 - np.geomspace(1e-16, 1, 400)
    errors = np.abs(solution.at(x=x, t=task.T) * gamma(1.5) - ((1 - x) * (1 + x)) ** 0.25)
    elsewhere = float(re.search(r"it is about (\S+)\.", str(caught[-1].message))[1])
    assert solution.error / 30 < errors.max() < 3 * solution.error < 0.01
    assert errors[x < 0.998].max() < 3 * elsewhere < 1e-5


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"source": "1e4*sin(1e6*t)"}, "source has more detail than polynomials can follow"),
        ({"diffusivity": "u^2", "conservative": True, "initial": "max(1 - 100*(x - 0.5)^2, 0)"}, "u has a front"),
    ],
)
def test_a_spent_budget_ends_the_work_with_its_cause(changes, cause, monkeypatch):
    monkeypatch.setitem(BUDGET, 1, 0.5)
    with pytest.warns(UserWarning, match=f"not reached.* near .*t = .*{cause}.*budget of work is spent"):
        assert solve(with_tolerance(rod(**changes), 1e-6)).error > 1e-6


@pytest.mark.slow
def test_a_blow_up_is_an_error_with_its_time():
    with pytest.raises(ConvergenceError, match=r"at t = 0\.5, .*blow-up$"):
        solve(with_tolerance(rod(walls=SEALED, initial="2", source="u^2", T=1), 1e-4))


@pytest.mark.parametrize(
    ("task", "message"),
    [
        (problem(initial="x^2"), "initial: grows so fast"),
        (problem(diffusivity="17 - x^2"), "diffusivity: must not be negative.* space goes on beyond an open side"),
        (
            problem(diffusivity=lambda x: math.sqrt(17 - x * x)),
            "callable failed at .* space goes on beyond an open side",
        ),
        (problem(source="t^(-1.2)"), "source: grows like .* The power must be above −1$"),
        (problem(diffusivity="1 - x^2"), r"diffusivity: must not be negative, but is \S+ at x = \S+$"),
        (rod(diffusivity="1.2 - u", source="30"), "diffusivity: must not be negative.* which the solution reaches"),
        (rod(operator=[fractional(0.5)], walls={"all": {"value": "sqrt(x)"}}), "walls.all: .* beyond the wall too"),
    ],
)
def test_data_without_a_value_are_refused_with_the_reason(task, message):
    with pytest.raises(ProblemError, match=message):
        solve(with_tolerance(task, 1e-3))


@pytest.mark.parametrize(("length", "duration", "amount"), [(1e-6, 3600, 1e-9), (1e9, 1e-7, 1e150)])
def test_any_units_will_do(length, duration, amount):
    s = 0.3
    task = problem(s, alpha=1, X=3 * length, h=length, T=duration, tau=duration, initial="0")
    task = replace(
        task,
        diffusivity=length ** (2 * s) / duration,
        source=lambda x, t: amount / duration * (np.exp(-((x / length) ** 2)) + t / duration * _of_bell(s, x / length)),
    )
    assert_within(task, 1e-7, lambda x, t: amount * t / duration * np.exp(-((x / length) ** 2)), frames=5)


def _of_bell(s, x):
    return 4**s * gamma(s + 0.5) / gamma(0.5) * hyp1f1(s + 0.5, 0.5, -(x**2))


def test_blas_has_one_thread_meanwhile_and_its_own_number_afterwards():
    def counts():
        return {pool["num_threads"] for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"}

    seen = set()
    solve(with_tolerance(rod(), 1e-3))
    with threadpoolctl.threadpool_limits(2, "blas"):
        solve(with_tolerance(rod(), 1e-3), progress=lambda *_: seen.update(counts()))
        assert (seen, counts()) == ({1}, {2})


@pytest.mark.parametrize(
    ("changes", "exact"),
    [
        ({"source": "-5e4*u*(0.4 < t < 0.4001)", "initial": "1"}, lambda x: math.exp(-5) + 0 * x),
        ({"source": "3e7*u*exp(-1e7*t)", "initial": "1"}, lambda x: math.exp(3) + 0 * x),
        ({"diffusivity": "where(t < 1e-4, 1e3, 0)"}, lambda x: math.exp(-0.1 * math.pi**2) * np.cos(np.pi * x)),
        (
            {"diffusivity": "0", "velocity": ["250*(0.4 < t < 0.401)"], "walls": {"all": "periodic"}, "initial": "sin(2*pi*x)"},
            lambda x: -np.cos(2 * np.pi * x),
        ),
    ],
)  # fmt: skip
@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
def test_the_error_of_a_short_burst_does_not_fade(changes, exact, tolerance):
    task = rod(**{"walls": SEALED, "initial": "cos(pi*x)", "T": 1} | changes)
    assert_within(task, tolerance, lambda x, t: exact(x), times=[1])


@pytest.mark.parametrize("width", [0.5, 0.05])
def test_a_phase_change_is_not_stepped_over(width):
    def rate(t, u):
        return -(u - 20) / (1 + 10 * np.exp(-(((u - 58) / width) ** 2)))

    exact = solve_ivp(rate, (0, 1), [90.0], max_step=width / 500, rtol=1e-10).y[0, -1]
    task = rod(walls=SEALED, initial="90", source=f"-(u - 20)/(1 + 10*exp(-((u - 58)/{width})^2))", T=1)
    assert_within(task, 1e-5, lambda x, t: exact + 0 * x, times=[1])


def test_a_narrow_peak_of_the_diffusivity_along_u_counts_on_a_mesh_too():
    """In the steady state ∫D du is linear in x."""
    walls = {"left": {"value": "0"}, "right": {"value": "1"}}
    task = rod(diffusivity="1 + 9*(0.37 < u < 0.38)", conservative=True, initial="x", walls=walls, T=10, tau=0.5)
    for solution in (solve(task), solve(with_tolerance(task, 1e-3), times=[10])):
        assert solution.at(x=0.75, t=10) == pytest.approx(0.75 * 1.09 - 0.09, abs=1e-3)


@pytest.mark.parametrize(("mass", "place"), [(1e3, 1e3), (1e6, 1e4)])
def test_long_jumps_feel_a_narrow_heavy_mass_far_away(mass, place):
    task = problem(0.5, alpha=1, X=2, initial=f"1/pi/(1 + x^2) + {mass}*({place} < x < {place + 1})")

    def exact(x, t):
        return ((1 + t) / ((1 + t) ** 2 + x**2) + mass * np.arctan(t / (t**2 + (place - x) * (place + 1 - x)))) / np.pi

    assert_within(task, 1e-4, exact, times=[1])


def test_a_very_thin_barrier_holds():
    walls = {"left": {"value": "0"}, "right": {"value": "1"}}
    task = rod(diffusivity="where(0.4 < x < 0.400001, 1e-6, 1)", conservative=True, initial="x", walls=walls, T=40)
    solution = solve(with_tolerance(task, 1e-6), times=[40])
    assert solution.at(x=[0.4, 0.400001], t=40) == pytest.approx(np.array([0.4, 1.4]) / 1.999999, abs=1e-6)


def test_a_wall_that_waits_for_diffusion_to_start():
    task = rod(diffusivity="t > 0.1", conservative=True, initial="0", walls={"left": {"value": "1"}, "right": "open"})
    solution, x = solve(with_tolerance(replace(task, T=0.2), 1e-6), times=[0.05, 0.2]), np.geomspace(1e-9, 1, 30)
    assert np.abs(solution.at(x=x, t=0.05)).max() < 1e-6
    assert np.abs(solution.at(x=x, t=0.2) - erfc(x / (2 * math.sqrt(0.1)))).max() < 1e-6


def test_a_slow_iteration_is_not_taken_for_rounding():
    """Drift in 2D is not among the modes that precondition it."""
    keys = {"dim": 2, "X": math.pi, "exterior": "periodic", "velocity": ["1", "-0.5"], "initial": "cos(3*x + 2*y)"}
    solution = solve(with_tolerance(problem(0.45, alpha=1, diffusivity="0.5", **keys), 1e-9), frames=2)
    x, y = np.meshgrid(*solution.axes, indexing="ij")
    assert (
        np.abs(solution.u[-1] - math.exp(-0.5 * 13**0.45) * np.cos(3 * x + 2 * y - 2)).max() < 1e-9 * solution.u.max()
    )
