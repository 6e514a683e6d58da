"""Several experiments, several observables, relative errors, units, and a table of D against u."""

import pickle
import warnings
from dataclasses import replace

import numpy as np
import pytest
from known_answers.rival_data import forecast_set, intervals_hold
from samples import ROOT

import fracheat
from fracheat import Problem, ProblemError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DATA = ROOT / "assets/measurements"
COMMON = {"alpha": 1, "operator": {"kind": "laplacian"}, "diffusivity": "D", "tolerance": 1e-5}
SHEET = COMMON | {"domain": [[0, "L"]], "initial": 0, "walls": {"left": {"value": "M"}, "right": "sealed"}, "T": 4}
SHEET |= {"parameters": {"D": 1, "M": 1, "L": 1}, "observe": {"uptake": "mean(u)", "back": "u(L)/1000"}}
T, ODD = np.linspace(0.2, 4, 15), (np.arange(200) + 0.5) * np.pi


def decays(L, D=0.3, t=T):
    return np.exp(-np.outer(t, ODD**2) * D / L**2)


def uptake(L, M=2, D=0.3, t=T):
    return M * (1 - 2 * decays(L, D, t) @ ODD**-2.0)


def back(L, M=2):
    return M * (1 - 2 * decays(L) @ (np.sin(ODD) / ODD)) / 1000


def two_sheets(heights=(2, 2), noise=0.002, Ds=(0.3, 0.3)):
    values = np.r_[uptake(1, heights[0], Ds[0]), uptake(2, heights[1], Ds[1])]
    columns = {"experiment": ["thin"] * 15 + ["thick"] * 15, "L": np.repeat([1, 2], 15), "t": np.tile(T, 2)}
    return columns | {"uptake": np.random.default_rng(0).normal(values, noise)}


@pytest.fixture(scope="module")
def study():
    return fracheat.fit(Problem(**SHEET), two_sheets((2, 5)), ["D"], separate=["M"])


def test_a_condition_comes_from_its_column_and_a_separate_number_from_each_experiment(study):
    assert study.values == pytest.approx({"D": 0.3, "M[thin]": 2, "M[thick]": 5}, rel=0.01)
    assert "'thin' with L = 1; 'thick' with L = 2" in repr(study) and study.warnings == []
    assert [trace.name for trace in study.plot().data[:2]] == ["thin", "thick"]


def test_the_order_of_the_rows_and_their_spread_over_files_do_not_matter(study, tmp_path):
    columns, order = two_sheets((2, 5)), np.random.default_rng(1).permutation(30)
    mixed = fracheat.fit(Problem(**SHEET), {name: np.array(own)[order] for name, own in columns.items()}, ["D"], ["M"])
    assert mixed.values == pytest.approx(study.values, rel=1e-4)
    np.testing.assert_allclose(mixed.residuals, study.residuals[order], atol=1e-4)
    for name, rows in (("thin", slice(15)), ("thick", slice(15, 30))):
        table = np.c_[columns["L"], columns["t"], columns["uptake"]][rows]
        np.savetxt(tmp_path / f"{name}.csv", table, delimiter=",", header="L,t,uptake", comments="")
    files = fracheat.fit(Problem(**SHEET), [tmp_path / "thin.csv", tmp_path / "thick.csv"], ["D"], ["M"])
    assert files.values == pytest.approx(study.values, rel=1e-9)


def test_a_prediction_is_for_an_experiment_or_says_that_it_differs(study):
    value, low, high = pickle.loads(pickle.dumps(study)).predict("uptake", t=9, experiment="thick")
    assert value == pytest.approx(uptake(2, 5, t=[9])[0], abs=high - low) and high - low < 0.01 * value
    with pytest.warns(UserWarning, match="differs between the experiments"):
        study.predict("uptake", t=1)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert study.predict("uptake", t=1, L=3, M=1)[0] == pytest.approx(uptake(3, 1, t=[1])[0], rel=0.01)
    with pytest.raises(ProblemError, match="experiment: 'other' is none"):
        study.predict("uptake", t=1, experiment="other")


@pytest.mark.parametrize(("options", "name"), [({"heights": (2, 2.3)}, "M"), ({"Ds": (0.3, 0.4)}, "D"), ({}, None)])
def test_experiments_that_disagree_on_a_shared_number_name_it(options, name):
    told = [
        own for own in fracheat.fit(Problem(**SHEET), two_sheets(**options), ["D", "M"]).warnings if "disagree" in own
    ]
    assert [own.split(":")[0] for own in told] == [f"The experiments disagree on {name}"] * bool(name)


