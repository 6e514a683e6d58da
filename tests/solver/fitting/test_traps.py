"""Data and choices that would give a tight, wrong answer, if nothing were said or allowed for."""

import runpy
from dataclasses import replace

import numpy as np
import pytest
from pymittagleffler import mittag_leffler
from samples import rod

import fracheat
from fracheat import ProblemError
from fracheat.layouts.sharing.fit_script import fit_script
from fracheat.solver.fitting.coverage import with_measured_start
from fracheat.solver.fitting.reading.read import read_measurements

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ROD = rod(alpha=1, initial="sin(pi*x)", diffusivity="D", parameters={"D": 2}, T=0.2)
BOX = replace(ROD, walls={"all": "sealed"}, parameters={"D": 0.5})
TIMES = np.linspace(0.005, 0.2, 30)


def noisy(values, level=0.003, seed=0):
    return np.random.default_rng(seed).normal(values, level)


def decay(D=1, alpha=1, t=TIMES):
    return mittag_leffler(-D * np.pi**2 * t**alpha, alpha, 1).real


def series(u, t=TIMES):
    return {"t": t, "x": 0.5, "u": u}


def cosine(points, times, wave=1, D=0.3):
    x, t = (own.ravel() for own in np.meshgrid(np.linspace(0, 1, points), times))
    return {"t": t, "x": x, "u": 1 + np.cos(wave * np.pi * x) * np.exp(-D * (wave * np.pi) ** 2 * t) / 2}


def said(result):
    return " ".join(result.warnings)


def holds(result, name, truth):
    return result.intervals[name][0] < truth < result.intervals[name][1]


def test_the_noise_of_a_measured_start_widens_the_interval_as_the_closed_form_says():
    data, level = cosine(11, np.linspace(0, 0.2, 41)), 0.02
    later = data["t"] > 0
    # With an exact start, the fit is as sure as it can be; the width still has to allow for a noisy one.
    found = fracheat.fit(BOX, data | {"u": noisy(data["u"], level * later)}, ["D"], initial_from_data=True)
    wave, t = (data["u"] - 1)[later], data["t"][later]
    slope = np.pi**2 * t * wave
    # The cosine's amplitude is the trapezoidal rule over the first profile, and D follows it.
    shares = np.r_[0.5, np.ones(9), 0.5] * np.cos(np.pi * data["x"][:11]) / 5
    from_start = np.linalg.norm(shares) * 2 * (slope @ wave) / (slope @ slope)
    expected = 1.96 * level * np.hypot(from_start, 1 / np.linalg.norm(slope))
    assert from_start > 4 / np.linalg.norm(slope)
    assert np.ptp(found.intervals["D"]) / 2 == pytest.approx(expected, rel=0.15)


def test_a_start_with_few_points_is_allowed_for_and_the_script_repeats_that(tmp_path, monkeypatch):
    data = cosine(7, [0, 0.01, 0.02, 0.04], wave=2)
    data["u"] = noisy(data["u"], 0.002)
    found = fracheat.fit(BOX, data, ["D"], initial_from_data=True)
    assert holds(found, "D", 0.3)
    assert "too few points for its bends" in said(found)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "again.py").write_text(fit_script(*with_measured_start(BOX, read_measurements(data).data), ["D"]))
    assert runpy.run_path("again.py")["result"].intervals["D"] == pytest.approx(found.intervals["D"])


def test_a_start_whose_noise_lasts_is_told():
    data = cosine(21, [0, 0.001, 0.002])
    found = fracheat.fit(BOX, data | {"u": noisy(data["u"], 0.02)}, ["D"], initial_from_data=True)
    assert "noise lasts into later times" in said(found)


