"""The ordinary explanations, and the verdict among them."""

import pickle
import time
from dataclasses import replace

import numpy as np
import pytest
from known_answers.rival_data import KEYS, ORDINARY, inverse, slab, uptake_set
from samples import ROOT

import fracheat
from fracheat import Problem, ProblemError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PASTE = ROOT / "assets/measurements/cement_a.csv"
CEMENT = Problem(**KEYS | {"domain": [[0, "L"]], "T": 1440, "parameters": {"D": 0.02, "M": 3, "L": 1}})
FREE = ["alpha", "D", "M"]


@pytest.fixture(scope="module")
def paste():
    return fracheat.fit(CEMENT, PASTE, FREE)


def by_name(result):
    return {rival.name: rival for rival in result.rivals}


def test_paste_a_has_its_reference_rivals_and_cannot_tell_them_from_memory(paste):
    rivals = by_name(paste)
    misfits = {"classical": 0.112, "offset": 0.066, "sphere": 0.0445, "layers": 0.018}
    assert {name: rivals[name].misfit for name in misfits} == pytest.approx(misfits, rel=0.02)
    assert rivals["exchange"].misfit < 0.021
    assert [rivals["layers"].values[name] for name in ("depth", "ratio")] == pytest.approx([0.41, 0.18], rel=0.02)
    assert paste.is_anomalous and {"fitted", "layers", "exchange"} <= set(paste.plausible)
    scores = {"fitted": paste.score} | {name: rival.score for name, rival in rivals.items()}
    assert set(paste.plausible) == {name for name, score in scores.items() if score <= min(scores.values()) + 6}
    assert "classical" not in paste.plausible and paste.verdict.startswith("The data cannot tell the anomalous model")
    assert "falls by a factor of 3.7" in paste.verdict and "may have an ordinary cause" in paste.warnings[-1]


@pytest.mark.parametrize("name", ["clock", "offset", "sphere", "layers"])
def test_a_rival_can_be_drawn_and_adopted(paste, name):
    rival = by_name(paste)[name]
    assert fracheat.fit(rival.problem, PASTE, list(rival.values)).rms == pytest.approx(rival.misfit, rel=5e-3)
    assert "dash" in [trace.line.dash for trace in paste.plot(name).data]


@pytest.mark.slow
def test_the_explanations_that_are_left_disagree_on_a_thicker_sample_and_agree_within_the_data(paste, recwarn):
    copy = pickle.loads(pickle.dumps(paste))
    copy.predict("mass", t=240)
    assert not recwarn.list and copy.plot("layers").data and by_name(copy)["layers"].problem.conservative
    with pytest.warns(UserWarning, match="disagree on the time at which mass reaches 10: .* with your model and"):
        copy.time_when("mass", 10, L=4)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(len(ORDINARY)))
def test_an_ordinary_curve_is_not_put_down_to_memory_and_its_cause_is_fitted(seed):
    one = uptake_set(seed, False)
    result = fracheat.fit(Problem(**one.keys), one.columns, FREE, rivals=True)
    assert by_name(result)[one.kind].misfit < 0.006 * one.columns["mass"].max() and result.plausible != ["fitted"]
    assert not any(rival.not_tried for rival in result.rivals)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_memory_survives_its_rivals(seed):
    one = uptake_set(seed, True)
    result = fracheat.fit(Problem(**one.keys), one.columns, FREE)
    assert result.plausible == ["fitted"] and result.verdict.startswith("Only the anomalous model is left.")


def curve(transform, noise=0.0):
    t = np.geomspace(5, 1440, 24)
    return {"t": t, "mass": np.random.default_rng(0).normal(2 * inverse(transform, t), noise)}


def test_a_slight_anomaly_is_called_slight_however_sure():
    result = fracheat.fit(CEMENT, curve(lambda p: slab(np.sqrt(p**0.996 / 0.003)) / p, 1e-5), FREE, rivals=False)
    assert result.is_anomalous and result.rivals == [] and result.plausible == ["fitted"]
    assert "falls by 2.3%" in result.verdict and "too slight to be news" in result.verdict


def test_a_classical_result_meets_no_rival_unless_asked():
    assert fracheat.fit(CEMENT, curve(lambda p: slab(np.sqrt(p / 0.003)) / p, 0.01), FREE).rivals == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "as_observable"), [("place", False), ("place", True), ("gain", False), ("gain", True)]
)
def test_a_sensors_place_and_gain_are_found(name, as_observable):
    x, gain = (0.36, 1) if name == "place" else (0.3, 0.9)
    data = curve(lambda p: gain * np.cosh(np.sqrt(p / 0.003) * (1 - x)) / np.cosh(np.sqrt(p / 0.003)) / p, 0.001)
    columns = {"t": data["t"]} | ({"probe": data["mass"]} if as_observable else {"x": 0.3, "u": data["mass"]})
    problem = replace(CEMENT, parameters={"D": 0.002, "M": 2, "L": 1}, observe={"probe": "u(0.3)"})
    result = fracheat.fit(problem, columns, ["D"], rivals=True)
    D, found = by_name(result)[name].values.values()
    assert name in result.plausible and "fitted" not in result.plausible
    assert (D, found) == pytest.approx((0.003, 0.06 if name == "place" else 0.9), rel=0.03)


def test_the_users_own_models_are_compared_and_one_that_fails_is_not_beaten():
    numbers = {"D": 0.005, "M": 2.5, "ratio": 0.5, "depth": 0.5}
    layers = replace(
        CEMENT, domain=[[0, 1]], diffusivity="where(x < depth, D, ratio*D)", conservative=True, parameters=numbers
    )
    result = fracheat.fit(
        CEMENT, PASTE, FREE, rivals={"mine": (layers, list(numbers)), "short": (replace(CEMENT, T=9), ["D"])}
    )
    mine, short = result.rivals
    assert mine.misfit == pytest.approx(0.018, rel=0.02) and set(result.plausible) == {"mine", "fitted"}
    assert (short.score, short.misfit) == (None, None) and "past T" in short.not_tried
    assert "Not tried: short, since" in result.verdict and "Ruled out" not in result.verdict


def test_rivals_that_run_out_of_time_are_not_tried(monkeypatch):
    def past_the_deadline(done, total):
        if done == 99:
            monkeypatch.setattr(time, "monotonic", lambda: np.inf)

    result = fracheat.fit(CEMENT, PASTE, FREE, seconds=1e4, progress=past_the_deadline)
    assert result.finished and result.is_anomalous and result.verdict.startswith("No other explanation could be tried")
    assert {rival.not_tried for rival in result.rivals} == {"it ran out of time"}


@pytest.mark.parametrize(
    "rivals", ["all", ["sphere"], {"fitted": (CEMENT, ["D"])}, {"a": CEMENT}, {"a": (CEMENT, ["k"])}]
)
def test_bad_rivals_are_refused_before_the_fit(rivals):
    with pytest.raises(ProblemError, match=r"^rivals: "):
        fracheat.fit(CEMENT, "no such file", FREE, rivals=rivals)