@pytest.mark.parametrize("is_one_table", [False, True])
def test_the_two_sand_depths_disagree_on_the_velocity(is_one_table):
    problem, data = Problem.load(ROOT / "examples/sand.toml"), [DATA / "sand.csv", DATA / "sand_23.csv"]
    if is_one_table:
        data = dict(
            zip("xtu", np.concatenate([np.loadtxt(own, delimiter=",", skiprows=1) for own in data]).T, strict=True)
        )
    (told,) = (
        own
        for own in fracheat.fit(replace(problem, T=20, domain=[[0, 40]]), data, ["v", "D"]).warnings
        if "disagree on" in own
    )
    assert "disagree on v: it is 2.45" in told and "and 2.50" in told


def test_permeation_at_three_temperatures_gives_the_activation_energy():
    keys = {"units": {"length": "cm", "time": "s"}, "domain": [[0, "1 [mm]"]], "initial": 0, "T": 30_000}
    keys |= {"walls": {"left": {"value": 1}, "right": {"value": 0}}, "observe": {"signal": "scale*flux(0.1)"}}
    keys |= {"diffusivity": "D0*exp(-E/(8.314462618 [J/mol/K])*(1/temperature - 1/(323.15 [K])))"}
    keys |= {"parameters": {"D0": 1e-9, "E": "10 [kJ/mol]", "temperature": "25 [degC]", "scale": 1}}
    result = fracheat.fit(Problem(**COMMON | keys), DATA / "permeation.csv", ["D0", "E"], ["scale"])
    assert result.values["D0"] == pytest.approx(5.70e-7, rel=0.02) and result.units["D0"] == "cm²/s"
    assert result.values["E"] == pytest.approx(28.27e7, rel=0.02) and result.units["E"] == "cm²·kg/(mol·s²)"
    assert "28.27" in repr(result) and "kJ/mol" in repr(result)
    assert "is taken in K, and not in degC" in result.warnings[0]
    assert result.predict("diffusivity", temperature="50 [degC]")[0] == pytest.approx(5.70e-7, rel=0.02)


def test_a_conditions_unit_is_converted_or_refused():
    problem = Problem(**SHEET | {"units": {"length": "mm", "time": "h"}, "parameters": {"D": 1, "M": 1, "L": "1 [mm]"}})
    columns = two_sheets()
    lengths = columns.pop("L")
    assert fracheat.fit(problem, columns | {"L (um)": 1000 * lengths}, ["D", "M"]).values["D"] == pytest.approx(
        0.3, rel=0.01
    )
    with pytest.raises(ProblemError, match=r"'L \(s\)' cannot be converted to mm"):
        fracheat.fit(problem, columns | {"L (s)": lengths}, ["D"])


def test_the_unit_of_D_follows_the_fitted_order():
    keys = {"units": {"length": "mm", "time": "h"}, "parameters": {"D": "1 [mm^2/h]", "M": 2, "L": 1}}
    result = fracheat.fit(Problem(**SHEET | keys), {"t": T**2 / 4, "uptake": uptake(1)}, ["alpha", "D"], rivals=False)
    assert result.units == {"alpha": "", "D": f"mm²/h^{round(result.values['alpha'], 3)}"}
    assert fracheat.fit(Problem(**SHEET), two_sheets(), ["D", "M"]).units == {}


def test_two_observables_count_by_their_own_noise_whatever_their_sizes():
    random = np.random.default_rng(0)
    data = {"t": T, "uptake": random.normal(uptake(1), 0.1), "back": random.normal(back(1), 1e-6)}
    both = fracheat.fit(Problem(**SHEET), data, ["D", "M"])
    assert both.values == pytest.approx({"D": 0.3, "M": 2}, rel=2e-3) and len(both.residuals) == 30
    assert both.intervals["D"][0] < 0.3 < both.intervals["D"][1] < 0.302
    assert [both.plot().layout[axis].title.text for axis in ("yaxis", "yaxis2")] == ["uptake", "back"]


def test_relative_errors_use_the_small_values_too():
    problem = Problem(**SHEET | {"initial": "M", "walls": {"left": {"value": 0}, "right": "sealed"}})
    holds = 0
    for seed in range(20):
        data = {"t": T, "uptake": (2 - uptake(1, D=1)) * np.random.default_rng(seed).normal(1, 0.05, len(T))}
        relative = fracheat.fit(problem, data, ["D", "M"], errors="relative")
        holds += relative.intervals["D"][0] < 1 < relative.intervals["D"][1]
    absolute = fracheat.fit(problem, data, ["D", "M"])
    assert holds >= 17 and 2 * np.ptp(relative.intervals["D"]) < np.ptp(absolute.intervals["D"])
    assert relative.score < absolute.score
    assert relative.chi2 == pytest.approx(
        np.sum((relative.residuals / (data["uptake"] - relative.residuals)) ** 2), rel=0.01
    )