def test_specimens_without_a_label_count_as_replicates_but_mere_repeats_do_not():
    data = series(noisy(np.concatenate([decay(D) for D in (1.15, 0.95, 1.05)])), np.tile(TIMES, 3))
    found = fracheat.fit(ROD, data, ["D"])
    labelled = fracheat.fit(ROD, data | {"replicate": np.repeat([1, 2, 3], 30)}, ["D"])
    assert found.intervals["D"] == pytest.approx(labelled.intervals["D"])
    assert holds(found, "D", 1)
    assert "as 3 specimens would" in said(found)
    assert not fracheat.fit(ROD, data | {"u": noisy(np.tile(decay(), 3))}, ["D"]).warnings


def test_stated_errors_set_the_least_width_with_replicates_too():
    data = series(noisy(np.tile(decay(), 4), 1e-4), np.tile(TIMES, 4)) | {"replicate": np.repeat(range(4), 30)}
    found = fracheat.fit(ROD, data | {"sigma": 0.02}, ["D"])
    slope = np.pi**2 * TIMES * decay()
    assert np.ptp(found.intervals["D"]) / 2 == pytest.approx(1.96 * 0.01 / np.linalg.norm(slope), rel=0.02)


def test_bounds_that_hold_back_the_classical_model_give_no_verdict():
    start, free = replace(ROD, alpha=0.8, parameters={"D": 0.5}), {"alpha": None, "D": (0.1, 0.7)}
    found = fracheat.fit(start, series(noisy(decay(t=TIMES / 10)), TIMES / 10), free)
    assert found.is_anomalous is None
    assert float(found.verdict.split("D = ")[1][:-1]) == pytest.approx(1, abs=0.02)
    assert fracheat.fit(start, series(noisy(decay(0.6, 0.6))), free).is_anomalous


def test_a_verdict_that_rests_on_a_fixed_diffusivity_or_on_the_calibration_says_so():
    data = series(noisy(decay(t=TIMES / 10), 0.005), TIMES / 10)
    assert "diffusivity was not free" in said(fracheat.fit(replace(ROD, parameters={"D": 0.5}), data, ["alpha"]))
    t = np.linspace(0.02, 0.1, 30)
    found = fracheat.fit(ROD, series(noisy(0.95 * decay(t=t), 0.001), t), ["alpha", "D"])
    assert found.rivals[0].values["sensor_gain"] == pytest.approx(0.95, abs=0.005) and "a sensor's gain" in said(found)
    assert not fracheat.fit(ROD, series(noisy(decay(alpha=0.6))), ["alpha", "D"]).warnings


def test_data_that_neither_model_describes_give_no_verdict():
    found = fracheat.fit(ROD, series(noisy(1 - decay())), ["alpha", "D"])
    assert (found.is_anomalous, found.verdict[:13]) == (None, "Neither model")


def test_a_slip_in_one_row_is_named():
    u = noisy(decay())
    u[-1] = -8.4
    assert "One value makes most of the misfit, and may decide the result: -8.4 at t = 0.2, x = 0.5," in said(
        fracheat.fit(ROD, series(u), ["D"])
    )
    u = decay()
    u[-1] += 1e-8  # the solver errs by as much
    assert not fracheat.fit(ROD, series(u), ["D"]).warnings


def test_a_release_is_not_the_mass():
    mass = 2 / np.pi * decay()
    assert "starts at 0.6366" in said(fracheat.fit(ROD, {"t": TIMES, "mass": noisy(2 / np.pi - mass)}, ["D"]))
    assert not fracheat.fit(ROD, {"t": TIMES, "mass": noisy(mass)}, ["D"]).warnings


def test_data_that_crowd_into_a_corner_of_the_problem_are_told():
    data = series(noisy(decay()))
    assert "end at t = 0.2, but the problem runs to T = 12" in said(fracheat.fit(replace(ROD, T=12), data, ["D"]))
    assert "x from 0.0005 to 0.0005" in said(fracheat.fit(ROD, data | {"x": 5e-4}, ["D"]))


def test_s_of_a_plain_laplacian_is_refused_with_the_remedy():
    with pytest.raises(ProblemError, match='kind = "fractional"'):
        fracheat.fit(ROD, series(decay()), ["s"])
