"""Fits to an observable, and what their results predict."""

import pickle
import warnings

import numpy as np
import pytest
from samples import ROOT
from scipy.optimize import brentq

import fracheat
from fracheat import Problem, ProblemError

DATA = ROOT / "assets/measurements"
COMMON = {"alpha": 1, "operator": {"kind": "laplacian"}, "diffusivity": "D", "tolerance": 1e-5}
COLUMN = COMMON | {"domain": [[0, 1]], "initial": 0, "T": 8, "diffusivity": "D/(30*37.5)", "velocity": ["1"]}
COLUMN |= {"walls": {"left": {"flux": "t < 3.102"}, "right": "open"}, "observe": {"effluent": "flux(1)"}}
BEAD = COMMON | {"shape": "sphere", "domain": [[0, "R"]], "initial": 1, "walls": {"right": {"value": 0}}, "T": 1}
BEAD |= {"observe": {"released": "M*(1 - mean(u))"}, "parameters": {"D": 0.2, "M": 90, "R": 1}}
T = np.linspace(0.05, 1, 20)


def fit(*given, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return fracheat.fit(*given, **options)


def released(t, R=1):
    """Crank's series, for D = 0.1 and M = 100."""
    n = np.arange(1, 200) * np.pi
    return 100 * (1 - 6 * np.exp(-np.multiply.outer(t, n**2) * 0.1 / R**2) @ n**-2.0)


def bead_fit(seed, **options):
    data = {"t": T, "released": released(T) + np.random.default_rng(seed).normal(0, 0.5, len(T))}
    return fit(Problem(**BEAD), data, ["D", "M"], **options)


@pytest.fixture(scope="module")
def bead():
    return bead_fit(0)


TWO_REGIONS = [{"kind": "caputo", "alpha": 1, "weight": "b"}, {"kind": "exchange", "rate": "k", "weight": "1 - b"}]


@pytest.mark.parametrize(
    ("keys", "free", "values", "score"),
    [
        ({}, ["D"], {"D": 50.22}, -251.3),
        ({}, ["alpha", "D"], {"D": 19.08, "alpha": 0.9538}, None),
        (
            {"alpha": None, "memory": TWO_REGIONS, "parameters": {"D": 30, "b": 0.7, "k": 2}},
            {"D": None, "b": (0, 1), "k": None},
            {"D": 15.55, "b": 0.8224, "k": 4.911},
            -296.5,
        ),
    ],
)
def test_the_tritium_column_has_its_reference_fits(keys, free, values, score):
    result = fit(Problem(**COLUMN | {"parameters": {"D": 30}} | keys), DATA / "tritium.csv", free)
    assert result.values == pytest.approx(values, rel=0.02)
    assert score is None or result.score == pytest.approx(score, abs=0.2)


def test_the_microspheres_have_their_reference_fit():
    keys = {"units": {"length": "cm", "time": "s"}, "T": "200 [day]", "domain": [[0, "5.1 [um]"]]}
    keys |= {"observe": {"released": "burst + (100 - burst)*(1 - mean(u))"}, "parameters": {"D": 1e-14, "burst": 5}}
    result = fit(Problem(**BEAD | keys), DATA / "microspheres.csv", ["D", "burst"])
    assert result.values == pytest.approx({"D": 2.942e-15, "burst": 3.47}, rel=0.02, abs=0)
    assert result.plot().layout.yaxis.title.text == "released (%)"


def test_the_unit_in_an_observables_header_is_converted_or_refused():
    keys = {"units": {"length": "mm", "time": "h", "u": "mg/L"}, "observe": {"inside": "mean(u)"}}
    problem, inside = Problem(**BEAD | keys), 1 - released(T) / 100
    assert fit(problem, {"t (min)": 60 * T, "inside (g/L)": inside / 1000}, ["D"]).values["D"] == pytest.approx(
        0.1, rel=1e-3
    )
    with pytest.raises(ProblemError, match="cannot be converted"):
        fit(problem, {"t": T, "inside (kg)": inside}, ["D"])


def test_the_covariance_and_the_residuals_are_those_of_the_intervals_and_the_misfit(bead):
    half_widths = [(high - low) / 2 for low, high in bead.intervals.values()]
    assert 1.96 * np.sqrt(bead.covariance.diagonal()) == pytest.approx(half_widths, rel=0.15)
    assert bead.chi2 == pytest.approx(len(T) * bead.rms**2)
    assert bead.predict("released", t=T)[0] + bead.residuals == pytest.approx(
        released(T) + np.random.default_rng(0).normal(0, 0.5, len(T)), abs=1e-2
    )


def test_formulas_profiles_and_the_diffusivity_are_predicted_after_a_pickle(bead):
    copy = pickle.loads(pickle.dumps(bead))
    assert copy.predict("2*D")[0] == 2 * copy.predict("diffusivity")[0] == 2 * bead.values["D"]
    value, low, high = copy.predict("u", x=[0, 0.5], t=[[1], [2]])
    assert value.shape == (2, 2) and np.all((low < value) & (value < high))
    assert value[1, 1] == pytest.approx(copy.predict("u(0.5)", t=2)[0], abs=1e-4)
    assert copy.time_when("released", 200) is None


def test_intervals_hold_the_truth_beyond_the_data_and_for_another_size():
    holds, found, late = [], [], brentq(lambda t: released(t, 2) - 90, 1, 100)
    for result in map(bead_fit, range(1, 31)):
        bands = result.predict("released", t=3), result.time_when("released", 90, R=2)
        holds.append([low <= truth <= high for (_, low, high), truth in zip(bands, (released(3), late), strict=True)])
        found.append(bands)
    assert np.all(np.mean(holds, axis=0) >= 0.85)
    values, lows, highs = np.transpose(found)
    assert np.median(highs - lows, axis=1) == pytest.approx(2 * 1.96 * values.std(axis=1), rel=0.5)


@pytest.mark.parametrize(
    ("call", "key"),
    [
        (lambda own: own.predict("lost", t=1), "formula"),
        (lambda own: own.predict("released"), "formula"),
        (lambda own: own.predict("released", t=1, D=2), "D"),
        (lambda own: own.predict("released", t=1, L=2), "L"),
        (lambda own: own.predict("released", t=1, x=0.5), "x"),
        (lambda own: own.predict("u", t=1), "x"),
        (lambda own: own.time_when("lost", 1), "name"),
    ],
)
def test_a_bad_question_is_refused_by_its_key(bead, call, key):
    with pytest.raises(ProblemError) as refusal:
        call(bead)
    assert refusal.value.key == key


def test_a_fit_that_runs_out_of_time_gives_the_best_so_far():
    steps = []
    result = bead_fit(0, seconds=1e-6, on_step=lambda *step: steps.append(step))
    assert (result.finished, result.is_anomalous) == (False, None)
    assert (result.values, result.rms) == steps[-1]
    assert "unfinished" in repr(result) and "nan" not in repr(result)
    with pytest.raises(ProblemError, match="unfinished"):
        result.predict("D")