@pytest.mark.parametrize(
    ("columns", "options", "cause"),
    [
        ({"L": np.linspace(1, 2, 30)}, {}, "the condition L varies within the experiment 'thin'"),
        ({"experiment": None}, {}, "the condition L varies within the table"),
        ({"experiment": ["thin", *[""] * 29]}, {}, "row 2 names no experiment"),
        ({"L": np.repeat([1, -2], 15)}, {}, "in the experiment 'thick', L = -2 does not suit the problem"),
        ({"uptake": None, "sorbed": 1}, {}, "observables: uptake, back"),
        ({}, {"free": ["D", "L"]}, "L, which a column of the data sets"),
        ({}, {"free": ["D", "idle"]}, "idle has no effect on uptake"),
        ({}, {"separate": ["N"]}, "separate: has 'N', which is no number"),
        ({}, {"errors": "loose"}, "errors: must be one of absolute, relative"),
        ({"sigma": 0.1}, {"errors": "relative"}, "the data state their own"),
        ({"uptake": np.r_[0, np.ones(29)]}, {"errors": "relative"}, "the value at t = 0.2 is 0"),
    ],
)
def test_bad_studies_are_refused_with_their_cause(columns, options, cause):
    keys = {"parameters": SHEET["parameters"] | {"idle": 1}, "observe": SHEET["observe"] | {"back": "idle*u(L)"}}
    data = {name: own for name, own in (two_sheets() | columns).items() if own is not None}
    with pytest.raises(ProblemError, match=cause):
        fracheat.fit(Problem(**SHEET | keys), data, **{"free": ["D"]} | options)


def test_a_column_that_only_happens_to_have_a_parameters_name_is_read_as_before():
    problem = Problem(**SHEET)
    assert fracheat.fit(problem, {"t": T, "M": uptake(1)}, ["D", "M"]).values["D"] == pytest.approx(0.3, rel=1e-4)
    beside = fracheat.fit(problem, {"t": T, "mass": uptake(1), "L": T}, ["D", "M"])
    assert beside.values["D"] == pytest.approx(0.3, rel=1e-4) and "the condition L varies" in " ".join(beside.warnings)


@pytest.mark.parametrize("by_parameters", [False, True])
def test_the_couple_gives_the_curve_of_sauer_and_freise(by_parameters):
    names = [f"d{n}" for n in range(7)] * by_parameters
    keys = {"diffusivity": {"u": np.linspace(0, 1, 7), "value": [f"exp({name})" for name in names] or [1000] * 7}}
    keys |= {"domain": [[0, 3400]], "walls": {"all": "open"}, "conservative": True, "T": 100, "initial": "x > place"}
    problem = Problem(**COMMON | keys, parameters={"place": 1700} | dict.fromkeys(names, 7))
    assert Problem.from_dict(problem.to_dict()) == problem and problem.to_dict()["format"] == 3
    result = fracheat.fit(problem, DATA / "couple.csv", [*(names or ["D"]), "place"])
    D, low, high = result.predict("diffusivity", u=[0.1, 0.3, 0.5, 0.7, 0.9])
    assert pytest.approx([1700, 1436, 1272, 958, 501], rel=0.05) == D and np.all((low > 0.9 * D) & (high < 1.1 * D))
    assert result.values["place"] == pytest.approx(1755, rel=0.002)
    assert [trace.name for trace in result.plot("diffusivity").data] == ["95% band", "95% band", "fitted"]


def test_a_tables_formulas_may_have_units_and_are_checked():
    keys = SHEET | {"units": {"length": "mm", "time": "h"}}
    stated = Problem(**keys | {"diffusivity": {"x": [0, 1], "value": ["0.01 [cm^2/h]", "2*D"]}})
    plain = Problem(**keys | {"diffusivity": {"x": [0, 1], "value": [1, 2]}})
    np.testing.assert_array_equal(fracheat.solve(stated).u, fracheat.solve(plain).u)
    for text, cause in (("1 [cm]", "needs"), ("unknown", "unknown"), ("D/0", "finite")):
        with pytest.raises(ProblemError, match=f"diffusivity.*{cause}"):
            Problem(**keys | {"diffusivity": {"x": [0, 1], "value": [text, 2]}})


@pytest.mark.slow
def test_the_intervals_of_predictions_hold_the_truth_nearly_always():
    sets = map(forecast_set, range(24))
    holds = [
        intervals_hold(fracheat.fit(Problem(**one.keys), one.columns, **one.options, rivals=False), one) for one in sets
    ]
    assert np.all(np.sum(holds, axis=0) >= 20)
