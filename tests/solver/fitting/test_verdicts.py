"""A verdict is given only where both models were solved and searched, and one of them describes the data."""

from dataclasses import replace

import numpy as np
import pytest
from known_answers.synthetic_data import data_set, slab_uptake
from samples import ROOT, fractional, rod

import fracheat
from fracheat.solver.fitting.fit import run_fit
from fracheat.solver.fitting.prediction import solve_serially
from fracheat.solver.fitting.reading.read import read_measurements

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SLAB = replace(fracheat.Problem.load(ROOT / "examples" / "cement.toml"), alpha=1)
PASTE = ROOT / "assets" / "measurements" / "cement_a.csv"
ROD = rod(alpha=1, operator=[fractional(1)], initial="sin(pi*x)", diffusivity="D", parameters={"D": 2}, T=0.2)
TIMES = np.linspace(0.005, 0.2, 20)
DECAY = {"t": TIMES, "x": 0.5, "u": np.random.default_rng(0).normal(np.exp(-(np.pi**2) * TIMES), 0.003)}


def test_two_classical_layers_fit_paste_a_better_than_memory_does():
    numbers = {"D": 0.005, "M": 2.5, "ratio": 0.5, "depth": 0.5}
    layers = replace(SLAB, diffusivity="where(x < depth, D, ratio*D)", conservative=True, parameters=numbers)
    result = fracheat.fit(layers, PASTE, list(numbers))
    # From the layered slab's Laplace transform. Memory reaches 0.025, and a plain slab 0.11.
    assert result.rms == pytest.approx(0.018, abs=5e-4)
    assert (result.values["depth"], result.values["ratio"]) == pytest.approx((0.41, 0.18), abs=0.006)


@pytest.mark.parametrize("alpha", [1, 0.9998])
def test_data_without_noise_are_not_called_anomalous_for_a_rounding(alpha):
    t = np.linspace(30, 1440, 25)
    result = fracheat.fit(SLAB, {"t": t, "mass": slab_uptake(t, 1, alpha, 7e-4, 2.5)}, ["alpha", "D"])
    assert (result.is_anomalous, result.warnings) == (False, [])
    assert "over the same model with α = s = 1" in result.verdict and "were not tried" in result.verdict


def test_an_order_that_could_not_be_moved_gives_no_verdict():
    fed = replace(ROD, initial="0", walls={"left": {"flux": "1"}, "right": "sealed"})
    steady = {"t": TIMES + 1, "x": 0, "u": np.random.default_rng(0).normal(TIMES + 1 + 1 / 3, 0.002)}
    result = fracheat.fit(replace(fed, T=1.2), steady, ["s", "D"])
    assert result.values["D"] == pytest.approx(1, abs=0.01)
    assert result.is_anomalous is None
    assert "could not be solved with another s" in result.verdict and "a flux needs a local" in result.verdict
    assert result.warnings[0].startswith("s was not fitted")


def test_an_order_without_effect_gives_no_verdict():
    steady, x = replace(ROD, initial="x", walls={"left": {"value": "0"}, "right": {"value": "1"}}), 5 * TIMES
    result = fracheat.fit(steady, {"t": 0.2, "x": x, "u": np.random.default_rng(0).normal(x, 0.01)}, ["alpha"])
    assert result.is_anomalous is None and result.verdict.endswith("the model does not change with alpha.")


def test_a_small_alpha_that_looks_like_an_offset_keeps_its_verdict_with_a_warning():
    one = data_set(5005)
    result = fracheat.fit(fracheat.Problem(**one.keys), one.columns, list(one.truth))
    assert result.is_anomalous and "explained as well by an offset" in result.warnings[0]


@pytest.mark.parametrize(("dry", "first"), [(250, 0), (8, 0), (25, 1)])
def test_a_dry_weight_is_found_and_named(dry, first):
    t = np.linspace(0, 1440, 13)
    mass = np.random.default_rng(0).normal(dry + np.r_[0, slab_uptake(t[1:], 1, 1, 0.002, 12)], 0.05)
    start = replace(SLAB, parameters={"D": 0.003, "M": 12})
    result = fracheat.fit(start, {"t": t[first:], "mass": mass[first:]}, ["alpha", "D"] + ["M"] * (dry < 250))
    assert result.is_anomalous is None
    assert float(result.verdict.split("a constant of ")[1].split()[0]) == pytest.approx(dry, abs=0.5)
    assert float(result.warnings[0].split("D = ")[1].split()[0].rstrip(".")) == pytest.approx(0.002, rel=0.1)


@pytest.mark.parametrize("row", [0, 1])
def test_a_slip_that_bends_the_fit_towards_it_is_named(row):
    t = np.linspace(3, 300, 30)
    clean = slab_uptake(t, 1, 1, 5e-4, 2.5)
    mass = np.random.default_rng(0).normal(clean, 0.003 * clean.max())
    mass[row] *= 3
    result = fracheat.fit(SLAB, {"t": t, "mass": mass}, ["alpha", "D", "M"])
    (named,) = (warning for warning in result.warnings if "most of the misfit" in warning)
    assert f"{mass[row]:g} at t = {t[row]:g}," in named


def test_a_model_that_misses_by_many_stated_errors_gives_no_verdict():
    wavy = DECAY | {"u": DECAY["u"] + 0.02 * np.sin(60 * TIMES), "sigma": 0.003}
    result = fracheat.fit(ROD, wavy, ["alpha", "D"])
    assert (result.is_anomalous, result.verdict[:13]) == (None, "Neither model")
    assert result.warnings[0].startswith("The model does not fit the data")
    assert fracheat.fit(ROD, DECAY | {"sigma": 3e-4}, ["alpha", "D"]).is_anomalous is False  # only σ is too small


def test_a_fit_of_slow_solves_is_cut_short_by_their_counted_work():
    def slow(problems, points, near):
        return [replace(one, work=30.0) for one in solve_serially(problems, points, near)]

    data = read_measurements(DECAY).data
    cut, whole = (run_fit(ROD, data, ["alpha", "D"], solver) for solver in (slow, solve_serially))
    assert cut.solves < whole.solves
    assert (cut.is_anomalous, whole.is_anomalous) == (None, False)
    assert cut.verdict.startswith("The search was cut short")


@pytest.mark.parametrize("lost", [0, 12])
def test_a_solve_that_is_lost_ends_the_fit(lost):
    batches = iter(range(1000))

    def solver(problems, points, near):
        if next(batches) == lost:
            raise RuntimeError("the worker died")
        return solve_serially(problems, points, near)

    with pytest.raises(RuntimeError, match="the worker died"):
        run_fit(ROD, read_measurements(DECAY).data, ["alpha", "D"], solver)
