"""Starts, error bars and edges whose scales are far from those of the problem."""

from dataclasses import replace

import numpy as np
import pytest
from known_answers.synthetic_data import slab_uptake
from samples import ROOT, rod
from scipy.special import erfc

import fracheat
from fracheat import ProblemError
from fracheat.solver.fitting.measurements import Points
from fracheat.solver.fitting.prediction import predict

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SLAB = replace(fracheat.Problem.load(ROOT / "examples" / "cement.toml"), alpha=1)
ROD = rod(alpha=1, initial="sin(pi*x)", diffusivity="D", parameters={"D": 0.5}, T=3)


@pytest.mark.parametrize(("length", "D"), [(1e-3, 2e-10), (1e3, 200)])
def test_uptake_from_a_start_in_other_units(length, D):
    t = np.geomspace(1, 1440, 16)
    data = {"t": t, "mass": slab_uptake(t, length, 1, D, 3)}
    result = fracheat.fit(replace(SLAB, domain=[[0, length]]), data, ["D", "M"])
    assert result.values == pytest.approx({"D": D, "M": 3}, rel=1e-3)


@pytest.mark.parametrize(
    ("diffusivity", "start"),
    [
        ("D", {"D": 1, "M": 1}),
        ("D", {"D": 1e-25, "M": 1e9}),
        ("D", {"D": 0, "M": 0}),
        ("where(x < 0.005, D, E)", {"D": 1, "E": 3, "M": 1}),
    ],
)
def test_profiles_from_a_start_that_is_far_off(diffusivity, start):
    x, t = (own.ravel() for own in np.meshgrid(np.linspace(0.001, 0.02, 10), [1e7, 1e8]))
    wall = replace(SLAB, domain=[[0, 0.1]], T=1e8, diffusivity=diffusivity, conservative=True, parameters=start)
    result = fracheat.fit(wall, {"x": x, "t": t, "u": 4e3 * erfc(x / np.sqrt(8e-12 * t))}, list(start))
    assert result.values == pytest.approx({name: 4e3 if name == "M" else 2e-12 for name in start}, rel=1e-3, abs=0)


@pytest.mark.parametrize(("end", "is_resolved"), [(1.5, True), (3, False)])
def test_the_tolerance_follows_the_smallest_error_or_the_fit_says_that_it_cannot(end, is_resolved):
    t = np.linspace(0.1, end, 15)
    u = np.exp(-(np.pi**2) * t)
    result = fracheat.fit(ROD, {"t": t, "x": 0.5, "u": u, "sigma": u / 100}, ["D"])
    assert result.values["D"] == pytest.approx(1, abs=1e-4)
    assert result.problem.tolerance == 1e-9
    assert ["as accurate as the stated errors" in warning for warning in result.warnings] == [True] * (not is_resolved)


@pytest.mark.parametrize("sigma", [1e-3, 1e-200])
def test_a_row_at_the_start_changes_nothing_however_sure_it_is(sigma):
    t = np.linspace(120, 1440, 12)
    mass = np.random.default_rng(0).normal(slab_uptake(t, 1, 1, 0.002, 12), 0.05)
    without = fracheat.fit(SLAB, {"t": t, "mass": mass, "sigma": 0.1}, ["D", "M"])
    result = fracheat.fit(SLAB, {"t": np.r_[0, t], "mass": np.r_[0, mass], "sigma": [sigma] + [0.1] * 12}, ["D", "M"])
    assert result.intervals["D"] == pytest.approx(without.intervals["D"], rel=2e-3)
    assert not result.warnings


@pytest.mark.parametrize("mesh", [{"tolerance": 1e-3}, {"tolerance": None, "h": 0.125, "tau": 720}])
@pytest.mark.parametrize(
    ("domain", "initial", "mass"), [([[0, 1]], "0", 0), ([[0, 2]], "x > 0", 2), ([[0, 1], [0, 2]], "x*y", 1)]
)
def test_the_mass_starts_at_that_of_the_initial_data_whatever_the_walls_hold(mesh, domain, initial, mass):
    problem = replace(SLAB, domain=domain, initial=initial, walls={"all": {"value": "M"}}, **mesh)
    assert predict(problem, Points(np.array([0, 1440.0]), (), np.arange(2))).values[0] == pytest.approx(mass, abs=1e-9)


def test_mass_that_passes_an_open_side_is_told():
    t = np.linspace(0.5, 10, 20)
    data = {"t": t, "mass": 2 * np.sqrt(0.5 * t / np.pi)}
    half_space = rod(alpha=1, initial="0", walls={"left": {"value": "1"}, "right": "open"}, T=10, diffusivity="1")
    short, long = (fracheat.fit(replace(half_space, domain=[[0, end]]), data, ["D"]) for end in (5, 25))
    assert "up to 0.18 that passes the open side (right)" in short.warnings[0]
    assert (long.values["D"], long.warnings) == (pytest.approx(0.5, rel=1e-5), [])


def test_points_that_rounding_puts_just_outside_are_fitted():
    t, x = np.arange(1, 4) * 0.1, np.float32(0.1)
    assert t[-1] > 0.3 and float(x) > 0.1
    box = replace(ROD, domain=[[0, 0.1]], T=0.3, initial="cos(10*pi*x)", walls={"all": "sealed"})
    data = {"t": t, "x": x, "u": -np.exp(-0.002 * (10 * np.pi) ** 2 * t)}
    assert fracheat.fit(box, data, ["D"]).values["D"] == pytest.approx(0.002, rel=1e-4)
    with pytest.raises(ProblemError, match="outside x"):
        fracheat.fit(box, data | {"x": 0.10001}, ["D"])


@pytest.mark.parametrize("bounds", [(None, 0), (-1, 0)])
def test_bounds_that_leave_no_valid_value_are_refused(bounds):
    with pytest.raises(ProblemError, match="free: D cannot be negative"):
        fracheat.fit(replace(ROD, parameters={"D": 0}), {"t": [1, 2], "mass": [1, 2]}, {"D": bounds})
