import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

import fracheat
from fracheat.solver.fitting.reading.read import read_measurements

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ROD = fracheat.Problem(
    alpha=1,
    operator=[{"kind": "laplacian"}],
    domain=[[0, 1]],
    walls={"all": {"value": 0}},
    diffusivity="D",
    parameters={"D": 0.3},
    initial="sin(pi*x)",
    T=1,
    tolerance=1e-4,
)


def series(t):
    """The middle of the rod for D = 0.1, with seeded noise."""
    return {
        "t": t,
        "x": 0.5,
        "u": np.exp(-0.1 * np.pi**2 * t) + 1e-3 * np.random.default_rng(1).standard_normal(len(t)),
    }


DATA = series(np.linspace(0.05, 1, 20))


@pytest.fixture(scope="module")
def result():
    return fracheat.fit(ROD, DATA, ["alpha", "D"])


def test_the_result_has_what_is_promised_and_no_more(result):
    assert {name for name in dir(result) if name[0] != "_"} == {
        "values",
        "intervals",
        "problem",
        "rms",
        "warnings",
        "verdict",
        "is_anomalous",
        "units",
        "rivals",
        "plausible",
        *("finished", "covariance", "residuals", "chi2", "score", "predict", "time_when"),
        "plot",
    }
    assert result.values == pytest.approx({"alpha": 1, "D": 0.1}, rel=0.01)
    assert result.intervals["D"][0] < result.values["D"] < result.intervals["D"][1]
    assert result.is_anomalous is False
    assert result.verdict in repr(result) and "95% interval" in repr(result)
    again = fracheat.solve(result.problem).at(x=0.5, t=DATA["t"])
    assert np.sqrt(np.mean((again - DATA["u"]) ** 2)) == pytest.approx(result.rms, rel=0.05)


def test_the_plot_has_the_data_and_a_smooth_model(result):
    traces = {trace.name: trace for trace in result.plot().data}
    np.testing.assert_array_equal(traces["x = 0.5"].y, DATA["u"])
    for model in (traces["model"], traces["classical"]):
        assert len(model.x) > 100
        np.testing.assert_allclose(model.y, np.exp(-0.1 * np.pi**2 * model.x), atol=3e-3)
    assert "var(--" not in result.plot().to_json()


def test_a_result_pickles_under_public_names(result):
    stored = pickle.dumps(result)
    copy = pickle.loads(stored)
    assert (copy.problem, copy.intervals, repr(copy)) == (result.problem, result.intervals, repr(result))
    assert copy.plot().to_json() == result.plot().to_json()
    assert b"fitting" not in stored and b"notebook" not in stored


def test_a_pickle_leaves_callables_out():
    copy = pickle.loads(pickle.dumps(fracheat.fit(replace(ROD, initial=lambda x: np.sin(np.pi * x)), DATA, ["D"])))
    assert copy.values["D"] == pytest.approx(0.1, rel=0.01) and len(copy.plot().data) == 2
    with pytest.raises(fracheat.ProblemError, match="had callables"):
        _ = copy.problem


def test_skipped_cells_are_warned_of():
    with pytest.warns(UserWarning, match="1 blank cell was skipped, on row 1") as caught:
        found = fracheat.fit(ROD, DATA | {"u": np.r_[np.nan, DATA["u"][1:]]}, {"D": (0.01, 1)})
    assert [str(warning.message) for warning in caught] == found.warnings
    assert caught[0].filename == __file__


def test_a_measured_profile_is_the_start():
    t, x = (part.ravel() for part in np.meshgrid([0.2, 0.6, 1], np.linspace(0, 1, 41)))
    data = {"t": t, "x": x, "u": np.exp(-0.1 * np.pi**2 * t) * np.sin(np.pi * x)}
    found = fracheat.fit(replace(ROD, initial="0"), data, ["D"], initial_from_data=True)
    assert found.values["D"] == pytest.approx(0.1, rel=0.01)
    assert "times count from t = 0.2" in found.warnings[0]


def test_progress_rises_to_its_total_and_cancels_by_raising():
    calls = []
    fracheat.fit(ROD, DATA, ["D"], progress=lambda done, total: calls.append(done / total))
    assert len(calls) > 2 and calls == sorted(calls) and calls[-1] == 1
    with pytest.raises(ZeroDivisionError):
        fracheat.fit(ROD, DATA, ["D"], progress=lambda done, total: 1 / 0)


@pytest.mark.parametrize(
    ("problem", "data", "message"),
    [
        (ROD, series(np.array([0.5, 1, 2.5])), "data: 1 of 3 points lies past T = 1, .* Extend T to 2.5"),
        (ROD, {"t": [1, 2], "y": [1, 2]}, "data: no column .* The columns are 't', 'y'. Name them"),
        ("rod.toml", DATA, "problem: must be a Problem"),
    ],
)
def test_bad_input_is_refused_with_the_remedy(problem, data, message):
    with pytest.raises(fracheat.ProblemError, match=message):
        fracheat.fit(problem, data, ["D"])


def test_the_import_loads_nothing_that_only_a_fit_needs():
    code = "import sys, fracheat; print({'dash', 'plotly', 'scipy.optimize', 'fracheat.solver.fitting'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_sheet_is_chosen_and_what_the_reader_decided_is_told(tmp_path):
    book = openpyxl.Workbook()
    for name, D in (("slow", 0.1), ("fast", 0.2)):
        sheet = book.create_sheet(name)
        sheet.append(["t", "x", "u", "operator"])
        for t in DATA["t"].tolist():
            sheet.append([t, 0.5, float(np.exp(-D * np.pi**2 * t)), "AB"])
    book.save(tmp_path / "two.xlsx")
    reading = read_measurements(tmp_path / "two.xlsx", sheet="fast")
    with pytest.warns(UserWarning) as told:
        found = fracheat.fit(ROD, tmp_path / "two.xlsx", ["D"], sheet="fast")
    assert found.values["D"] == pytest.approx(0.2, rel=1e-5)
    assert [str(one.message) for one in told] == found.warnings == reading.warnings
    assert all(note in repr(found) for note in reading.notes)
