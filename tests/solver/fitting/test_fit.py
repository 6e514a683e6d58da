"""The search, the intervals and the verdict, on measured data and on data from closed forms."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from known_answers.synthetic_data import data_set
from pymittagleffler import mittag_leffler
from samples import ROOT, fractional, problem, rod
from scipy.optimize import curve_fit
from scipy.stats import t as student

import fracheat
from fracheat import ProblemError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CEMENT, SAND = (fracheat.Problem.load(ROOT / "examples" / f"{name}.toml") for name in ("cement", "sand"))


def measured(name):
    return ROOT / "assets" / "measurements" / f"{name}.csv"


def sine(alpha=1, D=1, times=(0.02, 0.05, 0.1), noise=0.01, seed=0, count=12):
    x, t = (own.ravel() for own in np.meshgrid(np.linspace(0.05, 0.95, count), times))
    u = np.sin(np.pi * x) * mittag_leffler(-D * np.pi**2 * t**alpha, alpha, 1).real
    return {"x": x, "t": t, "u": np.random.default_rng(seed).normal(u, noise)}


def sine_rod(**changes):
    return rod(**{"initial": "sin(pi*x)", "diffusivity": "D", "parameters": {"D": 2}} | changes)


def says(result, words):
    return any(words in warning for warning in result.warnings)


def test_memory_beats_a_plain_slab_on_paste_a_with_the_spread_of_its_specimens():
    result = fracheat.fit(CEMENT, measured("cement_a"), ["alpha", "D", "M"])
    assert result.values == pytest.approx({"alpha": 0.801, "D": 0.00864, "M": 2.904}, rel=0.002)
    assert result.rms == pytest.approx(0.025, abs=5e-4)
    assert result.is_anomalous
    assert "against 0.11 for the classical one." in result.verdict
    # Single specimens give a standard error of 0.034, and the mean curve alone 0.01.
    assert np.ptp(result.intervals["alpha"]) / 2 == pytest.approx(0.034 * student.ppf(0.975, 5), rel=0.25)


def test_paste_b_is_classical_and_its_interval_ends_at_the_bound():
    result = fracheat.fit(replace(CEMENT, alpha=0.7), measured("cement_b"), ["alpha", "D", "M"])
    assert result.values == pytest.approx({"alpha": 1, "D": 0.0205, "M": 2.867}, rel=0.003)
    assert result.intervals["alpha"][0] < result.intervals["alpha"][1] == 1
    assert result.is_anomalous is False
    assert result.verdict.startswith("The data do not favour")


@pytest.mark.slow
@pytest.mark.parametrize(("D", "M", "alpha"), list(itertools.product((0.1, 10), (0.1, 10), (0.3, 1))))
def test_cement_from_ten_times_off(D, M, alpha):
    start = replace(CEMENT, alpha=alpha, parameters={"D": 0.00864 * D, "M": 2.9 * M})
    assert fracheat.fit(start, measured("cement_a"), ["alpha", "D", "M"]).values["D"] == pytest.approx(
        0.00864, rel=0.005
    )


@pytest.mark.slow
@pytest.mark.parametrize(("D", "v"), [(1, 1), (10, 0.1), (0.1, 10)])
def test_sand_agrees_with_cxtfit_though_the_start_misses_the_breakthrough(D, v):
    result = fracheat.fit(replace(SAND, parameters={"D": 0.15 * D, "v": 2.4 * v}), measured("sand"), ["D", "v"])
    assert result.values == pytest.approx({"v": 2.4515, "D": 0.1540}, rel=0.002)
    assert result.is_anomalous is None
    assert says(result, "residuals have a pattern")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cells", "cells_porous"])
def test_the_cells_and_a_solution_that_owes_nothing_to_the_fits_mesh(name):
    start = fracheat.Problem.load(ROOT / "examples" / f"{name}.toml")
    result = fracheat.fit(start, measured("cells"), ["alpha", "D", "k"], initial_from_data=True)
    x, t, u, _ = np.loadtxt(measured("cells"), delimiter=",", skiprows=1, unpack=True)
    finer = fracheat.solve(replace(result.problem, tolerance=None, h=2, tau=0.05, grading=1))
    points, rows = np.unique(np.c_[x, t][t > 0], axis=0, return_inverse=True)
    misfit = np.bincount(rows, u[t > 0]) / 3 - finer.at(x=points[:, 0], t=points[:, 1])
    assert np.sqrt(np.mean(misfit**2)) == pytest.approx(result.rms, rel=0.01)
    assert result.rms < 1.4e-4
    assert 0 < result.intervals["k"][0] < result.values["k"]  # its lower end would take α past 1


@pytest.mark.parametrize("seeds", [range(8), pytest.param(range(8, 40), marks=pytest.mark.slow)])
def test_intervals_hold_the_truth_and_classical_data_are_seldom_called_anomalous(seeds):
    """`make benchmark ARGS=fit-coverage` has 200 sets. Here the limits allow for the fewer."""
    holds, widths, false_alarms, misses = [], [], 0, 0
    for one in map(data_set, seeds):
        result = fracheat.fit(fracheat.Problem(**one.keys), one.columns, list(one.truth))
        holds += [result.intervals[name][0] <= value <= result.intervals[name][1] for name, value in one.truth.items()]
        low, high = result.intervals["alpha"]
        widths += [abs(result.values["alpha"] - one.truth["alpha"]) / (high - low) * 2] * (not one.is_classical)
        false_alarms += one.is_classical and result.is_anomalous is not False
        misses += not one.is_classical and not result.is_anomalous
    assert np.mean(holds) >= 0.9
    assert np.median(widths) > 0.15  # it is 0.34 for exact intervals
    assert max(false_alarms, misses) <= 1 + len(seeds) // 40


def test_values_and_intervals_against_scipy_on_the_closed_form():
    data = sine(count=60)
    result = fracheat.fit(sine_rod(h=0.5, tau=0.1), data, ["D"])  # its own mesh is useless
    (D,), ((variance,),) = curve_fit(
        lambda _, D: np.sin(np.pi * data["x"]) * np.exp(-D * np.pi**2 * data["t"]), 0, data["u"]
    )
    assert result.values["D"] == pytest.approx(D, abs=0.05 * math.sqrt(variance))
    assert 0.99 < np.ptp(result.intervals["D"]) / (2 * 1.973 * math.sqrt(variance)) < 1.25
    assert not result.warnings


def test_data_without_noise_are_fitted_to_many_digits():
    result = fracheat.fit(sine_rod(), sine(0.6, 0.3, noise=0, times=np.linspace(0.01, 0.1, 8)), ["alpha", "D"])
    assert result.values == pytest.approx({"alpha": 0.6, "D": 0.3}, rel=1e-6)
    assert (result.is_anomalous, result.warnings) == (True, [])
    assert fracheat.fit(sine_rod(alpha=0.5), sine(noise=0), ["alpha", "D"]).is_anomalous is False


def test_stated_errors_weigh_the_rows_and_set_the_least_width():
    data = sine(noise=0)
    data["u"][:12] += 0.3
    result = fracheat.fit(sine_rod(), data | {"sigma": np.r_[np.full(12, 100), np.full(24, 0.05)]}, ["D"])
    slopes = np.pi**2 * (data["t"] * data["u"])[12:]
    assert result.values["D"] == pytest.approx(1, abs=1e-4)
    assert np.ptp(result.intervals["D"]) / 2 == pytest.approx(1.96 * 0.05 / np.linalg.norm(slopes), rel=0.02)
    assert says(fracheat.fit(sine_rod(), sine() | {"sigma": 1e-3}, ["D"]), "times as large as the stated errors")


def test_numbers_that_the_data_cannot_tell_apart_have_no_limits():
    result = fracheat.fit(sine_rod(), sine(), ["D", "weight"])
    assert result.values["D"] * result.values["weight"] == pytest.approx(1, abs=0.02)
    assert result.intervals["D"] == (0, math.inf)
    assert says(result, "cannot tell D and weight apart")


def test_one_time_alone_does_not_tell_alpha_from_d():
    result = fracheat.fit(sine_rod(alpha=0.7), sine(0.5, times=[0.1]), ["alpha", "D"])
    assert says(result, "cannot tell alpha and D apart")
    assert (result.intervals["alpha"], result.is_anomalous) == ((0, 1), False)


def test_bounds_hold_and_are_named():
    result = fracheat.fit(sine_rod(), sine(), {"D": (1.5, 4)})
    assert result.values["D"] == result.intervals["D"][0] == pytest.approx(1.5)
    assert says(result, "D ended at its bound, 1.5")


def test_a_number_may_change_its_sign_or_start_at_zero_or_be_a_place_far_out():
    x, t = (own.ravel() for own in np.meshgrid(np.linspace(997, 1003, 25), [0.2, 0.6, 1]))
    u = np.exp(0.4 * t - (x - 1000.3 + 0.7 * t) ** 2 / (1 + t)) / np.sqrt(1 + t)
    keys = {"domain": [[997, 1003]], "walls": {"all": "open"}, "T": 1, "diffusivity": "0.25", "velocity": ["v"]}
    start = rod(**keys, initial="exp(-(x - c)^2)", source="k*u", parameters={"c": 1000, "v": 0.3, "k": 0})
    result = fracheat.fit(start, {"x": x, "t": t, "u": np.random.default_rng(0).normal(u, 1e-3)}, ["c", "v", "k"])
    assert result.values == pytest.approx({"c": 1000.3, "v": -0.7, "k": 0.4}, abs=3e-3)


def test_an_operators_numbers_and_a_plain_diffusivity():
    x, t = (own.ravel() for own in np.meshgrid(np.linspace(-3, 3, 20), [0.2, 1]))
    u = sum(np.cos(k * x) * np.exp(-0.7 * t * ((4 + k**2) ** 0.6 - 4**0.6)) for k in (1, 3, 6))
    terms = [{"kind": "relativistic", "s": 0.8, "m": 1}]
    start = problem(alpha=1, operator=terms, X=math.pi, exterior="periodic", initial="cos(x) + cos(3*x) + cos(6*x)")
    result = fracheat.fit(start, {"x": x, "t": t, "u": u}, ["s", "operator[0].m", "D"])
    assert result.values == pytest.approx({"s": 0.6, "m": 2, "D": 0.7}, rel=1e-4)
    assert result.is_anomalous


def test_a_slow_misfit_under_much_noise_is_a_pattern():
    data = sine(noise=0.05, count=3000)
    data["u"] += 0.008 * np.sin(2 * np.pi * data["x"])
    assert says(fracheat.fit(sine_rod(), data, ["D"]), "pattern")


@pytest.mark.parametrize(
    ("free", "message"),
    [
        (["beta"], "free: has 'beta', which is no number of this problem. Choose from alpha, weight, D"),
        ([], "free: must have 1 to 12 names"),
        (3, "free: must be a list of names"),
        ({"D": (3, 4)}, "free: D starts at 2, outside its bounds 3 and 4"),
        ({"D": (4, 1)}, "free: the low bound of D"),
        ({"D": 5}, "free: the bounds of D must be a pair"),
        ({"alpha": (0.5, 2.5)}, "free: the bounds of alpha must lie within 0 and 2"),
    ],
)
def test_bad_names_and_bounds(free, message):
    with pytest.raises(ProblemError, match=message):
        fracheat.fit(sine_rod(), sine(), free)


def test_too_few_points_and_a_start_that_cannot_be_solved():
    with pytest.raises(
        ProblemError, match="data: has 2 distinct points after t = 0, but 2 free numbers take at least 3"
    ):
        fracheat.fit(sine_rod(), sine(times=[0.1], count=2), ["alpha", "D"])
    with pytest.raises(ProblemError, match=r"diffusivity: must not be negative.* cannot start from these values"):
        fracheat.fit(sine_rod(operator=[fractional(1)], parameters={"D": -1}), sine(), ["D"])
